"""Every command with its name and keys. The menus, buttons, tooltips and help are made from it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import ZOOM

from ..jobs.playback import overlays
from ..model.draft import Draft
from ..model.floors import floor_count
from ..model.painting import Material, Tool
from ..model.pieces import Turn
from .controls.popups import Item
from .controls.widgets import Action
from .dialogs import (
    exporting,
    file_actions,
    floor_dialogs,
    map_dialogs,
    policy_menus,
    search_dialog,
    variant_actions,
)
from .state import Editor

_PAN_PIXELS = 60
_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
_CTRL = "Cmd" if sys.platform == "darwin" else "Ctrl"
_KEY_NAMES = {"Escape": "Esc", "Delete": "Del", "Page Up": "PgUp", "Page Down": "PgDn"}


@dataclass(frozen=True)
class Command:
    text: str
    keys: str  # those that do it, parted by spaces; the first is the one shown
    run: Callable[[Editor], object]
    is_possible: Callable[[Editor], object] = lambda _: True
    about: str = ""
    is_chosen: Callable[[Editor], object] = lambda _: False

    @property
    def key(self) -> str:
        return self.keys.partition(" ")[0].replace("Ctrl", _CTRL)

    @property
    def tip(self) -> str:
        name = self.text.rstrip("…") + f"  ({self.key})" * bool(self.keys)
        return f"{name}\n{self.about}".strip()

    def action(self, editor: Editor) -> Action | None:
        return partial(self.run, editor) if self.is_possible(editor) else None

    def item(self, editor: Editor) -> Item:
        return Item(self.text, self.action(editor), self.key, bool(self.is_chosen(editor)))


def _tool(tool: Tool, keys: str, about: str) -> Command:
    def run(editor: Editor) -> None:
        editor.mode = None
        editor.tools.choose_tool(tool)

    def is_chosen(editor: Editor) -> bool:
        return editor.tools.tool == tool and not editor.mode

    return Command(tool.capitalize(), keys, run, about=about, is_chosen=is_chosen)


def _material(material: Material, keys: str, about: str, text: str = "") -> Command:
    def run(editor: Editor) -> None:
        editor.mode = None
        editor.tools.choose_material(material)

    def is_chosen(editor: Editor) -> bool:
        return editor.tools.material == material

    return Command(text or material.capitalize(), keys, run, about=about, is_chosen=is_chosen)


def _undo(editor: Editor, forward: bool = False) -> None:
    """An entry that has just been refused is the first thing to go."""
    if forward or not (editor.draft.errors and editor.draft.refused_by is editor.document):
        editor.tools.undo(forward)
    editor.draft = Draft()


def _cut(editor: Editor) -> None:
    editor.tools.copy()
    editor.tools.delete()


def _paste(editor: Editor) -> None:
    view, mouse = editor.camera.viewport, editor.ui.mouse
    editor.playback.reset()
    editor.mode = None
    editor.view.show_floor(editor.tools.floor)
    editor.tools.paste(editor.camera.cell_at(mouse if view.collidepoint(mouse) else view.center))


def _crop(editor: Editor) -> None:
    if editor.tools.selection:
        editor.tools.reframe(editor.tools.selection.inside(editor.floor.tiles))


def _arrow(dx: int, dy: int, editor: Editor) -> None:
    if editor.tools.selection:
        editor.tools.nudge(dx, dy)
    else:
        editor.view.pan(-dx * _PAN_PIXELS, -dy * _PAN_PIXELS)


def _escape(editor: Editor) -> None:
    tools = editor.tools
    if tools.gesture or tools.pasting:
        tools.cancel()
    elif editor.playback.has_begun:
        editor.playback.reset()
    elif editor.search.state and not (tools.selection or editor.mode):
        editor.search.end()
    else:
        tools.selection = editor.mode = editor.chosen_finding = None


def _step_letter(editor: Editor, steps: int) -> None:
    if editor.tools.material in editor.tools.letters:
        editor.tools.step_letter(editor.tools.material, steps)


def _next_overlay(editor: Editor, steps: int = 1) -> None:
    layers, now = list(overlays(editor.document)), editor.playback.layer
    editor.playback.show(
        layers[(layers.index(now) + steps) % len(layers)] if now in layers else None
    )


def _export(text: str, suffix: str, keys: str = "") -> Command:
    is_possible = (lambda _: True) if suffix == ".png" else _can_run
    return Command(text, keys, lambda e: exporting.choose_export(e, suffix), is_possible)


def _can_run(editor: Editor) -> object:
    return editor.analysis.can_run


def _can_undo(editor: Editor) -> object:
    return editor.file.undo_label or editor.tools.gesture or editor.draft.errors


def _turn(text: str, keys: str, turn: Turn) -> Command:
    about = "The selection, or else the whole map."
    return Command(text, keys, lambda e: e.tools.turn(turn), about=about)


def _go_to_floor(text: str, keys: str, step: int) -> Command:
    def is_there(editor: Editor) -> bool:
        return 0 <= editor.tools.floor + step < floor_count(editor.document)

    return Command(text, keys, lambda e: e.view.show_floor(e.tools.floor + step), is_there)


def _move_floor(text: str, step: int) -> Command:
    can_move = partial(floor_dialogs.can_move, step=step)
    return Command(text, "", partial(floor_dialogs.move, step=step), can_move)


def _selected(editor: Editor) -> object:
    return editor.tools.selection


MATERIALS = {
    "wall": _material("wall", "1", "Nobody passes it."),
    "floor": _material("floor", "2", "Paint it over a wall to make a doorway."),
    "exit": _material("exit", "3", "People leave here. A separate exit gets the next free letter."),
    "crowd": _material(
        "crowd", "4", "A lettered start patch, on which a group is placed at random."
    ),
    "person": _material("person", "5", "One person on each cell that you paint."),
    "sign": _material("sign", "6", "Click to put up a sign, which sends people to an exit."),
    "stairs": _material("stairs", "7", "Drag from the foot of the stairs to their top."),
    "slow": _material(
        "slow", "8", "Drag out floor on which people walk more slowly.", "Slow floor"
    ),
    "smoke": _material("smoke", "9", "Drag out the place where smoke starts."),
    "door": _material(
        "door", "0", "Click a doorway or an exit, and it closes during the run.", "Closing door"
    ),
    "stairway": _material("stairway", "K", "Paint its doorway, and say which floors it serves."),
}
TOOLS = {
    "room": _tool("room", "O", "Drag from corner to corner for four walls."),
    "brush": _tool("brush", "B", "Drag to paint. Shift keeps it straight."),
    "line": _tool("line", "L", "Drag from end to end. Shift keeps it straight."),
    "rectangle": _tool("rectangle", "R", "Drag from corner to corner. Shift makes a square."),
    "fill": _tool("fill", "G", "Click to fill an enclosed area."),
    "eraser": _tool("eraser", "E", "Drag to take off what lies on top in each cell."),
    "picker": _tool("picker", "I", "Click to paint with what is there. So does Alt+click."),
    "select": _tool(
        "select", "S M", "Drag round a part to move it. Doors, exits and people drag at once."
    ),
    "pan": _tool("pan", "H", "Drag the view. So do the middle button and Space+drag."),
}
COMMANDS = {
    **MATERIALS,
    **TOOLS,
    "new": Command("New…", "Ctrl+N", file_actions.new),
    "open": Command("Open…", "Ctrl+O", file_actions.choose_file),
    "example": Command("Open an example…", "", file_actions.choose_example),
    "import": Command("Import a floor plan…", "Ctrl+I", file_actions.choose_plan),
    "backdrop": Command("Draw over a picture…", "", file_actions.choose_picture),
    "save": Command("Save", "Ctrl+S", file_actions.save),
    "save-as": Command("Save as…", "Ctrl+Shift+S", file_actions.save_as),
    "export": _export("Export a picture…", ".png", "Ctrl+E"),
    "report": _export("Export the report…", ".html", "Ctrl+Shift+E"),
    "gif": _export("Export a GIF…", ".gif"),
    "table": _export("Export the runs as CSV…", ".csv"),
    "quit": Command("Quit", "Ctrl+Q", file_actions.ask_to_quit),
    "undo": Command("Undo", "Ctrl+Z", _undo, _can_undo),
    "redo": Command(
        "Redo", "Ctrl+Y Ctrl+Shift+Z", lambda e: _undo(e, True), lambda e: e.file.redo_label
    ),
    "cut": Command("Cut", "Ctrl+X", _cut, _selected),
    "copy": Command("Copy", "Ctrl+C", lambda e: e.tools.copy(), _selected),
    "paste": Command("Paste", "Ctrl+V", _paste, lambda e: e.tools.clipboard),
    "delete": Command("Delete", "Del Backspace", lambda e: e.tools.delete(), _selected),
    "all": Command(
        "Select all", "Ctrl+A", lambda e: e.tools.select_all(), lambda e: not e.view.shows_all
    ),
    "flip-x": _turn("Flip left to right", "X", "flip-x"),
    "flip-y": _turn("Flip top to bottom", "Y", "flip-y"),
    "clockwise": _turn("Rotate right", "Z", "clockwise"),
    "anticlockwise": _turn("Rotate left", "Shift+Z", "anticlockwise"),
    "resize": Command("Resize the map…", "Ctrl+R", map_dialogs.ask_resize),
    "crop": Command("Crop to the selection", "C", _crop, _selected),
    "smaller": Command("Smaller brush", "[", lambda e: e.tools.resize_brush(-1)),
    "larger": Command("Larger brush", "]", lambda e: e.tools.resize_brush(1)),
    "letter": Command("Next letter", "Tab", lambda e: _step_letter(e, 1)),
    "last-letter": Command("Letter before", "Shift+Tab", lambda e: _step_letter(e, -1)),
    "zoom-in": Command("Zoom in", "+ = Ctrl++ Ctrl+=", lambda e: e.view.zoom(ZOOM)),
    "zoom-out": Command("Zoom out", "- Ctrl+-", lambda e: e.view.zoom(1 / ZOOM)),
    "fit": Command("Fit the map", "F Ctrl+0", lambda e: e.view.fit()),
    "grid": Command(
        "Grid",
        "Ctrl+G",
        lambda e: setattr(e.view, "shows_grid", not e.view.shows_grid),
        is_chosen=lambda e: e.view.shows_grid,
    ),
    "overlay": Command("Next overlay", "V", _next_overlay),
    "last-overlay": Command("Overlay before", "Shift+V", lambda e: _next_overlay(e, -1)),
    "seed": Command(
        "Another seed",
        "T",
        lambda e: e.playback.change_seed(),
        about="Play with other luck. Shift+T goes back.",
    ),
    "last-seed": Command(
        "Seed before", "Shift+T", lambda e: e.playback.change_seed(-1), lambda e: e.playback.seed
    ),
    "walkers": Command("Next policy", "W", lambda e: policy_menus.choose_next(e, "policy")),
    "guide": Command("Next guide", "U", lambda e: policy_menus.choose_next(e, "guide")),
    "keep": Command(
        "Keep as a variant",
        "P",
        variant_actions.keep,
        variant_actions.can_keep,
        "The first is the baseline, against which all others are measured.",
    ),
    "variant": Command(
        "Open the next variant", "Shift+P", variant_actions.open_next, lambda e: e.document.variants
    ),
    "search": Command("Find the best place…", "D", search_dialog.ask_search, _can_run),
    "floor-above": _go_to_floor("Go to the floor above", "PgUp", 1),
    "floor-below": _go_to_floor("Go to the floor below", "PgDn", -1),
    "all-floors": Command(
        "Show all floors",
        "A",
        lambda e: e.view.show_floor(e.tools.floor if e.view.shows_all else None),
        lambda e: e.document.is_building,
        "Side by side, with the stairs between them.",
        lambda e: e.view.shows_all,
    ),
    "add-floor": Command("Add a floor above", "", floor_dialogs.add),
    "copy-floor": Command("Copy this floor", "Ctrl+D", floor_dialogs.copy),
    "import-floor": Command("Import a plan as the floor above…", "", floor_dialogs.choose_plan),
    "set-floor": Command("Name or repeat this floor…", "F2", floor_dialogs.ask_floor),
    "raise-floor": _move_floor("Move it up", 1),
    "lower-floor": _move_floor("Move it down", -1),
    "delete-floor": Command(
        "Delete this floor", "", floor_dialogs.delete, lambda e: floor_count(e.document) > 1
    ),
    "play": Command("Play or pause", "Space", lambda e: e.playback.toggle()),
    "step": Command("One step", "N", lambda e: e.playback.step()),
    "reset": Command("Reset", "Esc", lambda e: e.playback.reset(), lambda e: e.playback.has_begun),
    "slower": Command("Slower", ",", lambda e: e.playback.change_speed(-1)),
    "faster": Command("Faster", ".", lambda e: e.playback.change_speed(1)),
    "escape": Command("Cancel, reset or deselect", "Esc", _escape),
    **{way: Command(way.title(), way.title(), partial(_arrow, *xy)) for way, xy in _ARROWS.items()},
}
MENUS = {
    "File": "new open example | import backdrop | save save-as | export report gif table | quit",
    "Edit": "undo redo | cut copy paste delete all | flip-x flip-y clockwise anticlockwise "
    "| resize crop",
    "View": "zoom-in zoom-out fit | grid overlay last-overlay",
    "Floors": "add-floor copy-floor import-floor | set-floor raise-floor lower-floor delete-floor "
    "| floor-above floor-below all-floors",
    "Run": "play step reset | seed last-seed walkers guide | keep variant | search",
}
REPEATING = {"undo", "redo", "step", "smaller", "larger", "zoom-in", "zoom-out", *_ARROWS}
_BY_KEY = {key: name for name, command in COMMANDS.items() for key in command.keys.split()}


def command_for(event: pygame.Event) -> str | None:
    """The name of the command for a key press."""
    typed = getattr(event, "unicode", "")
    has_ctrl = event.mod & (pygame.KMOD_CTRL | pygame.KMOD_GUI)
    if typed in _BY_KEY and not typed.isalpha() and not has_ctrl:
        return _BY_KEY[typed]  # the character is right on every keyboard layout
    name = pygame.key.name(event.key).title()
    name = "Shift+" * bool(event.mod & pygame.KMOD_SHIFT) + _KEY_NAMES.get(name, name)
    return None if event.mod & pygame.KMOD_LALT else _BY_KEY.get("Ctrl+" * bool(has_ctrl) + name)
