"""The family `building`."""

import hashlib
import json

from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import label

import pedgym
from pedgym.scenario import find_problems
from pedgym.scenario.families import FAMILIES, generated_data
from pedgym.scenario.plan import Plan

TEST_MAPS = FAMILIES["building"].test_names


def test_the_named_maps_never_change():
    def checksum(names):
        text = json.dumps([generated_data(name) for name in names], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    assert checksum(TEST_MAPS) == "12073bc6cf8bd3c5"
    assert checksum(f"building-{seed}" for seed in range(30)) == "02a1695285a6f7f9"


@settings(max_examples=200)
@given(st.integers(0, 2**60).map("building-{}".format) | st.sampled_from(TEST_MAPS))
def test_every_building_is_in_one_piece_with_unequal_exits(name):
    scenario = pedgym.load_scenario(name)
    plan = Plan(scenario)
    assert not find_problems(scenario)
    assert label(~(plan.walls | plan.cells_of(plan.exit_letters)))[1] == 1
    assert 300 <= sum(map(plan.count, scenario.groups)) <= 1500
    widths = [plan.cells_of(letter).sum() for letter in plan.exit_letters]
    assert 3 <= len(widths) <= 6
    assert max(widths) > 2 * min(widths)


def test_the_bundled_guide_gets_everyone_out_and_sooner_on_average():
    runs = [
        [pedgym.simulate(f"building-{k}", guide=guide).run() for guide in ("none", "learned")]
        for k in range(200, 210)
    ]
    assert all(learned.evacuated == learned.people for _, learned in runs)
    assert sum(learned.steps / none.steps for none, learned in runs) / len(runs) < 0.8
