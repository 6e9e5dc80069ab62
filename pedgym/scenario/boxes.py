"""Rectangular blocks of a map's cells."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array


class Box(NamedTuple):
    """A block of cells. `x` and `y` are its top left cell. It may reach beyond the map."""

    x: int
    y: int
    width: int
    height: int

    @classmethod
    def spanning(cls, first: tuple[int, int], second: tuple[int, int]) -> "Box":
        (left, right), (top, bottom) = map(sorted, zip(first, second, strict=True))
        return cls(left, top, right - left + 1, bottom - top + 1)

    @classmethod
    def around(cls, mask: Array) -> "Box":
        """The smallest box that holds the true cells of a mask."""
        rows = np.flatnonzero(mask.any(axis=1))
        if not len(rows):
            return cls(0, 0, 0, 0)
        columns = np.flatnonzero(mask[rows[0] : rows[-1] + 1].any(axis=0))
        return cls.spanning((int(columns[0]), int(rows[0])), (int(columns[-1]), int(rows[-1])))

    @property
    def is_empty(self) -> bool:
        return self.width <= 0 or self.height <= 0

    @property
    def slices(self) -> tuple[slice, slice]:
        """The rows and columns of a box that lies inside its map."""
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    def moved(self, dx: int, dy: int) -> "Box":
        return self._replace(x=self.x + dx, y=self.y + dy)

    def grown(self, cells: int) -> "Box":
        """On every side."""
        return Box(self.x - cells, self.y - cells, self.width + 2 * cells, self.height + 2 * cells)

    def inside(self, tiles: Array) -> "Box":
        """The part that lies on a map."""
        left, top = max(self.x, 0), max(self.y, 0)
        right = min(self.x + self.width, tiles.shape[1])
        bottom = min(self.y + self.height, tiles.shape[0])
        return Box(left, top, max(right - left, 0), max(bottom - top, 0))

    def holds(self, cell: tuple[int, int]) -> bool:
        return 0 <= cell[0] - self.x < self.width and 0 <= cell[1] - self.y < self.height


def boxes_around(mask: Array) -> list[Box]:
    """One for each piece of a mask. Cells that touch at a corner are of one piece."""
    box = Box.around(mask)
    found = ndimage.find_objects(ndimage.label(mask[box.slices], np.ones((3, 3)))[0])
    pieces = (Box(x.start, y.start, x.stop - x.start, y.stop - y.start) for y, x in found)
    return [piece.moved(box.x, box.y) for piece in pieces]
