"""The checks of the map, the groups and the rule, and the list of all problems."""

from collections.abc import Iterator

import numpy as np

from pedgym.engine.state import Array
from pedgym.rules.base import Setting
from pedgym.scenario.checks.floors import bad_building, floors_without_a_way, row_in_file
from pedgym.scenario.checks.parts import bad_changes, too_many_fields
from pedgym.scenario.checks.problem import Problem, cells_in
from pedgym.scenario.field_list import MAX_FIELD_CELLS
from pedgym.scenario.model import SPEED_SLACK, Group, Scenario
from pedgym.scenario.plan import Plan, cells_with_floors
from pedgym.scenario.text.json_text import KeyPath

MAX_TRACE_CELLS = 2**27  # cells × groups: 512 MB of trace

_MOST_SEALED_ROOMS = 10


def find_problems(scenario: Scenario) -> list[Problem]:
    """Everything that is wrong with a scenario, errors first."""
    plan = Plan(scenario)
    if (
        problems := list(bad_building(plan))
        or list(_too_large(plan))
        or list(too_many_fields(plan))
    ):
        return problems
    problems += _rule_misfit(scenario)
    for index, group in enumerate(scenario.groups):
        path = ("groups", index)
        problems += [*_too_fast(scenario, group, path), *_bad_knowledge(plan, group, path)]
        problems += list(_bad_letters(plan, group, path)) or _bad_places(plan, group, path)
    if not problems:
        problems += _shared_cells(plan) or _overfull(plan)
    if not problems and not any(group.inflow or plan.total(group) for group in scenario.groups):
        message = 'nobody is there. Add people, such as "groups": [{"count": 10}].'
        problems.append(Problem("unfinished", ("groups",), message))
    problems = sorted([*problems, *bad_changes(plan)], key=lambda found: found.severity != "error")
    problems += [*_rule_held_back(scenario), *unfitted_cells(scenario)]
    return [*problems, *_sealed_rooms(plan), *_unused_letters(plan)]


def _at(plan: Plan, cells: Array) -> str:
    more = f" and {len(cells) - 1:,} more" if len(cells) > 1 else ""
    return f"{plan.sheet.describe(cells[0])}{more}"


def _too_large(plan: Plan) -> Iterator[Problem]:
    for count, what, limit in (
        (len(plan.exit_sets), "distinct exit sets", MAX_FIELD_CELLS),
        (len(plan.scenario.groups), "groups", MAX_TRACE_CELLS),
    ):
        if plan.tiles.size * count > limit:
            yield Problem(
                "error",
                ("groups",),
                f"{plan.tiles.size:,} cells × {count} {what} is over the limit of {limit:,}. "
                f"Use at most {limit // plan.tiles.size} {what}, or a smaller map.",
            )


def setting_of(scenario: Scenario) -> Setting:
    return Setting(
        neighbourhood=scenario.neighbourhood,
        headings=tuple(group.heading for group in scenario.groups),
        has_speeds=any(group.speed is not None for group in scenario.groups),
    )


def _rule_misfit(scenario: Scenario) -> Iterator[Problem]:
    if reason := scenario.rule.misfit(setting_of(scenario)):
        yield Problem("error", ("rule",), f"{scenario.rule.name} does not fit: {reason}")


def _rule_held_back(scenario: Scenario) -> Iterator[Problem]:
    speed = scenario.rule.traits.speed or 0
    limit = scenario.cell_size / scenario.step_seconds
    if speed > limit * SPEED_SLACK and any(group.speed is None for group in scenario.groups):
        yield Problem(
            "warning",
            ("step_seconds",),
            f"people walk at {limit:.3g} m/s, one cell a step, and not at the rule's {speed:g}. "
            + _shorter_step(scenario, speed),
        )


def unfitted_cells(scenario: Scenario) -> Iterator[Problem]:
    name, fitted, size = scenario.rule.name, scenario.rule.traits.cell_size, scenario.cell_size
    if scenario.rule.traits.is_fitted and abs(size / fitted - 1) > 0.01:
        yield Problem(
            "warning",
            ("cell_size",),
            f"{name} was fitted with cells of {fitted:g} m. A person fills one cell, so with "
            f"{size:g} m free walkers keep their speed, but queues and flows through doors are "
            f"not those of real crowds. Use cells of {fitted:g} m where those matter.",
        )


