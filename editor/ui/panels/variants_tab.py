"""The tab with the table of variants."""

from collections.abc import Callable
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...jobs.estimate import Estimate
from ...model import variants
from ...model.document import Document, Variant
from ..controls import style
from ..controls.popups import Item
from ..dialogs.variant_actions import open_variant
from ..state import Editor
from .bars import command_button
from .summary import CHANGE_TIP, change_in_words

_ROW = 54
_TIME = 74  # pixels, the width of its column
_NOTHING_YET = (
    "Keep this design, then change it: close a door, add smoke, choose a guide. Each design that "
    "you keep is measured against the first, on the same seeds, and is saved with your work."
)
_EXPORTS = {"report": "Report", "gif": "GIF", "table": "CSV"}


def draw_variants_tab(editor: Editor, left: int, top: int, width: int) -> int:
    ui, document, analysis = editor.ui, editor.document, editor.analysis
    if not document.variants:
        top = style.paragraph(ui.surface, _NOTHING_YET, left, top, width, theme.MUTED) + 8
    else:
        now, measured = variants.open_variant(document), analysis.variants
        for index, variant in enumerate(variants.compared(document, "")):
            row = pygame.Rect(left, top, width, _ROW - 4)
            if index == now or index == len(document.variants):
                pygame.draw.rect(ui.surface, style.CHOSEN, row.inflate(12, 2), 0, 6)
            _draw_name(editor, index, variant, row)
            known = next((each for each in measured if each.is_of(variant)), None)
            is_kept = index < len(document.variants)
            found = (known.estimate if known else None) if is_kept else analysis.current
            failure = (
                known.failure if known else "" if analysis.report.can_run else "It cannot run."
            )
            _draw_result(editor, variant, found, failure, row, is_baseline=not index)
            top += _ROW
    place = pygame.Rect(left, top, width, 28)
    command_button(editor, "keep", place, "Keep this design", "keep this", look="plain")
    write(ui.surface, "Export all as", 13, theme.MUTED, midleft=(left, top + 48))
    pitch = (width - 86) // len(_EXPORTS)
    for k, (name, text) in enumerate(_EXPORTS.items()):
        place = pygame.Rect(left + 90 + k * pitch, top + 34, pitch - 4, 28)
        command_button(editor, name, place, text, symbol=None, look="plain")
    return top + 66


def _draw_name(editor: Editor, index: int, variant: Variant, row: pygame.Rect) -> None:
    ui, box = editor.ui, pygame.Rect(row.left, row.top + 2, row.width - _TIME - 84, 26)
    if index == len(editor.document.variants):
        write(ui.surface, variant.name, 13, room=box.width, midleft=(box.left + 7, box.centery))
        write(ui.surface, "not kept", 12, theme.MUTED, midright=(row.right - 4, box.centery))
        return

    def edit(change: Callable[[Document, int], Document], label: str) -> None:
        with editor.showing_errors():
            editor.file.record(change(editor.document, index), label)

    def rename(name: str) -> None:
        edit(partial(variants.rename, name=name), "a variant's name")

    ui.entry(("variant", index), box, variant.name, rename)
    is_open = variants.open_variant(editor.document) == index
    place = pygame.Rect(row.right - 78, box.top, 50, 26)
    reopen = None if is_open else partial(open_variant, editor, index)
    ui.button(("open variant", index), place, "Open", reopen, tip="Put it on the map")
    overwrite = partial(edit, variants.overwrite, "replacing a variant")
    promote = partial(edit, variants.make_baseline, "the baseline")
    items = [
        Item("Replace it with the current design", None if is_open else overwrite),
        Item("Make it the baseline", promote if index else None),
        Item("Delete it", partial(edit, variants.remove, "deleting a variant")),
    ]
    place = pygame.Rect(row.right - 26, box.top, 26, 26)
    look = {"symbol": "more", "note": "", "left": False, "tip": "Replace or delete it"}
    editor.dropdown(("variant menu", index), place, "", items, **look)


def _draw_result(
    editor: Editor,
    variant: Variant,
    found: Estimate | None,
    failure: str,
    row: pygame.Rect,
    is_baseline: bool,
) -> None:
    surface, baseline = editor.ui.surface, editor.analysis.baseline
    line = pygame.Rect(row.left + 7, row.top + 30, row.width - 7, 18)
    if failure:
        write(surface, failure, 12, style.ERROR, room=line.width, midleft=line.midleft)
        editor.ui.tip(line, failure)
        return
    time = found.mean if found else "…"
    write(surface, time, 13, face="bold", midright=(row.right - 86, row.top + 15))
    text, ink = ("baseline", style.BASELINE) if is_baseline else ("", theme.MUTED)
    if found and baseline and not is_baseline:
        text, ink = change_in_words(found, baseline)
    end = write(surface, text, 12, ink, "bold", midright=(row.right - 4, line.centery))
    notes = [variant.policies.in_words]
    if found and None in found.values:
        notes.append(found.basis)
    note = ", ".join(filter(None, notes))
    write(surface, note, 12, theme.MUTED, room=end.left - line.left - 8, midleft=line.midleft)
    editor.ui.tip(line, f"{note}\n{CHANGE_TIP}".strip())
