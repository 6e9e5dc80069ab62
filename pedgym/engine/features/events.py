"""Events: doors that close and open, and fires that start. The seed draws all of them at once."""

from typing import Any

import numpy as np

from pedgym.engine.draws import EVENT, branch, key_for, larger, uniform
from pedgym.engine.state import CLOSE, FREE, LETTERS, OPEN, SMOKE, WALL, Features, Record, World
from pedgym.jit import inline

_LETTER_COUNT = len(LETTERS)


@inline
def draw_schedule(features: Features, world: World, earliest: float) -> None:
    """Give each event to come its time and its letters, and list them by their times."""
    fired = end = world.clock.fired
    for index in range(len(features.events)):
        has_happened = False
        for entry in world.schedule[:fired]:
            has_happened |= entry.event == index
        if has_happened:
            continue
        event, key = features.events[index], branch(key_for(world, EVENT), index)
        first = larger(event.at[0], earliest)
        at, place = first + uniform(key, _LETTER_COUNT) * (event.at[1] - first), end
        while place > fired and world.schedule[place - 1].at > at:
            world.schedule[place] = world.schedule[place - 1]
            place -= 1
        entry, end = world.schedule[place], end + 1
        entry.at, entry.event, entry.letters = at, index, _picked(event, key)


@inline
def _picked(event: Record, key: Any) -> int:
    """`event.pick` of its letters, each set of them being equally likely."""
    picked, wanted, unseen = 0, event.pick, event.count
    for letter in range(_LETTER_COUNT):
        if event.letters >> letter & 1:
            if uniform(key, letter) * unseen < wanted:
                picked, wanted = picked | 1 << letter, wanted - 1
            unseen -= 1
    return picked


@inline
def fire_events(features: Features, world: World) -> None:
    """Those whose time comes before the end of the next step, so that no move is made too late."""
    clock = world.clock
    shut = before = features.door_states[clock.door_state]
    while clock.fired < len(features.events) and world.schedule[clock.fired].at < clock.step + 1:
        entry = world.schedule[clock.fired]
        clock.fired += 1
        shut = _shut_after(features, entry, shut)
        if features.events[entry.event].action == SMOKE:
            _light(features, world, entry)
    if shut != before:
        use_door_state(world, door_state_of(features, shut))
        for door in features.door_cells:
            if not shut & door.letters and world.occupant[door.cell] == WALL:
                world.occupant[door.cell] = FREE


@inline
def _shut_after(features: Features, entry: Record, shut: int) -> int:
    action = features.events[entry.event].action
    if action == CLOSE:
        return shut | entry.letters
    return shut & ~entry.letters if action == OPEN else shut


@inline
def door_state_after(features: Features, entry: Record, state: int) -> int:
    """The door state to which an entry of the schedule leads."""
    return door_state_of(features, _shut_after(features, entry, features.door_states[state]))


@inline
def door_state_of(features: Features, shut: int) -> int:
    """That in which those letters are closed. The last, if there is none."""
    state = 0
    while features.door_states[state] != shut and state < len(features.door_states) - 1:
        state += 1
    return state


@inline
def use_door_state(world: World, state: int) -> None:
    clock = world.clock
    clock.door_state, clock.doors_changed_at, clock.must_route = state, clock.step, True


@inline
def _light(features: Features, world: World, entry: Record) -> None:
    """Start a fire on each of the entry's patches."""
    for source in range(len(features.smoke_letters)):
        if entry.letters >> np.int64(features.smoke_letters[source]) & 1:
            fire = world.fires[world.clock.burning]
            fire.since, fire.event, fire.source = entry.at, entry.event, source
            world.clock.burning += 1


@inline
def seal_doors(features: Features, world: World) -> None:
    """A closed cell is a wall as soon as nobody stands on it."""
    shut = features.door_states[world.clock.door_state]
    if shut:
        for door in features.door_cells:
            if shut & door.letters and world.occupant[door.cell] == FREE:
                world.occupant[door.cell] = WALL