def _shorter_step(scenario: Scenario, speed: float) -> str:
    """The advice, with what else it changes. The slack covers the rounding."""
    advice = f'Set "step_seconds" to {scenario.cell_size / speed:.3g} or less.'
    if scenario.rule.traits.is_fitted:
        return advice
    return f"{advice} Under {scenario.rule.name}, that also makes queues move faster."


def _too_fast(scenario: Scenario, group: Group, path: KeyPath) -> Iterator[Problem]:
    fastest, limit = float(np.max(group.speed or 0)), scenario.cell_size / scenario.step_seconds
    if fastest > limit * SPEED_SLACK:
        yield Problem(
            "error",
            (*path, "speed"),
            f"{fastest:g} m/s is more than one cell a step ({limit:.3g} m/s). Lower it, or shorten "
            f"the step. {_shorter_step(scenario, fastest)}",
        )


def _bad_knowledge(plan: Plan, group: Group, path: KeyPath) -> Iterator[Problem]:
    exits, key = plan.exits_of(group), "sight" if group.sight else "knows"
    if group.finds_its_way and group.heading:
        message = f'people with a "heading" do not look for exits. Remove it, or "{key}".'
        yield Problem("error", (*path, key), message)
    if group.sight and plan.scenario.wrap != "none":
        message = 'nobody can see across a joined edge. Remove it, or "wrap".'
        yield Problem("error", (*path, "sight"), message)
    for letter in sorted(set(group.knows or "") - set(exits)):
        cause = f'there is no exit "{letter}" on the map'
        if letter in plan.exit_letters:
            cause = f'"{letter}" is none of the group\'s own "exits"'
        yield Problem("error", (*path, "knows"), f'{cause}. Use some of "{exits}".')


def _bad_letters(plan: Plan, group: Group, path: KeyPath) -> Iterator[Problem]:
    exits = plan.exits_of(group)
    for key, letters in (("exits", exits), ("start", group.start or "")):
        for letter in sorted(set(letters) - set(f".{plan.patch_letters}{plan.exit_letters}")):
            message = f'there is no "{letter}" on the map. Draw it, or remove the letter here.'
            yield Problem("error", (*path, key), message)
    if own := sorted(set(group.start or "") & set(exits)):
        message = f'the group starts on its own exit "{own[0]}". Leave that out of its "exits".'
        yield Problem("error", (*path, "start"), message, cells_in(plan.cells_of(own[0])))
    if not exits and group.heading is None:
        message = 'the group has no way to an exit. Draw one (A-Z), or give it a "heading".'
        yield Problem("error", path, message, plan.positions(group))


