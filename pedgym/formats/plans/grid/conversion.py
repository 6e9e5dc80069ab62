"""From a drawing to tiles, with a report on all that the grid changes."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import Drawing, PlanError, Region, place
from pedgym.formats.plans.grid import links
from pedgym.formats.plans.grid.gridding import Gridded, lay_grid
from pedgym.formats.plans.grid.passages import components, lengths
from pedgym.formats.plans.grid.sheet import FLOOR, WALL, Sheet, at, cells_of

_LEAST_ROOM = 6  # cells. Less behind a gap in an outer wall is a niche or lettering.
_LEAST_SHARE = (
    0.25  # of the largest room, for a gap to be an exit unasked. Spares a caption's strip.
)
_SAME_CLOSURE = 3.0  # cells between two closed sections of one passage


def convert(
    drawing: Drawing, cell_size: float, exits: Sequence[Region], starts: Sequence[Region]
) -> Sheet:
    """`exits` come on top of the drawing's own, and `starts` in place of them."""
    gridded = lay_grid(replace(drawing, exits=(*drawing.exits, *exits)), cell_size)
    sheet = Sheet(np.where(gridded.floor, np.uint8(FLOOR), np.uint8(WALL)), gridded.grid)
    sheet.reports += drawing.reports
    gaps = _wall_outside(sheet, gridded) if drawing.has_outside else []
    sheet.mark(drawing.exits, as_exits=True, strict=False)
    sheet.mark(exits, as_exits=True, strict=True)
    _mark_gaps(sheet, gaps)
    sealed = sheet.fill_sealed(starts or drawing.starts)
    sheet.mark(starts or drawing.starts, as_exits=False, strict=bool(starts))
    _report_passages(sheet, gridded, sealed)
    sheet.crop()
    return sheet


def _wall_outside(sheet: Sheet, gridded: Gridded) -> list[tuple[Array, bool]]:
    """Wall the outside but for the cells just beyond each gap in the outer walls.

    Returns each gap's cells, and whether it leads into a main part of the plan.
    """
    piece = links.linked_pieces(gridded.floor, gridded.gaps)
    outside = piece == piece[0, 0]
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


def _mark_gaps(sheet: Sheet, gaps: list[tuple[Array, bool]]) -> None:
    """On a plan with no other exit, the gaps in its outer walls are the exits."""
    exits = sheet.exits
    near_exit = ndimage.binary_dilation(exits, iterations=2) if gaps else exits
    for cells, is_main in gaps:
        gap = f"The gap in the outer wall at {sheet.place_of(cells)}"
        if is_main and not exits.any():
            letter = sheet.next_letter(ascii_uppercase)
            sheet.tiles[at(cells)] = ord(letter)
            sheet.report("gap", f"{gap} is exit {letter}.", cells)
        elif not near_exit[at(cells)].any():
            sheet.tiles[at(cells)] = WALL
            if is_main:
                sheet.report("gap", f"{gap} is shut, since no exit lies there.", cells)


def _report_passages(sheet: Sheet, gridded: Gridded, sealed: Array) -> None:
    passages, doors = gridded.passages, gridded.doors
    spots = np.rint(passages.spots + gridded.shift).astype(np.int64)
    on_map = ((spots >= 0) & (spots < sealed.shape[::-1])).all(axis=1)
    spots, spaces = spots[on_map], passages.spot_space[on_map]
    sections = passages.sections + gridded.shift
    middles = np.rint(sections.mean(axis=1)).astype(np.int64)
    # What the grid does inside a sealed part of the plan is of no interest.
    is_used = sheet.tiles != WALL
    in_passage = is_used[at(middles)] & (doors.cells > 0)
    used = np.concatenate([spaces[is_used[at(spots)]], passages.space[in_passage]])
    matters = np.isin(passages.space, used)
    metres = lengths(sections) * sheet.grid.cell_size
    places = sheet.grid.to_metres(sections.mean(axis=1))

    closed = np.flatnonzero(matters & (doors.cells == 0))
    apart = np.column_stack([middles[closed], 2 * _SAME_CLOSURE * passages.passage[closed]])
    closure = components(
        KDTree(apart).query_pairs(_SAME_CLOSURE, output_type="ndarray"), len(apart)
    )
    for (members,) in ndimage.value_indices(closure).values() if len(closed) else ():
        k = closed[members[metres[closed[members]].argmin()]]
        message = f"The grid closes the passage at {place(places[k])}, {metres[k]:.2f} m wide."
        sheet.report("closed", message, np.unique(middles[closed[members]], axis=0))

    is_off = (doors.cells < doors.least) | (doors.cells > doors.most)
    off = np.flatnonzero(matters & (doors.cells > 0) & is_off)
    off = off[np.argsort(doors.cells[off] / metres[off], kind="stable")]  # the worst first
    worst_of_passage = np.unique(passages.passage[off], return_index=True)[1]
    for k in off[np.union1d(worst_of_passage, np.flatnonzero(passages.is_door[off]))]:
        sheet.report(
            "narrowed" if doors.cells[k] < doors.least[k] else "widened",
            f"The passage at {place(places[k])} is {metres[k]:.2f} m wide in the plan, and "
            f"{doors.cells[k] * sheet.grid.cell_size:.2f} m on the grid.",
            middles[k : k + 1],
        )

    cut_off = np.isin(sealed, sealed[at(spots[np.isin(spaces, used)])]) & (sealed > 0)
    if cut_off.any():
        cells = cells_of(cut_off)
        for (members,) in ndimage.value_indices(sealed[cut_off]).values():
            room = cells[members]
            message = f"The grid cuts off {sheet.area(room)} at {sheet.place_of(room)}, now wall."
            sheet.report("cut-off", message, room)
    sheet.report_sealed(sealed * ~cut_off)
