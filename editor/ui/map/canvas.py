"""Drawing the map, and on it whatever the user is doing."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.building import draw_building
from pedgym.draw.map.camera import Camera, clipped
from pedgym.draw.map.captions import draw_captions
from pedgym.draw.map.labels import label, pill, write
from pedgym.draw.map.motion import DrawnPeople
from pedgym.draw.map.overlays import Overlay, draw_key, group_name
from pedgym.draw.map.people import draw_people
from pedgym.draw.map.seams import draw_seams
from pedgym.draw.map.signs import draw_signs
from pedgym.draw.map.tiles import paint
from pedgym.draw.scene import Scene
from pedgym.scenario.boxes import Box
from pedgym.scenario.plan import Plan

from ...jobs.findings import MapFinding
from ...model.document import NOBODY, WALL, Document
from ...model.floors import on_floor
from ...model.resizing import place_of
from ...model.tools import Side
from ..controls import style
from ..state import Editor
from . import design, results

_MARKS = (theme.WHITE, (240, 190, 80), (240, 120, 110))  # none, warning, error
_CROWD_OPACITY = 0.5
MOST_MARKERS = 60
_MARKER = 10  # pixels, its radius


def draw_scene(surface: pygame.Surface, camera: Camera, editor: Editor, *, marks: bool) -> None:
    """The map with its people, as in the window or in an exported picture."""
    floor, playback, report = editor.tools.shown, editor.playback, editor.analysis.report
    sheet, number = editor.view.sheet_camera(camera), editor.tools.floor
    is_editing = playback.drawn is None
    scene = playback.frame.scene if playback.frame and not is_editing else Scene(signs=report.signs)
    is_drawing = editor.tools.gesture or editor.tools.pasting
    if is_editing and not editor.view.shows_all and (is_drawing or not playback.overlay):
        design.draw_design(surface, camera, floor, editor.view.shows_grid)
        if marks and number:
            design.draw_floor_below(surface, camera, floor, on_floor(editor.document, number - 1))
    else:
        _draw_building(surface, sheet, editor, scene)
    if is_editing and (jams := results.jam_overlay(editor)):
        results.draw_jams(surface, sheet, jams)
        if not editor.view.shows_all:
            design.draw_treads(surface, camera, floor)
    if marks and is_editing and (sign := _chosen_sign(editor)) is not None:
        design.draw_zone(surface, sheet, report, sign)
    if (
        marks
        and not editor.view.shows_all
        and (backdrop := editor.dragged_backdrop or floor.backdrop)
    ):
        editor.backdrop_view.draw(surface, camera, backdrop, place_of(floor, backdrop))
    draw_seams(surface, camera, *editor.view.size, floor.model.wraps)
    if marks and is_editing and report.marks is not None:
        _hatch(surface, sheet, report.marks)
    headings = [group.get("heading") for group in floor.groups]
    is_own = is_editing and not editor.view.shows_all  # in the floor's cells, not the sheet's
    drawn = _standing(editor, floor) if playback.drawn is None else playback.drawn
    with clipped(surface, camera.rect_of(0, 0, *editor.view.size)):
        draw_people(surface, camera if is_own else sheet, drawn, headings)
    if is_own:
        draw_signs(surface, camera, design.signs_of(floor, report, number), floor.tiles.size)
    else:
        draw_signs(surface, sheet, scene.signs, math.prod(editor.view.size))
    if editor.view.shows_all:
        draw_captions(surface, camera, editor.document.scenario.sheet, drawn.positions)
    if is_editing and not (editor.tools.gesture and editor.tools.gesture.label == "move"):
        design.draw_events(surface, sheet, editor.document, report, editor.view.shows_all)


def _draw_building(surface: pygame.Surface, sheet: Camera, editor: Editor, scene: Scene) -> None:
    document = editor.document
    tiles, scenario = document.tiles, document.model
    if document.is_building or document.layers:
        tiles, scenario = document.scenario.sheet.grids[0], document.scenario
    with clipped(surface, sheet.viewport):
        overlay = editor.playback.overlay
        draw_building(surface, sheet, tiles, scenario, overlay, scene, editor.view.shows_grid)


def draw_canvas(surface: pygame.Surface, editor: Editor, is_pointing: bool) -> None:
    camera = editor.camera
    with clipped(surface, camera.viewport):
        surface.fill(theme.BACKGROUND if editor.view.shows_all else style.SURROUND, camera.viewport)
        if not editor.view.shows_all:
            whole = camera.rect_of(*editor.floor.box).inflate(2, 2)
            _frame(surface, whole, theme.mix(style.SURROUND, theme.INK, 0.3), 1)
        draw_scene(surface, camera, editor, marks=True)
        if not editor.playback.has_begun:
            _draw_handles(surface, editor)
            results.draw_gains(surface, editor)
            results.draw_baselines_exits(surface, editor)
            results.draw_door_counts(surface, editor)
            _draw_groups_exits(surface, editor)
            _draw_chosen_part(surface, editor)
            _draw_markers(surface, editor)
            _draw_selection(surface, editor)
        if is_pointing and not editor.view.shows_all:
            _draw_pointer(surface, editor)
        _draw_messages(surface, editor)


def shown_overlay(editor: Editor) -> Overlay | None:
    """The one that needs a key."""
    is_editing = editor.playback.drawn is None
    return editor.playback.overlay or (results.jam_overlay(editor) if is_editing else None)


def handles(editor: Editor) -> Iterator[tuple[Side, pygame.Rect]]:
    """The grips for resizing: outside each side, beyond the exits' badges."""
    if editor.view.shows_all:
        return
    whole = editor.camera.rect_of(*editor.floor.box)
    seen = whole.clip(editor.camera.viewport)
    x, y = seen.centerx - 20, seen.centery - 20
    yield "left", pygame.Rect(whole.left - 38, y, 16, 40)
    yield "right", pygame.Rect(whole.right + 22, y, 16, 40)
    yield "top", pygame.Rect(x, whole.top - 38, 40, 16)
    yield "bottom", pygame.Rect(x, whole.bottom + 22, 40, 16)


