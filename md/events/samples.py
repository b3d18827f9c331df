"""What happens at the end of each interval: a sample, and the next step of a protocol."""

from md.events.paths import catch_up, place, velocity_at
from md.events.world import Record, World
from pistoncore.compiled.jit import kernel, routine

# The energy of so few particles can come too near 0 to be had as a sum of gains and losses.
_FEW = 8


def columns(pistons: int, gases: int) -> dict[str, slice | int]:
    """Return where each variable is in a full row of samples, which has 3n + 3 numbers."""
    return {
        "piston_position": slice(pistons, 2 * pistons),
        "piston_velocity": slice(0, pistons),
        "gas_temperature": slice(2 * pistons, 2 * pistons + gases),
        "heat_left": -2,
        "heat_right": -1,
    }


@kernel
def gains(world: World, c: int) -> float:
    """Return what the faces have added to Σv² of gas ``c`` in this run."""
    return world.faces[2 * c + 1].gain + world.faces[2 * c + 2].gain


@kernel
def _temperature(world: World, gas: Record, c: int) -> float:
    squares = 0.0
    if gas.stop - gas.start > _FEW:
        squares = gas.squares + (gains(world, c) - gas.gains)
    else:
        for particle in range(gas.start, gas.stop):
            squares += world.v[particle] * world.v[particle]
    return gas.mass * squares / (gas.stop - gas.start)


@kernel
def take_sample(world: World) -> None:
    """Fill the next row: with the pistons' velocities, and the rest if there is room for it."""
    clock, n, table = world.clock[0], len(world.masses), world.samples
    row = clock.taken
    for index in range(n):
        table[row, index] = velocity_at(world.bodies[index + 1], clock.now)
    if table.shape[1] > n:
        for index in range(n):
            table[row, n + index] = place(world.bodies[index + 1], clock.now)
        for c, gas in enumerate(world.gases):
            table[row, 2 * n + c] = _temperature(world, gas, c)
        table[row, 3 * n + 1] = 0.5 * world.gases[0].mass * world.faces[1].gain
        table[row, 3 * n + 2] = 0.5 * world.gases[n].mass * world.faces[2 * n + 2].gain
    clock.taken += 1
    clock.next_sample += clock.interval
    clock.work -= 2 * table.shape[1] + 10


@routine
def switch(world: World) -> None:
    """Set the loads and baths of the interval that begins now."""
    clock, last = world.clock[0], len(world.bodies) - 1
    step = clock.taken % len(world.steps)
    world.bodies[0].bath, world.bodies[last].bath = world.steps[step, 0], world.steps[step, last]
    for index in range(1, last):
        piston = world.bodies[index]
        if piston.acceleration != world.steps[step, index]:
            catch_up(piston, clock.now)
            piston.acceleration, clock.predicted = world.steps[step, index], False
