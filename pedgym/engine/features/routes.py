"""Which static field each person follows, as doors close and signs change.

A route is a set of exits. There is a field for each route in each state of the doors.
"""

from typing import Any

import numpy as np

from pedgym.engine.arrivals import more_can_come
from pedgym.engine.draws import COMPLY, SEARCH, branch, lasting_key, uniform
from pedgym.engine.features.events import door_state_after
from pedgym.engine.moves import STAY
from pedgym.engine.state import NO_ROUTE, Features, Record, World
from pedgym.jit import inline

NO_KIND = -1
ALL_OPEN = 0  # a door state


@inline
def route(features: Features, world: World, person: Record) -> None:
    """Bring up to date someone who has no sight, and so knows of every door."""
    kind: Any = np.int64(person.kind)
    doors = world.clock.door_state
    told = kind_for(world, sign_obeyed(features, world, person))
    if told != NO_KIND and told != kind and has_way(world, person, told, doors):
        kind = told
    if not has_way(world, person, kind, doors):
        kind = any_way(world, person, doors)
    follow(world, person, kind, doors)


@inline
def follow(world: World, person: Record, kind: Any, doors: Any) -> None:
    """Give it that kind, and the field for the doors as it believes them to be.

    With NO_KIND it is trapped. It then goes where it would if all were open, and waits there.
    """
    layout, clock = world.layout, world.clock
    is_trapped = kind == NO_KIND
    if is_trapped:
        kind, doors = max(any_way(world, person, ALL_OPEN), np.int64(person.group)), ALL_OPEN
    elif doors != clock.door_state:
        believed = way_of(world, person, kind, doors)
        if believed == way_of(world, person, kind, clock.door_state):  # its error is no matter
            doors = clock.door_state
        else:
            is_trapped = any_way(world, person, clock.door_state) == NO_KIND
    clock.trapped += np.int64(is_trapped) - np.int64(person.is_trapped)
    person.kind, person.is_trapped, world.occupant[person.cell] = kind, is_trapped, kind + 1
    own = layout.kinds[kind].route
    person.route = own if doors == clock.door_state else layout.routes
    if layout.kinds[kind].heading == STAY:
        person.field = layout.fields[doors, own]


@inline
def sign_obeyed(features: Features, world: World, person: Record) -> int:
    """The number of the exit that it takes from the sign over its cell, or 0."""
    shown = np.int64(world.shown[features.sign_at[person.cell]]) if len(features.shows) else 0
    if not shown:
        return 0
    group = world.layout.groups[person.group]
    is_open_to_it = group.heading == STAY and group.exits >> shown & 1 != 0
    return shown * (
        is_open_to_it and uniform(lasting_key(world, COMPLY), person.id) < group.compliance
    )


@inline
def kind_for(world: World, exit_number: int) -> int:
    """That of people who are bound for one exit. NO_KIND for the number 0."""
    return len(world.layout.groups) + exit_number - 1 if exit_number else NO_KIND


@inline
def way_of(world: World, person: Record, kind: Any, doors: int) -> float:
    """The cells that it would walk as one of that kind."""
    layout = world.layout
    return layout.static[layout.fields[doors, layout.kinds[kind].route], person.cell]


@inline
def has_way(world: World, person: Record, kind: Any, doors: int) -> bool:
    """Someone with a heading and no exits needs none."""
    return world.layout.kinds[kind].route == NO_ROUTE or way_of(world, person, kind, doors) < np.inf


@inline
def any_way(world: World, person: Record, doors: int) -> Any:
    """Its group's kind, if that has a way. Otherwise what a search would find, or NO_KIND."""
    if has_way(world, person, person.group, doors):
        return np.int64(person.group)
    return search(world, person, doors) if world.layout.groups[person.group].searches else NO_KIND


@inline
def search(world: World, person: Record, doors: int) -> int:
    """The kind for any exit of its own to which there is a way, each being equally likely."""
    key, exits = (
        branch(lasting_key(world, SEARCH), person.id),
        world.layout.groups[person.group].exits,
    )
    found, least = NO_KIND, 1.0
    for number in range(1, 32):
        kind, draw = kind_for(world, number), uniform(key, number)
        if exits >> number & 1 and draw < least and has_way(world, person, kind, doors):
            found, least = kind, draw
    return found


@inline
def has_hope(features: Features, world: World) -> bool:
    """Whether, now or after an event to come, anybody can come or has a way from where they are."""
    doors = world.clock.door_state
    if more_can_come(world, doors):
        return True
    for k in range(world.clock.fired, len(features.events)):
        doors = door_state_after(features, world.schedule[k], doors)
        if more_can_come(world, doors):
            return True
        for index in range(world.clock.present):
            if any_way(world, world.people[index], doors) != NO_KIND:
                return True
    return False
