"""The search behind `tuned`."""

from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Literal

import numpy as np
import pytest
from pydantic import Field

import pedgym
from pedgym import ArrayEnv, PedgymError, PolicyError, compare, load_policy, load_scenario
from pedgym.policies.specs import rule_of
from pedgym.rules import RULES, Rule
from pedgym.rules.base import Coupling, Traits
from pedgym.runs import tuned
from pedgym.runs.followers import Followers
from pedgym.runs.loading import settled
from pedgym.runs.many import run_all, run_many
from pedgym.runs.search_space import Space
from pedgym.runs.trials import Trial
from pedgym.runs.tuned import FIRST_SEED, tune
from pedgym.study.sweep import sweep
from support import run_seeds

# One walker, six cells from the exit. Nothing beats six steps, and k_s = 0.2 takes far more.
STRAY = load_scenario(
    {
        "version": 1,
        "map": [".......", "A......", "......."],
        "groups": [{"positions": [[6, 1]]}],
        "rule": {"k_s": 0.2, "decay": 0.1},
    }
)


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(tuned, "_MOST_SEEDS", 4)
    monkeypatch.setattr(tuned, "ROUNDS", 3)
    monkeypatch.setattr(tuned, "_found", {})


@pytest.fixture
def calls(monkeypatch):
    """The spec and the seeds of everything that the search runs."""
    seen = []

    def spy(orders, executor):
        seen.extend((order.trial.policy, order.seeds) for order in orders)
        return run_all(orders, executor)

    monkeypatch.setattr(tuned, "run_all", spy)
    return seen


def test_it_finds_the_known_best_and_leaves_the_world_alone():
    found = tune(STRAY)
    assert found.value == 6 < found.untuned_value
    assert rule_of(found.spec, STRAY).decay == 0.1


def test_a_corridor_is_tuned_for_speed():
    ring = {"map": ["." * 20], "groups.0.count": 1, "rule.evaporation": 1.0, "max_steps": 50}
    scenario = load_scenario("ant-trail", ring)
    found = tune(scenario)
    assert (found.goal, found.value, rule_of(found.spec, scenario).p_plain) == ("speed", 1, 1)


def test_a_rule_that_cannot_be_bettered_stays():
    assert tune(load_scenario(STRAY, {"rule.k_s": 40.0})).spec == "kirchner"


def test_the_figures_are_those_of_the_final_in_which_the_untuned_rule_took_part(calls):
    scenario = load_scenario("room", {"groups.0.count": 10})
    found = tune(scenario)
    final = max((seeds for _, seeds in calls), key=len)
    means = {
        spec: np.mean([len(run.log) for run in run_seeds(scenario, spec, final)])
        for spec, seeds in calls
        if seeds == final
    }
    assert found.untuned_value == means["kirchner"]
    assert found.value == means[found.spec] == min(means.values())


def test_no_comparison_can_use_the_searchs_seeds(calls):
    tune(STRAY)
    assert all(FIRST_SEED <= seeds[0] <= seeds[-1] < 2**64 for _, seeds in calls)
    for seed in (FIRST_SEED - 1, FIRST_SEED + 2**64):
        with pytest.raises(PedgymError, match="for tuning"):
            compare(STRAY, ["rule"], runs=2, seed=seed)


def test_the_result_does_not_depend_on_who_does_the_work():
    scenario = load_scenario("room", {"groups.0.count": 6})
    first = tune(scenario)
    tuned._found.clear()
    with ThreadPoolExecutor(3) as pool:
        assert tune(scenario, executor=pool) == first


def test_every_study_searches_on_its_executor(tmp_path):
    class Refusing(Executor):
        def submit(self, work, job):
            raise TimeoutError("a search" if job.seeds[0] >= FIRST_SEED else "other runs")

    for study in (
        partial(sweep, STRAY, {"friction": [0]}, policy="tuned"),
        partial(pedgym.report, STRAY, tmp_path / "r.html", policy="tuned"),
        partial(pedgym.benchmark, "doors", "tuned"),
    ):
        with pytest.raises(TimeoutError, match="a search"):
            study(executor=Refusing())


def test_many_runs_share_one_search(calls):
    rows = run_many(Trial(STRAY, policy=settled("tuned", STRAY)), range(40))
    assert {row["steps"] for row in rows} == {6}
    policy = load_policy("tuned", ArrayEnv(STRAY))
    assert policy.rule == rule_of(tune(STRAY).spec, STRAY)
    assert len(calls) == len(set(calls))


def test_a_part_of_the_crowd_is_tuned_for_its_own_time():
    scenario = load_scenario(STRAY, {"groups.0.count": 4})
    found = tune(scenario, Followers(1))
    assert found.goal == "own_steps" and found.value < found.untuned_value / 2
    assert load_policy("tuned", ArrayEnv(scenario, learners=1)).rule == rule_of(
        found.spec, scenario
    )


def test_it_takes_no_parameters():
    with pytest.raises(PolicyError, match='Write just "tuned"'):
        load_policy("tuned:k_s=3", ArrayEnv(STRAY))


@pytest.mark.parametrize("name", RULES)
def test_every_rules_choice_parameters_are_searched(name):
    scenario = load_scenario("ant-trail", {"rule": name, "map": ["." * 9] * 3})
    search = tuned._Search(tuned._Objective(scenario, Followers(), 0, False), 32, map)
    rules = [rule_of(spec, scenario) for spec in search._first_candidates()]
    varied = {key for key, value in scenario.rule if any(getattr(r, key) != value for r in rules)}
    assert varied == set(scenario.rule.traits.choice_parameters) - {"matrix"}


def test_a_matrix_gives_way_to_the_numbers_that_it_replaces():
    matrix = [[0, 0, 0], [0, 0.5, 0.5], [0, 0, 0]]
    scenario = load_scenario("preferences-room", {"rule.matrix": matrix})
    space = Space(scenario.rule)
    rule = rule_of(space.spec(np.array([1.0, 0, 0])), scenario)
    assert (rule.matrix, rule.velocity) == (None, 1)
    assert rule_of(space.spec(space.start), scenario).matrix == scenario.rule.matrix


def test_a_new_rule_needs_nothing_but_its_model():
    class Novel(Rule):
        traits = Traits(choice_parameters=("pull", "patience", "is_bold", "side"))
        name: Literal["novel"] = "novel"
        pull: Coupling = 2.0
        patience: int = Field(3, ge=1, le=5)
        is_bold: bool = False
        side: Literal["left", "right"] = "left"
        gravity: float = 9.8

    space = Space(Novel())
    assert space.spec(space.start) == "novel"
    assert space.spec(np.zeros(4)) == "novel:pull=0,patience=1"
    assert space.spec(np.ones(4)) == "novel:pull=50,patience=5,is_bold=true,side=right"
