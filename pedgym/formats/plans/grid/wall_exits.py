"""An exit that is marked on a wall with no opening becomes a doorway in that wall.

Left on the floor, it would be entered from its ends too, and pass far more people than a door of
its width. Lengths are in cells.
"""

import re

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from pedgym.engine.state import Array
from pedgym.formats.plans.drawing import Region
from pedgym.formats.plans.grid.doors import lanes_in
from pedgym.formats.plans.grid.marking import as_strip
from pedgym.formats.plans.grid.tile_map import FLOOR, SIDES, WALL, TileMap, at
from pedgym.formats.plans.reports import NO_CELLS

_DEEPEST_METRES = 1.6  # of a door's symbol, into the room
_CROSSING = 0.45  # by which a box reaches into a wall, if it is meant to
_STAGGER = 2.3  # how far a slanted wall's face may be from the exit's cells


def move_into_wall(tile_map: TileMap, region: Region, cells: Array, before: Array) -> None:
    """`cells` are the floor that the exit has got, and `before` the tiles without any exit."""
    tiles, grid = tile_map.tiles, tile_map.grid
    options = []
    for step in SIDES:
        if (doorway := _doorway(tile_map, region, cells, step)) is not None:
            distance = region.distance_to(grid.to_metres(doorway)).mean() / grid.cell_size
            options.append(((len(doorway), -round(distance, 2)), step, doorway))
    is_row = len(cells) == 1 or bool(as_strip(grid.to_cells(region.outline)))
    if not (options or is_row):
        return
    options.sort(key=lambda option: option[0], reverse=True)
    across = SIDES[np.ptp(cells, axis=0).argmax()]
    _, step, doorway = options[0] if options else (None, across, NO_CELLS)
    ends = np.concatenate([cells + step[::-1], cells - step[::-1]])
    letter = tiles[at(cells)][0]
    if np.isin(tiles[at(ends)], (WALL, letter)).all():
        return  # it lies between jambs already
    if is_row and len(recess := _recess_beside(tile_map, cells, across)):
        tiles[at(cells)], tiles[at(recess)] = before[at(cells)], WALL
        tiles[at(recess[: len(cells)])] = letter
        return
    name = f"{tile_map.name_of(chr(letter))} at {tile_map.place_of(cells)}"
    behind = (doorway + step)[tiles[at(doorway + step)] != WALL]
    is_tie = len(options) > 1 and options[0][0] == options[1][0]
    is_in_corner = is_tie and (len(cells) == 1 or not is_row)
    is_area = not is_row and _is_box_within(tile_map, region, cells, step)
    if not options or is_in_corner or is_area or _is_needed(tile_map, behind):
        if len(cells) > 1:
            message = f"{name} lies on the floor, and is entered from more sides than a door is."
            message += " For a door, draw a doorway, or a line on a wall."
            tile_map.report("exit", message, cells)
        return
    tiles[at(cells)], tiles[at(doorway)], tiles[at(behind)] = before[at(cells)], letter, WALL
    if len(behind):
        message = f"{name} lies in an inner wall, and opens only to that side."
        tile_map.report("exit", f"{message} To reach it from both, draw a doorway there.", doorway)


def _doorway(tile_map: TileMap, region: Region, cells: Array, step: Array) -> Array | None:
    """The wall cells that lie a step beyond the exit, one for each lane. None if some lack."""
    outline, along = tile_map.grid.to_cells(region.outline), int(step[0] != 0)
    extent = np.ptp(outline, axis=0)
    if len(cells) == 1 or as_strip(outline):
        count, middle = len(cells), cells[:, along].mean()
        if count > 1 and extent[along] < extent.max() - 0.01:
            return None
    else:
        count, middle = lanes_in(extent[along]), outline[:, along].min() + extent[along] / 2
        depth = np.ptp(cells @ step) + 1
        if depth > min(count + 1, _DEEPEST_METRES / tile_map.grid.cell_size + 1e-6):
            return None
    near = tile_map.floor_between(cells.min(axis=0) - _STAGGER, cells.max(axis=0) + _STAGGER)
    near = near[tile_map.tiles[at(near + step)] == WALL]
    distance = KDTree(cells).query(near)[0]
    order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= _STAGGER)]
    lanes, first = np.unique(near[order, along], return_index=True)
    faces = order[first[np.isin(lanes, np.rint(middle - (count - 1) / 2) + np.arange(count))]]
    is_backed = len(faces) == count and 3 * np.count_nonzero(distance[faces] == 0) >= count
    return near[faces] + step if is_backed else None


def _recess_beside(tile_map: TileMap, cells: Array, across: Array) -> Array:
    """The first row of a recess, if the exit lies before its mouth and is about as wide."""
    count, along = len(cells), across[::-1]
    line = cells.min(axis=0) + np.arange(-2, count + 2)[:, None] * along

    def between_walls(row: Array) -> Array:
        found = re.fullmatch(rb"#+([^#]+)#+", tile_map.tiles[at(row)].tobytes())
        return row[slice(*found.span(1))] if found else NO_CELLS

    if count > 1 and not np.ptp(cells @ across) and not len(between_walls(line)):
        for recess in map(between_walls, (line + across, line - across)):
            if count / 2 < len(recess) <= count + 1 and not tile_map.exits[at(recess)].any():
                return recess
    return NO_CELLS


def _is_box_within(tile_map: TileMap, region: Region, cells: Array, step: Array) -> bool:
    """Whether it is a filled box within the room, and not a line, a swing or a box across."""
    outline = tile_map.grid.to_cells(region.outline)
    sides = (region.outline + np.roll(region.outline, 1, axis=0)) / 2
    is_box = len(sides) == 4 and region.distance_to(sides).max() < 0.01
    is_within = (outline @ step).max() < (cells @ step).max() + 0.5 + _CROSSING
    return bool(is_box and is_within and np.ptp(cells @ step))


def _is_needed(tile_map: TileMap, cells: Array) -> bool:
    """Whether making these cells wall would take more than plain floor, or part the floor."""
    if not len(cells):
        return False
    floor = tile_map.tiles != WALL
    pieces = ndimage.label(floor)[1]
    floor[at(cells)] = False
    return bool((tile_map.tiles[at(cells)] != FLOOR).any() or ndimage.label(floor)[1] != pieces)
