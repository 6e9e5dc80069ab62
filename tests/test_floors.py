"""Buildings with several floors, and maps with layers."""

import copy
import json
import sqlite3
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import pedgym
from pedgym.cli import app
from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.motion import drawn_people
from pedgym.draw.scene import scene_of
from pedgym.draw.seekable import LiveRun
from pedgym.formats.recording import Recording
from pedgym.scenario import to_json
from pedgym.scenario.signs import sign_zones, with_signs
from pedgym.study.reproduce.corners import flow
from pedgym.study.reproduce.stairways import detour, full_stairway, share_of_the_floor
from pedgym.study.sweep import sweep
from pedgym.windows.viewer import Viewer

CALIBRATED, SURE = {"name": "calibrated"}, {"name": "kirchner", "k_s": 50}
GROUND = ["#########", *["A.......s"] * 3, "#########"]
UPPER = ["#########", *["#...k...s"] * 3, "#########"]
TWO_GROUND = ["s" + "." * 9 + "t", "#####A#####"]
TWO_UPPER = ["s" + "." * 9 + "t"]
BOTH = {"s": {}, "t": {}}


def building(maps, *groups, **fields):
    floors = [{"map": rows} for rows in maps]
    data = {"version": 3, "floors": floors, "stairways": {"s": {}}, "groups": list(groups)}
    return data | {"rule": CALIBRATED} | fields


def at(*cells, **fields):
    return {"positions": [list(cell) for cell in cells], **fields}


HOUSE = building([GROUND, UPPER, UPPER], {"count": 24})


@pytest.mark.parametrize(("way", "speed"), [("down", 0.65), ("up", 0.50)])
@pytest.mark.parametrize(("width", "rise"), [(1.2, 3.5), (2.0, 5.0)])
def test_a_lone_walker_needs_the_stairways_length_over_its_speed(way, speed, width, rise):
    maps, start = ([GROUND, *[UPPER] * 3], 3) if way == "down" else ([*[UPPER] * 3, GROUND], 0)
    stairways = {"s": {"width": width, "rise": rise}}
    sim = pedgym.Simulation(building(maps, at((1, 2, start)), stairways=stairways))
    floors = []
    while not sim.done:
        floors.append(sim.floors[0])
        sim.step()
    metres = 3 * (rise * np.hypot(178, 279) / 178 + 2 * width)
    assert np.count_nonzero(np.mod(floors, 1)) * 0.25 == pytest.approx(metres / speed, rel=0.04)
    assert floors == sorted(floors, reverse=way == "down")
    assert (floors[0], floors[-1]) == (start, 3 - start)


def test_floors_are_last_left_and_patches_passed_in_steps_counted_by_hand():
    source = building([["A..s"], ["k..s"], ["...s"]], at((0, 0, 1)), rule=SURE, step_seconds=1)
    sim = pedgym.simulate(source | {"stairways": {"s": {"width": 0.6}}}, count="skA")
    assert sim.run(3).floor_seconds == [0, None, 0]
    assert (sim.positions.tolist(), sim.floors.tolist()) == ([[3, 0]], [1])
    result = sim.run()
    assert result.floor_seconds == [result.seconds, 4, 0]
    assert [result.counts[letter]["people"] for letter in "skA"] == [1, 0, 1]
    assert [one["people"] for one in result.counts["s"]["floors"]] == [1, 1, 0]


def test_the_flow_through_a_patch_is_that_of_a_file_that_leaves_every_second_step():
    source = {"version": 1, "map": ["A.d.aaaaa"], "groups": [{"count": 5, "start": "a"}]}
    result = pedgym.simulate(source | {"rule": SURE, "step_seconds": 0.5}, count="d").run()
    assert result.counts == {"d": {"people": 5, "flow": 1.0}}
    assert result.floor_seconds == [result.seconds]
    with pytest.raises(pedgym.PedgymError, match='"Aad"'):
        pedgym.simulate(source, count="x")


