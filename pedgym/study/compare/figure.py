"""A comparison as a figure."""

import math
import os
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pedgym.draw.figures import COLOURS, INK, MARKERS, new_figure, plain, save_figure, shortened
from pedgym.study.compare.summaries import Report, rank, why_no_gain
from pedgym.study.compare.words import (
    MEASURES,
    frictions,
    label,
    percent,
    policy_names,
    setting,
    shown_pairs,
)

_AXES = {
    "steps": "Evacuation time (steps)",
    "seconds": "Evacuation time (s)",
    "own_steps": "The followers' own time (steps)",
    "speed": "Net speed (cells a step)",
    "own_speed": "The followers' own speed (cells a step)",
}
_ON_WHITE: dict[str, Any] = {"fontsize": 9, "color": INK, "bbox": {"color": "white", "pad": 0.5}}
_MOST_DOTS = 400  # of a policy
_GOLDEN_TURN = 0.381966


def write_figure(comparison: Report, path: str | os.PathLike[str]) -> None:
    save_figure(draw_figure(comparison), path)


def draw_figure(comparison: Report) -> Figure:
    """A row for each measure: the results on the left, and the paired gains on the right."""
    scenarios, names = comparison["scenarios"], policy_names(comparison["scenarios"])
    rows: list[tuple[int, Callable[[Axes], None], Callable[[Axes], None]]] = []
    for measure in MEASURES:
        some = [scenario for scenario in scenarios if measure in scenario["measures"]]
        if len(scenarios) > 1 and some:
            left = partial(_draw_means, some, names, measure)
            rows.append((len(some), left, partial(_draw_scenario_gains, some, names, measure)))
        elif some:
            left = partial(draw_runs, some[0], measure)
            pairs = len(shown_pairs(some[0]["differences"], names, measure))
            rows.append(
                (2 * max(len(names), pairs), left, partial(_draw_gains, some[0], names, measure))
            )
    height = 0.5 + len(rows) * (1.5 + 0.24 * max(lines for lines, _, _ in rows))
    columns = 1 + (len(names) > 1)
    figure, axes = new_figure(len(rows), columns, title=_title(comparison), inches=(10, height))
    for index, (_, *painters) in enumerate(rows):
        for paint, each in zip(painters, axes[index * columns :][:columns], strict=False):
            paint(each)
    return figure


def _title(comparison: Report) -> str:
    first, *others = comparison["scenarios"]
    if others:
        return f"{len(others) + 1} scenarios, {frictions([first, *others])}, the same seeds for all"
    return f"{first['name']}: {setting(comparison, first)}"


def draw_runs(scenario: Report, measure: str, axes: Axes) -> None:
    policies, done = scenario["policies"], "own_finished" if "own" in measure else "finished"
    for line, policy in enumerate(policies):
        runs, colour = policy["runs"][:_MOST_DOTS], _colour(line)
        values = np.array([run[measure] for run in runs])
        complete = np.array([run.get(done, True) for run in runs])
        heights = line + 0.36 * (np.arange(len(runs)) * _GOLDEN_TURN % 1 - 0.5)
        for which, marker in ((complete, "o"), (~complete, ">")):
            axes.plot(values[which], heights[which], marker, color=colour, alpha=0.5, ms=4.5, mew=0)
        if (mean := policy[measure]["mean"]) is None:
            place, text = policy[measure]["at_least"]["mean"], "cut off"
        else:
            place, text = mean, f"{mean:,.{3 if 'speed' in measure else 1}f}"
            axes.plot([mean, mean], [line - 0.24, line + 0.24], color=INK, linewidth=1.8)
        axes.text(place, line - 0.28, text, ha="center", va="bottom", **_ON_WHITE)
    if measure == "steps" and scenario["bound"]:
        least = scenario["bound"]["steps"]["mean"]
        axes.axvline(least, color=INK, linestyle="--", linewidth=1)
        text = f" lower bound {least:,.1f}"
        axes.text(least, -0.72, text, va="top", fontsize=9, color=INK, style="italic")
    _name_lines(axes, [label(scenario, policy["name"]) for policy in policies], top=0.75)
    axes.margins(x=0.08)
    is_partial = any(run["trapped"] for policy in policies for run in policy["runs"])
    _caption(
        axes, "Each run, and the mean" + " (some people were trapped)" * is_partial, _AXES[measure]
    )


def _draw_gains(scenario: Report, names: list[str], measure: str, axes: Axes) -> None:
    entries = shown_pairs(scenario["differences"], names, measure)
    for line, entry in enumerate(entries):
        _draw_gain(axes, line, entry, names.index(entry["policy"]), says_value=True)
    pairs = [[label(scenario, entry[key]) for key in ("policy", "baseline")] for entry in entries]
    _name_lines(axes, [f"{shortened(a)}\nagainst {shortened(b)}" for a, b in pairs], top=0.75)
    _finish_gains(axes, "Paired by seed, with 95 % intervals", measure)


