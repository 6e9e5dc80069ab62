"""A comparison's numbers: summaries, paired differences, and the view across scenarios.

A run that was cut off would have lasted longer than it did. Leaving it out would flatter its
policy, and so would counting it as finished. So it yields only inequalities.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from pedgym.engine.state import Array, Floats
from pedgym.study.compare.jobs import Row

Report = dict[str, Any]

_RESAMPLES = 5000
_MOST_DRAWS_AT_ONCE = 2_000_000


def summary(rows: Sequence[Row], step_seconds: float) -> Report:
    """One policy in one scenario."""
    if "speed" in rows[0]:
        measures = ("speed", "own_speed", "flow", "conflicts")
        return {
            "jammed": float(_column(rows, "jammed").mean()),
            **{key: _describe(_column(rows, key), np.ones(len(rows), bool)) for key in measures},
        }
    finished, steps = _is_complete(rows, "steps"), _column(rows, "steps")
    bounds = [row["bound"] for row in rows]
    has_excess = finished.all() and None not in bounds
    return {
        "finished": float(finished.mean()),
        "steps": _describe(steps, finished),
        "seconds": _describe(steps * step_seconds, finished),
        "own_steps": _describe(_column(rows, "own_steps"), _is_complete(rows, "own_steps")),
        "conflicts": _describe(_column(rows, "conflicts"), finished),
        "above_bound": float(steps.sum() / sum(bounds) - 1) if has_excess else None,
    }


def bound_summary(bounds: Sequence[int | None], step_seconds: float) -> Report | None:
    if not bounds or None in bounds:
        return None
    steps, complete = np.array(bounds, float), np.ones(len(bounds), bool)
    return {
        "steps": _describe(steps, complete),
        "seconds": _describe(steps * step_seconds, complete),
    }


def differences(policies: Sequence[Report], measures: Sequence[str]) -> list[Report]:
    """Each policy against each earlier one, seed by seed."""
    return [
        {"policy": policy["name"], "baseline": baseline["name"], "measure": measure}
        | _paired(policy["runs"], baseline["runs"], measure)
        for measure in measures
        for baseline, policy in combinations(policies, 2)
    ]


def overall(scenarios: Sequence[Report]) -> list[Report]:
    """For each pair of policies: the median gain over the scenarios, and where it is a loss."""
    pairs: dict[tuple[str, str, str], dict[str, Report]] = {}
    for scenario in scenarios:
        for entry in scenario["differences"]:
            key = entry["policy"], entry["baseline"], entry["measure"]
            pairs.setdefault(key, {})[scenario["name"]] = entry
    return [
        {"policy": policy, "baseline": baseline, "measure": measure} | _across(entries)
        for (policy, baseline, measure), entries in pairs.items()
        if len(entries) > 1
    ]


def rank(entry: Report) -> float:
    """A difference's gain, for sorting. Not getting everyone out is worse than any loss of time."""
    if entry["claim"] in ("at_most", "none"):
        return -math.inf
    if entry["gain"] is None:  # the baseline stood still
        change = entry["difference"]["mean"]
        return math.copysign(math.inf, change) if change else 0.0
    return entry["gain"]["mean"]


def _describe(values: Floats, complete: Array) -> Report:
    """`mean` and `p95` are None if the runs that were cut off could change them."""
    mean, p95 = float(values.mean()), float(np.percentile(values, 95))
    if complete.all():
        return {
            "mean": mean,
            "ci95": _interval(_means(values), len(values)),
            "p95": p95,
            "at_least": None,
        }
    beyond = np.where(complete, values, 2 * values.max() + 1)
    return {
        "mean": None,
        "ci95": None,
        "p95": p95 if np.percentile(beyond, 95) == p95 else None,
        "at_least": {"mean": mean, "p95": p95},
    }


def _paired(rows: Sequence[Row], base_rows: Sequence[Row], measure: str) -> Report:
    """`claim` says what the gain is: exact, at least or at most that, or none that can be known."""
    mine, base = _column(rows, measure), _column(base_rows, measure)
    complete, base_complete = _is_complete(rows, measure), _is_complete(base_rows, measure)
    better = 1 if measure.endswith("speed") else -1
    # A run that finished beats one that did not. Between two that did not, nothing is known.
    lead = np.where(complete & base_complete, better * (mine - base), 1 * complete - base_complete)
    claim = [["none", "at_most"], ["at_least", "exact"]][int(complete.all())][
        int(base_complete.all())
    ]
    entry = {"claim": claim, "wins": int((lead > 0).sum()), "losses": int((lead < 0).sum())}
    if claim == "none":
        return entry | {"difference": None, "gain": None}
    changes, bases = _means(mine - base), _means(base)  # both on the same resamples
    change = float((mine - base).mean())
    entry["difference"] = {"mean": change, "ci95": _interval(changes, len(rows))}
    if base.mean() <= 0 or (bases <= 0).any():
        return entry | {"gain": None}
    gain = better * change / float(base.mean()) + 0.0
    interval = _interval(better * changes / bases + 0.0, len(rows))
    return entry | {"gain": {"mean": gain, "ci95": interval}}


def _across(entries: dict[str, Report]) -> Report:
    gains = np.array([rank(entry) for entry in entries.values()])
    # Large numbers stand in for infinities, between which there would be no median.
    finite = gains.clip(-1e30, 1e30)
    median = float(np.median(finite))
    interval = _interval(_resampled(finite, np.median), len(finite))
    is_cut_off = {name: entry["claim"] in ("at_most", "none") for name, entry in entries.items()}
    return {
        "scenarios": len(entries),
        "median_gain": median if abs(median) < 1e20 else None,
        "ci95": interval if interval and max(map(abs, interval)) < 1e20 else None,
        "wins": int((gains > 0).sum()),
        "loses_on": [n for n, g in zip(entries, gains, strict=True) if g < 0 and not is_cut_off[n]],
        "cut_off_on": [name for name in entries if is_cut_off[name]],
    }


def _column(rows: Sequence[Row], key: str) -> Floats:
    return np.array([row[key] for row in rows], float)


def _is_complete(rows: Sequence[Row], measure: str) -> Array:
    key = "own_finished" if measure.startswith("own_") else "finished"
    return np.array([row.get(key, True) for row in rows])


def _means(values: Floats) -> Floats:
    return _resampled(values, np.mean)


def _resampled(values: Floats, statistic: Callable[..., Any]) -> Floats:
    """The bootstrap. Its resamples depend on the number of values alone, which pairs them."""
    if len(values) < 2:
        return np.zeros(0)
    return np.concatenate([statistic(values[picks], axis=1) for picks in _picks(len(values))])


def _picks(count: int) -> Iterator[Array]:
    random, rows = np.random.RandomState(0), max(_MOST_DRAWS_AT_ONCE // count, 1)
    for done in range(0, _RESAMPLES, rows):
        yield random.randint(count, size=(min(rows, _RESAMPLES - done), count), dtype=np.int32)


def _interval(resampled: Floats, count: int) -> list[float] | None:
    """The expanded percentile interval. The plain one is too narrow for a few runs."""
    if count < 2:
        return None
    tail = ndtr(stdtrit(count - 1, 0.025) * math.sqrt(count / (count - 1)))
    return np.quantile(resampled, [tail, 1 - tail]).tolist()
