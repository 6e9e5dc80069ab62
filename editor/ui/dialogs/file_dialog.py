"""Choosing a file: by clicking through folders, or by typing or pasting a path."""

import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import label, write
from pedgym.errors import PedgymError

from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog
from ..controls.widgets import Widgets
from ..state import Editor

_ROW = 27
_DOUBLE_CLICK_SECONDS = 0.5


class FileDialog:
    """With a `name` it is for writing, and adds the first suffix to a name that lacks one."""

    def __init__(
        self,
        editor: Editor,
        title: str,
        verb: str,
        suffixes: Sequence[str],
        take: Callable[[Path], object],
        name: str = "",
    ) -> None:
        self._editor, self._suffixes, self._take = editor, tuple(suffixes), take
        self._is_for_writing = bool(name)
        self._clicked = ("", 0.0)
        choices = CANCEL, Choice(verb, self._accept)
        self._dialog = Dialog(title, "", choices, self._draw, 600, texts={"Name": name})
        self._enter(editor.folder)

    def _enter(self, folder: Path) -> None:
        self._folder, self._entries, self._dialog.error = folder, [], ""
        try:
            with os.scandir(folder) as found:
                entries = [(not e.is_dir(), e.name) for e in found if not e.name.startswith(".")]
            wanted = [e for e in entries if not e[0] or e[1].lower().endswith(self._suffixes)]
            self._entries = sorted(wanted, key=lambda entry: (entry[0], entry[1].casefold()))
        except OSError as error:
            self._dialog.error = f"This folder cannot be read ({error.strerror})."
        self._editor.ui.scrolls.pop("files", None)
        self._editor.dialog, self._editor.folder = self._dialog, folder
        self._editor.ui.focus(("dialog", "Name"), len(Path(self._dialog.texts["Name"]).stem))

    def _accept(self) -> None:
        text = self._dialog.texts["Name"].strip().strip('"')
        if not text or "\0" in text:
            raise PedgymError("Choose a file, or type its name.")
        path = Path(os.path.normpath(self._folder / os.path.expanduser(text)))  # noqa: PTH111
        if path.is_dir():
            self._dialog.texts["Name"] = ""
            self._enter(path)
            return
        lacks_suffix = not path.name.lower().endswith(self._suffixes)
        is_other_kind = path.suffix[1:].isalpha() and 3 <= len(path.suffix[1:]) <= 4
        if lacks_suffix and self._is_for_writing and is_other_kind:
            raise PedgymError(
                f"A {path.suffix} file cannot be written here. "
                f"End the name in {' or '.join(self._suffixes)}."
            )
        if lacks_suffix and (self._is_for_writing or not path.exists()):
            path = path.with_name(path.name + self._suffixes[0])
        if self._is_for_writing and not path.parent.exists():
            self._offer_folder(path)
        else:
            self._take(path)

    def _offer_folder(self, path: Path) -> None:
        def create() -> None:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._take(path)

        choices = Choice("Back", self._come_back), Choice("Create it", create)
        text = f"There is no folder {path.parent} yet."
        self._editor.dialog = Dialog("Create the folder?", text, choices, lambda _, x, y, w: y, 520)

    def _ask_folder(self) -> None:
        def create(name: str) -> None:
            if not name.strip() or "\0" in name:
                raise PedgymError("Type a name for it.")
            (folder := self._folder / name.strip()).mkdir(parents=True, exist_ok=True)
            self._enter(folder)

        asking = self._editor.ask("New folder", "", {"Folder": ("", "")}, "Create", create)
        asking.choices = Choice("Back", self._come_back), asking.choices[-1]

    def _come_back(self) -> None:
        self._enter(self._folder)

    def _click(self, is_file: bool, name: str) -> None:
        last, when = self._clicked
        is_second = time.monotonic() - when < _DOUBLE_CLICK_SECONDS
        self._clicked = name if is_file else "/", time.monotonic()
        if is_second and last == "/":  # the first click has opened the folder already
            self._clicked = "", 0.0
        elif not is_file:
            self._enter(self._folder / name)
        else:
            self._dialog.texts["Name"] = name
            if is_second and last == name:
                self._editor.choose(self._dialog.choices[-1])

    def _draw(self, ui: Widgets, left: int, top: int, width: int) -> int:
        places = ("up", "The folder above", self._folder.parent), ("home", "Home", Path.home())
        for k, (name, tip, folder) in enumerate(places):
            place = pygame.Rect(left + 34 * k, top, 30, 28)
            ui.button(name, place, "", partial(self._enter, folder), symbol=name, tip=tip)
        if self._is_for_writing:
            place = pygame.Rect(left + width - 116, top, 116, 28)
            ui.button("new folder", place, "New folder", self._ask_folder, symbol="new-folder")
        where = _tail(str(self._folder), width - 76 - 120 * self._is_for_writing)
        write(ui.surface, where, 13, theme.MUTED, midleft=(left + 76, top + 14))
        area = pygame.Rect(left, top + 36, width, min(ui.surface.height - 330, 11 * _ROW + 8))
        self._draw_list(ui, area.inflate(-4, -8))
        pygame.draw.rect(ui.surface, style.BORDER, area, 1, 5)
        return self._dialog.ask(ui, "Name", left, area.bottom + 12, "", width - 70)

    def _draw_list(self, ui: Widgets, area: pygame.Rect) -> None:
        with ui.scrolling("files", area) as scroll:
            first, scroll.height = scroll.offset // _ROW, len(self._entries) * _ROW
            count = area.height // _ROW + 2
            for index, (is_file, name) in enumerate(self._entries[first : first + count], first):
                ui.button(
                    ("file", index % count),
                    pygame.Rect(area.left + 2, scroll.top + index * _ROW, area.width - 14, _ROW),
                    name,
                    partial(self._click, is_file, name),
                    symbol="file" if is_file else "folder",
                    look="flat",
                    chosen=is_file and name == self._dialog.texts["Name"],
                    left=True,
                )
            if not self._entries:
                text = f"No {', '.join(self._suffixes[:4])} files here"
                write(ui.surface, text, 13, style.FAINT, center=area.center)


def _tail(path: str, room: int) -> str:
    """The end of a path says more than its start."""
    shown = path[-120:]
    while label(shown, 13).width > room - 12:
        shown = shown[8:]
    return shown if shown == path else f"…{shown}"
