"""The reports on what the grid does to a plan's passages, and on the floor that it loses."""

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from pedgym.engine.state import Array, Floats
from pedgym.formats.plans.drawing import lengths
from pedgym.formats.plans.grid.gridding import GriddedPlan
from pedgym.formats.plans.grid.passages import components
from pedgym.formats.plans.grid.tile_map import WALL, TileMap, at, cells_of
from pedgym.formats.plans.reports import NO_CELLS, place

_SAME_CLOSURE = 3.0  # cells between two closed sections of one passage


def report_differences(tile_map: TileMap, gridded: GriddedPlan, sealed: Array) -> None:
    """`sealed` numbers the pieces of floor that became wall for want of a way out."""
    passages = gridded.passages
    # A spot is a triangle whose circle holds a cell's centre, which is then in the same space.
    centres = passages.centres + gridded.shift
    is_spot = np.hypot(*(np.rint(centres) - centres).T) < passages.radii - 0.03
    is_spot &= ((centres > 0) & (centres + 1 < sealed.shape[::-1])).all(axis=1)
    spots = np.intersect1d(np.flatnonzero(is_spot), passages.pairs)
    cells = np.rint(centres[spots]).astype(np.int64)
    # What the grid does inside a sealed part of the plan is of no interest.
    is_used = tile_map.tiles != WALL
    middles = np.rint(passages.sections.mean(axis=1) + gridded.shift).astype(np.int64)
    in_passage = is_used[at(middles)] & (gridded.doors.cells > 0)
    reached = spots[is_used[at(cells)]]
    used = np.concatenate([passages.space_of[reached], passages.space[in_passage]])
    matters = np.isin(passages.space, used)
    piece = np.zeros(len(centres), np.int64)
    piece[spots] = sealed[at(cells)] * np.isin(passages.space_of[spots], used)

    _report_closed(tile_map, gridded, middles, np.flatnonzero(matters & (gridded.doors.cells == 0)))
    if piece.any() and len(reached):
        _report_breaks(tile_map, gridded, piece, reached)
    _report_widths(tile_map, gridded, middles, matters)
    cut_off = np.isin(sealed, piece[piece > 0])
    if cut_off.any():
        cells = cells_of(cut_off)
        for (members,) in ndimage.value_indices(sealed[cut_off]).values():
            room = cells[members]
            size = tile_map.area(room)
            message = f"The grid cuts off {size:,.1f} m² at {tile_map.place_of(room)}, now wall."
            tile_map.report("cut-off", message, room, size)
    tile_map.report_sealed(sealed * ~cut_off)


def report_slanted_exits(tile_map: TileMap) -> None:
    """A row of exit cells with steps in it can be entered from two sides, unlike its door."""
    pieces = ndimage.label(tile_map.exits, np.ones((3, 3)))[0]
    for rows, columns in ndimage.value_indices(pieces, ignore_value=0).values():
        cells = np.column_stack([columns, rows])
        sides = np.ptp(cells, axis=0) + 1
        if sides.min() > 1 and len(cells) < sides.sum():
            name = tile_map.name_of(chr(tile_map.tiles[rows[0], columns[0]]))
            message = (
                f"{name} at {tile_map.place_of(cells)} is slanted on the grid, so the time through "
                "it can be off by 30 %."
            )
            tile_map.report("exit", message, cells)


def _closed(tile_map: TileMap, section: Floats, cells: Array) -> None:
    where = place(tile_map.grid.to_metres(section.mean(axis=0)))
    width = float(lengths(section)) * tile_map.grid.cell_size
    message = f"The grid closes the passage at {where}, {width:.2f} m wide."
    tile_map.report("closed", message, cells, width)


def _report_closed(tile_map: TileMap, gridded: GriddedPlan, middles: Array, closed: Array) -> None:
    passages = gridded.passages
    widths = lengths(passages.sections)
    apart = np.column_stack([middles[closed], 2 * _SAME_CLOSURE * passages.passage[closed]])
    pairs = KDTree(apart).query_pairs(_SAME_CLOSURE, output_type="ndarray")
    closure = components(pairs, len(apart))
    for (members,) in ndimage.value_indices(closure).values() if len(closed) else ():
        k = closed[members[widths[closed[members]].argmin()]]
        cells = np.unique(middles[closed[members]], axis=0)
        _closed(tile_map, passages.sections[k] + gridded.shift, cells)


def _report_breaks(tile_map: TileMap, gridded: GriddedPlan, piece: Array, reached: Array) -> None:
    """Dead ends are not watched for their width. Find where the way to a lost piece breaks."""
    passages = gridded.passages
    ends = np.concatenate([passages.pairs, passages.pairs[:, ::-1]]).T
    shape = (len(piece),) * 2
    numbers = coo_array((np.tile(np.arange(len(passages.pairs)), 2) + 1, ends), shape).tocsr()
    steps, before, _ = dijkstra(
        numbers, indices=reached, unweighted=True, min_only=True, return_predecessors=True
    )
    known = [report.cells for report in tile_map.reports if report.kind == "closed"]
    near_known = KDTree(np.concatenate([NO_CELLS, *known]))
    for number, (triangles,) in ndimage.value_indices(piece, ignore_value=0).items():
        way = [triangles[steps[triangles].argmin()]]
        while before[way[-1]] >= 0 and piece[way[-1]] in (0, number):
            way.append(before[way[-1]])
        if len(way) > 1:
            sections = passages.links[numbers[way[:-1], way[1:]] - 1] + gridded.shift
            if near_known.query(sections.mean(axis=1))[0].min() > _SAME_CLOSURE / 2:
                section = sections[lengths(sections).argmin()]
                _closed(tile_map, section, np.rint(section.mean(axis=0))[None].astype(np.int64))


def _report_widths(tile_map: TileMap, gridded: GriddedPlan, middles: Array, matters: Array) -> None:
    passages, doors = gridded.passages, gridded.doors
    metres = lengths(passages.sections) * tile_map.grid.cell_size
    places = tile_map.grid.to_metres(passages.sections.mean(axis=1) + gridded.shift)
    is_off = (doors.cells < doors.least) | (doors.cells > doors.most)
    off = np.flatnonzero(matters & (doors.cells > 0) & is_off)
    off = off[np.argsort(doors.cells[off] / metres[off], kind="stable")]  # the worst first
    worst_of_passage = np.unique(passages.passage[off], return_index=True)[1]
    for k in off[np.union1d(worst_of_passage, np.flatnonzero(passages.is_door[off]))]:
        tile_map.report(
            "narrowed" if doors.cells[k] < doors.least[k] else "widened",
            f"The passage at {place(places[k])} is {metres[k]:.2f} m wide in the plan, and "
            f"{doors.cells[k] * tile_map.grid.cell_size:.2f} m on the grid.",
            middles[k : k + 1],
        )
