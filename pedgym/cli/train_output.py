"""What `pedgym train` keeps of a training, be it of walkers or of a guide."""

import os
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from pedgym.cli.common import check_outputs, notes
from pedgym.files import copy_file, earlier_names

if TYPE_CHECKING:
    from pedgym.study.train.guide import GuideCheckpoint
    from pedgym.study.train.training import Checkpoint

Validated = TypeVar("Validated", bound="Checkpoint | GuideCheckpoint")


def best_of(history: Sequence[Validated]) -> Validated:
    return [one for one in history if one.is_best][-1]


class TrainingOutput:
    """The trained file and its learning curve. Bad paths are refused at once."""

    def __init__(self, path: Path, source: str, overwrite: bool) -> None:
        check_outputs(path, sources=[source])
        self.path, self.curve, self._overwrite = path, _curve_of(path), overwrite
        check_outputs(self.curve)

    def follow(
        self,
        checkpoints: Generator[Validated, None, None],
        write: Callable[[Path, Any], object],
        report: Callable[[list[Validated]], object],
        untrained: Sequence[Validated] = (),
    ) -> None:
        """Keep the best on disk at all times, and report at the end or after Ctrl-C.

        The `untrained` start may be the best, but alone it takes the place of no trained file.
        """
        history, was_stopped = list(untrained), False
        try:
            with closing(checkpoints):
                for now in checkpoints:
                    if len(history) == len(untrained):
                        self._keep_earlier()
                    write(self.path, best_of([*history, now]).trained)
                    history.append(now)
                    notes.print(f"{now}{', the best so far' * now.is_best}")
        except KeyboardInterrupt:
            was_stopped = True
        if len(history) > len(untrained):
            report(history)
            seconds = f"{time.process_time():,.0f} s of CPU"
            notes.print(f"Wrote {self.path.resolve()} and {self.curve.name} ({seconds}).")
        else:
            notes.print("Stopped before the first validation. Nothing was written.")
        if was_stopped:
            raise typer.Exit(130)

    def _keep_earlier(self) -> None:
        """Refusing would stop a script that trains twice to one name."""
        if not self._overwrite and self.path.exists():
            copy = next(c for c in earlier_names(self.path) if not os.path.lexists(_curve_of(c)))
            for old, new in ((self.path, copy), (self.curve, _curve_of(copy))):
                if old.exists():
                    copy_file(old, new)
            notes.print(f"The earlier {self.path.name} is now {copy.name}. --overwrite keeps none.")

    def draw_curve(
        self,
        name: str,
        axes: tuple[str, str],
        history: Sequence[Validated],
        baselines: Mapping[str, float],
    ) -> None:
        from pedgym.draw.charts import Chart, Panel, Series
        from pedgym.draw.figures import write_chart

        x, y, cut_off = zip(*(one.point for one in history), strict=True)
        kept = best_of(history)
        series = [
            Series("In training", x, y, hollow=cut_off),
            Series(f"Kept: {kept.score}", kept.point[:1], kept.point[1:2], style="crosses"),
            *(Series(text, [0, x[-1]], [at, at], style="theory") for text, at in baselines.items()),
        ]
        panel = Panel(*axes, series, y_range=(None if min(y) < 0 else 0, None))
        note = "Hollow: some runs were cut off." * any(cut_off)
        write_chart(Chart(f"Training on {name}: the validation runs", [panel], note), self.curve)


def _curve_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}-curve.png")
