"""The bar above a building's map, which says what floor is shown."""

from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...model import floors
from ..commands import COMMANDS
from ..controls import style
from ..controls.popups import Item, Menu
from ..state import Editor
from .bars import command_button

HEIGHT = 40


def draw_floor_bar(editor: Editor, area: pygame.Rect) -> None:
    ui, document, now = editor.ui, editor.document, editor.tools.floor
    ui.surface.fill(style.PANEL, area)
    ui.surface.fill(style.BORDER, (area.left, area.bottom - 1, area.width, 1))
    left, top = area.left + 10, area.top + 5
    for name, symbol, x in (("floor-below", "left", 0), ("floor-above", "right", 196)):
        command_button(
            editor, name, pygame.Rect(left + x, top, 28, 28), symbol=symbol, look="plain"
        )

    def unfold() -> None:
        numbers = reversed(range(len(floors.plans_of(document))))
        items = [
            Item(floors.floor_name(document, k), partial(editor.show_floor, k), "", k == now)
            for k in numbers
        ]
        editor.menu = Menu(place, items)

    place = pygame.Rect(left + 32, top, 160, 28)
    ink = style.FAINT if editor.shows_all else None
    ui.button(
        "floor list",
        place,
        floors.floor_name(document, now),
        unfold,
        note="▾",
        left=True,
        colour=ink,
    )
    chosen = bool(COMMANDS["all-floors"].is_chosen(editor))
    button = pygame.Rect(left + 236, top, 84, 28)
    command_button(
        editor, "all-floors", button, "All floors", symbol=None, look="plain", chosen=chosen
    )
    first, *others = floors.alike(document, now)
    note = f"Floors {first} to {others[-1]} share this plan." if others else ""
    note = "Click a floor to draw on it." if editor.shows_all else note
    room = max(area.right - button.right - 20, 10)
    write(ui.surface, note, 13, theme.MUTED, room=room, midleft=(button.right + 12, button.centery))
