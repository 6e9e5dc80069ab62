"""The editor's frame times while drawing and panning: `python benchmarks/editor.py`.

It feeds mouse events to the real editor at up to 60 frames a second. The compile cache starts
empty, so the first rows are measured during the first compile, and each stroke sets off the checks
and the estimate. The last rows add a variant, a policy, a search for an exit and play. A frame's
time covers input, drawing and the flip. Without a display the window is unseen and the flip costs
nothing: use `xvfb-run -s "-screen 0 1920x1080x24"` there, with SDL_FRAMEBUFFER_ACCELERATION=0,
since Xvfb's OpenGL is software.
"""

import argparse
import itertools
import math
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from pedgym.draw.backend import pygame
from pedgym.draw.display import has_display
from pedgym.editor.app import App, open_window
from pedgym.editor.model.document import Document
from pedgym.editor.model.open_file import OpenFile
from pedgym.editor.model.policy_choice import PolicyChoice
from pedgym.editor.model.variants import keep
from pedgym.scenario import load_scenario

TARGETS = {200: 60, 2000: 30}  # frames a second, by the side of the map
PEOPLE = {200: 2000, 2000: 20_000}
STROKE_FRAMES = 90
CLOSE_UP = 16  # pixels a cell

Events = Iterator[list[pygame.Event]]


def building(side: int) -> Document:
    """Rooms of 20 × 20 cells with a door in each wall, and exits along the top."""
    tiles = np.full((side, side), ".")
    tiles[::20] = tiles[:, ::20] = "#"
    is_door = np.arange(side) % 20 // 2 == 5
    tiles[is_door] = tiles[:, is_door] = "."
    tiles[0, is_door] = "A"
    rows = ["".join(row) for row in tiles]
    return Document.of(
        load_scenario({"version": 1, "map": rows, "groups": [{"count": PEOPLE[side]}]})
    )


def drags(app: App, button: int) -> Events:
    """Arcs round the middle of the view, each with a press and a release."""
    view = app.editor.camera.viewport
    for frame in itertools.count():
        radius, angle = view.height * (0.2 + frame // STROKE_FRAMES % 8 / 40), frame / 25
        pixel = (
            round(view.centerx + radius * math.cos(angle)),
            round(view.centery + radius * math.sin(angle)),
        )
        events = [pygame.Event(pygame.MOUSEMOTION, pos=pixel)]
        if frame % STROKE_FRAMES in (0, STROKE_FRAMES - 1):
            kind = pygame.MOUSEBUTTONUP if frame % STROKE_FRAMES else pygame.MOUSEBUTTONDOWN
            events.append(pygame.Event(kind, pos=pixel, button=button))
        yield events


def measure(
    app: App, window: pygame.Window, events: Events, goes_on: Callable[[int], bool]
) -> np.ndarray:
    """A row for each frame: wall seconds, processor seconds, and whether the background worked."""
    clock, rows, analysis = pygame.time.Clock(), [], app.editor.analysis
    while len(rows) % STROKE_FRAMES or goes_on(len(rows)):
        elapsed = clock.tick(60) / 1000
        pygame.event.clear()
        wall, processor = time.perf_counter(), time.process_time()
        app.frame(window.get_surface(), next(events), elapsed)
        window.flip()
        is_busy = analysis.is_busy or analysis.is_compiling or app.editor.search.is_running
        rows.append((time.perf_counter() - wall, time.process_time() - processor, is_busy))
    assert app.editor.dialog is None, app.editor.dialog
    return np.array(rows)


def report(side: int, task: str, rows: np.ndarray) -> None:
    wall, processor, is_busy = rows.T * [[1000], [1000], [1]]
    rate = 1000 / wall.mean()
    print(
        f"{side:>5} {task:<24}{len(rows):>7}{rate:>7.0f}{np.percentile(wall, 99):>8.1f}"
        f"{wall.max():>9.1f}{processor.mean():>8.1f}{processor.max():>9.1f}{is_busy.mean():>6.0%}"
        f"  {TARGETS[side]} {'met' if rate >= TARGETS[side] else 'MISSED'}"
    )


def run(window: pygame.Window, folder: Path, frames: int, is_cold: bool) -> None:
    app = App(window.get_surface(), OpenFile(building(200)), folder)
    editor = app.editor
    try:
        for side in TARGETS:
            editor.load(OpenFile(building(side)))
            editor.tools.choose_material("floor")  # it opens walls, so the map can always run
            editor.tools.size = 3
            editor.tick(0)
            if is_cold and editor.analysis.is_compiling:
                rows = measure(app, window, drags(app, 1), lambda _: editor.analysis.is_compiling)
                report(side, "draw, first compile", rows)
            while not editor.analysis.is_checked:  # until the crowd is in the picture
                time.sleep(0.05)
                editor.tick(0)
            for view in ("whole map", "close up"):
                for task, button in (("draw", pygame.BUTTON_LEFT), ("pan", pygame.BUTTON_MIDDLE)):
                    editor.view.fit()
                    editor.view.zoom(CLOSE_UP / editor.camera.scale if view == "close up" else 1)
                    rows = measure(app, window, drags(app, button), lambda done: done < frames)
                    report(side, f"{task}, {view}", rows)
            assert editor.file.is_modified
        run_everything(app, window, frames)
    finally:
        editor.close()


def run_everything(app: App, window: pygame.Window, frames: int) -> None:
    """With the jams, the curves and the gains on the screen, and all background work going."""
    editor = app.editor
    editor.load(OpenFile(building(200)))
    editor.tick(0)
    while editor.analysis.is_busy:
        time.sleep(0.05)
        editor.tick(0)
    editor.file.record(replace(keep(editor.document), policies=PolicyChoice("give-way")), "")
    editor.find_place(add=1.2)
    while not (editor.analysis.current and editor.search.state.gains):
        time.sleep(0.05)
        editor.tick(0)
    for task in ("pan, searching", "play, searching"):
        rows = measure(app, window, drags(app, pygame.BUTTON_MIDDLE), lambda done: done < frames)
        report(200, task, rows)
        editor.playback.toggle()
    assert editor.search.is_running and editor.playback.seconds > 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, nargs=2, default=(1920, 1080), metavar=("W", "H"))
    parser.add_argument("--frames", type=int, default=360, help="for each row")
    parser.add_argument("--warm", action="store_true", help="use the compile cache as it is")
    options = parser.parse_args()
    if not has_display():
        os.environ["SDL_VIDEODRIVER"] = "dummy"
    with tempfile.TemporaryDirectory() as folder:
        if not options.warm:
            os.environ["NUMBA_CACHE_DIR"] = folder  # the background processes inherit it
        window = open_window(tuple(options.size))
        print(f"{window.size[0]} × {window.size[1]} pixels, driver {pygame.display.get_driver()}")
        print("Times are ms a frame. fps is 1 / mean time. busy: frames with background work.")
        print(f" side {'task':<25}frames    fps    99 %  longest     CPU  most CPU  busy  target")
        run(window, Path(folder), options.frames, not options.warm)


if __name__ == "__main__":
    main()
