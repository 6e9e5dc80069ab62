"""The bar above a building's map, which says what floor is shown."""

from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import label, write

from ...model import floors
from ..controls import style
from ..controls.popups import Item
from ..state import Editor
from .bars import command_button

HEIGHT = 40


def draw_floor_bar(editor: Editor, area: pygame.Rect) -> None:
    ui, document, now = editor.ui, editor.document, editor.tools.floor
    style.bar(ui.surface, area, "bottom")
    left, top = area.left + 10, area.top + 5
    for name, symbol, x in (("floor-below", "left", 0), ("floor-above", "right", 196)):
        command_button(
            editor, name, pygame.Rect(left + x, top, 28, 28), symbol=symbol, look="plain"
        )
    title, show = partial(floors.floor_name, document), editor.view.show_floor
    numbers = reversed(range(floors.floor_count(document)))
    items = [Item(title(k), partial(show, k), "", k == now) for k in numbers]
    place, ink = (
        pygame.Rect(left + 32, top, 160, 28),
        style.FAINT if editor.view.shows_all else None,
    )
    editor.dropdown("floor list", place, title(now), items, colour=ink)
    button = pygame.Rect(left + 236, top, 84, 28)
    command_button(editor, "all-floors", button, "All floors", symbol=None, look="plain")
    first, *others = floors.alike(document, now)
    if others and not editor.view.shows_all:
        note, x = f"Floors {first} to {others[-1]} share this plan.", button.right + 12
        words = note if x + label(note, 13).width < area.right else "Shared"
        ui.tip(write(ui.surface, words, 13, theme.MUTED, midleft=(x, button.centery)), note)
