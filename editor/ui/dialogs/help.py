"""The overlay that names every key."""

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import label, write

from ..commands import COMMANDS, MATERIALS, TOOLS
from ..controls import style
from ..controls.popups import Choice, Dialog
from ..controls.widgets import Widgets
from ..state import Editor

_ROW = 21
_INTRODUCTION = (
    "Draw walls and an exit, and paint a crowd. The time, the curve and the jams follow by "
    "themselves. Keep a design to measure changes against it. F10 opens the menus."
)
_MOUSE = (
    ("Erase", "Right button"),
    ("Straight, square", "Shift+drag"),
    ("Zoom", "Wheel"),
    ("Pan", "Space+drag"),
)


def _keys(names: str) -> list[tuple[str, str]]:
    return [(COMMANDS[name].text.rstrip("…"), COMMANDS[name].key) for name in names.split()]


_COLUMNS = (
    {"Paint": _keys(" ".join([*MATERIALS, "letter"])), "View": _keys("fit grid overlay")},
    {"Tools": _keys(" ".join([*TOOLS, "smaller", "larger"])), "Mouse": list(_MOUSE)},
    {
        "Edit": _keys(
            "undo redo cut copy paste delete all flip-x flip-y clockwise anticlockwise crop resize"
        ),
        "Floors": _keys("floor-above floor-below all-floors"),
    },
    {
        "Run": _keys("play step reset slower faster seed walkers guide keep search"),
        "File": _keys("new open import save export"),
    },
)


def show_help(editor: Editor) -> None:
    editor.dialog = Dialog("Help", _INTRODUCTION, (Choice("Close"),), _draw, 930)


def _draw(ui: Widgets, left: int, top: int, width: int) -> int:
    pitch, bottom = (width + 28) // len(_COLUMNS), top
    for k, column in enumerate(_COLUMNS):
        x, y = left + k * pitch, top
        for title, rows in column.items():
            style.heading(ui.surface, title, x, y + _ROW // 2)
            for text, key in rows:
                y += _ROW
                cap = pygame.Rect(0, y + 2, max(label(key, 12).width + 12, 20), _ROW - 3)
                cap.right = x + pitch - 28
                pygame.draw.rect(ui.surface, theme.BAR, cap, 0, 4)
                write(ui.surface, key, 12, center=cap.center)
                write(ui.surface, text, 13, room=cap.left - x, midleft=(x, cap.centery))
            y += _ROW + 10
        bottom = max(bottom, y)
    return bottom - 16