def size_in_words(box: Box, document: Document) -> str:
    width, height = (style.metres(cells * document.model.cell_size) for cells in box[2:])
    return f"{width} × {height} m  ({box.width:,} × {box.height:,} cells)"


def finding_colour(finding: MapFinding) -> theme.Colour:
    return style.ERROR if finding.stops_run else style.WARNING


def draw_marker(
    surface: pygame.Surface, centre: tuple[int, int], finding: MapFinding, number: int
) -> None:
    pygame.draw.aacircle(surface, theme.WHITE, centre, _MARKER + 1)
    pygame.draw.aacircle(surface, finding_colour(finding), centre, _MARKER - 1)
    write(surface, str(number), 11 if number < 100 else 8, theme.WHITE, "bold", center=centre)


def _chosen_sign(editor: Editor) -> int | None:
    path = editor.tools.chosen_part
    is_shown = editor.tab == "Events" and editor.analysis.is_checked and not editor.tools.gesture
    return int(path[1]) if is_shown and path and path[0] == "signs" else None


def _standing(editor: Editor, floor: Document) -> DrawnPeople:
    """The single people, and faintly those whom a run will place by chance."""
    report, number, people = editor.analysis.report, editor.tools.floor, floor.people
    crowd = NOBODY if report.crowd is None else report.crowd
    crowd = crowd[crowd[:, 2] < len(floor.groups)]
    if editor.view.shows_all:
        plan = Plan(editor.document.scenario)
        cells = enumerate(map(plan.positions, plan.scenario.groups))
        people = np.concatenate([NOBODY, *(np.insert(xy, 2, k, axis=1) for k, xy in cells)])
        crowd = crowd[(crowd[:, :2] < editor.view.size).all(axis=1)]
    elif len(crowd):
        crowd = crowd - (*report.corner_of(number), 0)
        x, y, _ = crowd.T
        is_on_it = (x >= 0) & (y >= 0) & (x < floor.width) & (y < floor.height)
        is_on_it[is_on_it] = floor.tiles[y[is_on_it], x[is_on_it]] != WALL
        crowd = crowd[is_on_it]
    everyone = np.concatenate([people, crowd])
    drawn = DrawnPeople.at(everyone[:, :2], everyone[:, 2])
    drawn.opacity[len(people) :] = _CROWD_OPACITY
    return drawn


