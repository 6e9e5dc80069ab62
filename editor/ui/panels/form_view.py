"""Drawing the rows of a form."""

from collections.abc import Sequence
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.fonts import Face
from pedgym.draw.map.labels import label, write
from pedgym.scenario.text.json_text import dotted

from ...model.labels import EXPLAINED, UNSET, choice_in_words
from ...model.rows import Row
from ..controls import style
from ..controls.popups import Item
from ..controls.scroll import Scroll
from ..dialogs.settings import change, set_field
from ..state import Editor

_BOX = 26
_GAP = 4
_RULE = ("rule", "name")
_PROSE = 3 * style.LINE + 12


def draw_form(editor: Editor, rows: Sequence[Row], scroll: Scroll, top: int) -> int:
    """Draw the rows from `top` downwards, and return the y below them."""
    left, width = scroll.area.left + style.PAD, scroll.area.width - 2 * style.PAD
    for row in rows:
        if row.name == "positions" and row.value is None:  # they are painted
            continue
        below = _draw_row(editor, row, left, top, width)
        if editor.revealed == row.path:
            scroll.reveal(pygame.Rect(left, top, width, below - top))
            editor.revealed = None
        top = below
    return top


def _draw_row(editor: Editor, row: Row, left: int, top: int, width: int) -> int:
    surface, indent, middle = editor.ui.surface, 10 * row.depth, top + _BOX // 2
    face: Face = "bold" if row.kind == "heading" else "regular"
    column = min(width * 42 // 100, 136)
    write(
        surface, row.label, 13, face=face, room=column - indent - 3, midleft=(left + indent, middle)
    )
    area = pygame.Rect(left + column, top, width - column - 22, _BOX)
    if row.unit and row.kind != "heading":
        area.width -= max(label(row.unit, 12).width, 22) + 6
        write(surface, row.unit, 12, theme.MUTED, midleft=(area.right + 6, middle))
    if row.is_prose:
        area.update(left, top + _BOX, width, _PROSE)
    about = f"{EXPLAINED.get(row.name, row.description).rstrip('.')}. {row.limits}".lstrip(". ")
    tip = f"{about}\nIn the file: {dotted(row.path)}".strip()
    editor.ui.tip(pygame.Rect(left, top, width, _BOX).union(area), tip)
    bottom = top + _BOX
    if row.letters:
        bottom = _draw_letters(editor, row, area)
    elif row.kind != "heading":
        bottom = (_draw_choice if row.kind == "choice" else _draw_boxes)(editor, row, area)
    if (row.value is not None and not row.is_required) or row.path in editor.draft.errors:
        place, reset = (
            pygame.Rect(left + width - 20, top + 2, 22, 22),
            partial(set_field, editor, row, None),
        )
        editor.ui.icon_button(("reset", row.path), place, "close", reset, "Back to the default")
    remark, ink = _error_of(editor, row), style.ERROR
    if not remark and row.path[0] == "rule":  # a rule's parameters are not plain from their names
        remark, ink = row.description.partition("Default: ")[0].rstrip(". "), theme.MUTED
    if not remark and row.name == "inflow" and row.value:
        remark, ink = EXPLAINED[row.name], theme.MUTED
    if remark:
        return style.paragraph(surface, remark, left + indent, bottom, width - indent, ink, 12) + 7
    return bottom + 5


def _error_of(editor: Editor, row: Row) -> str | None:
    if row.path in editor.draft.errors:
        return f"Not set. {editor.draft.errors[row.path]}"
    path = ("rule",) if row.path == _RULE else row.path
    return next((f.message for f in editor.analysis.report.findings if f.path[:3] == path), None)


def _draw_letters(editor: Editor, row: Row, area: pygame.Rect) -> int:
    """A button for each exit or patch, and for exits one that lets the map be clicked."""
    ui, chosen, place = editor.ui, row.chosen_letters, pygame.Rect(area.topleft, (_BOX, _BOX))

    def next_place(width: int) -> pygame.Rect:
        if place.left + width > area.right and place.left > area.left:
            place.topleft = area.left, place.bottom + _GAP
        found = pygame.Rect(place.topleft, (width, _BOX))
        place.left += width + _GAP
        return found

    if row.name == "start":
        anywhere = partial(set_field, editor, row, None)
        ui.button((row.path, "any"), next_place(38), "any", anywhere, chosen=row.value is None)
    for letter in dict.fromkeys(row.letters + chosen):
        toggle, is_chosen = partial(set_field, editor, row, row.toggled(letter)), letter in chosen
        ink = None if is_chosen else style.FAINT
        ui.button(
            (row.path, letter), next_place(_BOX), letter, toggle, chosen=is_chosen, colour=ink
        )
    if row.name == "exits":
        is_chosen = editor.mode == "exits"
        switch = partial(setattr, editor, "mode", None if is_chosen else "exits")
        tip = "Choose them by clicking on the map"
        ui.button(
            "click exits", next_place(30), "", switch, symbol="picker", tip=tip, chosen=is_chosen
        )
    return place.bottom


def _draw_choice(editor: Editor, row: Row, area: pygame.Rect) -> int:
    words = partial(choice_in_words, row.name)
    items = [
        Item(words(value), partial(set_field, editor, row, value), "", value == row.value)
        for value in row.choices
    ]
    unset = words(row.default)
    if row.path != _RULE:
        text = unset if row.default is None else f"default: {unset}"
        items.insert(0, Item(text, partial(set_field, editor, row, None), "", row.value is None))
    text, ink = (unset, style.FAINT) if row.value is None else (words(row.value), None)
    editor.dropdown(row.path, area, text, items, colour=ink)
    return area.bottom


def _draw_boxes(editor: Editor, row: Row, area: pygame.Rect) -> int:
    if row.is_too_long_to_type:
        text = f"{len(row.value):,}, drawn on the map"
        write(editor.ui.surface, text, 13, theme.MUTED, room=area.width, midleft=area.midleft)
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
            is_wrong=bool(_error_of(editor, row)),
            is_prose=row.is_prose,
        )
    return area.top + lines * (area.height + _GAP) - _GAP


def _placeholders(row: Row) -> list[str]:
    """The default in grey; where there is none to show, some words for it."""
    if row.default not in (None, ""):
        first, *rest = row.texts(row.default)
        return [first, "to"] if row.kind == "range" else [first, *rest]
    if "[min, max]" in row.description or row.path[2:] == ("arrivals", "at"):
        return ["from", "to"]
    words = UNSET.get(row.name) or row.description.partition("Default: ")[2]
    return [words] if row.grid == (1, 1) else row.texts(None)


def _type(editor: Editor, row: Row, texts: list[str], index: int, text: str) -> None:
    typed = [*texts[:index], text, *texts[index + 1 :]]
    change(editor, editor.draft.type(editor.document, row, typed), row.label.lower())
