"""Runs in which some or all follow a policy."""

import sys
from types import ModuleType

import numpy as np
import pytest

from pedgym import Simulation, load_scenario
from pedgym.runs import trials
from pedgym.runs.followers import EVERYONE, Followers
from pedgym.runs.scores import own_steps, speed
from support import run_seeds

ROOM = load_scenario("room", {"groups.0.count": 20})
CORRIDOR = load_scenario("counterflow", {"max_steps": 40})


def simulate(scenario, spec, seed, followers=EVERYONE):
    return trials.Trial(scenario, policy=spec, followers=followers).simulation(seed)


def facts(run):
    logs = run.log.tolist(), run.followers_log.tolist()
    return run.result, run.followers, logs


@pytest.mark.parametrize("scenario", [ROOM, CORRIDOR], ids=["room", "corridor"])
@pytest.mark.parametrize("learners", [1, 0.5, "group:0"])
def test_followers_of_the_rule_make_the_rules_own_run(scenario, learners):
    shared = run_seeds(scenario, "rule", range(3), Followers(learners))
    for run, native in zip(shared, run_seeds(scenario, "rule", range(3)), strict=True):
        assert run.log.tolist() == native.log.tolist()
        assert run.result == native.result == Simulation(scenario, run.result.seed).run()


@pytest.mark.parametrize("followers", [Followers(), Followers(0.3)])
def test_a_run_does_not_depend_on_its_batch(followers, monkeypatch):
    together = run_seeds(ROOM, "greedy", range(7), followers)
    monkeypatch.setattr(trials, "_CELLS_IN_A_BATCH", 900)
    apart = run_seeds(ROOM, "greedy", range(6, -1, -1), followers)
    assert list(map(facts, together)) == list(map(facts, apart))[::-1]
    alone = simulate(ROOM, "greedy", 4, followers=followers).run()
    assert alone.history.tolist() == together[4].log.tolist()


def test_the_same_people_follow_every_policy_from_the_same_start():
    def start(spec, seed):
        people = simulate(ROOM, spec, seed, followers=Followers(0.25)).snapshot().present
        return people.positions.tolist(), people.ids[people.learners].tolist()

    assert start("rule", 1) == start("greedy", 1) == start("random", 1) != start("rule", 2)
    assert start("rule", 1)[0] == Simulation(ROOM, 1).positions.tolist()
    assert len(start("rule", 1)[1]) == 5
    assert not simulate(ROOM, "greedy", 1).snapshot().present.learners.any()  # nobody stands out


def test_own_time_is_when_the_followers_left_and_the_run_goes_on():
    sim, times = simulate(ROOM, "greedy", 3, followers=Followers(2)), []
    while not sim.done:
        sim.step()
        times += [sim.steps] * int(sim.snapshot().departed.learners.sum())
    (run,) = run_seeds(ROOM, "greedy", [3], Followers(2))
    assert own_steps(run) == np.mean(times)
    assert run.result.finished and len(run.log) == sim.steps > max(times)
    (short,) = run_seeds(ROOM, "greedy", [3], Followers(2), waits_for_all=False)
    assert len(short.log) == max(times)


def test_rocking_in_a_jam_is_no_speed():
    groups = [
        {"positions": [[3, 0]], "heading": "east"},
        {"positions": [[4, 0]], "heading": "west"},
    ]
    data = {"version": 1, "map": ["." * 8], "groups": groups, "rule": {"name": "fang"}}
    scenario = load_scenario(data, {"max_steps": 400})
    assert Simulation(scenario).run().mean_speed > 0.1  # the paper's count
    for followers in (Followers(), Followers(1)):
        assert speed(run_seeds(scenario, "rule", [0], followers)[0].log) <= 0


def test_a_users_function_sees_one_world_at_a_time(monkeypatch):
    sizes = []

    def stay(observations):
        sizes.append(len(observations))
        return np.zeros(len(observations), int)

    stay.batched = True
    module = ModuleType("still_crowd")
    module.stay = stay
    monkeypatch.setitem(sys.modules, "still_crowd", module)
    runs = run_seeds(load_scenario(ROOM, {"max_steps": 2}), "still_crowd:stay", range(3))
    assert sizes == [20] * 6
    assert not any(run.result.finished or run.log["progress"].any() for run in runs)
