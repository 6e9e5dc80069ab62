"""`pedgym edit` in a real window, with real mouse and key events."""

import json

import gymnasium as gym
import numpy as np
from xvfb import desktop

from pedgym import Simulation, load_policy
from pedgym.editor.model.templates import STARTING_SIZE
from pedgym.editor.ui.kit.style import GOOD
from pedgym.view import theme


def find(screen, colour):
    """The pixels of a colour in the part of the window that shows the map, as x and y."""
    picture = screen.picture()
    picture = picture[50:-30, 180 : picture.shape[1] * 3 // 4 - 10]
    return np.argwhere((picture == colour).all(axis=2))[:, ::-1] + (180, 50)


def test_draw_undo_play_crash_recover_and_save(tmp_path):
    autosaves = tmp_path / "state" / "pedgym" / "editor"
    with desktop() as screen:
        Simulation("room").step()  # fills the compile cache, so that no wait below is for that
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
        screen.keys("period", "period", "period", "space")
        screen.wait_for(lambda: len(find(screen, GOOD)) > 1000, "the end of the run")

        def is_autosaved():
            return any("[20, 15]" in file.read_text() for file in autosaves.glob("[!.]*.autosave"))

        screen.wait_for(is_autosaved, "the autosave")
        app.kill()
        app.communicate()  # returns once the background processes have gone too
        assert not (tmp_path / "flat.json").exists()

        app = screen.python("-m", "pedgym", "edit")
        screen.window("untitled - pedgym editor")
        screen.keys("Return")
        screen.window(r"flat.json \* - pedgym editor")
        screen.keys("ctrl+s", "ctrl+q")
        screen.finish(app)

    expected = np.full(STARTING_SIZE[::-1], "#")
    expected[1:-1, 1:15] = expected[1:-1, 16:-1] = expected[9:12, 15] = "."
    expected[10:12, 31], expected[8:12, 9:14] = "A", "a"
    assert json.loads((tmp_path / "flat.json").read_text()) == {
        "version": 1,
        "map": ["".join(row) for row in expected],
        "groups": [{"density": 0.3, "start": "a"}, {"positions": [[20, 15]]}],
    }
    assert not list(autosaves.iterdir())

    env = gym.make("PedCA-Evacuation-v0", scenario=tmp_path / "flat.json")
    policy, (observation, _) = load_policy("kirchner", env, seed=0), env.reset(seed=0)
    terminated = truncated = False
    while not (terminated or truncated):
        observation, _, terminated, truncated, _ = env.step(policy(observation))
    assert terminated
