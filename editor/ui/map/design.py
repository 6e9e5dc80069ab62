"""Drawing the map while it is edited: with its patches, and with what is going to happen."""

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.draw.map.floors import draw_areas
from pedgym.draw.map.labels import label
from pedgym.draw.map.tiles import draw_map, paint
from pedgym.draw.scene import DrawnSign

from ...jobs.findings import CheckReport
from ...model.document import Document

_LABELLED_FROM = 6  # pixels a cell


def draw_design(surface: pygame.Surface, camera: Camera, document: Document, grid: bool) -> None:
    model, tiles = document.model, document.tiles
    draw_map(surface, camera, tiles, grid=grid, patches=True, coloured_exits=bool(model.signs))
    if model.areas:
        draw_areas(surface, camera, tiles, {k: area.stairs for k, area in model.areas.items()})
    if smoky := "".join(event.smoke or "" for event in model.events):
        rows, columns = camera.visible(document.width, document.height)
        is_smoky = np.zeros(256, np.uint8)
        is_smoky[list(smoky.encode())] = 1
        pixels, area = camera.project(is_smoky[tiles[rows, columns]], rows, columns)
        paint(surface, pixels, area, [theme.FLOOR, theme.SMOKE])


def draw_treads(surface: pygame.Surface, camera: Camera, document: Document) -> None:
    """The patterns of stairs and slow floor once more, where something has been painted on them."""
    ways_up = {letter: area.stairs for letter, area in document.model.areas.items()}
    draw_areas(surface, camera, document.tiles, ways_up, tinted=False)


def draw_events(
    surface: pygame.Surface, camera: Camera, document: Document, report: CheckReport
) -> None:
    """A frame round all that may close or smoke, and the first time at which it can."""
    for letter, boxes in report.parts.items():
        events = [e for e in document.model.events if letter in e.letters and not e.open]
        if not (first := min(events, key=lambda event: event.window, default=None)):
            continue
        colour = theme.MUTED if first.smoke else theme.CLOSED
        words = label(
            "smoke, " * bool(first.smoke) + f"{first.window[0]:,g} s", 11, theme.WHITE, "bold"
        )
        for index, box in enumerate(boxes):
            if not (document.tiles[box.slices] == ord(letter)).any():  # it is being moved
                continue
            rect = camera.rect_of(*box).inflate(4, 4)
            pygame.draw.rect(surface, colour, rect.clip(surface.get_clip().inflate(8, 8)), 2)
            if camera.scale >= _LABELLED_FROM and not index:
                tag = words.get_rect(midbottom=rect.midtop).inflate(8, 0).move(0, -5)
                pygame.draw.rect(surface, colour, tag, 0, 4)
                surface.blit(words, words.get_rect(center=tag.center))


def signs_of(document: Document, report: CheckReport) -> list[DrawnSign]:
    """Those that the checks have seen also point the way."""
    ways = {(sign.cell, sign.shows): sign.degrees for sign in report.signs}
    signs = ((sign.at, sign.shows or "") for sign in document.model.signs)
    return [DrawnSign(cell, shows, ways.get((cell, shows))) for cell, shows in signs]
