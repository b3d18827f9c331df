"""The oscillators that carry a gas's memory: the lossless part of the embedding.

Each has a stretch q and a motion π, of unit variance in equilibrium, and a frequency Ω/τ. A piston
that moves pulls on q, and q adds to the force on it. The π add up to the velocity of the layer of
gas that a face rubs on. They take the same drift, kick, drift as the pistons, whose drifts are
split between ``stretch`` and ``swing``.
"""

from langevin.splitting import table as rows
from langevin.splitting.table import all_lanes, ends, load
from pistoncore.compiled.jit import kernel
from pistoncore.compiled.lanes import Lanes, store
from pistoncore.model.chain import Floats


@kernel
def _rows(table: Floats) -> range:
    return range(rows.FIRST_OSCILLATOR, len(table), rows.OSCILLATOR_ROWS)


@kernel
def _drift_scales(table: Floats, gas: int, step: float) -> tuple[Lanes, Lanes]:
    """Return half a step in crossing times, and √N/ℓ, which turns a shift into a pull."""
    crossings = load(table, rows.FRICTION, gas) * load(table, rows.CROSSINGS_PER_FRICTION, gas)
    root_N = load(table, rows.PARTICLES, gas) * load(table, rows.FLUCTUATION, gas)
    return (0.5 * step) * crossings, root_N * load(table, rows.INVERSE_LENGTH, gas)


@kernel
def _pair(table: Floats, row: int, gas: int) -> tuple[Lanes, Lanes]:
    """Return a quantity at the left and right faces, which are kept in neighbouring rows."""
    return load(table, row, gas), load(table, row + 1, gas)


@kernel
def _recoiled(table: Floats, row: int, gas: int, left: Lanes, right: Lanes) -> Lanes:
    coupling_left, coupling_right = _pair(table, row + rows.COUPLING_LEFT, gas)
    return load(table, row + rows.MOTION, gas) - (coupling_left * left + coupling_right * right)


@kernel
def stretch(table: Floats, gas: int, step: float) -> tuple[Lanes, Lanes]:
    """Take up the faces' recoil and drift; return the relative excess pressure on both faces."""
    turn, strain = _drift_scales(table, gas, step)
    shift_left, shift_right = ends(table, rows.SHIFT, gas)
    inward_left, inward_right = strain * shift_left, -strain * shift_right
    recoil_left, recoil_right = _pair(table, rows.RECOIL_LEFT, gas)
    on_left = on_right = all_lanes(0.0)
    for row in _rows(table):
        pull_left, pull_right = _pair(table, row + rows.PULL_LEFT, gas)
        motion = _recoiled(table, row, gas, recoil_left, recoil_right)
        q = (
            load(table, row + rows.STRETCH, gas)
            + turn * load(table, row + rows.FREQUENCY, gas) * motion
        )
        q += pull_left * inward_left + pull_right * inward_right
        store(table, row + rows.MOTION, gas, motion)
        store(table, row + rows.STRETCH, gas, q)
        on_left, on_right = on_left + pull_left * q, on_right + pull_right * q
    fluctuation = load(table, rows.FLUCTUATION, gas)
    return fluctuation * on_left, fluctuation * on_right


@kernel
def swing(table: Floats, gas: int, step: float) -> None:
    """Kick, drift again with the gas as it is at the end of the step, and find the layers."""
    turn, strain = _drift_scales(table, gas, step)
    V_left, V_right = ends(table, rows.VELOCITY, gas)
    b_left, b_right = ends(table, rows.MASS_SCALING, gas)
    strain *= 0.5 * step
    inward_left, inward_right = strain * b_left * V_left, -strain * b_right * V_right
    whole_turn = load(table, rows.TURN, gas)
    layer_left = layer_right = all_lanes(0.0)
    for row in _rows(table):
        frequency, q = load(table, row + rows.FREQUENCY, gas), load(table, row + rows.STRETCH, gas)
        pull_left, pull_right = _pair(table, row + rows.PULL_LEFT, gas)
        coupling_left, coupling_right = _pair(table, row + rows.COUPLING_LEFT, gas)
        motion = load(table, row + rows.MOTION, gas) - whole_turn * frequency * q
        q += turn * frequency * motion + (pull_left * inward_left + pull_right * inward_right)
        store(table, row + rows.MOTION, gas, motion)
        store(table, row + rows.STRETCH, gas, q)
        layer_left, layer_right = (
            layer_left + coupling_left * motion,
            layer_right + coupling_right * motion,
        )
    store(table, rows.LAYER_LEFT, gas, layer_left)
    store(table, rows.LAYER_RIGHT, gas, layer_right)


@kernel
def settle(table: Floats, gas: int) -> None:
    """Take up the faces' recoil with no step to follow, and find the layers."""
    recoil_left, recoil_right = _pair(table, rows.RECOIL_LEFT, gas)
    layer_left = layer_right = all_lanes(0.0)
    for row in _rows(table):
        coupling_left, coupling_right = _pair(table, row + rows.COUPLING_LEFT, gas)
        motion = _recoiled(table, row, gas, recoil_left, recoil_right)
        store(table, row + rows.MOTION, gas, motion)
        layer_left, layer_right = (
            layer_left + coupling_left * motion,
            layer_right + coupling_right * motion,
        )
    store(table, rows.LAYER_LEFT, gas, layer_left)
    store(table, rows.LAYER_RIGHT, gas, layer_right)
    store(table, rows.RECOIL_LEFT, gas, all_lanes(0.0))
    store(table, rows.RECOIL_RIGHT, gas, all_lanes(0.0))
