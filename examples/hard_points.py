"""Heat conduction in the hard-point gas of alternating masses 1 and 2, against its size.

    python examples/hard_points.py [CPU seconds, 600 by default]

A long chain should have a conductivity that grows as its size to the power 1/3 (Grassberger, Nadler
and Yang, nlin/0203019). More seconds reach longer chains. Writes hard-points.png.
"""

import argparse
import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import t as student

import md
from pistonlab import Chain, RunWarning

HOT, COLD, REPLICAS = 8, 2, 8
SECONDS_PER_BODY_AND_TIME = 6e-8  # about one collision


def burn_in(bodies: np.ndarray) -> np.ndarray:
    """Return three times a guess at the relaxation time, which the table checks."""
    return 0.25 * bodies ** (5 / 3)


def plan(seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the sizes and their durations, of which the last is at least twice its burn-in."""
    for count in range(12, 2, -1):
        bodies = 10 * 2 ** np.arange(count) + 1
        # Equal times give the largest chains most of the CPU, and errors that grow slowly.
        time = seconds / (SECONDS_PER_BODY_AND_TIME * REPLICAS * bodies.sum())
        if time >= 3 * burn_in(bodies[-1]):
            return bodies, time - burn_in(bodies)
    raise SystemExit("that is too few seconds for three sizes")


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("seconds", nargs="?", type=float, default=600, help="the CPU time to spend")
sizes, durations = plan(parser.parse_args().seconds)

# A run judges its burn-in by the time that heat would take to diffuse, and here heat is faster.
warnings.simplefilter("ignore", RunWarning)
rows = []
print("bodies   conductivity   burn-in over relaxation time")
for size, duration in zip(sizes, durations, strict=True):
    chain = Chain(size // 2, particles=1, piston_mass=2, length=size, left=HOT, right=COLD)
    times = {"burn_in": burn_in(size), "duration": duration}
    run = md.simulate(chain, start="steady", replicas=REPLICAS, seed=size, **times)
    kappa, error = (float(x) * size / (HOT - COLD) for x in (run.heat_flux, run.heat_flux_error))
    # The slowest mode of heat, with the heat capacity of 3/2 a body at constant pressure.
    relaxation = 1.5 * size**2 / (np.pi**2 * kappa)
    print(f"{size:6}  {kappa:6.2f} ± {error:.2f}   {burn_in(size) / relaxation:.1f}", flush=True)
    rows.append((kappa, error, int(run.degrees_of_freedom)))
kappa, error, freedom = np.transpose(rows)

# Each slope spans a factor 4 in size. Neighbouring ones share no run; every second one does.
width = np.log(sizes[2:] / sizes[:-2])
exponent = np.log(kappa[2:] / kappa[:-2]) / width
spread = np.hypot((error / kappa)[2:], (error / kappa)[:-2]) / width
interval = spread * student.isf(0.025, np.minimum(freedom[2:], freedom[:-2]))
print("\nbodies         local exponent, with its 95% interval; a long chain's is 0.333")
for low, high, slope, half in zip(sizes, sizes[2:], exponent, interval, strict=False):
    print(f"{low:5} to {high:<5} {slope:.3f} ± {half:.3f}")
print("The intervals are statistical. How the exponent moves with size shows the rest.")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.3), sharex=True, layout="constrained")
third = {"color": "0.5", "linestyle": "--", "label": "power 1/3"}
left.errorbar(sizes, kappa, error, fmt="ko", markersize=4, label="md")
left.loglog(sizes, kappa[-1] * (sizes / sizes[-1]) ** (1 / 3), **third)
left.yaxis.set(major_formatter="{x:g}", minor_formatter="{x:g}")
left.set(xlabel="bodies L", ylabel="conductivity J L / ΔT")
right.errorbar(sizes[1:-1], exponent, interval, fmt="ko", markersize=4, label="md, 95% interval")
right.axhline(1 / 3, **third)
right.set(xlabel="bodies L", ylabel="local exponent, from L/2 to 2L")
for axes in (left, right):
    axes.legend(frameon=False)
figure.savefig("hard-points.png", dpi=150)
