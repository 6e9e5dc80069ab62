"""The panel at the right: the estimate, the tabs and the checks."""

from functools import partial
from typing import get_args

from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import label

from ...model import forms
from ..controls import style
from ..state import Editor, Tab
from . import summary
from .checks import checks_height, draw_checks
from .events_tab import draw_events_tab
from .form_view import draw_form
from .groups_tab import draw_groups_tab
from .picture_tab import draw_picture_tab
from .results_tab import draw_results_tab
from .variants_tab import draw_variants_tab

_LEAST_GAP = 4  # pixels between the names of two tabs


def draw_sidebar(editor: Editor, area: pygame.Rect) -> None:
    surface = editor.ui.surface
    surface.fill(style.PANEL, area)
    checks = pygame.Rect(area.left, 0, area.width, checks_height(editor, area))
    checks.bottom = area.bottom
    tabs = pygame.Rect(area.left, area.top + summary.HEIGHT, area.width, 0)
    tabs.height = checks.top - tabs.top
    summary.draw_summary(editor, area.left + style.PAD, area.top, area.width - 2 * style.PAD)
    _draw_tabs(editor, tabs)
    draw_checks(editor, checks)
    for edge in (tabs, checks):
        surface.fill(style.BORDER, (edge.topleft, (edge.width, 1)))
    surface.fill(style.BORDER, (area.topleft, (1, area.height)))


def _draw_tabs(editor: Editor, area: pygame.Rect) -> None:
    ui, backdrop = editor.ui, editor.document.backdrop
    tabs = [tab for tab in get_args(Tab) if tab != "Picture" or backdrop]
    fits = sum(label(tab, 13).width + _LEAST_GAP for tab in tabs) <= area.width - 16
    below = pygame.Rect(area.left, area.top + 7, area.width, 0)
    for row in [tabs] if fits else [tabs[:4], tabs[4:]]:
        widths = [label(tab, 13).width for tab in row]
        spare, x = (area.width - 16 - sum(widths)) // len(row), area.left + 8
        for tab, words in zip(row, widths, strict=True):
            place = pygame.Rect(x, below.top, words + spare, 28)
            show = partial(setattr, editor, "tab", tab)
            ui.button(tab, place, tab, show, look="flat", chosen=tab == editor.tab)
            x = place.right
        below.top += 28
    below.update(area.left, below.top + 5, area.width, area.bottom - below.top - 5)
    with ui.scrolling(editor.tab, below) as scroll:
        left, top, width = area.left + style.PAD, scroll.top + 4, area.width - 2 * style.PAD
        if editor.tab == "Results":
            bottom = draw_results_tab(editor, left, top, width, below.height)
        elif editor.tab == "Variants":
            bottom = draw_variants_tab(editor, left, top, width)
        elif editor.tab == "Groups":
            bottom = draw_groups_tab(editor, scroll, top)
        elif editor.tab == "Events":
            bottom = draw_events_tab(editor, scroll, top)
        elif editor.tab == "Picture" and backdrop:
            bottom = draw_picture_tab(editor, backdrop, left, top, width)
        else:
            rows = forms.world_rows if editor.tab == "World" else forms.rule_rows
            bottom = draw_form(editor, rows(editor.document), scroll, top)
        scroll.height = bottom + 4 - scroll.top
