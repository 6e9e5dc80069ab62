"""The measurements, on runs that can be followed by hand."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pedgym
from pedgym import PedgymError, Simulation, measures
from pedgym.sim.snapshots import People, Snapshot

CELL_A_STEP = 0.4 / 0.4  # in m/s under fang


def corridor(rows, wrap="x", **groups):
    """Under fang, a walker whose way is free always goes straight ahead."""
    listed = [{"heading": heading, "positions": cells} for heading, cells in groups.items()]
    data = {"version": 1, "map": rows, "wrap": wrap, "groups": listed, "rule": {"name": "fang"}}
    return pedgym.load_scenario(data)


def frames_of(*paths):
    """Snapshots in which person i is at x = paths[i][step], in row i."""

    def people(cells):
        count = len(cells)
        positions = np.array([[x, y] for y, x in enumerate(cells)], int).reshape(-1, 2)
        return People(np.arange(count), positions, *np.zeros((3, count), int))

    return [
        Snapshot(step, people(cells), people([]), 0, None)
        for step, cells in enumerate(zip(*paths, strict=True))
    ]


def test_evacuation_curve_of_two_walkers():
    scenario = corridor(["....A"], "none", east=[[3, 0], [0, 0]])
    seconds, evacuated = measures.evacuation_curve(Simulation(scenario).run())
    assert seconds == pytest.approx([0, 0.4, 0.8, 1.2, 1.6])
    assert evacuated.tolist() == [0, 1, 1, 1, 2]


def test_a_run_of_no_steps_has_a_curve_and_no_jam():
    result = Simulation(corridor(["..."], east=[[0, 0]])).run(0)
    assert [part.tolist() for part in measures.evacuation_curve(result)] == [[0], [0]]
    assert measures.time_to_jam(result) is None


def test_fundamental_diagram_of_a_single_file():
    # With no back step this is rule 184, whose flow is min(ρ, 1 − ρ) people a step.
    ring = corridor(["#" * 10, "." * 10, "#" * 10], east=[[0, 1]])
    changes = {"rule.p_back": 0, "cell_size": 0.5, "step_seconds": 0.25}
    rings = [pedgym.load_scenario(ring, {**changes, "groups.0.count": n}) for n in (2, 5, 8)]
    results = [Simulation(each).run(60) for each in rings]
    found = measures.fundamental_diagram(results, scenario=rings[0], warmup=20)
    assert found.density == pytest.approx([0.8, 2, 3.2])
    assert found.speed == pytest.approx([2, 2, 0.5])
    assert found.flow == pytest.approx([0.2 / 0.125, 0.5 / 0.125, 0.2 / 0.125])
    with pytest.raises(PedgymError, match="leaves none"):
        measures.fundamental_diagram(results, scenario=ring, warmup=60)


def test_time_to_jam_is_when_two_walkers_meet():
    scenario = corridor(["." * 12], east=[[0, 0]], west=[[9, 0]])
    result = Simulation(pedgym.load_scenario(scenario, {"rule.p_back": 0})).run(30)
    assert measures.time_to_jam(result, window=5) == pytest.approx(4 * 0.4)
    assert measures.time_to_jam(result, window=5, threshold=0.3) == pytest.approx(3 * 0.4)
    assert measures.time_to_jam(result, window=31) is None
    assert measures.time_to_jam(Simulation(corridor(["..."], east=[[0, 0]])).run(200)) is None


def test_lane_order_by_hand():
    # Row 0 holds three against one, and row 1 two alike: (4 × (2/4)² + 2 × 1) / 6.
    east, west = [[0, 0], [1, 0], [2, 0]], [[3, 0], [0, 1], [1, 1]]
    along_x = corridor(["...."] * 2, east=east, west=west)
    along_y = corridor([".."] * 4, "y", south=np.flip(east, 1), north=np.flip(west, 1))
    for scenario in (along_x, along_y):
        assert measures.lane_order(Simulation(scenario).snapshot(), scenario=scenario) == 0.5


def test_groups_with_one_heading_are_one_stream():
    groups = [{"heading": "east", "count": 2}] * 2
    scenario = pedgym.load_scenario(corridor(["....."], east=[[0, 0]]), {"groups": groups})
    assert measures.lane_order(Simulation(scenario).snapshot(), scenario=scenario) == 1


def test_lanes_need_a_corridor():
    sim = Simulation("room")
    with pytest.raises(PedgymError, match="heading"):
        measures.lane_order(sim.snapshot(), scenario=sim.scenario)


def test_velocity_profile_across_joined_ends():
    scenario = corridor(["." * 6] * 3, east=[[4, 0]], west=[[1, 2]])
    frames = measures.snapshots(Simulation(scenario), steps=20)
    profile = measures.velocity_profile(frames, scenario=scenario)
    np.testing.assert_allclose(profile, [CELL_A_STEP, np.nan, -CELL_A_STEP])


def test_velocity_profile_of_a_section_of_a_vertical_corridor_counts_the_step_out():
    scenario = corridor(["A.", "..", ".."], "none", north=[[0, 2]])
    frames = list(measures.snapshots(Simulation(scenario)))
    assert [frame.step for frame in frames] == [0, 1, 2]
    profile = measures.velocity_profile(frames, scenario=scenario, section=(1, 2))
    np.testing.assert_allclose(profile, [-CELL_A_STEP, np.nan])


def test_velocity_profile_counts_standing_and_only_the_section():
    scenario = corridor(["." * 9], east=[[0, 0]])
    frames = frames_of([0, 0, 0, 0, 1, 2, 3])
    assert measures.velocity_profile(frames, scenario=scenario) == pytest.approx([3 / 6])
    assert measures.velocity_profile(frames[::2], scenario=scenario) == pytest.approx([3 / 6])
    assert measures.velocity_profile(frames, scenario=scenario, section=(1, 9)) == [1]
    with pytest.raises(PedgymError, match="not in the corridor"):
        measures.velocity_profile(frames, scenario=scenario, section=(5, 10))


def test_direction_changes_by_hand():
    scenario = corridor(["." * 9] * 5, east=[[0, 0]])
    frames = frames_of(
        [3, 4, 5, 6, 7, 8, 0],  # passes in step 2, and later goes round the joined ends
        [2, 3, 4, 5, 5, 5, 5],  # passes in step 3
        [7, 6, 5, 4, 3, 2, 1],  # passes the other way in step 4
        [3, 4, 3, 4, 4, 3, 3],  # dithers in the doorway
        [1, 1, 1, 2, 3, 4, 5],  # passes in step 6
    )
    door = measures.direction_changes(frames, scenario=scenario, x=4)
    assert (door.steps.tolist(), door.directions.tolist()) == ([2, 3, 4, 6], [1, 1, -1, 1])
    assert (door.changes, door.changes_by_chance) == (2, 1.5)
    wider = measures.direction_changes(frames, scenario=scenario, x=4, margin=2)
    assert wider.directions.tolist() == [-1]
    assert measures.direction_changes(frames, scenario=scenario, y=2).changes == 0


@pytest.mark.parametrize("where", [{}, {"x": 4, "y": 1}, {"x": 0}, {"x": 8}, {"x": -1}])
def test_a_door_must_be_on_the_map(where):
    with pytest.raises(PedgymError):
        measures.direction_changes([], scenario=corridor(["." * 9] * 3, east=[[0, 0]]), **where)


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.lists(st.sampled_from([-1, 1]), max_size=6))
def test_changes_by_chance_is_the_mean_over_all_orders(directions):
    def door(order):
        return measures.DoorTraffic(np.arange(len(order)), np.array(order))

    orders = list(itertools.permutations(directions))
    mean = sum(door(order).changes for order in orders) / len(orders)
    assert math.isclose(door(directions).changes_by_chance, mean)
