"""The tab for the picture to draw over."""

from dataclasses import replace
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...model.backdrop import Backdrop
from ...model.resizing import cells_under
from ...model.words import parse_number
from ..controls import style
from ..state import Editor

_OPACITIES = {"Off": 0, "Faint": 0.2, "Half": 0.4, "Strong": 0.7}
_MODES = ("measure", "Scale it by a known length", "line"), ("move", "Move it", "pan")


def draw_picture_tab(editor: Editor, backdrop: Backdrop, left: int, top: int, width: int) -> int:
    ui, name = editor.ui, backdrop.path.name
    write(ui.surface, name, 13, face="bold", room=width - 34, midleft=(left, top + 14))
    row = pygame.Rect(left, top, width - 32, 28)
    ui.remove_button("no picture", row, partial(editor.set_backdrop, None), "Take the picture away")
    if failure := editor.backdrop_view.failure:
        return style.paragraph(ui.surface, failure, left, top + 32, width, style.ERROR)
    top += 36
    write(ui.surface, "Width", 13, midleft=(left, top + 14))
    box = pygame.Rect(left + 56, top, 80, 28)
    metres = f"{round(backdrop.width, 2):.10g}"
    ui.entry("picture width", box, metres, partial(_set_width, editor, backdrop))
    write(ui.surface, "m", 13, theme.MUTED, midleft=(box.right + 6, box.centery))
    write(ui.surface, "Show", 13, midleft=(left, top + 50))
    row = pygame.Rect(left + 56, top + 36, width - 56, 28)
    ui.options(row, _OPACITIES, backdrop.opacity, partial(_set_opacity, editor, backdrop))
    row = pygame.Rect(left, top + 76, width, 30)
    for mode, text, symbol in _MODES:
        is_chosen = editor.mode == mode
        switch = partial(setattr, editor, "mode", None if is_chosen else mode)
        ui.button(mode, row, text, switch, symbol=symbol, chosen=is_chosen, left=True)
        row = row.move(0, 36)
    cover = partial(_cover, editor, backdrop)
    ui.button("cover", row, "Resize the map to the picture", cover, symbol="fit", left=True)
    return row.bottom + 6


def _set_opacity(editor: Editor, backdrop: Backdrop, opacity: float) -> None:
    editor.set_backdrop(replace(backdrop, opacity=opacity))


def _set_width(editor: Editor, backdrop: Backdrop, text: str) -> None:
    with editor.showing_errors():
        editor.set_backdrop(backdrop.scaled(parse_number(text) / backdrop.width))


def _cover(editor: Editor, backdrop: Backdrop) -> None:
    editor.tools.reframe(cells_under(editor.floor, backdrop))
    editor.mode = None
    editor.view.fit()
