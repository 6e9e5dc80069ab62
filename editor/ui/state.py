"""All that the editor knows. The panels draw it, and the commands change it."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.errors import PedgymError
from pedgym.scenario.text.json_text import KeyPath

from ..jobs.analysis import Analysis
from ..jobs.door_search import DoorSearch
from ..jobs.findings import MapFinding, grouped
from ..jobs.playback import Playback
from ..jobs.worker import Worker
from ..model import floors
from ..model.autosave import Autosave
from ..model.backdrop import Backdrop
from ..model.document import Document
from ..model.draft import Draft
from ..model.open_file import OpenFile
from ..model.policy_choice import PolicyChoice
from ..model.tools import Tools
from ..model.words import sentence
from .controls import style
from .controls.popups import CANCEL, Choice, Dialog, Item, Menu
from .controls.widgets import Action, Widgets
from .map.backdrop_view import BackdropView
from .view import View

Tab = Literal["Results", "Variants", "Groups", "Events", "World", "Rule", "Picture"]
Mode = Literal["move", "measure", "exits"]  # what the mouse does on the map in place of the tool
Boxes = dict[str, tuple[str, str]]  # by label: what it holds at first, and a note beside it
Items = Sequence[Item | None]


class Editor:
    def __init__(self, surface: pygame.Surface, file: OpenFile, state: Path) -> None:
        self.ui, self.camera = Widgets(surface), Camera(surface.get_rect())
        self.tools, self.draft, self.autosave = Tools(file), Draft(), Autosave(state)
        self._workers = [Worker() for _ in range(6)]
        checker, self.runner, bound_worker, searcher, self.importer, self.exporter = self._workers
        self.analysis = Analysis(checker, self.runner, bound_worker)
        self.playback, self.search = Playback(self.runner), DoorSearch(searcher)
        self.view, self.backdrop_view = View(self.camera, self.tools, self.analysis), BackdropView()
        self.tab: Tab = "Results"
        self.mode: Mode | None = None
        self.dragged_backdrop: Backdrop | None = None
        self.import_notes: tuple[MapFinding, ...] = ()
        self._imported: tuple[Document, tuple[MapFinding, ...]] = file.document, ()
        self.chosen_finding: MapFinding | None = None  # the finding that was clicked
        self.revealed: KeyPath | None = None  # the field that the form is to scroll to
        self.dialog: Dialog | None = None
        self.menu: Menu | None = None
        self.notice: tuple[str, theme.Colour, float] | None = None  # with the time it ends
        self.folder = file.path.parent if file.path else Path.cwd()  # where file dialogs start
        self.wants_to_quit = False
        self._followed = file.document
        self._chosen_part: KeyPath | None = None

    @property
    def file(self) -> OpenFile:
        return self.tools.file

    @property
    def document(self) -> Document:
        return self.file.document

    @property
    def floor(self) -> Document:
        """The floor in hand. Without floors, it is the document."""
        return self.tools.document

    @property
    def policies(self) -> PolicyChoice:
        return self.document.policies

    @property
    def findings(self) -> tuple[MapFinding, ...]:
        of_runs = self.analysis.current.findings if self.analysis.current else ()
        return (*self.analysis.report.findings, *of_runs, *self.import_notes)

    @property
    def finding_groups(self) -> list[list[MapFinding]]:
        return grouped(self.findings)

    def load(self, file: OpenFile) -> None:
        """Put another file in place of the open one."""
        self.tools.load(file)
        self.analysis.forget()
        self.playback.forget()
        self.search.end()
        self.draft, self.mode = Draft(), None
        self.note_import(())
        self.folder = file.path.parent if file.path else self.folder
        self._followed, self.chosen_finding, self.notice = file.document, None, None
        self.autosave.keep(file)
        self.view.show_floor(0)
        self.view.fit()

    def note_import(self, notes: tuple[MapFinding, ...]) -> None:
        self._imported, self.import_notes = (self.document, notes), notes

    def set_backdrop(self, backdrop: Backdrop | None) -> None:
        self.file.record(replace(self.document, backdrop=backdrop), "picture")

    def show_part(self, path: KeyPath | None) -> None:
        """Unfold the form of an area, an event or a sign."""
        self.tools.chosen_part = self._chosen_part = self.revealed = path
        self.tab = "Events" if path else self.tab
        for index, sign in enumerate(self.document.signs):
            is_elsewhere = floors.floor_of(sign) != self.tools.floor and not self.view.shows_all
            if path == ("signs", index) and is_elsewhere:
                self.view.show_floor(floors.floor_of(sign))

    def find_place(self, move: str = "", add: float | None = None) -> None:
        self.playback.reset()
        self.search.start(self.document.design, self.policies, move, add)

    def tick(self, elapsed: float) -> bool:
        """Let the background catch up. Returns whether there is anything new to draw."""
        if (document := self.document) is not self._followed:
            self._follow_edit(self._followed, document)
        self.autosave.follow(self.file)
        self.analysis.follow(document)
        self.playback.follow(document.design, self.policies)
        has_news = sum(worker.poll() for worker in self._workers) > 0
        self.search.follow(self.file)
        self._follow_tools()
        if not self.dialog:  # an import lasts as long as its dialog
            self.importer.close()
        self._run_playback(elapsed)
        inks: dict[object, theme.Colour] = {self.tools: style.WARNING, self.autosave: style.ERROR}
        for source in (self.search, self.file, self.playback, self.tools, self.autosave):
            if source.remark:
                self.say(sentence(source.remark), inks.get(source, theme.INK), 8)
                source.remark, has_news = "", True
        if self.notice and time.monotonic() > self.notice[2]:
            self.notice, has_news = None, True
        return has_news or self.playback.is_playing

    def close(self) -> None:
        """Unless the user chose to quit, unsaved work stays in the autosave."""
        if self.wants_to_quit:
            self.autosave.discard()
        else:
            self.autosave.keep(self.file)
        self.autosave.close()
        for worker in self._workers:
            worker.close()

    def say(self, text: str, colour: theme.Colour = theme.INK, seconds: float = 3.5) -> None:
        self.notice = text, colour, time.monotonic() + seconds

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        """Show what goes wrong in the block, and go on."""
        try:
            yield
        except (PedgymError, OSError, MemoryError) as error:
            self.tools.cancel()
            self.dialog = Dialog("That did not work", explain(error), width=520)

    def ask(
        self, title: str, text: str, boxes: Boxes, verb: str, take: Callable[..., object]
    ) -> Dialog:
        """Open a dialog of text boxes. `take` gets what each holds."""

        def body(ui: Widgets, left: int, top: int, width: int) -> int:
            for name, (_, note) in boxes.items():
                top = dialog.ask(ui, name, left, top, note, 90 if note else width - 70)
            return top

        choices = CANCEL, Choice(verb, lambda: take(*dialog.texts.values()))
        texts = {name: first for name, (first, _) in boxes.items()}
        self.dialog = dialog = Dialog(title, text, choices, body, texts=texts)
        self.ui.focus(("dialog", next(iter(boxes))))
        return dialog

    def dropdown(
        self, key: Hashable, place: pygame.Rect, text: str, items: Items, **look: Any
    ) -> None:
        """A button that unfolds a menu."""
        unfold = partial(setattr, self, "menu", Menu(place, items))
        look = {"note": "▾", "left": True, **look}
        self.ui.button(key, place, text, unfold, **look)

    def choose(self, choice: Choice) -> None:
        """Press a button of the dialog."""
        self.ui.blur()
        dialog, self.dialog = self.dialog, None
        try:
            if choice.action:
                choice.action()
        except (PedgymError, OSError, MemoryError) as error:
            if not (dialog and dialog.body):
                raise
            self.dialog, dialog.error = dialog, explain(error)
            self.ui.focus(("dialog", next(iter(dialog.texts), "")))

    def pick_from_menu(self, action: Action) -> None:
        self.menu = None
        action()

    def go_to(self, finding: MapFinding) -> None:
        """Bring a finding's cells into view, and its field into the form."""
        self.chosen_finding, path = finding, finding.path
        if finding.shape and finding.cell:
            self.view.reveal(finding.shape.box, finding.cell)
        if path[:1] == ("groups",):
            self.tab, self.revealed = "Groups", path[:3]
            self.tools.group = int(path[1]) if len(path) > 1 else self.tools.group
        elif path[:1] == ("rule",):
            self.tab = "Rule"
        elif path[:1] in (("areas",), ("events",), ("signs",), ("stairways",)):
            self.tab = "Events"
            self.show_part(path[:2] if len(path) > 1 else None)
        elif path and path[0] not in ("map", "layers", "floors"):
            self.tab, self.revealed = "World", path

    def _follow_edit(self, before: Document, after: Document) -> None:
        self._followed, self.chosen_finding, self.tools.pasting = after, None, None
        imported, notes = self._imported
        self.import_notes = tuple(note for note in notes if note.holds(imported, after))
        if _forms_of(before) != _forms_of(after):
            self.draft = Draft()
        self.view.follow(before, after)

    def _follow_tools(self) -> None:
        if self.tools.chosen_part != self._chosen_part:
            self.show_part(self.tools.chosen_part)
        if problem := self.backdrop_view.follow(self.document.backdrop):
            self.say(problem, style.ERROR, 8)
        if self.tab == "Picture" and not self.document.backdrop:
            self.tab = "Results"
        if not (self.tab == "Groups" if self.mode == "exits" else self.document.backdrop):
            self.mode = None

    def _run_playback(self, elapsed: float) -> None:
        playback, analysis = self.playback, self.analysis
        if analysis.can_run:
            playback.tick(elapsed)
        elif analysis.is_checked:
            playback.overlay = None
            if playback.has_begun:
                playback.reset()
                self.go_to(first := analysis.report.findings[0])
                self.say(f"It cannot run yet. {first.message}", style.ERROR, 5)


def _forms_of(document: Document) -> tuple[object, ...]:
    """What decides which forms there are."""
    return len(document.groups), len(document.events), len(document.signs), document.model.rule.name


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    if isinstance(error, OSError):
        return f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}."
    return sentence(str(error))
