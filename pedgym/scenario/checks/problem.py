"""What the checks report."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pedgym.engine.state import Array
from pedgym.scenario.text.json_text import KeyPath, dotted

Severity = Literal["error", "unfinished", "warning"]


@dataclass(frozen=True)
class Problem:
    """An error stops loading, `unfinished` stops only running, and a warning stops nothing."""

    severity: Severity
    path: KeyPath
    message: str
    cells: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64), compare=False)  # x, y

    def __str__(self) -> str:
        return f"{dotted(self.path)}: {self.message}"


def cells_in(mask: Array) -> Array:
    """The cells of a mask as rows of x, y."""
    return np.argwhere(mask)[:, ::-1]
