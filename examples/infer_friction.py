# %% [markdown]
# # Infer a Langevin model from MD, and test it
#
# kramersmoyal (`pip install kramersmoyal`) estimates drift and diffusion from a time series. We
# give it one piston's velocity in equilibrium, and then try the inferred model on another chain.

# %%
import numpy as np
import sympy as sp
from kramersmoyal import km

import langevin
import pistonlab
from kinetic.symbols import N, T, V, ell, m

# %% [markdown]
# The interval must be short beside M/γ, which is 0.05 here.

# %%
chain, interval = pistonlab.Chain(1, particles=200, piston_mass=200, left=10, right=10), 0.002
series = pistonlab.trace(chain, ["md"], duration=2000, interval=interval, replicas=1, seed=1)
velocity = series.piston_velocity.values.ravel()

# %% [markdown]
# For each velocity, `km` returns the density, ⟨ΔV⟩ and ⟨ΔV²⟩/2 over one interval. Two faces share
# the momentum's friction and diffusion.

# %%
(density, first, second), (speeds,) = km(velocity, bins=[500], powers=2, bw=0.1 * velocity.std())
seen = density > 0.01 * density.max()
slope = np.polyfit(speeds[seen], first[seen], 1, w=np.sqrt(density[seen]))[0]
mass = chain.M[0]
friction = -mass * slope / interval / 2
diffusion = mass**2 * np.average(2 * second[seen], weights=density[seen]) / interval / 2

here = {N: 200, m: 1, T: 10, ell: 0.5}
derived = langevin.Model.from_collisions(order=1)
ratios = {
    "friction": friction / float(-derived.force.diff(V).subs(here)),
    "diffusion": diffusion / float(derived.diffusion.subs(here)),
}
for name, ratio in ratios.items():
    print(f"the inferred {name} is {ratio:.3f} of the derived one")

# %% [markdown]
# Dimensions, and a friction in proportion to the gas's density, carry the two numbers to any other
# gas. We test them where the gas's memory is short: at R = Nm/M = 30, between unequal baths.

# %%
drag = N * sp.sqrt(m * T) / ell
inferred = langevin.Model(
    "inferred",
    force=N * T / ell - friction / float(drag.subs(here)) * drag * V,
    diffusion=diffusion / float((drag * T).subs(here)) * drag * T,
)
test = pistonlab.Chain(2, particles=3000, piston_mass=100, left=15, right=30)
result = pistonlab.compare(test, [inferred, "md"], precision=0.003, seed=1)
print(pistonlab.summary(result))
