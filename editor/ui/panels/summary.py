"""The top of the sidebar: the evacuation time, what it compares with, and who walks."""

from collections.abc import Callable
from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...jobs.estimate import Estimate
from ...jobs.policy_choice import BY_THE_RULE
from ...model import edits
from ...model.forms import sentence
from ...model.templates import FITTED_RULE
from ..commands import COMMANDS
from ..controls import style
from ..controls.popups import Menu
from ..dialogs import policy_menus
from ..state import Editor
from .groups_tab import add_group

HEIGHT = 166


def draw_summary(editor: Editor, left: int, top: int, width: int) -> None:
    analysis = editor.analysis
    if analysis.report.can_run and editor.document.groups:
        _draw_estimate(editor, left, top, width)
    else:
        _draw_next_steps(editor, left, top, width)
    menus = policy_menus.menus(editor)
    pitch = (width + 6) // len(menus)
    for k, (key, text, tip, items) in enumerate(menus):
        place = pygame.Rect(left + k * pitch, top + HEIGHT - 38, pitch - 6, 28)
        unfold = partial(setattr, editor, "menu", Menu(place, items))
        editor.ui.button(key, place, text, unfold, note="▾", tip=tip, left=True)


def _draw_estimate(editor: Editor, left: int, top: int, width: int) -> None:
    surface, analysis, found = editor.ui.surface, editor.analysis, editor.analysis.estimate
    title = "Mean speed" if found and found.is_endless else "Evacuation time"
    room = left + width - style.heading(surface, title, left, top + 18).right - 8
    note, ink = "", style.FAINT
    if analysis.is_busy:
        note = "compiling the rule…" if analysis.is_compiling else "running…"
    elif found and not analysis.failure:
        note, ink = found.basis, theme.MUTED if None not in found.values else style.WARNING
    write(surface, note, 12, ink, room=room, midright=(left + width, top + 18))
    if analysis.failure:
        style.paragraph(
            surface, sentence(analysis.failure), left, top + 32, width, style.ERROR, 12, 5
        )
        editor.ui.tip(pygame.Rect(left, top + 32, width, 90), analysis.failure)
        return
    _draw_pin(editor, pygame.Rect(left + width - 78, top + 32, 78, 28))
    if found is None:
        write(surface, "…", 26, style.FAINT, "bold", midleft=(left, top + 46))
    elif not found.known:
        write(surface, "Not everyone gets out", 17, style.WARNING, "bold", midleft=(left, top + 46))
        write(surface, "Checks, below, says why.", 13, theme.MUTED, midleft=(left, top + 74))
    else:
        ink = theme.INK if analysis.is_estimated else style.FAINT
        mean = write(surface, found.mean, 26, ink, "bold", midleft=(left, top + 46))
        spread = write(surface, found.spread, 15, theme.MUTED, midleft=(mean.right + 8, top + 50))
        tip = "The mean ± the standard deviation over runs with different seeds."
        tip += " This run has no end, so there is no evacuation time." * found.is_endless
        editor.ui.tip(mean.union(spread), tip)
        lines = _REMARKS if analysis.is_estimated else ()
        y = top + 74
        for line in lines:
            y += 19 * line(editor, found, pygame.Rect(left, y - 9, width, 19))


def _draw_pin(editor: Editor, place: pygame.Rect) -> None:
    pin, command = editor.analysis.pinned, COMMANDS["pin"]
    unfold = command.action(editor)
    if pin:
        items = [COMMANDS[name].item(editor) for name in ("pin", "to-pin", "unpin")]
        unfold = partial(setattr, editor, "menu", Menu(place, items))
    text = "Pinned" if pin else "Pin"
    editor.ui.button("pin", place, text, unfold, symbol="pin", tip=command.tip, chosen=bool(pin))


def _draw_change(editor: Editor, found: Estimate, line: pygame.Rect) -> bool:
    pin = editor.analysis.pinned
    before = pin.estimate if pin else editor.analysis.previous
    if before is None:
        return False
    text, colour = change_in_words(found, before, bool(pin))
    write(editor.ui.surface, text, 13, colour, "bold", line.width, midleft=line.midleft)
    editor.ui.tip(line, "The mean difference between runs with the same seeds." * bool(text))
    return bool(text)


