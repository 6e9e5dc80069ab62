"""Both exports, as PedPy reads them."""

import json
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pedpy
import pytest
import shapely
from hypothesis import given, settings
from hypothesis.extra.numpy import arrays
from typer.testing import CliRunner

from pedgym import Simulation, load_scenario
from pedgym.cli import app
from pedgym.errors import PedgymError
from pedgym.formats.trajectories import walkable_area, write_trajectory

ROOM = {
    "version": 1,
    "name": "measured in cm\nframerate: 99",
    "map": [
        "#########",
        "#.....#.#",
        "#.#...###",
        "#..#....#",
        "#.......#",
        "####A####",
    ],
    "groups": [{"count": 15}],
    "rule": {"k_s": 5},
    "origin": [-10, 200],
}
FORMATS = pytest.mark.parametrize("suffix", [".txt", ".sqlite"])


def run(tmp_path, scenario, *options):
    (tmp_path / "in.json").write_text(json.dumps(scenario))
    arguments = ["run", tmp_path / "in.json", "--json", *options]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def load(path):
    if path.suffix == ".txt":
        return pedpy.load_trajectory(trajectory_file=path)
    return pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=path)


@FORMATS
def test_pedpy_finds_our_flow(tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    printed = json.loads(run(tmp_path, ROOM, "--trajectory", path, "--seed", 4, "--runs", 2).stdout)
    trajectory = load(path)
    door = pedpy.MeasurementLine([(-8.4, 200.4), (-8.0, 200.4)])
    _, crossings = pedpy.compute_n_t(traj_data=trajectory, measurement_line=door)
    seconds = np.sort(crossings["frame"]) / trajectory.frame_rate
    left = Simulation(ROOM, seed=4).run().history["left"]
    ours = np.repeat(np.arange(1, len(left) + 1), left) * 0.3
    assert len(seconds) == 15
    assert not trajectory.data.duplicated(["frame", "x", "y"]).any()
    assert 14 / np.ptp(seconds) == pytest.approx(14 / np.ptp(ours))
    assert seconds == pytest.approx(ours)
    assert seconds[-1] == pytest.approx(printed["runs"][0]["seconds"])


@FORMATS
def test_positions_are_world_metres_up_to_the_exit(tmp_path, suffix):
    walk = {**ROOM, "map": ["..", "#A"], "groups": [{"positions": [[0, 0]]}], "rule": {"k_s": 50}}
    run(tmp_path, walk, "--trajectory", path := tmp_path / f"out{suffix}")
    rows = load(path).data[["id", "frame", "x", "y"]].to_numpy().tolist()
    assert rows == [
        [0, 0, -9.8, 200.6],
        [0, 1, -9.4, 200.6],
        [0, 2, -9.4, 200.2],
        [0, 3, -9.4, 200.2],
    ]


def test_the_geometry_is_a_walkable_area_that_holds_everyone(tmp_path):
    run(tmp_path, ROOM, "--trajectory", path := tmp_path / "out.sqlite")
    area = pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=path)
    assert area.area == pytest.approx(23 * 0.16)  # without the sealed cell
    assert len(area.polygon.interiors) == 2
    assert pedpy.is_trajectory_valid(traj_data=load(path), walkable_area=area)


def test_people_face_the_way_they_last_moved_even_over_a_seam(tmp_path):
    walker = {"positions": [[0, 1]], "heading": "north"}
    ring = {**ROOM, "map": ["."] * 4, "wrap": "y", "groups": [walker], "rule": {"k_s": 50}}
    run(tmp_path, ring, "--steps", 4, "--trajectory", path := tmp_path / "out.sqlite")
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT pos_y, ori_x, ori_y FROM trajectory_data").fetchall()
        assert database.execute("SELECT count(*) FROM frame_data").fetchone() == (5,)
    assert rows == [(201.0, 0, 0), (201.4, 0, 1), (200.2, 0, 1), (200.6, 0, 1), (201.0, 0, 1)]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(arrays(bool, (6, 7), fill=None).filter(np.any))
def test_the_geometry_of_any_map_is_valid_and_is_its_floor(floor):
    rows = ["".join(row) for row in np.where(floor, ".", "#")]
    groups = [{"count": 1, "heading": "east"}]
    scenario = load_scenario({"version": 1, "map": rows, "groups": groups, "cell_size": 1})
    area = shapely.from_wkt(walkable_area(scenario))
    y, x = np.nonzero(floor[::-1])
    assert area.is_valid
    assert area.equals(shapely.union_all(shapely.box(x, y, x + 1, y + 1)))


@FORMATS
def test_memory_does_not_grow_with_the_run(tmp_path, suffix):
    sim = Simulation(
        {**ROOM, "map": ["." * 20] * 10, "groups": [{"count": 100, "heading": "east"}]}
    )
    held = []
    with write_trajectory(tmp_path / f"out{suffix}", sim.scenario) as add:
        tracemalloc.start()
        for _ in range(2):
            for _ in range(150):
                sim.step()
                add(sim.snapshot())
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[1] - held[0] < 60_000  # the 15,000 rows in between take 300 kB or more


@FORMATS
def test_a_failed_run_leaves_the_old_file(tmp_path, suffix):
    (path := tmp_path / f"out{suffix}").write_text("old")
    sim = Simulation(ROOM)
    with pytest.raises(KeyboardInterrupt), write_trajectory(path, sim.scenario) as add:
        add(sim.snapshot())
        raise KeyboardInterrupt
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_a_recording_and_a_trajectory_come_from_one_run(tmp_path):
    run(tmp_path, ROOM, "--trajectory", tmp_path / "alone.txt")
    run(tmp_path, ROOM, "--record", tmp_path / "alone.zip")
    run(tmp_path, ROOM, "--trajectory", tmp_path / "both.txt", "--record", tmp_path / "both.zip")
    for suffix in (".txt", ".zip"):
        alone, both = (tmp_path / f"{name}{suffix}" for name in ("alone", "both"))
        assert alone.read_bytes() == both.read_bytes()


@pytest.mark.parametrize(("name", "cause"), [("out.csv", ".sqlite"), ("no/out.txt", "no folder")])
def test_a_bad_path_is_refused(tmp_path, name, cause):
    with pytest.raises(PedgymError, match=cause):
        run(tmp_path, ROOM, "--trajectory", tmp_path / name)


@pytest.mark.parametrize("suffix", [".txt", ".sqlite"])
def test_a_turned_map_gives_places_in_the_world(tmp_path, suffix):
    data = {"version": 1, "map": ["..A"], "groups": [{"positions": [[0, 0]]}], "cell_size": 1}
    scenario = load_scenario(data, {"origin": [10, 20], "rotation": 90, "rule.k_s": 50})
    assert (scenario.version, load_scenario(scenario, {"rotation": 0}).version) == (2, 1)
    with write_trajectory(path := tmp_path / f"a{suffix}", scenario) as add:
        simulation = Simulation(scenario)
        add(simulation.snapshot())
        simulation.step()
        add(simulation.snapshot())
    if suffix == ".txt":
        assert np.loadtxt(path)[:, 2:].tolist() == [[9.5, 20.5], [9.5, 21.5]]
        return
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT pos_x, pos_y, ori_x, ori_y FROM trajectory_data").fetchall()
    assert np.array(rows) == pytest.approx(np.array([(9.5, 20.5, 0, 0), (9.5, 21.5, 0, 1)]))
    assert shapely.from_wkt(walkable_area(scenario)).equals(shapely.box(9, 20, 10, 23))
