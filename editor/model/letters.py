"""Which letter a freshly painted exit or feature gets: a free one, or that of what it touches."""

from string import ascii_uppercase

import numpy as np
from scipy import ndimage

from .document import Cell, Document
from .edits import paint
from .features import Feature, letters_of, new_meaning, with_meaning
from .layers import cells_of, with_patch, without_patches
from .shapes import Shape, shape_around


def free_exit_letter(taken: str) -> str:
    """With all 26 in use, the last."""
    return next((letter for letter in ascii_uppercase if letter not in taken), "Z")


def join_exit(before: Document, after: Document, letter: str) -> Document:
    """An exit that was painted on or beside another becomes part of that one."""
    painted = shape_around((after.tiles == ord(letter)) & (before.tiles != ord(letter)))
    other = touched(before, painted, before.exits)
    return paint(after, painted, other) if other else after


def join_or_add_feature(
    before: Document, after: Document, letter: str, feature: Feature, drag: tuple[Cell, Cell]
) -> Document:
    """Join new cells to a feature of their kind, or make them one. Stairs rise along the drag."""
    if letter not in after.letters:
        return after
    painted = shape_around(cells_of(after, letter))
    if other := touched(before, painted, letters_of(before, feature)):
        return with_patch(without_patches(after, painted, letter), painted, other)
    dx, dy = np.subtract(drag[1], drag[0])
    way_up = ("west", "east")[int(dx > 0)] if abs(dx) > abs(dy) else ("north", "south")[int(dy > 0)]
    return with_meaning(after, letter, new_meaning(feature, letter, way_up))


def touched(document: Document, shape: Shape, letters: str) -> str:
    """The one of some letters that has the most cells in or beside a shape, if any."""
    if shape.box.is_empty:
        return ""
    rim = shape.box.grown(1)
    box = rim.inside(document.tiles)
    near = ndimage.binary_dilation(np.pad(shape.mask, 1), np.ones((3, 3)))
    near = near[box.moved(-rim.x, -rim.y).slices]
    counts = {k: np.count_nonzero(cells_of(document, k, box) & near) for k in letters}
    return max(filter(counts.get, counts), key=lambda k: counts[k], default="")
