import numpy as np
import pytest
from scipy.integrate import quad

from kinetic.memory import table
from kinetic.memory.impedance import impedances
from pistoncore.errors import InputError

WIDE = np.geomspace(1e-30, 1e6, 2001)


def gaussian(u):
    return np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (1, [0.00809 + 2.64649j, -0.00756 + 3.18413j, 0.87424 + 1.55016j]),
        (3, [0.44265 - 0.21526j, -0.40416 + 1.65518j, 0.88574 - 0.53920j]),
        (10, [1.52922 + 0.21245j, 0.05586 - 0.94869j, 1.54109 - 0.06335j]),
    ],
)
def test_impedances_match_every_digit_of_the_tabulated_values(x, expected):
    assert np.array(impedances(x)) == pytest.approx(np.array(expected), abs=7.1e-6)


@pytest.mark.parametrize("x", [0.01, 0.5, 0.999, 1.001, 1.999, 7.0, 40.0])
def test_impedances_match_adaptive_quadrature_along_another_ray(x):
    def integral(f):
        def integrand(r):
            u = r * np.exp(-0.55j)
            return f(u, np.exp(1j * x / u)) * gaussian(u) * u / r

        return quad(integrand, 0, 15, complex_func=True, epsabs=1e-11, epsrel=1e-11, limit=200)[0]

    direct = 2 * integral(lambda u, phi: u**3 * (1 + phi**2) / (1 - phi**2))
    across = 2 * integral(lambda u, phi: u**3 * 2 * phi / (1 - phi**2))
    carried = integral(lambda u, phi: u**2 * phi)
    emitted = integral(lambda u, phi: u * (1 - phi**2))
    bath = 2 * integral(lambda u, phi: u**3) + 4 * carried**2 / emitted
    assert np.array(impedances(x)) == pytest.approx(np.array([direct, across, bath]), rel=1e-9)


@pytest.mark.parametrize("x", [1e-20, 1e-4, 0.9, 1.1, 2.5, 15.0])
def test_a_closed_gas_absorbs_through_the_particles_in_step_with_the_piston(x):
    k = np.arange(1, 20_000)
    resonant = 2 * np.pi / x * (x / (k * np.pi)) ** 5 * gaussian(x / (k * np.pi))
    direct, across, _ = impedances(x)
    assert direct.real == pytest.approx(resonant.sum(), rel=1e-10, abs=0)
    assert across.real == pytest.approx(resonant @ (-1) ** k, rel=1e-10, abs=0)


def test_every_gas_is_strictly_passive_at_every_frequency():
    direct, across, bath = impedances(WIDE)
    assert np.all(direct.real > np.abs(across.real))
    assert np.all(bath.real > 0)


def test_the_limits_are_the_two_springs_and_the_papers_friction():
    assert np.imag(impedances(1e-9)) * 1e-9 == pytest.approx([3, 3, 1], rel=1e-8)
    friction = np.sqrt(8 / np.pi)
    assert np.array(impedances(1e3)) == pytest.approx(np.array([friction, 0, friction]), abs=1e-13)


def test_the_spline_follows_the_impedances_and_their_tiny_real_parts():
    exact, fitted = impedances(WIDE), (*table.closed_gas(WIDE), table.bathed_gas(WIDE))
    for z, fit, own in zip(exact, fitted, (exact[0], exact[0], exact[2]), strict=True):
        assert np.max(np.abs(fit - z) / np.abs(own)) < 5e-9
        assert np.max(np.abs(fit.real - z.real) / own.real) < 5e-9


def test_impedances_keep_the_shape_of_x():
    assert [z.shape for z in impedances(np.ones((2, 3)))] == [(2, 3)] * 3


@pytest.mark.parametrize("x", [0.0, -1.0, np.nan, np.inf])
def test_an_x_that_is_not_positive_and_finite_is_refused(x):
    with pytest.raises(InputError, match="positive, finite x"):
        impedances([1.0, x])
