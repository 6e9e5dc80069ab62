"""Which floor each sign rules, and where signs go on a map that has none."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pedgym.engine.cells import bordered
from pedgym.engine.grid import legal_moves
from pedgym.engine.moves import BIT, DX, DY, LENGTH
from pedgym.engine.state import Array
from pedgym.errors import ScenarioError
from pedgym.scenario.model import Group, Scenario
from pedgym.scenario.parts import MAX_SIGNS, Sign
from pedgym.scenario.plan import Plan
from pedgym.scenario.rooms import number_rooms

MOST_PLACED = 48
_USUAL_COUNT = 36
_USUAL_EXITS = 6  # both counts grow in proportion to the exits beyond that many
_SMALLEST_BLOCK, _WIDEST_DOORWAY = 1.2, 3.3  # metres
_REACH = 1.5  # blocks: floor that is further from every sign gets one
_THICKEST_WALL = 3  # cells
_LEAST_SHARE = 0.25  # of a block, for a room or a block's part to get a sign


def sign_zones(scenario: Scenario) -> Array:
    """By row and column: the index of the sign that is the shortest walk away, or −1."""
    plan = Plan(scenario)
    return _from_nearest(floor_graph(plan), plan.sign_cells.tolist(), plan.tiles.shape)[1]


def _from_nearest(graph: Any, places: list[tuple[int, int]], shape: Any) -> tuple[Array, Array]:
    """By row and column: the walk to the nearest of some cells, and that one's index or −1."""
    from scipy.sparse.csgraph import dijkstra

    if not places:
        return np.full(shape, np.inf), np.full(shape, -1)
    nodes = [y * shape[1] + x for x, y in places]
    ways, _, nearest = dijkstra(graph, indices=nodes, min_only=True, return_predecessors=True)
    numbers = np.full(graph.shape[0] + 1, -1)
    numbers[nodes] = range(len(nodes))
    return ways.reshape(shape), numbers[np.maximum(nearest, -1)].reshape(shape)


def floor_graph(plan: Plan) -> Any:
    """The cells in reading order, joined by the nine moves with their lengths, and by links."""
    from scipy.sparse import csr_array

    floor, (wrap_x, wrap_y), links = ~plan.walls, plan.scenario.wraps, plan.sheet.links
    numbers = np.arange(floor.size, dtype=np.int32).reshape(floor.shape)
    around, legal = bordered(numbers, 0, wrap_x, wrap_y), legal_moves(~floor, 9, wrap_x, wrap_y)
    y, x, move = np.nonzero(legal[..., None] & BIT)
    origins = np.append(numbers[y, x], links["origin"]).astype(np.int32)
    targets = np.append(around[y + 1 + DY[move], x + 1 + DX[move]], links["target"]).astype(
        np.int32
    )
    lengths = LENGTH[np.append(move, links["move"])]
    return csr_array((lengths, (origins, targets)), shape=(floor.size, floor.size))


def with_signs(scenario: Scenario, version: int = 1) -> Scenario:
    """The scenario as a guide needs it: with blank signs, its own or else some placed by us.

    Each room gets one, and a large room one for each block. The same map always gets the same.
    If a sign showed an exit at the start, people would keep to that whatever the guide wants.
    In `version` 0 of the guidance environment their number does not grow with the exits.
    """
    if not Plan(scenario).exit_sets:
        raise ScenarioError(
            f"{scenario.name or 'scenario'}: nobody looks for an exit, so there is nothing to "
            'guide. Add a group with no "heading", or choose another scenario.'
        )
    if any(sign.shows for sign in scenario.signs):
        return _with_blank_signs(scenario, [sign.at for sign in scenario.signs])
    if scenario.signs:
        return scenario
    return _signed(scenario, most_placed(len(Plan(scenario).signed_exits) * version))


def most_placed(exits: int) -> int:
    """How many signs a connected floor gets at most."""
    return MOST_PLACED * max(exits, _USUAL_EXITS) // _USUAL_EXITS


def _with_blank_signs(scenario: Scenario, places: Sequence[tuple[int, ...]]) -> Scenario:
    return scenario.model_copy(update={"signs": tuple(Sign(at=cell) for cell in places)})


