"""From a drawing to tiles, with a report on all that the grid changes."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import Drawing, PlanError, Region
from pedgym.formats.plans.grid import links
from pedgym.formats.plans.grid.differences import report_differences, report_slanted_exits
from pedgym.formats.plans.grid.doorways import Doorways
from pedgym.formats.plans.grid.gridding import GriddedPlan
from pedgym.formats.plans.grid.marking import cells_in, mark_exits, mark_starts
from pedgym.formats.plans.grid.tile_map import FLOOR, WALL, TileMap, at, cells_of
from pedgym.formats.plans.grid.wall_exits import move_into_wall
from pedgym.formats.plans.reports import Report, listed

_LEAST_ROOM = 6  # cells. Less behind a gap in an outer wall is a niche or lettering.
# Of the largest room, for a gap to be an exit unasked. It spares a caption's strip.
_LEAST_SHARE = 0.25
_DEEPEST_DOORWAY = 3  # cells
_BORDER = 2  # cells


def mark_drawing(
    tile_map: TileMap,
    drawing: Drawing,
    gridded: GriddedPlan,
    exits: Sequence[Region],
    starts: Sequence[Region],
    stairways: Sequence[Region],
) -> None:
    """Finish a map of bare floor. `exits` add to the drawing's own, and `starts` replace them."""
    if rotation := tile_map.grid.rotation:
        message = (
            f"The grid is turned by {rotation:.1f}° to follow the walls. Places in metres stay "
            "the plan's own. Use --no-turn to keep the plan's axes."
        )
        tile_map.reports.append(Report("turned", message))
    outside = np.zeros_like(gridded.floor)
    gaps = _wall_outside(tile_map, gridded, outside) if drawing.has_outside else []
    doorways, bare = Doorways(gridded, outside), tile_map.tiles.copy()
    on_floor = mark_exits(tile_map, stairways, doorways, strict=False)
    on_floor += mark_exits(tile_map, drawing.exits, doorways, strict=False)
    on_floor += mark_exits(tile_map, exits, doorways, strict=True)
    _mark_gaps(tile_map, gaps, doorways)
    sealed = tile_map.fill_sealed(cells_in(tile_map, starts or drawing.starts))
    report_differences(tile_map, gridded, sealed)
    for region, cells in on_floor:
        move_into_wall(tile_map, region, cells, bare)
    report_slanted_exits(tile_map)
    mark_starts(tile_map, starts or drawing.starts, strict=bool(starts))
    shown = [cells_of(tile_map.tiles != WALL), *(report.cells for report in tile_map.reports)]
    tile_map.crop(np.concatenate(shown), border=1)


def mark_tiles(
    tile_map: TileMap,
    exits: Sequence[Region],
    starts: Sequence[Region],
    stairways: Sequence[Region],
) -> None:
    """As `mark_drawing`, for a plan whose tiles are cells already."""
    corners = np.array([(0, 0), np.subtract(tile_map.tiles.shape[::-1], 1)]) + _BORDER
    # Beyond its edge is wall, in which an exit may come to lie.
    tile_map.tiles = np.pad(tile_map.tiles, _BORDER, constant_values=WALL)
    tile_map.grid = replace(tile_map.grid, origin=tile_map.grid.to_metres(-0.5 - corners[0]))
    if starts:
        tile_map.tiles[tile_map.starts] = FLOOR
    bare = tile_map.tiles.copy()
    on_floor = mark_exits(tile_map, stairways, None, strict=False)
    on_floor += mark_exits(tile_map, exits, None, strict=True)
    tile_map.report_sealed(tile_map.fill_sealed(cells_in(tile_map, starts)))
    for region, cells in on_floor:
        move_into_wall(tile_map, region, cells, bare)
    mark_starts(tile_map, starts, strict=True)
    tile_map.crop(np.concatenate([corners, cells_of(tile_map.exits)]), border=0)


def _wall_outside(
    tile_map: TileMap, gridded: GriddedPlan, outside: Array
) -> list[tuple[Array, bool]]:
    """Fill in `outside`, and wall it but for the cells just beyond each gap in the outer walls.

    Returns each gap's cells, and whether it leads into a main part of the plan.
    """
    piece = links.linked_pieces(gridded.floor, gridded.gaps)
    outside |= piece == piece[0, 0]
    piece[outside] = 0
    sizes = np.bincount(piece.ravel())
    sizes[0] = 0
    behind = ndimage.grey_dilation(sizes[piece], footprint=ndimage.generate_binary_structure(2, 1))
    thresholds = ndimage.label(outside & (behind > 0), np.ones((3, 3)))[0]
    tile_map.tiles[outside] = WALL
    found = []
    for rows, columns in ndimage.value_indices(thresholds, ignore_value=0).values():
        room = behind[rows, columns].max()
        if room >= max(_LEAST_ROOM, len(rows) ** 2 / 2):
            tile_map.tiles[rows, columns] = FLOOR
            found.append((np.column_stack([columns, rows]), room >= _LEAST_SHARE * sizes.max()))
    if not sizes.any():
        raise PlanError(
            "its walls enclose no floor. Check the scale, or use --keep-outside if people "
            "walk round them."
        )
    return found


def _mark_gaps(tile_map: TileMap, gaps: list[tuple[Array, bool]], doorways: Doorways) -> None:
    """On a plan with no other exit, the gaps in its outer walls are the exits."""
    exits = tile_map.exits
    near_exit = ndimage.binary_dilation(exits, iterations=2) if gaps else exits
    beyond, guesses = np.zeros_like(exits), []
    for cells, is_main in gaps:
        beyond[at(cells)] = True
        if is_main and not (exits.any() or tile_map.stairways):
            letter, row = tile_map.next_letter(ascii_uppercase), doorways.cells_in_gap(cells)
            tile_map.tiles[at(row)] = ord(letter)
            guesses.append((letter, row))
        elif not (near_exit[at(cells)].any() or doorways.has_exit(cells)):
            tile_map.tiles[at(cells)] = WALL
            if is_main:
                gap = f"The gap in the outer wall at {tile_map.place_of(cells)}"
                tile_map.report("gap", f"{gap} is shut, since no exit lies there.", cells)
    if guesses:
        _report_guesses(tile_map, guesses)
    if gaps:  # what lies behind an exit is outside too
        piece = ndimage.label(tile_map.tiles == FLOOR)[0]
        in_doorway = ndimage.binary_dilation(beyond, iterations=_DEEPEST_DOORWAY)
        tile_map.tiles[
            np.isin(piece, np.setdiff1d(piece[beyond], [0, *np.unique(piece[~in_doorway])]))
        ] = WALL


def _report_guesses(tile_map: TileMap, guesses: list[tuple[str, Array]]) -> None:
    items = listed([f"{letter} at {tile_map.place_of(row)}" for letter, row in guesses], 26)
    x, y = tile_map.grid.to_metres(guesses[0][1].mean(axis=0))
    what = "the gap in the outer wall is one"
    if len(guesses) > 1:
        what = f"all {len(guesses):,} gaps in the outer wall are exits"
    message = (
        f"No exit is marked, so the import guessed that {what}: {items}. A window can look just "
        f"the same. To choose, give each true exit, as in --exit {x:.2f},{y:.2f}, and the other "
        "gaps are shut."
    )
    tile_map.report("gap", message, np.concatenate([row for _, row in guesses]))
    tile_map.guessed_exits = tile_map.letters(ascii_uppercase)
