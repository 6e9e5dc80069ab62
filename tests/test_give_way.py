"""The hand-written baseline."""

import numpy as np
import pytest

import pedgym
from support import ROOT, at, run_seeds, scenario


def test_it_makes_the_very_runs_of_the_example():
    room = pedgym.load_scenario("room", {"groups.0.count": 25})
    example = run_seeds(room, f"{ROOT / 'examples' / 'own_policy.py'}:give_way", range(3))
    for ours, theirs in zip(run_seeds(room, "give-way", range(3)), example, strict=True):
        assert ours.result == theirs.result and ours.log.tolist() == theirs.log.tolist()


@pytest.mark.parametrize("neighbourhood", ["von-neumann", "moore"])
def test_it_meets_the_bound_in_the_room_without_a_conflict(neighbourhood):
    room = pedgym.load_scenario("room", {"neighbourhood": neighbourhood})
    (policy,) = pedgym.compare(room, "give-way", runs=20)["scenarios"][0]["policies"]
    assert policy["conflicts"]["mean"] == 0
    assert 0 <= policy["above_bound"] < 0.005


@pytest.mark.parametrize("neighbourhood", ["von-neumann", "moore"])
def test_it_empties_generated_maps_even_at_friction_1(neighbourhood):
    for k in range(12):
        changes = {"neighbourhood": neighbourhood, "friction": 1}
        result = pedgym.simulate(pedgym.load_scenario(f"generated-{k}", changes), "give-way").run()
        assert result.finished and result.conflicts == 0


@pytest.mark.parametrize("options", [{}, {"radius": 4, "observation": "planes"}])
def test_the_lower_move_has_the_right_of_way(options):
    env = pedgym.ArrayEnv(scenario([".A.", "..."], at((0, 0), (2, 0), (1, 1))), **options)
    seen = env.reset(seed=0).observations
    assert pedgym.load_policy("give-way", env)(seen).tolist() == [[0, 0, 1]]  # north goes first
    assert np.all(pedgym.load_policy("greedy", env)(seen) > 0)


def test_what_it_cannot_do_is_refused():
    with pytest.raises(pedgym.PolicyError, match="never steps aside"):
        pedgym.simulate("counterflow", "give-way")
    with pytest.raises(pedgym.PolicyError, match="radius=2"):
        pedgym.load_policy("give-way", pedgym.ArrayEnv(radius=1))
    with pytest.raises(pedgym.PolicyError, match="no parameters"):
        pedgym.simulate("room", "give-way:k=1")
