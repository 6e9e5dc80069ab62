"""The mouse on the map."""

import math

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import ZOOM, clipped
from pedgym.draw.map.labels import pill

from ...model.forms import group_rows
from ..controls import style
from ..dialogs import floor_dialogs, map_dialogs
from ..dialogs.settings import set_field
from ..state import Editor
from .canvas import handles
from .design import seen_rects

_SIDEWAYS_PIXELS = 40
_EXIT_REACH = 22  # pixels: as far as its badge
_SHORTEST_MEASURE = 6  # pixels


class Pointer:
    def __init__(self, editor: Editor) -> None:
        self.editor = editor
        self.modifiers = 0  # as of the event in hand, which `pygame.key.get_mods` is not
        self.holds_space = False
        self.has_panned = False  # since Space went down
        self._button: int | None = None  # the one that is dragging
        self._is_panning = False
        self._start = self._last = (0, 0)

    @property
    def is_dragging(self) -> bool:
        return self._button is not None

    @property
    def is_on_map(self) -> bool:
        editor, mouse = self.editor, self.editor.ui.mouse
        is_free = not (editor.dialog or editor.menu or editor.ui.covers(mouse))
        return self.is_dragging or (is_free and editor.camera.viewport.collidepoint(mouse))

    def handle(self, event: pygame.Event) -> None:
        editor = self.editor
        if event.type == pygame.MOUSEMOTION:
            self.move(event.pos)
        elif event.type == pygame.MOUSEBUTTONUP and event.button == self._button:
            self.move(event.pos)
            self.release()
        elif event.type == pygame.MOUSEWHEEL and self.is_on_map:
            editor.view.zoom(ZOOM**event.precise_y, editor.ui.mouse)
            editor.view.pan(-event.precise_x * _SIDEWAYS_PIXELS, 0)
        elif event.type == pygame.MOUSEBUTTONDOWN and self.is_on_map and not self.is_dragging:
            self._press(event.pos, event.button)

    def move(self, pixel: tuple[int, int]) -> None:
        editor, (dx, dy) = self.editor, (pixel[0] - self._last[0], pixel[1] - self._last[1])
        self._last, cell = pixel, editor.camera.cell_at(pixel)
        if self._is_panning:
            editor.view.pan(dx, dy)
        elif editor.dragged_backdrop:
            metres = editor.document.model.cell_size / editor.camera.scale
            editor.dragged_backdrop = editor.dragged_backdrop.moved(dx * metres, -dy * metres)
        else:
            editor.tools.hover(cell)
            editor.tools.drag(cell, bool(self.modifiers & pygame.KMOD_SHIFT))

    def release(self) -> None:
        editor, was_measuring = self.editor, self._is_measuring
        self._button, self._is_panning = None, False
        editor.tools.release()
        if doorway := editor.tools.doorway:
            editor.tools.doorway = None
            floor_dialogs.ask_stairway(editor, doorway)
        if moved := editor.dragged_backdrop:
            editor.dragged_backdrop = None
            editor.set_backdrop(moved)
        if was_measuring and math.dist(self._start, self._last) >= _SHORTEST_MEASURE:
            map_dialogs.ask_length(editor, self._measured_metres)

    def cursor(self) -> int:
        editor, tools = self.editor, self.editor.tools
        if not self.is_on_map:
            is_text = editor.ui.is_pointing_at_text
            return pygame.SYSTEM_CURSOR_IBEAM if is_text else pygame.SYSTEM_CURSOR_ARROW
        for side, grip in handles(editor):
            if grip.collidepoint(editor.ui.mouse):
                is_upright = side in ("left", "right")
                return pygame.SYSTEM_CURSOR_SIZEWE if is_upright else pygame.SYSTEM_CURSOR_SIZENS
        cell = editor.camera.cell_at(editor.ui.mouse)
        can_move = tools.pasting or (tools.selection and tools.selection.holds(cell))
        if can_move or self._is_panning or tools.tool == "pan" or editor.mode == "move":
            return pygame.SYSTEM_CURSOR_SIZEALL
        return pygame.SYSTEM_CURSOR_CROSSHAIR

    def draw(self, surface: pygame.Surface) -> None:
        if self._is_measuring:
            with clipped(surface, self.editor.camera.viewport):
                style.measuring_line(surface, self._start, self._last)
                place = self._last[0] + 16, self._last[1] + 18
                pill(surface, f"{self._measured_metres:,.2f} m", theme.INK, topleft=place)

    @property
    def _is_measuring(self) -> bool:
        return self.is_dragging and not self._is_panning and self.editor.mode == "measure"

    @property
    def _measured_metres(self) -> float:
        cells = math.dist(self._start, self._last) / self.editor.camera.scale
        return cells * self.editor.document.model.cell_size

    def _press(self, pixel: tuple[int, int], button: int) -> None:
        if button > pygame.BUTTON_RIGHT:  # the wheel has events of its own
            return
        editor, tools = self.editor, self.editor.tools
        self._button, self._start, self._last = button, pixel, pixel
        cell = editor.camera.cell_at(pixel)
        side = next((side for side, grip in handles(editor) if grip.collidepoint(pixel)), None)
        is_hand = tools.tool == "pan" and not (side or editor.mode)
        if button == pygame.BUTTON_MIDDLE or self.holds_space or is_hand:
            self._is_panning = self.has_panned = True
        elif editor.view.shows_all and editor.mode != "exits":
            if (number := editor.analysis.report.floor_at(cell)) is not None:
                editor.view.show_floor(number)
        elif self.modifiers & pygame.KMOD_ALT:
            tools.pick(cell)
        elif editor.mode == "move":
            editor.dragged_backdrop = editor.document.backdrop
        elif editor.mode == "exits":
            _toggle_exit(editor, pixel)
        elif not editor.mode:
            if editor.playback.has_begun:
                editor.playback.reset()
            elif side:
                tools.press_edge(cell, side)
                return
            tools.press(cell, erasing=button == pygame.BUTTON_RIGHT)


def _toggle_exit(editor: Editor, pixel: tuple[int, int]) -> None:
    """Give the group the exit at or near a pixel, or take it away."""
    near = (
        (math.dist(pixel, rect.center), letter)
        for letter, boxes in editor.analysis.report.exits.items()
        for rect in seen_rects(editor.view.sheet_camera(), boxes)
        if rect.inflate(2 * _EXIT_REACH, 2 * _EXIT_REACH).collidepoint(pixel)
    )
    if (found := min(near, default=None)) and editor.tools.group < len(editor.document.groups):
        rows = group_rows(editor.document, editor.tools.group)
        row = next(row for row in rows if row.name == "exits")
        set_field(editor, row, row.toggled(found[1]))
