"""Public buildings with 300 to 1,500 people, unequal exits, smoke and a lost exit.

People know the ways but not the distant queues, so the nearest exit is often a poor choice.
Whatever closes, everyone can get out.
"""

from collections.abc import Callable

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.families.base import Dice, Family, ScenarioData

_WALL, _FLOOR, _STAIR = "#", ".", "s"
_CROWDED, _FIRES = "a", "klm"
_SIDES = "north", "east", "south", "west"


def _draw(seed: int, roll: Dice) -> ScenarioData:
    draw, description = _KINDS[seed % len(_KINDS)]
    count = roll(30, 150) * 10
    # About 0.7 to 1.1 people a square metre.
    area = count * 625 // roll(70, 110)
    height = max(round((area * roll(55, 80) / 100) ** 0.5), 34)
    grid = np.pad(np.full((height, max(area // height, 44)), _FLOOR), 1, constant_values=_WALL)
    draw(grid, roll)
    areas = _add_exits(grid, roll, count)
    exits = "".join(sorted(set(grid[np.char.isupper(grid)].tolist())))
    for letter in _FIRES:
        _patch(grid, roll, letter, 3, 3)
    room = _patch(grid, roll, _CROWDED, grid.shape[0] // 2, grid.shape[1] // 2)
    crowded = min(count * roll(10, 35) // 100, room // 4)
    compliance = roll(7, 10) / 10
    return {
        "version": 2,
        "description": description,
        "map": ["".join(row) for row in grid.tolist()],
        "groups": [
            {"count": count - crowded, "compliance": compliance},
            {"count": crowded, "start": _CROWDED, "compliance": compliance},
        ],
        "rule": {"name": "calibrated", "k_q": 0},
        "areas": areas,
        "events": [
            {"smoke": _FIRES, "pick": 1, "spread": roll(10, 25) / 100, "extinction": roll(3, 6)},
            {"close": exits, "pick": 1, "at": [10, 40]},
        ],
    }


def _hall(grid: Array, roll: Dice) -> None:
    spacing = roll(10, 16)
    for y in range(spacing - 1, grid.shape[0] - 8, spacing):
        for x in range(spacing - 1, grid.shape[1] - 8, spacing):
            grid[y : y + 2, x : x + 2] = _WALL


def _market(grid: Array, roll: Dice) -> None:
    """Stalls with aisles between them, and a way round along the walls."""
    depth, length, aisle = roll(3, 5), roll(6, 12), roll(6, 9)
    for y in range(8, grid.shape[0] - 7 - depth, depth + aisle):
        for x in range(8, grid.shape[1] - 7 - length, length + aisle):
            if roll(0, 4):
                grid[y : y + depth, x : x + length] = _WALL


def _halls_in_a_row(grid: Array, roll: Dice) -> None:
    """Two or three, with two doors in each wall between them."""
    count, height = 2 + (grid.shape[1] > 70) * roll(0, 1), grid.shape[0] - 2
    for k in range(1, count):
        x = k * grid.shape[1] // count + roll(-4, 4)
        grid[:, x] = _WALL
        for half in range(2):
            width = roll(4, 8)
            first = 1 + half * height // 2 + roll(2, height // 2 - width - 2)
            grid[first : first + width, x] = _FLOOR


def _add_exits(grid: Array, roll: Dice, count: int) -> dict[str, dict[str, str]]:
    """The first is narrow and the second wide. Some buildings have a stair before the wide one."""
    number = roll(3, 6)
    wide = min(max(count // (40 * number), 5), 9)
    widths = [2, wide, *(roll(2, wide) for _ in range(number - 2))]
    # A side has two halves, and each takes one exit at most.
    places, areas = [(side, half) for side in range(4) for half in range(2)], {}
    for letter, width in zip("ABCDEF", widths, strict=False):
        side, half = places.pop(roll(0, len(places) - 1))
        turned = np.rot90(grid, side)  # a view, with that side on top
        span = turned.shape[1] // 2
        along = range(half * span + 3, (half + 1) * span - width - 2)
        firsts = [x for x in along if (turned[1:5, x - 1 : x + width + 1] == _FLOOR).all()]
        x = firsts[roll(0, len(firsts) - 1)]
        turned[0, x : x + width] = letter
        if letter == "B" and not roll(0, 2):
            turned[1:4, x : x + width] = _STAIR
            turned[1:4, [x - 1, x + width]] = _WALL
            areas[_STAIR] = {"stairs": _SIDES[side]}
    return areas


def _patch(grid: Array, roll: Dice, letter: str, height: int, width: int) -> int:
    """Letter the plain floor of a rectangle. Returns its cells, of which there is at least one."""
    while True:
        y, x = roll(1, grid.shape[0] - height - 1), roll(1, grid.shape[1] - width - 1)
        part = grid[y : y + height, x : x + width]
        if cells := int((part == _FLOOR).sum()):
            part[part == _FLOOR] = letter
            return cells


_KINDS: tuple[tuple[Callable[[Array, Dice], None], str], ...] = (
    (_hall, "A hall with pillars."),
    (_market, "A market hall with rows of stalls."),
    (_halls_in_a_row, "Halls in a row, joined by doors."),
)

BUILDING = Family("building", _draw, most_exits=6, largest=(106, 159), pool=24)
