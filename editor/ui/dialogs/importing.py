"""Importing a floor plan: its options beside a preview of what they give."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write
from pedgym.errors import PedgymError
from pedgym.formats.plans import LAYER_ROLES, PICTURE_SUFFIXES

from ...jobs.findings import grouped, in_words
from ...jobs.plan_job import ImportOptions, ImportResult, read_plan
from ...jobs.worker import Failure
from ...model.open_file import OpenFile
from ...model.words import parse_number
from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog, Item
from ..controls.widgets import Action, Widgets
from ..map.canvas import draw_marker, size_in_words
from ..state import Editor
from .import_preview import ImportPreview

_UNITS = {"mm": 0.001, "cm": 0.01, "m": 1, "inch": 0.0254, "foot": 0.3048}
_SWITCHES: dict[str, tuple[str, dict[str, object]]] = {  # by option: its label, and its values
    "keep_outside": ("Outside", {"Wall": False, "Floor": True}),
    "turn": ("Grid", {"Along the walls": True, "Upright": False}),
    "min_wall": ("Thin lines", {"Left out": None, "Walls": 0}),
}
_TIPS = {
    "keep_outside": "What the ground beyond the outer walls becomes",
    "turn": "Whether the grid turns to follow slanted walls",
    "min_wall": "Thin lines are mostly text, furniture and the swing of doors",
}
_ROW = 32
_OPTIONS = 320  # pixels, the width of their column
_MEASURE = "To set the scale, drag along something whose length you know."


class ImportDialog:
    """The plan is read in the background, and again whenever an option changes."""

    def __init__(
        self, editor: Editor, path: Path, load: Callable[[OpenFile, Action], None]
    ) -> None:
        self._editor, self._path, self._load = editor, path, load
        self._is_picture = path.suffix.lower() in PICTURE_SUFFIXES
        self._preview = ImportPreview(path if self._is_picture else None, self._ask_length)
        self._options = ImportOptions()
        self._asked: ImportOptions | None = None
        self._outcome, self._shown = ImportResult(), self._options  # the last one, and its options
        self._shapes: dict[str, int] = {}  # by layer
        texts = {"Scale": "", "Length": ""}
        editor.dialog = self._form = Dialog(
            f"Import {path.name}", "", (), self._draw, 980, texts=texts
        )
        self._follow()

    @property
    def _is_current(self) -> bool:
        return self._shown == self._options and not self._editor.importer.is_busy("import")

    def _follow(self) -> None:
        """Take in what was typed, and read the plan again if that changes anything."""
        texts, importer = self._form.texts, self._editor.importer
        if texts["Length"].strip() and self._preview.measured:
            length, texts["Length"] = texts["Length"], ""
            texts["Scale"] = f"{parse_number(length) / self._preview.measured:.6g}"
        scale = parse_number(texts["Scale"]) if texts["Scale"].strip() else None
        self._options = replace(self._options, scale=scale)
        if self._options != self._asked:
            self._asked, self._form.error = self._options, ""
            if importer.is_busy("import"):  # a reader cannot be stopped in any other way
                importer.close()
            on_reply = partial(self._finish, self._options)
            importer.submit("import", on_reply, read_plan, self._path, self._options)

    def _finish(self, options: ImportOptions, outcome: ImportResult | Failure) -> None:
        if isinstance(outcome, Failure):
            outcome = ImportResult(refusal=outcome.message)
        if outcome.layers:
            self._shapes = {layer.name: layer.shapes for layer in outcome.layers}
            options = replace(options, roles={layer.name: layer.role for layer in outcome.layers})
            self._options = self._asked = options
        self._outcome, self._shown, self._form.error = outcome, options, outcome.refusal
        self._preview.show(outcome, options.scale)

    def _accept(self) -> None:
        """Nothing is imported that the preview has not shown."""
        self._follow()
        if self._is_current and self._outcome.document:
            file = OpenFile(self._outcome.document, self._path.stem, is_unsaved=True)
            self._load(file, self._after_import)
        elif self._is_current:
            raise PedgymError(self._outcome.refusal or self._outcome.question)
        else:
            self._editor.dialog = self._form

    def _after_import(self) -> None:
        editor = self._editor
        editor.note_import(self._outcome.notes)
        editor.folder = self._path.parent
        editor.tools.choose_tool("select")
        notes = " The notes on it are under Checks." * bool(self._outcome.notes)
        editor.say(f"Imported {self._path.name}.{notes}", style.GOOD, 5)

    def _ask_length(self) -> None:
        self._editor.ui.focus(("dialog", "Length"))

    def _set(self, option: str, value: Any) -> None:
        self._options = replace(self._options, **{option: value})

    def _draw(self, ui: Widgets, left: int, top: int, width: int) -> int:
        try:
            self._follow()
        except PedgymError as error:
            self._form.error = str(error)
        is_ready = self._is_current and self._outcome.document and not ui.is_typing
        self._form.choices = CANCEL, Choice("Import" if is_ready else "Preview", self._accept)
        area = pygame.Rect(left, top, width - _OPTIONS - 16, min(ui.surface.height - 230, 520))
        self._preview.draw(ui, area, is_stale=not self._is_current)
        status = self._outcome.question
        if document := self._outcome.document:
            status = size_in_words(document.box, document)
        status = status if self._is_current else "Reading the plan…"
        write(ui.surface, status, 13, theme.MUTED, room=width, midleft=(left, area.bottom + 16))
        column = pygame.Rect(area.right + 16, top, _OPTIONS + 12, area.height)
        with ui.scrolling("import", column) as scroll:
            y = self._draw_scale(ui, column.left, scroll.top)
            y = self._draw_switches(ui, column.left, y)
            y = self._draw_layers(ui, column.left, y) if self._shapes else y
            scroll.height = self._draw_notes(ui, column.left, y) - scroll.top
        return area.bottom + 30

    def _draw_scale(self, ui: Widgets, left: int, top: int) -> int:
        unit = "metres a pixel" if self._is_picture else "metres a unit"
        top = self._form.ask(
            ui, "Scale", left, top, unit, hint="the file’s" * (not self._is_picture)
        )
        if not self._is_picture:
            row, texts = pygame.Rect(left + 70, top - 4, _OPTIONS - 72, 26), self._form.texts
            ui.options(row, _UNITS, self._options.scale, lambda m: texts.update(Scale=f"{m:g}"))
            top += 30
        if self._preview.measured:
            return self._form.ask(ui, "Length", left, top, "m: how long is that line?")
        if self._preview.can_measure:
            return style.paragraph(ui.surface, _MEASURE, left, top, _OPTIONS, theme.MUTED, 12) + 8
        return top

    def _draw_switches(self, ui: Widgets, left: int, top: int) -> int:
        for option, (title, values) in _SWITCHES.items():
            if self._is_picture or option != "min_wall":
                write(ui.surface, title, 13, midleft=(left, top + 14))
                row = pygame.Rect(left + 70, top, _OPTIONS - 72, 28)
                ui.options(row, values, getattr(self._options, option), partial(self._set, option))
                ui.tip(row, _TIPS[option])
                top += _ROW
        return top + 6

    def _draw_layers(self, ui: Widgets, left: int, top: int) -> int:
        style.heading(ui.surface, "Layers, and what each holds", left, top + 10)
        top += 24
        roles = self._options.roles
        for k, (name, role) in enumerate(roles.items()):
            place, y = pygame.Rect(left + _OPTIONS - 106, top, 104, 28), top + 14
            count = f"{self._shapes[name]:,}"
            end = write(ui.surface, count, 12, style.FAINT, midright=(place.left - 8, y))
            write(ui.surface, name, 13, room=end.left - left - 8, midleft=(left, y))
            items = [
                Item(new, partial(self._set, "roles", roles | {name: new}), "", new == role)
                for new in (*LAYER_ROLES, "ignore")
            ]
            ink = style.FAINT if role == "ignore" else None
            self._editor.dropdown(("layer", k), place, role, items, colour=ink)
            top += _ROW
        return top + 6

    def _draw_notes(self, ui: Widgets, left: int, top: int) -> int:
        if self._outcome.notes:
            style.heading(ui.surface, "Where the map differs from the plan", left, top + 10)
            top += 24
        for number, alike in enumerate(grouped(self._outcome.notes), 1):
            draw_marker(ui.surface, (left + 11, top + 10), alike[0], number)
            text, width = in_words(alike), _OPTIONS - 30
            top = style.paragraph(ui.surface, text, left + 30, top, width, size=12, most=5) + 8
        return top
