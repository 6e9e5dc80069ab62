"""New, open, save, export and quit. None of them drops unsaved work without asking."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pedgym.draw.backend import pygame
from pedgym.errors import PedgymError
from pedgym.files import check_writable
from pedgym.formats.plans import PICTURE_SUFFIXES
from pedgym.formats.plans import SUFFIXES as PLAN_SUFFIXES
from pedgym.scenario import bundled_names

from ...model.autosave import Leftover
from ...model.backdrop import Backdrop
from ...model.open_file import ChangedOnDisk, OpenFile
from ...model.resizing import lay_picture
from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog
from ..controls.widgets import Action, Widgets
from ..state import Editor, explain
from . import map_dialogs
from .file_dialog import FileDialog
from .importing import ImportDialog


def unless_unsaved(editor: Editor, then: Action) -> None:
    """Go on, once the user has saved the open work or given it up."""
    if not editor.file.is_modified:
        then()
        return
    editor.dialog = Dialog(
        f"Save the changes to {editor.file.name}?",
        "They are lost otherwise.",
        (Choice("Discard", then), CANCEL, Choice("Save", partial(save, editor, then))),
    )


def replace_file(editor: Editor, file: OpenFile, then: Action = list) -> None:
    def load() -> None:
        editor.load(file)
        then()

    unless_unsaved(editor, load)


def ask_to_quit(editor: Editor) -> None:
    editor.ui.blur()
    editor.menu = None
    leave = partial(unless_unsaved, editor, partial(setattr, editor, "wants_to_quit", True))
    if editor.exporter.is_busy("export"):
        text = "If you quit now, its file is not written."
        editor.dialog = Dialog("An export is still running", text, (Choice("Quit", leave), CANCEL))
    else:
        leave()


def new(editor: Editor) -> None:
    examples = Choice("Examples…", partial(choose_example, editor))
    map_dialogs.ask_new(editor, partial(replace_file, editor), examples)


def choose_example(editor: Editor) -> None:
    names = bundled_names()

    def body(ui: Widgets, left: int, top: int, width: int) -> int:
        rows, pitch = -(-len(names) // 3), (width - 6) // 3
        area = pygame.Rect(left, top, width + 8, min(rows * 34, ui.surface.height - 240))
        with ui.scrolling("examples", area) as scroll:
            scroll.height = rows * 34
            for k, name in enumerate(names):
                place = pygame.Rect(
                    left + k // rows * pitch, scroll.top + k % rows * 34, pitch - 6, 28
                )
                choice = Choice(name, partial(open_scenario, editor, name))
                ui.button(("example", name), place, name, partial(editor.choose, choice), left=True)
        return area.bottom

    editor.dialog = Dialog("Open an example", "Each opens as a copy.", (CANCEL,), body, 620)


def choose_file(editor: Editor) -> None:
    FileDialog(editor, "Open a scenario", "Open", (".json",), partial(open_any, editor))


def open_scenario(editor: Editor, source: str | Path) -> None:
    file = OpenFile.open(source)  # first, so that an unreadable file leaves the open work alone
    if file.path and file.path == editor.file.path:  # saving may yet change what is in it
        unless_unsaved(editor, lambda: editor.load(OpenFile.open(source)))
    else:
        replace_file(editor, file)


def open_any(editor: Editor, path: Path) -> None:
    """A dropped or chosen file: a scenario, a plan to import, or a picture."""
    if path.suffix.lower() in PICTURE_SUFFIXES:
        text = (
            "You can draw over it. Or import it, which turns its thick lines into wall and suits a "
            "clean plan."
        )
        importing = Choice("Import", partial(import_plan, editor, path))
        choices = CANCEL, importing, Choice("Draw over it", partial(draw_over, editor, path))
        editor.dialog = Dialog(f"What is {path.name} for?", text, choices)
    elif path.suffix.lower() in PLAN_SUFFIXES:
        import_plan(editor, path)
    else:
        open_scenario(editor, path)


def choose_plan(editor: Editor) -> None:
    FileDialog(editor, "Import a floor plan", "Import", PLAN_SUFFIXES, partial(import_plan, editor))


def import_plan(editor: Editor, path: Path) -> None:
    ImportDialog(editor, path, partial(replace_file, editor))


def choose_picture(editor: Editor) -> None:
    FileDialog(
        editor, "Choose a picture to draw over", "Use", PICTURE_SUFFIXES, partial(draw_over, editor)
    )


def draw_over(editor: Editor, path: Path) -> None:
    path, (across, down) = path.absolute(), editor.backdrop_view.load(path.absolute())
    if (backdrop := editor.document.backdrop) and backdrop.path == path:  # it keeps its place
        editor.tab = "Picture"
        return
    editor.file.record(lay_picture(editor.document, Backdrop(path, 0, 0, across, down)), "picture")
    editor.tab, editor.mode = "Picture", "measure"
    editor.say("To set its scale, drag along something whose length you know.", seconds=6)


def save(editor: Editor, then: Action = list) -> None:
    if editor.file.path is None:
        save_as(editor, then)
        return
    try:
        _write(editor, editor.file.path, then, False)
    except (PedgymError, OSError) as error:
        text = f"{explain(error)}\nYour work is still open, and the file is as it was."
        elsewhere = Choice("Save as…", partial(save_as, editor, then))
        editor.dialog = Dialog("It was not saved", text, (CANCEL, elsewhere), width=520)


def save_as(editor: Editor, then: Action = list) -> None:
    write_to = partial(_write, editor, then=then, overwrite=False)
    FileDialog(editor, "Save as", "Save", (".json",), write_to, f"{editor.file.name}.json")


def _write(editor: Editor, path: Path, then: Action, overwrite: bool) -> None:
    check_writable(path)
    try:
        editor.file.save(path, overwrite=overwrite)
    except ChangedOnDisk as error:
        choices = (
            Choice("Overwrite", partial(_write, editor, path, then, True)),
            CANCEL,
            Choice("Save as…", partial(save_as, editor, then)),
        )
        editor.dialog = Dialog(str(error), error.loss, choices, width=520)
        return
    editor.autosave.keep(editor.file)
    editor.folder = path.parent
    can_run = editor.analysis.report.can_run
    editor.say(f"Saved {path.name}" + ("" if can_run else ". It cannot run yet."), style.GOOD)
    then()


def offer_recovery(editor: Editor, found: Sequence[Leftover], then: Callable[[], object]) -> None:
    """Ask about each autosave that a crash has left, until one is recovered."""
    if not found:
        then()
        return
    leftover, go_on = found[0], partial(offer_recovery, editor, found[1:], then)

    def discard() -> None:
        leftover.discard()
        go_on()

    def recover() -> None:
        editor.load(file)
        editor.autosave.keep(file).result()
        if not editor.autosave.failure:  # the work is in one autosave or the other at all times
            leftover.discard()

    choices = [Choice("Discard", discard), Choice("Later", go_on)]
    try:
        file = leftover.recover()
        when = time.strftime("%d %b %Y at %H:%M", time.localtime(leftover.written))
        text = f"The editor ended on {when} with unsaved changes to {file.path or file.name}."
        choices.append(Choice("Recover", recover))
    except PedgymError as error:
        text = str(error)
    editor.dialog = Dialog("Recover unsaved work?", text, choices, width=520)
