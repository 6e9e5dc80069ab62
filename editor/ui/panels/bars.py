"""The bars round the map: menus and playing at the top, tools at the left, status at the foot."""

from functools import partial
from typing import Any, cast

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write
from pedgym.scenario.places import metres_from_corner

from ...jobs.playback import SPEEDS, overlays
from ...model.edits import peoples_group
from ...model.features import KINDS
from ...model.painting import PAINTING_TOOLS, Material
from ..commands import COMMANDS, MATERIALS, MENUS, TOOLS
from ..controls import style
from ..controls.popups import Item, Menu
from ..dialogs.help import show_help
from ..map.canvas import size_in_words
from ..state import Editor
from .swatches import swatch

_MODE_HINTS = {
    "exits": "Click an exit to give it to the group, or to take it away. Esc ends this.",
    "move": "Drag the picture into place. Esc ends this.",
    "measure": "Drag along something in the picture whose length you know. Esc ends this.",
}
_LEAST_PITCH = 26
_SELECTION_BUTTONS = ("flip-x", "flip-y", "clockwise", "copy", "crop", "delete")


def command_button(
    editor: Editor, name: str, place: pygame.Rect, text: str = "", key: str = "", **look: Any
) -> None:
    command = COMMANDS[name]
    look = {"symbol": name, "tip": command.tip, "look": "flat", **look}
    is_chosen = bool(command.is_chosen(editor))
    editor.ui.button(key or name, place, text, command.action(editor), chosen=is_chosen, **look)


def open_menu(editor: Editor, name: str, has_slid: bool = False) -> None:
    items = [None if n == "|" else COMMANDS[n].item(editor) for n in MENUS[name].split()]
    editor.menu = Menu(menu_place(name), items, has_slid)


def menu_place(name: str) -> pygame.Rect:
    return pygame.Rect(6 + 52 * [*MENUS, "Help"].index(name), 7, 52, 30)


def draw_top(editor: Editor, area: pygame.Rect) -> None:
    ui, file = editor.ui, editor.file
    style.bar(ui.surface, area, "bottom")
    for name in MENUS:
        place, unfold = menu_place(name), partial(open_menu, editor, name)
        is_open = bool(editor.menu and editor.menu.owner == place)
        ui.button(name, place, name, unfold, look="flat", chosen=is_open)
    helping = partial(show_help, editor)
    ui.button("Help", menu_place("Help"), "Help", helping, tip="Every key  (F1)", look="flat")
    for k, (name, what) in enumerate((("undo", file.undo_label), ("redo", file.redo_label))):
        tip = f"{COMMANDS[name].text} {what or ''}  ({COMMANDS[name].key})"
        command_button(editor, name, pygame.Rect(324 + 32 * k, 7, 32, 30), tip=tip)
    _draw_play_controls(editor, max(editor.camera.viewport.centerx - 200, 398))
    place = pygame.Rect(area.right - 84, 7, 74, 30)
    command_button(editor, "save", place, "Save", symbol=None, look="plain")
    state = "unsaved changes" if file.is_modified else "saved" if file.digest else "no file yet"
    state = "exporting…" if editor.exporter.is_busy("export") else state
    if area.width >= 1180:
        end = write(ui.surface, state, 12, style.FAINT, midright=(place.left - 12, place.centery))
        write(
            ui.surface, file.name, 13, face="bold", room=150, midright=(end.left - 8, place.centery)
        )


def _draw_play_controls(editor: Editor, left: int) -> None:
    playback = editor.playback
    text = "Pause" if playback.is_playing else "Play"
    command_button(
        editor, "play", pygame.Rect(left, 7, 84, 30), text, symbol=text.lower(), look="primary"
    )
    command_button(editor, "step", pygame.Rect(left + 90, 7, 34, 30), look="plain")
    command_button(editor, "reset", pygame.Rect(left + 128, 7, 34, 30), look="plain")
    speeds = [
        Item(f"{speed:g}×", partial(setattr, playback, "speed", speed), "", speed == playback.speed)
        for speed in SPEEDS
    ]
    layers = [
        Item(name, partial(playback.show, layer), "", layer == playback.layer)
        for layer, name in overlays(editor.document).items()
    ]
    place, tip = pygame.Rect(left + 174, 7, 70, 30), "Times real time  ( , and . )"
    editor.dropdown("speed", place, f"{playback.speed:g}×", speeds, tip=tip)
    text = next((item.text for item in layers if item.is_ticked), layers[0].text)
    tip = "What is painted on the floor  (V)\nJams are shown until a run begins."
    editor.dropdown("overlay", pygame.Rect(left + 250, 7, 150, 30), text, layers, tip=tip)


