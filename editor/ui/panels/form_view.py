"""Drawing the rows of a form."""

from collections.abc import Sequence
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.fonts import Face
from pedgym.draw.map.labels import label, write
from pedgym.scenario.text.json_text import dotted

from ...model.forms import Row
from ...model.labels import choice_in_words, explanation, unset_in_words
from ..controls import style
from ..controls.popups import Item, Menu
from ..controls.scroll import Scroll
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
            scroll.height = max(scroll.height, below - scroll.top)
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
    about = f"{row.description.rstrip('.')}. {row.limits}".lstrip(". ")
    about = f"{explanation(row.name)} {row.limits}" if explanation(row.name) else about
    if row.unit == "people/m²":
        about = f"How tightly they stand on their start cells. {row.limits}"
    tip = f"{about}\nIn the file: {dotted(row.path)}".strip()
    editor.ui.tip(pygame.Rect(left, top, width, _BOX).union(area), tip)
    bottom = top + _BOX
    if row.letters:
        bottom = _draw_letters(editor, row, area)
    elif row.kind != "heading":
        bottom = (_draw_choice if row.kind == "choice" else _draw_boxes)(editor, row, area)
    if (row.value is not None and not row.is_required) or row.path in editor.draft.errors:
        editor.ui.button(
            ("reset", row.path),
            pygame.Rect(left + width - 20, top + 2, 22, 22),
            "",
            partial(editor.set_field, row, None),
            symbol="close",
            tip="Back to the default",
            look="flat",
            colour=theme.MUTED,
        )
    remark, ink = _error_of(editor, row), style.ERROR
    if not remark and row.path[0] == "rule":  # a rule's parameters are not plain from their names
        remark, ink = row.description.partition("Default: ")[0].rstrip(". "), theme.MUTED
    if not remark and row.name == "inflow" and row.value:
        remark, ink = explanation(row.name), theme.MUTED
    if remark:
        bottom = (
            style.paragraph(surface, remark, left + indent, bottom, width - indent, ink, 12) + 2
        )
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
        anywhere = partial(editor.set_field, row, None)
        ui.button((row.path, "any"), next_place(38), "any", anywhere, chosen=row.value is None)
    for letter in dict.fromkeys(row.letters + chosen):
        toggle, is_chosen = partial(editor.set_field, row, row.toggled(letter)), letter in chosen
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
        Item(words(value), partial(editor.set_field, row, value), "", value == row.value)
        for value in row.choices
    ]
    unset = words(row.default)
    if row.path != _RULE:
        text = unset if row.default is None else f"default: {unset}"
        items.insert(0, Item(text, partial(editor.set_field, row, None), "", row.value is None))
    editor.ui.button(
        row.path,
        area,
        unset if row.value is None else words(row.value),
        partial(setattr, editor, "menu", Menu(area, items)),
        note="▾",
        left=True,
        colour=style.FAINT if row.value is None else None,
    )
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
    words = unset_in_words(row.name) or row.description.partition("Default: ")[2]
    return [words] if row.grid == (1, 1) else row.texts(None)


def _type(editor: Editor, row: Row, texts: list[str], index: int, text: str) -> None:
    typed = [*texts[:index], text, *texts[index + 1 :]]
    editor.change(editor.draft.type(editor.document, row, typed), row.label.lower())
