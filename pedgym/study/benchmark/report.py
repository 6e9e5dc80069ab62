"""What `benchmark` returns: its table, as text or Markdown, and its score profiles."""

import re
import textwrap
from typing import Any

import numpy as np

from pedgym.draw.charts import Chart, Panel, Series
from pedgym.errors import printable
from pedgym.study.tables import ResultTable

Row = dict[str, Any]

_LONGEST_NAME = 17
_FORMATS = {"score": "{:.3f}", "iqm": "{:.3f}", "finished": "{:.1%}", "time_over_rival": "{:.2f}"}


class Benchmark(dict[str, Any]):
    """What `benchmark` returns: the dict that `pedgym benchmark --json` prints.

    Your method has `score` (the mean), `iqm`, `finished` and `time_over_rival`, their 95 %
    intervals under `ci95`, and `scores` by training seed, map and run. Each of `baselines` has the
    same keys.
    """

    def table(self) -> str:
        """Its table as plain text, to print."""
        return printable(f"{setting(self)}\n\n{table_of(self)}")

    def markdown(self) -> str:
        """The same as Markdown."""
        lines = [[text.replace("\n", " ") for text in _headings(self)], ["---"] * 2 + ["--:"] * 5]
        for row in _rows(self):
            cells = [value + f" ({span})" * bool(span) for value, span in _estimates(row)]
            lines.append([_as_code(row["name"]), row["sees"], _training(row), *cells])
        return "\n".join([setting(self), "", *(f"| {' | '.join(line)} |" for line in lines)])

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """Or else every run would be stored in the notebook too, as text."""
        printer.text(self.table())


def setting(found: Benchmark) -> str:
    text = (
        f"Task {found['task']}, version {found['version']}: {len(found['seeds'])} runs on each of "
        f"the {len(found['maps'])} maps of {found['test_set']}."
    )
    if (count := found.get("training_seeds", 1)) > 1:
        text += f"\nYour {count} policies count as training seeds of one method."
    return text


def table_of(found: Benchmark) -> ResultTable:
    """For 80 columns, so the intervals and what a method sees have a line of their own."""
    method, _, *others = _headings(found)
    made = ResultTable(method, *others)
    for row in _rows(found):
        values, spans = zip(*_estimates(row), strict=True)
        *start, name = textwrap.wrap(row["name"], _LONGEST_NAME) or [""]
        for part in start:
            made.add_row(part)
        made.add_row(name, _training(row), *values)
        short = (re.sub(r"(?<!\d)0\.", ".", span).replace(" to ", "–") for span in spans)
        made.add_row(f"  sees {row['sees']}", "", *short, is_aside=True)
    return made


def profiles(found: Benchmark) -> Chart:
    """For each score, the share of the runs that reach it. The area under a curve is its mean."""
    rows = _rows(found)
    levels = np.linspace(0, max(1.05, *(np.max(row["scores"]) + 0.02 for row in rows)), 421)[1:]
    series = [
        Series(
            row["name"],
            levels.tolist(),
            (100 * (np.ravel(row["scores"]) >= levels[:, None]).mean(axis=1)).tolist(),
            style="theory" if row["name"] == found["reference"] else "line",
        )
        for row in rows
    ]
    axis = f"Score: the time of {found['reference']} over the method's"
    panel = Panel(axis, "Runs with at least that score (%)", series, y_range=(-2, 102))
    return Chart(f"Score profiles on {found['task']}", [panel], setting(found))


def _rows(found: Benchmark) -> list[Row]:
    """The user's method first, if there is one."""
    return [found] * ("scores" in found) + found["baselines"]


def _headings(found: Benchmark) -> list[str]:
    against = f"Time over\n{found['rival']}"
    return ["Method", "Sees", "Training\nsteps", "Score", "IQM", "Finished", against]


def _training(row: Row) -> str:
    steps, seeds = row["training_steps"], row["training_seeds"]
    if steps == 0:
        return "none"
    text = "?" if steps is None else f"{steps / 1e6:,.1f} M" if steps >= 1e5 else f"{steps:,}"
    return f"{seeds} × {text}" if seeds > 1 else text


def _estimates(row: Row) -> list[tuple[str, str]]:
    """Each measure, and its interval if that says more."""
    cells = []
    for key, form in _FORMATS.items():
        value, low, high = (
            "cut off" if one is None else form.format(one).rstrip("%")
            for one in (row[key], *row["ci95"][key])
        )
        span = "" if low == high or row[key] is None else f"{low} to {high}"
        cells.append((value + " %" * form.endswith("%}"), span))
    return cells


def _as_code(name: str) -> str:
    """A user's text, which must not end its cell or be read as Markdown."""
    name = " ".join(printable(name).split()).replace("|", r"\|")
    fence = "`" * (1 + max(map(len, re.findall("`+", name)), default=0))
    return f"{fence} {name} {fence}" if "`" in name else f"`{name}`"
