"""The expansions against hand results, by exact equality."""

import pytest
import sympy as sp
from sympy import pi, sqrt

import kinetic
from kinetic import stationary
from kinetic.stationary import T_A, T_B, T_pL, T_pR, j, n, p
from kinetic.symbols import T_0, T_L, T_R, V_L, V_R, M, N, T, V, V_after, ell, ell_L, ell_R, k_B, m
from pistonlab import InputError

kT, kL, kR = k_B * T, k_B * T_L, k_B * T_R


def assert_equal(found, expected):
    assert sp.simplify(found - expected) == 0


# Caprini et al., arXiv:1707.04023, with the k_B that eq:T_uno lacks.
PAPER = {
    ("momentum", 0): N * k_B * (T_L / ell_L - T_R / ell_R),
    ("momentum", 1): -2 * N * sqrt(2 * k_B * M / pi) * (sqrt(T_L) / ell_L + sqrt(T_R) / ell_R) * V,
    ("piston_energy", 0): 2 * N * (kL / ell_L - kR / ell_R) * V,
    ("piston_energy", 1): 4
    * N
    * sqrt(2 / (pi * M))
    * (
        sqrt(kL) ** 3 / ell_L
        + sqrt(kR) ** 3 / ell_R
        - M * V**2 * (sqrt(kL) / ell_L + sqrt(kR) / ell_R)
    ),
    ("gas_temperature", 0): 2 * kT / ell * (V_L - V_R),
    ("gas_temperature", 1): 4 / ell * sqrt(2 * kT / (pi * M)) * (M * V_R**2 + M * V_L**2 - 2 * kT),
    ("bath_gas_temperature", -1): sqrt(2 * kT / (pi * M)) * k_B * (T_0 - T) / ell,
    ("bath_gas_temperature", 0): -2 * kT / ell * V_R,
}


@pytest.mark.parametrize(("name", "power"), PAPER)
def test_drifts_match_the_papers_hand_results(name, power):
    assert_equal(kinetic.drift(name, 1)[power], PAPER[name, power])


@pytest.mark.parametrize(
    ("observable", "row"),
    [
        (M * (V_after - V), [kT, -2 * sqrt(2 * M * kT / pi) * V, M * V**2 - kT]),
        (
            M * (V_after**2 - V**2),
            [
                2 * kT * V,
                4 * sqrt(2 * kT / (pi * M)) * (kT - M * V**2),
                2 * V * (M * V**2 - 4 * kT),
            ],
        ),
        ((M * (V_after - V)) ** 2, [0, 4 * sqrt(2 * M / pi) * sqrt(kT) ** 3, -6 * M * kT * V]),
    ],
)
def test_terms_through_epsilon_squared_match_hand_results_on_both_faces(observable, row):
    mirrored = observable.subs({V: -V, V_after: -V_after}, simultaneous=True)
    left, right = (
        kinetic.expand(kinetic.rate(*each), 2)
        for each in ((observable, "left"), (mirrored, "right"))
    )
    for power, expected in enumerate(row):
        assert_equal(left[power], N / ell * expected)
        assert_equal(right[power].subs(V, -V), N / ell * expected)


def test_only_the_bath_has_a_term_in_one_over_epsilon():
    assert list(kinetic.drift("bath_gas_temperature", 2)) == [-1, 0, 1, 2]
    assert list(kinetic.drift("gas_temperature", 2)) == [0, 1, 2]


def test_the_stationary_conditions_have_the_known_solutions():
    profile = stationary.profile()
    assert_equal(stationary.balanced_length(), ell_L * T_R / T_L)
    assert_equal(stationary.piston_temperature(), sqrt(T_L * T_R))
    assert_equal(stationary.gas_temperature(), (T_pL + T_pR) / 2)
    assert_equal(stationary.bath_gas_temperature(), T_0)
    assert_equal(profile.root, sqrt(T_A) + j / n * (sqrt(T_B) - sqrt(T_A)))
    assert_equal(profile.flux, sqrt(8 * m * k_B / pi) * p / M * (sqrt(T_A) - sqrt(T_B)) / n)
    assert_equal(profile.conductivity, N * k_B / M * sqrt(2 * m * kT / pi))
    assert_equal(profile.continuum.diff(stationary.z, 2), 0)
    assert_equal(stationary.drift_velocity(), m / M * sqrt(pi / (8 * m)) * (sqrt(kR) - sqrt(kL)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kinetic.rate(sp.sin(V_after), "left"), "not a polynomial"),
        (lambda: kinetic.rate(1 / V, "left"), "not a polynomial"),
        (lambda: kinetic.rate("V", "left"), "must be a sympy expression"),
        (lambda: kinetic.rate(V, "bath"), "a bath has no piston"),
        (lambda: kinetic.rate(V, "lefft"), "left"),
        (lambda: kinetic.moment([V, V], [1], "left"), "one order for each change"),
        (lambda: kinetic.drift("momentun", 1), "momentum"),
        (lambda: kinetic.drift("momentum", 1.5), "order"),
        (lambda: kinetic.expand(sp.log(m), 1), "cannot expand"),
    ],
)
def test_what_cannot_be_derived_gets_a_clear_error(call, message):
    with pytest.raises(InputError, match=message):
        call()
