"""Programs written against a release keep working. The stored values are never renewed."""

import json
import shutil
from dataclasses import fields, is_dataclass
from importlib.util import find_spec
from pkgutil import resolve_name

import pytest
import released

from pedgym import PedgymError, load_scenario
from pedgym.study.sweep import sweep
from pedgym.study.sweep.identity import may_change
from support import ROOT

DATA = ROOT / "tests" / "data"
RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(DATA.glob("released-*.json"))]


def each_pinned(part):
    """Run a test on every entry of that part, for every release."""
    cases = [
        pytest.param(name, pinned, id=f"{release['version']} {name}")
        for release in RELEASES
        for name, pinned in release.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("name", "pinned"), cases)


@each_pinned("episodes")
def test_observations_and_rewards_are_as_released(name, pinned):
    play, case = released.EPISODES[name]
    found = play(case)
    assert {kind: found.get(kind) for kind in pinned} == pinned


@each_pinned("outputs")
def test_json_keeps_its_keys_and_csv_its_columns(name, pinned):
    if name.startswith("train tiny"):
        pytest.importorskip("sb3_contrib")
    found = released.output_of(name)
    assert set(pinned["keys"]) - set(found["keys"]) == set()
    assert found["columns"][: len(pinned["columns"])] == pinned["columns"]


@each_pinned("paths")
def test_import_paths_keep_their_parameters(name, pinned):
    found = released.parameters_of(name)
    assert found["by position"][: len(pinned["by position"])] == pinned["by position"]
    assert set(pinned["by name"]) - set(found["by name"]) == set()
    assert pinned.get("defaults", {}).items() <= found.get("defaults", {}).items()


@each_pinned("fields")
def test_records_keep_their_fields(name, pinned):
    record = resolve_name(name)
    if is_dataclass(record):
        assert set(pinned) - {field.name for field in fields(record)} == set()
    else:  # a tuple may be unpacked
        assert list(record._fields[: len(pinned)]) == pinned


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release["version"])
def test_names_flags_and_entry_points(release):
    assert all(resolve_name(name) is not None for name in release.get("names", ()))
    assert set(release["flags"]) - set(released.flags()) == set()
    found = released.entry_points()
    assert {name: found.get(name) for name in release["entry points"]} == release["entry points"]
    assert find_spec("pedgym.__main__") and find_spec("pedgym.scenario.schema")


def test_a_stored_scenario_of_version_2_opens_whole():
    path = DATA / "scenario-v2.json"
    assert load_scenario(path).to_dict() == json.loads(path.read_bytes())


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


def test_so_does_passing_where_some_start_late():
    late = {"groups.0.delay": [0, 5]}
    assert may_change(load_scenario("room", late | {"passing": 1}), None, None)
    assert not may_change(load_scenario("room", late), None, None)
