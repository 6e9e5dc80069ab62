"""Putting people into a world: the crowd at the start, the inflow, and the arrivals."""

from typing import Any

from pedgym.engine.draws import ARRIVE, DELAY, INFLOW, PLACE, SPEED, branch, key_for, uniform
from pedgym.engine.grid import is_ready
from pedgym.engine.state import FREE, MEMORY_SIZE, NEVER, NOT_A_LEARNER, WALL, Record, World
from pedgym.jit import inline


@inline
def populate(world: World, seed: Any) -> None:
    """Start the world anew. Ids, and `people`, run through the groups in the scenario's order."""
    layout, clock = world.layout, world.clock
    _clear(world)
    clock.seed = clock.first_seed = seed
    for g in layout.placing_order:
        group = layout.groups[g]
        key, tries = branch(key_for(world, PLACE), g), 0
        for k in range(group.count):
            if group.given[1] > group.given[0]:
                cell = layout.starts[group.given[0] + k]
            else:
                first, choices = group.start[0], group.start[1] - group.start[0]
                while True:  # the scenario's checks have shown that there is room
                    cell = layout.starts[first + int(uniform(key, tries) * choices)]
                    tries += 1
                    if world.occupant[cell] == FREE:
                        break
            _add(world, g, cell, group.first_id + k, group.first_id + k)


@inline
def admit_inflow(world: World) -> None:
    layout, clock = world.layout, world.clock
    for turn in range(len(layout.groups)):
        g = (turn + clock.step) % len(layout.groups)  # groups that share cells go first in turn
        group = layout.groups[g]
        if group.inflow > 0:
            key = branch(key_for(world, INFLOW), g)
            for k in range(group.start[0], group.start[1]):
                cell = layout.starts[k]
                if uniform(key, cell) < group.inflow and world.occupant[cell] != WALL:
                    if world.occupant[cell] == FREE:
                        _add(world, g, cell, clock.people, clock.present)
                    else:
                        clock.turned_away += 1
        if world.arrived[g] < group.arrivals:
            _admit_arrivals(world, g)


@inline
def _admit_arrivals(world: World, g: int) -> None:
    """Each takes the first free start cell after one that it draws."""
    layout, clock, group = world.layout, world.clock, world.layout.groups[g]
    key, choices = branch(key_for(world, ARRIVE), g), group.start[1] - group.start[0]
    for number in range(world.arrived[g], arrivals_due(group, clock.step)):
        drawn = int(uniform(key, number) * choices)
        for k in range(choices):
            cell = layout.starts[group.start[0] + (drawn + k) % choices]
            if world.occupant[cell] == FREE:
                _add(world, g, cell, clock.people, clock.present)
                world.arrived[g] += 1
                break
        if world.arrived[g] == number:
            return


@inline
def arrivals_due(group: Record, step: int) -> int:
    """How many of a group's arrivals should have come by the end of that step."""
    first, last = group["arrive_at"][0], group["arrive_at"][1]
    if step >= last or step < first:
        return group["arrivals"] * (step >= last)
    return 1 + int((group["arrivals"] - 1) * (step - first) / (last - first) + 1e-9)


@inline
def more_can_come(world: World, doors: int) -> bool:
    """In that door state."""
    for g in range(len(world.layout.groups) if world.layout.has_inflow else 0):
        group = world.layout.groups[g]
        if (group.inflow > 0 or world.arrived[g] < group.arrivals) and world.layout.can_enter[
            doors, g
        ]:
            return True
    return False


@inline
def _clear(world: World) -> None:
    clock = world.clock
    clock.step = clock.present = clock.moving = clock.left = clock.closed = clock.marked = 0
    clock.people = clock.evacuated = clock.updates = clock.conflicts = 0
    clock.trapped = clock.fired = clock.burning = clock.turned_away = clock.door_state = 0
    for counts in (world.arrived, world.left_at):
        for k in range(len(counts)):
            counts[k] = 0
    clock.progress = clock.retreat = clock.tallest = clock.exposure = 0.0
    for e in range(len(clock.by_exit)):
        clock.by_exit[e] = 0
    for cell in range(len(world.occupant)):
        world.occupant[cell] = world.layout.empty[cell]
    for rows in (world.trace, world.holdups):
        for row in range(rows.shape[0]):
            for cell in range(rows.shape[1]):
                rows[row, cell] = 0
    for k in range(len(world.takes_at)):
        world.takes_at[k] = 0
    for values in (world.density, world.pressure):
        for cell in range(len(values)):
            values[cell] = 0


@inline
def _add(world: World, g: int, cell: Any, identity: int, index: int) -> None:
    clock, group = world.clock, world.layout.groups[g]
    person = world.people[index]
    clock.present += 1
    clock.people += 1
    world.occupant[cell] = g + 1
    person.id, person.group, person.cell, person.slot = identity, g, cell, NOT_A_LEARNER
    person.kind, person.route, person.field = g, world.layout.kinds[g].route, group.field
    person.moved_at, person.conflict_at = NEVER, NEVER - clock.step
    person.wish = person.move = person.exit = person.waited = 0
    person.gain, person.is_trapped = 0.0, False
    person.ready_at = clock.step + _delay(world, g, uniform(key_for(world, DELAY), identity))
    person.pace = _between(group.pace, uniform(key_for(world, SPEED), identity))
    for k in range(MEMORY_SIZE):
        person.memory[k] = 0


@inline
def redraw_delays(world: World) -> None:
    """For those who have not started, among the delays that are not yet over."""
    clock, key = world.clock, key_for(world, DELAY)
    for person in world.people[: clock.present]:
        if person.moved_at == NEVER and person.conflict_at < 0 and not is_ready(world, person):
            came, over, to_come = NEVER - person.conflict_at, 0.0, 1.0  # the last two are draws
            for _ in range(50):
                middle = (over + to_come) / 2
                if came + _delay(world, person.group, middle) < clock.step + 1:
                    over = middle
                else:
                    to_come = middle
            draw = to_come + (1 - to_come) * uniform(key, person.id)
            person.ready_at = came + _delay(world, person.group, draw)


@inline
def _delay(world: World, g: Any, draw: float) -> float:
    """In steps. It rises with the draw."""
    quantiles = world.layout.delays[g]
    if len(quantiles) and quantiles[-1] > 0:
        place = draw * (len(quantiles) - 1)
        below = min(int(place), len(quantiles) - 2)
        return _between(quantiles[below:], place - below)
    return _between(world.layout.groups[g].delay, draw)


@inline
def _between(bounds: Any, draw: float) -> float:
    return bounds[0] + draw * (bounds[1] - bounds[0])
