"""What queues and slow floor add to the way out, so that people take the quickest way.

Cells in a queue count as longer than they are. A cell's hold-up is how much longer that makes the
best way from it to an exit. It is part of the world, like a trace: learners see it too.
"""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import larger
from pedgym.engine.features.slowing import floor_slowness
from pedgym.engine.features.stairways import is_open
from pedgym.engine.grid import adjacent, allows, legal_at, mirror, neighbour
from pedgym.engine.moves import LENGTH, SET_SIZE, STAY
from pedgym.engine.state import ON_SEAM, Array, Floats, Layout, Storeys, World
from pedgym.jit import inline, optional
from pedgym.rules.crowding import people_around

_LEAST_SECONDS_BETWEEN_SEARCHES = 4
_CELLS_A_SECOND = 40_000  # a larger floor is searched less often, so that a step costs no more
_ALL_MOVES = 255
_QUEUEING = -1  # the row of `World.holdups` that holds each cell's extra length at a `k_q` of 1
_NEGLIGIBLE = 1e-6
_MOST_ROUNDS, _WORTH_A_ROUND = 8, 0.5  # of sweeps; cells

# Someone is in a queue for the part of a stay on one cell that lies between these seconds. A crowd
# that flows is none, and so nobody dodges it. See docs/explanations/real-crowds.md.
_FREE_STAY, _LONGEST_STAY, _CELLS_PER_SECOND_QUEUED = 0.4, 3.0, 12.0
_SMALLEST_QUEUE = 3  # people on 3 × 3 cells. Fewer would only be in their own way
_RENEWED = 0.08  # in a second. Without a memory, whole crowds would swing from one way to another
_PER_CELL_AROUND = 1 / (SET_SIZE + 1.0)  # by the set of legal moves


class Search(NamedTuple):
    """What the search for quickest ways needs. Empty for a world that keeps no hold-ups."""

    k_q: Floats = np.zeros(0)  # by route. At 0, only slow floor counts, and only doors renew it
    counts_queues: bool = False  # for any route
    interval: int = 1  # seconds
    own_routes: int = 0  # the first so many are those of the groups
    # For one static field after another: its floor, the nearest to an exit first.
    cells: Array = np.zeros(0, np.uint32)
    starts: Array = np.zeros(0, np.int64)  # of each field in `cells`, and the end
    is_plain: Array = np.zeros(0, bool)  # by cell: none around it is slow, or across a seam or link