@pytest.mark.parametrize("width", [1.2, 1.8])
def test_a_full_stairway_passes_the_handbooks_flow(width):
    flows = [flow(pedgym.Simulation(full_stairway(width), seed)) for seed in range(3)]
    assert np.mean(flows) == pytest.approx(1.01 * (width - 0.3), rel=0.15)


def test_floor_and_stair_merge_evenly():
    landing = full_stairway(1.2, floors=2)
    assert (
        0.4 < np.mean([share_of_the_floor(pedgym.Simulation(landing, k)) for k in range(3)]) < 0.6
    )


@pytest.mark.parametrize(("cells", "climbs"), [(50, False), (110, True)])
def test_people_take_stairs_only_where_they_save_time(cells, climbs):
    assert bool(pedgym.Simulation(detour(cells)).run().floor_seconds[1]) == climbs


def test_a_doorway_closes_on_one_floor_alone():
    people = at((1, 0, 1), (1, 0, 2))
    events = [{"close": "s", "floor": 2}]
    source = building([TWO_GROUND, TWO_UPPER, TWO_UPPER], people, stairways=BOTH, events=events)
    sim = pedgym.simulate(source, count="st")
    scene = scene_of(sim.scenario, sim.snapshot())
    places, floors = sim.scenario.sheet.locate(np.argwhere(scene.closed_cells)[:, ::-1])
    assert (places.tolist(), floors.tolist(), sim.closed) == ([[0, 0]], [2], "s")
    assert sim.events[0].letters == "s"
    counts = sim.run().counts
    assert [[one["people"] for one in counts[k]["floors"]] for k in "st"] == [[1, 1, 0], [1, 0, 1]]


def test_people_wait_on_the_stairs_for_a_doorway_to_open():
    events = [{"close": "s", "floor": [0, 1]}, {"open": "s", "floor": 0, "at": 60}]
    groups = at((1, 1, 1)), at((1, 1, 2))
    result = pedgym.Simulation(building([GROUND, UPPER, UPPER], *groups, events=events)).run()
    assert (result.evacuated, result.trapped) == (1, 1)
    assert 62 < result.floor_seconds[0] < 65 and result.floor_seconds[1] is None


def test_smoke_starts_on_its_floor_and_spreads_along_the_stairwell():
    events = [{"smoke": "k", "floor": 1, "spread": 0.4, "rise": 0}]  # a cell a second
    sim = pedgym.Simulation(HOUSE | {"events": events, "groups": [at((1, 1), delay=99)]})
    x, y = sim.scenario.sheet.place(np.array([[4, 2, 1], [4, 2, 2]])).T
    cells = 4 + 1 + 21 + 1 + 4  # to the doorway, onto the strip of 22, along it, off it, onward
    sim.run(4 * cells - 2)
    assert sim.smoke[y, x].tolist() == [3, 0]
    sim.run(4)
    assert sim.smoke[y, x].tolist() == [3, 3]


def test_a_sign_on_each_floor_sends_people_down_the_far_stairway():
    ground = ["As.......tB"]
    signs = [{"at": [5, 0], "floor": [1, 2], "shows": "B"}]
    source = building([ground, TWO_UPPER, TWO_UPPER], at((1, 0), floor=[1, 2]), stairways=BOTH)
    assert pedgym.Simulation(source).run().exits == {"A": 2, "B": 0}
    signed = pedgym.load_scenario(source | {"signs": signs})
    assert [sign.at for sign in signed.signs] == [(5, 0, 1), (5, 0, 2)]
    assert (sign_zones(signed)[0, :11] == 0).all()  # the ground floor, by way of the stairs
    assert pedgym.Simulation(signed).run().exits == {"A": 0, "B": 2}
    assert {sign.at[2] for sign in with_signs(pedgym.load_scenario(HOUSE)).signs} == {0, 1, 2}
    assert pedgym.simulate(source, guide="quickest").run().evacuated == 2


def test_people_with_sight_learn_an_exit_only_on_its_floor():
    ground = ["A" + "." * 40 + "B", "#" * 38 + "s###"]
    person = at((1, 2, 1), knows="A", sight=5)
    sim = pedgym.Simulation(building([ground, UPPER], person))
    sim.run(20)
    assert sim.snapshot().present.sent_to.tolist() == [1]
    assert sim.run().exits == {"A": 0, "B": 1}


