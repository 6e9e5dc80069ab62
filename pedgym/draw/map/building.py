"""Drawing a building as it is at one moment of a run, without its people and signs."""

from functools import lru_cache

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.areas import draw_areas, draw_smoke
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.labels import write
from pedgym.draw.map.overlays import Overlay, draw_overlay
from pedgym.draw.map.tiles import draw_map, paint
from pedgym.draw.scene import Scene
from pedgym.engine.state import Array
from pedgym.scenario import Scenario
from pedgym.scenario.plan import Plan
from pedgym.scenario.sheet import Sheet

_LETTERS_FROM = 6  # pixels a cell


def draw_building(
    surface: pygame.Surface,
    camera: Camera,
    tiles: Array,
    scenario: Scenario,
    overlay: Overlay | None,
    scene: Scene,
    grid: bool = True,
) -> None:
    """An overlay takes the place of tints and smoke, which would falsify its colours.

    The map is `tiles`. The scenario gives the layers, the areas and the floors.
    """
    plan = Plan(scenario)
    is_plain = not (overlay or plan.areas) and scene.smoke is None
    if not is_plain:
        whole = camera.rect_of(0, 0, *tiles.shape[::-1])
        surface.fill(theme.FLOOR, whole.clip(camera.viewport))
        if overlay:
            draw_overlay(surface, camera, overlay)
        ways_up = {letter: area.stairs for letter, area in plan.areas.items()}
        for grid_of_letters in (tiles, *plan.sheet.grids[1:]):
            draw_areas(surface, camera, grid_of_letters, ways_up, tinted=not overlay)
        if plan.sheet.strips:
            _draw_doorways(surface, camera, plan.sheet)
        if scene.smoke is not None and not overlay:
            draw_smoke(surface, camera, scene.smoke)
    draw_map(
        surface,
        camera,
        tiles,
        floor=is_plain,
        grid=grid and not overlay,
        closed=scene.closed,
        coloured_exits=bool(scene.signs) or scenario.has_goals,
        closed_cells=scene.closed_cells,
        outside=plan.sheet.outside if scenario.floors else None,
    )


def _draw_doorways(surface: pygame.Surface, camera: Camera, sheet: Sheet) -> None:
    cells, letters = _doorways(sheet)
    with clipped(surface, camera.viewport):
        paint(surface, *camera.project(cells), [theme.FLOOR, theme.DOORWAY])
        for letter, x, y in letters if camera.scale >= _LETTERS_FROM else ():
            size = round(min(max(camera.scale, 10), 22))
            write(surface, letter, size, theme.INK, "bold", center=camera.to_screen(x, y))


@lru_cache(maxsize=8)
def _doorways(sheet: Sheet) -> tuple[Array, list[tuple[str, float, float]]]:
    """1 on their cells, and the middle of each with its letter."""
    middles = []
    for letter in sheet.stairways:
        patch = sheet.cells_of(letter)
        for floor in (sheet.floors[number] for number in sheet.floors_with(letter)):
            y, x = np.argwhere(patch[floor.slices]).mean(axis=0) + 0.5
            middles.append((letter, floor.x + x, floor.y + y))
    return sheet.cells_of("".join(sheet.stairways)), middles
