"""What the tests of users' models share."""

from functools import cache

import numpy as np
import sympy as sp
from scipy.integrate import cumulative_trapezoid

from kinetic.symbols import M, N, T, V, ell, m
from langevin import Model

PRESSURE, GAMMA = N * T / ell, N * sp.sqrt(8 * m * T / sp.pi) / ell
FORCE, DIFFUSION = PRESSURE - GAMMA * (1 + 1 / N) * V, 2 * GAMMA * T
RETYPED = Model("retyped", FORCE, DIFFUSION)
derived = cache(Model.from_collisions)


def first_pressure(model, chain, start):
    """Return the force of the first gas on a face at rest."""
    gas = {T: start.gas_temperature[0], ell: start.piston_position[0], N: chain.N[0], m: chain.m[0]}
    return float(model.force.subs(gas | {V: 0, M: chain.M[0]}))


def averages(model, chain, start, steps, groups=4):
    """Return the mean and error of each tally, and of the heat that the first gas gives up.

    That is the energy which it loses, less the work of its ``first_pressure``.
    """
    simulator = model.build(chain, start)
    duration = steps * simulator.step
    rows, rngs = [], np.random.default_rng(1).spawn(simulator.batch)
    states = [simulator.initial_state(rng) for rng in rngs]
    simulator.advance_many(states, duration / 20, rngs)
    pressure = first_pressure(model, chain, start)

    def enthalpy(state):
        return chain.N[0] / 2 * state["gas_temperature"][0] + pressure * state["piston_position"][0]

    for _ in range(groups):
        before = list(map(enthalpy, states))
        tallies = simulator.advance_many(states, duration, rngs)
        for row, was, state in zip(tallies, before, states, strict=True):
            rows.append(row | {"heat": was - enthalpy(state)})
    found = {name: np.array([row[name] for row in rows]) / duration for name in rows[0]}
    return {k: (x.mean(axis=0), x.std(axis=0, ddof=1) / len(x) ** 0.5) for k, x in found.items()}


def fokker_planck(model, chain, speed):
    """Return a solver by quadrature for the first piston between fixed gases.

    From their temperatures and lengths it gives the weight of each ``speed``, and the power that
    the left gas gives the piston there.
    """
    mass = chain.M[0]
    terms = sp.lambdify((V, T, ell, N, m, M), [model.force, model.diffusion], ["scipy", "numpy"])

    def solve(temperatures, lengths):
        gases = zip((1, -1), temperatures, lengths, chain.N[:2], chain.m[:2], strict=True)
        (f_left, D_left), (f_right, D_right) = (terms(s * speed, *gas, mass) for s, *gas in gases)
        D = D_left + D_right + 0 * speed
        exponent = cumulative_trapezoid(2 * mass * (f_left - f_right) / D, speed, initial=0)
        weights = np.exp(exponent - exponent.max()) / D
        return weights / weights.sum(), speed * f_left + D_left / (2 * mass)

    return solve


def between_fixed_gases(model, chain, start):
    """Return the exact piston temperature, and the heat of ``averages``."""
    speed = np.linspace(-9, 9, 20001) * np.sqrt(start.gas_temperature.mean() / chain.M[0])
    weights, power = fokker_planck(model, chain, speed)(start.gas_temperature, start.lengths(chain))
    pressure = first_pressure(model, chain, start)
    return {
        "piston_temperature": chain.M[0] * weights @ speed**2,
        "heat": weights @ (power - pressure * speed),
    }
