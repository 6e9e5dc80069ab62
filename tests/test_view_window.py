"""Real windows, and what happens without a display. Each needs a process of its own."""

import os
import subprocess
import sys

import numpy as np
import pytest
from xvfb import desktop

from pedgym.draw import theme

WATCH = """
import pedgym
from pedgym.draw.display import has_display
from pedgym.windows.watch import watch
sim = pedgym.Simulation("room", 0, keep_trace=True)
watch(sim)
print(has_display(), sim.steps)
"""

SCREENS = """
import pedgym
from pedgym.draw.backend import pygame
from pedgym.draw.screen import Screen
sim = pedgym.Simulation("room", 0)
first, second = (Screen(sim.scenario, "human", fps=100) for _ in range(2))
frames = Screen(sim.scenario, "rgb_array")
frame = frames.show(start := sim.snapshot())

def has_picture(screen):
    sim.step()
    assert screen.show(sim.snapshot()) is None
    window = screen._window
    return window.is_open and len(set(pygame.image.tobytes(window.surface, "RGB"))) > 20

assert has_picture(first) and has_picture(second)
pygame.event.post(pygame.Event(pygame.WINDOWCLOSE, window=first._window._window))
assert has_picture(second) and not has_picture(first)
first.close()
first.close()
assert has_picture(second)
pygame.quit()  # as Gymnasium's own environments do when they close
assert has_picture(second)
third = Screen(sim.scenario, "human", fps=100)
assert has_picture(third)
pygame.display.quit()
assert has_picture(second) and has_picture(third)
second.close()
assert (frames.show(start) == frame).all()
"""

HEADLESS = """
import sys, pedgym
from pedgym.draw.display import has_display
from pedgym.draw.text import render_text
sim = pedgym.Simulation("room", 0)
render_text(sim.scenario, sim.snapshot())
assert "pygame" not in sys.modules
from pedgym.draw.screen import Screen
from pedgym.windows.watch import watch
assert not has_display()
assert Screen(sim.scenario, "rgb_array").show(sim.snapshot()).mean() > 100
for window in (lambda: watch(sim), lambda: Screen(sim.scenario, "human").show(sim.snapshot())):
    try:
        window()
    except pedgym.PedgymError as error:
        print(error)
"""

PLAIN_PYGAME = """
import sys, types
sys.modules["pygame"] = types.ModuleType("pygame")
import pedgym.draw.backend
"""


def python(code):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER", "PYGAME_HIDE_SUPPORT_PROMPT")
    env = {name: value for name, value in os.environ.items() if name not in unset}
    env["SDL_VIDEODRIVER"] = "" if sys.platform == "linux" else "none"  # these always have one
    env = {name: value for name, value in env.items() if value}
    return subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)


def share(picture, colour):
    return np.all(picture == colour, axis=2).mean()


@pytest.mark.slow
def test_the_watch_window_obeys_keys_and_mouse():
    with desktop() as screen:
        app = screen.python("-c", WATCH)
        screen.window("room - pedgym")
        screen.keys("Right", "r", "Right", "Right", "Right", "1")
        screen.wait_for(lambda: share(screen.picture(), theme.FLOOR) < 0.001, "the static field")
        screen.keys("0")
        screen.wait_for(lambda: share(screen.picture(), theme.FLOOR) > 0.1, "the plain floor")
        fitted = share(screen.picture(), theme.FLOOR)
        for _ in range(4):
            screen.click(500, 300, button=4)
        screen.wait_for(lambda: share(screen.picture(), theme.FLOOR) > 1.5 * fitted, "the zoom")
        screen.resize(700, 500)
        screen.wait_for(lambda: tuple(screen.picture()[499, 699]) == theme.BAR, "the new size")
        screen.keys("Escape")
        assert screen.finish(app) == "True 3\n"


@pytest.mark.slow
def test_closing_one_window_leaves_the_others_working():
    with desktop() as screen:
        assert screen.finish(screen.python("-c", SCREENS)) == ""


def test_without_a_display_frames_work_and_windows_are_refused():
    result = python(HEADLESS)
    assert result.returncode == 0, result.stderr
    watching, rendering = result.stdout.splitlines()  # and so no greeting from pygame
    assert "no display" in watching and "--gif" in watching
    assert "no display" in rendering and "rgb_array" in rendering


def test_plain_pygame_is_named_with_its_remedy():
    last_line = python(PLAIN_PYGAME).stderr.splitlines()[-1]
    assert "PedgymError" in last_line and "pip install pygame-ce" in last_line
