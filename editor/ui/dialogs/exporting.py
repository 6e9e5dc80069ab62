"""Exporting a picture of the map, or a report, a GIF or a table of all variants."""

from functools import partial
from pathlib import Path

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera, fitting_scale
from pedgym.draw.map.labels import write
from pedgym.draw.map.overlays import draw_key
from pedgym.errors import PedgymError
from pedgym.files import atomic, check_writable

from ...jobs.exports import WRITERS, export
from ...jobs.worker import Failure
from ...model.floors import floor_name
from ...model.variants import compared
from ...model.words import sentence
from ..controls import style
from ..controls.popups import CANCEL, Choice, Dialog
from ..map.canvas import draw_scene, shown_overlay, size_in_words
from ..state import Editor
from .file_dialog import FileDialog

_EXPORT_PIXELS = 1600
_EXPORT_MARGIN = 32
_TITLE = "Export a report (.html), a GIF, a table (.csv) or a picture (.png)"


def choose_export(editor: Editor, suffix: str) -> None:
    """The name that is typed decides what is written, and `suffix` if it has no ending."""

    def take(path: Path) -> None:
        if not path.exists():
            _export(editor, path)
            return
        choices = Choice("Overwrite", partial(_export, editor, path)), CANCEL
        editor.dialog = Dialog(f"{path.name} exists already.", "", choices)

    suffixes = list(dict.fromkeys([suffix, ".png", *WRITERS]))
    FileDialog(editor, _TITLE, "Export", suffixes, take, editor.file.name + suffix)


def _export(editor: Editor, path: Path) -> None:
    def finish(reply: Path | Failure) -> None:
        if isinstance(reply, Path):
            editor.say(f"Exported {path.name}", style.GOOD, 6)
        else:
            editor.say(f"{path.name} was not written. {sentence(reply.message)}", style.ERROR, 30)

    check_writable(path)
    if path.suffix.lower() == ".png":
        export_picture(editor, path)
    elif editor.exporter.is_busy("export"):
        raise PedgymError("Another export is still running. Wait until it is done.")
    else:
        variants = compared(editor.document, editor.file.name)
        editor.exporter.submit("export", finish, export, variants, path, editor.playback.seed)
        editor.say(f"Making the runs for {path.name}. You can go on working.", seconds=6)


def export_picture(editor: Editor, path: Path) -> None:
    """The whole map as it is shown, at a pixel a cell or more, without the editor's marks."""
    document, playback, margin = editor.floor, editor.playback, _EXPORT_MARGIN
    scale = max(fitting_scale(*editor.view.size, _EXPORT_PIXELS, _EXPORT_PIXELS), 1)
    width, height = (round(cells * scale) for cells in editor.view.size)
    surface = pygame.Surface((max(width, 720) + 2 * margin, height + 2 * margin + 28), depth=32)
    surface.fill(theme.BACKGROUND)
    camera = Camera(surface.get_rect(), scale, (surface.width - width) // 2, margin)
    draw_scene(surface, camera, editor, marks=False)
    line = pygame.Rect(margin, surface.height - 36, surface.width - 2 * margin, 24)
    caption = size_in_words(document.box, document)
    if editor.document.is_building:
        name = floor_name(editor.document, editor.tools.floor)
        caption = "All floors" if editor.view.shows_all else f"{name},  {caption}"
    if playback.has_begun and playback.frame:
        caption += f",  {playback.frame.status}"
    write(surface, caption, 13, theme.MUTED, midleft=line.midleft)
    if overlay := shown_overlay(editor):
        draw_key(surface, overlay, line)
    with atomic(path) as scratch, scratch.open("wb") as file:
        pygame.image.save(surface, file, "png")
    editor.say(f"Exported {path.name}", style.GOOD)
