"""Programs written against release 0.1.0 keep working. The stored values are never renewed."""

import json
import shutil
from importlib.util import find_spec

import pytest
import released

from pedgym import PedgymError, load_scenario
from pedgym.study.sweep import sweep
from pedgym.study.sweep.identity import may_change
from support import ROOT

DATA = ROOT / "tests" / "data"
PINNED = json.loads((DATA / "released-0.1.0.json").read_text("utf-8"))


@pytest.mark.parametrize("name", PINNED["episodes"])
def test_observations_and_rewards_are_as_released(name):
    play, case = released.EPISODES[name]
    found, pinned = play(case), PINNED["episodes"][name]
    assert {kind: found.get(kind) for kind in pinned} == pinned


@pytest.mark.parametrize("command", PINNED["outputs"])
def test_json_keeps_its_keys_and_csv_its_columns(command):
    if command.startswith("train"):
        pytest.importorskip("sb3_contrib")
    found, pinned = released.output_of(command), PINNED["outputs"][command]
    assert set(pinned["keys"]) - set(found["keys"]) == set()
    assert found["columns"][: len(pinned["columns"])] == pinned["columns"]


@pytest.mark.parametrize("path", PINNED["paths"])
def test_import_paths_keep_their_parameters(path):
    found, pinned = released.parameters_of(path), PINNED["paths"][path]
    assert found["by position"][: len(pinned["by position"])] == pinned["by position"]
    assert set(pinned["by name"]) - set(found["by name"]) == set()


def test_flags_and_entry_points():
    assert set(PINNED["flags"]) - set(released.flags()) == set()
    assert released.entry_points() == PINNED["entry points"]
    assert find_spec("pedgym.__main__") and find_spec("pedgym.scenario.schema")


@pytest.mark.parametrize("name", ["room", "counterflow"])
def test_a_released_sweep_resumes_with_all_its_runs(name, tmp_path):
    shutil.copy(DATA / f"sweep-{name}-v1.csv.runs", tmp_path / "a.csv.runs")
    options, heard = {"vary": {"friction": [0, 0.5]}, "runs": 2, "steps": 200}, []
    found = sweep(
        name, **options, output=tmp_path / "a.csv", on_progress=lambda *n: heard.append(n)
    )
    assert heard == [(4, 4)]
    unknown = {"net_speed": None, "stuck_at": None} if name == "counterflow" else {}
    assert found.rows() == [row | unknown for row in sweep(name, **options).rows()]


def test_a_released_sweep_under_calibrated_is_kept_but_not_reused(tmp_path):
    shutil.copy(DATA / "sweep-calibrated-v1.csv.runs", tmp_path / "a.csv.runs")
    options, heard = {"vary": {"friction": [0, 0.5]}, "runs": 2, "steps": 200}, []
    options["output"] = tmp_path / "a.csv"
    for _ in range(2):  # a refusal discards nothing
        with pytest.raises(PedgymError, match=r"4 of its stored runs.*another version"):
            sweep("rimea-6", **options)
    sweep("rimea-6", **options, overwrite=True, on_progress=lambda *n: heard.append(n))
    assert heard[0] == (0, 4)


def test_a_policy_that_may_improve_ties_runs_to_a_release_however_it_is_written():
    room = load_scenario("room")
    for policy in ("tuned", "learned", "learned:general", "calibrated:k_s=5"):
        assert may_change(room, policy, None)
    for policy in (None, "greedy", "kirchner:k_s=5", "learned.npz"):
        assert not may_change(room, policy, None)