def _draw_means(scenarios: list[Report], names: list[str], measure: str, axes: Axes) -> None:
    """Times are shown as multiples of the bound, which puts maps of any size on one scale."""
    is_relative = measure == "steps" and all(scenario["bound"] for scenario in scenarios)
    scenarios = _sorted(scenarios, names, measure)
    handles = []
    for index, name in enumerate(names):
        style: dict[str, Any] = {"color": _colour(index), "linestyle": "", "markersize": 5.5}
        marker = MARKERS[index % len(MARKERS)]
        handles += axes.plot([], [], marker=marker, **style)
        for line, scenario in enumerate(scenarios):
            for found in (p[measure] for p in scenario["policies"] if p["name"] == name):
                mean = (found["at_least"] or found)["mean"]
                mean /= scenario["bound"]["steps"]["mean"] if is_relative else 1
                axes.plot(mean, line, marker=">" if found["at_least"] else marker, **style)
    if is_relative:
        axes.axvline(1, color=INK, linestyle="--", linewidth=1)
    _name_lines(axes, [scenario["name"] for scenario in scenarios])
    axes.legend(
        handles,
        [plain(shortened(name)) for name in names],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=len(names) if sum(map(len, names)) < 32 else min(len(names), 3),
        frameon=False,
        fontsize=9,
    )
    _caption(axes, "", "Mean evacuation time ÷ lower bound" if is_relative else _AXES[measure])


def _draw_scenario_gains(
    scenarios: list[Report], names: list[str], measure: str, axes: Axes
) -> None:
    policy, baseline = _main_pair(names)
    scenarios = _sorted(scenarios, names, measure)
    entries = [_entry(scenario, policy, baseline, measure) for scenario in scenarios]
    for line, entry in enumerate(entries):
        if entry:
            _draw_gain(axes, line, entry, names.index(policy), says_value=False)
    _name_lines(axes, [""] * len(scenarios))
    title = f"{shortened(policy)} against {shortened(baseline)}, 95 % intervals"
    _finish_gains(axes, title, measure)


def _draw_gain(axes: Axes, line: int, entry: Report, index: int, says_value: bool) -> None:
    if not entry["gain"] or entry["claim"] == "at_most":
        reason = f" {why_no_gain(entry) or 'the baseline stood still'}"
        axes.text(0, line, reason, va="center", fontsize=9, color=INK)
        return
    gain, is_exact = entry["gain"]["mean"], entry["claim"] == "exact"
    low, high = entry["gain"]["ci95"] or (gain, gain)
    axes.barh(line, gain, 0.4 if says_value else 0.62, color=_colour(index), alpha=0.75)
    axes.plot([low, high], [line, line], color=INK, linewidth=1.4)
    if says_value or not is_exact:
        text = f" {'' if is_exact else '> '}{percent(gain)}"
        axes.text(max(high, 0), line, text, va="center", fontsize=9, color=INK)


def _finish_gains(axes: Axes, title: str, measure: str) -> None:
    axes.axvline(0, color=INK, linewidth=0.8)
    low, high = axes.get_xlim()
    axes.set_xlim(low - 0.02 * (high - low), high + 0.17 * (high - low))
    axes.xaxis.set_major_formatter(lambda share, _: f"{round(100 * share, 6) + 0.0:,g} %")
    axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    _caption(axes, title, f"Gain in {MEASURES[measure]}")


def _main_pair(names: Sequence[str]) -> tuple[str, str]:
    """The last policy, and its hardest test."""
    *others, last = names
    if last == "give-way" and others and others[-1] not in ("rule", "tuned"):
        return last, others[-1]
    return last, next((name for name in ("give-way", "tuned") if name in others), names[0])


def _entry(scenario: Report, policy: str, baseline: str, measure: str) -> Report | None:
    for entry in scenario["differences"]:
        if (entry["policy"], entry["baseline"], entry["measure"]) == (policy, baseline, measure):
            return entry
    return None


def _sorted(scenarios: list[Report], names: list[str], measure: str) -> list[Report]:
    def loss(scenario: Report) -> float:
        entry = _entry(scenario, *_main_pair(names), measure)
        return -rank(entry) if entry else math.inf

    return sorted(scenarios, key=loss)


def _name_lines(axes: Axes, names: list[str], top: float = 0.6) -> None:
    texts = [plain(name if "\n" in name else shortened(name)) for name in names]
    axes.set_yticks(range(len(names)), texts)
    axes.set_ylim(len(names) - 0.45, -top)
    axes.tick_params(axis="y", length=0)


def _caption(axes: Axes, title: str, x_label: str) -> None:
    axes.set_title(plain(textwrap.fill(title, 60)), fontsize=10, color=INK)
    axes.set_xlabel(x_label, color=INK)


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
