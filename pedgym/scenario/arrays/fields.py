"""A scenario's static fields: one for each route in each state of the doors."""

from functools import cache, lru_cache, partial

import numpy as np

from pedgym.engine.cells import bordered
from pedgym.engine.grid import legal_moves
from pedgym.engine.moves import BIT, DX, DY, LENGTH, MOVE_COUNTS
from pedgym.engine.state import Array, Floats
from pedgym.engine.static_field import static_field
from pedgym.scenario.field_list import field_list, recesses_of
from pedgym.scenario.floor_events import Part, cells_of
from pedgym.scenario.model import Scenario
from pedgym.scenario.plan import Plan
from pedgym.scenario.sheet import Sheet

_LARGEST_CACHED_MAP = 2**20  # cells
_LARGEST_SMALL_MAP = 2**15


def distance_to_exits(scenario: Scenario, exits: str, closed: str = "") -> Floats:
    """The walking distance in cells to the nearest of some letters, by row and column.

    The letters `closed` count as walls. Small maps share a read-only array.
    """
    plan = Plan(scenario)
    arguments = plan.sheet, plan.split.parts, scenario.wraps, exits, closed
    if plan.tiles.size <= _LARGEST_SMALL_MAP:
        return _of_a_small_map(*arguments)
    return (_of_a_large_map if plan.tiles.size <= _LARGEST_CACHED_MAP else _distance)(*arguments)


def _distance(
    sheet: Sheet, parts: tuple[Part, ...], wraps: tuple[bool, bool], exits: str, closed: str
) -> Floats:
    walls = cells_of(sheet, parts, "#" + closed)
    links = np.column_stack([sheet.links["origin"], sheet.links["target"]])
    distance = static_field(walls, cells_of(sheet, parts, exits) & ~walls, *wraps, links)
    distance.flags.writeable = False
    return distance


_of_a_small_map, _of_a_large_map = lru_cache(512)(_distance), lru_cache(16)(_distance)


def legal_with(plan: Plan, closed: str) -> Array:
    """`Layout.legal` while some letters are closed."""
    scenario = plan.scenario
    count = MOVE_COUNTS[scenario.neighbourhood]
    legal = legal_moves(plan.walls, count, *scenario.wraps, plan.cells_of(closed))
    return bordered(legal, 0).ravel()


def static_fields(plan: Plan) -> tuple[Floats, Array]:
    """`Layout.static` and `Layout.fields`."""
    scenario, listed, recesses = plan.scenario, field_list(plan), recesses_of(plan)
    rows = {field: row for row, field in enumerate(dict.fromkeys(listed))}
    static = np.empty((len(rows), scenario.height + 2, scenario.width + 2))
    searched, legal = cache(partial(distance_to_exits, scenario)), cache(partial(legal_with, plan))
    for field, row in rows.items():
        way = searched(*field.without(recesses))
        if field.closed:
            way = _off_closed_cells(plan, way, field.closed, legal(field.closed))
        static[row] = bordered(way, np.inf, *scenario.wraps)
    fields = np.array([rows[field] for field in listed], np.uint16)
    return static.reshape(len(rows), static.shape[1] * static.shape[2]), fields.reshape(
        len(plan.door_states), -1
    )


def way_out(plan: Plan, exits: str, closed: str) -> Floats:
    """One static field, by row and column."""
    distance = distance_to_exits(plan.scenario, exits, closed)
    return _off_closed_cells(plan, distance, closed, legal_with(plan, closed))


def _off_closed_cells(plan: Plan, distance: Floats, closed: str, legal: Array) -> Floats:
    """The same distances, and on each closed cell that by the best step off it."""
    is_closed = plan.cells_of(closed)
    y, x = np.nonzero(is_closed)
    distance = np.where(is_closed, np.inf, distance)
    around = bordered(distance, np.inf, *plan.scenario.wraps)
    legal = legal.reshape(around.shape)[y + 1, x + 1, None]
    ways = around[y[:, None] + 1 + DY, x[:, None] + 1 + DX] + LENGTH
    links = plan.sheet.links[is_closed.ravel()[plan.sheet.links["origin"]]]
    beyond = distance.ravel()[links["target"]] + 1
    distance[y, x] = ways.min(axis=1, initial=np.inf, where=legal & BIT > 0)
    np.minimum.at(distance.ravel(), links["origin"], beyond)
    return distance
