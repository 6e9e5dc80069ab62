"""The viewer's clock and keys, and GIFs."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

from pedgym import PedgymError, Simulation, load_scenario
from pedgym.draw import gif, theme
from pedgym.draw.backend import pygame
from pedgym.draw.seekable import LiveRun
from pedgym.windows.viewer import Viewer, starting_speed


def walker(cells, **fields):
    """One person who walks straight to the exit in `cells` steps."""
    scenario = {"version": 1, "map": ["." * cells + "A"], "groups": [{"positions": [[0, 0]]}]}
    return Simulation({**scenario, "rule": {"k_s": 1000}, **fields}, keep_trace=True)


def press(viewer, *keys):
    for key in keys:
        viewer.handle(pygame.Event(pygame.KEYDOWN, key=key))
        viewer.handle(pygame.Event(pygame.KEYUP, key=key))


def picture(viewer):
    surface = pygame.Surface((900, 500), depth=32)
    viewer.draw(surface)
    return pygame.surfarray.array3d(surface)


def frames_of(path):
    with Image.open(path) as image:
        return [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(image)]


def test_pause_step_speed_and_restart():
    sim = walker(30, step_seconds=0.25)
    viewer = Viewer([LiveRun(sim, None)], 1)
    viewer.tick(0.1)
    assert sim.steps == 1 and viewer.runs[0].moment()[2] == pytest.approx(0.4)
    press(viewer, pygame.K_SPACE)
    viewer.tick(1)
    assert (sim.steps, viewer.seconds) == (1, 0.25)
    press(viewer, pygame.K_RIGHT, pygame.K_RIGHT)
    assert sim.steps == 3
    press(viewer, pygame.K_UP, pygame.K_UP, pygame.K_SPACE)
    viewer.tick(0.125)
    assert (viewer.speed, sim.steps) == (2, 4)
    press(viewer, pygame.K_r)
    assert (sim.steps, viewer.seconds) == (0, 0)


def test_watching_changes_nothing_and_counts_every_step():
    sim, twin = Simulation("room", 3, keep_trace=True), Simulation("room", 3)
    run = LiveRun(sim, None)
    for seconds in (0.1, 7, 7.05, 1e4):
        reached = run.seek(seconds)
    result = twin.run()
    assert sim.run() == result and reached == pytest.approx(result.seconds)
    assert run.visits().sum() == result.updates


def test_a_run_stops_after_its_steps_and_at_its_deadline():
    run = LiveRun(sim := walker(30), 12)
    assert run.seek(100, deadline=0) == pytest.approx(0.3) and sim.steps == 1
    assert run.seek(100) == pytest.approx(3.6) and sim.steps == 12


def test_runs_with_different_steps_keep_the_same_time():
    slow, fast = walker(30, step_seconds=1), walker(4, step_seconds=0.5)
    viewer = Viewer([LiveRun(slow, None), LiveRun(fast, None)], 1)
    viewer.tick(1)
    assert (slow.steps, fast.steps) == (1, 2)
    for _ in range(5):
        viewer.tick(1)
    assert (slow.steps, fast.steps) == (6, 4)


def test_a_long_run_takes_about_half_a_minute():
    speed = starting_speed(LiveRun(Simulation("large-room"), None).expected_seconds())
    assert 24 < Simulation("large-room").run().seconds / speed < 38
    assert starting_speed(5) == 1


def test_each_overlay_changes_the_picture_until_switched_off():
    viewer = Viewer([LiveRun(Simulation("room", keep_trace=True), None)], 1)
    press(viewer, *[pygame.K_RIGHT] * 5)
    pictures = [picture(viewer)]
    for key in (pygame.K_1, pygame.K_2, pygame.K_3, pygame.K_3):
        press(viewer, key)
        pictures.append(picture(viewer))
    assert len({p[300:600, 100:350].tobytes() for p in pictures}) == 4
    assert (pictures[0] == pictures[-1]).all()


def test_dragging_pans_and_fit_undoes_it():
    viewer = Viewer([LiveRun(Simulation("room"), None)], 1)
    fitted = picture(viewer)
    viewer.handle(pygame.Event(pygame.MOUSEMOTION, pos=(9, 9), rel=(30, 0), buttons=(1, 0, 0)))
    assert (picture(viewer)[30:, 100:350] == fitted[:-30, 100:350]).all()
    press(viewer, pygame.K_PLUS, pygame.K_f)
    assert (picture(viewer) == fitted).all()


def test_a_gif_runs_to_the_end_in_exact_colours(tmp_path):
    sims = [walker(3), walker(6)]
    gif.write_gif(sims, tmp_path / "two.gif", titles=["short", "long"])
    assert [sim.steps for sim in sims] == [3, 6]
    frames = frames_of(tmp_path / "two.gif")
    assert len(frames) == 6 * 4 + 1
    for colour in (theme.FLOOR, theme.EXIT, theme.BACKGROUND, theme.group_colour(0)):
        assert np.all(frames[0] == colour, axis=2).sum() > 1000
    assert not np.all(frames[-1] == theme.group_colour(0), axis=2).any()


def test_a_gif_stays_bounded_when_the_run_is_longer_than_expected(tmp_path, monkeypatch):
    monkeypatch.setattr(LiveRun, "expected_seconds", lambda self: 1.0)
    gif.write_gif(
        [sim := Simulation("room")], tmp_path / "long.gif", most_frames=12, room=(400, 300)
    )
    assert sim.finished and 6 < len(frames_of(tmp_path / "long.gif")) <= 12
    monkeypatch.setattr(gif, "MOST_BYTES", (tmp_path / "long.gif").stat().st_size * 3 // 4)
    gif.write_gif([Simulation("room")], tmp_path / "small.gif", most_frames=12, room=(400, 300))
    assert (tmp_path / "small.gif").stat().st_size <= gif.MOST_BYTES
    assert (frames_of(tmp_path / "small.gif")[-1] == frames_of(tmp_path / "long.gif")[-1]).all()


def test_a_gif_of_no_steps_is_a_still(tmp_path):
    gif.write_gif([walker(3)], tmp_path / "still.gif", steps=0)
    assert len(frames_of(tmp_path / "still.gif")) == 1


def test_a_gif_refuses_bad_arguments_before_running(tmp_path):
    sim = Simulation(load_scenario("room"))
    for sims, path, options, words in (
        ([sim], tmp_path / "no" / "a.gif", {}, "no folder"),
        ([], tmp_path / "a.gif", {}, "1 to 12"),
        ([sim], tmp_path / "a.gif", {"titles": ["a", "b"]}, "2 titles for 1"),
        ([sim], tmp_path / "a.gif", {"steps": -1}, "steps"),
    ):
        with pytest.raises(PedgymError, match=words):
            gif.write_gif(sims, path, **options)
    assert sim.steps == 0 and not list(tmp_path.iterdir())


def test_v_goes_through_the_overlays_as_in_the_editor():
    viewer, seen = Viewer([LiveRun(Simulation("room", keep_trace=True), None)], 1), []
    for mod in (0, 0, 0, 0, pygame.KMOD_LSHIFT):
        viewer.handle(pygame.Event(pygame.KEYDOWN, key=pygame.K_v, mod=mod))
        seen.append(viewer.kind)
    assert seen == ["field", "trace", "time", None, "time"]
