"""What some runs of a design have shown, and the words for it."""

from dataclasses import dataclass, field

import numpy as np

from pedgym.engine.state import Array
from pedgym.runs.statistics import describe, deviation
from pedgym.study.curves import Band

from .findings import MapFinding

JAM_UNIT = 0.05  # people/m² for each step of `Estimate.jams`


@dataclass(frozen=True, eq=False)
class Estimate:
    """Run i has the seed i, as in `pedgym run`, so two estimates compare on the same luck."""

    is_endless: bool  # then the values are mean speeds in m/s, and else evacuation times in s
    values: tuple[float | None, ...] = ()  # None for a run that left people inside
    lengths: tuple[float, ...] = ()  # the seconds that each run lasted
    exits: dict[str, float] = field(default_factory=dict)  # people, in the mean
    curve: Band | None = None
    jams: Array | None = None  # bytes by row and column
    exposure: float = 0.0  # to smoke, in the mean
    findings: tuple[MapFinding, ...] = ()  # why runs left people inside
    trapped: tuple[int, ...] = ()  # the people whom each run left with no way out
    floor_seconds: tuple[float | None, ...] = ()  # the mean; None if some run left people there
    is_final: bool = False

    @property
    def known(self) -> list[float]:
        return [value for value in self.values if value is not None]

    @property
    def unit(self) -> str:
        return "m/s" if self.is_endless else "s"

    def number(self, value: float, sign: str = "") -> str:
        decimals = 2 if self.is_endless else 1 if np.mean(self.known or value) < 1000 else 0
        return f"{value:{sign},.{decimals}f}".replace("-", "−")

    @property
    def mean(self) -> str:
        if not self.known:
            return "no time"
        return f"{self.number(float(np.mean(self.known)))} {self.unit}"

    @property
    def spread(self) -> str:
        """The standard deviation between runs."""
        known = self.known
        return f"± {self.number(deviation(known))}" if len(known) > 1 else ""

    @property
    def basis(self) -> str:
        known, runs = self.known, len(self.values)
        if len(known) < runs:
            return f"{runs - len(known)} of {runs} runs left out"
        if runs == 1:
            return "1 run"
        return f"{self.number(min(known))} to {self.number(max(known))} {self.unit} in {runs} runs"

    def more_inside_than(self, before: "Estimate") -> tuple[float, int]:
        """On the seeds that both have: people trapped a run, and runs that gave no time."""
        trapped = [a - b for a, b in zip(self.trapped, before.trapped, strict=False)]
        pairs = zip(self.values, before.values, strict=False)
        return float(np.mean(trapped or 0)), sum((a is None) - (b is None) for a, b in pairs)

    def change_from(self, before: "Estimate") -> tuple[float, bool] | None:
        """The mean difference seed by seed, and whether its 95 % interval leaves out zero."""
        pairs = zip(self.values, before.values, strict=False)
        summary = describe([a - b for a, b in pairs if a is not None and b is not None])
        if summary is None or before.is_endless != self.is_endless:
            return None
        low, high = summary["ci95"] or (0, 0)
        return summary["mean"], low > 0 or high < 0
