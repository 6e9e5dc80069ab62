"""From a drawing to tiles, with a report on all that the grid changes."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import Drawing, Grid, PlanError, Region, Report, explained
from pedgym.formats.plans.grid import links
from pedgym.formats.plans.grid.differences import report_differences
from pedgym.formats.plans.grid.doorways import Doorways
from pedgym.formats.plans.grid.gridding import Gridded, lay_grid
from pedgym.formats.plans.grid.marking import cells_in, mark_exits, mark_starts
from pedgym.formats.plans.grid.sheet import FLOOR, WALL, Sheet, at

_LEAST_ROOM = 6  # cells. Less behind a gap in an outer wall is a niche or lettering.
# Of the largest room, for a gap to be an exit unasked. It spares a caption's strip.
_LEAST_SHARE = 0.25
_DEEPEST_DOORWAY = 3  # cells


def convert(
    drawing: Drawing,
    cell_size: float,
    rotation: float,
    exits: Sequence[Region],
    starts: Sequence[Region],
) -> Sheet:
    """`exits` come on top of the drawing's own, and `starts` in place of them."""
    with explained(drawing.account):
        gridded = lay_grid(replace(drawing, exits=(*drawing.exits, *exits)), cell_size, rotation)
    sheet = Sheet(np.where(gridded.floor, np.uint8(FLOOR), np.uint8(WALL)), gridded.grid)
    sheet.reports += drawing.reports
    if rotation:
        message = (
            f"The grid is turned by {rotation:.1f}° to follow the walls. Places in metres stay "
            "the plan's own. Use --no-turn to keep the plan's axes."
        )
        sheet.reports.append(Report("turned", message))
    with explained(sheet.account):
        outside = np.zeros_like(gridded.floor)
        gaps = _wall_outside(sheet, gridded, outside) if drawing.has_outside else []
        doorways = Doorways(gridded, outside)
        mark_exits(sheet, drawing.exits, doorways, strict=False)
        mark_exits(sheet, exits, doorways, strict=True)
        _mark_gaps(sheet, gaps, doorways)
        sealed = sheet.fill_sealed(cells_in(sheet, starts or drawing.starts))
        report_differences(sheet, gridded, sealed)
        mark_starts(sheet, starts or drawing.starts, strict=bool(starts))
    sheet.crop()
    return sheet


def from_tiles(
    tiles: Array,
    reports: Sequence[Report],
    cell_size: float,
    exits: Sequence[Region],
    starts: Sequence[Region],
) -> Sheet:
    """As `convert`, for tiles that are cells already."""
    sheet = Sheet(tiles, Grid(np.zeros(2), cell_size))
    sheet.reports += reports
    if starts:
        tiles[sheet.starts] = FLOOR
    with explained(sheet.account):
        mark_exits(sheet, exits, None, strict=True)
        sheet.report_sealed(sheet.fill_sealed(cells_in(sheet, starts)))
        mark_starts(sheet, starts, strict=True)
    return sheet


def _wall_outside(sheet: Sheet, gridded: Gridded, outside: Array) -> list[tuple[Array, bool]]:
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
    sheet.tiles[outside] = WALL
    found = []
    for rows, columns in ndimage.value_indices(thresholds, ignore_value=0).values():
        room = behind[rows, columns].max()
        if room >= max(_LEAST_ROOM, len(rows) ** 2 / 2):
            sheet.tiles[rows, columns] = FLOOR
            found.append((np.column_stack([columns, rows]), room >= _LEAST_SHARE * sizes.max()))
    if not sizes.any():
        raise PlanError(
            "its walls enclose no floor. Check the scale, or use --keep-outside if people "
            "walk round them."
        )
    return found


def _mark_gaps(sheet: Sheet, gaps: list[tuple[Array, bool]], doorways: Doorways) -> None:
    """On a plan with no other exit, the gaps in its outer walls are the exits."""
    exits = sheet.exits
    near_exit = ndimage.binary_dilation(exits, iterations=2) if gaps else exits
    beyond = np.zeros_like(exits)
    for cells, is_main in gaps:
        gap = f"The gap in the outer wall at {sheet.place_of(cells)}"
        beyond[at(cells)] = True
        if is_main and not exits.any():
            letter, row = sheet.next_letter(ascii_uppercase), doorways.cells_in_gap(cells)
            sheet.tiles[at(row)] = ord(letter)
            sheet.report("gap", f"{gap} is exit {letter}.", row)
        elif not (near_exit[at(cells)].any() or doorways.has_exit(cells)):
            sheet.tiles[at(cells)] = WALL
            if is_main:
                sheet.report("gap", f"{gap} is shut, since no exit lies there.", cells)
    if gaps:  # what lies behind an exit is outside too
        piece = ndimage.label(sheet.tiles == FLOOR)[0]
        in_doorway = ndimage.binary_dilation(beyond, iterations=_DEEPEST_DOORWAY)
        sheet.tiles[
            np.isin(piece, np.setdiff1d(piece[beyond], [0, *np.unique(piece[~in_doorway])]))
        ] = WALL
