"""However a scenario object was made, no kernel sees a value that a file could not hold."""

import pickle
import warnings

import numpy as np
import pytest
from pydantic import BaseModel

import pedgym
from pedgym import ScenarioError, load_scenario
from pedgym.rules import Calibrated
from pedgym.scenario import Scenario, bundled_names


def deprecated_copy(model, update):
    with warnings.catch_warnings(action="ignore"):
        return model.copy(update=update)


def poked(model, update):
    copy = model.model_copy()
    vars(copy).update(update)
    return copy


UNCHECKED = {
    "construct": lambda model, update: model.model_construct(**vars(model) | update),
    "pydantic's copy": lambda model, update: BaseModel.model_copy(model, update=update),
    "deprecated copy": deprecated_copy,
    "poked": poked,
    "pickled": lambda model, update: pickle.loads(pickle.dumps(poked(model, update))),
}
# A scenario, the part of it, a bad change to that part, and a word of the message.
FAULTS = [
    ("room", None, {"friction": 1.5}, "friction"),
    ("room", None, {"frction": 0.5}, "frction"),
    ("room", None, {"map": ("#A#", "#.")}, "cells"),
    ("room", "groups", {"count": -3}, "count"),
    ("room", "rule", {"decay": float("nan")}, "decay"),
    ("walkway", "rule", {"speeds": (2, 3)}, "shares"),
]


def part_of(scenario, place):
    return {None: scenario, "groups": scenario.groups[0], "rule": scenario.rule}[place]


@pytest.mark.parametrize(("name", "place", "update", "word"), FAULTS)
def test_a_bad_copy_is_refused_at_once(name, place, update, word):
    part = part_of(load_scenario(name), place)
    with pytest.raises(ValueError, match=word) as raised:
        part.model_copy(update=update)
    assert raised.value.error_count() == 1
    with pytest.raises(ValueError, match=word):
        part.__replace__(**update)  # what `copy.replace` calls


def test_the_constructor_too_reports_each_true_fault_and_no_other():
    with pytest.raises(ValueError, match="2 validation errors") as raised:
        Scenario(version=1, map=["A?"], rule={"name": "nobody's"})
    assert [fault["loc"] for fault in raised.value.errors()] == [("map",), ("rule",)]


@pytest.mark.parametrize("way", UNCHECKED)
@pytest.mark.parametrize(("name", "place", "update", "word"), FAULTS)
def test_what_skipped_validation_neither_runs_nor_is_saved(
    way, name, place, update, word, tmp_path
):
    if way == "construct" and word == "frction":
        update, word = {"friction": "high"}, "friction"  # pydantic drops an unknown key there
    scenario = load_scenario(name)
    bad = UNCHECKED[way](part_of(scenario, place), update)
    if place:
        bad = poked(scenario, {place: (bad,) if place == "groups" else bad})
    for use in (
        pedgym.Simulation,
        pedgym.ArrayEnv,
        pedgym.lower_bound,
        pedgym.compare,
        lambda bad: load_scenario(bad, {"max_steps": 9}),
        lambda bad: pedgym.save_scenario(bad, tmp_path / "bad.json"),
    ):
        with pytest.raises(ScenarioError, match=word):
            use(bad)


def test_a_copy_shares_nothing_that_can_change_and_takes_numpys_numbers():
    room = load_scenario("room")
    rows = list(room.map)
    copy = room.model_copy(update={"map": rows, "max_steps": np.int64(7)})
    rows[1] = "?"
    assert copy == load_scenario("room", {"max_steps": 7})


def test_a_copy_with_another_rule_keeps_its_other_values_also_when_saved():
    plain = Scenario(version=1, map=["#A#", "#.#"], groups=[{"count": 1}])
    copy = plain.model_copy(update={"rule": Calibrated()})
    assert copy.step_seconds == plain.step_seconds != Calibrated.traits.step_seconds
    assert vars(load_scenario(copy.to_dict())) == vars(copy)


def test_a_valid_scenario_passes_untouched():
    for scenario in map(load_scenario, bundled_names()):
        assert load_scenario(scenario, check=False) is scenario
