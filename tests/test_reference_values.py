"""Quick versions of the values that papers, exact formulas and an independent implementation give.

The independent implementation was written apart from pedgym's engine and is not published, so only
the tests cite it. Its evacuation times under `kirchner` are in test_kirchner.py.
"""

import numpy as np
import pytest

from pedgym import Simulation, load_scenario, measures
from pedgym.runs.many import run_many
from pedgym.runs.trials import Trial
from pedgym.study.reproduce import fang, schadschneider


def mean_of(column, name, changes, runs, warmup=0):
    rows = run_many(Trial(load_scenario(name, changes), warmup=warmup), range(runs))
    assert column != "steps" or all(row["finished"] for row in rows)
    return np.mean([row[column] for row in rows])


@pytest.mark.parametrize(("decay", "steps"), [(0.1, 1200), (0.2, 520), (0.4, 270), (1, 200)])
def test_boson_room(decay, steps):
    ours = mean_of("steps", "boson-room", {"rule.decay": decay}, runs=100)
    assert ours == pytest.approx(steps, rel=0.05)


def test_at_one_boson_per_cell_a_weak_static_field_has_no_best_decay():
    weak = {"rule.j_s": 0.5, "rule.slope": 1}
    decays = 0.1, 0.2, 0.4, 1
    times = [mean_of("steps", "boson-room", weak | {"rule.decay": d}, runs=10) for d in decays]
    assert times == sorted(times, reverse=True)


@pytest.mark.parametrize(
    ("time_gap", "door", "flow"), [(0, 1, 4.2), (0.6, 1, 2.08), (0.6, 5, 2.05), (0.6, 11, 1.89)]
)
def test_flow_per_metre_of_door_while_the_room_is_crowded(time_gap, door, flow):
    """The reference states no span of time. Over a whole run, 11 cells pass only 1.44."""
    room = schadschneider.room(1116, door=door, k_s=10, time_gap=time_gap)
    flows = [schadschneider.flow_while_crowded(Simulation(room, seed)) for seed in range(4)]
    assert np.mean(flows) / (0.4 * door) == pytest.approx(flow, rel=0.05)


def test_a_lone_walker_has_the_velocity_of_its_matrix():
    changes = {"map": ["." * 9] * 9, "wrap": "xy", "groups.0.count": 1, "max_steps": 10_000}
    ours = mean_of("mean_speed", "preferences-corridor", changes, runs=1)
    assert ours == pytest.approx(0.9, abs=4 * 0.3 / 100)  # four standard errors


@pytest.mark.parametrize(("b_1", "order"), [(0, 0.05), (0.15, 0.05), (5, 0.99)])
def test_lane_order(b_1, order):
    """After 4,000 steps. After 2,000 some runs at b_1 = 5 still sort themselves, and it is 0.92."""
    orders = []
    for seed in range(3):
        sim = Simulation(load_scenario("lanes", {"rule.b_1": b_1, "max_steps": 4000}), seed)
        sim.run()
        orders.append(measures.lane_order(sim.snapshot(), scenario=sim.scenario))
    assert np.mean(orders) == pytest.approx(order, abs=0.05)


def test_the_scenario_of_table_1_has_the_weak_pull_tested_above():
    assert vars(load_scenario("lanes-table-1").rule) == vars(load_scenario("lanes").rule) | {
        "b_1": 0.15
    }


# The critical density by the paper, and by the independent implementation.
@pytest.mark.parametrize(
    ("p_back", "critical", "tolerance"),
    [
        (0, (0.167, 0.183), 0.025),
        (0.5, (0.225, 0.213), 0.025),
        (0.8, (0.325, 0.35), 0.05),
        (1, (0.425, 0.425), 0.025),
    ],
)
def test_fang_flows_below_its_critical_density_and_jams_above(p_back, critical, tolerance):
    def mostly_jams(density):
        """The majority of three runs. The paper's are steady within 5,000 steps."""
        scenario, votes = fang.corridor(60, p_back, density, steps=6_000), []
        while max(votes.count(True), votes.count(False)) < 2:
            votes.append(fang.late_speed(Simulation(scenario, len(votes))) < 0.9)
        return votes[-1]

    # Three runs cannot place it as finely as the full experiment: 0.015 is one step of its grid.
    assert not mostly_jams(max(critical) - tolerance - 0.015)
    assert mostly_jams(min(critical) + tolerance + 0.015)


@pytest.mark.parametrize(
    ("look_ahead", "flows"),
    [(None, [11.5, 19.3, 23.6, 24.0, 20.0, 12.0]), (39, [9.2, 17.3, 23.3, 24.0, 20.0, 12.0])],
)
def test_walkway_flows(look_ahead, flows):
    def flow(occupancy):  # people per minute and foot, in cells of 1.5 ft
        changes = {"groups.0.density": occupancy, "rule.look_ahead": look_ahead, "max_steps": 1200}
        return 60 / 1.5 * occupancy * mean_of("mean_speed", "walkway", changes, 4, warmup=200)

    assert list(map(flow, (0.1, 0.2, 0.3, 0.4, 0.5, 0.7))) == pytest.approx(flows, rel=0.03)


def ant_speed(density, evaporation, steps, runs):
    changes = {"groups.0.density": density, "rule.evaporation": evaporation, "max_steps": steps}
    return mean_of("mean_speed", "ant-trail", changes, runs, warmup=steps // 2)


@pytest.mark.parametrize(("evaporation", "p"), [(0, 0.75), (1, 0.25)])
@pytest.mark.parametrize("density", [0.1, 0.5, 0.8])
def test_ant_trail_limits(evaporation, p, density):
    exact = (1 - (1 - 4 * p * density * (1 - density)) ** 0.5) / (2 * density)
    assert ant_speed(density, evaporation, 6_000, 1) == pytest.approx(exact, abs=0.005)


def test_ant_trail_speed_rises_and_falls():
    ours = [ant_speed(density, 0.0005, 20_000, 1) for density in (0.05, 0.3, 0.5)]
    assert ours == pytest.approx([0.28, 0.64, 0.49], abs=0.03)


def test_at_the_turning_point_a_run_of_ants_is_either_slow_or_fast():
    ants = load_scenario("ant-trail", {"groups.0.density": 0.2, "max_steps": 20_000})
    rows = run_many(Trial(ants, warmup=10_000), range(10))
    speeds = np.array([row["mean_speed"] for row in rows])
    assert np.median(speeds[speeds < 0.5]) == pytest.approx(0.33, abs=0.03)
    # Spread out, nearly every cell has scent: the exact limit at f = 0 is 0.697.
    assert np.median(speeds[speeds > 0.5]) == pytest.approx(0.697, abs=0.03)
