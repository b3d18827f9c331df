"""A tour of the Python interface. Each `# %%` starts a cell in Jupytext, VS Code or Spyder."""

# %% Compare every level on one chain.
import kinetic
import langevin
import md
from kinetic.symbols import V, V_after
from pistonlab import Chain, Start, compare, correlate, relax, sweep

chain = Chain(pistons=2, particles=50, piston_mass=50, left=15, right=30)
result = compare(chain, precision=0.01, seed=1)
print(result.piston_temperature.to_pandas())

# %% Results are xarray datasets, and each variable has its standard error beside it.
judge = result.sel(level="md")
print(f"flux {judge.heat_flux:.1f} ± {judge.heat_flux_error:.1f}: {judge.status.item()}")

# %% Each level also works alone.
print(kinetic.steady_state(chain, memory=True).piston_temperature.values)
print(langevin.simulate(chain, duration=200, seed=1).piston_temperature.values)

# %% The paper's theory comes right as R = Nm/M grows.
grid = sweep(chain, {"R": [1, 10, 100]}, ["kinetic", "kinetic-memory"])
print(grid.piston_temperature.sel(piston=1).to_pandas())

# %% Let a displaced piston go, then look at the steady state's correlations.
start = Start(piston_position=[0.2, 0.6])
course = relax(chain, ["kinetic", "md"], start=start, times=[0, 0.1, 1, 10], replicas=32, seed=1)
print(course.piston_position.sel(piston=1).to_pandas())
spectra = correlate(chain, ["kinetic-memory", "md"], precision=0.05, seed=1)
print(spectra.velocity_spectrum.sel(piston=1).idxmax("frequency").to_pandas())

# %% Follow single particles. A piston of mass 100² counts the digits of π.
box = Chain(1, particles=1, piston_mass=100**2, length=1000, left="reflecting", right="reflecting")
end = md.evolve(box, md.Microstate([2], [-1], [1, 999], [0, 0]), duration=50)
print(end.collisions + end.wall_collisions)

# %% Derive the rate of an observable of your own, and expand it in ε.
print(kinetic.expand(kinetic.rate(V_after**3 - V**3, "left"), 1))
