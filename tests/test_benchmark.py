"""`pedgym benchmark`: its scores and intervals by hand, its stored runs, and the command."""

import hashlib
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import pedgym
from pedgym import PedgymError, load_scenario, simulate
from pedgym.cli import app
from pedgym.policies.trained import BUNDLED
from pedgym.study.benchmark import report, running, tasks
from pedgym.study.benchmark.scoring import interval, row_of, scores_of
from pedgym.study.benchmark.tasks import SEEDS, TASKS, Method, Task
from support import ROOT, printed

CUT_OFF = np.inf


def method(steps, trapped=0, name="m"):
    steps = np.array(steps, float)
    return Method(name, "locally", 0, steps, np.broadcast_to(trapped, steps.shape))


@pytest.fixture
def small(monkeypatch, tmp_path):
    """The task "small": the first two maps of `crossing`, with its stored runs on them."""
    stored = TASKS["crossing"].stored()
    monkeypatch.setattr(tasks, "STORED", tmp_path)
    monkeypatch.setattr(Task, "maps", ("crossing-test-0", "crossing-test-1"))
    monkeypatch.setitem(TASKS, "small", Task("small", "crossing-test", "planner", "keep-right"))
    (tmp_path / "small").mkdir()
    for name in ("planner", "keep-right"):
        TASKS["small"].store(method(stored[name].steps[:, :2], name=name))
    return TASKS["small"]


def test_a_score_is_the_references_time_over_ones_own_unless_cut_off_or_trapping_more():
    reference = method([[[10, 10, 10, 10, 10]]], [0, 0, 0, 1, 1])
    own = method([[[20, 8, CUT_OFF, 40, 5]]], [0, 0, 0, 1, 2])
    assert scores_of(own, reference).tolist() == [[[0.5, 1.25, 0, 0.25, 0]]]


def test_a_row_by_hand():
    reference = method([[[12] * 4] * 2])
    own = method([[[12, 24, 24, 48], [CUT_OFF, 16, 12, 24]]])
    row = row_of(own, reference, method([[[48] * 4, [16] * 4]]))
    assert (row["score"], row["iqm"], row["finished"]) == (4.5 / 8, 2.25 / 4, 7 / 8)
    assert row["time_over_rival"] == (0.5 + 1.5) / 2
    assert row_of(method([[[CUT_OFF] * 4] * 2]), reference, reference)["time_over_rival"] is None


def test_intervals_cover_the_luck_of_maps_and_of_training():
    by_map = np.broadcast_to(np.linspace(0, 1, 30)[:, None], (3, 30, 20))
    margin = 2.045 * by_map[0, :, 0].std(ddof=1) / 30**0.5  # Student's t
    np.testing.assert_allclose(interval(by_map, np.mean), [0.5 - margin, 0.5 + margin], atol=0.01)
    # The same training seed is drawn three times in one resample of 27, which is over 2.5 %.
    by_training = np.broadcast_to(np.array([0.2, 0.5, 0.8])[:, None, None], (3, 30, 20))
    np.testing.assert_allclose(interval(by_training, np.mean), [0.2, 0.8])


@pytest.mark.parametrize(
    ("name", "digest"),
    [("doors", "8cbc0d01cff1"), ("crossing", "10b5f4bc12ee"), ("guidance", "cc3ab7726695")],
)
def test_the_references_times_are_frozen_and_none_beats_the_bound(name, digest):
    task = TASKS[name]
    steps = task.stored()[task.reference].steps.astype("<i8")
    assert (tasks.VERSION, hashlib.sha256(steps.tobytes()).hexdigest()[:12]) == (1, digest)
    assert steps.shape == (1, 30, len(task.seeds))
    for k in range(1 if task.is_for_guides else 3):
        assert steps[0, k, 0] >= pedgym.lower_bound(task.maps[k], SEEDS[0])


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_stored_runs_are_those_that_the_policies_make(task):
    scenario, stored = load_scenario(task.maps[1]), task.stored()
    names = [name for name, one in stored.items() if len(one.steps) == 1 and name != "tuned"]
    assert {task.reference, task.rival} < set(names)
    for name in names:
        method = {"guide" if task.is_for_guides else "policy": name}
        result = simulate(scenario, seed=SEEDS[2], **method).run()
        assert stored[name].steps[0, 1, 2] == (result.steps if result.finished else CUT_OFF), name


