"""The panel at the right: the estimate, the settings and the checks."""

from functools import partial
from typing import get_args

from pedgym.view import theme
from pedgym.view.backend import pygame
from pedgym.view.draw.lettering import write
from pedgym.view.draw.overlays import group_name
from pedgym.view.draw.people import sprite

from ...jobs.estimates import Forecast
from ...model import edits, forms
from ...model.document import Fields
from ..commands import COMMANDS
from ..kit import style
from ..kit.scroll import Scroll
from ..map.canvas import draw_pin
from ..state import Editor, Tab
from .form_view import draw_form
from .picture_tab import draw_picture_tab

_PAD = 14
_ESTIMATE = 112
_NEW_GROUP = {"count": 10}


def draw_sidebar(editor: Editor, area: pygame.Rect) -> None:
    surface = editor.ui.surface
    surface.fill(style.PANEL, area)
    checks = pygame.Rect(area.left, 0, area.width, _checks_height(editor, area))
    checks.bottom = area.bottom
    settings = pygame.Rect(area.left, area.top + _ESTIMATE, area.width, 0)
    settings.height = checks.top - settings.top
    _draw_estimate(editor, area.left + _PAD, area.top, area.width - 2 * _PAD)
    _draw_settings(editor, settings)
    _draw_checks(editor, checks)
    for edge in (settings, checks):
        surface.fill(style.RULE, (edge.topleft, (edge.width, 1)))
    surface.fill(style.RULE, (area.topleft, (1, area.height)))


def _draw_estimate(editor: Editor, left: int, top: int, width: int) -> None:
    surface, advisor, found = editor.ui.surface, editor.advisor, editor.advisor.estimate
    if not (advisor.report.can_run and editor.document.groups):
        _draw_next_steps(editor, left, top, width)
        return
    style.heading(
        surface, "Mean speed" if found and found.is_endless else "Evacuation time", left, top + 18
    )
    if advisor.is_busy:
        doing = "compiling the rule…" if advisor.is_compiling else "running…"
        write(surface, doing, 12, style.FAINT, midright=(left + width, top + 18))
    if advisor.failure:
        style.paragraph(surface, advisor.failure, left, top + 32, width, style.ERROR, most=4)
    elif found is None:
        write(surface, "…", 26, style.FAINT, "bold", midleft=(left, top + 46))
    elif not found.known:
        text = f"Not everyone got out: all {len(found.values)} runs hit the step limit."
        style.paragraph(surface, text, left, top + 36, width, style.WARNING)
    else:
        ink = theme.INK if advisor.is_estimated else style.FAINT
        mean = write(surface, found.mean, 26, ink, "bold", midleft=(left, top + 46))
        write(surface, found.spread, 15, theme.MUTED, midleft=(mean.right + 8, top + 50))
        is_whole = len(found.known) == len(found.values)
        write(
            surface,
            found.basis,
            13,
            theme.MUTED if is_whole else style.WARNING,
            room=width,
            midleft=(left, top + 74),
        )
        if advisor.is_estimated and advisor.baseline:
            text, colour = _change(found, advisor.baseline)
            write(surface, text, 13, colour, "bold", width, midleft=(left, top + 94))
        tip = "The mean ± the standard deviation over runs with different seeds."
        tip += " This run has no end, so there is no evacuation time." * found.is_endless
        editor.ui.tip(pygame.Rect(left, top + 30, width, 76), tip)


def _change(found: Forecast, before: Forecast) -> tuple[str, theme.Colour]:
    change = found.change_from(before)
    if change is None:
        return "", theme.MUTED
    difference, is_clear = change
    if not difference:
        return "No change with the last edit", theme.MUTED
    amount = f"{found.number(difference, '+')} {found.unit}"
    if not is_clear:
        return f"{amount} with the last edit: within chance", theme.MUTED
    is_gain = (difference > 0) == found.is_endless
    return f"{amount} with the last edit", style.GOOD if is_gain else style.ERROR


def _draw_next_steps(editor: Editor, left: int, top: int, width: int) -> None:
    """In place of the estimate, what is still missing."""
    ui, document = editor.ui, editor.document
    groups = document.model.groups
    has_exit = any(map(str.isupper, document.letters)) or any(group.heading for group in groups)
    has_people = any(g.count or g.density or g.inflow for g in groups) or len(document.people) > 0
    if has_exit and has_people:
        style.heading(ui.surface, "Evacuation time", left, top + 18)
        text = "It cannot run yet. Mend the red points under Checks; a click goes to each."
        style.paragraph(ui.surface, text, left, top + 36, width, theme.MUTED)
        return
    style.heading(ui.surface, "To make it run", left, top + 18)
    fill = "Drag out a crowd", COMMANDS["crowd"].action(editor)
    if edits.unused_patches(document):
        fill = "Put a crowd on the patches", partial(_add_group, editor)
    steps = (
        ("Draw an exit in a wall", COMMANDS["exit"].action(editor), has_exit),
        (*fill, has_people),
    )
    for k, (text, choose, is_done) in enumerate(steps):
        place = pygame.Rect(left, top + 34 + 35 * k, width, 30)
        symbol, ink = ("tick", style.GOOD) if is_done else ("right", style.ACCENT)
        ui.button(text, place, text, choose, symbol=symbol, left=True, colour=ink)


