"""The maps of a building's floors, which lie on one grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pedgym.formats.plans.drawing import PlanError, Region
from pedgym.formats.plans.grid.tile_map import WALL, TileMap
from pedgym.formats.plans.reports import place

_LETTERS = "STUVWXYZRQPONMLK"
_FARTHEST = 2000  # cells between two floors' corners


def lettered(stairways: Sequence[Region], taken: str) -> list[Region]:
    """Until the maps are finished, a stairway's doorway is an exit with its letter as a capital."""
    free = [letter for letter in _LETTERS if letter not in taken.upper()]
    if len(stairways) > len(free):
        raise PlanError(f"there are letters for {len(free)} stairways, not {len(stairways)}.")
    pairs = zip(stairways, free, strict=False)
    return [replace(region, letter=letter, is_stairway=True) for region, letter in pairs]


def check_stairways(maps: Sequence[TileMap], stairways: Sequence[Region]) -> None:
    for region in stairways:
        if sum(bool(one.letters(region.letter or "")) for one in maps) < 2:
            raise PlanError(
                f"the stairway at {place(region.middle)} has a doorway on fewer than two floors. "
                "All plans must have the same coordinates, and each stairway its own doorway."
            )


def align(maps: Sequence[TileMap]) -> None:
    """Add wall round each, so that a cell is the same place on all floors."""
    grid = maps[0].grid
    corners = np.rint([grid.to_cells(one.grid.origin) + 0.5 for one in maps]).astype(int)
    if np.ptp(corners, axis=0).max() > _FARTHEST:
        raise PlanError("the plans lie far apart. Give them the same coordinates.")
    ends = corners + [one.tiles.shape[::-1] for one in maps]
    low, high = corners.min(axis=0), ends.max(axis=0)
    for one, before, after in zip(maps, corners - low, high - ends, strict=True):
        one.tiles = np.pad(one.tiles, np.transpose([before, after])[::-1], constant_values=WALL)
        one.grid = replace(grid, origin=grid.to_metres(low - 0.5))
        one.reports = [replace(report, cells=report.cells + before) for report in one.reports]
