"""Maps generated from a seed."""

import hashlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import label

from pedgym import ScenarioError, Simulation, load_scenario
from pedgym.scenario import find_problems
from pedgym.scenario.families import FAMILIES, generated_data

TEST_MAPS = FAMILIES["generated"].test_names


def checksum(names):
    text = json.dumps([generated_data(name) for name in names], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def tiles(name):
    return np.array([list(row) for row in load_scenario(name).map])


def test_the_named_maps_never_change():
    assert checksum(TEST_MAPS) == "bf3097f99a24a54f"
    assert (
        checksum(f"generated-{seed}" for seed in [*range(60), 2**61, 2**62 + 1])
        == "83052b950afb2226"
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**64).map("generated-{}".format) | st.sampled_from(TEST_MAPS))
def test_all_floor_is_joined_to_an_exit_and_everyone_gets_out(name):
    grid = tiles(name)
    assert label(grid != "#")[1] == label(grid == ".")[1] == 1
    rim = np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]])
    assert "A" in rim
    assert "." not in rim
    scenario = load_scenario(name)
    assert not find_problems(scenario)
    assert Simulation(scenario).run().finished


def test_each_kind_has_doors_on_all_sides():
    sides = {
        (load_scenario(name).description, turns)
        for name in (f"generated-{seed}" for seed in range(60))
        for turns in range(4)
        if "A" in np.rot90(tiles(name), turns)[0]
    }
    assert len(sides) == 3 * 4


def test_a_seed_that_drew_a_test_map_draws_again(monkeypatch):
    usual = load_scenario("generated-4").map
    monkeypatch.setitem(vars(FAMILIES["generated"]), "_test_grids", {usual})
    assert load_scenario("generated-4").map != usual


def test_changes_apply_to_a_copy():
    assert load_scenario(TEST_MAPS[0], {"friction": 0.1}).friction == 0.1
    assert load_scenario(TEST_MAPS[0]).friction == 0.6


@pytest.mark.parametrize("name", ["generated", "generated-test", "generated-test-30"])
def test_a_name_of_no_single_map_is_explained(name):
    with pytest.raises(ScenarioError, match="generated-SEED"):
        load_scenario(name)
