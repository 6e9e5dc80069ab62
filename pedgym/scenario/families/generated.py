"""Rooms with obstacles, offices and halls. Everyone can always get out."""

from collections.abc import Callable

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.families.base import Dice, Family, ScenarioData

_WALL, _FLOOR = "#", "."


def _draw(seed: int, roll: Dice) -> ScenarioData:
    draw, description = _KINDS[seed % len(_KINDS)]
    grid = np.rot90(draw(roll), roll(0, 3))
    count = int((grid == _FLOOR).sum()) * roll(15, 35) // 100
    return {
        "version": 1,
        "description": description,
        "map": ["".join(row) for row in grid.tolist()],
        "groups": [{"count": count}],
        "friction": 0.6,
    }


def _room(roll: Dice) -> Array:
    grid = _box(roll(10, 22), roll(10, 18))
    for _ in range(roll(2, 9)):
        width, height = roll(1, 4), roll(1, 3)
        x, y = roll(2, grid.shape[1] - width - 2), roll(2, grid.shape[0] - height - 2)
        # With floor all round it, an obstacle cannot cut anyone off.
        if (grid[y - 1 : y + height + 1, x - 1 : x + width + 1] == _FLOOR).all():
            grid[y : y + height, x : x + width] = _WALL
    _add_exits(grid, roll, count=1, widest=2)
    return grid


def _office(roll: Dice) -> Array:
    """Rooms on both sides of a corridor, which has an exit at one end or at both."""
    length, corridor, above, below = roll(16, 28), roll(2, 3), roll(4, 7), roll(4, 7)
    grid = _box(length, above + corridor + below + 2)
    for side, depth in ((grid, above), (grid[::-1], below)):
        side[depth + 1] = _WALL
        x = 1
        while x <= length:
            width = roll(4, 8)
            width = width if length - x - width >= 4 else length + 1 - x
            side[1 : depth + 1, x + width] = _WALL
            _open(side[depth + 1, x : x + width], roll, roll(1, 2), _FLOOR)
            x += width + 1
    for letter, end in [("A", 0), ("B", -1)][: roll(1, 2)]:
        _open(grid[above + 2 : above + 2 + corridor, end], roll, roll(1, 2), letter)
    return grid


def _hall(roll: Dice) -> Array:
    grid = _box(roll(20, 30), roll(14, 22))
    spacing, size = roll(5, 8), roll(0, 2)
    for y in _centred(grid.shape[0], spacing, size):
        for x in _centred(grid.shape[1], spacing, size):
            grid[y : y + size, x : x + size] = _WALL
    _add_exits(grid, roll, count=roll(2, 4), widest=3)
    return grid


def _centred(length: int, spacing: int, size: int) -> range:
    """Where pillars start, so that they keep clear of the walls and lie evenly between them."""
    return range(3 + (length - 6 - size) % spacing // 2, length - 2 - size, spacing)


def _box(width: int, height: int) -> Array:
    return np.pad(np.full((height, width), _FLOOR), 1, constant_values=_WALL)


def _add_exits(grid: Array, roll: Dice, count: int, widest: int) -> None:
    walls = [grid[0, 1:-1], grid[1:-1, -1], grid[-1, 1:-1], grid[1:-1, 0]]
    for letter in "ABCD"[:count]:
        _open(walls.pop(roll(0, len(walls) - 1)), roll, roll(1, widest), letter)


def _open(wall: Array, roll: Dice, width: int, tile: str) -> None:
    first = roll(0, len(wall) - width)
    wall[first : first + width] = tile


_KINDS: tuple[tuple[Callable[[Dice], Array], str], ...] = (
    (_room, "A room with obstacles and one door."),
    (_office, "Offices along a corridor."),
    (_hall, "A hall with several exits."),
)

GENERATED = Family("generated", _draw, most_exits=4, largest=(32, 32))
