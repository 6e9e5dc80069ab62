"""`pedgym reproduce`: its statistics, its verdicts and its page."""

import json
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from pedgym import PedgymError, Simulation, load_scenario
from pedgym.cli import app
from pedgym.study.reproduce import blue_adler, fang, reproduce, schadschneider, select
from pedgym.study.reproduce.claims import Estimate, falls, rises
from pedgym.study.reproduce.lab import Lab
from pedgym.study.reproduce.report import FINDINGS, prepare_folder
from pedgym.study.reproduce.stored import read_findings

DOCS = Path(__file__).parents[1] / "docs" / "explanations"


class Pickling(ThreadPoolExecutor):
    """Sends everything through pickle, as an executor with other processes does."""

    def submit(self, *call):
        return super().submit(*pickle.loads(pickle.dumps(call)))


@pytest.fixture(scope="module")
def everything():
    with Pickling(2) as pool:
        return reproduce(quick=True, executor=pool)


def test_an_estimate_has_students_interval():
    estimate = Estimate.of([1, 2, 3])
    assert (estimate.mean, estimate.margin) == (2, pytest.approx(4.3027 / 3**0.5, abs=1e-4))


def test_comparisons_need_a_significant_difference():
    low, near, high = Estimate(0, 3), Estimate(4.9, 4), Estimate(5.1, 4)
    assert low.is_below(high) and not low.is_below(near) and not high.is_below(low)
    assert rises([low, high]) and not rises([low, near, high])
    assert falls([high, near, low]) and not falls([high, low, high, low]) and not falls([low, low])


def test_a_lower_bound_is_below_nothing_and_agrees_with_nothing():
    (cut,) = Lab().times([load_scenario("room", {"max_steps": 50})], runs=3)
    assert cut.show() == "over 50 (3 cut off)"
    assert not cut.is_below(Estimate(1000, 1)) and Estimate(10, 1).is_below(cut)
    assert not cut.is_near(50, share=0.05)
    assert [Estimate(n, 9).is_near(100, share=0.05) for n in (95, 106)] == [True, False]


def test_a_value_outside_the_papers_error_is_at_best_close():
    found = [Estimate(mean, 0.008) for mean in (0.188, 0.229, 0.38, 0.42)]
    verdicts = [claim.verdict for claim in fang._transitions({60: found})[:4]]
    assert verdicts == ["close", "reproduced", "not reproduced", "reproduced"]


def test_each_kind_of_claim_is_counted_by_itself(everything):
    counts = everything.to_dict()["counts"]
    assert list(counts) == ["paper", "fitted", "unfitted", "verification"]
    assert sum(counts["paper"].values()) == 39
    for entry in everything.entries:
        allowed = {"real-crowds": {"fitted", "unfitted", "verification"}}
        allowed["rimea"] = allowed["buildings"] = allowed["floors"] = {"verification", "fitted"}
        kinds = {claim.kind for claim in entry.finding.claims}
        assert kinds <= allowed.get(entry.paper.name, {"paper", "fitted"})


def test_no_two_runs_share_a_seed():
    lab, rooms = Lab(seed=7), [load_scenario("room")] * 2
    seeds = [lab.measure(lambda sim: sim.seed, rooms, runs).ravel() for runs in (70, 3)]
    assert np.concatenate(seeds).tolist() == list(range(7, 7 + 146))


def test_critical_density_by_hand():
    speeds = np.array([[1, 1, 1, 1], [1, 1, 1, 0], [0, 0, 0, 0.5]])
    found = fang.critical_density([0.1, 0.2, 0.3], speeds)
    assert found.mean == pytest.approx(0.2 + 0.1 / 3)
    assert 0.05 <= found.margin <= 0.1
    assert fang.crossing([1, 2, 3, 4], np.array([0, 0.5, 0.5, 1])) == pytest.approx(2.5)


@pytest.mark.parametrize("density", [0.1, 0.4, 0.8])
def test_stopping_early_in_free_flow_changes_no_speed(density):
    scenario = fang.corridor(12, 0.8, density, steps=1500)
    for seed in range(6):
        whole = Simulation(scenario, seed).run().mean_speed_after(1000)
        assert fang.late_speed(Simulation(scenario, seed)) == whole


def test_verdicts_follow_the_model(everything, monkeypatch):
    def capacity_holds(entries):
        return next(e for e in entries if e.experiment.name == "walkway").finding.claims[0].holds

    def slowed(source, path, values, fixed):
        return [load_scenario(source, {**fixed, path: v, "rule.slow_down": 0.3}) for v in values]

    assert capacity_holds(everything.entries)
    monkeypatch.setattr(blue_adler, "varied", slowed)
    assert not capacity_holds(reproduce("walkway", quick=True).entries)


