"""Many runs of one scenario, spread over the cores."""

import pytest

from pedgym import Simulation, load_scenario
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
