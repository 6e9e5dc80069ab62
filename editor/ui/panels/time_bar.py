"""The bar under the map: the time slider with the events on it, and the seed."""

import math
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write
from pedgym.draw.map.overlays import ticks
from pedgym.draw.map.people import sprite

from ..controls import style
from ..state import Editor
from .bars import command_button
from .events_tab import describe
from .swatches import swatch

HEIGHT = 54
_UNKNOWN_SECONDS = 30.0
_COLOURS = {"open": style.GOOD, "close": theme.ALERT, "smoke": theme.MUTED}  # of events


def draw_time_bar(editor: Editor, area: pygame.Rect) -> None:
    ui, playback, surface = editor.ui, editor.playback, editor.ui.surface
    style.bar(surface, area, "top")
    rail = pygame.Rect(area.left + 84, area.top + 26, area.width - 84 - 126, 6)
    text, ink = f"{playback.seconds:,.1f} s", theme.INK if playback.has_begun else theme.MUTED
    write(surface, text, 13, ink, "bold", midright=(rail.left - 16, rail.centery))
    place = pygame.Rect(area.right - 106, rail.centery - 14, 96, 28)
    command_button(editor, "seed", place, f"Seed {playback.seed}", look="plain")
    length = _run_length(editor)
    times = (event.window[1] for event in editor.document.model.events)
    end = max(length, playback.seconds, min(max(times, default=0), 2 * length), 0.1)

    def x_of(seconds: float) -> int:
        return rail.left + round(min(seconds / end, 1) * rail.width)

    pygame.draw.rect(surface, theme.BACKGROUND, rail, 0, 3)
    for seconds, colour in ((length, style.BORDER), (playback.seconds, style.ACCENT)):
        pygame.draw.rect(surface, colour, (rail.topleft, (x_of(seconds) - rail.left, 6)), 0, 3)
    for tick in ticks(end, rail.width, 60):
        write(surface, f"{tick:,.8g}", 11, style.FAINT, midtop=(x_of(tick), rail.bottom + 3))
    if editor.analysis.report.can_run:
        ui.slider("time", rail, lambda share: playback.seek(share * end))
    taken = -math.inf
    events = editor.document.model.events
    for index in sorted(range(len(events)), key=lambda k: events[k].window):
        first, last = map(x_of, events[index].window)
        material, name, when = describe(editor.document.model, ("events", index))
        colour = _COLOURS[events[index].action]
        surface.fill(colour, (first - 1, rail.top - 3, last - first + 2, 3))
        surface.fill(colour, (first - 1, rail.top - 3, 2, 9))
        taken = max((first + last) // 2 - 10, taken + 20)
        if taken < rail.right:
            ui.button(
                ("moment", index),
                pygame.Rect(taken, area.top + 2, 20, 20),
                "",
                partial(editor.show_part, ("events", index)),
                symbol="opens" if events[index].open else swatch(material),
                tip=f"{name}, {when}",
                look="flat",
                colour=colour,
            )
    knob = sprite(18, style.ACCENT, None, hollow=True)
    surface.blit(knob, knob.get_rect(center=(x_of(playback.seconds), rail.centery)))


def _run_length(editor: Editor) -> float:
    """That of this seed's run, if it is known, and else the longest of the others."""
    playback, found = editor.playback, editor.analysis.estimate
    if playback.frame and playback.frame.is_over:
        return playback.frame.seconds
    if not (found and found.lengths):
        return _UNKNOWN_SECONDS
    is_known = playback.seed < len(found.lengths)
    return found.lengths[playback.seed] if is_known else max(found.lengths)
