"""Doors, smoke, stairs and signs in pictures, text, GIFs and recordings."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pedgym import PedgymError, Simulation, load_scenario
from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.gif import write_gif
from pedgym.draw.map.panel import WorldPanel
from pedgym.draw.scene import NOWHERE, destinations, drawn_signs
from pedgym.draw.text import render_text
from pedgym.formats.recording import Recording, record

VERSION_2 = Path(__file__).parent / "data" / "version-2.rec"  # never to be written again
BUILDING = {
    "version": 2,
    "map": ["#############", "A.....#..rr.#", "#.kk..d..ss.B", "#.....#.....#", "#####C#######"],
    "groups": [{"positions": [[3, 3], [7, 3]], "delay": [4, 4], "exits": "AB"}],
    "rule": {"name": "kirchner", "k_s": 50, "k_d": 0},
    "areas": {"s": {"stairs": "east"}, "r": {"speed": 0.5}},
    "events": [{"smoke": "k", "at": 0.6, "spread": 0, "rise": 0}, {"close": "Ad", "at": 1}],
    "signs": [{"at": [5, 1]}, {"at": [8, 1], "shows": "B"}],
}


def after(steps, **changes):
    sim = Simulation(load_scenario(BUILDING, changes))
    sim.run(steps)
    return sim


def as_started(sim):
    snapshot = sim.snapshot()
    return replace(snapshot, present=replace(snapshot.present, waiting=None))


def colours(scenario, snapshot, size=(900, 500)):
    """A function from a point of the map to the colour there."""
    surface, panel = pygame.Surface(size, depth=32), WorldPanel(scenario)
    panel.draw(surface, surface.get_rect(), snapshot)
    return lambda x, y: tuple(surface.get_at(panel.view.cameras[0].to_screen(x, y)))[:3]


def test_text_marks_and_explains_everything():
    sim = after(5)
    assert render_text(sim.scenario, sim.snapshot()).splitlines() == [
        "#############",
        "x....*#.*::.#",
        "#.~~..x..ee.B",
        "#..o..#o....#",
        "#####C#######",
        "~ smoke; e stairs up to the east; : slow floor; * signs, showing -B; x closed (A, d)",
        "1.5 s, step 5, 2 inside, 1 trapped",
    ]


def test_the_picture_follows_the_events():
    scenario = after(0).scenario
    first, later = (colours(scenario, as_started(after(steps))) for steps in (0, 5))
    assert (first(0.1, 1.5), first(6.1, 2.5)) == (theme.exit_colour("A"), theme.FLOOR)
    assert later(0.1, 1.5) == later(6.1, 2.5) == theme.CLOSED
    assert first(2.5, 2.5) == later(4.5, 2.5) == theme.FLOOR
    assert later(2.5, 2.5) == pytest.approx(theme.SMOKE, abs=4)
    assert (later(9.3, 2.2), later(9.2, 1.2)) == (theme.STAIRS, theme.SLOW)
    assert (first(3.5, 3.5), later(3.5, 3.5)) == (theme.exit_colour("A"), theme.NO_EXIT)
    assert later(7.5, 3.5) == later(12.1, 2.1) == theme.exit_colour("B")
    assert min(colours(scenario, after(5).snapshot())(7.5, 3.5)) > 200  # not started, so hollow


def test_without_signs_people_keep_their_groups_colour():
    sim = after(5, signs=None)
    at = colours(sim.scenario, as_started(sim))
    assert (at(7.5, 3.5), at(12.1, 2.1)) == (theme.group_colour(0), theme.EXIT)


def test_a_destination_is_the_signs_or_else_the_nearest_open_one_of_their_own():
    def bound_for(sim):
        return destinations(sim.scenario, sim.snapshot().present, sim.closed).tolist()

    assert bound_for(after(0)) == [1, 2]  # C is nearer to both, and is not theirs
    assert bound_for(after(0, **{"signs.0.shows": "B"})) == [2, 2]
    assert bound_for(after(5)) == [NOWHERE, 2]
    assert bound_for(after(5, **{"events.1.close": "A"})) == [2, 2]


def test_a_sign_points_along_the_way_and_not_through_the_wall():
    rows = ["#" * 15, "A" + "." * 13 + "#", "#" * 13 + ".#", "#" + "." * 13 + "#", "#" * 15]
    signs = [{"at": [1, 3]}, {"at": [12, 1]}, {"at": [5, 1]}]
    scenario = load_scenario({"version": 2, "map": rows, "signs": signs}, check=False)
    turns = [sign.degrees for sign in drawn_signs(scenario, ("A", "A", ""))]
    assert [abs(turns[0]), abs(turns[1]), turns[2]] == [0, 180, None]
    assert drawn_signs(scenario, ("A", "", ""), closed="A")[0].degrees is None


@pytest.mark.parametrize("size", [(60, 60), (110, 260), (360, 260)])
def test_a_tiny_picture_can_be_drawn(size):
    sim = Simulation(load_scenario("mall", {"signs": [{"at": [8, 27], "shows": "B"}]}))
    sim.run(130)
    at = colours(sim.scenario, sim.snapshot(), size)
    assert size[0] < 300 or at(20, 3) == theme.WALL


def test_a_gif_keeps_the_colours(tmp_path):
    write_gif([after(0)], tmp_path / "run.gif", steps=5)
    with Image.open(tmp_path / "run.gif") as writer:
        writer.seek(writer.n_frames - 1)
        used = {colour for count, colour in writer.convert("RGB").getcolors() if count > 1000}
    smoke = theme.shaded(theme.FLOOR, theme.SMOKE)
    assert {theme.CLOSED, theme.STAIRS, theme.SLOW, smoke, theme.exit_colour("B")} <= used


def told(snapshot):
    people = [np.asarray(column).tolist() for column in vars(snapshot.present).values()]
    return people, snapshot.closed, snapshot.happened, snapshot.shown, snapshot.trapped


def recorded(path, sim):
    snapshots = [sim.snapshot()]
    while not sim.done:
        sim.step()
        snapshots.append(sim.snapshot())
    with record(path, sim.scenario) as add:
        for snapshot in snapshots:
            add(snapshot)
    return snapshots


@pytest.mark.parametrize(
    ("changes", "version"),
    [({}, 2), ({"signs": None}, 2), ({"events": None}, 2), ({"signs": None, "events": None}, 1)],
)
def test_a_recording_holds_it_all_in_the_lowest_version(tmp_path, changes, version):
    snapshots = recorded(path := tmp_path / "run.rec", after(0, **changes))
    with Recording(path) as opened, zipfile.ZipFile(path) as archive:
        assert [told(opened.snapshot(each.step)) for each in snapshots] == [*map(told, snapshots)]
        assert json.loads(archive.read("header.json"))["version"] == version


def test_a_version_2_recording_opens_whole():
    with Recording(VERSION_2) as opened:
        first, last = opened.snapshot(0), opened.snapshot(opened.steps)
    assert (first.closed, first.happened, first.present.sent_to.tolist()) == ("", (), [0, 2])
    assert (last.closed, last.shown, last.trapped, last.evacuated) == ("Ad", ("", "B"), 1, 1)
    assert [each[:2] for each in last.happened] == [("smoke", "k"), ("close", "Ad")]


@pytest.mark.parametrize(
    ("member", "field", "value"),
    [
        ("0/steps.npy", "closed", 2),
        ("0/steps.npy", "happened", 3),
        ("0/steps.npy", "trapped", 9),
        ("0/steps.npy", "shown", 27),
        ("0/people.npy", "sent_to", 27),
        ("events.json", "event", 2),
        ("events.json", "letters", "z"),
        ("events.json", "seconds", "soon"),
        ("events.json", "other", 1),
    ],
)
def test_damage_to_the_new_parts_is_refused(tmp_path, member, field, value):
    with zipfile.ZipFile(VERSION_2) as old, zipfile.ZipFile(tmp_path / "bad.rec", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == member == "events.json":
                data = json.dumps([event | {field: value} for event in json.loads(data)])
            elif name == member:
                rows = np.load(io.BytesIO(data))
                rows[field][-1] = value
                np.save(buffer := io.BytesIO(), rows)
                data = buffer.getvalue()
            new.writestr(name, data)
    with pytest.raises(PedgymError, match="damaged"):
        Recording(tmp_path / "bad.rec")
