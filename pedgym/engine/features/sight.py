"""People with `sight`: what they notice and remember, and which exit they choose by it.

The choice follows the FDS+Evac guide: the least walking and queueing time among the exits that one
knows, with smoky ways last, and a tenth in favour of the present exit.
"""

from typing import Any

import numpy as np

from pedgym.engine.draws import RECONSIDER, key_for, larger, uniform
from pedgym.engine.features.events import door_state_of
from pedgym.engine.features.routes import (
    NO_KIND,
    follow,
    has_way,
    kind_for,
    search,
    sign_obeyed,
    way_of,
)
from pedgym.engine.features.slowing import extinction_at, metres_to_smoke
from pedgym.engine.features.views import OPTICAL_DEPTH, is_seen
from pedgym.engine.grid import is_ready, neighbour
from pedgym.engine.moves import DX, DY, LENGTH, STAY
from pedgym.engine.state import EXIT_LETTERS, NEVER, QUEUE_BINS, WALL, Record, Sight, World
from pedgym.jit import inline, optional

_EXIT_COUNT = len(EXIT_LETTERS)
# These are our own choices, and fitted to nothing.
_CHANCE_TO_RECONSIDER = 0.25  # at each look. If all did at once, a queue would move over as one
_WORTH_A_CHANGE, _LEAST_SECONDS_GAINED = 0.9, 2.0
_LESS_FOR_EACH_CHANGE = 0.75  # times `_WORTH_A_CHANGE`, so that nobody goes to and fro for long
_DETOUR_SECONDS = 30.0  # that people accept to avoid an extinction of 1/m
_SMOKE_AGAINST_A_SIGN = 1.0  # 1/m: with so much more of it that way, they do not follow the sign
_HELD_UP_SECONDS = 1.0  # someone who has stood for so long is in a queue


@optional
def count_queues(sight: Sight, world: World) -> None:
    """If it is time for all to look around. Those who have not started are in no queue."""
    layout, clock, queues = world.layout, world.clock, world.queues
    if clock.step % sight.interval:
        return
    clock.must_route = True
    for number in sight.exits:
        for metres in range(QUEUE_BINS + 1):
            queues[number, metres] = 0
    for person in world.people[: clock.present]:
        if person.moved_at != NEVER and layout.groups[person.group].heading == STAY:
            number = _goal_of(sight, world, person)
            queues[number, 1 + _bin(world, layout.static[person.field, person.cell])] += number > 0
    for number in sight.exits:
        for metres in range(QUEUE_BINS):
            queues[number, metres + 1] += queues[number, metres]


@optional
def route_by_sight(sight: Sight, world: World, index: int, is_new: bool, may_look: bool) -> None:
    """Bring up to date someone who has sight."""
    layout, clock = world.layout, world.clock
    person, belief = world.people[index], world.beliefs[index]
    if is_new:
        belief.knows = layout.groups[person.group].knows
        belief.door_state = belief.changes = belief.told = 0
        for number in sight.exits:
            belief.free_at[number] = belief.smoke[number] = belief.smoke_from[number] = 0
    looks = is_new or (may_look and clock.step % sight.interval == 0)
    if looks:
        _look_around(sight, world, person, belief)
    kind = _chosen(sight, world, person, belief, looks)
    if kind == NO_KIND and belief.door_state != clock.door_state:  # it tries the doors again
        shut = layout.features.door_states
        belief.door_state = door_state_of(
            layout.features, shut[belief.door_state] & shut[clock.door_state]
        )
        kind = _chosen(sight, world, person, belief, looks)
    follow(world, person, kind, np.int64(belief.door_state))
    if person.route < layout.routes and sight.counts_queues[person.route]:
        person.route = layout.routes


@inline
def _look_around(sight: Sight, world: World, person: Record, belief: Record) -> None:
    features, clock, group = world.layout.features, world.clock, world.layout.groups[person.group]
    in_view: Any = 0  # a set of letters
    for k in range(len(sight.letters)):
        if is_seen(features, world, person.cell, sight.in_view[person.cell, k], group.sight):
            in_view |= 1 << np.int64(sight.letters[k])
    belief.knows |= in_view << 1 & group.exits
    believed, shut = features.door_states[belief.door_state], features.door_states[clock.door_state]
    if (believed ^ shut) & in_view:
        believed = believed & ~in_view | shut & in_view
        if features.door_states[door_state_of(features, believed)] != believed:
            believed &= shut  # no run has all these closed at once, so some must have opened
        belief.door_state = door_state_of(features, believed)
    stood = (clock.step - person.moved_at) * features.step_seconds
    is_held_up = person.moved_at != NEVER and stood >= _HELD_UP_SECONDS
    for number in sight.exits:
        kind = kind_for(world, number)
        if in_view << 1 >> number & 1 or (is_held_up and kind == person.kind):
            _note_queue(sight, world, person, belief, number)
    if metres_to_smoke(features, world, person.cell) <= group.sight * features.cell_size:
        _note_smoke(sight, world, person, belief)
        if person.moved_at == NEVER and extinction_at(features, world, person.cell) > 0:
            person.ready_at = min(person.ready_at, clock.step)


@inline
def _note_queue(sight: Sight, world: World, person: Record, belief: Record, number: int) -> None:
    """Those within sight who are bound for that exit and nearer to it must pass first."""
    way = way_of(world, person, kind_for(world, number), belief.door_state)
    if way < np.inf:
        unseen, queue = (
            larger(way - world.layout.groups[person.group].sight, 0.0),
            world.queues[number],
        )
        ahead = queue[_bin(world, way)] - queue[_bin(world, unseen)]
        belief.free_at[number] = (
            world.clock.step + ahead / sight.flows[number] + unseen / _pace(person)
        )


