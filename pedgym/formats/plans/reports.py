"""What an import says about the ways in which its map differs from the plan."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from pedgym.engine.state import Array, Floats

# The weightiest first, but lost floor is ranked by its area.
Kind = Literal[
    "gap",
    "layer",
    "cut-off",
    "sealed",
    "closed",
    "window",
    "drawing",
    "exit",
    "narrowed",
    "widened",
    "turned",
]
LOST_FLOOR = ("layer", "cut-off", "sealed")
_ROOM = 10  # m². To lose less weighs less than a closed passage.
NO_CELLS = np.zeros((0, 2), np.int64)
_PARTICULARS = re.compile(r'\[[^]]*]( and [\d,]+ more)?|\([^)]*\)|"\w"|\b[A-Z]\b|-?\d[\d.,]*')


@dataclass(frozen=True)
class Report:
    """Something in which an imported map differs from its plan.

    Attributes:
        kind: "gap", "layer", "cut-off", "sealed", "closed", "window", "drawing", "exit",
            "narrowed", "widened" or "turned".
        message: What happened, in words.
        cells: Where on the map, (n, 2) as x, y.
        size: The m² of lost floor, or the width in metres of a closed passage. Else 0.
        outlines: Where in the plan, for what has no cells. Each is (n, 2), in metres.
    """

    kind: Kind
    message: str
    cells: Array = field(default_factory=NO_CELLS.copy, compare=False)
    size: float = field(default=0.0, compare=False)
    outlines: Sequence[Floats] = field(default=(), compare=False, repr=False)

    def __str__(self) -> str:
        return self.message


def weightiest_first(reports: Iterable[Report]) -> list[Report]:
    def rank(report: Report) -> tuple[float, float]:
        if report.kind not in LOST_FLOOR:
            return kinds.index(report.kind), -report.size
        return kinds.index("closed") + (0.5 if report.size < _ROOM else -0.5), -report.size

    kinds = get_args(Kind)
    return sorted(reports, key=rank)


def fold_reports(reports: Iterable[Report]) -> list[Report]:
    """Join the `reports` that differ only in places and numbers. Returns the weightiest first."""
    alike: dict[str, list[Report]] = {}
    for report in weightiest_first(reports):
        alike.setdefault(without_particulars(report.message), []).append(report)
    return weightiest_first(map(_joined, alike.values()))


def _joined(alike: list[Report]) -> Report:
    first, *others = alike
    if not others:
        return first
    size, more = first.size, f"{len(others):,} more like it"
    if first.kind in LOST_FLOOR:
        size = sum(report.size for report in alike)
        more += f", {size:,.1f} m² in all"
    cells = np.concatenate([report.cells for report in alike])
    return replace(first, message=f"{first.message} And {more}.", cells=cells, size=size)


def without_particulars(message: str) -> str:
    """What is left of a message without its places, letters and numbers."""
    return _PARTICULARS.sub("", message)


def listed(items: Sequence[str], most: int) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most:,} more" * (len(items) > most)


def place(metres: Floats) -> str:
    x, y = np.round(metres, 1) + 0.0
    return f"({x:.1f}, {y:.1f}) m"