def test_walkers_trained_on_one_floor_find_their_way_down():
    flat = gym.make("PedCA-Evacuation-v0", scenario="hall")
    env = gym.make("PedCA-Evacuation-v0", scenario=HOUSE | {"rule": SURE})
    assert env.observation_space == flat.observation_space
    for policy in ("greedy", "learned:general"):
        assert pedgym.simulate(HOUSE | {"rule": SURE}, policy).run().evacuated == 24


@st.composite
def buildings(draw):
    """Floors of any size with doorways anywhere, exits on any floors, and crowds that may meet."""
    maps, random = [], np.random.default_rng(draw(st.integers(0, 10**6)))
    for number in range(count := draw(st.integers(2, 5))):
        tiles = np.full(random.integers(4, 8, 2), ".")
        letters = "s" + "t" * (number in (0, count - 1) or random.random() < 0.5)
        letters += "A" * (number == 0) + "B" * (number == count - 1)
        tiles.flat[random.choice(tiles.size, len(letters), replace=False)] = list(letters)
        maps.append(["".join(row) for row in tiles])
    stairways = {k: {"width": draw(st.sampled_from([0.6, 1.2])), "rise": 1} for k in "st"}
    exits = draw(st.sampled_from([["A"], ["AB"], ["A", "B"]]))
    groups = [{"density": 0.4, "exits": letters} for letters in exits]
    rule = draw(st.sampled_from([CALIBRATED, CALIBRATED | {"k_q": 0}, SURE | {"k_s": 5}]))
    return building(maps, *groups, stairways=stairways, rule=rule)


@given(buildings(), st.integers(0, 99))
@settings(max_examples=40)
def test_in_any_building_all_get_out_and_no_sooner_than_the_bound(source, seed):
    sim = pedgym.Simulation(source, seed)
    sim.run(15)
    twin = copy.deepcopy(sim)
    while not sim.done and sim.steps < 150:
        places = {
            (*place, floor) for place, floor in zip(sim.positions.tolist(), sim.floors, strict=True)
        }
        assert len(places) == len(sim.ids) == sim.people - sim.evacuated
        assert 0 <= sim.floors.min() <= sim.floors.max() <= len(source["floors"]) - 1
        sim.step()
    fork, result = twin.fork(1).run(), sim.run()
    assert result.finished and result.evacuated == result.people == fork.evacuated
    assert twin.run() == result
    assert max(result.floor_seconds) == result.seconds
    assert pedgym.lower_bound(source, seed) <= result.steps


def test_a_batch_and_a_sweep_make_the_same_runs():
    alone = [pedgym.simulate(HOUSE, "greedy", seed).run().steps for seed in range(3)]
    compared = pedgym.compare(HOUSE, "greedy", runs=3)
    assert pedgym.to_frame(compared)["steps"].tolist() == alone
    swept = sweep(HOUSE, {"stairways.s.rise": [2, 6]}, runs=1).rows()
    assert swept[0]["floor_0_seconds"] == swept[0]["seconds"] < swept[1]["seconds"] - 10


def test_layers_put_a_crowd_stairs_slow_floor_smoke_and_a_door_on_the_same_cells():
    layers = [["." + letter * 10] for letter in "aswk"] + [["..d........"]]
    source = {"version": 3, "map": ["A" + "." * 10], "layers": layers, "rule": SURE}
    source |= {"groups": [at((10, 0))], "areas": {"s": {"stairs": "east"}, "w": {"speed": 0.5}}}
    assert pedgym.Simulation(source).run().steps == int(9 * 2 * 1.34 / 0.65) + 1
    events = [{"smoke": "k", "rise": 0}, {"close": "d"}]
    crowd = [{"count": 10, "start": "a"}]
    result = pedgym.Simulation(source | {"groups": crowd, "events": events}).run()
    assert (result.evacuated, result.trapped) == (2, 8) and result.exposure > 0


