"""The rule `calibrated` against measured crowds, and RiMEA's cases with their own criteria."""

import math

import numpy as np
import pytest

import pedgym
from pedgym.scenario import find_problems
from pedgym.study.reproduce import corners, corridors, real_crowds, rimea
from pedgym.study.reproduce.lab import Lab
from support import at, scenario

CALIBRATED = {"rule": {"name": "calibrated"}}


def free_speed(degrees, **fields):
    """In m/s, over a walk of 24 m to an exit that lies in that direction."""
    dx, dy = (round(60 * part(math.radians(degrees))) for part in (math.cos, math.sin))
    tiles = np.full((abs(dy) + 5, abs(dx) + 5), ".")
    x, y = 2 - min(dx, 0), 2 - min(dy, 0)
    tiles[y + dy, x + dx] = "A"
    sim = pedgym.Simulation(scenario(["".join(row) for row in tiles], at((x, y)), **fields))
    seconds = []
    for seed in range(5):
        sim.reset(seed)
        seconds.append(sim.run().seconds)
    return 0.4 * math.hypot(dx, dy) / np.mean(seconds)


@pytest.mark.parametrize("degrees", [0, 10, 22.5, 35, 45, 70, 90, 157.5, 180, 225, 292.5])
def test_a_free_walker_has_its_speed_in_every_direction(degrees):
    assert free_speed(degrees, **CALIBRATED) == pytest.approx(1.34, rel=0.1)


@pytest.mark.parametrize(
    ("neighbourhood", "factor"), [("von-neumann", 0.5**0.5), ("moore", 2**0.5)]
)
def test_the_published_rules_make_a_move_a_step_whatever_its_length(neighbourhood, factor):
    speed = free_speed(45, rule={"k_s": 100}, neighbourhood=neighbourhood)
    assert speed == pytest.approx(factor * 0.4 / 0.3)


def mean_flow(room, runs):
    return Lab().measure(corners.flow, [room], runs).mean()


def test_the_bottleneck_experiments_flow():
    assert mean_flow(real_crowds.bottleneck(), 20) == pytest.approx(1.15, rel=0.15)


@pytest.mark.parametrize("drawing", [{}, {"thickness": 2, "turns": 3}, {"beyond": 5}], ids=str)
def test_measured_door_flows(drawing):
    flows = [mean_flow(real_crowds.DoorRoom(k, **drawing).scenario(), 4) for k in (1, 2, 3, 12)]
    widths = [0.4, 0.6, 0.8, 1.0, 1.2, 0.8, 1.0, 1.2]
    measured = [0.89, 1.12, 1.42, 1.85, 2.14, 1.29, 1.90, 2.36]  # Kretz, then Seyfried
    assert abs(np.interp(widths, [0.4, 0.8, 1.2], flows[:3]) / measured - 1).mean() <= 0.15
    assert flows[3] / 4.8 == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize("corridor", [corridors.ONE_WAY, corridors.TWO_WAYS], ids=["one", "two"])
def test_measured_speeds_in_corridors(corridor):
    speeds = Lab().measure(corridors.speed, corridor.scenarios(), 2).mean(axis=1)
    assert abs(corridor.errors(speeds)).mean() <= 0.15


def test_no_policy_escapes_the_width_of_shoulders():
    door = real_crowds.DoorRoom(2).scenario()
    with pytest.warns(UserWarning, match='"hesitation" belongs to the world, and is ignored'):
        found = pedgym.compare(door, ["rule", "greedy", "rule:hesitation=0"], runs=10)
    rule, greedy, unhesitating = (p["seconds"]["mean"] for p in found["scenarios"][0]["policies"])
    assert greedy > 0.85 * rule
    assert unhesitating == rule


def test_the_crowd_ahead_slows_a_walker_by_kladeks_formula():
    """Six stand in the 3 × 4 cells ahead of its first move, which is 3.1 people/m²."""
    standing = at(*[(x, y) for x in (2, 3, 4) for y in (0, 2)], heading="east", delay=[99, 99])
    sim = pedgym.Simulation(
        scenario(["." * 9] * 3, at((0, 1), heading="east"), standing, **CALIBRATED)
    )
    while sim.positions[0, 0] < 2:
        sim.step()
    rule = sim.scenario.rule
    speed = 1.34 * (1 - math.exp(-rule.gamma * (12 * 0.16 / 6 - 1 / rule.jam_density)))
    assert sim.steps == int(0.4 / speed / 0.25) + 1


