"""Friction and noise at a piston's two faces, while its position and its gases are held still.

The velocity obeys one SDE, with the sum of both faces' terms. The gases pay for its energy in
proportion to their noise, and what the faces' terms leave over passes from one gas to the other.
"""

import math
from typing import NamedTuple

from langevin.models.bodies import Record
from pistoncore.compiled.jit import kernel


class Parabola(NamedTuple):
    """A function near the present value of its variable."""

    value: float
    slope: float
    curvature: float


@kernel
def drift_of(at: Record, mirror: float) -> Parabola:
    """Return a contact's first moment; ``mirror`` is −1 for a gas on its piston's right."""
    return Parabola(mirror * at.drift, at.drift_slope, mirror * at.drift_curvature)


@kernel
def diffusion_of(at: Record, mirror: float) -> Parabola:
    """Return its second moment."""
    return Parabola(at.diffusion, mirror * at.diffusion_slope, at.diffusion_curvature)


@kernel
def _mix(a: float, first: Parabola, b: float, second: Parabola) -> Parabola:
    return Parabola(
        a * first.value + b * second.value,
        a * first.slope + b * second.slope,
        a * first.curvature + b * second.curvature,
    )


@kernel
def _after(f: Parabola, change: float) -> float:
    return f.value + change * (f.slope + 0.5 * change * f.curvature)


@kernel
def increment(a: Parabola, D: Parabola, time: float, normal: float) -> float:
    """Return a step of dx = a dt + √D dW: the weak Itô-Taylor scheme of second order.

    It is implicit in the slope of a, so an Ornstein-Uhlenbeck process keeps its exact variance.
    """
    extra = time * (0.5 * a.value * D.slope + 0.25 * D.value * D.curvature - 0.125 * D.slope**2)
    # The two forms agree to the scheme's order, and each is positive where it is used.
    variance = D.value + extra if extra >= 0 else D.value * (D.value / (D.value - extra))
    noise = math.sqrt(variance * time) * normal + 0.25 * time * D.slope * (normal * normal - 1)
    mean = time * (a.value + 0.25 * time * a.curvature * D.value)
    return (mean + noise) / (1 - 0.5 * time * a.slope)


@kernel
def mass_scaling(x: float) -> float:
    """Return b, for x = γ·step/M. Past x = 2 a piston acts with a mass M/b², which just stops it.

    Under linear friction its drift, diffusion and temperature do not depend on its mass.
    """
    return math.sqrt(2 / x) if x > 2 else 1.0


@kernel
def _left_share(left: Record, right: Record) -> float:
    total = left.diffusion + right.diffusion
    return left.diffusion / total if total > 0 else 1.0


@kernel
def _charge(left: Record, right: Record, gain: float, share: float, passed: float) -> None:
    left.given = share * gain + passed
    right.given = gain - left.given


@kernel
def linear_friction(
    piston: Record, left: Record, right: Record, time: float, normals: tuple[float, float]
) -> None:
    """Take the implicit midpoint rule, with the mean of what it leaves unresolved.

    A free piston's temperature, diffusion and conduction are exact however stiff the friction is.
    """
    gamma, D = -(left.drift_slope + right.drift_slope), left.diffusion + right.diffusion
    x = gamma * time * piston.inverse_mass
    b = mass_scaling(x)
    implicit = 1 / (1 + 0.5 * x * b * b)
    push = math.sqrt(D * time) * normals[0]
    mean = b * (piston.velocity + 0.5 * b * piston.inverse_mass * push) * implicit
    impulse = push - gamma * time * mean
    piston.velocity += b * piston.inverse_mass * impulse

    # ∫V² dt: that of the mean velocity, and that of the motion which is faster than the step.
    fast = (
        0.25 * D * (b * time * piston.inverse_mass) ** 2 * (1 - 0.5 * b * b if x > 2 else implicit)
    )
    squares = time * mean * mean + fast
    piston.sum_temperature += piston.mass * squares
    share = _left_share(left, right)
    surplus = left.drift_slope + share * gamma
    scatter = math.sqrt(squares * share * right.diffusion + (surplus * fast * b) ** 2)
    _charge(left, right, impulse * mean, share, surplus * squares + scatter * normals[1])


@kernel
def any_friction(
    piston: Record, left: Record, right: Record, time: float, normals: tuple[float, float]
) -> None:
    """Take a step that is short beside M/γ, for any dependence on the velocity."""
    V, per_mass = piston.velocity, piston.inverse_mass
    f_left, f_right = drift_of(left, 1.0), drift_of(right, -1.0)
    D_left, D_right = diffusion_of(left, 1.0), diffusion_of(right, -1.0)
    D = _mix(per_mass**2, D_left, per_mass**2, D_right)
    change = increment(_mix(per_mass, f_left, per_mass, f_right), D, time, normals[0])
    piston.velocity = after = V + change

    squares = 0.5 * time * (V * V + after * after)
    piston.sum_temperature += piston.mass * squares
    left.sum_force += 0.5 * time * (f_left.value + _after(f_left, change))
    right.sum_force -= 0.5 * time * (f_right.value + _after(f_right, change))
    # A face gives energy at the rate V·f + D/2M. The trapezoid rule takes the left one's surplus.
    share = _left_share(left, right)
    f, D = _mix(1 - share, f_left, -share, f_right), _mix(1 - share, D_left, -share, D_right)
    rates = V * f.value + after * _after(f, change) + 0.5 * per_mass * (D.value + _after(D, change))
    passed = 0.5 * time * rates + math.sqrt(squares * share * right.diffusion) * normals[1]
    _charge(left, right, 0.5 * piston.mass * change * (V + after), share, passed)