def search_for(layout: Layout, k_q: float) -> Search:
    if not layout.keeps_holdups:
        return Search()
    orders = [np.argsort(way, kind="stable")[: np.isfinite(way).sum()] for way in layout.static]
    own = int(layout.groups["field"][layout.groups["heading"] == STAY].max()) + 1
    is_plain = layout.empty != ON_SEAM
    if len(layout.features.area):
        is_plain &= layout.features.area == 0
    by_route = np.full(layout.routes, float(k_q))
    if layout.features.sight:  # who has sight knows of no queue behind a wall
        by_route *= layout.features.sight.counts_queues
    is_plain = np.logical_and.reduce([np.roll(is_plain, offset) for offset in layout.offsets])
    if layout.features.storeys:
        is_plain[layout.features.storeys.ends] = False
    return Search(
        by_route,
        bool(by_route.any()),
        max(_LEAST_SECONDS_BETWEEN_SEARCHES, sum(map(len, orders[:own])) // _CELLS_A_SECOND),
        own,
        np.concatenate(orders).astype(np.uint32),
        np.cumsum([0, *map(len, orders)]),
        is_plain,
    )


@inline
def measure_queues(search: Search, world: World) -> None:
    """Once a second: lengthen the cells around those who stand, and let the rest fade."""
    if not search.counts_queues:
        return
    layout, step, lengths = world.layout, world.clock.step, world.holdups[_QUEUEING]
    for cell in range(len(lengths)):
        lengths[cell] = _rounded_down(lengths[cell] * np.float32(1 - _RENEWED))
    for index in range(world.clock.present):
        person = world.people[index]
        stay = larger(person.ready_at, step) - max(person.moved_at, 0)
        queued = min(stay * layout.features.step_seconds, _LONGEST_STAY) - _FREE_STAY
        is_queued = queued > 0 and people_around(world, person.cell) >= _SMALLEST_QUEUE
        length = _RENEWED * _CELLS_PER_SECOND_QUEUED * queued
        for move in range(len(layout.moves) if is_queued else 0):
            if allows(legal_at(world, person.cell), move):
                target = neighbour(layout, person.cell, move)
                lengths[target] += _rounded_down(length * _PER_CELL_AROUND[legal_at(world, target)])


@inline
def _rounded_down(length: Any) -> Any:
    """To whole 1,024ths. Their sums are exact, so the order of the people cannot change them."""
    return np.floor(length * np.float32(1024)) * np.float32(1 / 1024)


@inline
def update_holdups(search: Search, world: World, second: int, doors_changed: bool) -> None:
    """Renew all routes after a door has changed, and otherwise those whose turn it is.

    The groups' routes have it once in an interval. Those of the signs have a second each.
    """
    routes = len(search.k_q)
    signs_turn = search.own_routes + second % max(routes - search.own_routes, search.interval)
    for route in range(routes):
        is_due = second % search.interval == 0 if route < search.own_routes else route == signs_turn
        if doors_changed or (is_due and search.k_q[route] > 0):
            _search_route(search, world, route)


@inline
def _search_route(search: Search, world: World, route: int) -> None:
    field: Any = np.int64(world.layout.fields[world.clock.door_state, route])
    cells = search.cells[search.starts[field] : search.starts[field + 1]]
    for cell in cells:
        world.holdups[route, cell] = np.inf if world.layout.static[field, cell] else 0
    # A sweep away from the exits finds all ways that lead down the static field. The sweep back
    # adds those that first climb it: round a crowd, or over to another exit. Slow floor stays
    # where it is, so the ways round it are worth more sweeps.
    for _ in range(_MOST_ROUNDS if len(world.layout.features.area) else 1):
        saved = 0.0
        for k in range(2 * len(cells)):
            lowered = _relax(search, world, field, route, cells[min(k, 2 * len(cells) - 1 - k)])
            saved = larger(lowered if k >= len(cells) else 0.0, saved)
        if saved < _WORTH_A_ROUND or search.k_q[route] > 0:
            break
    mirror(world.layout, world.holdups[route])


@inline
def _relax(search: Search, world: World, field: int, route: int, cell: Any) -> float:
    """Lower the cell's hold-up to that of its best move. Returns by how much."""
    layout, holdups, queueing = world.layout, world.holdups[route], world.holdups[_QUEUEING]
    if holdups[cell] <= _NEGLIGIBLE:
        return 0.0
    static, legal, features = layout.static[field], legal_at(world, cell), layout.features
    k_q, with_queues, without = search.k_q[route], np.inf, np.inf
    if legal == _ALL_MOVES and search.is_plain[cell]:  # most cells
        for move in range(1, 9):
            target = adjacent(layout, cell, move)
            way = LENGTH[move] + static[target]
            without = _smaller(way, without)
            with_queues = _smaller(
                way + LENGTH[move] * k_q * queueing[target] + holdups[target], with_queues
            )
    else:
        for move in range(1, len(layout.moves)):
            if allows(legal, move):
                target = neighbour(layout, cell, move)
                way = LENGTH[move] + static[target]
                extra = k_q * queueing[target] + (floor_slowness(features, target, move) - 1)
                without = _smaller(way, without)
                with_queues = _smaller(way + LENGTH[move] * extra + holdups[target], with_queues)
        ways = world.choices.totals  # room for two numbers
        ways[0], ways[1] = without, with_queues
        _through_links(features.storeys, world, field, route, k_q, cell, ways)
        without, with_queues = ways[0], ways[1]
    before = holdups[cell]
    holdups[cell] = _smaller(with_queues - without, np.float64(before))
    return before - holdups[cell]


@optional
def _through_links(
    storeys: Storeys, world: World, field: int, route: int, k_q: float, cell: Any, ways: Floats
) -> None:
    """Lower the best ways from a cell, without and with hold-ups, to those through its links."""
    for link in storeys.links[storeys.first_link[cell] : storeys.first_link[np.int64(cell) + 1]]:
        if is_open(world, link):
            way = 1 + world.layout.static[field, link.target]
            extra = floor_slowness(world.layout.features, link.target, link.move) - 1
            extra += k_q * world.holdups[_QUEUEING, link.target] + world.holdups[route, link.target]
            ways[0], ways[1] = _smaller(way, ways[0]), _smaller(way + extra, ways[1])


@inline
def _smaller(a: float, b: float) -> float:
    """`min` as a single instruction."""
    return a if a < b else b
