"""`pedgym replay` and `pedgym play`."""

from pathlib import Path

import numpy as np
import pytest
from xvfb import desktop

from pedgym import Simulation, load_scenario, save_scenario
from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.envs.single import PedestrianEnv
from pedgym.formats.recording import Recording, record
from pedgym.windows.race import Race
from pedgym.windows.replay import Replay
from pedgym.windows.walker_game import STEP_SECONDS, WalkerGame

WAYS = {"north": (0, -1), "east": (1, 0), "south": (0, 1), "west": (-1, 0)}


def alone(rows, cell, group=(), **fields):
    groups = [{"positions": [cell], **dict(group)}]
    scenario = {"version": 1, "name": "alone", "map": rows, "groups": groups}
    return load_scenario({**scenario, "rule": {"k_s": 1000}, **fields})


def recorded(path, scenario, steps=10**6):
    sim = Simulation(scenario, 0, keep_trace=True)
    with record(path, sim.scenario, seed=0) as add:
        add(sim.snapshot())
        while not sim.done and sim.steps < steps:
            sim.step()
            add(sim.snapshot())
    return Recording(path)


def send(content, kind, **fields):
    content.handle(pygame.Event(kind, **fields))


def tap(content, *keys):
    """Press the keys together, and let go."""
    for kind in (pygame.KEYDOWN, pygame.KEYUP):
        for key in keys:
            send(content, kind, key=key)


def draw(content):
    content.draw(surface := pygame.Surface((1000, 640), depth=32))
    return pygame.surfarray.array3d(surface)


def steps_of(replay):
    return [run.moment()[0].step for run in replay.runs]


def test_the_slider_moves_two_recordings_on_one_clock(tmp_path):
    slow = alone(["." * 10 + "A"], [0, 0], step_seconds=1)
    fast = alone(["." * 12 + "A"], [0, 0], step_seconds=0.5)
    with recorded(tmp_path / "a.rec", slow) as first, recorded(tmp_path / "b.rec", fast) as second:
        replay = Replay([first, second])
        draw(replay)
        assert [run.title for run in replay.runs] == ["a.rec", "b.rec"]
        y = replay.timeline.area.centery
        send(replay, pygame.MOUSEBUTTONDOWN, pos=(516, y), button=1)
        replay.tick(1)
        assert steps_of(replay) == [5, 10]
        send(replay, pygame.MOUSEMOTION, pos=(5000, 0), rel=(1, 1), buttons=(1, 0, 0))
        assert steps_of(replay) == [10, 12]
        send(replay, pygame.MOUSEBUTTONUP, pos=(0, 0), button=1)
        for key in (pygame.K_HOME, pygame.K_LEFT, *[pygame.K_RIGHT] * 3, pygame.K_LEFT):
            tap(replay, key)
        assert steps_of(replay) == [1, 2]


def test_a_moment_looks_the_same_from_either_direction(tmp_path):
    with recorded(tmp_path / "a.rec", "room", 40) as opened:
        replay = Replay([opened])
        for key in (pygame.K_3, *[pygame.K_RIGHT] * 37):
            tap(replay, key)
        forwards = draw(replay)
        tap(replay, pygame.K_END)
        assert (draw(replay) != forwards).any()
        for _ in range(3):
            tap(replay, pygame.K_LEFT)
        assert (draw(replay) == forwards).all()
        assert replay.runs[0].visits().sum() == Simulation("room").run(37).updates


def test_a_recording_of_no_steps_plays(tmp_path):
    with recorded(tmp_path / "a.rec", "room", 0) as opened:
        replay = Replay([opened])
        replay.tick(1)
        assert replay.is_over and np.all(draw(replay) == theme.group_colour(0), axis=2).any()


def test_a_detour_loses_to_the_rule_and_the_direct_way_draws():
    lines = []
    play = WalkerGame(alone(["...A", "...."], [0, 0]), 5, lines.append)
    detour = [pygame.K_DOWN, pygame.K_SPACE, pygame.K_UP]
    for key in (*detour, *[pygame.K_RIGHT] * 4, pygame.K_n, *[pygame.K_RIGHT] * 3):
        tap(play, key)
        play.tick(STEP_SECONDS)
        draw(play)
    assert lines == ["Seed 5: you 1.8 s, the rule 0.9 s.", "Seed 6: you 0.9 s, the rule 0.9 s."]


def test_time_passes_only_while_a_key_is_held():
    play = WalkerGame(alone(["." * 20 + "A"], [0, 0]), 0, print)
    play.tick(5)
    send(play, pygame.KEYDOWN, key=pygame.K_RIGHT)
    for _ in range(4):
        play.tick(STEP_SECONDS)
    send(play, pygame.KEYUP, key=pygame.K_RIGHT)
    play.tick(5)
    assert play.race.now.step == 4 and play.is_still


def test_two_arrows_make_one_diagonal_step():
    play = WalkerGame(alone(["...A", "....", "...."], [0, 2], neighbourhood="moore"), 0, print)
    tap(play, pygame.K_UP, pygame.K_RIGHT)
    for _ in range(3):
        play.tick(STEP_SECONDS)
    assert (play.race.now.step, play.race.now.present.positions.tolist()) == (1, [[1, 1]])


@pytest.mark.parametrize("heading", WAYS)
def test_arrows_are_screen_directions_under_any_heading(heading):
    scenario = alone(["....."] * 5, [2, 2], {"heading": heading}, wrap="xy")
    for way in WAYS.values():
        race = Race(PedestrianEnv(scenario), 0)
        race.step(*way)
        assert (race.now.present.positions[0] - 2).tolist() == list(way)
    race = Race(PedestrianEnv(scenario), 0)
    while not race.scores:
        race.step(*(WAYS[heading] if race.now.step < 50 else (0, 0)))
    assert [score.text for score in race.scores] == ["20.0 m", "24.0 m"]


def test_the_rules_time_is_that_of_the_same_pedestrian():
    race = Race(PedestrianEnv(load_scenario("room", {"max_steps": 400})), 3)
    (agent,) = race.now.present.ids[race.now.present.learners]
    while not race.scores:
        race.step(0, 0)
    sim = Simulation("room", 3)
    while agent in sim.ids:
        sim.step()
    assert [score.text for score in race.scores] == [
        "not out after 120.0 s",
        f"{sim.steps * 0.3:.1f} s",
    ]


@pytest.mark.slow
def test_both_commands_in_real_windows(tmp_path):
    save_scenario(alone(["..A"], [0, 0]), tmp_path / "alone.json")
    with desktop() as screen:
        app = screen.python("-m", "pedgym", "play", tmp_path / "alone.json", "--seed", 4)
        screen.window("play alone")
        screen.keys("Right", "Right")
        screen.wait_for(lambda: tuple(screen.picture()[45, 5]) != theme.BACKGROUND, "the result")
        screen.keys("Escape")
        assert screen.finish(app) == "Seed 4: you 0.6 s, the rule 0.6 s.\n"

        app = screen.python("-m", "pedgym", "replay", Path(__file__).parent / "data/version-1.rec")
        screen.window("scripted, seed 7")
        screen.keys("Left")

        def shows_the_leaver():
            return np.all(screen.picture() == theme.group_colour(0), axis=2).sum() > 1000

        height, width, _ = screen.picture().shape
        screen.click(width - 10, height - 70)
        screen.wait_for(lambda: not shows_the_leaver(), "the last step")
        screen.drag((width / 2, height - 70), (10, height - 70))
        screen.wait_for(shows_the_leaver, "the first step")
        screen.keys("q")
        assert screen.finish(app) == ""
