"""What is wrong with a scenario's areas, events and signs."""

from collections.abc import Iterator

import numpy as np

from pedgym.scenario.checks.problem import Problem, cells_in
from pedgym.scenario.doors import MAX_DOOR_STATES
from pedgym.scenario.field_list import MAX_FIELD_CELLS, field_list
from pedgym.scenario.plan import Plan
from pedgym.scenario.text.json_text import KeyPath


def too_many_fields(plan: Plan) -> Iterator[Problem]:
    """Every combination of closed doors has its own static fields, worked out beforehand."""
    routes, cells, states = max(len(plan.routes), 1), plan.tiles.size, len(plan.door_states)
    limit = MAX_FIELD_CELLS // cells
    most = min(MAX_DOOR_STATES, limit)
    if routes > limit:
        yield Problem(
            "error",
            ("signs" if plan.scenario.signs else "groups",),
            f"{cells:,} cells × {routes} sets of exits is over the limit of {MAX_FIELD_CELLS:,}. "
            "Use fewer exits, or a smaller map.",
        )
    elif not 0 < states <= most:
        yield Problem(
            "error",
            ("events",),
            f"they allow more than {most} combinations of closed doors, which is the limit on "
            'memory for this map. Use fewer letters, a smaller "pick", or fixed times.',
        )
    elif (count := len(set(field_list(plan)))) > limit:
        cause = " Signs and sight need one set for each exit." * plan.scenario.has_goals
        yield Problem(
            "error",
            ("signs" if plan.scenario.signs else "groups",),
            f"{routes} sets of exits in {states} combinations of closed doors need {count:,} "
            f"static fields, and memory holds {limit:,} for this map.{cause} Use fewer exits, "
            "fewer inner doors that close, or a smaller map.",
        )


def bad_changes(plan: Plan) -> Iterator[Problem]:
    yield from _bad_areas(plan)
    yield from _bad_events(plan)
    yield from _bad_signs(plan)


def _not_on_the_map(plan: Plan, letters: str, path: KeyPath) -> Iterator[Problem]:
    for letter in sorted(set(letters) - set(plan.patch_letters + plan.exit_letters)):
        message = f'there is no "{letter}" on the map. Draw it, or remove the letter here.'
        yield Problem("error", path, message)


def _cannot_slow(plan: Plan, path: KeyPath) -> Iterator[Problem]:
    rule = plan.scenario.rule
    if rule.traits.has_own_speeds:
        message = (
            f"it would slow people, and {rule.name} has speed classes of its own. "
            "Remove it, or choose another rule."
        )
        yield Problem("error", path, message)


def _bad_areas(plan: Plan) -> Iterator[Problem]:
    for letter, area in plan.scenario.areas.items():
        path = ("areas", letter)
        yield from _not_on_the_map(plan, letter, path)
        yield from _cannot_slow(plan, path)
        if area.speed == 1 and area.stairs is None:
            yield Problem("warning", path, 'it is like any floor. Give it a "speed" or "stairs".')


def _bad_events(plan: Plan) -> Iterator[Problem]:
    events = plan.split.events
    for index, event in enumerate(events):
        path = ("events", index, event.action)
        if unknown := list(_not_on_the_map(plan, plan.scenario.events[index].letters, path)):
            yield from unknown
        elif event.smoke:
            yield from _cannot_slow(plan, path)
        elif event.open:
            before = [
                e for k, e in enumerate(events) if (e.window[0], k) < (event.window[1], index)
            ]
            for part in sorted(set(event.letters) - set("".join(e.close or "" for e in before))):
                cells, letter = cells_in(plan.cells_of(part)), plan.split.as_named(part)
                where = f" at {plan.sheet.describe(cells[0])}" * bool(plan.scenario.floors)
                message = (
                    f'"{letter}"{where} is never closed before it opens. Add an earlier event '
                    f'such as {{"close": "{letter}", "at": 0}}, or remove the letter here.'
                )
                yield Problem("error", path, message, cells)


def _bad_signs(plan: Plan) -> Iterator[Problem]:
    scenario, seen = plan.scenario, set()
    if scenario.signs and scenario.groups and not plan.exit_sets:
        message = (
            "everyone walks along a heading, and nobody looks for an exit that a sign could show. "
            'Remove the signs, or a group\'s "heading".'
        )
        yield Problem("error", ("signs",), message)
    for index, (sign, (x, y)) in enumerate(
        zip(scenario.signs, plan.sign_cells.tolist(), strict=True)
    ):
        path, cells = ("signs", index, "at"), np.array([(x, y)])
        floor = plan.sheet.floors[(*sign.at, 0)[2]]
        if sign.at[0] >= floor.width or sign.at[1] >= floor.height:
            size = f"{floor.width} × {floor.height}"
            message = f"{list(sign.at)} is outside the {size} map. A cell is [column, row], from 0."
            yield Problem("error", path, message)
        elif plan.walls[y, x]:
            message = f"the sign at {list(sign.at)} is in a wall. Move it to a floor cell."
            yield Problem("error", path, message, cells)
        elif (x, y) in seen:
            yield Problem("error", path, f"two signs stand on {list(sign.at)}. Remove one.", cells)
        elif sign.shows:
            yield from _bad_exit_shown(plan, sign.shows, ("signs", index, "shows"), (x, y))
        seen.add((x, y))


def _bad_exit_shown(
    plan: Plan, letter: str, path: KeyPath, cell: tuple[int, int]
) -> Iterator[Problem]:
    if letter not in plan.exit_letters:
        known = ", ".join(plan.exit_letters) or "none yet"
        cause = f'there is no exit "{letter}" on the map. Show one of its exits ({known}).'
    elif plan.rooms[cell[::-1]] not in plan.rooms[plan.cells_of(letter)]:
        cause = f'there is no way from the sign to exit "{letter}". Show another, or open a door.'
    elif plan.scenario.groups and letter not in plan.signed_exits:
        cause = f'nobody looks for exit "{letter}". Add it to a group\'s "exits", or show another.'
    else:
        return
    yield Problem("error", path, cause, np.array([cell]))
