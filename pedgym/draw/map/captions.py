"""The captions of a building's floors and stairs, where all are shown side by side."""

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.labels import write
from pedgym.engine.state import Array
from pedgym.scenario.sheet import Sheet

_LEAST_SIZE, _SIZE = 8, 13  # of the letters, in pixels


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
            room = max(end - box.left - 6, 20)
            write(surface, name, size, theme.INK, "bold", room, midleft=(box.left, y))
        for strip in sheet.strips if size >= _LEAST_SIZE else ():
            x, y = camera.to_screen(strip.x + strip.lanes / 2, strip.y)
            write(surface, strip.letter, size, theme.MUTED, center=(x, y - 0.6 * size - 1))
