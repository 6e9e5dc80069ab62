"""The report's numbers as tables and sentences."""

from collections.abc import Iterator

import numpy as np

from pedgym.engine.state import Array
from pedgym.runs.remarks import on_endings
from pedgym.scenario.boxes import boxes_around
from pedgym.scenario.plan import Plan
from pedgym.study.compare.summaries import HAZARDS, Report, why_no_gain
from pedgym.study.report.variants import Variant
from pedgym.study.tables import ResultTable, share_text, value_text

_LIMITS = {"exact": "", "at_least": "< ", "at_most": "> "}  # a gain's claim, said of the change
_CHANGES = {"seconds": "Time (s)", "trapped": "People trapped", "exposure": "Exposure"}
_CUT_OFF = "runs were cut off before everyone was out."
_COUNTED = ("people", 1), ("flow", 2)  # with their decimals
_MOST_WIDTHS = 3


def results_table(numbers: Report) -> ResultTable:
    made = ResultTable(
        "Design",
        "People",
        "All out",
        "Mean\ntime (s)",
        "95 %\ninterval",
        "95th\npercentile",
        "People\ntrapped",
        "Exposure\nto smoke",
    )
    for entry in numbers["variants"]:
        seconds = entry["seconds"]
        made.add_row(
            entry["name"],
            f"{np.mean([row['people'] for row in entry['runs']]):,.0f}",
            share_text(entry["all_out"]),
            value_text(seconds),
            _span(seconds["ci95"]),
            value_text(seconds, "p95"),
            value_text(entry["trapped"]),
            value_text(entry["exposure"]) if "exposure" in entry["hazards"] else "no smoke",
        )
    return made


def changes_table(numbers: Report) -> ResultTable:
    """Of the hazards, those that some run met."""
    made = ResultTable(
        "Variant", "Measure", "Change", "95 % interval", "Share", "Better : worse", left=2
    )
    rows = [row for entry in numbers["variants"] for row in entry["runs"]]
    for entry in numbers["differences"]:
        measure, change, gain = entry["measure"], entry["difference"], entry["gain"]
        if measure in HAZARDS and not any(row[measure] for row in rows):
            continue
        limit, cells = _LIMITS.get(entry["claim"], ""), [why_no_gain(entry) or "", "", ""]
        if change:
            cells[0] = limit + _signed(change["mean"])
        if change and not limit:
            cells[1] = _span(change["ci95"], "+")
            cells[2] = f"{_signed(-100 * gain['mean'])} %" if gain else ""
        name = "" if measure in HAZARDS else entry["policy"]
        made.add_row(name, _CHANGES[measure], *cells, f"{entry['wins']:,} : {entry['losses']:,}")
    return made


def verdicts(numbers: Report) -> Iterator[tuple[str, str]]:
    """Each design's name, and a sentence or two on it."""
    baseline, *others = numbers["variants"]
    if (mean := baseline["seconds"]["mean"]) is None:
        yield baseline["name"], _CUT_OFF
    else:
        who = "everyone is" if baseline["all_out"] == 1 else "those who are not trapped are"
        average = ", on average" * (len(baseline["runs"]) > 1)
        yield baseline["name"], f"{who} out after {mean:,.1f} s{average}."
    for other in others:
        own = {e["measure"]: e for e in numbers["differences"] if e["policy"] == other["name"]}
        yield other["name"], _time_in_words(own["seconds"])


def _time_in_words(entry: Report) -> str:
    change, claim = entry["difference"], entry["claim"]
    if more := entry.get("more_trapped"):
        count = f"{abs(more):,.{1 if abs(more) > 0.1 else 3}f} {'more' if more > 0 else 'fewer'}"
        return f"on average {count} people are trapped, so the times cannot be compared."
    if claim in ("at_most", "none"):
        return _CUT_OFF
    if claim == "at_least":
        return "no run was cut off, unlike some of the baseline."
    if not (entry["wins"] or entry["losses"]):
        return "the same time as the baseline."
    amount = f"{abs(change['mean']):,.1f} s {'later' if change['mean'] > 0 else 'sooner'}"
    if not change["ci95"]:
        return f"{amount}. One run cannot tell that from chance."
    low, high = change["ci95"]
    if low <= 0 <= high:
        return f"{amount}, which may be chance."
    return f"{amount} (95 % interval: {_span(sorted(map(abs, (low, high))))} s)."


def remarks(entry: Report) -> Iterator[str]:
    """What kept a design's people in."""
    rows = entry["runs"]
    if cut_off := [row for row in rows if not row["finished"]]:
        yield (
            f"{len(cut_off):,} of {len(rows):,} runs were cut off at {cut_off[0]['seconds']:,.1f} "
            "s, so a figure after > is only a lower limit."
        )
    yield from on_endings(rows, entry["lock"])


def places_table(variant: Variant, entry: Report) -> ResultTable:
    """Exits, then doors and stairways. In a building, each has a row for each of its floors."""
    plan, counts = Plan(variant.scenario), entry.get("counts", {})
    has_floors = bool(variant.scenario.floors)
    headings = ["Place", *["Floor"] * has_floors, "Width (m)", "People", "Flow (people/s)"]
    made = ResultTable(*headings, left=1 + has_floors)
    for letter in sorted({*plan.exit_letters, *counts}):
        kind = "Stairway" if letter in variant.scenario.stairways else "Door"
        name, count = f"{'Exit' if letter.isupper() else kind} {letter}", counts.get(letter, {})
        parts = count.get("floors") or [count]
        for part in parts:
            floors = [part["floor"]] if "floor" in part else []
            cells = plan.cells_of(letter) & plan.sheet.on_floors(floors)
            people, flow = (_mean(part.get(key), digits) for key, digits in _COUNTED)
            if letter.isupper() and len(parts) == 1:
                left = np.mean([row["exits"].get(letter, 0) for row in entry["runs"]])
                people = f"{left:,.1f}"
            where = ["".join(_floor_name(plan, floor) for floor in floors)] * has_floors
            made.add_row(name, *where, _widths(cells, variant.scenario.cell_size), people, flow)
    return made


def floors_table(variant: Variant, entry: Report) -> ResultTable:
    made = ResultTable("Floor", "People at the start", "Empty after (s)", "95th percentile")
    plan = Plan(variant.scenario)
    for floor, seconds in enumerate(entry["floor_seconds"]):
        times = [_mean(seconds, 1), f"{seconds['p95']:,.1f}" if seconds else ""]
        if never := sum(row["floor_seconds"][floor] is None for row in entry["runs"]):
            times = [f"never, in {never:,} of {len(entry['runs']):,} runs"]
        made.add_row(_floor_name(plan, floor), f"{entry['starters'][floor]:,.1f}", *times)
    return made


def _floor_name(plan: Plan, floor: int) -> str:
    return plan.sheet.label(floor).removeprefix("floor ")


def _mean(described: Report | None, digits: int) -> str:
    return f"{described['mean']:,.{digits}f}" if described else ""


def _widths(cells: Array, cell_size: float) -> str:
    """The longer side of each piece."""
    if len(boxes := boxes_around(cells)) > _MOST_WIDTHS:
        return f"{len(boxes):,} pieces"
    return " + ".join(f"{max(box.width, box.height) * cell_size:,.1f}" for box in boxes)


def _signed(value: float, sign: str = "+") -> str:
    return f"{round(value, 1) + 0.0:{sign},.1f}".replace("-", "−")


def _span(interval: list[float] | None, sign: str = "") -> str:
    return " to ".join(_signed(end, sign) for end in interval or ())