def _bad_places(plan: Plan, group: Group, path: KeyPath) -> Iterator[Problem]:
    exits = plan.exits_of(group)
    if stranded := list(floors_without_a_way(plan, group, path)):
        yield from stranded
        return
    no_way = f"has no way to an exit ({exits}). Open a door, or move it."
    if group.start and (group.count or group.density or group.has_newcomers):
        cells = cells_in(plan.start_cells(group) & ~plan.reachable(group))
        if len(cells):
            yield Problem(
                "error", (*path, "start"), f"the start at {_at(plan, cells)} {no_way}", cells
            )
    if (group.count or group.density or group.has_newcomers) and not plan.start_cells(group).any():
        message = "no start cell has a way to an exit. Open a door, or draw some floor."
        yield Problem("error", path, message)
    if not group.positions:
        return
    given, cells = cells_with_floors(group), plan.positions(group)
    sizes = np.array([floor[3:] for floor in plan.sheet.floors])[given[:, 2]]
    outside = (given[:, :2] >= sizes).any(axis=1)
    width, height = sizes[outside.argmax()]
    x, y = cells.clip(0, np.subtract(plan.tiles.shape[::-1], 1)).T
    in_wall = plan.walls[y, x] & ~outside
    for wrong, cause in (
        (outside, f"is outside the {width} × {height} map. A cell is [column, row], from 0."),
        (in_wall, "is in a wall. Move it to a floor cell; a cell is [column, row], from 0."),
        (plan.cells_of(exits)[y, x] & ~outside, "is on its own exit. Move it to a floor cell."),
        (~(plan.reachable(group)[y, x] | in_wall | outside), no_way),
    ):
        if wrong.any():
            *cell, floor = given[first := int(wrong.argmax())].tolist()
            where = f"{cell}" + f" on {plan.sheet.label(floor)}" * bool(plan.scenario.floors)
            where += f" and {wrong.sum() - 1:,} more" * bool(wrong.sum() > 1)
            place = (*path, "positions", first * len(group.positions) // len(given))
            yield Problem("error", place, f"the person at {where} {cause}", cells[wrong])


def _shared_cells(plan: Plan) -> list[Problem]:
    seen: set[tuple[int, ...]] = set()
    for g, group in enumerate(plan.scenario.groups):
        cells = plan.positions(group)
        for k, cell in enumerate(map(tuple, cells.tolist())):
            if cell in seen:
                where = plan.sheet.describe(cells[k])
                message = f"two people stand on {where}. A cell holds one; move the other."
                place = "groups", g, "positions", k * len(group.positions or ()) // len(cells)
                return [Problem("error", place, message, np.array([cell]))]
            seen.add(cell)
    return []


def _overfull(plan: Plan) -> Iterator[Problem]:
    """Each group must fit however the groups placed before it fall, so that no seed fails."""
    placed: list[tuple[Array, int]] = []
    for index in plan.placing_order():
        group = plan.scenario.groups[index]
        count, start = plan.count(group), plan.start_cells(group)
        if group.positions:
            start = np.zeros_like(start)
            start[tuple(plan.positions(group).T[::-1])] = True
        elif count:
            at_risk, rivals = np.zeros_like(start), 0
            for cells, people in placed:
                at_risk |= cells & start
                rivals += min(people, int(np.count_nonzero(cells & start)))
            size, taken = np.count_nonzero(start), min(rivals, int(np.count_nonzero(at_risk)))
            if count > size - taken:
                others = f", of which other groups may take {taken:,}" if taken else ""
                yield Problem(
                    "error",
                    ("groups", index, "count" if group.count else "density"),
                    f"{count:,} people do not fit on {size:,} start cells{others}. "
                    f"Ask for at most {size - taken:,}, or give the group more cells.",
                    cells_in(start),
                )
        if count:
            placed.append((start, count))


def _sealed_rooms(plan: Plan) -> Iterator[Problem]:
    if not plan.exit_letters:
        return
    sealed = plan.plain_floor & ~plan.reachable(Group())
    cells, rooms = cells_in(sealed), plan.rooms[sealed]
    numbers = np.flatnonzero(np.bincount(rooms))  # np.unique would slow the start by an import
    for number in numbers[:_MOST_SEALED_ROOMS]:
        is_rest = len(numbers) > _MOST_SEALED_ROOMS and number == numbers[_MOST_SEALED_ROOMS - 1]
        room = cells[rooms >= number if is_rest else rooms == number]
        remedy = "Open a door, add a stairway," if plan.scenario.floors else "Open a door,"
        message = f"the floor at {_at(plan, room)} is sealed off. {remedy} or fill it with wall."
        yield Problem("warning", row_in_file(plan, room[0]), message, room)


def _unused_letters(plan: Plan) -> Iterator[Problem]:
    groups = plan.scenario.groups
    used = "".join((group.start or "") + plan.exits_of(group) for group in groups)
    used += "".join([*plan.scenario.areas, *(event.letters for event in plan.scenario.events)])
    used += "".join(plan.scenario.stairways)
    for letter in plan.patch_letters + plan.exit_letters * bool(groups):
        if letter not in used:
            what, key = ("exit", "exits") if letter.isupper() else ("patch", "start")
            cells = cells_in(plan.cells_of(letter))
            message = f'no group uses {what} "{letter}". Add it to a group\'s "{key}", or erase it.'
            yield Problem("warning", row_in_file(plan, cells[0]), message, cells)