def test_guides_are_scored_against_quickest(monkeypatch):
    task = TASKS["guidance"]
    stored = {
        k: replace(v, steps=v.steps[:, :1], trapped=v.trapped[:, :1])
        for k, v in task.stored().items()
    }
    monkeypatch.setattr(Task, "maps", task.maps[:1])
    monkeypatch.setattr(Task, "stored", lambda _: stored)
    found = json.loads(CliRunner().invoke(app, "benchmark guidance --guide none --json").stdout)
    assert found["scores"] == (stored["quickest"].steps / stored["none"].steps).tolist()
    assert (found["sees"], found["time_over_rival"], len(found["seeds"])) == ("centrally", 1, 5)


def test_policies_are_training_seeds_of_one_method(small):
    found = pedgym.benchmark("small", ["keep-right", BUNDLED / "crossing.npz"], name="both")
    rival = found["baselines"][1]
    assert np.shape(found["scores"]) == (2, 2, 20) and found["scores"][:1] == rival["scores"]
    assert found["scores"][1] != found["scores"][0]
    assert found["score"] == pytest.approx(np.mean(found["scores"]))
    assert (found["sees"], found["training_seeds"]) == ("locally", 2)
    assert re.search(r"both +2 × 9\.5 M .*\n  sees locally", found.table())
    assert json.loads(json.dumps(found, allow_nan=False)) == found


@pytest.mark.parametrize("looks", [False, True])
def test_a_policy_that_looks_at_the_whole_world_is_marked(looks, small, monkeypatch):
    class Still:
        def decide(self, seen):
            if looks:
                seen.world(seen.world_index[0])
            return np.zeros(len(seen), int)

    monkeypatch.setattr(running, "load_scenario", lambda one: load_scenario(one, {"max_steps": 2}))
    found = pedgym.benchmark("small", Still(), name="a|b `c`")
    assert found["sees"] == ("centrally" if looks else "locally")
    assert (found["score"], found["finished"], found["training_steps"]) == (0, 0, None)
    assert f"| `` a\\|b `c` `` | {found['sees']} | ? | 0.000 | 0.000 | 0.0 % |" in found.markdown()


def test_the_reference_cannot_be_stored_again(small):
    with pytest.raises(PedgymError, match="is the reference"):
        small.store(method([[[1]]], name="planner"))
    small.store(method([[[3, CUT_OFF]]], [0, 2], name="learned:new"))
    again = small.stored()["learned:new"]
    assert (again.steps.tolist(), again.trapped.tolist()) == ([[[3, CUT_OFF]]], [[[0, 2]]])


def test_the_area_under_a_profile_is_the_mean_score():
    found = pedgym.benchmark("crossing")
    for series, row in zip(
        report.profiles(found).panels[0].series, found["baselines"], strict=True
    ):
        assert np.mean(series.y) / 100 * series.x[-1] == pytest.approx(row["score"], abs=0.005)


@pytest.mark.parametrize("name", TASKS)
def test_the_docs_show_the_stored_table(name):
    assert pedgym.benchmark(name).markdown() in (
        ROOT / "docs" / "explanations/results.md"
    ).read_text("utf-8")


def test_the_command_prints_the_baselines_and_draws_them(tmp_path):
    text = printed("benchmark", "crossing", "--figure", tmp_path / "profiles.png")
    assert re.search(r"planner +none +1\.000 +1\.000 +100\.0 %.*\n  sees centrally", text)
    assert Image.open(tmp_path / "profiles.png").width > 500


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["dors"], 'no task "dors".*doors'),
        (["doors", "--policy", "missing.npz"], "no such file"),
        (["doors", "--name", "mine"], "Give a policy too"),
        (["guidance", "--policy", "rule"], "as --guide"),
        (["doors", "--json", "--markdown"], "not both"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(PedgymError, match=words):
        CliRunner().invoke(app, ["benchmark", *arguments], catch_exceptions=False)
