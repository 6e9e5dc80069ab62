"""`compare`: the function, the command and what they write."""

import csv
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from pedgym import PedgymError, Simulation, compare, load_scenario, lower_bound, save_scenario
from pedgym.cli.common import out
from pedgym.runs import tuned
from pedgym.study.compare import comparison as study
from pedgym.study.compare.figure import draw_figure
from support import printed

SMALL = load_scenario("room", {"groups.0.count": 8})
PAIR = ["--policy", "rule", "--policy", "greedy"]
QUICK = ["--runs", "4", "--set", "groups.0.count=8"]


@pytest.fixture(autouse=True)
def short_searches_and_80_columns(monkeypatch):
    monkeypatch.setattr(tuned, "_MOST_SEEDS", 2)
    monkeypatch.setattr(tuned, "ROUNDS", 1)
    monkeypatch.setattr(tuned, "_found", {})
    monkeypatch.setattr(out, "_width", 80)


def command(*arguments):
    return printed("compare", *arguments)


def ring(length, positions):
    group = {"positions": positions, "heading": "east"}
    data = {"version": 1, "map": ["." * length], "groups": [group], "rule": {"name": "fang"}}
    return load_scenario(data, {"wrap": "x", "max_steps": 30})


def test_the_rows_are_those_of_plain_runs_on_the_same_seeds():
    (report,) = compare(SMALL, ["rule", "kirchner:k_s=9"], runs=3, seed=7)["scenarios"]
    for policy, k_s in zip(report["policies"], (3.0, 9.0), strict=True):
        for row, seed in zip(policy["runs"], (7, 8, 9), strict=True):
            result = Simulation(load_scenario(SMALL, {"rule.k_s": k_s}), seed).run()
            assert (row["steps"], row["conflicts"]) == (result.steps, result.conflicts)
            assert (row["seed"], row["bound"]) == (seed, lower_bound(SMALL, seed))


def test_without_bounds_all_else_is_the_same_in_every_output(monkeypatch, tmp_path):
    def others(found):
        if isinstance(found, dict):
            return {k: others(v) for k, v in found.items() if "bound" not in k and k != "optimal"}
        return [*map(others, found)] if isinstance(found, list) else found

    whole = compare(SMALL, ["rule", "greedy"], runs=4)
    monkeypatch.delattr("pedgym.study.bound.matching.Bounds.at")
    found = compare(SMALL, ["rule", "greedy"], runs=4, bounds=False)
    assert found == json.loads(command("room", *QUICK, *PAIR, "--no-bounds", "--json"))
    assert others(found) == others(whole)
    (report,) = found["scenarios"]
    assert (report["bound"], report["why_no_bound"]) == (None, "it was not asked for")
    for policy in report["policies"]:
        assert policy["optimal"] is policy["above_bound"] is policy["runs"][0]["bound"] is None
    table, figure = tmp_path / "a.csv", tmp_path / "a.svg"
    for maps in (["room"], ["room"] * 4):
        text = command(*maps, *QUICK, *PAIR, "--no-bounds", "--csv", table, "--figure", figure)
        assert "greedy" in text and "lower bound" not in figure.read_text()
        assert "bound" not in text.lower()
        assert {row["bound"] for row in csv.DictReader(table.read_text().splitlines())} == {""}
    assert "bound" not in printed("run", "room", *QUICK, "--policy", "planner", "--no-bounds")


def test_speed_and_flow_of_free_walkers():
    (report,) = compare(ring(10, [[0, 0], [5, 0]]), ["rule"], runs=2)["scenarios"]
    (policy,) = report["policies"]
    assert (policy["speed"]["mean"], policy["jammed"], report["bound"]) == (1, 0, None)
    # Two pass a place every ten steps of 0.4 s, in a corridor 0.4 m wide.
    assert policy["flow"]["mean"] == pytest.approx(2 / 4 / 0.4)


def test_the_warm_up_is_left_out_and_a_full_ring_is_jammed():
    def first(scenario, **options):
        return compare(scenario, ["rule"], runs=1, **options)["scenarios"][0]["policies"][0]

    queue = load_scenario(ring(10, [[0, 0], [1, 0]]), {"rule.p_back": 0.0})
    assert first(queue)["speed"]["mean"] == 59 / 60  # the second waits for one step
    assert first(queue, warmup=1)["speed"]["mean"] == 1
    assert first(ring(3, [[0, 0], [1, 0], [2, 0]]))["jammed"] == 1


def test_executor_and_size_of_jobs_change_nothing(monkeypatch):
    class Pickling(ThreadPoolExecutor):
        def submit(self, *call):
            return super().submit(*pickle.loads(pickle.dumps(call)))

    expected = compare(SMALL, runs=5, learners=0.5)
    tuned._found.clear()
    monkeypatch.setattr(study, "_UPDATES_IN_A_JOB", 64)
    with Pickling(3) as executor:
        assert compare(SMALL, runs=5, learners=0.5, executor=executor) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": ["rule", "kirchner:friction=0"]}, "belongs to the world"),
        ({"policies": ["tuned", "gredy"]}, 'Did you mean "greedy"'),
        ({"policies": ["rule", "rule"]}, "Name each once"),
        ({"policies": []}, "as specs"),
        ({"policies": [3]}, "not callable"),
        ({"scenarios": []}, "no scenario"),
        ({"learners": 1.5}, "not understood"),
        ({"learners": 9}, "too many"),
        ({"runs": 0}, "at least 1"),
        ({"seed": -1}, "at least 0"),
        ({"scenarios": "counterflow", "warmup": 500}, "leaves none"),
    ],
)
def test_mistakes_are_named_before_any_search(options, message):
    with pytest.raises(PedgymError, match=message):
        compare(**{"scenarios": SMALL, **options})
    assert not tuned._found


