"""`planner`: its plans hold in the engine, are the best on small maps, and survive surprises."""

import gymnasium
import numpy as np
import pytest
from exhaustive import fewest_steps
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pedgym
from pedgym import ArrayEnv, PolicyError, load_policy, load_scenario, lower_bound, simulate
from pedgym.policies.planner import steering
from pedgym.runs.followers import Followers
from pedgym.scenario import find_problems
from support import STAY, at, command, maps, run_seeds, scenario, square_room

SIDING = scenario("####.## A.....B", at((1, 1), exits="B"), at((5, 1), exits="A"), friction=0.9)
ROOM = scenario(square_room(5), {"count": 12}, friction=0.9)
TWO_DOORS = scenario("A......B .......# .......#", {"count": 10}, friction=0.5)


@pytest.fixture
def plans(monkeypatch):
    """The efforts of all plans made. They are a tenth of the usual, which small maps allow."""
    made, make_plan = [], steering.make_plan
    monkeypatch.setattr(steering, "_LEAST_WORK", 300_000)
    monkeypatch.setattr(steering, "_WORK_FOR_A_PERSON", 0)
    monkeypatch.setattr(steering, "make_plan", lambda *a: made.append(a[-1]) or make_plan(*a))
    return made


@pytest.mark.parametrize(
    "source",
    [
        SIDING,
        scenario("A...B #...#", at((1, 0), (1, 1), exits="B"), at((3, 0), exits="A")),
        scenario("A....B", at((1, 0), (2, 0), (3, 0))),
        scenario("A.. ...", at((1, 0), (1, 1), (2, 1)), neighbourhood="moore"),
        scenario(".A...", at((3, 0), (4, 0), (2, 0)), wrap="x"),
    ],
)
def test_on_tiny_maps_it_is_as_quick_as_trying_everything(source, plans):
    result = simulate(source, "planner").run()
    assert (result.finished, result.conflicts, len(plans)) == (True, 0, 1)
    assert result.steps == fewest_steps(source, 0, 20)


@pytest.mark.parametrize("neighbourhood", ["von-neumann", "moore"])
def test_at_one_door_it_meets_the_bound_with_one_plan(neighbourhood, plans):
    room = load_scenario(ROOM, {"neighbourhood": neighbourhood})
    results = [run.result for run in run_seeds(room, "planner", range(4))]
    assert [(r.steps, r.conflicts) for r in results] == [
        (lower_bound(room, s), 0) for s in range(4)
    ]
    assert len(plans) == 4


def test_it_shares_a_crowd_between_exits_and_takes_streams_past_each_other():
    assert simulate("hall", "planner").run().steps <= 1.05 * lower_bound("hall")
    maps = [load_scenario(f"crossing-{k}") for k in (0, 2, 4)]
    ours = [simulate(one, "planner").run().steps for one in maps]
    theirs = [[r.result.steps for r in run_seeds(one, "keep-right", range(5))] for one in maps]
    assert sum(ours) < 0.75 * np.median(theirs, axis=1).sum()


@settings(max_examples=30)
@given(maps(longest=6), st.sampled_from(["von-neumann", "moore"]), st.sampled_from(["none", "xy"]))
def test_on_any_map_there_is_no_conflict_and_one_crowd_gets_out(rows, neighbourhood, wrap):
    source = scenario(rows, {"density": 0.5}, neighbourhood=neighbourhood, wrap=wrap, max_steps=99)
    made = load_scenario(source, check=False)
    assume(all(problem.severity == "warning" for problem in find_problems(made)))
    assume((least := lower_bound(made)) is not None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steering, "_LEAST_WORK", 30_000)
        patch.setattr(steering, "_WORK_FOR_A_PERSON", 0)
        result = simulate(made, "planner").run()
    assert result.finished and not result.conflicts and result.steps >= least


def test_a_run_depends_on_its_seed_alone(plans):
    def track(sim):
        return [sim.step() or sim.positions.tolist() for _ in range(8)]

    first, used = track(simulate(TWO_DOORS, "planner", 3)), simulate(TWO_DOORS, "planner", 4)
    assert track(used) != first
    used.reset(3)
    assert track(used) == first
    assert track(used.fork(9)) == track(used) and len(plans) == 3


@pytest.mark.parametrize("when", [3, 4])  # someone is due to leave in only one of them
def test_it_plans_again_when_someone_disobeys(when, plans):
    env = ArrayEnv(ROOM, 2, autoreset_mode="disabled")
    planner, now = load_policy("planner", env), env.reset(0)
    for step in range(60):
        actions = planner(now.observations)
        assert np.take_along_axis(now.masks, actions[..., None], 2).all()
        assert len(plans) == 2 if step <= when else len(plans) > 2
        if step == when:
            actions[0] = STAY
        now = env.step(actions)
    assert now.statistics["finished"].all() and not now.statistics["conflicts"].any()
    assert now.statistics["steps"][0] <= lower_bound(ROOM, 0) + 2
    assert now.statistics["steps"][1] == lower_bound(ROOM, 1)


