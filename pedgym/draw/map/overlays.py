"""Values painted on the floor: the static field, a group's trace, and the time spent per cell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.draw.map.labels import write
from pedgym.draw.map.tiles import paint
from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.arrays.fields import distance_to_exits

# All ramps are light enough for people to stand out on them.
_DISTANCE_RAMP = ((252, 250, 205), (190, 229, 190), (150, 205, 215), (170, 160, 215))
_TIME_RAMP = ((255, 249, 220), (254, 217, 130), (250, 150, 100), (205, 70, 110))
JAM_FROM, JAM_TOP = 2.0, 5.0  # people/m²
JAM_RAMP = (
    (255, 255, 250),
    (255, 250, 215),
    (254, 224, 130),
    (250, 150, 90),
    (214, 64, 84),
    (140, 30, 110),
)
_DISTANCE_BANDS = 24  # few enough to read as contour lines
_KEY_WIDTH = 110


@dataclass(frozen=True, eq=False)
class Overlay:
    """Cells with a value of zero or infinity stay unpainted."""

    title: str
    values: Array  # by row and column
    top: float  # the value at the end of the ramp
    ramp: tuple[theme.Colour, ...]
    unit: str = ""
    per_value: float = 1.0  # units
    bands: int = 255
    power: float = 1.0  # 0.5 spreads small values over more of the ramp


def field_overlay(scenario: Scenario, exits: str) -> Overlay:
    """The walking distance to some exits."""
    cells = distance_to_exits(scenario, exits)
    metres = float(cells.max(initial=1, where=np.isfinite(cells))) * scenario.cell_size
    top = float(f"{metres:.2g}") / scenario.cell_size
    title = f"Distance to {', '.join(exits) if len(exits) <= 4 else f'{len(exits)} exits'}"
    return Overlay(title, cells, top, _DISTANCE_RAMP, " m", scenario.cell_size, _DISTANCE_BANDS)


def trace_overlay(scenario: Scenario, trace: Array, group: int, at_least: float = 0) -> Overlay:
    """One group's trace in its colour. Pass the last `top` as `at_least` to steady the scale."""
    colour = theme.group_colour(group)
    ramp = (theme.mix(theme.FLOOR, colour, 0.03), theme.mix(theme.FLOOR, colour, 0.5))
    title = f"Trace of {group_name(scenario, group)}" if len(scenario.groups) > 1 else "Trace"
    top = max(round_up(float(trace[group].max())), at_least)
    return Overlay(title, trace[group], top, ramp, power=0.5)


def time_overlay(scenario: Scenario, visits: Array) -> Overlay:
    """The time spent per cell. `visits` counts the steps at whose start someone stood there."""
    top = round_up(float(visits.max()) * scenario.step_seconds) / scenario.step_seconds
    return Overlay("Time spent", visits, top, _TIME_RAMP, " s", scenario.step_seconds, power=0.5)


def group_name(scenario: Scenario, index: int) -> str:
    group = scenario.groups[index]
    return group.name or (f"{group.heading}bound" if group.heading else f"group {index}")


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on, also below 1."""
    if not 0 < value < math.inf:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(value))
    return next(n * decade for n in (1, 2, 5, 10) if n * decade >= value * (1 - 1e-6))


def ticks(end: float, pixels: int, apart: int) -> list[float]:
    """Round values from 0 to `end`, at least so many pixels apart on an axis."""
    step = round_up(end * apart / max(pixels, 1))
    return [k * step for k in range(math.floor(end / step) + 1)]


def draw_overlay(surface: pygame.Surface, camera: Camera, overlay: Overlay) -> None:
    """Paint the visible values. `draw_map(..., floor=False)` then puts walls and exits on top."""
    if camera.scale < 1:  # colouring costs more than projecting, so it gets the smaller array
        pooled, area = camera.project(overlay.values, lambda seen: seen.astype(np.float32))
        pixels = _bands(overlay, pooled)
    else:
        pixels, area = camera.project(overlay.values, lambda seen: _bands(overlay, seen))
    paint(surface, pixels, area, [theme.FLOOR, *colours_of(overlay.ramp, overlay.bands)])


def draw_key(surface: pygame.Surface, overlay: Overlay, area: pygame.Rect) -> None:
    """The overlay's title and colour scale on one line, at the right of `area`."""
    top, y = f"{overlay.top * overlay.per_value:,g}{overlay.unit}", area.centery
    end = write(surface, top, 13, theme.MUTED, midright=area.midright)
    bar = pygame.Rect(end.left - 6 - _KEY_WIDTH, y - 5, _KEY_WIDTH, 11)
    colours = colours_of(overlay.ramp, overlay.bands)
    bands = _bands(overlay, np.linspace(1e-9, overlay.top, bar.width))
    for x, band in enumerate(bands.tolist(), bar.left):
        surface.fill(colours[band - 1], (x, bar.top, 1, bar.height))
    pygame.draw.rect(surface, theme.MUTED, bar.inflate(2, 2), 1)
    start = write(surface, "0", 13, theme.MUTED, midright=(bar.left - 6, y))
    room = start.left - 10 - area.left
    write(surface, overlay.title, 13, room=room, midright=(start.left - 10, y))


def _bands(overlay: Overlay, values: Array) -> Array:
    shares = np.clip(values.astype(np.float32) / np.float32(overlay.top), 0, 1) ** overlay.power
    return np.ceil(shares * overlay.bands).astype(np.uint8) * np.isfinite(values)


@lru_cache(maxsize=16)
def colours_of(ramp: tuple[theme.Colour, ...], count: int) -> Sequence[theme.Colour]:
    """So many even steps along a ramp."""
    places = np.linspace(0, len(ramp) - 1 - 1e-9, count).tolist()
    return [theme.mix(ramp[int(at)], ramp[int(at) + 1], at % 1) for at in places]
