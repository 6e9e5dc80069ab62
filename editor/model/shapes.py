"""The cells that the tools cover."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pedgym.engine.state import Array
from pedgym.scenario.boxes import Box

from .document import Cell


class Shape(NamedTuple):
    """Some cells of a map: a box inside it, and a mask of the box's size."""

    box: Box
    mask: Array

    def holds(self, cell: Cell) -> bool:
        return self.box.holds(cell) and bool(self.mask[cell[1] - self.box.y, cell[0] - self.box.x])

    def where(self, mask: Array) -> "Shape":
        """The part of it that is also in a mask of the box's size."""
        return Shape(self.box, self.mask & mask)

    def covers(self, people: Array) -> Array:
        """Which of some people stand on the shape."""
        x, y = people[:, 0] - self.box.x, people[:, 1] - self.box.y
        found = (x >= 0) & (x < self.box.width) & (y >= 0) & (y < self.box.height)
        found[found] = self.mask[y[found], x[found]]
        return found


def block(tiles: Array, box: Box) -> Shape:
    box = box.inside(tiles)
    return Shape(box, np.ones((box.height, box.width), bool))


def shape_around(mask: Array) -> Shape:
    """Of a mask of the whole map."""
    box = Box.around(mask)
    return Shape(box, mask[box.slices])


def outline(tiles: Array, box: Box) -> Shape:
    """The rim of the part of a box that lies on the map, so that a room is always closed."""
    shape = block(tiles, box)
    shape.mask[1:-1, 1:-1] = False
    return shape


def line(tiles: Array, start: Cell, end: Cell, size: int = 1) -> Shape:
    """A square brush of `size` cells, drawn from one cell to another without a gap."""
    span, reach = Box.spanning(start, end), (size - 1) // 2
    box = Box(span.x - reach, span.y - reach, span.width + size - 1, span.height + size - 1)
    box = box.inside(tiles)
    mask = np.zeros((box.height, box.width), bool)
    centres = np.floor(np.linspace(start, end, max(span.width, span.height)) + 0.5).astype(int)
    for x, y in (centres - reach - (box.x, box.y)).tolist():
        if -size < x < box.width and -size < y < box.height:
            mask[max(y, 0) : y + size, max(x, 0) : x + size] = True
    return Shape(box, mask)


def flood(tiles: Array, cell: Cell) -> Shape:
    """The cells like this one that join it side by side. As in a run, corners do not join."""
    x, y = cell
    alike = tiles == tiles[y, x]
    box = Box.around(alike)
    numbers = ndimage.label(alike[box.slices])[0]
    mask = numbers == numbers[y - box.y, x - box.x]
    inner = Box.around(mask)
    return Shape(inner.moved(box.x, box.y), mask[inner.slices])


def straightened(start: Cell, end: Cell) -> Cell:
    """The end of the nearest level, upright or diagonal line."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    if abs(dx) > 2 * abs(dy):
        return end[0], start[1]
    return (start[0], end[1]) if abs(dy) > 2 * abs(dx) else squared(start, end)


def squared(start: Cell, end: Cell) -> Cell:
    """The far corner of the nearest square."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    side = max(abs(dx), abs(dy))
    return start[0] + (side if dx >= 0 else -side), start[1] + (side if dy >= 0 else -side)