def test_the_default_table_and_its_json_agree():
    text, data = command("room", *QUICK), json.loads(command("room", *QUICK, "--json"))
    assert data == compare(SMALL, runs=4)
    (report,) = data["scenarios"]
    assert [policy["name"] for policy in report["policies"]] == list(study.DEFAULT_POLICIES)
    lines = text.splitlines()
    for start, described in zip(
        ("kirchner", "tuned", "learned", "give-way", "lower bound"),
        [*report["policies"], report["bound"]],
        strict=True,
    ):
        assert f" {described['steps']['mean']:.1f} " in next(
            x for x in lines if x.startswith(start)
        )
    assert "the best of" in text and "learned:room" in text and "friction 0.6" in text


def test_where_no_bundled_policy_fits_the_others_go_on(monkeypatch):
    monkeypatch.setattr("pedgym.policies.trained.learned_names", list)
    text = command("room", *QUICK)
    assert "learned is left out: no bundled policy fits room" in text and "tuned is" in text
    with pytest.raises(PedgymError, match="no bundled policy"):
        compare(SMALL, ["rule", "learned"])


def test_one_pedestrian():
    text = command("room", *QUICK, "--learners", "1", "--policy", "rule", "--policy", "tuned")
    assert "One of them follows" in text and "Own steps" in text
    assert "for the followers' own time" in " ".join(text.split())


def test_runs_that_were_cut_off_have_no_time_anywhere(tmp_path):
    options = ["--policy", "rule", "--policy", "random", "--steps", 90, "--csv", tmp_path / "a.csv"]
    text = command("room", *QUICK, *options, "--figure", tmp_path / "a.svg")
    assert "> 90.0" in text and "cut off" in text and "cut off" in (tmp_path / "a.svg").read_text()
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(row["finished"], bool(row["steps"])) for row in rows] == [
        *[("True", True)] * 4,
        *[("False", False)] * 4,
    ]


def test_names_stay_text(tmp_path):
    name = r"=1+$\oops$ [red]"
    save_scenario(load_scenario(SMALL, {"name": name}), path := tmp_path / "odd.json")
    files = ["--csv", tmp_path / "a.csv", "--figure", tmp_path / "a.png"]
    assert f"{name} (2)" in command(path, path, *PAIR, "--runs", 2, *files)
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith(f"'{name},rule,")


def test_no_two_scenarios_get_one_name():
    maps = [load_scenario(SMALL, {"name": name}) for name in ("a", "a", "a (2)")]
    found = compare(maps, ["rule", "greedy"], runs=1)
    assert len({one["name"] for one in found["scenarios"]}) == found["overall"][0]["scenarios"] == 3


def test_a_long_list_of_losses_is_cut_short():
    found = compare([SMALL] * 6, ["give-way", "kirchner:k_s=1"], runs=1, bounds=False)
    assert len(found["overall"][0]["loses_on"]) == 6
    assert "give-way in room, room (2), room (3), room (4) and 2 more." in found.table()


def test_the_test_set_as_a_whole(monkeypatch):
    names = study.members_of("generated-test")[:4]
    monkeypatch.setattr(study, "members_of", lambda _: names)
    comparison = compare("generated-test", ["rule", "kirchner:k_s=1"], runs=2)
    text = command("generated-test", "--policy", "rule", "--policy", "kirchner:k_s=1", "--runs", 2)
    assert [report["name"] for report in comparison["scenarios"]] == list(names)
    assert f"{100 * comparison['overall'][0]['median_gain']:+.1f} %" in text
    assert len(draw_figure(comparison).axes[1].patches) == 4


def test_the_window_shows_every_policy_with_its_curve(monkeypatch):
    shown = []
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr("pedgym.windows.viewer.Viewer.run", lambda self, _: shown.append(self))
    (report,) = json.loads(command("room", *QUICK, "--watch", "--json"))["scenarios"]
    window = shown[0]
    for run, curve, policy in zip(
        window.runs, window.timeline.curves, report["policies"], strict=True
    ):
        run.seek(1000)
        assert run.moment()[0].step == len(curve.evacuated) - 1 == policy["runs"][0]["steps"]
        run.seek(15)  # backwards
        assert run.moment()[0].evacuated == curve.at(15) > 0


def test_a_gif_without_torch(tmp_path):
    script = "import sys; sys.modules['torch'] = None; from pedgym.cli import main; main()"
    options = [
        "--policy",
        "rule",
        "--policy",
        "learned",
        "--steps",
        "3",
        "--gif",
        tmp_path / "a.gif",
    ]
    subprocess.run([sys.executable, "-c", script, "compare", "room", *QUICK, *options], check=True)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames > 3 and gif.width > gif.height


@pytest.mark.parametrize("option", ["--csv", "--gif", "--figure"])
def test_a_bad_path_is_refused_first(option, tmp_path):
    with pytest.raises(PedgymError, match="no folder"):
        command("room", option, tmp_path / "missing" / "a.png")
    assert not tuned._found


@pytest.mark.slow
def test_on_a_cluster_the_results_are_exactly_the_same():
    distributed = pytest.importorskip("distributed")
    expected = command("room", *QUICK, "--json")
    tuned._found.clear()
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as cluster:
        assert (
            command("room", *QUICK, "--json", "--scheduler", cluster.scheduler_address) == expected
        )
