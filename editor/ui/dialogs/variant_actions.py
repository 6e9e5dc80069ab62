"""Keeping and opening variants."""

from ...model import variants
from ...model.document import Document
from ..controls.popups import CANCEL, Choice, Dialog
from ..state import Editor


def keep(editor: Editor) -> None:
    editor.file.record(variants.keep(editor.document), "keeping a variant")
    editor.tab = "Variants"


def can_keep(editor: Editor) -> bool:
    return editor.analysis.can_run and variants.open_variant(editor.document) is None


def open_next(editor: Editor) -> None:
    now, count = variants.open_variant(editor.document), len(editor.document.variants)
    open_variant(editor, 0 if now is None else (now + 1) % count)


def open_variant(editor: Editor, index: int) -> None:
    """Work that is no variant yet would be lost, so that is asked about first."""

    def reopen(document: Document) -> None:
        editor.tools.cancel()
        editor.tools.selection = editor.tools.chosen_part = None
        editor.file.record(variants.reopen(document, index), "opening a variant")

    if variants.open_variant(now := editor.document) is not None:
        reopen(now)
        return
    discard = Choice("Discard it", lambda: reopen(now))
    choices = discard, CANCEL, Choice("Keep it", lambda: reopen(variants.keep(now)))
    text = f"{now.variants[index].name} takes its place on the map."
    editor.dialog = Dialog("Keep the current design as a variant?", text, choices)