def draw_palette(editor: Editor, area: pygame.Rect) -> None:
    ui, tools = editor.ui, editor.tools
    style.bar(ui.surface, area, "right")
    pitch = (area.height - 80) // (len(MATERIALS) + len(TOOLS) + 1)
    is_short = pitch < _LEAST_PITCH  # then the tools are icons in two rows
    pitch = min((area.height - 148) // (len(MATERIALS) + 1) if is_short else pitch, 32)
    row = pygame.Rect(8, area.top + 32, area.width - 17, pitch - 2)
    style.heading(ui.surface, "Paint", 16, row.top - 14)
    for name in MATERIALS:
        _draw_material(editor, cast(Material, name), row)
        row.y += pitch
    row.y += 32
    style.heading(ui.surface, "Tool", 16, row.top - 14)
    for k, name in enumerate(TOOLS):
        if is_short:
            place = pygame.Rect(row.left + k % 5 * 32, row.top + k // 5 * 32, 30, 30)
            command_button(editor, name, place)
        else:
            _list_button(editor, name, row.move(0, k * pitch))
    row.y += 6 + (64 if is_short else len(TOOLS) * pitch)
    write(ui.surface, "Brush size", 13, theme.MUTED, midleft=(16, row.centery))
    write(ui.surface, str(tools.size), 13, center=(row.right - 38, row.centery))
    for name, symbol, x in (("smaller", "minus", 76), ("larger", "plus", 26)):
        place = pygame.Rect(row.right - x, row.centery - 13, 26, 26)
        command_button(editor, name, place, symbol=symbol, look="plain")


def _list_button(editor: Editor, name: str, row: pygame.Rect, **look: Any) -> None:
    command_button(
        editor, name, row, COMMANDS[name].text, note=COMMANDS[name].key, left=True, **look
    )


def _draw_material(editor: Editor, material: Material, row: pygame.Rect) -> None:
    letter = editor.tools.letter_of(material)
    picture = swatch(material, letter, peoples_group(editor.document, editor.tools.group))
    _list_button(editor, material, row.copy(), symbol=picture)
    for steps, symbol, x in ((-1, "left", row.right - 68), (1, "right", row.right - 46)):
        if letter and material == editor.tools.material:
            place = pygame.Rect(x, row.centery - 11, 21, 22)
            step = partial(editor.tools.step_letter, material, steps)
            tip = COMMANDS["letter" if steps > 0 else "last-letter"].tip
            editor.ui.button((material, steps), place, "", step, symbol=symbol, tip=tip)


def draw_selection_bar(editor: Editor) -> None:
    tools, view = editor.tools, editor.camera.viewport
    if tools.selection and not (tools.gesture or editor.playback.has_begun):
        bar = pygame.Rect(view.left + 10, view.top + 8, 32 * len(_SELECTION_BUTTONS) + 8, 34)
        style.card(editor.ui.surface, bar)
        editor.ui.places["selection"] = bar
        for k, name in enumerate(_SELECTION_BUTTONS):
            command_button(editor, name, pygame.Rect(bar.left + 4 + 32 * k, bar.top + 3, 32, 28))


def draw_status(editor: Editor, area: pygame.Rect, is_pointing: bool) -> None:
    surface, document, tools = editor.ui.surface, editor.floor, editor.tools
    style.bar(surface, area, "top")
    y = area.centery
    command_button(editor, "fit", pygame.Rect(area.right - 34, area.top + 2, 28, area.height - 3))
    box = tools.selection or document.box
    what = "Selection" if tools.selection else "Floor" if editor.document.is_building else "Map"
    size = f"{what} {size_in_words(box, document)}"
    right = write(surface, size, 13, theme.MUTED, midright=(area.right - 44, y)).left - 28
    cell = editor.camera.cell_at(editor.ui.mouse)
    if is_pointing and document.contains(cell) and not editor.view.shows_all:
        highest = max(len(grids[0]) for grids in editor.document.stacks)
        centre = cell[0] + 0.5, highest - cell[1] - 0.5
        across, up = map(style.metres, metres_from_corner(document.model, centre).tolist())
        text = f"x {across} m,  y {up} m   cell [{cell[0]}, {cell[1]}]"
        right = write(surface, text, 13, midright=(right, y)).left - 20
    hint = f"{TOOLS[tools.tool].text}: {TOOLS[tools.tool].about}"
    if tools.tool in PAINTING_TOOLS and tools.material not in ("wall", "floor", "person"):
        hint = f"{MATERIALS[tools.material].text}: {MATERIALS[tools.material].about}"
        hint += " Tab picks the letter." * (tools.material in tools.letters)
        hint += " The right button erases only this." * (tools.material in KINDS)
    if tools.pasting:
        hint = "Click to put it down. X and Y flip it, Z rotates it, Esc drops it."
    if editor.view.shows_all:
        hint = "Click a floor to draw on it."
    hint = _MODE_HINTS.get(editor.mode or "", hint)
    write(surface, hint, 13, theme.MUTED, room=(right - 12) // 40 * 40, midleft=(12, y))