def _draw_settings(editor: Editor, area: pygame.Rect) -> None:
    ui, tabs = editor.ui, get_args(Tab)
    pitch = (area.width - 2 * _PAD + 4) // len(tabs)
    for k, tab in enumerate(tabs):
        place = pygame.Rect(area.left + _PAD + k * pitch, area.top + 8, pitch - 4, 28)
        ui.button(
            tab,
            place,
            tab,
            partial(setattr, editor, "tab", tab),
            look="flat",
            chosen=tab == editor.tab,
        )
    with ui.scrolling(
        editor.tab, pygame.Rect(area.left, area.top + 42, area.width, area.height - 42)
    ) as scroll:
        top = scroll.top + 4
        if editor.tab == "Groups":
            bottom = _draw_groups(editor, scroll, top)
        elif editor.tab == "Picture":
            bottom = draw_picture_tab(editor, area.left + _PAD, top, area.width - 2 * _PAD)
        else:
            rows = forms.world_rows if editor.tab == "World" else forms.rule_rows
            bottom = draw_form(editor, rows(editor.document), scroll, top)
        scroll.height = bottom + 6 - scroll.top


def _draw_groups(editor: Editor, scroll: Scroll, top: int) -> int:
    """A list in which the chosen group is unfolded."""
    ui, document, counts = editor.ui, editor.document, editor.advisor.report.counts
    left, width = scroll.area.left + _PAD, scroll.area.width - 2 * _PAD
    if not document.groups:
        text = "Painting a Crowd or a Person makes a group. One added here starts on any floor."
        top = style.paragraph(ui.surface, text, left, top, width, theme.MUTED) + 8
    for index, group in enumerate(document.model.groups):
        count = counts[index] if len(counts) == len(document.groups) else None
        ui.button(
            ("group", index),
            pygame.Rect(left, top, width - 32, 28),
            group_name(document.model, index) + (f", on {group.start}" if group.start else ""),
            partial(setattr, editor.tools, "group", index),
            symbol=sprite(16, theme.group_colour(index), group.heading),
            note="" if count is None else f"{count:,} {'person' if count == 1 else 'people'}",
            chosen=index == editor.tools.group,
            left=True,
        )
        place, remove = (
            pygame.Rect(left + width - 28, top, 28, 28),
            partial(_remove_group, editor, index),
        )
        ui.button(
            ("remove", index),
            place,
            "",
            remove,
            symbol="delete",
            tip="Remove the group",
            look="flat",
            colour=theme.MUTED,
        )
        top += 32
    ui.button(
        "add",
        pygame.Rect(left, top, 124, 28),
        "Add a group",
        partial(_add_group, editor),
        symbol="plus",
        look="flat",
        left=True,
        colour=style.ACCENT,
    )
    if editor.tools.group >= len(document.groups):
        return top + 32
    return draw_form(editor, forms.group_rows(document, editor.tools.group), scroll, top + 36)


def _add_group(editor: Editor) -> None:
    """On the patches that nobody uses; else empty for painting people into; else anywhere."""
    group: Fields = {} if editor.tools.material == "person" else _NEW_GROUP
    if letters := edits.unused_patches(editor.document):
        group = edits.crowd_on(letters)
    editor.work.record(edits.add_group(editor.document, group), "add a group")
    editor.tools.group = len(editor.document.groups) - 1


def _remove_group(editor: Editor, index: int) -> None:
    editor.work.record(edits.remove_group(editor.document, index), "remove a group")
    editor.tools.group = max(editor.tools.group - (editor.tools.group >= index), 0)


def _heights(editor: Editor, width: int) -> list[int]:
    lines = (style.wrap(finding.message, width - 62, 12, 5) for finding in editor.findings)
    return [len(found) * style.LINE + 10 for found in lines]


def _checks_height(editor: Editor, area: pygame.Rect) -> int:
    return 36 + min(
        sum(_heights(editor, area.width)) + 4 * bool(editor.findings), area.height * 3 // 10
    )


def _draw_checks(editor: Editor, area: pygame.Rect) -> None:
    ui, findings, middle = editor.ui, editor.findings, area.top + 18
    style.heading(ui.surface, "Checks", area.left + _PAD, middle)
    if editor.import_notes:
        clear = partial(editor.note_import, ())
        place = pygame.Rect(area.right - 160, middle - 12, 150, 24)
        ui.button("clear", place, "Clear import notes", clear, look="flat", colour=style.ACCENT)
    elif not findings:
        text, ink = (
            ("No problems", style.GOOD) if editor.advisor.is_checked else ("checking…", style.FAINT)
        )
        write(ui.surface, text, 13, ink, midright=(area.right - _PAD, middle))
    with ui.scrolling(
        "checks", pygame.Rect(area.left, area.top + 34, area.width, area.height - 34)
    ) as scroll:
        top = scroll.top
        for index, height in enumerate(_heights(editor, area.width)):
            finding, row = findings[index], pygame.Rect(area.left + 6, top, area.width - 16, height)
            top += height
            if row.colliderect(scroll.area):
                go = partial(editor.go_to, finding)
                ui.button(
                    ("finding", index), row, "", go, look="flat", chosen=finding is editor.spotlight
                )
                draw_pin(ui.surface, (row.left + 17, row.top + 14), finding, index + 1)
                style.paragraph(
                    ui.surface,
                    finding.message,
                    row.left + 36,
                    row.top + 5,
                    area.width - 62,
                    size=12,
                    most=5,
                )
        scroll.height = top - scroll.top
