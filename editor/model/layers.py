"""Patches that overlap. A cell has the letters that lie on it in the map and in all its layers.

A letter goes into the lowest grid that has room, so work without overlaps needs no layers.
"""

from string import ascii_lowercase, ascii_uppercase

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.boxes import Box

from .document import FLOOR, Document
from .shapes import Shape


def is_floor(tiles: Array) -> Array:
    """The mask of plain floor and patches."""
    return (tiles == FLOOR) | (tiles >= ord("a"))


def cells_of(document: Document, letters: str, box: Box | None = None) -> Array:
    """The mask of the cells, of the map or of a box in it, that have one of the letters."""
    part = (box or document.box).slices
    return np.any([_kept(grid[part], letters) != FLOOR for grid in document.grids], axis=0)


def letters_at(document: Document, cell: tuple[int, int]) -> str:
    return "".join(chr(grid[cell[1], cell[0]]) for grid in document.grids).replace(".", "")


def showing(document: Document, letters: str) -> Array:
    """One grid with the walls, the exits, and of the patches only these. Do not alter it."""
    if not document.layers and set(ascii_lowercase) <= set(letters):
        return document.tiles
    if ("showing", letters) not in document.derived:
        tiles = _kept(document.tiles, f"#{ascii_uppercase}{letters}")
        for layer in document.layers:
            tiles = np.where(tiles == FLOOR, _kept(layer, letters), tiles)
        document.derived["showing", letters] = tiles
    return document.derived["showing", letters]


def with_patch(document: Document, shape: Shape, letter: str, is_crowd: bool = False) -> Document:
    """Lay a letter on the floor in a shape, beside whatever lies there."""
    grids, part = list(document.grids), shape.box.slices
    wanted = shape.mask & is_floor(grids[0][part]) & ~cells_of(document, letter, shape.box)
    # A group that starts on "." would lose every cell that got a letter in the map itself.
    index = int(not is_crowd and any("." in (g.get("start") or "") for g in document.groups))
    while wanted.any():
        if index == len(grids):
            grids.append(np.full_like(grids[0], FLOOR))
        if (is_free := wanted & (grids[index][part] == FLOOR)).any():
            grids[index] = grids[index].copy()
            grids[index][part][is_free] = ord(letter)
        wanted, index = wanted & ~is_free, index + 1
    return document.with_grids(grids)


def without_patches(document: Document, shape: Shape, letters: str) -> Document:
    """Take some letters out of a shape. A layer goes with its last one."""
    grids, part = [], shape.box.slices
    for index, grid in enumerate(document.grids):
        if (is_gone := shape.mask & (_kept(grid[part], letters) != FLOOR)).any():
            left = grid.copy()
            left[part][is_gone] = FLOOR
            grids += [left] * bool(not index or (left != FLOOR).any())
        else:
            grids.append(grid)
    return document.with_grids(grids)


def _kept(grid: Array, letters: str) -> Array:
    """With plain floor in place of all else."""
    table = bytes(code if chr(code) in letters else FLOOR for code in range(256))
    return np.frombuffer(grid.tobytes().translate(table), np.uint8).reshape(grid.shape)
