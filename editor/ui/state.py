"""All that the editor knows. The panels draw it, and the commands change it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.errors import PedgymError
from pedgym.scenario.boxes import Box
from pedgym.scenario.text.json_text import KeyPath

from ..jobs.analysis import Analysis
from ..jobs.door_search import DoorSearch
from ..jobs.findings import MapFinding, grouped
from ..jobs.playback import Playback
from ..jobs.worker import Worker
from ..model import floors, variants
from ..model.autosave import Autosave
from ..model.backdrop import Backdrop
from ..model.document import Cell, Document
from ..model.forms import Draft, Row, sentence
from ..model.open_file import OpenFile
from ..model.policy_choice import PolicyChoice
from ..model.resizing import rescale
from ..model.tools import Tools
from .controls import style
from .controls.popups import CANCEL, Choice, Dialog, Menu
from .controls.widgets import Action, Widgets
from .map.backdrop_view import BackdropView

Tab = Literal["Results", "Variants", "Groups", "Events", "World", "Rule", "Picture"]
Mode = Literal["move", "measure", "exits"]  # what the mouse does on the map in place of the tool

_AUTOSAVE_SECONDS = 1.0
_FIT_MARGIN = 44  # pixels: room for the handles and the exits' badges


class Editor:
    def __init__(self, surface: pygame.Surface, file: OpenFile, state: Path) -> None:
        self.ui = Widgets(surface)
        self.tools, self.draft, self.autosave = Tools(file), Draft(), Autosave(state)
        self.checker, self.runner, self.bound_worker = Worker(), Worker(), Worker()
        self.importer, self.searcher, self.exporter = Worker(), Worker(), Worker()
        self.analysis = Analysis(self.checker, self.runner, self.bound_worker)
        self.playback, self.search = Playback(self.runner), DoorSearch(self.searcher)
        self.camera, self.is_fitted = Camera(surface.get_rect()), True
        self.shows_grid = True
        self._shows_all = False
        self._size = (0, 0)  # of what was last shown
        self.tab: Tab = "Results"
        self.mode: Mode | None = None
        self.backdrop_view = BackdropView()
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
        self._autosave_due: float | None = None
        self._autosave_failure: str | None = None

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
    def shows_all(self) -> bool:
        """Whether the window shows the sheet of all floors, on which nothing can be drawn."""
        return self._shows_all and self.document.is_building

    @property
    def size(self) -> tuple[int, int]:
        """Of what the camera looks at, in cells."""
        shown = self.document.scenario if self.shows_all else self.floor
        return shown.width, shown.height

    def sheet_camera(self, camera: Camera | None = None) -> Camera:
        """The camera for what lies on the sheet, as all results do. It sees only what is shown."""
        camera, placed = camera or self.camera, self.analysis.report.floors
        if self.shows_all or not (self.document.is_building or placed[1:]):
            return camera
        if len(placed) != len(floors.plans_of(self.document)):  # the checks are behind
            return replace(camera, viewport=pygame.Rect(0, 0, 0, 0))
        _, x, y, *_ = placed[self.tools.floor]
        view = camera.rect_of(*self.floor.box).clip(camera.viewport)
        return Camera(
            view, camera.scale, camera.left - x * camera.scale, camera.top - y * camera.scale
        )

    def show_floor(self, number: int | None) -> None:
        """None shows them all."""
        was_all, self._shows_all = self.shows_all, number is None
        self.tools.go_to_floor(self.tools.floor if number is None else number)
        if self.is_fitted or was_all != self.shows_all:
            self.fit()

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

    @property
    def _workers(self) -> tuple[Worker, ...]:
        return (
            self.checker,
            self.runner,
            self.bound_worker,
            self.importer,
            self.searcher,
            self.exporter,
        )

    def load(self, file: OpenFile) -> None:
        """Put another file in place of the open one."""
        self.tools.load(file)
        self.analysis.forget()
        self.playback.forget()
        self.search.end()
        self.draft, self.mode, self._shows_all = Draft(), None, False
        self.note_import(())
        self.folder = file.path.parent if file.path else self.folder
        self._followed, self.chosen_finding, self.notice = file.document, None, None
        self.autosave.keep(file)
        self.fit()

    def note_import(self, notes: tuple[MapFinding, ...]) -> None:
        self._imported, self.import_notes = (self.document, notes), notes

    def change(self, document: Document, label: str) -> None:
        """Record a change of settings. If the cells get another size, ask what is to keep its."""
        before, size = self.document, document.model.cell_size
        old = before.model.cell_size
        if size == old:
            with self.showing_errors():
                self.file.record(document, label)
            return

        def keep_size() -> None:
            self.tools.record_whole(floors.on_all(document, partial(rescale, old_size=old)), label)

        was, now = (
            f"{style.metres(before.width * s)} × {style.metres(before.height * s)} m"
            for s in (old, size)
        )
        self.dialog = Dialog(
            "Keep the building’s size?",
            f"The building is {was}. With the same cells at {size:g} m each it becomes {now}.\n"
            "To keep its size, it is redrawn on the new cells. Look at the doors afterwards, since "
            "their widths are rounded.",
            (
                CANCEL,
                Choice("Keep the cells", lambda: self.file.record(document, label)),
                Choice("Keep its size", keep_size),
            ),
            width=500,
        )

    def set_field(self, row: Row, value: object) -> None:
        if row.path == ("rule", "name"):
            self.set_rule(str(value))
        else:
            self.change(self.draft.set(self.document, row, value), row.label.lower())

    def set_rule(self, name: str) -> None:
        self.change(self.file.with_rule(name), "rule")

    def set_backdrop(self, backdrop: Backdrop | None) -> None:
        self.file.record(replace(self.document, backdrop=backdrop), "picture")

    def show_part(self, path: KeyPath | None) -> None:
        """Unfold the form of an area, an event or a sign."""
        self.tools.chosen_part = self._chosen_part = self.revealed = path
        self.tab = "Events" if path else self.tab
        signs = self.document.signs
        is_sign = path and path[0] == "signs" and int(path[1]) < len(signs) and not self.shows_all
        if (
            path
            and is_sign
            and (number := floors.floor_of(signs[int(path[1])])) != self.tools.floor
        ):
            self.show_floor(number)

    def open_variant(self, index: int) -> None:
        """Work that is no variant yet would be lost, so that is asked about first."""

        def reopen(document: Document) -> None:
            self.tools.cancel()
            self.tools.selection = self.tools.chosen_part = None
            self.file.record(variants.reopen(document, index), "opening a variant")

        if variants.open_variant(now := self.document) is not None:
            reopen(now)
            return
        self.dialog = Dialog(
            "Keep the current design as a variant?",
            f"{now.variants[index].name} takes its place on the map.",
            (
                Choice("Discard it", lambda: reopen(now)),
                CANCEL,
                Choice("Keep it", lambda: reopen(variants.keep(now))),
            ),
        )

    def find_place(self, move: str = "", add: float | None = None) -> None:
        self.playback.reset()
        self.search.start(self.document.design, self.policies, move, add)

    def tick(self, elapsed: float) -> bool:
        """Let the background catch up. Returns whether there is anything new to draw."""
        document, now = self.document, time.monotonic()
        if document is not self._followed:
            self._notice_change(self._followed, document)
            self._followed = document
            self._autosave_due = self._autosave_due or now + _AUTOSAVE_SECONDS
        if self._autosave_due and now >= self._autosave_due:
            self._autosave_due = None
            self.autosave.keep(self.file)
        if self.autosave.failure and not self._autosave_failure:
            self.say(f"Autosave failed, so save often. {self.autosave.failure}", style.ERROR, 10)
        self._autosave_failure = self.autosave.failure
        self.analysis.follow(document)
        self.playback.follow(document.design, self.policies)
        has_news = sum(worker.poll() for worker in self._workers) > 0
        self.search.follow(self.file)
        self._follow_tools()
        if not self.dialog:  # an import lasts as long as its dialog
            self.importer.close()
        self._run_playback(elapsed)
        for source in (self.search, self.file, self.playback):
            if source.remark:
                self.say(sentence(source.remark), seconds=8)
                source.remark = ""
        if self.tools.remark:
            self.say(self.tools.remark, style.WARNING, 8)
            self.tools.remark = ""
        if self.notice and now > self.notice[2]:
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

    def fit(self) -> None:
        self.is_fitted = True
        self.camera.fit(*self.size, _FIT_MARGIN)

    def zoom(self, factor: float, pixel: tuple[int, int] | None = None) -> None:
        self.camera.zoom_at(pixel or self.camera.viewport.center, factor)
        self.pan(0, 0)

    def pan(self, dx: float, dy: float) -> None:
        self.is_fitted = False
        self.camera.pan(dx, dy)
        self.camera.keep_in_sight(*self.size)

    def go_to(self, finding: MapFinding) -> None:
        """Bring a finding's cells into view, and its field into the form."""
        self.chosen_finding, path = finding, finding.path
        if finding.shape and finding.cell:
            self.reveal(finding.shape.box, finding.cell)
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

    def reveal(self, box: Box, cell: Cell) -> None:
        """Bring a box of the sheet into view, on the floor of that cell."""
        placed = [Box(*floor[1:]) for floor in self.analysis.report.floors]
        if self.document.is_building:
            self.show_floor(next((k for k, each in enumerate(placed) if each.holds(cell)), None))
        if self.document.is_building and not self.shows_all:
            x, y, *_ = placed[self.tools.floor]
            box = box.moved(-x, -y).inside(self.floor.tiles)
        if not box.is_empty:
            self._frame(box)

    def _follow_tools(self) -> None:
        if self.size != self._size and self.is_fitted:
            self.fit()
        self._size = self.size
        if self.tools.chosen_part != self._chosen_part:
            self.show_part(self.tools.chosen_part)
        if problem := self.backdrop_view.follow(self.document.backdrop):
            self.say(problem, style.ERROR, 8)
        is_picture_mode = self.mode in ("move", "measure")
        if (is_picture_mode and not self.document.backdrop) or (
            self.mode == "exits" and self.tab != "Groups"
        ):
            self.mode = None

    def _frame(self, box: Box) -> None:
        camera, view = self.camera, self.camera.viewport
        wanted = min(max(camera.scale, 14), 0.85 * min(view.w / box.width, view.h / box.height))
        if camera.scale < wanted or not view.inflate(-20, -20).contains(camera.rect_of(*box)):
            self.zoom(wanted / camera.scale)
            camera.centre_on(box.x + box.width / 2, box.y + box.height / 2)

    def _notice_change(self, before: Document, after: Document) -> None:
        self.chosen_finding = self.tools.pasting = None
        imported, notes = self._imported
        self.import_notes = tuple(note for note in notes if note.holds(imported, after))
        if _forms_of(before) != _forms_of(after):
            self.draft = Draft()
        if before.model.cell_size != after.model.cell_size:
            self.fit()
        elif before.tiles.shape != after.tiles.shape and not after.is_building:
            if self.is_fitted:
                self.fit()
            else:  # what is left of the map stays where it is on the screen
                shift = pygame.Vector2(after.corner) - before.corner
                cells = shift / after.model.cell_size
                rise = cells.y + after.height - before.height
                self.pan(cells.x * self.camera.scale, -rise * self.camera.scale)

    def _run_playback(self, elapsed: float) -> None:
        playback, analysis = self.playback, self.analysis
        if analysis.can_run:
            playback.tick(elapsed)
        elif analysis.is_checked:
            playback.overlay = None
            if playback.has_begun:
                playback.reset()
                self.go_to(analysis.report.findings[0])
                self.say(
                    f"It cannot run yet. {analysis.report.findings[0].message}", style.ERROR, 5
                )


def _forms_of(document: Document) -> tuple[object, ...]:
    """What decides which forms there are."""
    return len(document.groups), len(document.events), len(document.signs), document.model.rule.name


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory for this."
    if isinstance(error, OSError):
        return f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}."
    return sentence(str(error))
