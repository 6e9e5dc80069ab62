"""What the readers hand to the gridding, and what an import hands back."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal, Self, get_args

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.errors import PedgymError
from pedgym.scenario.model import MAX_SIDE
from pedgym.scenario.places import turned

_LEAST_CELLS = 3
_FARTHEST_METRES = 1e8
_MOST_REPORTS_IN_ERROR = 12


class PlanError(PedgymError):
    """A floor plan that cannot be imported."""


class ScaleError(PlanError):
    """The plan's scale is missing or absurd. Ask for it, and import again."""


class LayerError(PlanError):
    """It is unclear which layers of a DXF file hold the walls. Ask, and import again."""


Kind = Literal[
    "drawing",
    "turned",
    "window",
    "sealed",
    "cut-off",
    "closed",
    "exit",
    "gap",
    "narrowed",
    "widened",
]


@dataclass(frozen=True)
class Report:
    """Something in which an imported map differs from its plan.

    Attributes:
        kind: "closed", "narrowed", "widened", "cut-off", "sealed", "gap", "exit", "window",
            "turned" or "drawing".
        message: What happened, in words.
        cells: Where on the map, (n, 2) as x, y.
    """

    kind: Kind
    message: str
    cells: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64), compare=False)

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Region:
    """An exit or a start patch, in metres. Without `distance` it is all within its outline."""

    outline: Floats  # (n, 2): the corners of its convex hull, in turn
    distance: Callable[[Floats, Floats], Floats] | None = None
    letter: str | None = None
    note: str = ""  # how the drawn shape was mended, for a report

    @property
    def middle(self) -> Floats:
        return (self.outline.min(axis=0) + self.outline.max(axis=0)) / 2

    def distance_to(self, points: Floats) -> Floats:
        return self.distance(*points.T) if self.distance else hull_distance(self.outline, points)


def corners_of(points: Floats) -> Floats:
    """The corners of the box round some points, anticlockwise from the lower left."""
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top)], float)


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
class Drawing:
    """A plan in metres, y upward."""

    walls: Floats  # (n, 2, 2): every line that nobody may cross, the outlines of solids included
    is_free: Callable[[Floats, Floats], Array]  # for points that are on no line
    has_outside: bool  # whether the free space runs on beyond the outer walls
    exits: tuple[Region, ...] = ()
    starts: tuple[Region, ...] = ()
    reports: tuple[Report, ...] = ()
    # Of a picture:
    sheet: Floats | None = None  # the corners of its edge
    chords: Floats | None = None  # lines along its straight walls, whose pixels make stairs
    is_inked: Callable[[Floats, Floats], Array] | None = None  # by thin lines, which are no wall

    def fenced(self, corners: Floats) -> Self:
        """The drawing with a wall round a convex outline. The outside is floor up to there."""

        def is_free(x: Floats, y: Floats) -> Array:
            return self.is_free(x, y) & (hull_distance(corners, np.column_stack([x, y])) == 0)

        walls = np.concatenate([self.walls, np.stack([corners, np.roll(corners, 1, axis=0)], 1)])
        return replace(self, walls=walls, is_free=is_free, has_outside=False)

    def account(self) -> str:
        width, height = np.ptp(self.walls.reshape(-1, 2), axis=0).tolist()
        return account_of(f"The plan is {width:,.6g} × {height:,.6g} m.", self.reports)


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


def account_of(size: str, reports: Sequence[Report]) -> str:
    """Lines to follow an error: the size, and the reports that most likely explain it."""
    shown = sorted(reports, key=lambda report: get_args(Kind).index(report.kind))
    lines = [size, *(report.message for report in shown[:_MOST_REPORTS_IN_ERROR])]
    if more := len(shown[_MOST_REPORTS_IN_ERROR:]):
        lines.append(f"There are {more:,} more reports.")
    return "\n".join(filter(None, lines))


@contextmanager
def explained(account: Callable[[], str]) -> Iterator[None]:
    """Add what is known so far to any error, whose cause often lies in a report."""
    try:
        yield
    except PedgymError as error:
        raise type(error)(f"{error}\n{account()}".rstrip()) from None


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


def place(metres: Floats) -> str:
    x, y = np.round(metres, 1) + 0.0
    return f"({x:.1f}, {y:.1f}) m"
