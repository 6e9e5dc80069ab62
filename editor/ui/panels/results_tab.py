"""The tab with what the background runs show: the evacuation curve, and people by exit."""

from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...jobs.estimate import Estimate
from ..controls import style
from ..dialogs.search_dialog import ask_search
from ..state import Editor
from .chart import Line, chart

_ROW = 30
_BUTTON = 112
_NOTHING_YET = (
    "Once the design can run, this shows when people get out and by which exit, and the map shows "
    "where they jam."
)


def draw_results_tab(editor: Editor, left: int, top: int, width: int, height: int) -> int:
    """`height` is the room that there is without scrolling."""
    surface, analysis, found = editor.ui.surface, editor.analysis, editor.analysis.estimate
    if not (found and analysis.report.can_run) or analysis.failure:
        return style.paragraph(surface, _NOTHING_YET, left, top, width, theme.MUTED)
    if found.curve is None:
        text = "Nobody leaves in these runs, so there is no evacuation curve."
        top = style.paragraph(surface, text, left, top, width, theme.MUTED) + 8
    else:
        style.heading(surface, "People out", left, top + 8)
        write(surface, "mean, and 9 runs of 10", 12, style.FAINT, midright=(left + width, top + 8))
        room = min(max(height - 96 - _ROW * len(found.exits) - 28 * bool(found.exposure), 110), 260)
        top = _draw_curves(editor, found, pygame.Rect(left, top + 20, width, room)) + 6
    if found.exposure:
        line = pygame.Rect(left, top, width, 22)
        write(surface, "Exposure to smoke", 13, midleft=line.midleft)
        pinned = analysis.pinned and analysis.pinned.estimate
        text = f"{found.exposure:,.0f}" + (f"  (pin: {pinned.exposure:,.0f})" if pinned else "")
        write(surface, text, 13, midright=line.midright)
        editor.ui.tip(line, "The smoke's thickness in 1/m × seconds in it, summed over all people.")
        top = line.bottom + 6
    return _draw_exits(editor, found, left, top, width) if found.exits else top


def _draw_curves(editor: Editor, found: Estimate, area: pygame.Rect) -> int:
    analysis, surface = editor.analysis, editor.ui.surface
    wanted = (
        ("now", found, style.ACCENT),
        ("pin", analysis.pinned and analysis.pinned.estimate, style.PINNED),
        ("the rule", analysis.by_the_rule, theme.MUTED),
    )
    lines = tuple(Line(name, f.curve, colour) for name, f, colour in wanted if f and f.curve)
    picture, plot, end = chart(area.size, lines)
    surface.blit(picture, area)
    if editor.playback.has_begun and editor.playback.seconds <= end:
        x = area.left + plot.left + editor.playback.seconds / end * (plot.width - 1)
        surface.fill(theme.INK, (x, area.top + plot.top, 1, plot.height))
    return area.bottom


def _draw_exits(editor: Editor, found: Estimate, left: int, top: int, width: int) -> int:
    ui, pin = editor.ui, editor.analysis.pinned
    before = pin.estimate.exits if pin and pin.estimate else {}
    most = max([1.0, *found.exits.values(), *before.values()])
    can_search = editor.analysis.can_run and not found.is_endless
    style.heading(ui.surface, "People by exit", left, top + 10)
    top += 24
    for letter, people in found.exits.items():
        row = pygame.Rect(left, top, width - _BUTTON - 8, _ROW - 4)
        fill = theme.exit_colour(letter) if editor.document.signs else theme.EXIT
        ui.surface.blit(style.badge(letter, fill, theme.ink_on(fill)), (left, row.centery - 9))
        write(ui.surface, f"{people:,.0f}", 13, midright=row.midright)
        full = pygame.Rect(left + 26, row.centery - 5, row.width - 66, 10)
        pygame.draw.rect(ui.surface, theme.BAR, full, 0, 3)
        pygame.draw.rect(
            ui.surface, style.ACCENT, (full.topleft, (full.w * people / most, 10)), 0, 3
        )
        tip = f"Exit {letter} takes {people:,.1f} people in the mean."
        if letter in before:
            x = full.left + (full.width - 2) * before[letter] / most
            ui.surface.fill(style.PINNED, (x, full.top - 3, 2, 16))
            tip += f" In the pinned design it takes {before[letter]:,.1f}."
        ui.tip(row, tip)
        ui.button(
            ("best place", letter),
            pygame.Rect(left + width - _BUTTON, top, _BUTTON, row.height),
            "Find best place",
            partial(editor.find_place, letter) if can_search else None,
            tip=f"Try exit {letter} all along the outer wall, and move it to the best place.",
        )
        top += _ROW
    ui.button(
        "one more",
        pygame.Rect(left, top + 2, width, 28),
        "Find the best place for one more exit…",
        partial(ask_search, editor, "") if can_search else None,
        symbol="plus",
    )
    return top + 32
