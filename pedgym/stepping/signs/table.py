"""What a guide sees: a row of the same features for each sign and exit. All is of the present."""

from typing import Any

import numpy as np

from pedgym.engine.draws import COMPLY, larger, lasting_key, uniform
from pedgym.engine.features.slowing import extinction_at, metres_to_smoke
from pedgym.engine.grid import SAME_WAY, adjacent, gain_of_kind
from pedgym.engine.moves import STAY
from pedgym.engine.state import (
    CLOSED,
    FREE,
    NEVER,
    Array,
    World,
    has_world,
    read_world,
)
from pedgym.jit import inline, kernel
from pedgym.stepping.signs.ways import SignWays

# Each feature's name, and the value that is shown as one half: x is shown as x / (x + that).
# 0 marks one that lies between 0 and 1 as it is.
FEATURES = {
    "open": 0,
    "shown": 0,
    "distance": 30,
    "width": 2,
    "flow": 2,
    "narrowest": 2,
    "here": 20,
    "heading_there": 0,
    "may_go_there": 0,
    "standing": 0,
    "at_exit": 30,
    "on_the_way": 100,
    "crowd": 0,
    "oncoming": 0,
    "smoke": 2,
    "smoke_here": 2,
    "smoke_at_exit": 2,
    "smoke_near": 0,
    "knows": 0,
    "knows_queue": 0,
    "has_sight": 0,
    "obeying": 0,
    "misled": 0,
    "waiting": 0,
    "their_distance": 30,
    "single_file": 0,
}
FEATURE_COUNTS = 18, len(FEATURES)  # by version of the table, each of which has the first so many
(
    OPEN,
    SHOWN,
    DISTANCE,
    WIDTH,
    FLOW,
    NARROWEST,
    HERE,
    HEADING_THERE,
    MAY_GO_THERE,
    STANDING,
    AT_EXIT,
    ON_THE_WAY,
    CROWD,
    ONCOMING,
    SMOKE,
    SMOKE_HERE,
    SMOKE_AT_EXIT,
    SMOKE_NEAR,
    KNOWS,
    KNOWS_QUEUE,
    HAS_SIGHT,
    OBEYING,
    MISLED,
    WAITING,
    THEIR_DISTANCE,
    SINGLE_FILE,
) = range(len(FEATURES))
HALVES = np.array(list(FEATURES.values()), np.float64)

_AT_EXIT_METRES = 5.0
_STANDING_SECONDS = 1.0
_SMOKE_NEAR_METRES = 10.0  # at this distance from the way, the smoke's front shows as one half
_MILLI = 1000  # distances are added up as whole numbers, so that the order of people is no matter


def masks_of(tables: Array) -> Array:
    """Blank is always allowed, and an exit if it is open."""
    masks = np.ones((*tables.shape[:-2], tables.shape[-2] + 1), bool)
    masks[..., 1:] = tables[..., OPEN] > 0
    return masks


@kernel
def write_tables(
    worlds: Any, first: int, end: int, which: Array, sums: Array, tables: Array, is_whole: bool
) -> None:
    """For the worlds in the mask `which`. `sums` is zeros of whole numbers, for all features.

    Unless a table `is_whole`, the rows of signs with no people are left as they are.
    """
    for w in range(first, end):
        if has_world(worlds, w) and which[w]:
            _, world, ways = read_world(worlds, w, first)
            _write_table(ways, world, sums[w], tables[w], is_whole)


@inline
def _write_table(ways: SignWays, world: World, sums: Array, table: Array, is_whole: bool) -> None:
    for index in range(world.clock.present):
        _count(ways, world, index, sums)
    for s in range(len(ways.cells)):
        for e in range(len(ways.exits) if is_whole or sums[s, 0, HERE] else 0):
            _describe(ways, world, sums, s, e, table[s, e])
            _look_along(ways, world, s, e, table[s, e])
            if table.shape[2] > KNOWS:
                _describe_people(ways, world, sums, s, e, table[s, e])
            for k in range(table.shape[2]):
                if HALVES[k]:
                    table[s, e, k] /= table[s, e, k] + HALVES[k]


