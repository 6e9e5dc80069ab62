"""Edits that change the map's size: cropping, moving its outer walls, and other cells."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box
from pedgym.scenario.model import MAX_SIDE
from pedgym.scenario.places import metres_from_corner, turned

from .backdrop import Backdrop
from .document import FLOOR, WALL, Cell, Document
from .edits import is_exit, standing_cells
from .features import moved_signs, with_features
from .layers import is_floor

_ROOMY = 3  # cells to which a room is narrowed before any is narrowed further


def reframe(document: Document, box: Box, fill: str = ".") -> Document:
    """Crop or extend the map to a box. What stays keeps its place in the world."""
    check_size(box.width, box.height)
    tiles, kept = np.full((box.height, box.width), ord(fill), np.uint8), box.inside(document.tiles)
    if not kept.is_empty:
        tiles[kept.moved(-box.x, -box.y).slices] = document.tiles[kept.slices]
    columns, rows = np.arange(MAX_SIDE) - box.x, np.arange(MAX_SIDE) - box.y
    return _with_corner(document, _with_contents(document, tiles, columns, rows), box)


def stretch(document: Document, box: Box) -> Document:
    """Resize the map to a box, and take its outer walls along, with the exits in them.

    Walls that run into a side grow or shrink with it. Shrinking takes open floor first.
    """
    check_size(box.width, box.height)
    right, bottom = box.x + box.width - document.width, box.y + box.height - document.height
    sides = (1, False, right), (1, True, -box.x), (0, False, bottom), (0, True, -box.y)
    tiles, places = document.tiles, [np.arange(document.height), np.arange(document.width)]
    patches = (np.argwhere(layer != FLOOR)[:, ::-1] for layer in document.layers)
    taken = np.concatenate([standing_cells(document), *patches])
    taken = taken.clip(max=(document.width - 1, document.height - 1))
    for axis, is_start, amount in sorted(sides, key=lambda side: -side[2]):  # growing comes first
        if amount:
            order = slice(None, None, -1 if is_start else 1)
            is_taken = np.isin(np.arange(tiles.shape[axis]), places[axis][taken[:, 1 - axis]])
            lines = np.moveaxis(tiles, axis, 0)[order]
            lines, sources = _move_last_line(lines, amount, is_taken[order])
            goals = np.full(tiles.shape[axis] + 1, -1)  # the spare one is for what has gone
            goals[sources[sources >= 0]] = np.arange(len(lines))[order][sources >= 0]
            goals[:-1] = goals[:-1][order].copy()
            tiles, places[axis] = np.moveaxis(lines[order], 0, axis), goals[places[axis]]
    stretched = _with_contents(document, np.ascontiguousarray(tiles), places[1], places[0])
    return _with_corner(document, stretched, box)


def rescale(document: Document, old_size: float) -> Document:
    """Redraw a map whose cells were `old_size` metres, so that the building keeps its size."""
    factor, old = old_size / document.model.cell_size, document.tiles
    height, width = (max(round(side * factor), 1) for side in old.shape)
    check_size(width, height)
    # Where lines must go, those with exits and then those with the most wall stay.
    weights = (old == WALL) + is_exit(old) * 4
    rows, to_rows = _resample(weights.sum(axis=1), height)
    columns, to_columns = _resample(weights.sum(axis=0), width)
    tiles = old[np.ix_(rows, columns)]
    if factor < 1:  # whole lines keep straight walls, but not pillars, slanted walls or seats
        walls = old == WALL
        straight = ndimage.binary_opening(walls, [[1, 1, 1]])
        straight |= ndimage.binary_opening(walls, [[1], [1], [1]])
        for code in set(np.unique(old).tolist()) - set(np.unique(tiles).tolist()) - {FLOOR}:
            y, x = np.nonzero(old == code)
            tiles[to_rows[y], to_columns[x]] = code
        y, x = np.nonzero(walls & ~straight)
        y, x = to_rows[y], to_columns[x]
        tiles[y, x] = np.where(is_exit(tiles[y, x]), tiles[y, x], WALL)
    rescaled = _with_contents(document, tiles, to_columns, to_rows, is_loose=True)
    layers = [layer[np.ix_(rows, columns)] for layer in document.layers]
    for layer, old_layer in zip(layers, document.layers, strict=True):
        y, x = np.nonzero(~np.isin(old_layer, [FLOOR, *np.unique(layer)]))  # too small to be hit
        layer[to_rows[y], to_columns[x]] = old_layer[y, x]
    rescaled = _with_layers(rescaled, layers)
    shares = {
        f"groups.{index}.{key}": min(round(group[key] / factor**2, 9), 1)
        for index, group in enumerate(document.groups)
        for key in ("density", "inflow")
        if group.get(key)
    }
    return rescaled.with_settings(shares)


def lay_picture(document: Document, backdrop: Backdrop) -> Document:
    """Put a picture on the map, as large as fits.

    An import has the picture's lower left corner at the world's zero, so it goes there if it can.
    """
    size, (left, bottom) = document.model.cell_size, document.corner
    width, height = document.width * size, document.height * size
    if abs(left) <= width and abs(bottom) <= height:
        left = bottom = 0
    fitted = backdrop.scaled(min(width / backdrop.width, height / backdrop.height))
    return replace(document, backdrop=replace(fitted, left=left, bottom=bottom))


def imported_picture(document: Document, path: Path, width: float, height: float) -> Backdrop:
    """The picture of so many metres from which a map was made, lying exactly on it."""
    tilt = document.model.rotation
    corners = turned([(0, 0), (width, 0), (0, height), (width, height)], -tilt)
    (left, bottom), (across, up) = corners.min(axis=0).tolist(), np.ptp(corners, axis=0).tolist()
    return Backdrop(path.absolute(), left, bottom, across, up, tilt=tilt)


def place_of(document: Document, backdrop: Backdrop) -> tuple[float, float, float, float]:
    """The picture's left, top, width and height, in cells."""
    size, (x, y) = document.model.cell_size, document.corner
    top = document.height - (backdrop.bottom + backdrop.height - y) / size
    return (backdrop.left - x) / size, top, backdrop.width / size, backdrop.height / size