def test_it_steers_pettingzoos_agents(plans):
    env = pedgym.parallel_env(ROOM)
    planner, (observations, _), steps = load_policy("planner", env), env.reset(seed=2), 0
    while env.agents:
        observations, *_ = env.step(planner({agent: observations[agent] for agent in env.agents}))
        steps += 1
    assert (steps, len(plans)) == (lower_bound(ROOM, 2), 1)


def test_one_copy_for_a_learner_and_one_for_the_others_make_the_same_plan(plans):
    env = gymnasium.make("PedCA-Evacuation-v0", scenario=ROOM, others="planner")
    planner, (observation, _), is_out = load_policy("planner", env), env.reset(seed=1), False
    while not is_out:
        observation, _, is_out, _, info = env.step(planner(observation))
    assert info["steps"] > 5 and len(plans) == 2


def test_it_plans_again_when_a_door_closes_and_does_not_know_before(plans):
    closing = TWO_DOORS | {"version": 2, "events": [{"close": "A", "at": 0.9}]}
    warned, plain = simulate(closing, "planner"), simulate(TWO_DOORS, "planner")
    for _ in range(3):
        warned.step(), plain.step()
        assert warned.positions.tolist() == plain.positions.tolist()
    result = warned.run()
    assert (result.evacuated, result.conflicts, len(plans)) == (10, 0, 3)
    assert result.exits["A"] <= 2


def test_someone_who_is_trapped_makes_way(plans):
    groups = at((1, 1), exits="B"), at((4, 1), exits="A")
    source = SIDING | {"version": 2, "groups": groups, "events": [{"close": "A", "at": 0}]}
    result = simulate(source, "planner").run()
    assert (result.evacuated, result.trapped, result.steps) == (1, 1, 5)


def test_among_people_who_follow_the_rule_it_makes_short_plans(plans):
    (run,) = run_seeds(load_scenario(ROOM), "planner", [0], Followers(0.5))
    assert run.result.finished
    assert (
        1 <= sum(not effort.horizon for effort in plans) <= 1 + run.result.steps // 20 < len(plans)
    )


def test_where_no_plan_exists_it_gives_up_whole_plans_and_has_no_conflict(plans):
    blocked = scenario("A.....B", at((1, 0), exits="B"), at((5, 0), exits="A"), max_steps=12)
    result = simulate(blocked, "planner").run()
    assert (result.finished, result.conflicts) == (False, 0)
    assert sum(not effort.horizon for effort in plans) == 1


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("room", {"time_gap": 0.4}, "time gap"),
        ("room", {"rule": "calibrated"}, "hesitate"),
        ("room", {"groups.0.inflow": 0.01}, "inflow"),
        ("room", {"groups.0.delay": [0, 3]}, "speeds or delays"),
        ("room", {"groups.0.arrivals": {"count": 3, "at": [5, 9]}}, "arrivals"),
        ("room", {"groups.0.sight": 5}, "sight"),
        ("room", {"map": None, "floors": [{"map": square_room(15)}]}, "floors"),
        ("counterflow", {}, "heading"),
        ("hall", {"events": [{"smoke": "b"}]}, "smoke"),
        ("large-room", {"groups.0.count": 1201}, "1,201 people, and the limit is 1,200"),
        ("room", {"map": square_room(150)}, "22,501 floor cells"),
    ],
)
def test_it_refuses_with_the_reason_before_any_plan(name, changes, reason, plans):
    with pytest.raises(PolicyError, match=f"planner cannot plan {name}: .*{reason}"):
        simulate(load_scenario(name, changes), "planner")
    assert not plans


def test_reports_say_optimal_only_where_the_bound_is_met(plans):
    found = pedgym.compare(ROOM, ["rule", "planner"], runs=3)
    assert [one["optimal"] for one in found["scenarios"][0]["policies"]] == [0, 1]
    assert "planner meets the lower bound in every run, which is optimal." in found.table()
    assert found.table().count("optimal") == 1


def test_the_command_runs_it_and_writes_a_gif(tmp_path):
    done = command("run", "room", "--policy", "planner", "--gif", tmp_path / "plan.gif")
    assert done.returncode == 0 and (tmp_path / "plan.gif").stat().st_size
    assert "121 steps" in done.stdout and "optimal" in done.stdout
