"""The tab for the groups."""

from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.overlays import group_name
from pedgym.draw.map.people import sprite

from ...model import edits, forms, presets
from ...model.document import Fields
from ..controls import style
from ..controls.popups import Item
from ..controls.scroll import Scroll
from ..state import Editor
from .form_view import draw_form

_NEW_GROUP = {"count": 10}


def draw_groups_tab(editor: Editor, scroll: Scroll, top: int) -> int:
    """The list of groups, and below it the chosen one's form."""
    ui, document, counts = editor.ui, editor.document, editor.analysis.report.counts
    left, width = scroll.area.left + style.PAD, scroll.area.width - 2 * style.PAD
    if not document.groups:
        text = "Painting a Crowd or a Person makes a group. One added here starts anywhere."
        top = style.paragraph(ui.surface, text, left, top, width, theme.MUTED) + 8
    for index, group in enumerate(document.model.groups):
        count = counts[index] if len(counts) == len(document.groups) else None
        ui.button(
            ("group", index),
            row := pygame.Rect(left, top, width - 32, 28),
            group_name(document.model, index) + (f", on {group.start}" if group.start else ""),
            partial(setattr, editor.tools, "group", index),
            symbol=sprite(16, theme.group_colour(index), group.heading),
            note="" if count is None else f"{count:,} {'person' if count == 1 else 'people'}",
            chosen=index == editor.tools.group,
            left=True,
        )
        ui.remove_button(
            ("remove", index), row, partial(_remove_group, editor, index), "Remove the group"
        )
        top += 32
    ui.link("add", pygame.Rect(left, top, 124, 28), "Add a group", partial(add_group, editor))
    if editor.tools.group >= len(document.groups):
        return top + 32
    _draw_presets(editor, pygame.Rect(left + width - 150, top, 150, 28))
    return draw_form(editor, forms.group_rows(document, editor.tools.group), scroll, top + 34)


def _draw_presets(editor: Editor, place: pygame.Rect) -> None:
    document, group = editor.document, editor.tools.group

    def use(preset: presets.Preset) -> None:
        editor.file.record(presets.with_preset(editor.document, group, preset), "preset")

    people, delays = (
        [
            Item(name, partial(use, each), "", presets.is_in_use(each, document, group), each.about)
            for name, each in table.items()
        ]
        for table in (presets.PEOPLE, presets.DELAYS)
    )
    text = next((item.text for item in people if item.is_ticked), "Presets")
    tip = "What the group's people know and see, and when they set off"
    editor.dropdown("presets", place, text, [*people, None, *delays], tip=tip)


def add_group(editor: Editor) -> None:
    """On the patches that nobody uses; else empty for painting people into; else anywhere."""
    group: Fields = {} if editor.tools.material == "person" else _NEW_GROUP
    if letters := edits.unused_patches(editor.document):
        group = edits.crowd_on(letters)
    editor.file.record(edits.add_group(editor.document, group), "add a group")
    editor.tools.group = len(editor.document.groups) - 1


def _remove_group(editor: Editor, index: int) -> None:
    editor.file.record(edits.remove_group(editor.document, index), "remove a group")
    editor.tools.group = max(editor.tools.group - (editor.tools.group >= index), 0)
