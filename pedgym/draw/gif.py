"""Runs as an animated GIF, of bounded size however long they last."""

import os
import zlib
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.areas import SMOKE_SHADES
from pedgym.draw.map.panel import WorldPanel, grid_of, side_by_side
from pedgym.draw.seekable import LiveRun
from pedgym.errors import PedgymError
from pedgym.files import atomic, check_writable
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan
from pedgym.sim.simulation import Simulation

MOST_FRAMES = 400
MOST_BYTES = 8 * 2**20
MOST_RUNS = 12

_ROOM = (1248, 600)
_FRAME_MS = 50
_FIRST_MS, _LAST_MS = 700, 2000
_FRAMES_PER_STEP = (4, 3, 2, 1)
_MOST_SPOOLED_BYTES = 4 * MOST_BYTES
_DISTINCT = 9  # Pillow looks colours up coarsely, and confuses entries that are closer


def write_gif(
    sims: Sequence[Simulation],
    path: str | os.PathLike[str],
    *,
    steps: int | None = None,
    titles: Sequence[str] | None = None,
    floor: int | None = None,
    room: tuple[int, int] = _ROOM,
    most_frames: int = MOST_FRAMES,
) -> None:
    """Run fresh simulations to their ends, or for `steps`, side by side on one clock."""
    if not 1 <= len(sims) <= MOST_RUNS:
        raise PedgymError(f"a GIF shows 1 to {MOST_RUNS} runs, not {len(sims)}.")
    if titles is not None and len(titles) != len(sims):
        raise PedgymError(f"there are {len(titles)} titles for {len(sims)} runs. Give one each.")
    check_writable(path)
    names = titles or [sim.scenario.name for sim in sims]
    runs = [LiveRun(s, steps, n, visits=False) for s, n in zip(sims, names, strict=True)]
    writer = _GifWriter(runs, floor, room, most_frames)
    frames = writer.render()
    with atomic(path) as scratch:
        writer.save(frames, scratch)
        while scratch.stat().st_size > MOST_BYTES and len(frames) > 2:
            frames = frames[:-1:2] + frames[-1:]
            writer.save(frames, scratch)


class _GifWriter:
    def __init__(
        self, runs: list[LiveRun], floor: int | None, room: tuple[int, int], most_frames: int
    ) -> None:
        self._runs, self._most_frames = runs, most_frames
        self._panels = [WorldPanel(run.scenario, run.title, floor=floor) for run in runs]
        room = room[0], room[1] if len(runs) == 1 else room[1] + 40 * len(runs)
        columns, width, height = side_by_side(self._panels, *room)
        self._surface = pygame.Surface((width, height), depth=32)
        self._surface.fill(theme.BACKGROUND)
        self._places = grid_of(self._surface.get_rect(), len(runs), columns)
        self._palette = _palette([run.scenario for run in runs])

    def render(self) -> list[bytes]:
        """Compressed frames at even times, and one of the end.

        The length is not known beforehand, so whenever there are too many, every other one goes.
        """
        interval = self._first_interval()
        frames: list[bytes] = []
        while True:
            seconds = len(frames) * interval
            for run in self._runs:
                run.seek(seconds)
            frames.append(self._frame())
            if seconds >= max(run.end_seconds for run in self._runs) - 1e-9:
                return frames
            if len(frames) >= self._most_frames or sum(map(len, frames)) > _MOST_SPOOLED_BYTES:
                frames, interval = frames[::2], interval * 2

    def save(self, frames: list[bytes], path: Path) -> None:
        def image(frame: bytes) -> Image.Image:
            picture = Image.frombytes("P", self._surface.size, zlib.decompress(frame))
            picture.putpalette(self._palette.getpalette() or [])
            return picture

        each = [_FIRST_MS, *[_FRAME_MS] * (len(frames) - 2), _LAST_MS] if frames[1:] else _LAST_MS
        rest = map(image, frames[1:])
        image(frames[0]).save(path, "GIF", save_all=True, append_images=rest, duration=each, loop=0)

    def _first_interval(self) -> float:
        """Seconds between frames: a whole number of steps, or an even part of one."""
        step = min(run.scenario.step_seconds for run in self._runs)
        lengths = [run.expected_seconds() or run.end_seconds for run in self._runs]
        steps = 1.1 * max(lengths) / step
        parts = next((n for n in _FRAMES_PER_STEP if n * steps < self._most_frames), None)
        return step / parts if parts else step * (steps // self._most_frames + 1)

    def _frame(self) -> bytes:
        for run, panel, place in zip(self._runs, self._panels, self._places, strict=True):
            panel.draw(self._surface, place, *run.moment())
        pixels = pygame.image.tobytes(self._surface, "RGB")
        picture = Image.frombytes("RGB", self._surface.size, pixels)
        indexed = picture.quantize(palette=self._palette, dither=Image.Dither.NONE)
        return zlib.compress(indexed.tobytes(), 1)


def _palette(scenarios: list[Scenario]) -> Image.Image:
    """The theme's own colours, then the blends that smooth edges. One palette does not flicker."""
    groups = max(len(each.groups) * (not each.has_goals) for each in scenarios)
    exits = sorted({e for each in scenarios if each.has_goals for e in Plan(each).exit_letters})
    people = [*map(theme.group_colour, range(groups)), *map(theme.exit_colour, exits)]
    people += [theme.NO_EXIT] * bool(exits) + [theme.AGENT]
    rims = [theme.mix(colour, theme.INK, 0.35) for colour in people]
    plain = [theme.FLOOR, theme.BACKGROUND, theme.WALL, theme.EXIT, theme.INK, theme.MUTED]
    edges = [(theme.INK, theme.BACKGROUND), (theme.EXIT, theme.WHITE), (theme.INK, theme.AGENT)]
    edges += [(colour, theme.FLOOR) for colour in people + rims]
    edges += [*zip(people, rims, strict=True), *((colour, theme.EXIT) for colour in people)]
    floors = []
    if any(each.events or each.areas or each.signs or each.floors for each in scenarios):
        plain += [theme.CLOSED, theme.STAIRS, theme.SLOW]
        plain += [theme.DOORWAY] * any(each.stairways for each in scenarios)
        grounds = product((theme.FLOOR, theme.GRID, theme.STAIRS, theme.SLOW), SMOKE_SHADES[::-1])
        floors = [theme.shaded(*pair) for pair in grounds]
        edges += [(theme.CLOSED, theme.WHITE), *((colour, theme.SMOKE) for colour in rims)]
        edges += [(theme.STAIRS, theme.INK), (theme.SLOW, theme.INK)]
    shares = (0.5, 0.25, 0.75, 0.125, 0.875, 0.375, 0.625)
    blends = [theme.mix(*edge, share) for share, edge in product(shares, edges)]
    kept = list(dict.fromkeys([*plain, theme.GRID, *people]))
    for colour in floors + rims + blends:
        if len(kept) < 255 and np.abs(np.subtract(kept, colour)).max(axis=1).min() >= _DISTINCT:
            kept.append(colour)
    palette = Image.new("P", (1, 1))
    palette.putpalette([value for colour in kept for value in colour])
    return palette
