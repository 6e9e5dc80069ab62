"""The family `venue`."""

import hashlib
import json

import pytest

import pedgym
from pedgym.scenario import find_problems
from pedgym.scenario.families import generated_data
from pedgym.scenario.families.venue import CROWDS, VENUE
from pedgym.scenario.plan import Plan


def test_the_named_maps_never_change():
    names = *VENUE.test_names, *(f"venue-{seed}" for seed in range(30))
    text = json.dumps([generated_data(name) for name in names], sort_keys=True)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "e28ca8e4ac5ecf3e"


@pytest.mark.parametrize("seed", range(10**9, 10**9 + 12))
def test_a_venue_is_sound_and_most_of_its_people_know_only_the_main_entrances(seed):
    scenario = pedgym.load_scenario(f"venue-{seed}")
    assert not find_problems(scenario)
    assert len(scenario.sheet.floors) == 1 + seed % 3
    assert 3 <= len(Plan(scenario).exit_letters) <= 12
    assert 300 <= (people := sum(group.count for group in scenario.groups)) <= 1500
    assert sum(g.count for g in scenario.groups if g.knows in ("A", "AB")) > 0.75 * people
    assert all(group.sight and group.delay for group in scenario.groups)
    blind = pedgym.load_scenario(scenario, CROWDS["blind"], check=False)
    assert not any(group.sight or group.knows for group in blind.groups)