def _hatch(surface: pygame.Surface, camera: Camera, marks: np.ndarray) -> None:
    pixels, area = camera.project(marks)
    box = Box.around(pixels)
    if not box.is_empty:
        stripes = pixels[box.slices] * _stripes(*surface.size)[box.slices]
        paint(surface, stripes, pygame.Rect(box).move(area.topleft), _MARKS)


@lru_cache(maxsize=1)
def _stripes(width: int, height: int) -> np.ndarray:
    return np.add.outer(np.arange(height), np.arange(width)) % 8 < 2


def _frame(surface: pygame.Surface, rect: pygame.Rect, colour: theme.Colour, width: int) -> None:
    pygame.draw.rect(surface, colour, rect.clip(surface.get_clip().inflate(20, 20)), width)


def _outline(
    surface: pygame.Surface, rect: pygame.Rect, colour: theme.Colour = style.ACCENT
) -> None:
    """With a white rim, so that it shows on walls too."""
    _frame(surface, rect.inflate(6, 6), theme.WHITE, 4)
    _frame(surface, rect.inflate(4, 4), colour, 2)


def _draw_handles(surface: pygame.Surface, editor: Editor) -> None:
    for side, grip in handles(editor):
        is_hot = grip.collidepoint(editor.ui.mouse)
        bar = grip.inflate(-10, -6) if side in ("left", "right") else grip.inflate(-6, -10)
        pygame.draw.rect(surface, style.ACCENT if is_hot else (164, 173, 187), bar, 0, 3)
        editor.ui.tip(grip, "Drag to move this side with its wall. With Shift: add floor, or crop.")


def _draw_groups_exits(surface: pygame.Surface, editor: Editor) -> None:
    """While its form is shown, a group's exits have a ring in its colour."""
    groups, index = editor.document.model.groups, editor.tools.group
    if editor.tab == "Groups" and index < len(groups):
        own = editor.document.exits if groups[index].exits is None else groups[index].exits
        for letter in own or "":
            boxes = editor.analysis.report.exits.get(letter, ())
            for rect in design.seen_rects(editor.view.sheet_camera(), boxes):
                _frame(surface, rect.inflate(12, 12), theme.WHITE, 6)
                _frame(surface, rect.inflate(10, 10), theme.group_colour(index), 3)
                editor.ui.tip(rect, f"An exit of {group_name(editor.document.model, index)}")


def _draw_chosen_part(surface: pygame.Surface, editor: Editor) -> None:
    """The area, event or sign whose form is open."""
    model, path = editor.document.model, editor.tools.chosen_part
    if editor.tab != "Events" or not path:
        return
    signs = [sign.at for k, sign in enumerate(model.signs) if path == ("signs", k)]
    letters = [event.letters for k, event in enumerate(model.events) if path == ("events", k)]
    letters += [str(path[1])] * (path[0] in ("areas", "stairways"))
    boxes = [box for k in "".join(letters) for box in editor.analysis.report.parts.get(k, ())]
    for x, y, number, *_ in ((*at, 0) for at in signs):
        boxes.append(Box(x, y, 1, 1).moved(*editor.analysis.report.corner_of(number)))
    for rect in design.seen_rects(editor.view.sheet_camera(), boxes):
        _outline(surface, rect.inflate(6, 6))


