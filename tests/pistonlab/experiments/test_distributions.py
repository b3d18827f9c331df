import numpy as np
import pytest
from own_support import BRIEF, Thermostat
from scipy import stats

from pistonlab import Chain, Start, compare, plot, sweep

BODIES = (("piston_velocity", "M"), ("gas_velocity", "m"))


def deviations(result, chain, level, law):
    """Return, in standard errors, how far each well-filled bin lies from ``law`` for v√mass."""
    found = []
    for along, mass in (body for body in BODIES if body[0] in result.dims):
        v, density = result[along].values, result[f"{along}_density"].sel(level=level).values
        edges = np.append(v, 2 * v[-1] - v[-2]) - (v[1] - v[0]) / 2
        exact = np.diff(law.cdf(np.outer(np.sqrt(getattr(chain, mass)), edges))) / np.diff(edges)
        error = result[f"{along}_density_error"].sel(level=level).values
        filled = (exact > 0.02 * exact.max(axis=1, keepdims=True)) & np.isfinite(density)
        found += [(density - exact)[filled] / np.maximum(error[filled], 1e-9)]
    return np.concatenate(found)


def agrees(z):
    print(f"{len(z)} bins: rms {np.sqrt(np.mean(z**2)):.2f}, largest {abs(z).max():.1f}")
    return np.sqrt(np.mean(z**2)) < 1.4 and abs(z).max() < 4.5


@pytest.mark.parametrize(
    "level",
    [
        "md",
        "kinetic",
        pytest.param("boltzmann", marks=pytest.mark.slow),
        pytest.param("langevin", marks=pytest.mark.slow),
        pytest.param("langevin-memory", marks=pytest.mark.slow),
    ],
)
def test_between_equal_baths_every_velocity_is_gaussian(level):
    chain = Chain(2, 25, [15, 40], [1, 2, 0.5], left=3, right=3)
    result = compare(chain, [level], distributions=True, precision=0.005, seed=1, workers=1)
    assert agrees(deviations(result, chain, level, stats.norm(scale=3**0.5)))
    assert not agrees(deviations(result, chain, level, stats.norm(scale=3.2**0.5)))
    assert ("gas_velocity_density" in result) == ("langevin" not in level)


@pytest.mark.parametrize("level", ["md", pytest.param("langevin", marks=pytest.mark.slow)])
def test_a_closed_box_of_few_particles_has_the_densities_of_a_sphere_and_not_gaussians(level):
    chain = Chain(1, 3, 2.7, left="reflecting", right="reflecting")
    options = {"start": Start(gas_temperature=1), "duration": 2000, "seed": 1, "workers": 1}
    result = compare(chain, [level], distributions=True, **options)
    # Seven bodies share twice the energy, 6, and each has one coordinate of a point on that sphere.
    sphere = stats.beta(3, 3, loc=-(6**0.5), scale=2 * 6**0.5)
    assert agrees(deviations(result, chain, level, sphere))
    assert not agrees(deviations(result, chain, level, stats.norm(scale=sphere.std())))


def test_a_users_simulator_has_a_histogram_and_a_figure():
    chain = Chain(1, 20, 20, left=10, right=10)
    result = compare(chain, [Thermostat, "kinetic"], distributions=True, **BRIEF)
    width = float(result.piston_velocity.diff("piston_velocity")[0])
    np.testing.assert_allclose(result.piston_velocity_density.sum("piston_velocity") * width, 1)
    assert result.gas_velocity_density.sel(level="thermostat").isnull().all()
    assert plot(result, kind="distributions").axes[0].get_title("left") == "(a) piston 1"


def test_each_point_of_a_sweep_keeps_its_own_velocities():
    result = sweep(Chain(1), {"piston_mass": [10, 1000]}, ["kinetic"], distributions=True)
    for mass in (10, 1000):
        alone = compare(Chain(1, piston_mass=mass), ["kinetic"], distributions=True)
        for name in ("piston_velocity", "piston_velocity_density"):
            np.testing.assert_array_equal(result[name].sel(piston_mass=mass), alone[name])
