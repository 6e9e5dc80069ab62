"""Delays, arrivals, sources that close, and people who must wait at a door."""

import math

import numpy as np
import pytest
from scipy import stats

import pedgym
from support import at, command, scenario

SURE = {"k_s": 50}


def starts(delay):
    """The seconds of the step in which each of 1,000 people is first not waiting."""
    rows = ["." * 40] * 25 + ["A" * 40]
    sim = pedgym.Simulation(scenario(rows, {"count": 1000, "delay": delay}))
    return sim._worlds.state.people["ready_at"][0] * sim.scenario.step_seconds


def test_one_number_delays_everyone_alike():
    source = scenario(["A.."], at((2, 0), delay=3), rule=SURE)
    assert pedgym.Simulation(source).run().steps == 10 + 2


@pytest.mark.parametrize(("added", "most"), [(0, None), (0, 60), (400, 460)])
def test_a_log_normal_delay_has_that_distribution(added, most):
    delays = starts({"lognormal": [3.44, 0.94], "min": added, "max": most})
    whole = stats.lognorm(0.94, loc=added, scale=math.exp(3.44))
    kept = whole.cdf(most or np.inf)
    assert added < delays.min() and delays.max() < (most or np.inf)
    assert stats.kstest(delays, lambda seconds: whole.cdf(seconds) / kept).pvalue > 1e-3


def test_arrivals_come_evenly_and_the_run_ends_with_the_last():
    group = {"start": "a", "arrivals": {"count": 5, "at": [600, 612]}}
    result = pedgym.Simulation(scenario(["A..a"], group, rule=SURE)).run()
    assert (np.flatnonzero(result.history["left"]) + 1).tolist() == [2003, 2013, 2023, 2033, 2043]
    assert (result.finished, result.people, result.seconds) == (True, 5, 612.9)


def test_whoever_finds_no_room_comes_as_soon_as_there_is_some():
    group = {"start": "a", "arrivals": {"count": 4, "at": [0, 0]}, "delay": 3}
    sim = pedgym.Simulation(scenario(["A.a"], group, rule=SURE))
    assert (sim.run(5).people, sim.turned_away) == (1, 3)
    result = sim.run()
    assert (result.steps, result.evacuated, result.turned_away) == (1 + 4 * 11 + 1, 4, 0)


def test_arrivals_work_in_studies_and_environments():
    source = scenario(["A..aa"] * 2, {"start": "a", "arrivals": {"count": 7, "at": [3, 9]}})
    (report,) = pedgym.compare(source, ["rule", "greedy"], runs=3)["scenarios"]
    assert all(policy["steps"]["mean"] > 30 for policy in report["policies"])
    assert pedgym.lower_bound(source) is None
    env = pedgym.parallel_env(source, fixed_agents=True)
    policy, (observations, _) = pedgym.load_policy("greedy", env), env.reset(seed=0)
    while env.agents:
        observations, _, terminated, _, infos = env.step(policy(observations))
    assert all(terminated.values()) and infos["ped_0"]["evacuated"] == 7


@pytest.mark.parametrize(
    ("fields", "version"),
    [
        ({"delay": [1, 2]}, 1),
        ({"delay": 2.0}, 3),
        ({"delay": {"lognormal": [1.0, 0.5]}}, 3),
        ({"arrivals": {"count": 1, "at": [0, 1]}}, 3),
        ({"knows": "A"}, 3),
        ({"sight": 3.0}, 3),
        ({"sight": None, "compliance": 0.5}, 2),
    ],
)
def test_a_file_has_the_lowest_version_that_holds_it(fields, version, tmp_path):
    source = pedgym.load_scenario(scenario(["A.."], {"count": 1, **fields}, name="x"))
    pedgym.save_scenario(source, tmp_path / "x.json")
    assert (source.version, pedgym.load_scenario(tmp_path / "x.json")) == (version, source)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (
            {"arrivals": {"count": 3, "at": [9, 2]}},
            r"groups.0.arrivals.at: .*before they begin.*Write",
        ),
        ({"arrivals": {"count": 3}}, "groups.0.arrivals.at: it is missing"),
        ({"delay": -1}, "groups.0.delay: -1 is out of range"),
        ({"delay": [3, 1]}, r"groups.0.delay: .* wrong way round"),
        ({"delay": {"lognormal": [3, 0]}}, "groups.0.delay.lognormal.1: 0 is out of range"),
        ({"delay": {"lognormal": [3, 1], "maxx": 5}}, 'groups.0.delay.maxx: .* mean "max"'),
        ({"delay": {"lognormal": [3, 1], "min": 9, "max": 5}}, "groups.0.delay: .* cuts off"),
    ],
)
def test_bad_times_are_refused_with_place_and_remedy(fields, words):
    with pytest.raises(pedgym.ScenarioError, match=words):
        pedgym.load_scenario(scenario(["A.."], {"count": 1, **fields}))


SOURCE = scenario(["A..a"], {"start": "a", "inflow": 0.1}, rule=SURE)


def test_a_run_ends_once_its_source_has_closed_for_good():
    events = [{"close": "a", "at": 3}, {"open": "a", "at": 900}, {"close": "a", "at": 990}]
    result = pedgym.Simulation(SOURCE | {"events": events}).run()
    assert result.finished and result.evacuated == result.people > 15
    assert 989 < result.seconds < 992
    assert (
        pedgym.compare(SOURCE | {"events": events[:1]}, "rule", runs=2)["scenarios"][0]["task"]
        != "corridor"
    )


def test_the_default_limit_covers_a_source_that_opens_late():
    result = pedgym.Simulation(
        SOURCE | {"events": [{"close": "a"}, {"open": "a", "at": 900}]}
    ).run()
    assert (result.finished, result.seconds) == (False, 1500) and result.people > 100


def test_those_whom_a_full_source_turns_away_are_counted(tmp_path):
    blocked = pedgym.load_scenario(SOURCE, {"groups.0.inflow": 1, "groups.0.delay": 2.7})
    result = pedgym.Simulation(blocked).run(100)
    assert (result.people, result.turned_away) == (10, 90)
    pedgym.save_scenario(blocked, tmp_path / "full.json")
    assert (
        "90 more would have come" in command("run", tmp_path / "full.json", "--steps", 100).stdout
    )


@pytest.mark.parametrize("rule", [{"name": "calibrated"}, SURE])
@pytest.mark.parametrize("door", ["A", "d"])
def test_people_whose_way_is_shut_wait_at_it(rule, door):
    events = [{"close": door}, {"open": door, "at": 30}]
    rows = ["aa" + "." * 40 + "dA"] * 3
    sim = pedgym.Simulation(scenario(rows, {"count": 6, "start": "a"}, events=events, rule=rule))
    sim.run(int(sim.scenario.in_steps(29)))
    assert sim.trapped == 6 and sim.positions[:, 0].min() >= 38
    assert sim.run().seconds < 35


def test_people_who_are_locked_in_with_a_fire_are_exposed_until_the_limit():
    events = [{"smoke": "k", "at": 3, "spread": 1000, "rise": 0, "extinction": 2}, {"close": "d"}]
    locked_in = scenario(["k..d.A"], at((1, 0), (2, 0)), events=events, max_steps=110)
    result = pedgym.Simulation(locked_in).run()
    assert (result.finished, result.trapped, result.steps) == (True, 2, 0)
    assert result.exposure == pytest.approx(2 * 2 * 30)
    table = pedgym.compare(locked_in, "rule", runs=1).table()
    assert "not safe" in table