def test_a_cell_with_two_doors_opens_when_both_have():
    events = [{"close": "de"}, {"open": "d", "at": 3}, {"open": "e", "at": 30}]
    source = {"version": 3, "map": ["Ad."], "layers": [[".e."]], "events": events, "rule": SURE}
    assert 30 < pedgym.Simulation(source | {"groups": [at((2, 0))]}).run().seconds < 31


def test_a_building_is_saved_as_it_was_written_and_copied_with_its_sheet():
    data = building([GROUND], at((1, 1, 2)))
    data["floors"].append({"name": "Up", "map": UPPER, "layers": [["." * 9] * 5], "repeat": 2})
    scenario = pedgym.load_scenario(data)
    assert json.loads(to_json(scenario)) == data
    assert f'\n        "{UPPER[1]}",\n' in to_json(scenario)
    assert pedgym.load_scenario(scenario.model_dump(mode="json")).map == scenario.map
    assert scenario.model_copy(update={"cell_size": 0.2}).height > scenario.height
    flat = {"version": 3, "map": ["A."], "layers": [], "floors": [], "stairways": {}}
    assert pedgym.load_scenario(flat | {"groups": [{"count": 1}]}).version == 1


def test_the_limit_lies_above_a_hundred_large_floors():
    large = {"map": ["s" + "." * 148 + "A", *["." * 150] * 99], "repeat": 120}
    assert len(pedgym.load_scenario(HOUSE | {"floors": [large]}).sheet.floors) == 120


def floors(*maps, **last):
    return {"floors": [*({"map": rows} for rows in maps[:-1]), {"map": maps[-1], **last}]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (floors(["A."], ["s."], name="Top"), r"stairways.s: .* only on floor 1 \(Top\)"),
        (floors(GROUND, UPPER, [".."]), "floor 2 has no way out"),
        (floors(GROUND, UPPER, layers=[["."]]), r"floors.1.layers.0: .* 1 × 1 .* 9 × 5"),
        (floors(GROUND, ["s#"], layers=[[".k"]]), r'floors.1.layers.0.0: "k" .* on a wall'),
        (floors(GROUND, ["s."], layers=[[".B"]]), "'B' .* belongs in no layer"),
        (floors(GROUND, ["s.?"]), "floors.1.map.0: unknown character"),
        (floors(GROUND, ["s.s"]), "several places on floor 1"),
        (floors(GROUND, UPPER, repeat=200), "201. The limit is 200 floors"),
        (floors(GROUND, ["s" * 1000] * 1000, repeat=9), "up to floor 4 .* 4,000,000 cells"),
        ({"map": GROUND}, 'map: with "floors", each floor has its own'),
        ({"floors": [], "map": GROUND}, 'a stairway joins "floors"'),
        ({"groups": [{"count": 1, "floor": 3}]}, "there is no floor 3"),
        ({"groups": [{"count": 1, "start": "k", "floor": [0, 1]}]}, 'floor 0 has no "k"'),
        ({"groups": [at((1, 1, 7))]}, "positions.0: there is no floor 7"),
        ({"groups": [at((9, 1, 1))]}, r"\[9, 1\] on floor 1 is outside the 9 × 5 map"),
        ({"groups": [at((1, 1, 1), floor=2)]}, "floor 1 is not in the group's"),
        ({"groups": [at((1, 1, 1), (1, 1), floor=1)]}, r"two people stand on \[1, 1\] on floor 1"),
        ({"groups": [{"count": 1, "heading": "east"}]}, "find no stairway"),
        ({"rule": {"name": "blue-adler"}}, "knows no stairways"),
        ({"wrap": "x"}, "no joined edges"),
        ({"events": [{"smoke": "k", "floor": 0}]}, 'there is no "k" on floor 0'),
        (
            {"events": [{"close": "s", "floor": 1}, {"open": "s", "at": 5}]},
            "floor 0 is never closed",
        ),
        ({"events": [{"close": "s", "floor": 1}, {"close": "sk", "pick": 1}]}, "one thing to pick"),
        ({"signs": [{"at": [1, 1, 1], "floor": 2}]}, "names another floor"),
        ({"signs": [{"at": [0, 0, 1]}]}, r"\[0, 0, 1\] is in a wall"),
        ({"stairways": {"s": {"widht": 1}}}, 'stairways.s.widht: .* "width"'),
    ],
)
def test_bad_buildings_are_refused_with_the_floor_and_the_cause(changes, words):
    with pytest.raises(pedgym.ScenarioError, match=words):
        pedgym.load_scenario(HOUSE | changes)


