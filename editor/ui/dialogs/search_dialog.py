"""Asking which exit the search is to place."""

from functools import partial

from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write
from pedgym.errors import PedgymError

from ...model.words import parse_number
from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog
from ..controls.widgets import Widgets
from ..state import Editor

_ABOUT = (
    "The exit is tried all along the outer wall, at the same width. The best place is applied, "
    "and Undo takes it back."
)
_USUAL_METRES = 1.2


def ask_search(editor: Editor, letter: str | None = None) -> None:
    """The empty letter stands for one more exit."""
    document = editor.document
    chosen, size = [document.exits[:1] if letter is None else letter], document.model.cell_size

    def body(ui: Widgets, left: int, top: int, width: int) -> int:
        write(ui.surface, "Exit", 13, midleft=(left, top + 14))
        place = pygame.Rect(left + 70, top, 0, 28)
        for option in (*document.exits, ""):
            place.width = 32 if option else 90
            if place.right > left + width:
                place.topleft = left + 70, place.top + 32
            choose, is_chosen = partial(chosen.__setitem__, 0, option), chosen == [option]
            ui.button(
                ("exit", option), place.copy(), option or "One more", choose, chosen=is_chosen
            )
            place.left = place.right + 4
        if chosen[0]:
            return place.bottom + 8
        return dialog.ask(ui, "Width", left, place.bottom + 8, f"m, in cells of {size:g} m")

    def start() -> None:
        if not (chosen[0] or dialog.texts["Width"].strip()):
            raise PedgymError("Give the new exit's width.")
        editor.find_place(chosen[0], None if chosen[0] else parse_number(dialog.texts["Width"]))

    texts = {"Width": style.metres(max(round(_USUAL_METRES / size), 1) * size)}
    choices = CANCEL, Choice("Search", start)
    editor.dialog = dialog = Dialog("Find the best place", _ABOUT, choices, body, texts=texts)
    editor.ui.focus(("dialog", "Width"))
