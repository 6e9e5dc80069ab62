"""What an experiment reports, and the statistics behind its verdicts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pedgym.plots.charts import Chart, Series
from pedgym.runs.trials import describe

if TYPE_CHECKING:
    from pedgym.study.reproduce.lab import Lab


@dataclass(frozen=True)
class Estimate:
    """A mean, and half the width of its 95 % interval."""

    mean: float
    margin: float
    cut_off: int = 0  # runs that did not end, which make the mean a lower bound

    @classmethod
    def of(cls, values: Any, cut_off: int = 0) -> "Estimate":
        found = describe(np.asarray(values, float).tolist())
        if not (found and found["ci95"]):
            raise ValueError("an estimate needs two runs or more")
        return cls(found["mean"], found["ci95"][1] - found["mean"], cut_off)

    def times(self, factor: float) -> "Estimate":
        """The same in another unit."""
        return Estimate(self.mean * factor, self.margin * factor, self.cut_off)

    def show(self, digits: int = 0) -> str:
        if self.cut_off:
            return f"over {self.mean:,.{digits}f} ({self.cut_off} cut off)"
        return f"{self.mean:,.{digits}f} ± {self.margin:,.{digits}f}"

    def is_below(self, other: "Estimate") -> bool:
        """Whether the 95 % interval of the difference excludes 0, for independent samples."""
        return not self.cut_off and other.mean - self.mean > math.hypot(self.margin, other.margin)

    def is_near(self, target: float, *, share: float = 0, by: float = 0) -> bool:
        return not self.cut_off and abs(self.mean - target) <= share * abs(target) + by + 1e-12


@dataclass(frozen=True)
class Claim:
    text: str
    published: str
    ours: str
    criterion: str  # in words; `holds` is its value on our data
    holds: bool
    is_independent: bool = False  # the value is an independent implementation's, not a paper's

    @property
    def verdict(self) -> str:
        if self.is_independent:
            return "agrees" if self.holds else "differs"
        return "reproduced" if self.holds else "not reproduced"


@dataclass(frozen=True)
class Finding:
    method: str  # what was run, and what was tried where a claim needed a search
    claims: Sequence[Claim]
    charts: Sequence[Chart]


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    run: Callable[["Lab"], Finding]


@dataclass(frozen=True)
class Paper:
    name: str
    citation: str
    experiments: Sequence[Experiment]


def listed(estimates: Sequence[Estimate], digits: int = 0) -> str:
    return "; ".join(estimate.show(digits) for estimate in estimates)


def numbers(values: Sequence[float]) -> str:
    return "; ".join(f"{value:,g}" for value in values)


def rises(estimates: Sequence[Estimate]) -> bool:
    """Whether each is significantly above the one before."""
    return all(low.is_below(high) for low, high in pairwise(estimates))


def falls(estimates: Sequence[Estimate]) -> bool:
    """Whether the last is significantly below the first, and no step significantly rises."""
    has_rise = any(before.is_below(after) for before, after in pairwise(estimates))
    return estimates[-1].is_below(estimates[0]) and not has_rise


def agreement(
    text: str,
    theirs: Sequence[float],
    ours: Sequence[Estimate],
    *,
    share: float = 0,
    by: float = 0,
    digits: int = 0,
) -> Claim:
    """Our means beside those of an independent implementation."""
    return Claim(
        text,
        numbers(theirs),
        listed(ours, digits),
        f"Within {100 * share:g} %" if share else f"Within {by:g}",
        all(e.is_near(value, share=share, by=by) for e, value in zip(ours, theirs, strict=True)),
        is_independent=True,
    )


def curve(
    label: str, x: Sequence[float] | Sequence[str], estimates: Sequence[Estimate], **look: Any
) -> Series:
    """Estimates as a series. Lower bounds are hollow."""
    means, margins = [e.mean for e in estimates], [e.margin for e in estimates]
    return Series(label, x, means, margins, hollow=[e.cut_off > 0 for e in estimates], **look)