def test_the_command_reports_floors_and_counts_and_its_files_carry_the_floor(tmp_path):
    pedgym.save_scenario(HOUSE, file := tmp_path / "house.json")
    run = ["run", str(file), "--count", "s", "--record", str(tmp_path / "run.rec"), "--trajectory"]
    output = CliRunner().invoke(app, [*run, str(tmp_path / "run.txt")]).output
    assert "Last left (s)" in output and "s on floor 2" in output
    assert CliRunner().invoke(app, [*run, str(tmp_path / "run.sqlite")]).exit_code == 0
    sim = pedgym.Simulation(HOUSE)
    sim.run(30)
    assert (sim.floors % 1).any()
    with Recording(tmp_path / "run.rec") as stored:
        people = stored.snapshot(30).present
    assert (people.floors == sim.floors).all() and (people.positions == sim.positions).all()
    rows = np.loadtxt(tmp_path / "run.txt")
    assert set(sim.floors) <= set(rows[rows[:, 1] == 30, 4])
    for floor in range(3):
        own = np.loadtxt(tmp_path / f"run-floor-{floor}.txt")
        assert (own == rows[rows[:, 4] == floor, :4]).all() and own[:, 2:].max() < 9 * 0.4
        with closing(sqlite3.connect(tmp_path / f"run-floor-{floor}.sqlite")) as database:
            stored = database.execute("SELECT id, frame, pos_x, pos_y FROM trajectory_data")
            assert (np.array(stored.fetchall()) == own).all()


def test_pedpy_reads_each_floor_within_its_walls(tmp_path):
    pedpy = pytest.importorskip("pedpy")
    pedgym.save_scenario(HOUSE | floors(GROUND, UPPER[:4]), file := tmp_path / "house.json")
    CliRunner().invoke(app, ["run", str(file), "--trajectory", str(tmp_path / "run.sqlite")])
    for floor in range(2):
        path = tmp_path / f"run-floor-{floor}.sqlite"
        data = pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=path)
        area = pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=path)
        assert len(data.data) and pedpy.is_trajectory_valid(traj_data=data, walkable_area=area)


def test_nobody_is_drawn_flying_between_floors():
    sim = pedgym.Simulation(HOUSE)
    for _ in range(80):
        before = sim.snapshot()
        sim.step()
        drawn = drawn_people(sim.scenario, sim.snapshot(), before, 0.5).positions
        assert np.abs(drawn[: len(sim.ids)] - sim.cells).max() <= 0.5


def test_the_window_goes_from_all_floors_to_each():
    ground = [GROUND[0], GROUND[1], *[row.replace("s", "#") for row in GROUND[2:]]]
    viewer = Viewer([LiveRun(pedgym.Simulation(HOUSE | floors(ground, UPPER)), None)], 1)
    surface, seen = pygame.Surface((900, 1400), depth=32), []
    for _ in range(3):
        viewer.draw(surface)
        map_view = viewer.panels[0].view
        pixels = pygame.surfarray.array3d(surface.subsurface(map_view.area))
        seen.append((pixels == theme.DOORWAY).all(axis=2).sum() / map_view.cameras[0].scale ** 2)
        viewer.handle(pygame.Event(pygame.KEYDOWN, key=pygame.K_PAGEUP))
    assert np.ceil(seen).tolist() == [4, 1, 3]  # the doorways' cells, less their letters
    with pytest.raises(pedgym.PedgymError, match="no floor 3"):
        pedgym.animate(HOUSE, floor=3)
