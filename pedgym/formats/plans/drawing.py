"""What the readers hand to the gridding: a plan in metres."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError
from pedgym.formats.plans.reports import Report
from pedgym.scenario.model import MAX_SIDE
from pedgym.scenario.places import turned

_LEAST_CELLS = 3
_FARTHEST_METRES = 1e8


class PlanError(PedgymError):
    """A floor plan that cannot be imported."""


class ScaleError(PlanError):
    """The plan's scale is missing or absurd. Ask for it, and import again."""


class LayerError(PlanError):
    """It is unclear which layers of a DXF file hold the walls. Ask, and import again."""


@dataclass(frozen=True)
class Region:
    """An exit, a stairway or a start patch, in metres. Without `distance` it fills its outline."""

    outline: Floats  # (n, 2): the corners of its convex hull, in turn
    distance: Callable[[Floats, Floats], Floats] | None = None
    letter: str | None = None
    note: str = ""  # how the drawn shape was mended, for a report
    is_stairway: bool = False

    @property
    def middle(self) -> Floats:
        return (self.outline.min(axis=0) + self.outline.max(axis=0)) / 2

    def distance_to(self, points: Floats) -> Floats:
        return self.distance(*points.T) if self.distance else hull_distance(self.outline, points)


def corners_of(points: Floats) -> Floats:
    """The corners of the box round some points, anticlockwise from the lower left."""
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)], float)


def lengths(lines: Floats) -> Floats:
    """Of lines (..., 2, 2), given by their two ends."""
    return np.linalg.norm(lines[..., 1, :] - lines[..., 0, :], axis=-1)


def direction(lines: Floats) -> Floats:
    """Of lines (..., 2, 2), in degrees anticlockwise from the x axis."""
    run = lines[..., 1, :] - lines[..., 0, :]
    return np.degrees(np.arctan2(run[..., 1], run[..., 0]))


def hull_distance(outline: Floats, points: Floats) -> Floats:
    """How far each point is from a convex outline, which may be a line or a point. 0 within."""
    corners, places = outline @ (1, 1j), (points @ (1, 1j))[:, None]
    sides = np.roll(corners, -1) - corners
    seen = (places - corners) * sides.conj() / np.maximum(abs(sides) ** 2, 1e-18)
    distance = abs(places - corners - seen.real.clip(0, 1) * sides).min(axis=1)
    hand = seen.imag[:, abs(sides) > 1e-9]
    is_within = ((hand > 0).all(axis=1) | (hand < 0).all(axis=1)) & (hand.shape[1] > 2)
    return np.where(is_within, 0, distance)


@dataclass(frozen=True)
class Grid:
    """Where cells lie in the world. Arrays over it run by row and column, from the bottom row."""

    origin: Floats
    cell_size: float
    rotation: float = 0.0  # degrees anticlockwise, about the origin

    def to_cells(self, metres: Floats) -> Floats:
        """Coordinates in which the cells' centres are the whole numbers."""
        return turned(metres - self.origin, -self.rotation) / self.cell_size - 0.5

    def to_metres(self, cells: Array) -> Floats:
        return turned((cells + 0.5) * self.cell_size, self.rotation) + self.origin


@dataclass(frozen=True)
class Picture:
    """A plan's own pixels, from the bottom row."""

    pixels: Array  # grey or RGB
    grid: Grid
    thin_lines: Array | None = None  # the mask of what is drawn, but was not taken for wall
    file: Path | None = None  # if it is another than the plan's

    def is_thin_line(self, x: Floats, y: Floats) -> Array:
        assert self.thin_lines is not None
        return look_up(self.thin_lines, x / self.grid.cell_size, y / self.grid.cell_size)


def look_up(mask: Array, x: Floats, y: Floats) -> Array:
    """The mask at places given in pixels from its corner. False beyond its edge."""
    height, width = mask.shape
    is_within = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    return is_within & mask[y.clip(0, height - 1).astype(int), x.clip(0, width - 1).astype(int)]


@dataclass(frozen=True)
class Drawing:
    """A plan in metres, y upward."""

    walls: Floats  # (n, 2, 2): every line that nobody may cross, the outlines of solids included
    is_free: Callable[[Floats, Floats], Array]  # for points that are on no line
    has_outside: bool  # whether the free space runs on beyond the outer walls
    exits: tuple[Region, ...] = ()
    starts: tuple[Region, ...] = ()
    reports: tuple[Report, ...] = ()
    unit: str = ""  # how its numbers became metres, such as "in metres"
    # Of a picture:
    picture: Picture | None = None
    edge: Floats | None = None  # the corners of its edge
    chords: Floats | None = None  # lines along its straight walls, whose pixels make stairs
    # Of a DXF file, as shapely's geometries: the shapes of each layer that is left out, and solids.
    unused: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    solid: Any = None

    def fenced(self, corners: Floats) -> Self:
        """The drawing with a wall round a convex outline. The outside is floor up to there."""

        def is_free(x: Floats, y: Floats) -> Array:
            return self.is_free(x, y) & (hull_distance(corners, np.column_stack([x, y])) == 0)

        walls = np.concatenate([self.walls, np.stack([corners, np.roll(corners, 1, axis=0)], 1)])
        return replace(self, walls=walls, is_free=is_free, has_outside=False)


@contextmanager
def error_details(details: Callable[[], str]) -> Iterator[None]:
    """Add what is known so far to any error, whose cause often lies in a report."""
    try:
        yield
    except PedgymError as error:
        raise type(error)(f"{error}\n{details()}".rstrip()) from None


def check_extent(points: Floats, cell_size: float) -> None:
    """Refuse a plan whose size shows that its scale is wrong, or that no map can hold."""
    if not np.isfinite(points).all():
        raise PlanError("a coordinate is not a finite number. Export the plan again.")
    width, height = np.ptp(points.reshape(-1, 2), axis=0).tolist()
    size, largest = f"it would be {width:,.6g} × {height:,.6g} m", (MAX_SIDE - 4) * cell_size
    if max(width, height) > largest:
        raise ScaleError(
            f"{size}, and a map holds {math.floor(largest):,} m a side. Check the scale "
            "(--scale 0.001 is for millimetres), crop the plan, or raise cell_size."
        )
    if max(width, height) < _LEAST_CELLS * cell_size:
        raise ScaleError(f"{size}, too small to walk in. Give the metres per unit with --scale.")
    if np.abs(points).max() > _FARTHEST_METRES:
        raise PlanError("it lies over 100,000 km from (0, 0). Move it nearer, or check the scale.")