@lru_cache(maxsize=8)
def _signed(scenario: Scenario, most: int) -> Scenario:
    plan = Plan(scenario)
    reachable = plan.reachable(Group(exits=plan.signed_exits))
    floor = plan.plain_floor & reachable
    floor = floor if floor.any() else reachable  # people stand on each other's exits
    rooms = number_rooms(floor & ~doorways(plan), False, False)
    usual = _USUAL_COUNT * most / MOST_PLACED
    side = max(_SMALLEST_BLOCK / scenario.cell_size, math.sqrt(floor.sum() / usual), 1)
    graph = floor_graph(plan)
    while len(places := _places(rooms, side)) > most:
        side *= 1.1
    while len(places) < MAX_SIGNS:  # among many small rooms, no sign may be near
        distances = _from_nearest(graph, places, floor.shape)[0]
        farthest = np.where(floor, distances, 0).max()
        if farthest < np.inf and (farthest < _REACH * side or len(places) >= most):
            break
        x, y = np.argwhere(floor & (distances == farthest))[0, ::-1].tolist()
        around = floor & (
            _from_nearest(graph, [(x, y)], floor.shape)[0] < np.minimum(distances, side)
        )
        places.append(_middle(np.argwhere(around)))
    cells = plan.sheet.locate(np.array(places))
    found = np.column_stack(cells).astype(int)[:, : 3 if scenario.floors else 2].tolist()
    return _with_blank_signs(scenario, sorted(map(tuple, found), key=lambda cell: cell[::-1]))


def doorways(plan: Plan) -> Array:
    """Short gaps in a wall, with wider floor close by on both sides. Furniture makes none."""
    walls, widest = (
        np.pad(plan.walls, 1, constant_values=True),
        _WIDEST_DOORWAY / plan.scenario.cell_size,
    )
    is_built = number_rooms(walls, False, False) == 1  # joined to the outer wall
    return (_gaps(walls, is_built, widest) | _gaps(walls.T, is_built.T, widest).T)[1:-1, 1:-1]


def _gaps(walls: Array, is_built: Array, widest: float) -> Array:
    """Those of the doorways that lie along a row."""
    lengths, columns = run_lengths(~walls), np.arange(walls.shape[1])
    left = np.maximum.accumulate(np.where(walls, columns, 0), axis=1)
    rows, ends = np.arange(len(walls))[:, None], np.array([left, left + (lengths + 1) * ~walls])
    is_long = run_lengths(walls) > _THICKEST_WALL
    found = (lengths <= widest) & (is_long[rows, ends].all(0) | is_built[rows, ends].all(0))
    padded = np.pad(lengths, ((_THICKEST_WALL,) * 2, (0, 0)))
    for way in (-1, 1):
        offsets = _THICKEST_WALL + way * np.arange(1, _THICKEST_WALL + 1)
        beside = np.array([padded[offset : offset + len(lengths)] for offset in offsets])
        found &= ((beside >= lengths + 2) & np.logical_and.accumulate(beside > 0)).any(axis=0)
    return found


def run_lengths(floor: Array) -> Array:
    """For each cell, the length of the unbroken floor along its row. 0 on a wall."""
    cells = np.pad(floor, ((0, 0), (0, 1))).ravel()
    runs = np.cumsum(~cells)
    return (np.bincount(runs, cells).astype(int)[runs] * cells).reshape(len(floor), -1)[:, :-1]


def _places(rooms: Array, side: float) -> list[tuple[int, int]]:
    """The middle of each block of each room. Scraps of a block are left to their neighbours."""
    from scipy.ndimage import find_objects

    places = []
    for number, box in enumerate(find_objects(rooms), 1):
        cells = np.argwhere(rooms[box] == number)
        size = cells.max(axis=0) + 1
        counts = np.maximum(np.round(size / side), 1).astype(int)
        blocks = cells * counts // size @ [counts[1], 1]
        for block in np.flatnonzero(np.bincount(blocks) >= _LEAST_SHARE * side**2):
            places.append(_middle(cells[blocks == block] + [box[0].start, box[1].start]))
    return places


def _middle(cells: Array) -> tuple[int, int]:
    """Of some (row, column), the x and y of that nearest to their centre."""
    y, x = cells[((len(cells) * cells - cells.sum(axis=0)).astype(float) ** 2).sum(axis=1).argmin()]
    return int(x), int(y)
