"""The list of findings at the foot of the sidebar."""

from functools import partial

from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...jobs.findings import in_words
from ..controls import style
from ..map.canvas import draw_marker
from ..state import Editor


def checks_height(editor: Editor, area: pygame.Rect) -> int:
    needed = sum(_heights(editor, area.width)) + 4 * bool(editor.findings)
    return 36 + min(needed, area.height // 5)


def draw_checks(editor: Editor, area: pygame.Rect) -> None:
    ui, finding_groups, middle = editor.ui, editor.finding_groups, area.top + 18
    style.heading(ui.surface, "Checks", area.left + style.PAD, middle)
    if editor.import_notes:
        clear = partial(editor.note_import, ())
        place = pygame.Rect(area.right - 160, middle - 12, 150, 24)
        ui.button("clear", place, "Clear import notes", clear, look="flat", colour=style.ACCENT)
    elif not finding_groups:  # only the runs can tell whether the crowd locks
        is_done = editor.analysis.is_checked and not editor.analysis.is_busy
        text, ink = ("No problems", style.GOOD) if is_done else ("checking…", style.FAINT)
        write(ui.surface, text, 13, ink, midright=(area.right - style.PAD, middle))
    below = pygame.Rect(area.left, area.top + 34, area.width, area.height - 34)
    with ui.scrolling("checks", below) as scroll:
        top = scroll.top
        for index, height in enumerate(_heights(editor, area.width)):
            alike = finding_groups[index]
            row = pygame.Rect(area.left + 6, top, area.width - 16, height)
            top += height
            if row.colliderect(scroll.area):
                now = next((k for k, each in enumerate(alike) if each is editor.chosen_finding), -1)
                is_chosen, upcoming = now >= 0, alike[(now + 1) % len(alike)]
                go = partial(editor.go_to, upcoming)
                ui.button(("finding", index), row, "", go, look="flat", chosen=is_chosen)
                draw_marker(ui.surface, (row.left + 17, row.top + 14), alike[0], index + 1)
                text, width = in_words(alike, editor.chosen_finding), area.width - 62
                style.paragraph(
                    ui.surface, text, row.left + 36, row.top + 5, width, size=12, most=5
                )
        scroll.height = top - scroll.top


def _heights(editor: Editor, width: int) -> list[int]:
    texts = (in_words(alike, editor.chosen_finding) for alike in editor.finding_groups)
    return [len(style.wrap(text, width - 62, 12, 5)) * style.LINE + 10 for text in texts]