def test_a_queue_sends_people_to_the_far_exit():
    rows = ["#A" + "#" * 22 + "B#", *["#" + "a" * 10 + "." * 14 + "#"] * 15, "#" * 26]

    def run(count, k_q, seed=0):
        rule = {"name": "calibrated", "k_q": k_q}
        source = scenario(rows, {"count": count, "start": "a"}, rule=rule)
        return pedgym.Simulation(source, seed).run()

    by_distance, by_time = run(120, 0), run(120, 1)
    assert run(3, 1).exits["B"] == 0
    assert by_distance.exits["B"] < 20  # those whom the crowd edges over the middle
    assert 30 <= np.mean([run(120, 1, seed).exits["B"] for seed in range(10)]) <= 60
    assert by_time.seconds < 0.75 * by_distance.seconds


def test_a_queue_sends_people_through_the_far_inner_door():
    rows = [*["a" * 10 + "." * 14] * 15, "." + "#" * 22 + ".", "A" + "." * 23]

    def beyond_the_wall(k_q):
        rule = {"name": "calibrated", "k_q": k_q}
        sim = pedgym.Simulation(scenario(rows, {"count": 120, "start": "a"}, rule=rule))
        sim.run(100)
        return (sim.positions[:, 1] == 16).sum()

    assert beyond_the_wall(0) <= 1 < beyond_the_wall(1)


def test_the_hold_up_behind_a_standing_crowd_worked_by_hand():
    """Three stand in single file. The middle one is in a queue, and lengthens three cells."""
    standing = at((2, 0), (3, 0), (4, 0), delay=[100, 100])

    def nearer(k_q):
        """In cells, along the middle one's row, once the first search after the start is made."""
        rule = {"name": "calibrated", "k_q": k_q}
        env = pedgym.ArrayEnv(scenario(["A......."], standing, rule=rule), radius=8)
        env.reset(seed=0)
        seen = [env.step([[0, 0, 0]]).observations[0, 1] for _ in range(17)][-1]
        return 16 * env.format.split(seen)[0][4, 8, 7:11]

    third = (1 - 0.92**5) * 12 * (3 - 0.4) / 3  # after the steps 1, 5, 9, 13 and 17
    assert nearer(0.5) - nearer(0) == pytest.approx(
        0.5 * third * np.array([1, 0, -1, -2]), abs=0.02
    )


def mean_seconds(source, changes, runs=12):
    return Lab().measure(rimea.seconds, [pedgym.load_scenario(source, changes)], runs).mean()


@pytest.mark.parametrize(
    "source",
    [
        real_crowds.DoorRoom(1).scenario(),
        real_crowds.DoorRoom(3).scenario(),
        real_crowds.DoorRoom(2).scenario({"rule.hesitation": 0, "friction": 0.7}),
        corners.CORNER.scenario(),
    ],
    ids=["gate", "door", "friction", "corner"],
)
def test_the_length_of_a_step_does_not_matter(source):
    times = [mean_seconds(source, {"step_seconds": step}) for step in (0.25, 0.17, 0.1)]
    assert max(times) < 1.08 * min(times)


@pytest.mark.parametrize(
    ("cell_size", "speed"), [(0.4, 1.85), (0.4, 2), (0.2, None), (0.2, 2), (0.1, None), (0.5, None)]
)
def test_the_default_step_lets_a_walker_keep_its_speed(cell_size, speed):
    rows = ["." * round(40 / cell_size) + "A"] * 5
    source = scenario(rows, at((0, 2), speed=speed), cell_size=cell_size, **CALIBRATED)
    assert mean_seconds(source, {}, 3) == pytest.approx(40 / (speed or 1.34), rel=0.03)
    warned = [problem.path for problem in find_problems(pedgym.load_scenario(source))]
    assert warned == [("cell_size",)] * (cell_size != 0.4)


def test_a_step_that_is_given_or_a_published_rules_is_never_shortened():
    fast = scenario(["..A"], at((0, 0), speed=[1, 2]))
    assert pedgym.load_scenario(fast | CALIBRATED).step_seconds == 0.2
    with pytest.raises(pedgym.ScenarioError, match=r'"step_seconds" to 0.2 or less.$'):
        pedgym.load_scenario(fast | CALIBRATED | {"step_seconds": 0.25})
    with pytest.raises(pedgym.ScenarioError, match="kirchner, that also makes queues move faster"):
        pedgym.load_scenario(fast)


def test_rimea_15_holds_too_for_people_who_know_no_distant_queue():
    alone = [{f"groups.{g}.count": 0 for g in range(3) if g != own} for own in range(3)]
    short, corner, long = (mean_seconds("rimea-15", one | {"rule.k_q": 0}, 3) for one in alone)
    assert short < corner < long


@pytest.mark.parametrize("case", rimea.CASES)
def test_rimea(case):
    claim = rimea.CASES[case][1](Lab())
    assert claim.holds, claim
