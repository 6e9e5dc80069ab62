"""Importing a floor plan, with a question wherever the file leaves something open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from pedgym.formats.plans import LAYER_ROLES, PICTURE_SUFFIXES
from pedgym.view import theme
from pedgym.view.backend import pygame
from pedgym.view.draw.lettering import write

from ...jobs.plan_job import Outcome, read_plan
from ...jobs.worker import Failure
from ...model.forms import parse_number
from ...model.work import Work
from ..kit import style
from ..kit.popups import CANCEL, Choice, Dialog, Item, Menu
from ..kit.widgets import Action, Widgets
from ..state import Editor

_UNITS = (("mm", 0.001), ("cm", 0.01), ("m", 1), ("inch", 0.0254), ("foot", 0.3048))
_ROW = 32


class Import:
    """The plan is read in the background. A DXF file's layers are shown before it is converted."""

    def __init__(self, editor: Editor, path: Path, take_up: Callable[[Work, Action], None]) -> None:
        self._editor, self._path, self._take_up = editor, path, take_up
        self._layers: dict[str, tuple[int, str]] = {}  # the number of shapes, and the role
        self._keeps_outside = False
        choices = CANCEL, Choice("Import", self._start)
        self._form = Dialog(
            f"Import {path.name}", "", choices, self._draw, 560, texts={"Scale": ""}
        )
        self._start()

    def _start(self) -> None:
        text, editor = self._form.texts["Scale"], self._editor
        scale = parse_number(text) if text.strip() else None
        roles = {name: role for name, (_, role) in self._layers.items()}
        editor.dialog = waiting = Dialog(self._form.title, "Reading the plan…", (CANCEL,))
        options = self._path, scale, roles, self._keeps_outside
        editor.importer.close()  # an import that was cancelled may still be at work
        editor.importer.submit("import", partial(self._finish, waiting), read_plan, *options)

    def _finish(self, waiting: Dialog, outcome: Outcome | Failure) -> None:
        editor = self._editor
        editor.importer.close()
        if editor.dialog is not waiting:
            return
        editor.dialog = None
        if isinstance(outcome, Failure):
            editor.dialog = Dialog(
                f"{self._path.name} was not imported", outcome.message, width=520
            )
        elif outcome.document:
            work = Work(outcome.document, self._path.stem, is_unsaved=True)
            self._take_up(work, partial(self._welcome, outcome))
        else:
            self._layers = self._layers or {name: (n, role) for name, n, role in outcome.layers}
            self._form.text, self._form.error = outcome.question, outcome.refusal
            editor.dialog = self._form
            editor.ui.focus(("dialog", "Scale"))

    def _welcome(self, outcome: Outcome) -> None:
        editor = self._editor
        editor.note_import(outcome.notes)
        editor.folder = self._path.parent
        editor.tools.choose_tool("select")
        notes = f" {len(outcome.notes):,} notes on it are under Checks." * (len(outcome.notes) > 1)
        editor.say(f"Imported {self._path.name}.{notes}", style.GOOD, 5)

    def _draw(self, ui: Widgets, left: int, top: int, width: int) -> int:
        is_picture = self._path.suffix.lower() in PICTURE_SUFFIXES
        below = self._form.ask(ui, "Scale", left, top, f"m a {'pixel' if is_picture else 'unit'}")
        for k, (name, metres) in enumerate(() if is_picture else _UNITS):
            place = pygame.Rect(left + width - 54 * (len(_UNITS) - k) + 4, top, 50, 28)
            choose = partial(self._form.texts.update, Scale=f"{metres:g}")
            ui.button(
                ("unit", name),
                place,
                name,
                choose,
                chosen=self._form.texts["Scale"] == f"{metres:g}",
            )
        write(ui.surface, "Outside", 13, midleft=(left, below + 14))
        for k, (name, keeps) in enumerate((("Wall", False), ("Floor", True))):
            place = pygame.Rect(left + 70 + 76 * k, below, 70, 28)
            choose = partial(setattr, self, "_keeps_outside", keeps)
            tip = "What the ground beyond the outer walls becomes"
            ui.button(name, place, name, choose, tip=tip, chosen=self._keeps_outside == keeps)
        return self._draw_layers(ui, left, below + 40, width) if self._layers else below + 40

    def _draw_layers(self, ui: Widgets, left: int, top: int, width: int) -> int:
        style.heading(ui.surface, "Layers", left, top + 10)
        height = min(len(self._layers) * _ROW, max(ui.surface.height - 440, 3 * _ROW))
        with ui.scrolling("layers", pygame.Rect(left, top + 26, width + 12, height)) as scroll:
            scroll.height = len(self._layers) * _ROW
            for k, (name, (shapes, role)) in enumerate(self._layers.items()):
                place = pygame.Rect(left + width - 130, scroll.top + k * _ROW, 130, 28)
                write(ui.surface, name, 13, room=width - 250, midleft=(left, place.centery))
                count = f"{shapes:,} shape{'s' * (shapes != 1)}"
                write(ui.surface, count, 13, theme.MUTED, midright=(place.left - 12, place.centery))
                ink = style.FAINT if role == "ignore" else None
                choose = partial(self._choose_role, place, name)
                ui.button(("layer", k), place, role, choose, note="▾", left=True, colour=ink)
        return top + 34 + height

    def _choose_role(self, place: pygame.Rect, name: str) -> None:
        shapes, now = self._layers[name]
        items = [
            Item(role, partial(self._layers.update, {name: (shapes, role)}), "", role == now)
            for role in (*LAYER_ROLES, "ignore")
        ]
        self._editor.menu = Menu(place, items)
