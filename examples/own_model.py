# %% [markdown]
# # Test your own model
#
# We write down the force and the noise that a gas gives a piston, and let exact MD judge them.

# %%
import numpy as np
import sympy as sp

import langevin
import pistonlab
from kinetic.symbols import N, T, V, ell, m

gamma = N * sp.sqrt(8 * m * T / sp.pi) / ell
mine = langevin.Model("mine", force=N * T / ell - gamma * V, diffusion=2 * gamma * T)
sticky = langevin.Model("sticky", force=N * T / ell - 2 * gamma * V, diffusion=4 * gamma * T)

# %% [markdown]
# A theory is a function of the chain. This one guesses a straight profile, and is judged on that.


# %%
def straight(chain: pistonlab.Chain) -> dict[str, np.ndarray]:
    return {"gas_temperature": np.linspace(*chain.baths, chain.gases)}


guess = pistonlab.Theory("straight", straight)

# %% [markdown]
# Twice the friction, with the noise to match, barely moves the profile but doubles the flux.

# %%
chain = pistonlab.Chain(2, particles=3000, piston_mass=100, left=10, right=30)
result = pistonlab.compare(chain, [mine, sticky, guess, "md"], precision=0.005, seed=1)
print(pistonlab.summary(result))
pistonlab.plot(result).savefig("own-model.png")

# %% [markdown]
# Is the time step to blame for any of it?

# %%
bias = mine.step_bias(chain, precision=0.003, seed=1)
print(f"step {bias.step:.2g}: the flux is off by {bias.heat_flux:.1f} ± {bias.heat_flux_error:.1f}")

# %% [markdown]
# The whole system is there for another solver, too.

# %%
system = langevin.equations(chain, model=mine)
print(system.state, system.drift.shape, system.noise.shape)
