"""What a sweep found, as summaries, CSV and a chart."""

import csv
import io
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.files import spreadsheet_text, written_by
from pedgym.runs.statistics import describe, summarise
from pedgym.runs.trials import Row, flat, newest_last
from pedgym.scenario import Scenario
from pedgym.scenario.plan import hazards_of
from pedgym.study.sweep.values import show

# The first columns after the varied fields. The exits follow, and then whatever else a row has.
_COLUMNS = (
    *("seed", "steps", "seconds", "people", "evacuated", "finished"),
    *("mean_speed", "conflicts", "density", "flow"),
)
_LABELS = {
    "seconds": "Evacuation time (s)",
    "mean_speed": "Speed (cells/step)",
    "flow": "Flow (people/m/s)",
}
_HAZARD_LABELS = {"trapped": "People trapped", "exposure": "Exposure to smoke"}
# Where the rule's paper leaves steps back out of speed and flow.
_LABELS_OF_TWO_SPEEDS = {
    "seconds": _LABELS["seconds"],
    "net_speed": "Net speed (cells/step)",
    "forward_speed": "Forward speed (cells/step)",
    "flow": "Forward flow (people/m/s)",
}


@dataclass(frozen=True)
class Point:
    """The runs of a sweep for one combination of values.

    Attributes:
        values: The combination, by path.
        runs: A dict for each run, as `pedgym run --json` gives it, with `density` and `flow`.
        can_finish: False where there is no exit, or people keep coming.
        scenario: The scenario with those values.
    """

    values: dict[str, Any]
    runs: list[Row]
    can_finish: bool
    scenario: Scenario | None = field(default=None, repr=False)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The `summary` of `pedgym run --json`, and `flow`. Times count only finished runs."""
        flows = [row["flow"] for row in self.runs if row["flow"] is not None]
        hazards = hazards_of(self.scenario) if self.scenario else ()
        return {**summarise(self.runs, hazards), "flow": describe(flows)}

    @property
    def cut_off(self) -> int:
        """How many runs should have finished and did not."""
        return self.can_finish * (len(self.runs) - self.summary["finished"])

    def mean(self, measure: str) -> tuple[float | None, float | None]:
        """A measure's mean, and half the width of its 95 % interval."""
        if not (found := self.summary.get(measure)):
            return None, None
        return found["mean"], found["ci95"] and found["ci95"][1] - found["mean"]


@dataclass(frozen=True)
class Sweep:
    """What `sweep` returns. A notebook shows it as its plot.

    Attributes:
        name: The scenario's name, with any policy and guide.
        points: A `Point` for each combination. The last of the varied fields changes fastest.
    """

    name: str
    points: list[Point] = field(repr=False)

    @property
    def paths(self) -> list[str]:
        return list(self.points[0].values)

    @property
    def title(self) -> str:
        """The name, and the friction unless that varies."""
        first, *others = {point.runs[0]["friction"] for point in self.points}
        return self.name if others else f"{self.name}, friction {first:g}"

    @property
    def measures(self) -> dict[str, str]:
        """What is worth showing, with labels: time for an evacuation, else speed and flow.

        Trapped people and exposure follow, where there are such events.
        """
        kinds = {point.can_finish for point in self.points}
        has_two = any(point.summary["forward_speed"] for point in self.points)
        labels = _LABELS_OF_TWO_SPEEDS if has_two else _LABELS
        shown = {key: label for key, label in labels.items() if (key == "seconds") in kinds}
        known = {key for point in self.points for key in point.summary}
        return shown | {key: label for key, label in _HAZARD_LABELS.items() if key in known}

    def rows(self) -> list[Row]:
        """A flat row for each run: the varied fields, then its results.

        `seconds` is None unless the run finished, so that no mean takes it.
        """
        used = dict.fromkeys(key for point in self.points for key in flat(point.runs[0]))
        exits = sorted(key for key in used if key.startswith("exit_"))
        columns = dict.fromkeys(newest_last([*self.paths, *_COLUMNS, *exits, *used]))
        return [
            columns | flat(run) | ({} if run["finished"] else {"seconds": None}) | point.values
            for point in self.points
            for run in point.runs
        ]

    def to_csv(self) -> str:
        """`rows` as the text of a CSV file."""
        rows, text, as_text = self.rows(), io.StringIO(), {*self.paths, "finished"}
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_cell, rows[0]))
        writer.writerows([_cell(v) if k in as_text else v for k, v in row.items()] for row in rows)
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
        if any(run["trapped"] for point in self.points for run in point.runs):
            note += " Times count only those who were not trapped."
        return Chart(self.title, panels, note)

    def _repr_png_(self) -> bytes:
        from pedgym.draw.figures import write_chart

        return written_by(partial(write_chart, self.chart()), "png")


def _cell(value: Any) -> str:
    return spreadsheet_text(value) if isinstance(value, str) else show(value)