def change_in_words(found: Estimate, before: Estimate, is_pin: bool) -> tuple[str, theme.Colour]:
    change = found.change_from(before)
    where = f"against the pin’s {before.mean}" if is_pin else "with the last change"
    if change is None:
        is_stuck = is_pin and not before.known
        return "Under the pin, not everyone gets out" * is_stuck, theme.MUTED
    difference, is_clear = change
    if not difference:
        return (
            "The same as the pin" if is_pin else "No difference with the last change",
            theme.MUTED,
        )
    amount = f"{found.number(difference, '+')} {found.unit} {where}"
    if not is_clear:
        return f"{amount}: may be chance", theme.MUTED
    return amount, style.GOOD if (difference > 0) == found.is_endless else style.ERROR


def _draw_baselines(editor: Editor, found: Estimate, line: pygame.Rect) -> bool:
    analysis, parts, tips = editor.analysis, [], []
    if editor.policies != BY_THE_RULE:
        parts.append(f"The rule: {analysis.by_the_rule.mean if analysis.by_the_rule else '…'}")
        tips.append("The rule: the same design with no policy and no guide.")
    if analysis.bound:
        seconds, seeds = analysis.bound
        parts.append(f"Lower bound: {found.number(seconds)} s")
        tips.append(f"No policy can beat the lower bound. It is a mean over {seeds} seeds.")
    elif not found.is_endless:
        is_coming = analysis.is_bound_pending or not found.is_final
        parts.append(f"Lower bound: {'…' if is_coming else 'none'}")
        tips.append("None is proven for this design, or it is too large." * (not is_coming))
    text = "  ·  ".join(parts)
    write(editor.ui.surface, text, 13, theme.MUTED, room=line.width, midleft=line.midleft)
    editor.ui.tip(line, "\n".join(tips).strip())
    return bool(parts)


def _draw_fit(editor: Editor, found: Estimate, line: pygame.Rect) -> bool:
    name = editor.document.model.rule.name
    if found.is_endless or name == FITTED_RULE:
        return False
    place = pygame.Rect(line.right - 94, line.top - 1, 98, 20)
    text = "Not fitted to real doors"
    write(
        editor.ui.surface,
        text,
        12,
        style.WARNING,
        room=place.left - line.left,
        midleft=line.midleft,
    )
    tip = (
        f"{name} is a published rule, and its seconds are not fitted to measured flows through "
        f"doors. Those of {FITTED_RULE} are, with its own friction, gap and steps."
    )
    editor.ui.tip(line, tip)
    switch = partial(_use_fitted_rule, editor)
    editor.ui.button(
        "use fitted", place, f"Use {FITTED_RULE}", switch, look="flat", colour=style.ACCENT
    )
    return True


def _use_fitted_rule(editor: Editor) -> None:
    """With the world that it was fitted in, whatever the scenario had set for the other rule."""
    fitted = dict.fromkeys(("friction", "time_gap", "passing", "neighbourhood", "step_seconds"))
    editor.change(editor.file.with_rule(FITTED_RULE).with_settings(fitted), "rule")


# Each draws one line, and says whether it had anything to say.
_REMARKS: tuple[Callable[[Editor, Estimate, pygame.Rect], bool], ...] = (
    _draw_change,
    _draw_baselines,
    _draw_fit,
)


def _draw_next_steps(editor: Editor, left: int, top: int, width: int) -> None:
    """In place of the estimate, what is still missing."""
    ui, document = editor.ui, editor.document
    groups = document.model.groups
    has_exit = bool(document.exits) or any(group.heading for group in groups)
    has_people = (
        any(g.count or g.density or g.has_newcomers for g in groups) or len(document.people) > 0
    )
    if has_exit and has_people:
        style.heading(ui.surface, "Evacuation time", left, top + 18)
        text = "It cannot run yet. Mend the red points under Checks; a click goes to each."
        style.paragraph(ui.surface, text, left, top + 36, width, theme.MUTED)
        return
    style.heading(ui.surface, "To make it run", left, top + 18)
    fill = "Drag out a crowd", COMMANDS["crowd"].action(editor)
    if edits.unused_patches(document):
        fill = "Put a crowd on the patches", partial(add_group, editor)
    steps = (
        ("Draw an exit in a wall", COMMANDS["exit"].action(editor), has_exit),
        (*fill, has_people),
    )
    for k, (text, choose, is_done) in enumerate(steps):
        place = pygame.Rect(left, top + 36 + 36 * k, width, 30)
        symbol, ink = ("tick", style.GOOD) if is_done else ("right", style.ACCENT)
        ui.button(text, place, text, choose, symbol=symbol, left=True, colour=ink)
