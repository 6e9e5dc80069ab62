"""A comparison's numbers: summaries, paired differences, and the view across scenarios.

A run that was cut off would have lasted longer than it did. Leaving it out would flatter its
policy, and so would counting it as finished. So it yields only inequalities.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.runs.remarks import is_optimal
from pedgym.runs.statistics import bootstrap_interval, describe_censored, resampled
from pedgym.runs.trials import Row

Report = dict[str, Any]

HAZARDS = {"trapped": "people trapped", "exposure": "exposure to smoke"}
NOT_ASKED_FOR = "it was not asked for"  # why there is no bound


def summary(rows: Sequence[Row], step_seconds: float) -> Report:
    """One policy in one scenario."""
    if "speed" in rows[0]:
        measures = ("speed", "own_speed", "flow", "conflicts")
        whole = np.ones(len(rows), bool)
        found = {key: describe_censored(_column(rows, key), whole) for key in measures}
        forward = _column(rows, "forward_speed")  # NaN where a row has none
        return {
            "jammed": float(_column(rows, "jammed").mean()),
            **found,
            "net_speed": found["speed"],
            "forward_speed": None if np.isnan(forward).any() else describe_censored(forward, whole),
        }
    finished, steps = _is_complete(rows, "steps"), _column(rows, "steps")
    bounds = [row["bound"] for row in rows]
    has_excess = finished.all() and None not in bounds
    return {
        **time_summary(rows, step_seconds),
        "own_steps": describe_censored(_column(rows, "own_steps"), _is_complete(rows, "own_steps")),
        "conflicts": describe_censored(_column(rows, "conflicts"), finished),
        "above_bound": float(steps.sum() / sum(bounds) - 1) if has_excess else None,
        "optimal": float(np.mean([*map(is_optimal, rows, bounds)])),
    }


def time_summary(rows: Sequence[Row], step_seconds: float) -> Report:
    finished, steps = _is_complete(rows, "steps"), _column(rows, "steps")
    return {
        "finished": float(finished.mean()),
        "all_out": float((finished & (_column(rows, "trapped") == 0)).mean()),
        "steps": describe_censored(steps, finished),
        "seconds": describe_censored(steps * step_seconds, finished),
    }


def hazard_summary(rows: Sequence[Row], hazards: Sequence[str]) -> Report:
    """The share of the runs that ended locked, and trapped people and exposure where they apply."""
    found = {key: describe_censored(_column(rows, key), _is_complete(rows, key)) for key in hazards}
    return {"locked": float(np.mean([bool(row["stuck_at"]) for row in rows])), **found}


def bound_summary(bounds: Sequence[int | None], step_seconds: float) -> Report | None:
    if not bounds or None in bounds:
        return None
    steps, complete = np.array(bounds, float), np.ones(len(bounds), bool)
    return {
        "steps": describe_censored(steps, complete),
        "seconds": describe_censored(steps * step_seconds, complete),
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
    if more := entry.get("more_trapped"):
        return math.copysign(math.inf, -more)
    if entry["claim"] in ("at_most", "none"):
        return -math.inf
    if entry["gain"] is None:  # the baseline stood still, or came to no harm
        change = entry["difference"]["mean"] * (-1 if entry.get("measure") in HAZARDS else 1)
        return math.copysign(math.inf, change) if change else 0.0
    return entry["gain"]["mean"]


def why_no_gain(entry: Report) -> str | None:
    """What stands in the place of a difference's gain, if that cannot be claimed."""
    if more := entry.get("more_trapped"):
        return "traps more" if more > 0 else "traps fewer"
    return "cut off" if entry["claim"] in ("at_most", "none") else None


def _paired(rows: Sequence[Row], base_rows: Sequence[Row], measure: str) -> Report:
    """`claim` says what the gain is: exact, at least or at most that, or none that can be known.

    Trapping people ends a run early. So of two runs the one that traps more loses, whatever the
    measure, and times are not compared if one policy traps more in the mean.
    """
    mine, base = _column(rows, measure), _column(base_rows, measure)
    complete, base_complete = _is_complete(rows, measure), _is_complete(base_rows, measure)
    better = 1 if measure.endswith("speed") else -1
    # A run that finished beats one that did not. Between two that did not, nothing is known.
    lead = np.where(complete & base_complete, better * (mine - base), 1 * complete - base_complete)
    more = np.nan_to_num(_column(rows, "trapped") - _column(base_rows, "trapped"))
    lead = np.where(more != 0, -more, lead)
    claim = [["none", "at_most"], ["at_least", "exact"]][int(complete.all())][
        int(base_complete.all())
    ]
    entry = {"claim": claim, "wins": int((lead > 0).sum()), "losses": int((lead < 0).sum())}
    if measure != "trapped" and more.sum():
        entry |= {"claim": "none", "more_trapped": float(more.mean())}
    if entry["claim"] == "none":
        return entry | {"difference": None, "gain": None}
    changes, bases = resampled(mine - base), resampled(base)  # both on the same resamples
    change = float((mine - base).mean())
    entry["difference"] = {"mean": change, "ci95": bootstrap_interval(changes, len(rows))}
    if base.mean() <= 0 or (bases <= 0).any():
        return entry | {"gain": None}
    gain = better * change / float(base.mean()) + 0.0
    interval = bootstrap_interval(better * changes / bases + 0.0, len(rows))
    return entry | {"gain": {"mean": gain, "ci95": interval}}


def _across(entries: dict[str, Report]) -> Report:
    gains = np.array([rank(entry) for entry in entries.values()])
    # Large numbers stand in for infinities, between which there would be no median.
    finite = gains.clip(-1e30, 1e30)
    median = float(np.median(finite))
    interval = bootstrap_interval(resampled(finite, np.median), len(finite))
    is_cut_off = {name: why_no_gain(entry) == "cut off" for name, entry in entries.items()}
    return {
        "scenarios": len(entries),
        "median_gain": median if abs(median) < 1e20 else None,
        "ci95": interval if interval and max(map(abs, interval)) < 1e20 else None,
        "wins": int((gains > 0).sum()),
        "loses_on": [n for n, g in zip(entries, gains, strict=True) if g < 0 and not is_cut_off[n]],
        "cut_off_on": [name for name in entries if is_cut_off[name]],
    }


def _column(rows: Sequence[Row], key: str) -> Floats:
    return np.array([row.get(key) for row in rows], float)


def _is_complete(rows: Sequence[Row], measure: str) -> Array:
    if measure == "trapped":  # a count at the end of the run, however that came
        return np.ones(len(rows), bool)
    key = "own_finished" if measure.startswith("own_") else "finished"
    return np.array([row.get(key, True) for row in rows])
