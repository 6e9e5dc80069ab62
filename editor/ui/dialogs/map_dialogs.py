"""The dialogs that ask for a size: of a new map, of the open one, of the picture on it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.draw.map.labels import write
from pedgym.draw.map.tiles import draw_map
from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box

from ...model.document import Document
from ...model.open_file import OpenFile
from ...model.templates import STARTING_SIZE, TEMPLATES
from ...model.words import parse_number, parse_whole
from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog
from ..controls.widgets import Widgets
from ..map.canvas import size_in_words
from ..state import Editor

_SIDES = ("Left", "Right", "Top", "Bottom")
_FILLS = {"Move the walls": None, "Add floor, or crop": ".", "Add wall, or crop": "#"}
_MOVING = "The outer walls move with their exits, and the rooms grow or shrink."


def ask_new(editor: Editor, load: Callable[[OpenFile], None], examples: Choice) -> None:
    previews = [template.build(18, 12) for template in TEMPLATES]
    cell_size, chosen = previews[0].model.cell_size, [TEMPLATES[0]]

    def cells(name: str) -> int:
        return round(parse_number(dialog.texts[name]) / cell_size)

    def body(ui: Widgets, left: int, top: int, width: int) -> int:
        pitch = (width + 8) // len(TEMPLATES)
        for k, template in enumerate(TEMPLATES):
            tile = pygame.Rect(left + k * pitch, top, pitch - 8, 112)
            pick = partial(chosen.__setitem__, 0, template)
            ui.button(("template", k), tile, "", pick, chosen=template is chosen[0])
            _draw_preview(ui.surface, previews[k], tile.inflate(0, -28).move(0, -12))
            write(ui.surface, template.name, 13, center=(tile.centerx, tile.bottom - 17))
        top = style.paragraph(
            ui.surface, f"{chosen[0].about}.", left, top + 120, width, theme.MUTED
        )
        top = dialog.ask(ui, "Width", left, top + 10, "m")
        return dialog.ask(ui, "Height", left, top, f"m, in cells of {cell_size:g} m")

    def create() -> None:
        load(OpenFile(chosen[0].build(cells("Width"), cells("Height"))))

    sizes = (style.metres(side * cell_size) for side in STARTING_SIZE)
    texts = dict(zip(("Width", "Height"), sizes, strict=True))
    choices = examples, CANCEL, Choice("Create", create)
    editor.dialog = dialog = Dialog("New scenario", "", choices, body, 640, texts=texts)


def _draw_preview(surface: pygame.Surface, document: Document, area: pygame.Rect) -> None:
    camera = Camera(area)
    camera.fit(document.width, document.height, 8)
    draw_map(surface, camera, document.tiles, patches=True, labels=False)
    pygame.draw.rect(surface, style.BORDER, camera.rect_of(*document.box).inflate(2, 2), 1)


def ask_resize(editor: Editor) -> None:
    document, fill = editor.floor, list[str | None]([None])

    def box() -> Box:
        texts = (dialog.typed(editor.ui, side) or "0" for side in _SIDES)
        left, right, top, bottom = map(parse_whole, texts)
        return Box(-left, -top, document.width + left + right, document.height + top + bottom)

    def body(ui: Widgets, left: int, top: int, width: int) -> int:
        for k, side in enumerate(_SIDES):
            dialog.ask(ui, side, left + k % 2 * (width // 2), top + k // 2 * 36, "cells", 70)
        row, choose = pygame.Rect(left, top + 74, width, 28), partial(fill.__setitem__, 0)
        ui.options(row, _FILLS, fill[0], choose, _tip_of)
        with suppress(PedgymError):
            text = f"It becomes {size_in_words(box(), document)}."
            write(ui.surface, text, 13, theme.MUTED, room=width, midleft=(left, top + 122))
        return top + 138

    text = "Add cells at any side. A negative number takes some away."
    choices = CANCEL, Choice("Resize", lambda: editor.tools.reframe(box(), fill[0]))
    texts = dict.fromkeys(_SIDES, "0")
    editor.dialog = dialog = Dialog("Resize the map", text, choices, body, texts=texts)
    editor.ui.focus(("dialog", _SIDES[0]))


def _tip_of(name: str) -> str:
    return "Everything stays where it is." if _FILLS[name] else _MOVING


def ask_length(editor: Editor, measured: float) -> None:
    """Scale the picture so that a line drawn over it has its true length."""

    def scale(length: str) -> None:
        if backdrop := editor.document.backdrop:
            editor.set_backdrop(backdrop.scaled(parse_number(length) / measured))
        editor.mode = None

    boxes = {"Length": (f"{measured:.2f}", "m")}
    editor.ask("How long is that line?", "The picture is scaled to match.", boxes, "Scale", scale)
