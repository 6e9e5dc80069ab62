"""Drawing the rows of a form."""

from collections.abc import Sequence
from functools import partial

from pedgym.fonts import Face
from pedgym.view import theme
from pedgym.view.backend import pygame
from pedgym.view.draw.lettering import write

from ...model.forms import Row
from ..kit import style
from ..kit.popups import Item, Menu
from ..kit.scroll import Scroll
from ..state import Editor

_LABEL = 104
_BOX = 26
_GAP = 4
_RULE = ("rule", "name")
_PROSE = 4 * style.LINE + 10


def draw_form(editor: Editor, rows: Sequence[Row], scroll: Scroll, top: int) -> int:
    """Draw the rows from `top` downwards, and return the y below them."""
    left, width = scroll.area.left + 14, scroll.area.width - 28
    for row in rows:
        below = _draw_row(editor, row, left, top, width)
        if editor.revealed == row.path:
            scroll.height = max(scroll.height, below - scroll.top)
            scroll.reveal(pygame.Rect(left, top, width, below - top))
        top = below
    editor.revealed = None
    return top


def _draw_row(editor: Editor, row: Row, left: int, top: int, width: int) -> int:
    surface, indent = editor.ui.surface, 10 * row.depth
    remark, ink = _complaint(editor, row), style.ERROR
    if not remark:  # the words for the default are in the empty box
        remark, ink = row.description.partition("Default: ")[0].rstrip(". "), theme.MUTED
    face: Face = "bold" if row.kind == "heading" else "regular"
    name = write(surface, row.name, 13, face=face, midleft=(left + indent, top + _BOX // 2))
    area = pygame.Rect(max(left + _LABEL, name.right + 8), top, 0, _BOX)
    area.width = left + width - 22 - area.left
    if row.is_prose:
        area.update(left, top + _BOX, width, _PROSE)
    bottom = name.bottom
    if row.kind != "heading":
        bottom = (_draw_choice if row.kind == "choice" else _draw_boxes)(editor, row, area)
        editor.ui.tip(area, f"{row.description}\n{row.limits}".strip())
    if (row.value is not None and row.path != _RULE) or row.path in editor.draft.errors:
        editor.ui.button(
            ("reset", row.path),
            pygame.Rect(left + width - 20, top + 2, 22, 22),
            "",
            partial(_set, editor, row, None),
            symbol="close",
            tip="Back to the default",
            look="flat",
            colour=theme.MUTED,
        )
    if remark:
        bottom = style.paragraph(surface, remark, left + indent, bottom, width - indent, ink, 12)
    return bottom + 7


def _complaint(editor: Editor, row: Row) -> str | None:
    if row.path in editor.draft.errors:
        return f"Not set. {editor.draft.errors[row.path]}"
    path = ("rule",) if row.path == _RULE else row.path
    return next((f.message for f in editor.advisor.report.findings if f.path[:3] == path), None)


def _draw_choice(editor: Editor, row: Row, area: pygame.Rect) -> int:
    items = [
        Item(row.texts(value)[0], partial(_set, editor, row, value), "", value == row.value)
        for value in row.choices
    ]
    unset = _placeholders(row)[0] or "none"
    if row.path != _RULE:
        items.insert(
            0, Item(f"default: {unset}", partial(_set, editor, row, None), "", row.value is None)
        )
    editor.ui.button(
        row.path,
        area,
        unset if row.value is None else row.texts(row.value)[0],
        partial(setattr, editor, "menu", Menu(area, items)),
        note="▾",
        left=True,
        colour=style.FAINT if row.value is None else None,
    )
    return area.bottom


def _draw_boxes(editor: Editor, row: Row, area: pygame.Rect) -> int:
    if row.is_too_long_to_type:
        write(
            editor.ui.surface,
            f"{len(row.value):,}, drawn on the map",
            13,
            theme.MUTED,
            midleft=area.midleft,
        )
        return area.bottom
    texts, (lines, columns) = editor.draft.texts.get(row.path) or row.texts(row.value), row.grid
    pitch = (area.width + _GAP) // columns
    for k, placeholder in enumerate(_placeholders(row)):
        x, y = area.left + k % columns * pitch, area.top + k // columns * (area.height + _GAP)
        editor.ui.entry(
            (row.path, k),
            pygame.Rect(x, y, pitch - _GAP, area.height),
            texts[k],
            partial(_type, editor, row, texts, k),
            placeholder=placeholder,
            is_wrong=bool(_complaint(editor, row)),
            is_prose=row.is_prose,
        )
    return area.top + lines * (area.height + _GAP) - _GAP


def _placeholders(row: Row) -> list[str]:
    """The default in grey; where there is none to show, the description's words for it."""
    if row.default not in (None, ""):
        return row.texts(row.default)
    if "[min, max]" in row.description:
        return ["min", "max"]
    words = row.description.partition("Default: ")[2]
    return [words] if row.grid == (1, 1) else row.texts(None)


def _type(editor: Editor, row: Row, texts: list[str], index: int, text: str) -> None:
    typed = [*texts[:index], text, *texts[index + 1 :]]
    editor.work.record(editor.draft.type(editor.document, row, typed), row.name)


def _set(editor: Editor, row: Row, value: object) -> None:
    editor.work.record(editor.draft.set(editor.document, row, value), row.name)
