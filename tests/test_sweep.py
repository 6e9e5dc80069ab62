"""`pedgym sweep`: its grid, its files, and its interruption."""

import csv
import json
import multiprocessing
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from pedgym import PedgymError, Simulation, load_scenario
from pedgym.cli import app
from pedgym.draw.figures import draw_chart
from pedgym.study.sweep import sweep
from pedgym.study.sweep.run_store import open_run_store
from pedgym.study.sweep.values import parse_grid

GRID = {"friction": [0, 0.6], "rule.k_s": [1, 10]}


class Counting(ThreadPoolExecutor):
    """Counts the runs that are really made."""

    runs = 0

    def submit(self, work, job):
        self.runs += len(job.seeds)
        return super().submit(work, job)


def read(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,3,10", [1, 3, 10]),
        ("0:0.3:0.1", [0.0, 0.1, 0.2, 0.3]),
        ("10:1:-4", [10, 6, 2]),
        ("0.5, 1:3:1", [0.5, 1, 2, 3]),
        ("moore,von-neumann", ["moore", "von-neumann"]),
        ("[0,5],[0,10],null", [[0, 5], [0, 10], None]),
    ],
)
def test_values_and_ranges(text, values):
    assert repr(parse_grid([f"field={text}"])) == repr({"field": values})


@pytest.mark.parametrize(
    "options",
    [["a"], ["a="], ["=1"], ["a=1,,2"], ["a=0:1"], ["a=0:1:0"], ["a=1:0:1"], ["a=0:1e99:1e-99"]],
)
def test_bad_values_are_refused(options):
    with pytest.raises(PedgymError):
        parse_grid(options)


def test_each_row_is_the_run_that_its_values_and_seed_give(tmp_path):
    sweep("room", GRID, runs=3, seed=5, changes={"groups.0.count": 20}, output=tmp_path / "a.csv")
    rows = read(tmp_path / "a.csv")
    assert len({(row["friction"], row["rule.k_s"], row["seed"]) for row in rows}) == 12
    assert {row["seed"] for row in rows} == {"5", "6", "7"}
    for row in rows:
        changes = {"groups.0.count": 20, **{path: float(row[path]) for path in GRID}}
        result = Simulation(load_scenario("room", changes), int(row["seed"])).run()
        assert (int(row["steps"]), row["exit_A"]) == (result.steps, "20")
    assert len(Image.open(tmp_path / "a.png").getcolors(10**6)) > 50


def test_a_corridor_gives_speed_and_flow_against_density():
    found = sweep("counterflow", {"groups.*.density": np.array([0.02, 0.01])}, runs=2, warmup=400)
    speed, forward, flow = found.chart().panels
    assert forward.series[0].y == (1, 1)
    assert (speed.series[0].x, speed.series[0].y) == ([0.01, 0.02], (1, 1))
    assert flow.series[0].y == pytest.approx([0.02 / 0.16, 0.04 / 0.16])  # ρ × 1 m/s
    assert not any(point.cut_off for point in found.points)


def test_runs_that_were_cut_off_are_in_no_time():
    times = [Simulation("room", seed).run().seconds for seed in range(12)]
    early = [time for time in times if time <= 185 * 0.3]
    found = sweep("room", {"max_steps": [50, 185]}, runs=12)
    assert [point.cut_off for point in found.points] == [12, 12 - len(early)] != [12, 0]
    (line,) = found.chart().panels[0].series
    assert (line.y, line.hollow) == ((None, pytest.approx(np.mean(early))), [True, True])
    rows = csv.DictReader(found.to_csv().splitlines())
    assert [float(row["seconds"]) for row in rows if row["seconds"]] == early


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"friction": [0, 2]}, {}, "at friction=2"),
        ({"groups.0.count": [1, 10**4]}, {}, "at groups.0.count=10000"),
        ({"rule.ks": [1]}, {}, "k_s"),
        ({"max_steps": [500, 50]}, {"warmup": 50}, "leaves none"),
        ({"friction": [0]}, {"policy": "fang"}, "does not fit"),
        ({"friction": [0]}, {"changes": {"friction": 1}}, "both set and varied"),
        ({"friction": [0, 0]}, {}, "twice"),
        ({"friction": 0.5}, {}, "Give a list"),
        ({}, {}, "nothing is varied"),
        ({"friction": [0]}, {"runs": 10**12}, "split the sweep"),
    ],
)
def test_every_point_is_checked_before_any_run_or_file(tmp_path, vary, options, message):
    with Counting() as pool, pytest.raises(PedgymError, match=message):
        sweep("room", vary, output=tmp_path / "a.csv", executor=pool, **options)
    assert (pool.runs, list(tmp_path.iterdir())) == (0, [])


