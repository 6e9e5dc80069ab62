"""A mean over runs, with its interval."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pedgym.runs.statistics import describe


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