def cells_under(document: Document, backdrop: Backdrop) -> Box:
    left, top, width, height = np.round(place_of(document, backdrop), 6)
    first = math.floor(left), math.floor(top)
    return Box.spanning(first, (math.ceil(left + width) - 1, math.ceil(top + height) - 1))


def check_size(width: int, height: int, least: int = 1) -> None:
    if min(width, height) < least or max(width, height) > MAX_SIDE:
        raise PedgymError(
            f"That makes {width:,} × {height:,} cells. Keep each side from {least} to {MAX_SIDE:,}."
        )


def _move_last_line(lines: Array, amount: int, is_taken: Array) -> tuple[Array, Array]:
    """The lines with some more or fewer, and for each the one that it was; -1 for a new one."""
    is_solid = ~is_floor(lines)
    is_wall = np.asarray(is_solid.all(axis=1))
    rim = int(np.argmin(is_wall[::-1]))  # the lines of the outer wall
    if not rim and len(lines) > 1:
        rim = int(2 * is_solid[-1].sum() >= lines.shape[1] or is_exit(lines[-1]).any())
    inner, sources = len(lines) - rim, np.arange(len(lines))
    if amount > 0:
        line = np.where(is_solid[inner - 1], WALL, FLOOR).astype(np.uint8)
        grown = np.concatenate([lines[:inner], np.tile(line, (amount, 1)), lines[inner:]])
        return grown, np.insert(sources, inner, np.full(amount, -1))
    is_outer = (sources >= inner) | (sources < np.argmin(is_wall))
    is_filled = is_taken | (lines >= ord("a")).any(axis=1)
    has_exit = is_exit(lines).any(axis=1)
    bands, is_doorway = bands_of(is_solid)
    # Each band holds on to its fullest lines. The last of them takes a wall or a way along.
    order, rank = np.lexsort((sources, ~is_filled, ~has_exit, bands)), np.empty_like(sources)
    rank[order] = sources - np.searchsorted(bands, bands)
    need = np.select([rank == 0, is_doorway, rank < _ROOMY], [3, 2, 1], 0)
    kept = np.sort(np.lexsort((-sources, is_filled, need, has_exit, is_outer))[-amount:])
    return lines[kept], kept


