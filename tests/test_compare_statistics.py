"""A comparison's numbers, on made-up runs."""

import numpy as np
import pytest
from scipy import stats

from pedgym.study.compare import summaries as statistics

LIMIT = 100


def runs(*times):
    """None is a run that was cut off at the limit."""
    return [
        {
            **dict.fromkeys(("steps", "own_steps"), time or LIMIT),
            **dict.fromkeys(("finished", "own_finished"), time is not None),
            "conflicts": 0,
            "bound": 10,
        }
        for time in times
    ]


def against(policy, baseline, measure="steps"):
    policies = [{"name": "base", "runs": baseline}, {"name": "new", "runs": policy}]
    return statistics.differences(policies, [measure])[0]


def test_a_summary_by_hand():
    summary = statistics.summary(runs(10, 20, 30), 0.5)
    assert (summary["steps"]["mean"], summary["steps"]["p95"]) == (20, 29)
    assert (summary["seconds"]["mean"], summary["above_bound"], summary["finished"]) == (10, 1, 1)


def test_pairing_removes_what_the_seeds_have_in_common():
    entry = against(runs(8, 48, 88, 48), runs(10, 50, 90, 50))
    assert entry["difference"] == {"mean": -2, "ci95": [-2, -2]}
    assert (entry["gain"]["mean"], entry["wins"], entry["losses"]) == (0.04, 4, 0)


def test_a_higher_speed_is_a_gain():
    assert against([{"speed": 0.75}], [{"speed": 0.5}], "speed")["gain"] == {
        "mean": 0.5,
        "ci95": None,
    }
    from_nothing = against([{"speed": 0.5}], [{"speed": 0.0}], "speed")
    assert from_nothing["gain"] is None and statistics.rank(from_nothing) == np.inf


def test_many_runs_give_students_interval():
    first, second = np.random.default_rng(0).normal(50, 5, (2, 200))
    expected = stats.ttest_rel(first, second).confidence_interval()
    found = against(runs(*first), runs(*second))["difference"]["ci95"]
    assert found == pytest.approx(list(expected), abs=0.07)


def test_the_interval_covers_the_true_gain_also_for_few_runs(monkeypatch):
    monkeypatch.setattr("pedgym.runs.statistics._RESAMPLES", 1000)
    random, hits = np.random.default_rng(0), 0
    for _ in range(600):
        start = random.normal(0, 5, 10)
        pair = [runs(*(mean + start + random.normal(0, 4, 10))) for mean in (40, 50)]
        low, high = against(*pair)["gain"]["ci95"]
        hits += low < 0.2 < high
    assert 0.92 < hits / 600 < 0.98


def test_a_run_that_was_cut_off_leaves_only_a_lower_limit():
    summary = statistics.summary(runs(10, 10, 10, None), 1)
    assert summary["finished"] == 0.75
    assert summary["steps"]["mean"] is summary["steps"]["p95"] is summary["above_bound"] is None
    assert summary["steps"]["at_least"]["mean"] == 32.5
    assert statistics.summary(runs(*[10] * 99, None), 1)["steps"]["p95"] == 10


def test_being_cut_off_is_never_a_gain():
    hasty, steady = runs(10, 10, 10, None), runs(60, 60, 60, 60)
    assert against(hasty, steady)["claim"] == "at_most"
    assert against(steady, hasty)["claim"] == "at_least"
    assert against(hasty, hasty)["gain"] is None
    assert statistics.rank(against(hasty, steady)) == -np.inf
    assert against(runs(None), runs(LIMIT))["losses"] == 1


def test_across_scenarios():
    times = {"a": 40, "b": 45, "c": 55, "d": None, "e": 25}
    scenarios = [
        {"name": name, "differences": [against(runs(time), runs(50))]}
        for name, time in times.items()
    ]
    (entry,) = statistics.overall(scenarios)
    assert (entry["median_gain"], entry["wins"]) == (0.1, 3)  # 0.15 if d were left out
    assert (entry["loses_on"], entry["cut_off_on"]) == (["c"], ["d"])
