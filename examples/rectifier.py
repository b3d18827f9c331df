"""Does a graded chain rectify heat? Swap its baths, and compare the two fluxes."""

from dataclasses import replace

import numpy as np

from pistonlab import Chain, compare

hot_heavy = Chain(4, particles=100, piston_mass=[20, 50, 120, 300], left=10, right=40)
hot_light = replace(hot_heavy, left=40, right=10)
levels = ["kinetic", "kinetic-memory", "md"]
one, other = (compare(chain, levels, precision=0.005, seed=1) for chain in (hot_heavy, hot_light))

ratio = -one.heat_flux / other.heat_flux
error = ratio * np.hypot(*(each.heat_flux_error / each.heat_flux for each in (one, other)))
print("flux with the heavy end hot, over flux with the light end hot")
for level in levels:
    print(f"{level:>15}  {ratio.sel(level=level):.3f} ± {error.sel(level=level):.3f}")
