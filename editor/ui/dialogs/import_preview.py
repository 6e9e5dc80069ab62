"""The picture in the dialog for importing. A line can be drawn on it, to give its length."""

import math
from collections.abc import Callable
from pathlib import Path

from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.tiles import draw_map

from ...jobs.findings import grouped
from ...jobs.plan_job import ImportResult
from ...model.backdrop import Backdrop
from ...model.resizing import place_of
from ..controls import style
from ..controls.widgets import Widgets
from ..map.backdrop_view import BackdropView
from ..map.canvas import MOST_MARKERS, draw_marker

_SHORTEST_LINE = 6  # pixels


class ImportPreview:
    """It shows the map; or, while there is none, the picture that is to become one."""

    def __init__(self, picture: Path | None, on_line: Callable[[], object]) -> None:
        self.measured = 0.0  # the line's length in the plan's own pixels or units
        self._view, self._on_line = BackdropView(), on_line
        self._bare = picture and Backdrop(
            picture.absolute(), 0, 0, *self._view.load(picture.absolute()), 1
        )
        self._outcome, self._units_per_cell = ImportResult(), 1.0 if picture else 0.0
        self._camera = Camera(pygame.Rect(0, 0, 1, 1))
        self._line: list[tuple[int, int]] = []
        self._is_dragging = False

    @property
    def can_measure(self) -> bool:
        return bool(self._units_per_cell)

    def show(self, outcome: ImportResult, scale: float | None) -> None:
        self._outcome, self._line, self.measured = outcome, [], 0.0
        if outcome.document:
            self._units_per_cell = outcome.document.model.cell_size / scale if scale else 0.0
        else:
            self._units_per_cell = 1.0 if self._bare else 0.0

    def draw(self, ui: Widgets, area: pygame.Rect, is_stale: bool) -> None:
        surface, document, camera = ui.surface, self._outcome.document, Camera(area)
        self._camera = camera
        with clipped(surface, area):
            surface.fill(style.SURROUND, area)
            if not surface.get_clip():  # the dialog's dry run
                return
            if document:
                camera.fit(document.width, document.height, 24)
                draw_map(surface, camera, document.tiles, patches=True)
                if backdrop := document.backdrop:
                    self._view.draw(surface, camera, backdrop, place_of(document, backdrop))
                self._draw_notes(ui)
            elif bare := self._bare:
                camera.scale = min((area.width - 24) / bare.width, (area.height - 24) / bare.height)
                camera.centre_on(bare.width / 2, bare.height / 2)
                self._view.draw(surface, camera, bare, (0, 0, bare.width, bare.height))
            if is_stale:
                surface.fill((30, 30, 30), area, pygame.BLEND_RGB_ADD)
            if self._line:
                style.measuring_line(surface, self._line[0], self._line[-1])
        if self.can_measure:
            ui.places["preview"] = area
            ui.grip(area, self._drag)

    def _draw_notes(self, ui: Widgets) -> None:
        numbered = enumerate(grouped(self._outcome.notes), 1)
        marked = [(k, note, note.cell) for k, alike in numbered for note in alike if note.cell]
        for number, note, cell in marked[:MOST_MARKERS]:
            centre = self._camera.rect_of(*cell).move(-8, -8).topleft
            draw_marker(ui.surface, centre, note, number)
            ui.tip(pygame.Rect(centre, (0, 0)).inflate(20, 20), note.message)

    def _drag(self, pixel: tuple[int, int], has_ended: bool) -> None:
        self._line = [self._line[0] if self._is_dragging and self._line else pixel, pixel]
        self._is_dragging, self.measured = not has_ended, 0.0
        if has_ended and math.dist(*self._line) >= _SHORTEST_LINE:
            self.measured = math.dist(*self._line) / self._camera.scale * self._units_per_cell
            self._on_line()
        elif has_ended:
            self._line = []