def _draw_markers(surface: pygame.Surface, editor: Editor) -> None:
    camera = editor.view.sheet_camera()
    taken: list[pygame.Rect] = []
    numbered = (
        (k, finding) for k, alike in enumerate(editor.finding_groups, 1) for finding in alike
    )
    for number, finding in numbered:
        if finding.shape and finding.cell and design.seen_rects(camera, [finding.shape.box]):
            if finding is editor.chosen_finding:
                _outline(surface, camera.rect_of(*finding.shape.box), finding_colour(finding))
            pin = pygame.Rect(0, 0, 2 * _MARKER, 2 * _MARKER)
            pin.center = camera.to_screen(*finding.cell)
            pin.move_ip(-_MARKER // 2, -_MARKER // 2)  # off the cell itself
            is_wanted = len(taken) < MOST_MARKERS or finding is editor.chosen_finding
            if is_wanted and camera.viewport.colliderect(pin):
                pin.move_ip(2 * _MARKER * (pin.collidelist(taken) >= 0 and camera.scale > 4), 0)
                taken.append(pin)
                if finding not in editor.analysis.report.findings:  # only those are hatched
                    _frame(
                        surface, camera.rect_of(*finding.shape.box).inflate(4, 4), style.WARNING, 2
                    )
                draw_marker(surface, pin.center, finding, number)
                editor.ui.tip(pin, finding.message)


def _draw_selection(surface: pygame.Surface, editor: Editor) -> None:
    tools, camera = editor.tools, editor.camera
    box = tools.pasting.box if tools.pasting else tools.selection
    if tools.gesture and tools.gesture.label in ("select", "move", "resize"):
        box = tools.gesture.box
    if box and not box.is_empty:
        _outline(surface, camera.rect_of(*box))


def _draw_pointer(surface: pygame.Surface, editor: Editor) -> None:
    tools, camera, document, mouse = editor.tools, editor.camera, editor.floor, editor.ui.mouse
    cell, gesture = camera.cell_at(mouse), tools.gesture
    if editor.mode or tools.pasting or tools.tool == "pan":
        return
    is_selected = tools.selection and tools.selection.holds(cell)
    if document.contains(cell) and not (is_selected or (gesture and gesture.box)):
        size = tools.size if tools.tool in ("brush", "line", "eraser") else 1
        reach = (size - 1) // 2
        rect = camera.rect_of(cell[0] - reach, cell[1] - reach, size, size)
        _frame(surface, rect.inflate(2, 2), theme.WHITE, 3)
        _frame(surface, rect, style.ACCENT, 1 if camera.scale < 10 else 2)
    if gesture and gesture.box:
        text = size_in_words(gesture.box, document)
        if gesture.label == "move":
            dx, dy = np.subtract(gesture.end, gesture.start) * document.model.cell_size
            text = f"{style.metres(dx)} m across, {style.metres(-dy)} m up"
        pill(surface, text, theme.INK, topleft=(mouse[0] + 16, mouse[1] + 18))


def _draw_messages(surface: pygame.Surface, editor: Editor) -> None:
    view, playback = editor.camera.viewport, editor.playback
    if playback.is_waiting:
        text = "Compiling the rule. This takes some seconds, once."
        text = text if editor.analysis.is_compiling else "Starting…"
        pill(surface, text, theme.INK, midtop=(view.centerx, view.top + 8))
    elif playback.frame and playback.has_begun:
        frame = playback.frame
        state, colour = "" if playback.is_playing else "Paused: ", theme.INK
        if frame.is_over:
            state, colour = ("Stopped: ", colour) if frame.inside else ("All out: ", style.GOOD)
        pill(surface, state + frame.status, colour, midtop=(view.centerx, view.top + 8))
    if overlay := shown_overlay(editor):
        key = pygame.Rect(0, 0, label(overlay.title + overlay.unit, 13).width + 180, 28)
        key.bottomright = view.right - 10, view.bottom - 8
        style.card(surface, key)
        draw_key(surface, overlay, key.inflate(-20, 0))
        editor.ui.tip(key, results.JAMS_TIP * (overlay is not playback.overlay))
    if editor.notice:
        text, colour, _ = editor.notice
        style.notice(surface, text, colour, (view.centerx, view.bottom - 44))
