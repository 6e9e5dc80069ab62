"""Public venues of one to three floors, with 300 to 1,500 people who see only what is around them.

Most know just the main entrances. The crowd was fixed before any guide was measured on it.
Whatever closes, everyone can get out.
"""

from itertools import pairwise

import numpy as np

from pedgym.engine.state import EXIT_LETTERS, Array
from pedgym.scenario.families.base import Dice, Family, ScenarioData

_WALL, _FLOOR = "#", "."
_FIRES, _STAIRWAYS = "klm", "stu"
_MOST_EXITS = 12
_STRANGERS = 80  # per cent of the people

# The changes that put another kind of crowd into a venue.
_KNOWS_ALL_WAYS = {"groups.*.sight": None, "groups.*.knows": None}
CROWDS: dict[str, ScenarioData] = {
    "blind": _KNOWS_ALL_WAYS | {"rule.k_q": 0},
    "seeing": {},
    "all-knowing": dict(_KNOWS_ALL_WAYS),
}


def _draw(seed: int, roll: Dice) -> ScenarioData:
    storeys, count = 1 + seed % 3, roll(30, 150) * 10
    upstairs = count * roll(12, 20) // 100  # on each upper floor
    counts = [count - upstairs * (storeys - 1), *[upstairs] * (storeys - 1)]
    area = counts[0] * 625 // roll(60, 100)  # about 0.6 to 1 person a square metre
    height = max(round((area * roll(55, 80) / 100) ** 0.5), 40)
    size = height, max(area // height, 52)
    grids = [_rooms(roll, *size), *(_rooms(roll, 32, size[1]) for _ in counts[1:])]
    exits = EXIT_LETTERS[: roll(3, min(4 + count // 125, _MOST_EXITS))]
    mains = exits[: 1 + (len(exits) > 5)]
    for letter in exits:
        _in_outer_wall(grids[0], roll, letter, roll(5, 8) if letter in mains else roll(2, 4))
    stairways = _STAIRWAYS[: roll(2, 3) * (storeys > 1)]
    for grid in grids:
        for letter in stairways:
            _on_floor(grid, roll, letter, 1, 4)
    for letter in _FIRES:
        _on_floor(grids[0], roll, letter, 3, 3)
    people = {
        "sight": roll(10, 20),
        "compliance": roll(72, 82) / 100,
        "delay": {"lognormal": [roll(25, 30) / 10, 0.6], "max": 60},  # a median of 12 to 20 s
    }
    groups = []
    for floor, total in enumerate(counts):
        strangers, where = total * _STRANGERS // 100, {"floor": floor} if stairways else {}
        groups.append({"count": strangers, **where, "knows": mains, **people})
        groups.append({"count": total - strangers, **where, **people})
    maps = [{"map": ["".join(row) for row in grid.tolist()]} for grid in grids]
    building = {
        "floors": maps,
        "stairways": {letter: {"width": 1.6, "rise": 3.5} for letter in stairways},
    }
    return {
        "version": 3,
        "description": f"A venue with {len(exits)} exits, most of which few people know.",
        **(building if stairways else maps[0]),
        "groups": groups,
        "rule": {"name": "calibrated"},
        "events": [
            {"smoke": _FIRES, "pick": 1, "spread": roll(10, 25) / 100, "extinction": roll(3, 6)},
            {"close": exits[:4], "pick": 1, "at": [10, 60]},
        ],
    }


def _rooms(roll: Dice, height: int, width: int) -> Array:
    """Two to six halls, each with a wide doorway to each neighbour."""
    grid = np.pad(np.full((height, width), _FLOOR), 1, constant_values=_WALL)
    rows, columns = _cuts(roll, height, roll(1, 2)), _cuts(roll, width, roll(2, 3))
    grid[rows], grid[:, columns] = _WALL, _WALL
    for view, walls, across in ((grid, rows, columns), (grid.T, columns, rows)):
        for wall in walls[1:-1]:
            for first, last in pairwise(across):
                doorway = roll(5, 8)
                start = roll(first + 2, last - doorway - 1)
                view[wall, start : start + doorway] = _FLOOR
    return grid


def _cuts(roll: Dice, length: int, parts: int) -> list[int]:
    """Where the walls stand, the outer ones included."""
    return [0, *(k * length // parts + roll(-2, 2) for k in range(1, parts)), length + 1]


def _in_outer_wall(grid: Array, roll: Dice, letter: str, width: int) -> None:
    while True:
        turned = np.rot90(grid, roll(0, 3))  # a view, with that side on top
        x = roll(3, turned.shape[1] - width - 3)
        is_apart = (turned[0, x - 3 : x + width + 3] == _WALL).all()
        if is_apart and (turned[1:4, x - 1 : x + width + 1] == _FLOOR).all():
            turned[0, x : x + width] = letter
            return


def _on_floor(grid: Array, roll: Dice, letter: str, height: int, width: int) -> None:
    """A patch with two cells of plain floor all round it."""
    while True:
        y, x = roll(3, grid.shape[0] - height - 3), roll(3, grid.shape[1] - width - 3)
        if (grid[y - 2 : y + height + 2, x - 2 : x + width + 2] == _FLOOR).all():
            grid[y : y + height, x : x + width] = letter
            return


VENUE = Family("venue", _draw, most_exits=_MOST_EXITS, largest=(160, 360), pool=24)
