"""Adding and changing floors, and asking which of them a stairway serves."""

from collections.abc import Callable
from pathlib import Path

from pedgym.formats.plans import SUFFIXES as PLAN_SUFFIXES

from ...model import building, floors
from ...model.document import Document
from ...model.open_file import OpenFile
from ...model.shapes import Shape
from ...model.words import parse_whole
from ..controls import style
from ..controls.widgets import Action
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

        note = f"It has the plan's walls{' and exits' * bool(file.document.exits)}"
        _add_above(editor, imported, "importing a floor", f"{note}, and nothing else.")

    def take(path: Path) -> None:
        ImportDialog(editor, path, load)

    FileDialog(editor, "Import a plan as the floor above", "Import", PLAN_SUFFIXES, take)


def can_move(editor: Editor, step: int) -> bool:
    plans = floors.plans_of(editor.document)
    return plans[editor.tools.floor] + step in plans


def move(editor: Editor, step: int) -> None:
    moved, number = building.move_floor(editor.document, editor.tools.floor, step)
    editor.tools.record_whole(moved, "moving a floor")
    editor.view.show_floor(number)


def delete(editor: Editor) -> None:
    number = editor.tools.floor
    editor.tools.record_whole(building.delete_floor(editor.document, number), "deleting a floor")
    editor.tools.remark = editor.tools.remark or f"Floor {number} is gone. Undo brings it back."
    editor.view.show_floor(number - 1)


def ask_floor(editor: Editor) -> None:
    document, number = editor.document, editor.tools.floor
    given = document.fields.get("floors", [{}])[floors.plans_of(document)[number]]

    def take(name: str, repeat: str) -> None:
        changed = building.set_floor(document, number, name, parse_whole(repeat))
        editor.tools.record_whole(changed, "a floor's name and repeats")

    text = "Equal floors share one plan: what you paint on one is on all of them."
    repeat = str(given.get("repeat", 1)), "equal floors, one above the other"
    boxes = {"Name": (given.get("name", ""), ""), "Repeat": repeat}
    editor.ask(f"Floor {number}", text, boxes, "OK", take)


def ask_stairway(editor: Editor, doorway: Shape) -> None:
    def take(first: str, last: str) -> None:
        editor.tools.put_stairway(doorway, parse_whole(first), parse_whole(last))

    text = "This doorway is put on each of them. pedgym builds the stairs between."
    highest = str(floors.floor_count(editor.document) - 1)
    boxes = {"From": ("0", "its lowest floor"), "To": (highest, "its highest")}
    editor.ask("Which floors does it serve?", text, boxes, "Put it there", take)


def _add_above(
    editor: Editor, edit: Callable[[Document, int], Document], label: str, note: str
) -> None:
    number = floors.alike(editor.document, editor.tools.floor)[-1] + 1
    editor.tools.record_whole(edit(editor.document, editor.tools.floor), label)
    editor.view.show_floor(number)
    hint = "" if editor.document.stairways else _NEXT
    editor.say(f"This is the new floor {number}. {note} {hint}", style.GOOD, 7)
