"""A figure as plain data. A study returns one, and `pedgym.draw.figures` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Series:
    """Some values against x. None leaves a gap."""

    label: str  # empty: not in the legend
    x: Sequence[float] | Sequence[str]
    y: Sequence[float | None]
    margin: Sequence[float | None] | None = None  # half the height of each error bar
    # "joined": markers and a line. "theory": a dashed line. "crosses": someone else's values.
    style: Literal["joined", "line", "points", "theory", "crosses"] = "joined"
    colour: int | None = None  # a place in the palette. Default: the series' place in its panel
    hollow: Sequence[bool] | None = None  # marks points that rest on part of their runs


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    series: Sequence[Series]
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    y_range: tuple[float | None, float | None] = (None, None)
    is_map: bool = False  # cells of a map: square, with y downwards, on a row of its own


@dataclass(frozen=True)
class Chart:
    title: str
    panels: Sequence[Panel]
    note: str = ""  # small print below the panels
