"""A one-piston heat engine: its power and efficiency against its period, at each level.

    python examples/engine.py [PRECISION]

The load and the bath go round a rectangle, in the manner of Cerino, Puglisi and Vulpiani,
Phys. Rev. E 91, 032128. This writes engine.png, and keeps each period's run under results/engine.
"""

import sys

import matplotlib.pyplot as plt
import xarray as xr

import pistonlab

precision = float(sys.argv[1]) if len(sys.argv) > 1 else 0.015
chain = pistonlab.Chain(1, 100, 100, length=6, left=12, right="open", load=200)
periods = [2, 5, 10, 20, 50, 100, 200, 500, 1000]
names = ["power", "power_error", "efficiency", "efficiency_error", "verdict"]

rows = []
for period in periods:
    cycle = pistonlab.Protocol(period, load=[190, 210, 210, 190], left=[10, 10, 14, 14])
    result = pistonlab.drive(
        chain, cycle, precision=precision, seed=1, out=f"results/engine/{period}", progress=True
    )
    # Only an engine has an efficiency.
    absent = {name: float("nan") * result.power for name in names if name not in result}
    rows.append(result.assign(absent)[names].expand_dims(period=[period]))
engine = xr.concat(rows, "period")

print(engine.power.to_pandas().round(4), end="\n\n")
print("power over MD's\n", (engine.power / engine.power.sel(level="md")).to_pandas().round(3))
print(engine.verdict.to_pandas())

figure, panels = plt.subplots(1, 2, figsize=(7, 3.2), layout="constrained")
for panel, name, letter in zip(panels, ("power", "efficiency"), "ab", strict=True):
    for level in engine.level.values:
        part = engine.sel(level=level)
        look = {"fmt": "ko", "zorder": 3} if level == "md" else {"fmt": ".-"}
        panel.errorbar(periods, part[name], part[f"{name}_error"], label=level, ms=4, **look)
    panel.set(xscale="log", xlabel="period", ylabel=name, xlim=(1.5, 1300))
    panel.set_title(f"({letter})", loc="left")
panels[0].axhline(0, color="0.6", linewidth=0.6)
# Fast cycles take in far more power than slow ones deliver.
panels[0].set_yscale("symlog", linthresh=0.1)
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
figure.savefig("engine.png", dpi=150)
