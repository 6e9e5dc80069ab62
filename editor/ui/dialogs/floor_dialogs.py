"""Adding and changing floors, and asking which of them a stairway serves."""

from collections.abc import Callable
from pathlib import Path

from pedgym.formats.plans import SUFFIXES as PLAN_SUFFIXES

from ...model import building, floors
from ...model.document import Document
from ...model.forms import parse_number
from ...model.open_file import OpenFile
from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog
from ..controls.widgets import Action, Widgets
from ..state import Editor
from .file_dialog import FileDialog
from .importing import ImportDialog

_NEXT = "To join it to the others, draw a Stairway."


def add(editor: Editor) -> None:
    _add_above(editor, building.add_floor, "a new floor", "")


def copy(editor: Editor) -> None:
    has_exits = editor.tools.floor == 0 and editor.document.exits
    note = "The copy has wall where floor 0 has its exits." if has_exits else ""
    _add_above(editor, building.copy_floor, "copying a floor", note)


def choose_plan(editor: Editor) -> None:
    def load(file: OpenFile, _: Action) -> None:
        def imported(document: Document, number: int) -> Document:
            return building.import_floor(document, number, file.document)

        note = (
            f"It has the plan's walls{' and exits' * bool(file.document.exits)}, and nothing else."
        )
        _add_above(editor, imported, "importing a floor", note)

    def take(path: Path) -> None:
        ImportDialog(editor, path, load)

    FileDialog(editor, "Import a plan as the floor above", "Import", PLAN_SUFFIXES, take)


def can_move(editor: Editor, step: int) -> bool:
    plans = floors.plans_of(editor.document)
    return plans[editor.tools.floor] + step in plans


def move(editor: Editor, step: int) -> None:
    moved, number = building.move_floor(editor.document, editor.tools.floor, step)
    editor.tools.record_whole(moved, "moving a floor")
    editor.show_floor(number)


def delete(editor: Editor) -> None:
    number = editor.tools.floor
    editor.tools.record_whole(building.delete_floor(editor.document, number), "deleting a floor")
    editor.tools.remark = editor.tools.remark or f"Floor {number} is gone. Undo brings it back."
    editor.show_floor(number - 1)


def ask_floor(editor: Editor) -> None:
    document, number = editor.document, editor.tools.floor
    given = document.fields.get("floors", [{}])[floors.plans_of(document)[number]]

    def body(ui: Widgets, left: int, top: int, width: int) -> int:
        top = dialog.ask(ui, "Name", left, top, "", width - 70)
        return dialog.ask(ui, "Repeat", left, top, "equal floors, one above the other")

    def take() -> None:
        repeat = int(parse_number(dialog.texts["Repeat"], is_whole=True))
        changed = building.set_floor(document, number, dialog.texts["Name"], repeat)
        editor.tools.record_whole(changed, "a floor's name and repeats")

    text = "Equal floors share one plan: what you paint on one is on all of them."
    texts = {"Name": given.get("name", ""), "Repeat": str(given.get("repeat", 1))}
    choices = CANCEL, Choice("OK", take)
    editor.dialog = dialog = Dialog(f"Floor {number}", text, choices, body, texts=texts)
    editor.ui.focus(("dialog", "Name"))


def ask_stairway(editor: Editor) -> None:
    """For the doorway that has just been drawn."""
    doorway, editor.tools.doorway = editor.tools.doorway, None

    def body(ui: Widgets, left: int, top: int, width: int) -> int:
        top = dialog.ask(ui, "From", left, top, "its lowest floor")
        return dialog.ask(ui, "To", left, top, "its highest")

    def take() -> None:
        first, last = (int(parse_number(dialog.texts[k], is_whole=True)) for k in ("From", "To"))
        assert doorway
        editor.tools.put_stairway(doorway, first, last)

    text = "This doorway is put on each of them. pedgym builds the stairs between."
    texts = {"From": "0", "To": str(len(floors.plans_of(editor.document)) - 1)}
    choices = CANCEL, Choice("Put it there", take)
    editor.dialog = dialog = Dialog("Which floors does it serve?", text, choices, body, texts=texts)
    editor.ui.focus(("dialog", "From"))


def _add_above(
    editor: Editor, edit: Callable[[Document, int], Document], label: str, note: str
) -> None:
    number = floors.alike(editor.document, editor.tools.floor)[-1] + 1
    editor.tools.record_whole(edit(editor.document, editor.tools.floor), label)
    editor.show_floor(number)
    hint = "" if editor.document.stairways else _NEXT
    editor.say(f"This is the new floor {number}. {note} {hint}", style.GOOD, 7)
