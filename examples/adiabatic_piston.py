"""The adiabatic piston: pressures meet within a few swings, temperatures in a time that goes as M.

The scaling is that of Gruber, Pache and Lesne, cond-mat/0312339. Writes adiabatic-piston.png.
"""

import matplotlib.pyplot as plt
import numpy as np

from pistonlab import Chain, Start, relax

START = Start(piston_position=0.35, gas_temperature=[1, 3])
SLOW_TIMES = np.geomspace(1e-4, 3, 240)  # t/M

figure, axes = plt.subplots(2, 2, figsize=(8, 5.5), sharex="col", sharey=True, layout="constrained")
for R, (fast, slow) in zip((10, 1), axes, strict=True):
    for M, colour in zip((40, 80, 160), ("C0", "C1", "C2"), strict=True):
        chain = Chain(1, particles=R * M, piston_mass=M, left="reflecting", right="reflecting")
        result = relax(
            chain, ["kinetic", "md"], start=START, times=M * SLOW_TIMES, replicas=32, seed=1
        )
        position = result.piston_position.sel(piston=1)
        for level, line in (("md", "-"), ("kinetic", "--")):
            look = {
                "color": colour,
                "linestyle": line,
                "linewidth": 1,
                "label": f"{level}, M = {M}",
            }
            fast.semilogx(result.time, position.sel(level=level), **look)
            slow.plot(SLOW_TIMES, position.sel(level=level), **look)

        cold = result.sel(compartment=0, time=result.time > 0.1 * M)
        gap = cold.gas_temperature.sel(level="md") / cold.gas_temperature.sel(level="kinetic") - 1
        worst = abs(gap).argmax("time")
        error = (cold.gas_temperature_error / cold.gas_temperature).sel(level="md")
        print(
            f"R = {R}, M = {M}: the cold gas is {gap[worst]:+.1%} ± {error[worst]:.1%} off theory"
        )
    fast.set_ylabel(f"piston position at R = {R}")
axes[1, 0].set_xlabel("t")
axes[1, 1].set_xlabel("t/M")
axes[0, 1].legend(ncols=1, fontsize=8, frameon=False)
figure.savefig("adiabatic-piston.png", dpi=150)
