"""What is wrong with a scenario's floors and stairways, or with the floors that its parts name."""

from collections.abc import Iterator

import numpy as np

from pedgym.engine.state import LETTERS, Array
from pedgym.scenario.checks.problem import Problem, cells_in
from pedgym.scenario.model import Group
from pedgym.scenario.plan import Plan
from pedgym.scenario.rooms import number_rooms
from pedgym.scenario.text.json_text import KeyPath
from pedgym.scenario.values import listed_floors


def bad_building(plan: Plan) -> Iterator[Problem]:
    """The other checks rely on these."""
    yield from (unknown := list(_unknown_floors(plan)))
    yield from _bad_stairways(plan)
    if plan.scenario.floors and not unknown:
        yield from _misfits(plan)
        yield from _bad_events(plan)


def row_in_file(plan: Plan, cell: Array) -> KeyPath:
    """Where a cell of the sheet is written."""
    (place,), (floor,) = plan.sheet.locate(cell[None])
    if not plan.scenario.floors:
        return "map", int(place[1])
    ends = np.cumsum([storey.repeat for storey in plan.scenario.floors])
    return "floors", int(np.searchsorted(ends, floor, "right")), "map", int(place[1])


def floors_without_a_way(plan: Plan, group: Group, path: KeyPath) -> Iterator[Problem]:
    """Of those that a group is spread over. People must not be left off one without a word."""
    if not plan.scenario.floors or group.positions is not None:
        return
    if not (group.count or group.density or group.has_newcomers):
        return
    named, sheet = listed_floors(group.floor), plan.sheet
    takes_all = group.start is None and group.exits is None
    cells, floor_cells = plan.start_cells(group), plan.plain_floor
    for number in named or range(len(sheet.floors) * takes_all):
        part = sheet.floors[number].slices
        if cells[part].any() or not (named or floor_cells[part].any()):
            continue
        if group.start:
            message = (
                f'{sheet.label(number)} has no "{group.start}". Draw it, or leave the floor out.'
            )
        else:
            message = (
                f"{sheet.label(number)} has no way out. Draw a stairway's doorway or an exit "
                'there, or list the other floors in the group\'s "floor".'
            )
        yield Problem("error", (*path, "floor") if named else path, message)


def _unknown_floors(plan: Plan) -> Iterator[Problem]:
    scenario, count = plan.scenario, len(plan.sheet.floors)
    named: list[tuple[KeyPath, int]] = []
    for key, parts in (("groups", scenario.groups), ("events", scenario.events)):
        for k, floor in enumerate(part.floor for part in parts):
            named += [((key, k, "floor"), number) for number in listed_floors(floor)]
    for k, group in enumerate(scenario.groups):
        cells = enumerate(group.positions or ())
        named += [(("groups", k, "positions", i), cell[2]) for i, cell in cells if cell[2:]]
    named += [(("signs", k), sign.at[2]) for k, sign in enumerate(scenario.signs) if sign.at[2:]]
    known = f"Floors are numbered from 0 to {count - 1}." if count > 1 else "There is only floor 0."
    for path, number in named:
        if number >= count:
            yield Problem("error", path, f"there is no floor {number}. {known}")
        elif "positions" in path:
            own = listed_floors(scenario.groups[int(path[1])].floor)
            if own and number not in own:
                message = f'floor {number} is not in the group\'s "floor". Change one of them.'
                yield Problem("error", path, message)


def _bad_stairways(plan: Plan) -> Iterator[Problem]:
    sheet = plan.sheet
    for letter in plan.scenario.stairways:
        path, served, patch = (
            ("stairways", letter),
            sheet.floors_with(letter),
            plan.cells_of(letter),
        )
        if not plan.scenario.floors:
            cause = 'a stairway joins "floors", and there is only one "map". For a stair on one '
            yield Problem("error", path, cause + 'map, use "areas".')
        elif len(served) < 2:
            where = f"only on {sheet.label(served[0])}" if served else "on no floor"
            message = f'its doorway "{letter}" is {where}. Draw it on each floor that it serves.'
            yield Problem("error", path, message, cells_in(patch))
        for number in served:
            if number_rooms(patch[sheet.floors[number].slices], False, False).max() > 1:
                message = (
                    f'"{letter}" is in several places on {sheet.label(number)}. A stairway has one '
                    "doorway on a floor; give the other stairway a letter of its own."
                )
                yield Problem("error", path, message, cells_in(patch & sheet.on_floors([number])))
        others = plan.exit_letters + "".join(plan.scenario.stairways.keys() - {letter})
        if len(shared := cells_in(patch & plan.cells_of(others))):
            message = (
                f"its doorway at {sheet.describe(shared[0])} is an exit or another doorway too."
            )
            yield Problem("error", path, f"{message} Move it.", shared)


def _misfits(plan: Plan) -> Iterator[Problem]:
    scenario = plan.scenario
    if scenario.wrap != "none":
        yield Problem("error", ("wrap",), 'floors have no joined edges. Remove it, or use a "map".')
    if scenario.stairways and scenario.rule.traits.has_own_speeds:
        message = f"{scenario.rule.name} is for lanes on one level, and knows no stairways."
        yield Problem("error", ("rule",), f"{message} Use calibrated or kirchner.")
    for k, group in enumerate(scenario.groups):
        if scenario.stairways and group.heading:
            message = "people with a heading, as some rules need them, find no stairway. Remove it."
            yield Problem("error", ("groups", k, "heading"), message)


def _bad_events(plan: Plan) -> Iterator[Problem]:
    sheet, split = plan.sheet, plan.split
    if not all(part.spare for part in split.parts):
        yield Problem(
            "error",
            ("events",),
            f"each set of floors on which an event names a letter counts as one more letter, and "
            f"there are only {len(LETTERS)}. Let events share their floors, or use fewer letters.",
        )
        return
    for k, (event, run) in enumerate(zip(plan.scenario.events, split.events, strict=True)):
        named = listed_floors(event.floor)
        for letter in event.letters:
            if named and not set(named) & set(sheet.floors_with(letter)):
                where = " or ".join(map(sheet.label, named[:3]))
                message = f'there is no "{letter}" on {where}. Draw it, or name another floor.'
                yield Problem("error", ("events", k, event.action), message)
        if event.pick and len(run.letters) > len(event.letters):
            message = "another event names one of these letters on other floors, so it is not one "
            yield Problem(
                "error",
                ("events", k, "pick"),
                message + "thing to pick. Give both the same floors.",
            )
