"""Drawing what tells the floors of a building apart: their captions, and the stairways' letters."""

from functools import lru_cache

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.labels import write
from pedgym.draw.map.tiles import paint
from pedgym.engine.state import Array
from pedgym.scenario.sheet import Sheet

DOORWAY = (176, 160, 232)

_LEAST_SIZE, _SIZE = 8, 13  # of a caption's letters, in pixels
_LETTERS_FROM = 6  # pixels a cell


def draw_doorways(surface: pygame.Surface, camera: Camera, sheet: Sheet) -> None:
    if not sheet.strips:
        return
    cells, letters = _doorways(sheet)
    rows, columns = camera.visible(*cells.shape[::-1])
    with clipped(surface, camera.viewport):
        paint(surface, *camera.project(cells[rows, columns], rows, columns), [theme.FLOOR, DOORWAY])
        for letter, x, y in letters if camera.scale >= _LETTERS_FROM else ():
            size = round(min(max(camera.scale, 10), 22))
            write(surface, letter, size, theme.INK, "bold", center=camera.to_screen(x, y))


def draw_captions(surface: pygame.Surface, camera: Camera, sheet: Sheet, cells: Array) -> None:
    """Above each floor its number, its name, and how many of the people on `cells` are on it."""
    floors = sheet.locate(np.rint(cells).astype(int))[1]
    counts = np.bincount(floors[floors % 1 == 0].astype(int), minlength=len(sheet.floors))
    size = int(min(sheet.gap * camera.scale / 1.2, _SIZE)) if sheet.blocks[-1].y else _SIZE
    with clipped(surface, camera.viewport):
        for number, floor in enumerate(sheet.floors):
            box = camera.rect_of(*floor[1:])
            if size < _LEAST_SIZE:
                write(surface, str(number), 10, theme.INK, "bold", center=box.center)
                continue
            y = box.top - 0.6 * size - 1
            count = f"{counts[number]:,}" if counts[number] else ""
            end = write(surface, count, size, theme.MUTED, midright=(box.right, y)).left
            name = f"{number}  {floor.name}" if floor.name else f"Floor {number}"
            write(
                surface,
                name,
                size,
                theme.INK,
                "bold",
                max(end - box.left - 6, 20),
                midleft=(box.left, y),
            )
        for strip in sheet.strips if size >= _LEAST_SIZE else ():
            x, y = camera.to_screen(strip.x + strip.lanes / 2, strip.y)
            write(surface, strip.letter, size, theme.MUTED, center=(x, y - 0.6 * size - 1))


@lru_cache(maxsize=8)
def _doorways(sheet: Sheet) -> tuple[Array, list[tuple[str, float, float]]]:
    """1 on their cells, and the middle of each with its letter."""
    middles = []
    for letter in sheet.stairways:
        patch = sheet.cells_of(letter)
        for floor in (sheet.floors[number] for number in sheet.floors_with(letter)):
            y, x = np.argwhere(patch[floor.slices]).mean(axis=0) + 0.5
            middles.append((letter, floor.x + x, floor.y + y))
    return sheet.cells_of("".join(sheet.stairways)).astype(np.uint8), middles
