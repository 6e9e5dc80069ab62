"""Many runs of one scenario, spread over the cores."""

import numpy as np
import pytest

from pedgym import Simulation, compare, load_scenario
from pedgym.engine.moves import DX, DY, HEADINGS
from pedgym.runs.many import run_many
from pedgym.runs.trials import Trial


@pytest.mark.parametrize("count", [0, 1, 2, 7, 300])
def test_each_seed_runs_once_and_the_rows_keep_their_order(count):
    trial, heard = Trial(load_scenario("room", {"groups.0.count": 5})), []
    rows = run_many(trial, range(10, 10 + count), heard.append)
    sim, alone = Simulation(trial.scenario), []
    for seed in range(10, 10 + count):
        sim.reset(seed)
        alone.append(trial.row(sim.run()))
    assert rows == alone
    assert sum(heard) == count


def test_both_of_fangs_speeds_are_the_same_in_run_and_compare():
    scenario = load_scenario("counterflow", {"max_steps": 60})
    sim, forward, back = Simulation(scenario), 0, 0
    sim.run(40)
    ahead = np.array([HEADINGS[group.heading] for group in scenario.groups])[sim.groups]
    for _ in range(20):
        before = sim.positions
        sim.step()
        dx, dy = ((sim.positions - before + 1) % (scenario.width, scenario.height) - 1).T
        along = dx * DX[ahead] + dy * DY[ahead]
        forward, back = forward + (along > 0).sum(), back + (along < 0).sum()
    assert back > 0
    expected = {"forward_speed": forward / 7200, "net_speed": (forward - back) / 7200}
    (row,) = run_many(Trial(scenario, warmup=40), [0])
    assert row["mean_speed"] == expected["forward_speed"] and expected.items() <= row.items()
    for learners in ("all", 1):
        found = compare(scenario, "rule", runs=1, warmup=40, learners=learners)
        (run,) = found["scenarios"][0]["policies"][0]["runs"]
        assert run["speed"] == expected["net_speed"] and expected.items() <= run.items()
    plain = Simulation().run()
    assert (plain.net_speed, plain.forward_speed) == (plain.mean_speed, None)
