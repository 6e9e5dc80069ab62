import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import pedgym
from pedgym.cli import main
from pedgym.scenario import bundled_names
from support import at, command, scenario


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command in this process, and returns its exit code, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pedgym", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_holds_each_seeds_run_and_their_summary():
    done = command("run", "hall", "--runs", 40, "--seed", 5, "--set", "friction=0.2", "--json")
    report = json.loads(done.stdout)
    source = pedgym.load_scenario("hall", {"friction": 0.2})
    results = [pedgym.Simulation(source, seed).run() for seed in range(5, 45)]
    for row, result in zip(report["runs"], results, strict=True):
        assert row.pop("friction") == 0.2
        assert row == {key: getattr(result, key) for key in row}
    assert {"seed", "steps", "seconds", "people", "evacuated", "finished", "mean_speed"} <= set(row)
    steps, summary = [result.steps for result in results], report["summary"]
    assert summary["steps"] == {
        "mean": np.mean(steps),
        "ci95": pytest.approx(stats.ttest_1samp(steps, 0).confidence_interval()),
        "median": np.median(steps),
        "p95": np.percentile(steps, 95),
    }
    assert summary["exits"]["A"]["mean"] == np.mean([result.exits["A"] for result in results])
    assert sum(use["share"] for use in summary["exits"].values()) == pytest.approx(1)


def test_a_run_that_is_cut_off_is_not_averaged_in(cli):
    report = json.loads(cli("run", "room", "--runs", 30, "--steps", 185, "--json")[1])
    finished = [row["steps"] for row in report["runs"] if row["finished"]]
    assert 0 < len(finished) == report["summary"]["finished"] < 30
    assert report["summary"]["steps"]["mean"] == np.mean(finished)
    assert (
        f"{30 - len(finished)} were cut off" in cli("run", "room", "--runs", 30, "--steps", 185)[1]
    )
    assert json.loads(cli("run", "room", "--steps", 5, "--json")[1])["summary"]["steps"] is None


def test_the_warm_up_is_left_out_of_the_mean_speed(cli, tmp_path):
    source = scenario(["...."], at((0, 0), heading="east", delay=[0.8, 0.8]), rule={"name": "fang"})
    pedgym.save_scenario(source | {"wrap": "x"}, path := tmp_path / "ring.json")
    for warmup, speed in ((0, 0.8), (2, 1)):
        report = json.loads(cli("run", path, "--steps", 10, "--warmup", warmup, "--json")[1])
        assert report["runs"][0]["mean_speed"] == speed


def test_a_policy_takes_the_place_of_the_rule(cli):
    def steps(*options):
        return [
            row["steps"]
            for row in json.loads(cli("run", "room", "--runs", 3, "--json", *options)[1])["runs"]
        ]

    assert steps("--policy", "kirchner:k_s=10") == steps("--set", "rule.k_s=10") != steps()
    assert all(119 <= count <= 125 for count in steps("--policy", "greedy", "--set", "friction=0"))


def test_a_gif_is_written_and_its_place_named(cli, tmp_path):
    code, _, errors = cli("run", "room", "--steps", 8, "--gif", tmp_path / "room.gif")
    assert code == 0
    assert str(tmp_path / "room.gif") in errors
    assert Image.open(tmp_path / "room.gif").n_frames >= 8


def test_list_names_all_that_is_bundled(cli):
    output = cli("list")[1]
    assert all(name in output for name in [*bundled_names(), "blue-adler", "PedCA-Walkway-v0"])
    rows = json.loads(cli("list", "--json")[1])["scenarios"]
    assert {row["name"]: row["people"] for row in rows}["large-room"] == 1116


def test_check_reports_on_every_file_and_prints_names_as_they_are(cli, tmp_path):
    sealed, stuck = tmp_path / "[red]sealed.json", tmp_path / "stuck.json"
    pedgym.save_scenario(scenario(["A.#."], at((1, 0))), sealed)
    pedgym.save_scenario(scenario(["A.#."], at((3, 0))), stuck)
    assert cli("check", sealed)[0] == 0
    code, output, errors = cli("check", stuck, sealed)
    assert code == 2
    assert f"{sealed}: map.0: the floor at [3, 0] is sealed off" in output
    assert f"{stuck}, line 7: groups.0.positions.0: the person at [3, 0] has no way" in errors


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["rom"], 'Did you mean "room"'),
        (["room", "--set", "friction"], "PATH=VALUE"),
        (["room", "--set", "rule.ks=1"], 'Did you mean "k_s"'),
        (["room", "--set", "friction=NaN"], "finite"),
        (["room", "--policy", "gredy"], 'Did you mean "greedy"'),
        (["room", "--runs", 0], "--runs"),
        (["room", "--runs", 10**8], "10,000,000"),
        (["room", "--steps", 5, "--warmup", 5], "leaves none"),
        (["room", "--gif", "no/such/folder.gif"], "no folder"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(cli, arguments, words):
    code, output, errors = cli("run", *arguments, "--json")
    assert (code, output) == (2, "")
    assert words in errors


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run s.json --gif a.gif --record a.gif", "named for two outputs"),
        ("run s.json --record a.txt --trajectory ./a.txt", "named for two outputs"),
        ("compare s.json --csv a.png --figure a.png", "named for two outputs"),
        ("import s.json --output a.png --preview a.png", "named for two outputs"),
        ("run s.json --record s.json", "is the scenario"),
        ("compare room s.json --csv s.json", "is the scenario"),
    ],
)
def test_no_output_replaces_another_or_the_scenario(cli, line, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pedgym.save_scenario("room", "s.json")
    code, _, errors = cli(*line.split())
    assert code == 2 and words in errors
    assert [path.name for path in tmp_path.iterdir()] == ["s.json"]


# The real command, which says when its threads have begun to make runs.
RUNNING = """
import pedgym.cli, pedgym.runs.many as many
values = many.Job.values
many.Job.values = lambda job: (print(flush=True), values(job))[1]
pedgym.cli.main()
"""


def test_ctrl_c_ends_a_long_run():
    arguments = [sys.executable, "-c", RUNNING, "run", "room", "--runs", "10000000"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline()
        process.send_signal(signal.SIGINT)
        try:
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130


def test_a_run_warns_of_cells_that_the_rule_was_not_fitted_for(cli):
    assert "fitted with cells of 0.4 m" in cli("run", "rimea-1", "--set", "cell_size=0.2")[2]
    assert "fitted" not in cli("run", "rimea-1")[2]
