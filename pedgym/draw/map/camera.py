"""Which part of a map is seen, and where on a surface."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pedgym.draw.backend import pygame
from pedgym.engine.state import Array

MIN_SCALE, MAX_SCALE = 0.02, 160.0
ZOOM = 1.25  # for a key, or a notch of the wheel
_LARGEST_FIT = 72
_TIE = 1e-9  # a pixel's centre on the edge of two cells is in the later one, however it is rounded


@dataclass
class Camera:
    """Cell [x, y] covers the map's points from (x, y) to (x + 1, y + 1)."""

    viewport: pygame.Rect  # the part of the surface that is drawn on
    scale: float = 16.0  # pixels a cell
    left: float = 0.0  # the pixel of the map's top left corner
    top: float = 0.0

    def fit(self, width: int, height: int, margin: int = 24) -> None:
        """Show a whole map, centred."""
        room = self.viewport.inflate(-2 * margin, -2 * margin)
        self.scale = fitting_scale(width, height, room.width, room.height)
        self.left = round(room.centerx - width * self.scale / 2)
        self.top = round(room.centery - height * self.scale / 2)

    def centre_on(self, x: float, y: float) -> None:
        """Bring a point of the map to the middle of the viewport."""
        self.left = self.viewport.centerx - x * self.scale
        self.top = self.viewport.centery - y * self.scale

    def zoom_at(self, pixel: Sequence[float], factor: float) -> None:
        """Zoom, keeping the point under `pixel` in its place."""
        x, y = self.to_map(pixel)
        self.scale = min(max(self.scale * factor, MIN_SCALE), MAX_SCALE)
        self.left, self.top = pixel[0] - x * self.scale, pixel[1] - y * self.scale

    def pan(self, dx: float, dy: float) -> None:
        """Move the map by some pixels."""
        self.left += dx
        self.top += dy

    def keep_in_sight(self, width: int, height: int, pixels: int = 40) -> None:
        """Pull back a map that has been pushed out of the viewport."""
        room = self.viewport.inflate(-2 * pixels, -2 * pixels)
        self.left = min(max(self.left, room.left - width * self.scale), room.right)
        self.top = min(max(self.top, room.top - height * self.scale), room.bottom)

    def to_map(self, pixel: Sequence[float]) -> tuple[float, float]:
        return (pixel[0] - self.left) / self.scale, (pixel[1] - self.top) / self.scale

    def to_screen(self, x: float, y: float) -> tuple[int, int]:
        """The first pixel whose centre is at or past a point of the map."""
        return (
            math.ceil(self.left + x * self.scale - 0.5),
            math.ceil(self.top + y * self.scale - 0.5),
        )

    def cell_at(self, pixel: Sequence[float]) -> tuple[int, int]:
        """The cell drawn at a pixel. It may be off the map."""
        x, y = self.to_map((pixel[0] + 0.5, pixel[1] + 0.5))
        return math.floor(x + _TIE), math.floor(y + _TIE)

    def rect_of(self, x: float, y: float, width: float = 1, height: float = 1) -> pygame.Rect:
        """The pixels of a block of cells, at least one each way."""
        (left, top), (right, bottom) = self.to_screen(x, y), self.to_screen(x + width, y + height)
        return pygame.Rect(left, top, max(right - left, 1), max(bottom - top, 1))

    def visible(self, width: int, height: int) -> tuple[slice, slice]:
        """The rows and the columns of a map that reach into the viewport."""
        left, top = self.to_map(self.viewport.topleft)
        right, bottom = self.to_map(self.viewport.bottomright)
        return _span(top, bottom, height), _span(left, right, width)

    def project(
        self, values: Array, convert: Callable[[Array], Array] | None = None
    ) -> tuple[Array, pygame.Rect]:
        """A map's values pixel by pixel, and where those pixels belong.

        Only the visible cells are given to `convert`, which saves time on a large map.
        """
        rows, columns = self.visible(*values.shape[::-1])
        seen = values[rows, columns]
        return self.project_part(convert(seen) if convert else seen, rows, columns)

    def project_part(self, seen: Array, rows: slice, columns: slice) -> tuple[Array, pygame.Rect]:
        """`project`, for values of the `visible` cells alone.

        Where several cells share a pixel it gets their maximum, so that nothing thin vanishes.
        """
        height, width = seen.shape
        area = self.rect_of(columns.start, rows.start, width, height).clip(self.viewport)
        if not (seen.size and area):
            return np.zeros((0, 0), seen.dtype), area
        across = (np.arange(area.left, area.right + 1) - self.left) / self.scale - columns.start
        down = (np.arange(area.top, area.bottom + 1) - self.top) / self.scale - rows.start
        if self.scale < 1:  # rows are the cheaper axis, so they go when the array is largest
            return _pool(_pool(seen, down, 0), across, 1), area
        return _pick(_pick(seen, across, 1), down, 0), area


def fitting_scale(width: int, height: int, room_x: float, room_y: float) -> float:
    """The pixels a cell at which a map fits. Whole unless small, so that cells are even."""
    scale = min(room_x / width, room_y / height, _LARGEST_FIT)
    return float(math.floor(scale)) if scale >= 4 else max(scale, MIN_SCALE)


@contextmanager
def clipped(surface: pygame.Surface, area: pygame.Rect) -> Iterator[None]:
    """Confine drawing to an area."""
    before = surface.get_clip()
    surface.set_clip(area.clip(before))
    try:
        yield
    finally:
        surface.set_clip(before)


def _span(low: float, high: float, size: int) -> slice:
    return slice(min(max(math.floor(low), 0), size), min(max(math.ceil(high), 0), size))


def _pick(values: Array, edges: Array, axis: int) -> Array:
    centres = np.floor((edges[:-1] + edges[1:]) / 2 + _TIE).astype(np.intp)
    return values.take(centres, axis, mode="clip")


def _pool(values: Array, edges: Array, axis: int) -> Array:
    bounds = np.rint(edges).astype(np.intp)
    bounds[0], bounds[-1] = 0, values.shape[axis]
    first, last = bounds[:-1], np.maximum(bounds[1:] - 1, bounds[:-1])
    pooled = values.take(first, axis, mode="clip")
    for k in range(1, int((last - first).max()) + 1):
        np.maximum(pooled, values.take(np.minimum(first + k, last), axis, mode="clip"), out=pooled)
    return pooled
