"""What part of the work is in sight: one floor or all of them, and where the camera looks."""

from dataclasses import replace

from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.scenario.boxes import Box

from ..jobs.analysis import Analysis
from ..model.document import Cell, Document
from ..model.floors import floor_count
from ..model.tools import Tools

_FIT_MARGIN = 44  # pixels: room for the handles and the exits' badges


class View:
    def __init__(self, camera: Camera, tools: Tools, analysis: Analysis) -> None:
        self.camera, self._tools, self._analysis = camera, tools, analysis
        self.is_fitted = self.shows_grid = True
        self._shows_all = False

    @property
    def shows_all(self) -> bool:
        """Whether the window shows the sheet of all floors, on which nothing can be drawn."""
        return self._shows_all and self._tools.file.document.is_building

    @property
    def size(self) -> tuple[int, int]:
        """Of what the camera looks at, in cells."""
        shown = self._tools.file.document.scenario if self.shows_all else self._tools.document
        return shown.width, shown.height

    def sheet_camera(self, camera: Camera | None = None) -> Camera:
        """The camera for what lies on the sheet, as all results do. It sees only what is shown."""
        camera, report, tools = camera or self.camera, self._analysis.report, self._tools
        if self.shows_all or not (tools.file.document.is_building or report.floors[1:]):
            return camera
        if len(report.floors) != floor_count(tools.file.document):  # the checks are behind
            return replace(camera, viewport=pygame.Rect(0, 0, 0, 0))
        (x, y), scale = report.corner_of(tools.floor), camera.scale
        view = camera.rect_of(*tools.document.box).clip(camera.viewport)
        return Camera(view, scale, camera.left - x * scale, camera.top - y * scale)

    def show_floor(self, number: int | None) -> None:
        """None shows them all."""
        was_all, self._shows_all = self.shows_all, number is None
        self._tools.go_to_floor(self._tools.floor if number is None else number)
        if self.is_fitted or was_all != self.shows_all:
            self.fit()

    def place(self, area: pygame.Rect) -> None:
        before, self.camera.viewport = self.camera.viewport, area
        if self.is_fitted:
            self.fit()
        else:
            self.pan(area.centerx - before.centerx, area.centery - before.centery)

    def fit(self) -> None:
        self.is_fitted = True
        self.camera.fit(*self.size, _FIT_MARGIN)

    def zoom(self, factor: float, pixel: tuple[int, int] | None = None) -> None:
        self.camera.zoom_at(pixel or self.camera.viewport.center, factor)
        self.pan(0, 0)

    def pan(self, dx: float, dy: float) -> None:
        self.is_fitted = False
        self.camera.pan(dx, dy)
        self.camera.keep_in_sight(*self.size)

    def reveal(self, box: Box, cell: Cell) -> None:
        """Bring a box of the sheet into view, on the floor of that cell."""
        if self._tools.file.document.is_building:
            self.show_floor(number := self._analysis.report.floor_at(cell))
            if number is not None:
                x, y = self._analysis.report.corner_of(number)
                box = box.moved(-x, -y).inside(self._tools.document.tiles)
        if not box.is_empty:
            self._frame(box)

    def follow(self, before: Document, after: Document) -> None:
        """Keep up with an edit. What is left of a resized map stays where it is on the screen."""
        if self.is_fitted or before.model.cell_size != after.model.cell_size:
            self.fit()
        elif before.tiles.shape != after.tiles.shape and not after.is_building:
            cells = (pygame.Vector2(after.corner) - before.corner) / after.model.cell_size
            rise = cells.y + after.height - before.height
            self.pan(cells.x * self.camera.scale, -rise * self.camera.scale)

    def _frame(self, box: Box) -> None:
        camera, view = self.camera, self.camera.viewport
        wanted = min(max(camera.scale, 14), 0.85 * min(view.w / box.width, view.h / box.height))
        if camera.scale < wanted or not view.inflate(-20, -20).contains(camera.rect_of(*box)):
            self.zoom(wanted / camera.scale)
            camera.centre_on(box.x + box.width / 2, box.y + box.height / 2)
