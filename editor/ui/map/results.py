"""What the background runs have found, on the map: jams, the baseline, and a search's gains."""

import numpy as np

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.camera import Camera
from pedgym.draw.map.labels import label, write
from pedgym.draw.map.overlays import JAM_FROM, JAM_RAMP, JAM_TOP, Overlay, colours_of
from pedgym.draw.map.tiles import paint
from pedgym.scenario.boxes import Box
from pedgym.study.improve.search import SearchState

from ...jobs.estimate import JAM_UNIT
from ...jobs.playback import JAMS
from ...model.floors import floor_count, on_floor
from ..controls import style
from ..state import Editor

_GAIN, _EVEN, _LOSS = (0, 225, 255), (112, 128, 150), (128, 72, 60)
_JAM_COLOURS = list(colours_of(JAM_RAMP, round(JAM_TOP / JAM_UNIT) + 1))
_PALETTE = _JAM_COLOURS + _JAM_COLOURS[-1:] * (256 - len(_JAM_COLOURS))
_COUNTS_FROM = 6  # pixels a cell
_LEAST_SCALE = 1.0  # seconds
BANNER = 62  # pixels above the map, so that the search hides none of it
JAMS_TIP = (
    "The most people on a square metre round each cell, held for 3 s, as a mean over the first "
    f"runs. Less than {JAM_FROM:g} is not painted."
)


def jam_overlay(editor: Editor) -> Overlay | None:
    """The jams, if they are wanted and belong to the map as it is shown."""
    found = editor.analysis.current
    is_shown = editor.playback.layer == JAMS and not (editor.tools.gesture or editor.tools.pasting)
    if not (is_shown and found and found.jams is not None):
        return None
    return Overlay("Jams", found.jams, JAM_TOP / JAM_UNIT, JAM_RAMP, " people/m²", JAM_UNIT)


def draw_jams(surface: pygame.Surface, camera: Camera, jams: Overlay) -> None:
    """Only where it is dense, so that patches and the grid stay in sight."""
    least = round(JAM_FROM / JAM_UNIT)
    paint(surface, *camera.project(jams.values, lambda seen: seen * (seen >= least)), _PALETTE)


def draw_baselines_exits(surface: pygame.Surface, editor: Editor) -> None:
    """Where the baseline has an exit and this design has none."""
    now, variants, number = editor.floor, editor.document.variants, editor.tools.floor
    if editor.view.shows_all or not variants or number >= floor_count(variants[0].design):
        return
    baseline = on_floor(variants[0].design, number)
    for letter, boxes in baseline.exit_boxes.items() if baseline.box == now.box else ():
        for box in boxes:
            if not (now.tiles[box.slices] == ord(letter)).any():
                rect = editor.camera.rect_of(*box)
                pygame.draw.rect(surface, style.BASELINE_LIGHT, rect.inflate(2, 2), 2)
                editor.ui.tip(rect, f"The baseline has exit {letter} here.")


def draw_door_counts(surface: pygame.Surface, editor: Editor) -> None:
    """While the results are shown, each inner door has the number of people who pass it."""
    camera = editor.view.sheet_camera()
    if editor.tab != "Results" or camera.scale < _COUNTS_FROM or editor.tools.gesture:
        return
    for box, people, _ in editor.analysis.doors:
        if camera.viewport.colliderect(rect := camera.rect_of(*box)):
            tag = style.tag(surface, f"{people:,.0f}", theme.WHITE, center=rect.center)
            editor.ui.tip(tag, f"About {people:,.0f} people pass this door.")


def draw_gains(surface: pygame.Surface, editor: Editor) -> None:
    """Each place that was tried colours the middle of its piece of wall."""
    state, camera, document = editor.search.state, editor.view.sheet_camera(), editor.document
    if not (state and state.gains):
        return
    tiles = document.scenario.sheet.grids[0] if document.is_building else document.tiles
    most_lost, most_gained = _gain_scale(state)
    for box, gain in state.gains.items():
        rect = camera.rect_of(*(cells := _middle(box)))
        if (tiles[cells.slices] == ord("#")).all() and camera.viewport.colliderect(rect):
            rect = rect.inflate(max(5 - rect.width, 0), max(5 - rect.height, 0))
            colour = _gain_colour(gain / (most_gained if gain > 0 else most_lost))
            surface.fill(colour, rect.clip(surface.get_clip()))
            way = "sooner" if gain > 0 else "later"
            editor.ui.tip(rect, f"With {editor.search.task} here: about {abs(gain):,.1f} s {way}.")