@inline
def _count(ways: SignWays, world: World, index: int, sums: Array) -> None:
    """A sign's own numbers are kept under its first exit, and an exit's under the first sign."""
    layout, features, clock = world.layout, world.layout.features, world.clock
    person = world.people[index]
    s, group = features.sign_at[person.cell], layout.groups[person.group]
    if s == len(ways.cells) or group.heading != STAY:
        return
    sums[s, 0, HERE] += 1
    rested = (clock.step - max(person.moved_at, 0)) * features.step_seconds
    sums[s, 0, STANDING] += rested >= _STANDING_SECONDS
    sent_to, goal, least = np.int64(person.kind) + 1 - len(layout.groups), -1, np.inf
    has_sight = len(world.beliefs) > 0 and group.sight > 0
    knows = world.beliefs[index].knows if has_sight else group.knows
    is_free = world.beliefs[index].told == 0 if has_sight else sent_to <= 0 and ways.knows_queues
    for e in range(len(ways.exits)):
        way = layout.static[layout.fields[clock.door_state, ways.routes[e]], person.cell]
        if way < np.inf and group.exits >> ways.exits[e] & 1:
            sums[s, e, MAY_GO_THERE] += 1
            sums[s, e, DISTANCE] += int(way * _MILLI)
            is_known = knows >> ways.exits[e] & 1 != 0
            sums[s, e, KNOWS] += is_known
            sums[s, e, KNOWS_QUEUE] += (
                is_known and is_free and (way <= group.sight or not has_sight)
            )
            if ways.exits[e] == sent_to or (sent_to <= 0 and is_known and way < least):
                goal, least = e, way
    obeys = uniform(lasting_key(world, COMPLY), person.id) < group.compliance
    sums[s, 0, HAS_SIGHT] += has_sight
    sums[s, 0, WAITING] += person.moved_at == NEVER and person.ready_at > clock.step + 1
    sums[s, 0, MISLED] += obeys and goal < 0 and not person.is_trapped
    if goal >= 0:
        sums[s, goal, OBEYING] += obeys
        sums[s, goal, THEIR_DISTANCE] += int(least * _MILLI)
        sums[s, goal, HEADING_THERE] += 1
        sums[0, goal, AT_EXIT if least * features.cell_size <= _AT_EXIT_METRES else ON_THE_WAY] += 1


@inline
def _describe(ways: SignWays, world: World, sums: Array, s: int, e: int, row: Array) -> None:
    layout, state = world.layout, world.clock.door_state
    from_sign = layout.static[layout.fields[state, ways.routes[e]], ways.cells[s]]
    here, able = sums[s, 0, HERE], sums[s, e, MAY_GO_THERE]
    way = sums[s, e, DISTANCE] / (able * _MILLI) if able else from_sign
    row[OPEN], row[SHOWN] = way < np.inf, world.shown[s] == ways.exits[e]
    row[DISTANCE] = way * ways.seconds_a_cell[state, s, e] if way < np.inf else 0.0
    row[WIDTH], row[FLOW] = ways.widths[e], ways.flows[e]
    row[NARROWEST], row[HERE] = ways.narrowest[state, s, e], here
    row[HEADING_THERE] = sums[s, e, HEADING_THERE] / max(here, 1)
    row[MAY_GO_THERE], row[STANDING] = able / max(here, 1), sums[s, 0, STANDING] / max(here, 1)
    row[AT_EXIT], row[ON_THE_WAY] = sums[0, e, AT_EXIT], sums[0, e, ON_THE_WAY]


@inline
def _describe_people(ways: SignWays, world: World, sums: Array, s: int, e: int, row: Array) -> None:
    """The features that came with version 1."""
    here, heading = max(sums[s, 0, HERE], 1), max(sums[s, e, HEADING_THERE], 1)
    for k in (KNOWS, KNOWS_QUEUE, OBEYING):
        row[k] = sums[s, e, k] / here
    for k in (HAS_SIGHT, MISLED, WAITING):
        row[k] = sums[s, 0, k] / here
    row[SINGLE_FILE] = ways.single_file[world.clock.door_state, s, e]
    cells = sums[s, e, THEIR_DISTANCE] / (heading * _MILLI)
    row[THEIR_DISTANCE] = cells * ways.seconds_a_cell[world.clock.door_state, s, e]


@inline
def _look_along(ways: SignWays, world: World, s: int, e: int, row: Array) -> None:
    """The crowd and the smoke at some places on the way from the sign to the exit."""
    layout, features, state = world.layout, world.layout.features, world.clock.door_state
    cells, moves = ways.samples[state, s, e], ways.moves[state, s, e]
    people = oncoming = 0
    smoke, last, nearest = 0.0, 0.0, np.inf
    for k in range(len(cells) if row[OPEN] else 0):
        for side in range(5):
            occupant = world.occupant[adjacent(layout, cells[k], side)]
            if FREE < occupant < CLOSED:
                people += 1
                oncoming += gain_of_kind(world, occupant - 1, cells[k], moves[k]) < -SAME_WAY
        last = extinction_at(features, world, cells[k])
        smoke, nearest = smoke + last, min(nearest, metres_to_smoke(features, world, cells[k]))
    row[CROWD], row[ONCOMING] = people / (5 * len(cells)), oncoming / (5 * len(cells))
    row[SMOKE], row[SMOKE_AT_EXIT] = smoke / len(cells), last
    row[SMOKE_HERE] = extinction_at(features, world, ways.cells[s])
    row[SMOKE_NEAR] = 1 / (1 + nearest / _SMOKE_NEAR_METRES)


@inline
def true_value(row: Array, feature: int) -> float:
    """A feature in its own unit, from a row of the table."""
    shown = np.float64(row[feature])
    return shown * HALVES[feature] / larger(1 - shown, 1e-9) if HALVES[feature] else shown
