"""`pedgym edit` in a real window, with real mouse and key events."""

import json

import gymnasium as gym
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from xvfb import desktop

from pedgym import load_policy, load_scenario
from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import label
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.templates import STARTING_SIZE
from pedgym.editor.ui.controls.style import BASELINE_LIGHT, ERROR, GOOD
from pedgym.runs.trials import Trial


def find(screen, colour):
    """The pixels of a colour in the part of the window that shows the map, as x and y."""
    picture = screen.picture()
    picture = picture[50:-90, 180 : picture.shape[1] * 72 // 100]
    return np.argwhere((picture == colour).all(axis=2))[:, ::-1] + (180, 50)


def is_shown(screen, colour, part):
    """Whether some text there has the colour, which thin strokes only come close to."""
    return (np.abs(screen.picture()[part].astype(int) - colour).max(axis=2) < 30).any()


def says(screen, text, part):
    """Whether the text stands there, dark on white."""
    ink = pygame.surfarray.array_alpha(label(text, 13)).T
    seen = sliding_window_view(screen.picture()[part][..., 0].astype(int), ink.shape)
    expected = 255 - ink / 255 * (255 - theme.INK[0])
    return np.abs(seen - expected).max(axis=(2, 3)).min() < 10


def recover_and_save(screen, name):
    app = screen.python("-m", "pedgym", "edit")
    screen.window("untitled - pedgym editor")
    screen.keys("Return")
    screen.window(rf"{name} \* - pedgym editor")
    screen.keys("ctrl+s", "ctrl+q")
    screen.finish(app)


@pytest.mark.slow
def test_draw_keep_search_play_crash_recover_and_save(tmp_path):
    autosaves = tmp_path / "state" / "pedgym" / "editor"
    with desktop() as screen:
        # This fills the compile cache, so that no wait below is for that.
        fitted = load_scenario("room", {"rule": "calibrated"})
        for policy in (None, "learned"):
            Trial(fitted, policy=policy).simulation(0).step()
        screen.env["XDG_STATE_HOME"] = str(tmp_path / "state")
        app = screen.python("-m", "pedgym", "edit", tmp_path / "flat.json")
        screen.window("flat.json - pedgym editor")
        walls = screen.wait_for(lambda: find(screen, theme.WALL).tolist(), "the room")
        corner, pitch = np.min(walls, axis=0), np.ptp(walls, axis=0) / STARTING_SIZE

        def cell(x, y):
            return corner + pitch * (x + 0.5, y + 0.5)

        screen.drag(cell(0, 0), cell(15, 21))  # a room
        screen.drag(cell(20, 3), cell(26, 9))  # and one too many
        screen.keys("ctrl+z", "2")
        screen.drag(cell(15, 9), cell(15, 11))  # a door
        screen.keys("3")
        screen.drag(cell(31, 10), cell(31, 11))
        screen.keys("4")
        screen.drag(cell(9, 8), cell(13, 11))
        screen.keys("5")
        screen.click(*cell(20, 15))
        screen.wait_for(lambda: is_shown(screen, GOOD, np.s_[-64:-30, -120:]), "No problems")
        screen.keys("p", "d", "Return")
        screen.wait_for(lambda: len(find(screen, BASELINE_LIGHT)), "the exit to move")
        screen.wait_for(
            lambda: is_shown(screen, GOOD, np.s_[106:130, -330:]), "a gain on the baseline"
        )
        screen.keys("Escape", "w", "w", "w", "period", "period", "period", "space")
        screen.wait_for(lambda: len(find(screen, GOOD)) > 1000, "the end of the run")
        assert says(screen, "Walk: learned", np.s_[170:202, -330:-160])

        def is_autosaved():
            saved = [json.loads(file.read_text()) for file in autosaves.glob("[!.]*.autosave")]
            return any(
                data["scenario"]["map"][10][-1] == "#" and "A" in str(data["scenario"]["map"])
                for data in saved
            )

        screen.wait_for(is_autosaved, "the autosave")
        app.kill()
        app.communicate()  # returns once the background processes have gone too
        assert not (tmp_path / "flat.json").exists()

        recover_and_save(screen, "flat.json")

    expected = np.full(STARTING_SIZE[::-1], "#")
    expected[1:-1, 1:15] = expected[1:-1, 16:-1] = expected[9:12, 15] = "."
    expected[8:12, 9:14] = "a"
    saved = json.loads((tmp_path / "flat.json").read_text())
    door = np.argwhere(np.array([list(row) for row in saved["map"]]) == "A")
    assert len(door) == 2 and all(y in (0, 21) and x < 24 for y, x in door)  # near the people
    expected[tuple(door.T)] = "A"
    assert saved == {
        "version": 1,
        "rule": {"name": "calibrated"},
        "map": ["".join(row) for row in expected],
        "groups": [{"density": 0.3, "start": "a"}, {"positions": [[20, 15]]}],
    }
    assert not list(autosaves.iterdir())

    env = gym.make("PedCA-Evacuation-v0", scenario=tmp_path / "flat.json")
    policy, (observation, _) = load_policy("rule", env, seed=0), env.reset(seed=0)
    terminated = truncated = False
    while not (terminated or truncated):
        observation, _, terminated, truncated, _ = env.step(policy(observation))
    assert terminated


@pytest.mark.slow
def test_draw_three_floors_compare_variants_report_crash_and_recover(tmp_path):
    autosaves, path = tmp_path / "state" / "pedgym" / "editor", tmp_path / "tower.json"

    def autosaved():
        files = autosaves.glob("[!.]*.autosave")
        return next((json.loads(file.read_text()) for file in files), {})

    with desktop() as screen:
        # This fills the compile cache, so that no wait below is for that.
        floors = [{"map": ["s..A"]}, {"map": ["sdk."]}]
        small = {"version": 3, "floors": floors, "stairways": {"s": {}}, "groups": [{"count": 1}]}
        for events in (None, [{"close": "d", "at": 9}, {"smoke": "k"}]):
            Trial(load_scenario(small, {"rule": "calibrated", "events": events})).simulation(
                0
            ).run()
        screen.env["XDG_STATE_HOME"] = str(tmp_path / "state")
        app = screen.python("-m", "pedgym", "edit", path)
        screen.window("tower.json - pedgym editor")
        screen.keys("ctrl+d")
        screen.wait_for(lambda: "floors" in autosaved().get("scenario", {}), "a second floor")
        walls = find(screen, theme.WALL)
        walls = walls[walls[:, 1] > 90]  # below the bar of floors
        corner, pitch = np.min(walls, axis=0), np.ptp(walls, axis=0) / STARTING_SIZE

        def cell(x, y):
            return corner + pitch * (x + 0.5, y + 0.5)

        def keep(count):
            screen.keys("p")  # which does nothing until the design has been checked
            return len(autosaved().get("variants", ())) == count

        screen.drag(cell(0, 0), cell(15, 21))  # a room with two doorways
        screen.keys("2")
        screen.drag(cell(15, 3), cell(15, 5))
        screen.drag(cell(15, 16), cell(15, 18))
        screen.keys("4")
        screen.drag(cell(3, 3), cell(7, 6))
        screen.keys("ctrl+d", "k")
        screen.drag(cell(20, 0), cell(22, 0))
        screen.keys("Return", "Next", "Next", "3")
        screen.drag(cell(31, 3), cell(31, 5))
        screen.wait_for(lambda: keep(1), "the baseline")
        screen.keys("Prior", "0")
        screen.click(*cell(15, 4))
        screen.keys("9")
        screen.drag(cell(13, 2), cell(17, 6))
        screen.wait_for(lambda: len(autosaved()["scenario"].get("events", ())) == 2, "the smoke")
        screen.wait_for(lambda: keep(2), "the second variant")
        screen.wait_for(
            lambda: is_shown(screen, ERROR, np.s_[310:370, -330:]), "a loss in the table"
        )
        screen.keys("ctrl+shift+e", "Return")
        screen.wait_for((tmp_path / "tower.html").exists, "the report")
        screen.keys("w")
        screen.wait_for(lambda: autosaved().get("policy"), "the autosave")
        app.kill()
        app.communicate()
        assert not path.exists()

        recover_and_save(screen, "tower.json")

    report, work = (tmp_path / "tower.html").read_text(), OpenFile.open(path).document
    assert "Baseline" in report and "Variant 1" in report
    assert [(v.name, len(v.design.events)) for v in work.variants] == [
        ("Baseline", 0),
        ("Variant 1", 2),
    ]
    assert work.policies.policy == "give-way" and work.runs_as(work.variants[1].design)
    sheet, (closing, smoke) = load_scenario(path).sheet, work.events
    assert len(sheet.floors) == 3 and sheet.floors_with(*work.stairways) == [0, 1, 2]
    both = np.argwhere(sheet.cells_of(closing["close"]) & sheet.cells_of(smoke["smoke"]))
    cells, floors = sheet.locate(both[:, ::-1])
    assert (cells.tolist(), floors.tolist()) == ([[15, 3], [15, 4], [15, 5]], [1, 1, 1])
