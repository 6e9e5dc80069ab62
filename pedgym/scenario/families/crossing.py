"""Groups that must get past each other: in a door, in a corridor, and at a junction.

Nobody can trade places. Yet every map can be emptied: all ways are at least two cells wide, and
over half of the floor is free, so people can shuffle aside for one after another.
"""

from collections.abc import Callable

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.families.base import Dice, Family, ScenarioData

_WALL, _FLOOR = "#", "."
_MAX_STEPS = 1000

# A map, and for each patch where a group starts the exit that it is bound for.
Plan = tuple[Array, dict[str, str]]


def _draw(seed: int, roll: Dice) -> ScenarioData:
    draw, description = _KINDS[seed % len(_KINDS)]
    grid, bound_for = draw(roll)
    grid = np.rot90(grid[:: roll(0, 1) or -1], roll(0, 3))
    per_cent = roll(10, 45)
    groups = [
        {
            "count": max(int((grid == patch).sum()) * per_cent * roll(80, 100) // 10_000, 2),
            "start": patch,
            "exits": letter,
        }
        for patch, letter in bound_for.items()
    ]
    return {
        "version": 1,
        "description": description,
        "map": ["".join(row) for row in grid.tolist()],
        "groups": groups,
        "friction": 0.3,
        "max_steps": _MAX_STEPS,
    }


def _door(roll: Dice) -> Plan:
    west, east, height, width = roll(9, 15), roll(9, 15), roll(9, 15), roll(2, 4)
    grid = _walled(west + 1 + east, height)
    grid[1:-1, 1 : west + 1], grid[1:-1, west + 2 : -1] = "a", "b"
    first = roll(2, height - width)
    grid[first : first + width, west + 1] = _FLOOR
    grid[1:-1, 0], grid[1:-1, -1] = "A", "B"
    return grid, {"a": "B", "b": "A"}


def _corridor(roll: Dice) -> Plan:
    """Straight, with a narrow stretch in the middle, or round a corner."""
    west, east, width, shape = roll(14, 24), roll(14, 24), roll(3, 8), roll(0, 2)
    if shape == 2:
        return _arms(width, width, west=west, south=east), {"a": "D", "d": "A"}
    middle = roll(2, 6)
    grid = _walled(west + middle + east, width)
    grid[1:-1] = ["A", *"a" * west, *_FLOOR * middle, *"b" * east, "B"]
    if shape == 1 and width > 3:
        grid[1 : 1 + roll(1, width - 3), west + 1 : west + 1 + middle] = _WALL
    return grid, {"a": "B", "b": "A"}


def _junction(roll: Dice) -> Plan:
    """Three arms, each group bound for the next. Or four, and all go straight across."""
    across, down, count = roll(3, 6), roll(3, 6), min(roll(3, 5), 4)
    lengths = {side: roll(10, 20) for side in ("west", "east", "south", "north")[:count]}
    bound_for = dict(zip("abdc", "BDA" if count == 3 else "BACD", strict=False))
    return _arms(across, down, **lengths), bound_for


def _arms(across: int, down: int, west: int, south: int, east: int = 0, north: int = 0) -> Array:
    """Corridors of those lengths that meet. `across` is the width of those to the west and east."""
    grid = _walled(west + down + east, north + across + south)
    rows, columns = slice(north + 1, north + 1 + across), slice(west + 1, west + 1 + down)
    grid[rows, columns] = _FLOOR
    arms = grid[rows], grid[rows, ::-1], grid.T[columns], grid.T[columns, ::-1]
    for arm, length, patch in zip(arms, (west, east, north, south), "abcd", strict=True):
        if length:
            arm[:, 0], arm[:, 1 : length + 1] = patch.upper(), patch
    return grid


def _walled(width: int, height: int) -> Array:
    return np.full((height + 2, width + 2), _WALL)


_KINDS: tuple[tuple[Callable[[Dice], Plan], str], ...] = (
    (_door, "Two groups change rooms through one door."),
    (_corridor, "Two groups meet in a corridor."),
    (_junction, "Groups cross at a junction."),
)

CROSSING = Family("crossing", _draw, most_exits=4, largest=(56, 56))
