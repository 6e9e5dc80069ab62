"""The tab for stairs, slow floor, smoke, closing doors and signs."""

from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.scenario import Scenario
from pedgym.scenario.text.json_text import KeyPath

from ...model import edits, features, forms
from ...model.labels import choice_in_words
from ..controls import style
from ..controls.scroll import Scroll
from ..state import Editor
from .form_view import draw_form
from .swatches import swatch

_NOTHING_YET = (
    "Paint Stairs, Slow floor, Smoke or a Closing door, or put up a Sign, and set it up here. "
    "To close an exit during the run, click it with Closing door."
)
_ZONE = "It governs the green floor, to which it is the nearest sign."
_OPENS_AFTER = 20  # seconds


def draw_events_tab(editor: Editor, scroll: Scroll, top: int) -> int:
    """A list in which the chosen area, event or sign is unfolded."""
    ui, document, model = editor.ui, editor.document, editor.document.model
    left, width = scroll.area.left + style.PAD, scroll.area.width - 2 * style.PAD
    paths: list[KeyPath] = [("events", index) for index in range(len(model.events))]
    paths += [("stairways", letter) for letter in model.stairways]
    paths += [("areas", letter) for letter in model.areas]
    paths += [("signs", index) for index in range(len(model.signs))]
    if not paths:
        return style.paragraph(ui.surface, _NOTHING_YET, left, top, width, theme.MUTED)
    for path in paths:
        is_open, row = path == editor.tools.chosen_part, pygame.Rect(left, top, width - 32, 28)
        if row.colliderect(scroll.area):
            material, text, note = describe(model, path)
            toggle = partial(editor.show_part, None if is_open else path)
            symbol = swatch(material)
            ui.button(path, row, text, toggle, symbol=symbol, note=note, chosen=is_open, left=True)
            ui.remove_button(("remove", path), row, partial(_remove, editor, path), "Remove it")
        top += 32
        if is_open:
            top = draw_form(editor, forms.part_rows(document, path), scroll, top + 2)
            if path[0] == "signs":
                top = style.paragraph(ui.surface, _ZONE, left, top, width, theme.MUTED, 12) + 4
            if path[0] == "events" and model.events[int(path[1])].close:
                place = pygame.Rect(left, top, 170, 28)
                reopen = partial(_reopen, editor, int(path[1]))
                ui.link("reopen", place, "Open it again later", reopen)
                top += 32
            if editor.revealed == path:
                scroll.reveal(pygame.Rect(row.topleft, (width, top - row.top)))
                editor.revealed = None
            top += 6
    return top


def describe(model: Scenario, path: KeyPath) -> tuple[str, str, str]:
    """The material of an area, event or sign, its name, and its main number."""
    if path[0] == "signs":
        sign = model.signs[int(path[1])]
        return "sign", f"Sign at {list(sign.at)}", f"shows {sign.shows}" if sign.shows else "blank"
    if path[0] == "stairways":
        return "stairway", f"Stairway {path[1]}", f"{model.stairways[str(path[1])].width:g} m wide"
    if path[0] == "areas":
        area = model.areas[str(path[1])]
        if area.stairs:
            way_up = choice_in_words("stairs", area.stairs)
            return "stairs", f"Stairs {path[1]}", f"up to the {way_up}"
        return "slow", f"Slow floor {path[1]}", f"{100 * area.speed:.3g} % speed"
    event = model.events[int(path[1])]
    first, last = event.window
    when = f"at {first:,g} s" if first == last else f"{first:,g} to {last:,g} s"
    letters = (f"{event.pick} of " if event.pick else "") + ", ".join(event.letters)
    if event.action == "smoke":
        return "smoke", f"Smoke on {letters}", when
    is_one = (event.pick or len(event.letters)) == 1
    what = ("Exit " if event.letters.isupper() else "Door ") * (len(event.letters) == 1)
    return "door", f"{what}{letters} {event.action}{'s' * is_one}", when


def _remove(editor: Editor, path: KeyPath) -> None:
    editor.file.record(edits.remove_part(editor.document, path), "remove")
    editor.show_part(None)


def _reopen(editor: Editor, index: int) -> None:
    document, event = editor.document, editor.document.model.events[index]
    opening = {"open": event.letters, "at": min(event.window[1] + _OPENS_AFTER, 1e6)}
    opening |= {key: value for key, value in document.events[index].items() if key == "floor"}
    events = [*document.events[: index + 1], opening, *document.events[index + 1 :]]
    editor.file.record(features.with_features(document, events=events), "open a door")
    editor.show_part(("events", index + 1))