def test_a_larger_sweep_makes_only_the_new_runs(tmp_path):
    sweep("room", {"friction": [0]}, runs=2, output=tmp_path / "a.csv")
    with Counting() as pool:
        found = sweep(
            "room", {"friction": [0.3, 0]}, runs=3, output=tmp_path / "a.csv", executor=pool
        )
    assert pool.runs == 4
    assert found == sweep("room", {"friction": [0.3, 0]}, runs=3)


def test_a_different_sweep_is_neither_mixed_in_nor_overwritten(tmp_path):
    same = {"vary": {"friction": [0, 0.5]}, "runs": 2, "output": tmp_path / "a.csv"}
    sweep("room", **same)
    before = same["output"].read_bytes()
    for other in (
        {"vary": {"friction": [0]}},
        {"seed": 1},
        {"warmup": 1},
        {"steps": 99},
        {"policy": "kirchner:k_s=9"},
        {"changes": {"rule.k_s": 2}},
    ):
        with pytest.raises(PedgymError, match="different sweep"):
            sweep("room", **{**same, **other})
    assert same["output"].read_bytes() == before
    found = sweep("room", **same, changes={"rule.k_s": 2}, overwrite=True)
    assert found == sweep("room", same["vary"], runs=2, changes={"rule.k_s": 2})
    assert same["output"].read_text() == found.to_csv()


@pytest.mark.parametrize("name", ["a.csv", "a.png", "a.csv.runs"])
def test_other_peoples_files_are_left_alone(tmp_path, name):
    (tmp_path / name).write_text("my notes\n" * 50)
    with pytest.raises(PedgymError, match="Move it away"):
        sweep("room", GRID, runs=1, output=tmp_path / "a.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my notes\n" * 50]


def test_an_edited_table_is_left_alone(tmp_path):
    sweep("room", GRID, runs=1, output=tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text("edited")
    with pytest.raises(PedgymError, match="not as this sweep wrote it"):
        sweep("room", GRID, runs=1, output=tmp_path / "a.csv")


def test_stored_runs_are_locked_and_versioned(tmp_path):
    with open_run_store(tmp_path / "a.csv.runs"), pytest.raises(PedgymError, match="another sweep"):
        sweep("room", GRID, output=tmp_path / "a.csv")
    database = sqlite3.connect(tmp_path / "a.csv.runs")
    database.execute("PRAGMA user_version = 2")
    database.close()
    with pytest.raises(PedgymError, match="format version 2"):
        sweep("room", GRID, output=tmp_path / "a.csv")


def test_names_stay_text():
    names = ["=1+1", "_a $\\frac$ 出口"]
    found = sweep("room", {"friction": [0], "name": names}, runs=1)
    assert [row["name"] for row in csv.DictReader(found.to_csv().splitlines())] == [
        "'=1+1",
        names[1],
    ]
    (legend,) = [axes.get_legend() for axes in draw_chart(found.chart()).axes]
    assert legend.get_texts()[1].get_text() == "name = _a \\$\\frac\\$ 出口"


def test_other_processes_give_the_same_result():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert sweep("room", GRID, runs=3, executor=pool) == sweep("room", GRID, runs=3)


def test_json_is_one_object(tmp_path):
    command = ["sweep", "room", "--vary", "friction=0:0.6:0.3", "--runs", "2", "--json", "--output"]
    printed = CliRunner().invoke(app, [*command, str(tmp_path / "a.csv")]).stdout
    points = json.loads(printed)["points"]
    assert [point["values"]["friction"] for point in points] == [0, 0.3, 0.6]
    assert points[2]["runs"][1]["steps"] == Simulation("room", 1).run().steps


# The real command, which reports its progress on standard output and then waits to be stopped.
STALLING = """
import time, pedgym.cli, pedgym.cli.sweep as command
tally = command._Tally.__call__
def stall(self, done, total):
    tally(self, done, total)
    if done >= 10:
        print(done, flush=True)
        time.sleep(100)
command._Tally.__call__ = stall
pedgym.cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_an_interrupted_sweep_resumes(tmp_path, stop, code):
    whole, output = sweep("room", {"friction": [0, 0.6]}, runs=20), tmp_path / "a.csv"
    arguments = ["sweep", "room", "--vary", "friction=0,0.6", "--runs", "20", "--output", output]
    with subprocess.Popen(
        [sys.executable, "-c", STALLING, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        done = int(process.stdout.readline())
        process.send_signal(getattr(signal, stop))
        message = process.communicate()[1]
    assert (process.returncode, output.exists()) == (code, False)
    assert (f"{done} runs are kept" in message) == (stop == "SIGINT")
    with Counting() as pool:
        sweep("room", {"friction": [0, 0.6]}, runs=20, output=output, executor=pool)
    assert 0 < pool.runs == 40 - done
    assert output.read_text() == whole.to_csv()