def bands_of(is_solid: Array) -> tuple[Array, Array]:
    """For each row its band, of neighbours with the same walls, and whether that is a doorway."""
    is_first = np.append(True, (is_solid[1:] != is_solid[:-1]).any(axis=1))
    bands, walls = np.cumsum(is_first) - 1, is_solid[is_first].astype(np.int8)
    is_doorway = np.zeros(len(walls), bool)
    more = np.array([walls[:-2] - walls[1:-1], walls[2:] - walls[1:-1]])
    is_doorway[1:-1] = ((more >= 0).all(axis=2) & (more.mean(axis=2) < 0.25)).all(axis=0)
    return bands, is_doorway[bands]


def _resample(weights: Array, count: int) -> tuple[Array, Array]:
    """For each new line the old one that it copies, and for each old one the new one it lies in."""
    goals = ((np.arange(len(weights)) + 0.5) * count / len(weights)).astype(int)
    sources = ((np.arange(count) + 0.5) * len(weights) / count).astype(int)
    if count < len(weights):
        order = np.lexsort((sources[goals] != np.arange(len(weights)), -weights, goals))
        sources = order[np.searchsorted(goals[order], np.arange(count))]
    return sources, goals


def _with_contents(
    document: Document, tiles: Array, columns: Array, rows: Array, is_loose: bool = False
) -> Document:
    """Bring people, signs and layers to new tiles, given the new place of each column and row.

    With `is_loose`, one whose place is wall or taken goes to the nearest free floor.
    """
    height, width = tiles.shape

    def carried(cells: Array) -> tuple[Array, Array]:
        is_known = (cells < (len(columns), len(rows))).all(axis=1)
        x, y = columns.take(cells[:, 0], mode="clip"), rows.take(cells[:, 1], mode="clip")
        stays = is_known & (x >= 0) & (x < width) & (y >= 0) & (y < height)
        goals = np.stack([x, y], axis=1)
        return (goals, stays) if not is_loose else _to_free_cells(goals, stays, is_floor(tiles))

    goals, stays = carried(document.people[:, :2])
    people = np.column_stack([goals, document.people[:, 2]])[stays].astype(np.int32)
    cells = [tuple(sign["at"]) for sign in document.signs]
    goals, stays = carried(np.array(cells, int).reshape(-1, 2))
    to: dict[Cell, Cell] = {
        cell: (x, y) for cell, (x, y), ok in zip(cells, goals.tolist(), stays, strict=True) if ok
    }
    signs = moved_signs(document.signs, lambda x, y: to.get((x, y)))
    layers = [np.full_like(tiles, FLOOR) for _ in document.layers if not is_loose]
    for layer, old in zip(layers, document.layers, strict=False):
        y, x = np.nonzero(old != FLOOR)
        goals, stays = carried(np.stack([x, y], axis=1))
        layer[goals[stays, 1], goals[stays, 0]] = old[y, x][stays]
    moved = _with_layers(replace(document, tiles=tiles, people=people), layers)
    return with_features(moved, signs=signs)


def _with_layers(document: Document, layers: list[Array]) -> Document:
    """Nothing may lie on a wall, and an empty layer goes."""
    cleared = (np.where(document.tiles == WALL, np.uint8(FLOOR), layer) for layer in layers)
    return replace(document, layers=tuple(layer for layer in cleared if (layer != FLOOR).any()))


def _to_free_cells(cells: Array, stays: Array, is_free: Array) -> tuple[Array, Array]:
    reach = sorted(np.ndindex(9, 9), key=lambda step: math.hypot(step[0] - 4, step[1] - 4))
    is_free = np.pad(is_free, 4)
    for index in np.flatnonzero(stays):
        x, y = cells[index].tolist()
        if step := next(((dx, dy) for dx, dy in reach if is_free[y + dy, x + dx]), None):
            is_free[y + step[1], x + step[0]] = False
            cells[index] = x + step[0] - 4, y + step[1] - 4
    return cells, stays


def _with_corner(before: Document, after: Document, box: Box) -> Document:
    rise = before.height - box.y - box.height
    if not (box.x or rise):
        return after
    origin = [round(v, 9) for v in metres_from_corner(before.model, (box.x, rise)).tolist()]
    return after.with_settings({"origin": origin if any(origin) else None})
