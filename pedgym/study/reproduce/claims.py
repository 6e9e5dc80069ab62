"""What an experiment reports, and the statistics behind its verdicts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from pedgym.draw.charts import Chart, Series
from pedgym.study.reproduce.estimate import Estimate
from pedgym.study.reproduce.lab import Lab

# What a claim is evidence of. Claims of different kinds are never counted together.
Kind = Literal["paper", "fitted", "unfitted", "verification"]
KINDS: dict[Kind, str] = {
    "paper": "What a paper says of its own model",
    "fitted": "Measurements and cases that the rule was fitted to",
    "unfitted": "Measurements and layouts that it was not fitted to",
    "verification": "Checks that a simulator works as meant, most of them from guidelines",
}
VERDICTS = ("reproduced", "close", "not reproduced")


@dataclass(frozen=True)
class Claim:
    text: str
    published: str
    ours: str
    criterion: str  # in words; `holds` is its value on our data
    holds: bool
    kind: Kind = "paper"
    is_close: bool = False  # if it does not hold: whether it meets a wider bound in `criterion`

    @property
    def verdict(self) -> str:
        return VERDICTS[0 if self.holds else 1 if self.is_close else 2]


@dataclass(frozen=True)
class Finding:
    method: str  # what was run, and which settings are ours; any result in it is computed
    claims: Sequence[Claim]
    charts: Sequence[Chart]


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    run: Callable[[Lab], Finding]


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


def curve(
    label: str, x: Sequence[float] | Sequence[str], estimates: Sequence[Estimate], **look: Any
) -> Series:
    """Estimates as a series. Lower bounds are hollow."""
    means, margins = [e.mean for e in estimates], [e.margin for e in estimates]
    return Series(label, x, means, margins, hollow=[e.cut_off > 0 for e in estimates], **look)
