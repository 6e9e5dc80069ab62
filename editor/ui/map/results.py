"""What the background runs have found, on the map: jams, the pin, and the gain along the wall."""

from functools import lru_cache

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
from ..controls import style
from ..state import Editor

_GAIN, _EVEN, _LOSS = (0, 225, 255), (112, 128, 150), (128, 72, 60)
_LEAST_SCALE = 1.0  # seconds
_CARD = 540, 62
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
    if found.jams.shape != editor.document.tiles.shape:
        return None
    return Overlay("Jams", found.jams, JAM_TOP / JAM_UNIT, JAM_RAMP, " people/m²", JAM_UNIT)


def draw_jams(surface: pygame.Surface, camera: Camera, jams: Overlay) -> None:
    """Only where it is dense, so that patches and the grid stay in sight."""
    rows, columns = camera.visible(*jams.values.shape[::-1])
    seen = jams.values[rows, columns]
    pixels, area = camera.project(seen * (seen >= round(JAM_FROM / JAM_UNIT)), rows, columns)
    paint(surface, pixels, area, _jam_palette())


@lru_cache(maxsize=1)
def _jam_palette() -> list[theme.Colour]:
    top = round(JAM_TOP / JAM_UNIT)
    colours = list(colours_of(JAM_RAMP, top + 1))
    return colours + colours[-1:] * (255 - top)


def draw_pinned_exits(surface: pygame.Surface, editor: Editor) -> None:
    """Where the pinned design has an exit and this one has none."""
    pin, now = editor.analysis.pinned, editor.document
    if not pin or pin.document.tiles.shape != now.tiles.shape:
        return
    for letter, boxes in pin.report.exits.items():
        for box in boxes:
            if not (now.tiles[box.slices] == ord(letter)).any():
                rect = editor.camera.rect_of(*box)
                pygame.draw.rect(surface, style.PINNED_LIGHT, rect.inflate(2, 2), 2)
                editor.ui.tip(rect, f"The pinned design has exit {letter} here.")


def draw_gains(surface: pygame.Surface, editor: Editor) -> None:
    """Each place that was tried colours the middle of its piece of wall."""
    state, camera = editor.search.state, editor.camera
    if not (state and state.gains):
        return
    tiles, (most_lost, most_gained) = editor.document.tiles, _gain_scale(state)
    for box, gain in state.gains.items():
        cells = _middle(box)
        if (tiles[cells.slices] == ord("#")).all():
            rect = camera.rect_of(*cells)
            rect = rect.inflate(max(5 - rect.width, 0), max(5 - rect.height, 0))
            surface.fill(
                _gain_colour(gain / (most_gained if gain > 0 else most_lost)),
                rect.clip(surface.get_clip()),
            )
            way = "sooner" if gain > 0 else "later"
            editor.ui.tip(rect, f"With {editor.search.task} here: about {abs(gain):,.1f} s {way}.")


def draw_search_card(surface: pygame.Surface, editor: Editor) -> None:
    search, ui, view = editor.search, editor.ui, editor.camera.viewport
    if not (state := search.state):
        return
    card = pygame.Rect(0, 0, min(_CARD[0], view.width - 20), _CARD[1])
    card.midtop = view.centerx, view.top + 8
    style.card(surface, card)
    ui.places["search"] = card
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
    end = (
        write(surface, f"{most_gained:,.1f} s sooner", 12, theme.MUTED, midright=(right, y)).left
        - 5
    )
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
