"""Changing settings. Another cell size raises a question."""

from functools import partial

from ...model import floors
from ...model.document import Document
from ...model.resizing import rescale
from ...model.rows import Row
from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog
from ..state import Editor


def set_field(editor: Editor, row: Row, value: object) -> None:
    if row.path == ("rule", "name"):
        change(editor, editor.file.with_rule(str(value)), "rule")
    else:
        change(editor, editor.draft.set(editor.document, row, value), row.label.lower())


def change(editor: Editor, document: Document, label: str) -> None:
    """Record a change of settings. If the cells get another size, ask what is to keep its."""
    before, size = editor.document, document.model.cell_size
    old = before.model.cell_size
    if size == old:
        with editor.showing_errors():
            editor.file.record(document, label)
        return

    def keep_size() -> None:
        editor.tools.record_whole(floors.on_all(document, partial(rescale, old_size=old)), label)

    was, now = (
        f"{style.metres(before.width * s)} × {style.metres(before.height * s)} m"
        for s in (old, size)
    )
    text = (
        f"The building is {was}. With the same cells at {size:g} m each it becomes {now}.\n"
        "To keep its size, it is redrawn on the new cells. Look at the doors afterwards, since "
        "their widths are rounded."
    )
    keep_cells = Choice("Keep the cells", lambda: editor.file.record(document, label))
    choices = CANCEL, keep_cells, Choice("Keep its size", keep_size)
    editor.dialog = Dialog("Keep the building’s size?", text, choices, width=500)
