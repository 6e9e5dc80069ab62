"""Squeezing past each other, and telling a locked crowd from a slow one."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pedgym
from pedgym.scenario import find_problems
from pedgym.sim.gridlock import explain_lock
from support import STAY, assert_share, at, maps, scenario

CALIBRATED = {"rule": {"name": "calibrated"}}
HEAD_ON = ["A....B"], at((2, 0), exits="B"), at((3, 0), exits="A")


def two_rooms(door, length, count, **fields):
    middle = [
        "." * length if abs(y - 7 + (door % 2 == 0) / 2) < door / 2 else "#" * length
        for y in range(15)
    ]
    rows = ["A" + "a" * 12 + row + "b" * 12 + "B" for row in middle]
    ways = ("a", "B"), ("b", "A")
    return scenario(rows, *({"count": count, "start": s, "exits": e} for s, e in ways), **fields)


def junction(count):
    arms = ["#" * 12 + letter * 5 + "#" * 12 for letter in "C" + "c" * 11 + "d" * 11 + "D"]
    rows = [*arms[:12], *["A" + "a" * 11 + "." * 5 + "b" * 11 + "B"] * 5, *arms[12:]]
    groups = [{"count": count, "start": s, "exits": e} for s, e in zip("abcd", "BADC", strict=True)]
    return scenario(rows, *groups, **CALIBRATED)


def test_two_who_meet_head_on_trade_after_the_wait_and_are_then_busy_for_a_second():
    sim = pedgym.Simulation(scenario(*HEAD_ON, rule={"k_s": 99}, passing=0.9))
    firsts = []
    for seed in range(400):
        sim.reset(seed)
        while sim.positions[0, 0] == 2:
            sim.step()
        assert sim.positions.tolist() == [[3, 0], [2, 0]]
        firsts.append(first := sim.steps)
        # 1 s is 3⅓ steps, of which the trade's own is the first. Then come two moves.
        assert sim.run().steps == first + 4
    assert min(firsts) == 3
    assert_share(np.equal(firsts, 3), 0.5)


def test_the_published_rules_do_not_pass_unless_asked_and_calibrated_can_be_told_not_to():
    assert pedgym.load_scenario(scenario(*HEAD_ON)).passing is None
    assert pedgym.Simulation(scenario(*HEAD_ON, **CALIBRATED)).run().finished
    for never in (None, False):
        assert not pedgym.Simulation(scenario(*HEAD_ON, **CALIBRATED, passing=never)).run().finished


def test_a_queue_of_people_bound_the_same_way_keeps_its_order():
    groups = at((3, 0), (4, 0), exits="A"), at((2, 0), exits="AB")
    env = pedgym.ArrayEnv(scenario(["A........B"], *groups, passing=0))
    env.reset(seed=0)
    for _ in range(20):  # all of them less long than it takes to accept a loss
        env.step([[STAY] * 3])
    assert env.world().positions[:, 0].tolist() == [3, 4, 2]


def test_someone_who_has_not_started_is_passed_and_loses_the_time_of_those_moves():
    late, others = at((2, 0), delay=[20, 20]), at((3, 0), (4, 0))
    source = scenario(["A....."], late, others, rule={"k_s": 99}, passing=0, step_seconds=1)
    sim = pedgym.Simulation(source)
    assert (sim.run(20).evacuated, sim.positions.tolist()) == (2, [[4, 0]])
    assert sim.run().steps == 20 + 2 + 4


@pytest.mark.parametrize("k_q", [0, 1])
def test_one_who_has_not_started_does_not_block_a_door(k_q):
    rows = ["aaaaaa...#....."] * 3 + ["aaaaaa........A"] + ["aaaaaa...#....."] * 3
    crowd, late = {"count": 20, "start": "a"}, at((9, 3), delay=[120, 120])
    rule = {"name": "calibrated", "k_q": k_q}
    for seed in range(10):
        alone = pedgym.Simulation(scenario(rows, crowd, rule=rule), seed).run().steps
        sim = pedgym.Simulation(scenario(rows, crowd, late, rule=rule), seed)
        assert sim.run(alone + 40).evacuated == 20
        assert 120 < sim.run().seconds < 135


def test_nobody_is_pushed_out_through_their_exit_before_they_start():
    source = scenario(
        ["B.A"], at((1, 0), exits="A", delay=[9, 9]), at((2, 0), exits="B"), passing=0
    )
    assert pedgym.Simulation(source).run(25).evacuated == 0


def test_learners_who_only_stand_are_traded_alike_and_paid_for_it():
    reward = {"progress": 1, "time": 0}
    env = pedgym.ArrayEnv(scenario(*HEAD_ON, **CALIBRATED), reward=reward)
    env.reset(seed=0)
    paid = sum(env.step([[STAY, STAY]]).rewards for _ in range(30))
    assert env.world().positions.tolist() == [[3, 0], [2, 0]]
    assert paid.tolist() == [[1, 1]]


def test_someone_accepts_a_loss_only_when_both_have_stood_for_eight_seconds_more():
    behind, ahead = at((1, 0), exits="B", delay=[20, 20]), at((2, 0), exits="C")
    env = pedgym.ArrayEnv(scenario(["....BC"], behind, ahead, passing=1, step_seconds=1), 40)
    env.reset(seed=0)
    while all(env.world(w).positions[0, 0] == 1 for w in range(40)):
        steps = env.step([[STAY, STAY]] * 40).statistics["steps"][0]
        assert steps <= 20 + 1 + 8
    assert steps == 20 + 1 + 8


def test_a_full_ring_in_which_all_go_round_the_same_way_comes_loose():
    rows = ["#A###", "#...B", "#.#.#", "D...#", "###C#"]
    ring = [(1, 1), (2, 1), (3, 1), (3, 2), (3, 3), (2, 3), (1, 3), (1, 2)]
    groups = [at(cell, exits=letter) for cell, letter in zip(ring, "BCCDDAAB", strict=True)]
    sim = pedgym.Simulation(scenario(rows, *groups, **CALIBRATED))
    for seed in range(20):
        sim.reset(seed)
        assert sim.run().finished


@pytest.mark.parametrize(
    "case",
    [
        two_rooms(2, 1, 5, **CALIBRATED),
        two_rooms(3, 1, 50, **CALIBRATED),
        two_rooms(1, 6, 15, **CALIBRATED),
        two_rooms(10, 12, 64, **CALIBRATED),
        junction(32),
    ],
    ids=["narrow door", "wide door", "single file", "corridor", "junction"],
)
def test_calibrated_never_locks(case):
    sim = pedgym.Simulation(case)
    for seed in range(100):
        sim.reset(seed)
        assert sim.run().finished, seed


@settings(max_examples=100)
@given(
    rows=maps(exits="ABC", longest=12),
    share=st.sampled_from([0.1, 0.2, 0.3]),
    seed=st.integers(0, 99),
    delay=st.sampled_from([None, [0, 8]]),
    step=st.sampled_from([0.25, 0.1, 0.29]),
)
def test_nor_on_random_maps_and_never_sooner_than_the_bound(rows, share, seed, delay, step):
    groups = [{"density": share, "exits": letter, "delay": delay} for letter in "ABC"]
    source = scenario(rows, *groups, step_seconds=step, **CALIBRATED)
    made = pedgym.load_scenario(source, check=False)
    assume(all(problem.severity == "warning" for problem in find_problems(made)))
    result = pedgym.Simulation(made, seed).run()
    assert result.finished
    assert result.steps >= pedgym.lower_bound(made, seed)


def test_a_lock_is_reported_with_its_cells_and_the_remedy():
    source = pedgym.load_scenario(scenario(*HEAD_ON, rule={"k_s": 99}))
    result = pedgym.Simulation(source).run()
    assert result.stuck_at == [[2, 0], [3, 0]]
    assert '"passing": 1' in explain_lock(source, result.stuck_at)


def test_a_lock_at_a_door_is_found_under_a_rule_that_jitters():
    result = pedgym.Simulation(two_rooms(2, 1, 40, max_steps=600)).run()
    assert len(result.stuck_at) > 0.9 * (80 - result.evacuated) > 0
    assert np.abs(np.median(result.stuck_at, axis=0) - [13, 6.5]).max() <= 2


@pytest.mark.parametrize(
    ("source", "changes"),
    [
        ("room", {}),
        ("room", {"max_steps": 100}),
        ("room", {"max_steps": 100, "groups.0.delay": [50, 60]}),
        ("rimea-4", {"groups.0.density": 0.6}),
        ("walkway", {"max_steps": 200}),
    ],
)
def test_a_crowd_that_is_out_or_slow_or_waiting_is_not_locked(source, changes):
    assert pedgym.Simulation(pedgym.load_scenario(source, changes)).run().stuck_at == []


def test_nor_is_someone_whose_every_move_takes_long():
    slow = scenario(["ssssssA"], at((0, 0)), areas={"s": {"speed": 0.01}}, **CALIBRATED)
    assert pedgym.Simulation(slow).run(100).stuck_at == []


@pytest.mark.parametrize("length", [8, 9, 10])
def test_the_bound_holds_for_people_who_trade_sooner_than_they_walk(length):
    people = at((1, 0), exits="B", speed=0.27), at((length, 0), exits="A", speed=0.27)
    rule = {"name": "calibrated", "k_s": 50, "gamma": 1000, "jam_density": 1000}
    source = scenario([f"A{'.' * length}B"], *people, rule=rule, passing=0.1, time_gap=0)
    fastest = min(pedgym.Simulation(source, seed).run().steps for seed in range(30))
    assert fastest / 2 < pedgym.lower_bound(source) <= fastest
