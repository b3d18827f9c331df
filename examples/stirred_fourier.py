"""Does Fourier's law hold? The conductivity against the chain's length, with and without stirring.

    python examples/stirred_fourier.py [PRECISION [LONGEST]]

Compartments keep their size as the chain grows, so the paper's conductivity is a constant, and the
unit here. This writes stirred-fourier.png, and keeps each run under results/stirred-fourier.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import pistonlab

precision = float(sys.argv[1]) if len(sys.argv) > 1 else 0.015
longest = int(sys.argv[2]) if len(sys.argv) > 2 else 32
lengths = 2 ** np.arange(1, longest.bit_length())
# A particle crosses a compartment about 5 times in a unit of time.
cases = {"md": ("md", 0), "md, stirred at rate 20": ("md", 20), "langevin": ("langevin", 0)}

figure, panel = plt.subplots(figsize=(4.5, 3.4), layout="constrained")
for label, (level, stirring) in cases.items():
    rows = []
    for n in lengths:
        chain = pistonlab.Chain(n, 10, 10, length=n + 1, stirring=stirring)
        out = f"results/stirred-fourier/{level}-{stirring}-{n}"
        result = pistonlab.compare(
            chain,
            ["kinetic", level],
            precision=precision,
            replicas=2,
            seed=1,
            out=out,
            progress=True,
        )
        unit, own = result.heat_flux.sel(level="kinetic").item(), result.sel(level=level)
        rows.append([own.heat_flux.item() / unit, own.heat_flux_error.item() / abs(unit)])
        print(f"{label}, {n} pistons: {rows[-1][0]:.3f} ± {rows[-1][1]:.3f}; {own.status.item()}")
    kappa, error = np.array(rows).T
    panel.errorbar(lengths, kappa, error, fmt="o-", ms=4, label=label)
    growth = np.diff(np.log2(kappa))
    doubt = np.hypot(error[1:] / kappa[1:], error[:-1] / kappa[:-1]) / np.log(2)
    listed = ", ".join(f"{a:.2f} ± {b:.2f}" for a, b in zip(growth, doubt, strict=True))
    print(f"{label}: the exponent at each doubling is {listed}\n")
panel.set(xscale="log", yscale="log", xlabel="pistons $n$", ylabel="conductivity over the paper's")
panel.set_xticks(lengths, lengths)
panel.set_yticks([1, 2, 4, 8], [1, 2, 4, 8])
panel.minorticks_off()
panel.legend(frameon=False)
figure.savefig("stirred-fourier.png", dpi=150)
