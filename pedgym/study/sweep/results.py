"""What a sweep found, as summaries, CSV and a chart."""

import csv
import io
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pedgym.plots.charts import Chart, Panel, Series
from pedgym.runs.trials import Row, describe, summarise
from pedgym.study.sweep.values import show

_LABELS = {
    "seconds": "Evacuation time (s)",
    "mean_speed": "Speed (cells/step)",
    "flow": "Flow (people/m/s)",
}


@dataclass(frozen=True)
class Point:
    """The runs at one point of the grid."""

    values: dict[str, Any]  # by path
    runs: list[Row]
    can_finish: bool  # False where there is no exit, or people keep coming

    @cached_property
    def summary(self) -> dict[str, Any]:
        """As `pedgym run --json` gives it, and the flow. Times count only finished runs."""
        flows = [row["flow"] for row in self.runs if row["flow"] is not None]
        return {**summarise(self.runs), "flow": describe(flows)}

    @property
    def cut_off(self) -> int:
        """The runs that should have finished and did not."""
        return self.can_finish * (len(self.runs) - self.summary["finished"])

    def mean(self, measure: str) -> tuple[float | None, float | None]:
        """A measure's mean, and half the width of its 95 % interval."""
        if not (found := self.summary[measure]):
            return None, None
        return found["mean"], found["ci95"] and found["ci95"][1] - found["mean"]


@dataclass(frozen=True)
class Sweep:
    name: str
    points: list[Point]  # the last of the varied fields changes fastest

    @property
    def paths(self) -> list[str]:
        return list(self.points[0].values)

    @property
    def measures(self) -> dict[str, str]:
        """What is worth showing, with labels: time for an evacuation, else speed and flow."""
        kinds = {point.can_finish for point in self.points}
        return {key: label for key, label in _LABELS.items() if (key == "seconds") in kinds}

    def to_csv(self) -> str:
        """A row for each run. `seconds` is empty unless it finished, so that no mean takes it."""
        columns = [column for column in self.points[0].runs[0] if column != "exits"]
        exits = sorted({letter for point in self.points for letter in point.runs[0]["exits"]})
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*map(_cell, self.paths), *columns, *(f"exit_{e}" for e in exits)])
        for point in self.points:
            values = [_cell(value) for value in point.values.values()]
            for run in point.runs:
                row = {**run, "finished": show(run["finished"])}
                row["seconds"] = run["seconds"] if run["finished"] else None
                writer.writerow([*values, *map(row.get, columns), *map(run["exits"].get, exits)])
        return text.getvalue()

    def chart(self) -> Chart:
        """The first varied field along x, and a line for each combination of the others."""
        first, *others = self.paths
        is_numeric = all(type(point.values[first]) in (int, float) for point in self.points)
        lines: dict[str, list[Point]] = {}
        for point in sorted(self.points, key=lambda p: p.values[first] if is_numeric else 0):
            label = ", ".join(f"{path} = {show(point.values[path])}" for path in others)
            lines.setdefault(label, []).append(point)

        def series(label: str, points: list[Point], measure: str) -> Series:
            x = [p.values[first] if is_numeric else show(p.values[first]) for p in points]
            means, margins = zip(*(point.mean(measure) for point in points), strict=True)
            hollow = [measure == "seconds" and point.cut_off > 0 for point in points]
            return Series(label, x, means, margins, hollow=hollow)

        panels = [
            Panel(first, y_label, [series(*line, measure) for line in lines.items()])
            for measure, y_label in self.measures.items()
        ]
        runs = len(self.points[0].runs)
        note = f"Means of {runs:,} runs, with 95 % intervals." if runs > 1 else "One run a point."
        if any(point.cut_off for point in self.points):
            note += " Hollow: some runs were cut off and are left out. Missing: all were."
        return Chart(self.name, panels, note)


def _cell(value: Any) -> str:
    """A varied value, which a spreadsheet must not take for a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else show(value)