@inline
def _note_smoke(sight: Sight, world: World, person: Record, belief: Record) -> None:
    """Look in the eight directions. Smoke is on the way to an exit if that line leads there."""
    layout, features = world.layout, world.layout.features
    for number in sight.exits:
        if (
            way_of(world, person, kind_for(world, number), belief.door_state)
            < belief.smoke_from[number]
        ):
            belief.smoke[number] = 0  # it has come nearer, and so has the better view now
    for move in range(1, 9):
        cell, far, depth, thickest = np.uint64(person.cell), 0.0, 0.0, 0.0
        while depth <= OPTICAL_DEPTH and (far == 0 or far < layout.groups[person.group].sight):
            beside = neighbour(layout, cell, 3 - DX[move]), neighbour(layout, cell, 2 + DY[move])
            is_narrow = world.occupant[beside[0]] == WALL and world.occupant[beside[1]] == WALL
            cell, far = neighbour(layout, cell, move), far + LENGTH[move]
            if world.occupant[cell] == WALL or (move > 4 and is_narrow):
                break
            smoke = extinction_at(features, world, cell)
            depth += smoke * LENGTH[move] * features.cell_size
            if smoke > thickest:
                thickest = smoke
                _note_smoke_at(sight, world, person, belief, cell, far, smoke)


@inline
def _note_smoke_at(
    sight: Sight, world: World, person: Record, belief: Record, cell: Any, far: float, smoke: float
) -> None:
    layout = world.layout
    for number in sight.exits:
        route = layout.kinds[kind_for(world, number)].route
        static = layout.static[layout.fields[belief.door_state, route]]
        # The line may be a sixteenth of a turn off, and a little more beside a corner.
        if smoke > belief.smoke[number] and static[person.cell] - static[cell] > 0.8 * far - 0.3:
            belief.smoke[number], belief.smoke_from[number] = smoke, static[person.cell]


@inline
def _chosen(sight: Sight, world: World, person: Record, belief: Record, looks: bool) -> int:
    """The kind for the exit that it now heads for, or NO_KIND if it believes there is no way."""
    features = world.layout.features
    doors: Any = np.int64(belief.door_state)
    present: Any = max(np.int64(person.kind) + 1 - len(world.layout.groups), 0)
    if present and not has_way(world, person, person.kind, doors):
        present = 0
    shown = sign_obeyed(features, world, person)
    if shown and has_way(world, person, kind_for(world, shown), doors):
        belief.knows |= 1 << shown
        if not present or belief.smoke[shown] < belief.smoke[present] + _SMOKE_AGAINST_A_SIGN:
            belief.told = present = shown
    is_known = present > 0 and belief.knows >> present & 1 != 0
    if present and not looks:
        return kind_for(world, present)
    best, least = 0, np.inf
    for number in sight.exits:
        if belief.knows >> number & 1 and _cost(sight, world, person, belief, number) < least:
            best, least = number, _cost(sight, world, person, belief, number)
    if not (best or present):
        return search(world, person, doors)
    if is_known and best != present and _keeps_to(sight, world, person, belief, present, best):
        return kind_for(world, present)
    if best and best != present:
        belief.changes, belief.told = (
            min(belief.changes + is_known * (person.moved_at != NEVER), 255),
            0,
        )
    return kind_for(world, best if best else present)


@inline
def _keeps_to(
    sight: Sight, world: World, person: Record, belief: Record, present: int, best: int
) -> bool:
    """Whether it stays with its present exit, though another seems better."""
    if belief.told == present:
        return belief.smoke[present] < belief.smoke[best] + _SMOKE_AGAINST_A_SIGN
    if person.moved_at == NEVER and not is_ready(world, person):
        return False
    is_smokier = belief.smoke[present] > belief.smoke[best]
    if not is_smokier and uniform(key_for(world, RECONSIDER), person.id) > _CHANCE_TO_RECONSIDER:
        return True
    share = _WORTH_A_CHANGE
    for _ in range(belief.changes):
        share *= _LESS_FOR_EACH_CHANGE
    other = _cost(sight, world, person, belief, best)
    other += _LEAST_SECONDS_GAINED / world.layout.features.step_seconds
    return other >= share * _cost(sight, world, person, belief, present)


@inline
def _cost(sight: Sight, world: World, person: Record, belief: Record, number: int) -> float:
    """The steps until it expects to be out by that exit, and those that its smoke is worth."""
    layout, kind = world.layout, kind_for(world, number)
    way, route = way_of(world, person, kind, belief.door_state), layout.kinds[kind].route
    if layout.keeps_holdups and not sight.counts_queues[route]:  # what slow floor adds
        is_known = way == way_of(world, person, kind, world.clock.door_state)
        way += world.holdups[route, person.cell] if is_known else 0.0
    steps = larger(way / _pace(person), belief.free_at[number] - world.clock.step)
    return steps + belief.smoke[number] * _DETOUR_SECONDS / layout.features.step_seconds


@inline
def _goal_of(sight: Sight, world: World, person: Record) -> Any:
    """The number of the exit that it is bound for, or else of its own nearest. 0 if it has none."""
    goal, least = np.int64(person.kind) + 1 - len(world.layout.groups), np.inf
    if goal > 0:
        return goal
    for number in sight.exits:
        way = way_of(world, person, kind_for(world, number), world.clock.door_state)
        if way < least and world.layout.groups[person.group].knows >> number & 1:
            goal, least = number, way
    return max(goal, 0)


@inline
def _bin(world: World, cells: float) -> int:
    return int(min(cells * world.layout.features.cell_size, QUEUE_BINS - 1.0))


@inline
def _pace(person: Record) -> float:
    return person.pace if person.pace > 0 else 1.0