def draw_search_banner(surface: pygame.Surface, editor: Editor, card: pygame.Rect) -> None:
    search, ui = editor.search, editor.ui
    if not (state := search.state):
        return
    style.bar(surface, card, "bottom")
    inner = card.inflate(-24, 0)
    place = pygame.Rect(inner.right - 70, card.top + 16, 70, 30)
    ui.button("end search", place, "Close" if state.result else "Cancel", search.end)
    room, first, second = place.left - inner.left - 12, card.top + 19, card.top + 43
    title, ink, tip = _headline(search.task, state)
    write(surface, title, 13, ink, "bold", room, midleft=(inner.left, first))
    ui.tip(pygame.Rect(card.topleft, (room, card.height)), tip)
    key = _draw_gain_key(surface, state, inner.left + room, second) if state.gains else 0
    if state.result:
        text = f"Measured on {len(state.result.seeds)} fresh seeds"
        write(surface, text, 12, theme.MUTED, room=room - key - 10, midleft=(inner.left, second))
    else:
        bar = pygame.Rect(inner.left, second - 3, room - key - 16, 6)
        pygame.draw.rect(surface, style.BORDER, bar, 0, 3)
        bar.width = round(bar.width * state.share)
        pygame.draw.rect(surface, style.ACCENT, bar, 0, 3)


def _headline(task: str, state: SearchState) -> tuple[str, theme.Colour, str]:
    if not (result := state.result):
        return f"Trying {task} along the outer wall…", theme.INK, ""
    if not result.changes:
        return f"No place is better for {task} ({result.places} tried)", theme.INK, ""
    text = f"Best place for {task}: {result.before:,.1f} s → {result.after:,.1f} s"
    tip = "The gain's 95 % interval is {:,.1f} to {:,.1f} s.".format(*result.ci95 or (0, 0))
    if any(result.cut_off):
        tip += " Runs that left people inside count as the step limit: {} before, {} after."
        tip = tip.format(*result.cut_off)
    tip += " Undo takes the change back."
    if result.is_clear:
        return text, style.GOOD, tip
    return f"{text}, {'within chance' if result.gain >= 0 else 'no gain'}", style.WARNING, tip


def _draw_gain_key(surface: pygame.Surface, state: SearchState, right: int, y: int) -> int:
    """Returns its width."""
    most_lost, most_gained = _gain_scale(state)
    sooner = write(surface, f"{most_gained:,.1f} s sooner", 12, theme.MUTED, midright=(right, y))
    end = sooner.left - 5
    for k, share in enumerate(np.linspace(1, -1, 40).tolist()):
        surface.fill(_gain_colour(share), (end - k - 1, y - 4, 1, 9))
    words = label(f"{most_lost:,.1f} s later", 12, theme.MUTED)
    return right - surface.blit(words, words.get_rect(midright=(end - 45, y))).left


def _gain_scale(state: SearchState) -> tuple[float, float]:
    """The loss and the gain at the ends of the colours. Chance alone gets no bright ones."""
    gains = state.gains.values()
    return max(-min(gains), _LEAST_SCALE), max(*gains, _LEAST_SCALE)


def _gain_colour(share: float) -> theme.Colour:
    return theme.mix(_EVEN, _GAIN if share > 0 else _LOSS, min(abs(share), 1))


def _middle(box: Box) -> Box:
    """Two or three cells, so that places which were skipped leave no gap."""
    cut_x, cut_y = max(box.width - 2, 0) // 2, max(box.height - 2, 0) // 2
    return Box(box.x + cut_x, box.y + cut_y, box.width - 2 * cut_x, box.height - 2 * cut_y)
