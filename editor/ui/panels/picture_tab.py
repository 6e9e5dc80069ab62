"""The tab for the picture to draw over."""

from dataclasses import replace
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...model.backdrop import Backdrop
from ...model.forms import parse_number
from ...model.resizing import cells_under
from ..controls import style
from ..dialogs import file_actions
from ..state import Editor

_ABOUT = (
    "A picture of a floor plan can lie on the map, to draw over. Choose one, or drop it on the "
    "window. Its place is saved beside the scenario."
)
_OPACITIES = {"Off": 0, "Faint": 0.2, "Half": 0.4, "Strong": 0.7}


def draw_picture_tab(editor: Editor, left: int, top: int, width: int) -> int:
    ui, backdrop = editor.ui, editor.document.backdrop
    if backdrop is None:
        top = style.paragraph(ui.surface, _ABOUT, left, top, width, theme.MUTED) + 10
        place = pygame.Rect(left, top, 150, 30)
        ui.button(
            "picture", place, "Choose a picture…", partial(file_actions.choose_picture, editor)
        )
        return place.bottom
    write(
        ui.surface, backdrop.path.name, 13, face="bold", room=width - 34, midleft=(left, top + 14)
    )
    row = pygame.Rect(left, top, width - 32, 28)
    ui.remove_button("no picture", row, partial(editor.set_backdrop, None), "Take the picture away")
    if failure := editor.backdrop_view.failure:
        return style.paragraph(ui.surface, failure, left, top + 32, width, style.ERROR)
    top += 36
    write(ui.surface, "Width", 13, midleft=(left, top + 14))
    box = pygame.Rect(left + 56, top, 80, 28)
    ui.entry(
        "picture width",
        box,
        f"{round(backdrop.width, 2):.10g}",
        partial(_set_width, editor, backdrop),
    )
    write(ui.surface, "m", 13, theme.MUTED, midleft=(box.right + 6, box.centery))
    write(ui.surface, "Show", 13, midleft=(left, top + 50))
    pitch = (width - 52) // len(_OPACITIES)
    for k, (name, opacity) in enumerate(_OPACITIES.items()):
        place = pygame.Rect(left + 56 + k * pitch, top + 36, pitch - 4, 28)
        ui.button(
            name,
            place,
            name,
            partial(editor.set_backdrop, replace(backdrop, opacity=opacity)),
            chosen=opacity == backdrop.opacity,
        )
    top += 76
    for mode, text, symbol in (
        ("measure", "Scale it by a known length", "line"),
        ("move", "Move it", "pan"),
    ):
        is_chosen = editor.mode == mode
        switch = partial(setattr, editor, "mode", None if is_chosen else mode)
        ui.button(
            mode,
            pygame.Rect(left, top, width, 30),
            text,
            switch,
            symbol=symbol,
            chosen=is_chosen,
            left=True,
        )
        top += 36
    cover = partial(_cover, editor, backdrop)
    ui.button(
        "cover",
        pygame.Rect(left, top, width, 30),
        "Resize the map to the picture",
        cover,
        symbol="fit",
        left=True,
    )
    return top + 36


def _set_width(editor: Editor, backdrop: Backdrop, text: str) -> None:
    with editor.showing_errors():
        editor.set_backdrop(backdrop.scaled(parse_number(text) / backdrop.width))


def _cover(editor: Editor, backdrop: Backdrop) -> None:
    editor.tools.reframe(cells_under(editor.floor, backdrop))
    editor.mode, editor.is_fitted = None, True
