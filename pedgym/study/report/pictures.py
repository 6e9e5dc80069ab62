"""The report's pictures, each as an address that holds its data."""

import base64
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.charts import Chart, Panel, Series
from pedgym.draw.figures import COLOURS, draw_chart, new_figure, save_figure
from pedgym.draw.gif import write_gif
from pedgym.draw.map.labels import as_png, write
from pedgym.draw.map.overlays import JAM_RAMP, JAM_TOP, Overlay
from pedgym.draw.map.panel import HEADER, WorldPanel
from pedgym.files import written_by
from pedgym.scenario.boxes import boxes_around
from pedgym.scenario.plan import Plan
from pedgym.sim.snapshots import Snapshot, empty_snapshot
from pedgym.study.compare.figure import draw_runs
from pedgym.study.compare.summaries import Report
from pedgym.study.report.variants import Variant

_ROOM = (900, 540)  # pixels: on paper, its labels are as large as small print
_ROOM_FOR_FLOORS = (900, 640)
_MOST_FRAMES = 160
_MOST_LETTERS = 24  # of one patch
_INCHES = 7.6
_TYPES = {"png": "image/png", "gif": "image/gif", "svg": "image/svg+xml"}


class Pictures(NamedTuple):
    plan: str
    jams: str
    curve: str | None
    animation: str


def pictures_of(variant: Variant, variants: list[Variant]) -> Pictures:
    sim = variant.trial.simulation(variant.results[0].seed)
    density = Overlay("Density", variant.jams, JAM_TOP, JAM_RAMP, " people/m²")
    jams = _map(variant, empty_snapshot(), density)
    plan = _map(variant, sim.snapshot(), None)  # before the animation runs it
    film = partial(
        write_gif, [sim], titles=[variant.name], room=_room(variant), most_frames=_MOST_FRAMES
    )
    animation = _address(written_by(film, "gif"), "gif")
    return Pictures(plan, jams, _curve(variant, variants), animation)


def times_picture(numbers: Report) -> str:
    """Each run's time, by variant."""
    variants = [entry | {"spec": ""} for entry in numbers["variants"]]
    figure, (axes,) = new_figure(inches=(_INCHES, 1.0 + 0.5 * len(variants)))
    draw_runs({"policies": variants, "rule": ""}, "seconds", axes)
    axes.set_title("")
    return _svg(figure)


def _room(variant: Variant) -> tuple[int, int]:
    return _ROOM_FOR_FLOORS if variant.scenario.floors else _ROOM


def _map(variant: Variant, snapshot: Snapshot, overlay: Overlay | None) -> str:
    panel = WorldPanel(variant.scenario, has_legend=not overlay)
    width, height = panel.natural_size(*_room(variant))
    surface = pygame.Surface((max(width, 520), height), depth=32)  # the key needs that much
    panel.draw(surface, surface.get_rect(), snapshot, overlay=overlay)
    if not overlay:
        _letter_patches(surface, panel)
    return _address(as_png(surface.subsurface(0, HEADER, surface.width, height - HEADER)), "png")


def _letter_patches(surface: pygame.Surface, panel: WorldPanel) -> None:
    """The text speaks of patches by their letters."""
    plan = Plan(panel.scenario)
    letters = [k for k in plan.patch_letters if k not in plan.scenario.stairways]  # these have one
    for letter, camera in product(letters, panel.view.cameras):
        cells = plan.cells_of(letter)
        for box in boxes_around(cells)[:_MOST_LETTERS]:
            inside = np.argwhere(cells[box.slices])
            y, x = inside[np.square(inside - inside.mean(axis=0)).sum(axis=1).argmin()].tolist()
            centre = camera.rect_of(box.x + x, box.y + y, 1, 1).center
            if camera.viewport.collidepoint(centre):
                pygame.draw.circle(surface, theme.WHITE, centre, 9)
                pygame.draw.aacircle(surface, theme.INK, centre, 9, 1)
                write(surface, letter, 12, theme.INK, "bold", center=centre)


def _curve(variant: Variant, variants: list[Variant]) -> str | None:
    """With the baseline's for comparison."""
    if not (band := variant.curve):
        return None
    place, base = variants.index(variant), variants[0]
    lines = [Series(variant.name, [*band.seconds], [*band.mean], style="line", colour=place)]
    if place and base.curve:
        x, y = [*base.curve.seconds], [*base.curve.mean]
        lines.append(Series(base.name, x, y, style="theory", colour=0))
    figure = draw_chart(Chart("", [Panel("Seconds", "People out", lines, y_range=(0, None))]))
    figure.set_size_inches(_INCHES, 2.5)
    axes, colour = figure.axes[0], COLOURS[place % len(COLOURS)]
    axes.fill_between(band.seconds, band.low, band.high, color=colour, alpha=0.2, linewidth=0)
    axes.set_xlim(left=0)
    return _svg(figure)


def _svg(figure: Figure) -> str:
    return _address(written_by(partial(save_figure, figure), "svg"), "svg")


def _address(data: bytes, kind: str) -> str:
    return f"data:{_TYPES[kind]};base64,{base64.b64encode(data).decode()}"