def test_the_papers_room_is_the_bundled_one():
    assert schadschneider.room(1116).map == load_scenario("large-room").map


def test_a_finding_depends_on_its_seed_and_nothing_else(everything):
    (alone,) = reproduce("competition", quick=True).entries
    assert alone in everything.entries
    assert reproduce("competition", quick=True, seed=99).entries[0] != alone


def test_every_finding_is_plain_json(everything):
    experiments = json.loads(json.dumps(everything.to_dict(), allow_nan=False))["experiments"]
    assert [each["name"] for each in experiments] == [e.name for _, e in select()]
    released = {"text", "published", "ours", "criterion", "holds", "is_independent", "verdict"}
    assert all(released <= set(claim) for each in experiments for claim in each["claims"])
    assert all(each["claims"] and each["method"] for each in experiments)
    only_tables = "rimea", "buildings", "floors", "corner-flow", "other-bends", "step-length"
    assert all(e["charts"] for e in experiments if not {e["paper"], e["name"]} & set(only_tables))


def test_the_command_writes_a_page_with_its_figures(tmp_path):
    command = ["reproduce", "door-flow", "moods", "--quick", "--output", str(tmp_path / "new")]
    printed = CliRunner().invoke(app, command).stdout
    page = (tmp_path / "new/validation.md").read_text("utf-8")
    assert "verdicts mean nothing" in page and "Verdict" in printed
    figures = re.findall(r"\((images/.*?)\)", page)
    assert [Image.open(tmp_path / "new" / figure).format for figure in figures] == ["PNG"] * 2
    found = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert all(c["ours"] in page for each in found["experiments"] for c in each["claims"])


def test_an_update_gives_the_page_of_one_call_for_all(tmp_path):
    def call(folder, *more):
        return CliRunner().invoke(app, ["reproduce", "--quick", "--output", str(folder), *more])

    assert "cannot be read" in str(call(tmp_path, "rimea-1", "--update").exception)
    call(tmp_path, "rimea-5", "rimea-6")
    assert call(tmp_path, "rimea-1", "rimea-6", "--update").exit_code == 0
    page = reproduce(["rimea-1", "rimea-5", "rimea-6"], quick=True).page()
    assert "--seed 0" in str(call(tmp_path, "rimea-1", "--update", "--seed", "1").exception)
    for damaged in ("", "[]", '{"version": 1, "experiments": [{"name": "moods"}]}'):
        (tmp_path / FINDINGS).write_text(damaged)
        assert "damaged" in str(call(tmp_path, "rimea-1", "--update").exception)
    assert (tmp_path / "validation.md").read_text("utf-8") == page


def test_names():
    listed = json.loads(CliRunner().invoke(app, ["reproduce", "--list", "--json"]).stdout)
    names = [each["name"] for each in listed["experiments"]]
    assert len(set(names)) == len(names)
    assert [e.name for _, e in select(["blue-adler", "lanes"])][:2] == ["lanes", "walkway"]
    with pytest.raises(PedgymError, match='Did you mean "lanes"'):
        select("lane")


def test_a_bad_folder_is_refused(tmp_path):
    (tmp_path / "validation.md").write_text("mine")
    with pytest.raises(PedgymError, match="not from this command"):
        prepare_folder(tmp_path)
    with pytest.raises(PedgymError, match="cannot make folders"):
        prepare_folder(tmp_path / "validation.md")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_the_docs_page_is_a_full_run_of_every_experiment(everything):
    page = (DOCS / "validation.md").read_text("utf-8")
    assert "quick look" not in page
    assert page == read_findings(DOCS, select()).page()
    for entry in everything.entries:
        assert all(claim.text in page for claim in entry.finding.claims)
        assert all((DOCS / figure).is_file() for figure in entry.figures())


def test_the_docs_page_comes_from_one_version():
    assert len({entry.made_by for entry in read_findings(DOCS, select()).entries}) == 1


def test_cases_on_which_constants_were_chosen_count_as_fitted(everything):
    page = " ".join((DOCS / "real-crowds.md").read_text("utf-8").split())
    assert "RiMEA's cases 11, 12 and 15 and IMO's test 11 are no independent tests" in page
    fitted = {
        entry.experiment.name
        for entry in everything.entries
        if entry.experiment.name.startswith(("rimea", "imo", "nist"))
        and {claim.kind for claim in entry.finding.claims} == {"fitted"}
    }
    assert fitted == {"rimea-11", "rimea-12", "rimea-15", "imo-11"}
