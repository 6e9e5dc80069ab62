"""The tab with what the background runs show: the evacuation curve, and people by exit."""

from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...jobs.door_counts import COUNTED_RUNS
from ...jobs.estimate import Estimate
from ...model.floors import floor_count, floor_name
from ..controls import style
from ..controls.widgets import Action
from ..dialogs.search_dialog import ask_search
from ..state import Editor
from .chart import Line, chart

_ROW = 30
_LINE = 22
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
        band = "the band holds 90 % of runs"
        write(surface, band, 12, style.FAINT, midright=(left + width, top + 8))
        height -= _LINE * (len(found.floor_seconds) + 1) * editor.document.is_building
        room = min(max(height - 96 - _ROW * len(found.exits) - 28 * bool(found.exposure), 110), 260)
        top = _draw_curves(editor, found, pygame.Rect(left, top + 20, width, room)) + 6
    if found.exposure:
        line = pygame.Rect(left, top, width, 22)
        write(surface, "Exposure to smoke", 13, midleft=line.midleft)
        write(surface, f"{found.exposure:,.0f} person·s/m", 13, midright=line.midright)
        tip = "Each person's seconds in smoke, times its extinction in 1/m, summed over all people."
        if analysis.baseline:
            tip += f" The baseline has {analysis.baseline.exposure:,.0f}."
        editor.ui.tip(line, tip)
        top = line.bottom + 6
    top = _draw_floors(editor, found, left, top, width) if editor.document.is_building else top
    top = _draw_exits(editor, found, left, top, width) if found.exits else top
    return _draw_doors(editor, left, top + 4, width) if analysis.doors else top


def _draw_floors(editor: Editor, found: Estimate, left: int, top: int, width: int) -> int:
    if len(found.floor_seconds) != floor_count(editor.document):
        return top
    style.heading(editor.ui.surface, "Each floor is last left after", left, top + 10)
    for number, seconds in reversed(list(enumerate(found.floor_seconds))):
        top += _LINE
        time = "not in all runs" if seconds is None else f"{found.number(seconds)} s"
        name, show = floor_name(editor.document, number), partial(editor.view.show_floor, number)
        row = pygame.Rect(left, top, width, _LINE)
        _draw_line(editor, ("floor time", number), row, name, time, show)
    return top + _LINE + 4


def _draw_doors(editor: Editor, left: int, top: int, width: int) -> int:
    document, report = editor.document, editor.analysis.report
    style.heading(editor.ui.surface, "People through inner doors", left, top + 10)
    tip = f"The mean of {COUNTED_RUNS} runs. Each person counts once at a door."
    editor.ui.tip(pygame.Rect(left, top, width, _LINE), tip)
    doors = sorted(editor.analysis.doors, key=lambda door: -door.people)
    for index, (box, people, letter) in enumerate(doors):
        top += _LINE
        x, y = report.corner_of(number := report.floor_at(box[:2]) or 0)
        kind = "Stairway" if letter in document.stairways else "Door"
        name = f"{kind} {letter or f'at {[box.x - x, box.y - y]}'}"
        name += f", floor {number}" * document.is_building
        row, show = pygame.Rect(left, top, width, _LINE), partial(editor.view.reveal, box, box[:2])
        _draw_line(editor, ("door", index), row, name, f"{people:,.0f}", show)
    return top + _LINE


def _draw_line(
    editor: Editor, key: object, row: pygame.Rect, name: str, value: str, show: Action
) -> None:
    if row.colliderect(editor.ui.surface.get_clip()):
        end = write(editor.ui.surface, value, 13, midright=row.midright)
        place = pygame.Rect(row.left - 8, row.top, row.width - max(end.width, 50), row.height)
        editor.ui.button(key, place, name, show, look="flat", left=True)


def _draw_curves(editor: Editor, found: Estimate, area: pygame.Rect) -> int:
    analysis, surface = editor.analysis, editor.ui.surface
    plain = "by the rule" if editor.policies.policy else "no guide"
    wanted = (
        ("now", found, style.ACCENT),
        ("baseline", analysis.baseline, style.BASELINE),
        (plain, analysis.by_the_rule, theme.MUTED),
    )
    lines = tuple(Line(name, f.curve, colour) for name, f, colour in wanted if f and f.curve)
    picture, plot, end = chart(area.size, lines)
    surface.blit(picture, area)
    if editor.playback.has_begun and editor.playback.seconds <= end:
        x = area.left + plot.left + editor.playback.seconds / end * (plot.width - 1)
        surface.fill(theme.INK, (x, area.top + plot.top, 1, plot.height))
    return area.bottom


def _draw_exits(editor: Editor, found: Estimate, left: int, top: int, width: int) -> int:
    ui, baseline = editor.ui, editor.analysis.baseline
    before = baseline.exits if baseline else {}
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
            ui.surface.fill(style.BASELINE, (x, full.top - 3, 2, 16))
            tip += f" In the baseline it takes {before[letter]:,.1f}."
        ui.tip(row, tip)
        ui.button(
            ("best place", letter),
            pygame.Rect(left + width - _BUTTON, top, _BUTTON, row.height),
            "Find best place",
            partial(editor.find_place, letter) if can_search else None,
            tip=f"Try exit {letter} all along the outer wall, and move it to the best place.",
        )
        top += _ROW
    place, ask = pygame.Rect(left, top + 2, width, 28), partial(ask_search, editor, "")
    text = "Find the best place for one more exit…"
    ui.button("one more", place, text, ask if can_search else None, symbol="plus")
    return top + 32
