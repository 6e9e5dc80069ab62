"""The tab for the tracing picture."""

from functools import partial

from pedgym.view import theme
from pedgym.view.backend import pygame
from pedgym.view.draw.lettering import write

from ...model.forms import parse_number
from ..dialogs import filing
from ..kit import style
from ..map.tracing import Tracing
from ..state import Editor

_ABOUT = (
    "A picture of a floor plan can lie under the grid, to draw over. Choose one, or drop it on the "
    "window. It is not saved in the scenario."
)
_OPACITIES = {"Off": 0, "Faint": 0.25, "Half": 0.5, "Full": 1}


def draw_picture_tab(editor: Editor, left: int, top: int, width: int) -> int:
    ui, tracing = editor.ui, editor.tracing
    if tracing is None:
        top = style.paragraph(ui.surface, _ABOUT, left, top, width, theme.MUTED) + 10
        place = pygame.Rect(left, top, 150, 30)
        ui.button("picture", place, "Choose a picture…", partial(filing.choose_picture, editor))
        return place.bottom
    write(ui.surface, tracing.path.name, 13, face="bold", room=width - 34, midleft=(left, top + 14))
    place, remove = pygame.Rect(left + width - 28, top, 28, 28), partial(_remove, editor)
    ui.button(
        "no picture", place, "", remove, symbol="delete", tip="Take the picture away", look="flat"
    )
    top += 36
    write(ui.surface, "Width", 13, midleft=(left, top + 14))
    box = pygame.Rect(left + 56, top, 80, 28)
    ui.entry(
        "picture width",
        box,
        f"{round(tracing.width, 2):.10g}",
        partial(_set_width, editor, tracing),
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
            partial(setattr, tracing, "opacity", opacity),
            chosen=opacity == tracing.opacity,
        )
    top += 76
    for mode, text, symbol in (
        ("measure", "Scale it by a known length", "line"),
        ("move", "Move it", "pan"),
    ):
        is_on = editor.picture_mode == mode
        switch = partial(setattr, editor, "picture_mode", None if is_on else mode)
        ui.button(
            mode,
            pygame.Rect(left, top, width, 30),
            text,
            switch,
            symbol=symbol,
            chosen=is_on,
            left=True,
        )
        top += 36
    cover = partial(_cover, editor, tracing)
    ui.button(
        "cover",
        pygame.Rect(left, top, width, 30),
        "Resize the map to the picture",
        cover,
        symbol="fit",
        left=True,
    )
    return top + 36


def _set_width(editor: Editor, tracing: Tracing, text: str) -> None:
    with editor.explaining():
        tracing.set_width(parse_number(text))


def _cover(editor: Editor, tracing: Tracing) -> None:
    editor.tools.reframe(tracing.box(editor.document))
    editor.picture_mode, editor.is_fitted = None, True


def _remove(editor: Editor) -> None:
    editor.tracing = editor.picture_mode = None
