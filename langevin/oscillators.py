"""The oscillators that carry a gas's memory: the lossless part of the embedding.

Each has a stretch q and a motion π, of unit variance in equilibrium, and a frequency Ω/τ. A piston
that moves pulls on q, and q adds to the force on it. The π add up to the velocity of the layer of
gas that a face rubs on. They take the same drift, kick, drift as the pistons, whose drifts are
split between ``stretch`` and ``swing``.
"""

from langevin import sheet as s
from langevin.sheet import all_lanes, ends, load
from pistoncore.chain import Floats
from pistoncore.jit import kernel
from pistoncore.lanes import Lanes, store


@kernel
def _rows(sheet: Floats) -> range:
    return range(s.FIRST_OSCILLATOR, len(sheet), s.OSCILLATOR_ROWS)


@kernel
def _drift_scales(sheet: Floats, gas: int, step: float) -> tuple[Lanes, Lanes]:
    """Return half a step in crossing times, and √N/ℓ, which turns a shift into a pull."""
    crossings = load(sheet, s.FRICTION, gas) * load(sheet, s.CROSSINGS_PER_FRICTION, gas)
    root_N = load(sheet, s.PARTICLES, gas) * load(sheet, s.FLUCTUATION, gas)
    return (0.5 * step) * crossings, root_N * load(sheet, s.INVERSE_LENGTH, gas)


@kernel
def _pair(sheet: Floats, row: int, gas: int) -> tuple[Lanes, Lanes]:
    """Return a quantity at the left and right faces, which are kept in neighbouring rows."""
    return load(sheet, row, gas), load(sheet, row + 1, gas)


@kernel
def _recoiled(sheet: Floats, row: int, gas: int, left: Lanes, right: Lanes) -> Lanes:
    grip_left, grip_right = _pair(sheet, row + s.GRIP_LEFT, gas)
    return load(sheet, row + s.MOTION, gas) - (grip_left * left + grip_right * right)


@kernel
def stretch(sheet: Floats, gas: int, step: float) -> tuple[Lanes, Lanes]:
    """Take up the faces' recoil and drift; return the relative excess pressure on both faces."""
    turn, strain = _drift_scales(sheet, gas, step)
    shift_left, shift_right = ends(sheet, s.SHIFT, gas)
    inward_left, inward_right = strain * shift_left, -strain * shift_right
    recoil_left, recoil_right = _pair(sheet, s.RECOIL_LEFT, gas)
    on_left = on_right = all_lanes(0.0)
    for row in _rows(sheet):
        pull_left, pull_right = _pair(sheet, row + s.PULL_LEFT, gas)
        motion = _recoiled(sheet, row, gas, recoil_left, recoil_right)
        q = load(sheet, row + s.STRETCH, gas) + turn * load(sheet, row + s.FREQUENCY, gas) * motion
        q += pull_left * inward_left + pull_right * inward_right
        store(sheet, row + s.MOTION, gas, motion)
        store(sheet, row + s.STRETCH, gas, q)
        on_left, on_right = on_left + pull_left * q, on_right + pull_right * q
    fluctuation = load(sheet, s.FLUCTUATION, gas)
    return fluctuation * on_left, fluctuation * on_right


@kernel
def swing(sheet: Floats, gas: int, step: float) -> None:
    """Kick, drift again with the gas as it is at the end of the step, and find the layers."""
    turn, strain = _drift_scales(sheet, gas, step)
    V_left, V_right = ends(sheet, s.VELOCITY, gas)
    b_left, b_right = ends(sheet, s.SLOWING, gas)
    strain *= 0.5 * step
    inward_left, inward_right = strain * b_left * V_left, -strain * b_right * V_right
    whole_turn = load(sheet, s.TURN, gas)
    layer_left = layer_right = all_lanes(0.0)
    for row in _rows(sheet):
        frequency, q = load(sheet, row + s.FREQUENCY, gas), load(sheet, row + s.STRETCH, gas)
        pull_left, pull_right = _pair(sheet, row + s.PULL_LEFT, gas)
        grip_left, grip_right = _pair(sheet, row + s.GRIP_LEFT, gas)
        motion = load(sheet, row + s.MOTION, gas) - whole_turn * frequency * q
        q += turn * frequency * motion + (pull_left * inward_left + pull_right * inward_right)
        store(sheet, row + s.MOTION, gas, motion)
        store(sheet, row + s.STRETCH, gas, q)
        layer_left, layer_right = layer_left + grip_left * motion, layer_right + grip_right * motion
    store(sheet, s.LAYER_LEFT, gas, layer_left)
    store(sheet, s.LAYER_RIGHT, gas, layer_right)


@kernel
def settle(sheet: Floats, gas: int) -> None:
    """Take up the faces' recoil with no step to follow, and find the layers."""
    recoil_left, recoil_right = _pair(sheet, s.RECOIL_LEFT, gas)
    layer_left = layer_right = all_lanes(0.0)
    for row in _rows(sheet):
        grip_left, grip_right = _pair(sheet, row + s.GRIP_LEFT, gas)
        motion = _recoiled(sheet, row, gas, recoil_left, recoil_right)
        store(sheet, row + s.MOTION, gas, motion)
        layer_left, layer_right = layer_left + grip_left * motion, layer_right + grip_right * motion
    store(sheet, s.LAYER_LEFT, gas, layer_left)
    store(sheet, s.LAYER_RIGHT, gas, layer_right)
    store(sheet, s.RECOIL_LEFT, gas, all_lanes(0.0))
    store(sheet, s.RECOIL_RIGHT, gas, all_lanes(0.0))
