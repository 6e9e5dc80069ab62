"""Which static field each person follows, as doors close and signs change.

A route is a set of exits. There is a field for each route in each state of the doors, and after
those a flat one for people who have no way left.
"""

from typing import Any

import numpy as np

from pedgym.engine.draws import COMPLY, branch, uniform
from pedgym.engine.features.events import door_state_after
from pedgym.engine.moves import STAY
from pedgym.engine.state import NO_ROUTE, Features, Record, World
from pedgym.jit import inline


@inline
def route(features: Features, world: World, person: Record) -> None:
    """Bring the person's kind, route and field up to date."""
    layout, clock = world.layout, world.clock
    if person.exit:
        return
    kind = np.int64(person.kind)
    if len(features.shows):
        shown = world.shown[features.sign_at[person.cell]]
        told = len(layout.groups) + np.int64(shown) - 1
        if (
            shown
            and told != kind
            and _obeys(world, person, shown)
            and _has_way(world, person, told, clock.door_state)
        ):
            kind = told
    has_way = _has_way(world, person, kind, clock.door_state)
    if not has_way:
        kind = np.int64(person.group)
        has_way = _has_way(world, person, kind, clock.door_state)
    clock.trapped += np.int64(not has_way) - np.int64(person.route == layout.routes)
    person.kind, world.occupant[person.cell] = kind, kind + 1
    person.route = layout.kinds[kind].route if has_way else layout.routes
    if layout.kinds[kind].heading == STAY:
        field = clock.door_state * layout.routes + person.route
        person.field = field if has_way else len(layout.static) - 1


@inline
def _obeys(world: World, person: Record, shown: int) -> bool:
    """Whether it takes that exit from a sign. The draw is the same throughout a run."""
    group = world.layout.groups[person.group]
    key = branch(branch(world.clock.first_seed, 1), COMPLY)
    is_open_to_it = group.heading == STAY and group.exits >> shown & 1 != 0
    return is_open_to_it and uniform(key, person.id) < group.compliance


@inline
def _has_way(world: World, person: Record, kind: Any, door_state: int) -> bool:
    layout = world.layout
    route = layout.kinds[kind].route
    if route == NO_ROUTE:  # it walks along its heading, and needs none
        return True
    return layout.static[door_state * layout.routes + route, person.cell] < np.inf


@inline
def has_hope(features: Features, world: World) -> bool:
    """Whether an event to come will give anybody a way from where they stand."""
    state = world.clock.door_state
    for k in range(world.clock.fired, len(features.events)):
        state = door_state_after(features, world.schedule[k], state)
        for index in range(world.clock.present):
            if _has_way(world, world.people[index], world.people[index].group, state):
                return True
    return False
