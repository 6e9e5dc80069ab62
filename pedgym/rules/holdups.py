"""What crowds and slow floor add to the way out, so that people take the quickest way.

Crowded cells count as longer than they are. A cell's hold-up is how much longer that makes the best
way from it to an exit. It is part of the world, like a trace: learners see it too.
"""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import larger
from pedgym.engine.features.slowing import floor_slowness
from pedgym.engine.grid import adjacent, allows, neighbour
from pedgym.engine.moves import LENGTH, SET_SIZE, STAY
from pedgym.engine.state import Array, Layout, World
from pedgym.jit import inline

_LEAST_STEPS_BETWEEN_REVIEWS = 4
_CELLS_A_STEP = 10_000  # a larger floor is reviewed less often, so that a step costs no more
_LIVELY_SHARE, _LONGER_IN_A_QUEUE = 0.3, 8  # a crowd that mostly stands is reviewed less often
_ALL_MOVES = 255
_CROWDING = -1  # the row of `World.holdups` that holds each cell's extra length
_NEGLIGIBLE = 1e-6
_MOST_ROUNDS, _WORTH_A_ROUND = 8, 0.5  # of sweeps; cells

# A cell's extra length, from the share of the cells around it that are taken. These were searched
# for the shortest time round the corner of RiMEA's case 15.
_FREE_DENSITY, _LINEAR, _CUBIC = 2 / 9, 12.0, 60.0
_WEIGHT_OF_THE_PRESENT = 0.6  # without a memory, whole crowds would swing from one way to another
_PER_CELL_AROUND = 1 / (SET_SIZE + 1.0)  # by the set of legal moves


class Survey(NamedTuple):
    k_q: float
    interval: int  # steps
    own_routes: int  # the first so many are those of the groups
    cells: Array  # for one static field after another: its floor, the nearest to an exit first
    starts: Array  # of each field in `cells`, and the end


def survey(layout: Layout | None, k_q: float) -> Survey:
    fields: Any = layout.static if layout and layout.keeps_holdups else []
    orders = [np.argsort(field, kind="stable")[: np.isfinite(field).sum()] for field in fields]
    cells = np.concatenate([np.zeros(0, np.int64), *orders]).astype(np.uint32)
    groups = layout.groups[layout.groups["heading"] == STAY] if layout and orders else ()
    own = max((int(group["field"]) + 1 for group in groups), default=0)
    interval = max(_LEAST_STEPS_BETWEEN_REVIEWS, sum(map(len, orders[:own])) // _CELLS_A_STEP)
    return Survey(k_q, interval, own, cells, np.cumsum([0, *map(len, orders)]))


@inline
def review_holdups(survey: Survey, world: World) -> None:
    """Now and then, renew the groups' routes and one of the signs'. After a door, renew all."""
    layout, clock = world.layout, world.clock
    interval = survey.interval
    if clock.step % interval == 1 and not _is_lively(world, interval):
        interval *= _LONGER_IN_A_QUEUE
    is_due = survey.k_q > 0 and clock.step % interval == 1
    is_new = clock.step == clock.doors_changed_at + 1
    if not (layout.keeps_holdups and (is_due or is_new)):
        return
    if is_due:
        _measure_crowding(survey, world)
    signed = max(layout.routes - survey.own_routes, 1)
    in_turn = survey.own_routes + clock.step // interval % signed
    for route in range(layout.routes):
        if is_new or route < survey.own_routes or route == in_turn:
            _review(survey, world, route)


@inline
def _is_lively(world: World, steps: int) -> bool:
    """Whether enough people have moved in the last steps for the hold-ups to have changed."""
    moved = 0
    for index in range(world.clock.present if world.layout.keeps_holdups else 0):
        moved += world.people[index].moved_at > world.clock.step - steps
    return moved >= _LIVELY_SHARE * world.clock.present


@inline
def _review(survey: Survey, world: World, route: int) -> None:
    field = world.clock.door_state * world.layout.routes + route
    cells = survey.cells[survey.starts[field] : survey.starts[field + 1]]
    for cell in cells:
        world.best_moves[route, cell] = 0
        world.holdups[route, cell] = np.inf if world.layout.static[field, cell] else 0
    # A sweep away from the exits finds all ways that lead down the static field. The sweep back
    # adds those that first climb it: round a crowd, or over to another exit. Slow floor stays
    # where it is, so the ways round it are worth more sweeps.
    for _ in range(_MOST_ROUNDS if len(world.layout.features.area) else 1):
        saved = 0.0
        for k in range(2 * len(cells)):
            lowered = _relax(world, field, route, cells[min(k, 2 * len(cells) - 1 - k)])
            saved = larger(lowered if k >= len(cells) else 0.0, saved)
        if saved < _WORTH_A_ROUND or survey.k_q > 0:
            break


@inline
def _measure_crowding(survey: Survey, world: World) -> None:
    layout, near, crowding = world.layout, world.spare, world.holdups[_CROWDING]
    for cell in range(len(crowding)):
        near[cell] = 0
    for index in range(world.clock.present):
        cell = world.people[index].cell
        for move in range(len(layout.moves)):
            near[neighbour(layout, cell, move)] += allows(world.legal[cell], move)
    for cell in range(len(crowding)):
        if near[cell] > 0 or crowding[cell] > _NEGLIGIBLE:
            excess = larger(near[cell] * _PER_CELL_AROUND[world.legal[cell]] - _FREE_DENSITY, 0.0)
            length = survey.k_q * excess * (_LINEAR + _CUBIC * excess * excess)
            near[cell] = crowding[cell] + _WEIGHT_OF_THE_PRESENT * (length - crowding[cell])
        crowding[cell] = 0
    for cell in range(len(crowding)):  # blurred, so that people keep clear of a jam's edge
        for move in range(len(layout.moves) if near[cell] > 0 else 0):
            if allows(world.legal[cell], move):
                target = neighbour(layout, cell, move)
                crowding[target] += near[cell] * _PER_CELL_AROUND[world.legal[target]]


@inline
def _relax(world: World, field: int, route: int, cell: Any) -> float:
    """Lower the cell's hold-up to that of its best move. Returns by how much."""
    layout, holdups, crowding = world.layout, world.holdups[route], world.holdups[_CROWDING]
    if holdups[cell] <= _NEGLIGIBLE:
        return 0.0
    static, legal, features = layout.static[field], world.legal[cell], layout.features
    with_crowd = without = np.inf
    if legal == _ALL_MOVES and not (len(features.area) or len(layout.seam)):  # most cells
        for move in range(1, 9):
            target = adjacent(layout, cell, move)
            way = LENGTH[move] + static[target]
            without = _smaller(way, without)
            with_crowd = _smaller(
                way + LENGTH[move] * crowding[target] + holdups[target], with_crowd
            )
    else:
        for move in range(1, len(layout.moves)):
            if allows(legal, move):
                target = neighbour(layout, cell, move)
                way = LENGTH[move] + static[target]
                extra = crowding[target] + (floor_slowness(features, target, move) - 1)
                without = _smaller(way, without)
                with_crowd = _smaller(way + LENGTH[move] * extra + holdups[target], with_crowd)
    before = holdups[cell]
    holdups[cell] = min(before, with_crowd - without)
    return before - holdups[cell]


@inline
def _smaller(a: float, b: float) -> float:
    """`min` as a single instruction."""
    return a if a < b else b
