"""A scenario's static fields: one for each route in each state of the doors."""

from functools import lru_cache

import numpy as np

from pedgym.engine.cells import bordered
from pedgym.engine.grid import legal_moves
from pedgym.engine.moves import BIT, DX, DY, LENGTH, MOVE_COUNTS
from pedgym.engine.state import Array, Floats
from pedgym.engine.static_field import static_field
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


def static_fields(plan: Plan) -> Floats:
    """See `Layout.static`."""
    scenario = plan.scenario
    pairs = [(closed, exits) for closed in plan.door_states for exits in plan.routes]
    fields = np.empty((len(pairs), scenario.height + 2, scenario.width + 2))
    for field, (closed, exits) in zip(fields, pairs, strict=True):
        field[:] = bordered(way_out(plan, exits, closed), np.inf, *scenario.wraps)
    return fields.reshape(len(fields), (scenario.height + 2) * (scenario.width + 2))


def way_out(plan: Plan, exits: str, closed: str) -> Floats:
    """`distance_to_exits`, and on each closed cell that by the best step off it."""
    distance = distance_to_exits(plan.scenario, exits, closed)
    if not closed:
        return distance
    y, x = np.nonzero(plan.cells_of(closed))
    around = bordered(distance, np.inf, *plan.scenario.wraps)
    legal = legal_with(plan, closed).reshape(around.shape)[y + 1, x + 1, None]
    ways = around[y[:, None] + 1 + DY, x[:, None] + 1 + DX] + LENGTH
    links = plan.sheet.links[plan.cells_of(closed).ravel()[plan.sheet.links["origin"]]]
    beyond, distance = distance.ravel()[links["target"]] + 1, distance.copy()
    distance[y, x] = ways.min(axis=1, initial=np.inf, where=legal & BIT > 0)
    np.minimum.at(distance.ravel(), links["origin"], beyond)
    return distance
