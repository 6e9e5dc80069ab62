"""The picture that `pedgym train` leaves beside a policy."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pedgym.draw.figures import new_figure, save_figure
from pedgym.study.train.training import Checkpoint
from pedgym.study.train.validation import Score


def draw_learning_curve(path: Path, name: str, history: Sequence[Checkpoint], rule: Score) -> None:
    millions = np.array([one.trained.header.steps for one in history]) / 1e6
    values = np.array([one.score.value for one in history])
    cut_off = np.array([one.score.finished < 1 for one in history])
    kept = max(k for k, one in enumerate(history) if one.is_best)
    figure, (axes,) = new_figure(title=f"Training on {name}: the validation runs")
    axes.axhline(rule.value, color="0.4", linestyle="--", label=f"The rule: {rule}")
    (line,) = axes.plot(millions, values, marker=".", label="The policy")
    if cut_off.any():
        axes.plot(millions[cut_off], values[cut_off], "x", label="Some runs were cut off")
    ring: dict[str, Any] = {"markersize": 11, "fillstyle": "none", "color": line.get_color()}
    axes.plot(millions[kept], values[kept], "o", label=f"Kept: {history[kept].score}", **ring)
    axes.set_xlabel("Learner-steps (millions)")
    axes.set_ylabel("Time until all are out (steps)" if rule.is_time else "Speed (cells a step)")
    axes.set_xlim(left=0)
    axes.set_ylim(min(0, values.min()), 1.08 * max(values.max(), rule.value, 0.01))
    axes.legend()
    save_figure(figure, path)
