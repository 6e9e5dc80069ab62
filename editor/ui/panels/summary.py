"""The top of the sidebar: the evacuation time, what it compares with, and who walks."""

from functools import partial

from pedgym.draw import theme
from pedgym.draw.backend import pygame
from pedgym.draw.map.labels import write

from ...jobs.estimate import Estimate
from ...model import edits
from ...model.policy_choice import BY_THE_RULE
from ...model.templates import FITTED_RULE
from ...model.variants import open_variant
from ...model.words import sentence
from ..commands import COMMANDS
from ..controls import style
from ..dialogs import policy_menus, settings
from ..state import Editor
from .bars import command_button
from .groups_tab import add_group

HEIGHT = 166
CHANGE_TIP = (
    "The mean difference between runs with the same seeds. Where they differ in the people who "
    "are trapped, or in the runs that leave people inside, that counts before the time."
)


def draw_summary(editor: Editor, left: int, top: int, width: int) -> None:
    analysis = editor.analysis
    if analysis.report.can_run and editor.document.groups:
        _draw_estimate(editor, left, top, width)
    else:
        _draw_next_steps(editor, left, top, width)
    policy_menus.draw_menus(editor, pygame.Rect(left, top + HEIGHT - 38, width, 28))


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
    command_button(
        editor, "keep", pygame.Rect(left + width - 78, top + 32, 78, 28), "Keep", look="plain"
    )
    if found is None:
        write(surface, "…", 26, style.FAINT, "bold", midleft=(left, top + 46))
    elif not found.known:
        write(surface, "Not everyone gets out", 17, style.WARNING, "bold", midleft=(left, top + 46))
        has_change = analysis.is_estimated and _draw_change(
            editor, found, pygame.Rect(left, top + 65, width, 19)
        )
        y = top + 74 + 19 * has_change
        write(surface, "Checks, below, says why.", 13, theme.MUTED, midleft=(left, y))
    else:
        ink = theme.INK if analysis.is_estimated else style.FAINT
        mean = write(surface, found.mean, 26, ink, "bold", midleft=(left, top + 46))
        spread = write(surface, found.spread, 15, theme.MUTED, midleft=(mean.right + 8, top + 50))
        tip = "The mean ± the standard deviation over runs with different seeds."
        tip += " This run has no end, so there is no evacuation time." * found.is_endless
        editor.ui.tip(mean.union(spread), tip)
        y = top + 65
        # Each draws one line, and says whether it had anything to say.
        for draw in (_draw_change, _draw_baselines, _draw_fit) if analysis.is_estimated else ():
            y += 19 * draw(editor, found, pygame.Rect(left, y, width, 19))


def _draw_change(editor: Editor, found: Estimate, line: pygame.Rect) -> bool:
    analysis, has_baseline = editor.analysis, bool(editor.document.variants)
    before = analysis.baseline if has_baseline else analysis.previous
    if before is None:
        return False
    text, colour = change_in_words(found, before)
    if text:
        amount, comma, doubt = text.partition(", ")
        where = "against the baseline" if has_baseline else "with the last change"
        text = f"{amount} {where}{comma}{doubt}"
    if open_variant(editor.document) == 0:
        text, colour = "This is the baseline", theme.MUTED
    write(editor.ui.surface, text, 13, colour, "bold", line.width, midleft=line.midleft)
    editor.ui.tip(line, f"{text}.\n{CHANGE_TIP}" * bool(text))
    return bool(text)


def change_in_words(found: Estimate, before: Estimate) -> tuple[str, theme.Colour]:
    """A design that leaves more people inside is never a win, however soon the others are out."""
    trapped, unfinished = found.more_inside_than(before)
    people = f"{abs(trapped):,.0f}" if abs(trapped) >= 10 else f"{abs(trapped):.2g}"
    if trapped > 0:
        return f"{people} more trapped", style.ERROR
    if unfinished > 0:
        return f"{unfinished} more unfinished", style.ERROR
    if trapped < 0:
        return f"{people} fewer trapped", style.GOOD
    if unfinished < 0:
        return f"{-unfinished} fewer unfinished", style.GOOD
    if (change := found.change_from(before)) is None:
        return "", theme.MUTED
    difference, is_clear = change
    if not difference:
        return "No difference", theme.MUTED
    amount = f"{found.number(difference, '+')} {found.unit}"
    if not is_clear:
        return f"{amount}, may be chance", theme.MUTED
    return amount, style.GOOD if (difference > 0) == found.is_endless else style.ERROR


def _draw_baselines(editor: Editor, found: Estimate, line: pygame.Rect) -> bool:
    analysis, parts, tips = editor.analysis, [], []
    if editor.policies != BY_THE_RULE:
        policy, guide = editor.policies.policy, editor.policies.guide
        name = "Rule, no guide" if policy and guide else "By the rule" if policy else "No guide"
        parts.append(f"{name}: {analysis.by_the_rule.mean if analysis.by_the_rule else '…'}")
        tips.append(f"{name}: the same design with no policy and no guide.")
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
    text, room = "Not fitted to real doors", place.left - line.left
    write(editor.ui.surface, text, 12, style.WARNING, room=room, midleft=line.midleft)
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
    settings.change(editor, editor.file.with_rule(FITTED_RULE).with_settings(fitted), "rule")


def _draw_next_steps(editor: Editor, left: int, top: int, width: int) -> None:
    """In place of the estimate, what is still missing."""
    ui, document = editor.ui, editor.document
    groups = document.model.groups
    has_exit = bool(document.exits) or any(group.heading for group in groups)
    has_people = any(g.count or g.density or g.has_newcomers for g in groups) or any(
        document.single_people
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
