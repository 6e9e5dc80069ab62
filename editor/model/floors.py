"""One floor of a building, cut out as a document for the tools to work on, and put back.

A floor's *number* counts repeats. Its *plan* is its place among the scenario's "floors".
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from pedgym.scenario.values import listed_floors

from .document import NOBODY, Document, Fields, holds_positions

Edit = Callable[[Document], Document]


def floor_count(document: Document) -> int:
    return len(plans_of(document))


def plans_of(document: Document) -> list[int]:
    """For each floor, its plan."""
    floors = document.fields.get("floors", [{}])
    return [plan for plan, floor in enumerate(floors) for _ in range(floor.get("repeat", 1))]


def alike(document: Document, number: int) -> list[int]:
    """The floors that share a plan with this one."""
    plans = plans_of(document)
    return [other for other, plan in enumerate(plans) if plan == plans[number]]


def floor_name(document: Document, number: int) -> str:
    name = document.fields.get("floors", [{}])[plans_of(document)[number]].get("name")
    return f"Floor {number}" + f": {name}" * bool(name)


def cells_by_floor(group: Fields) -> list[list[int]]:
    """A group's positions, each as x, y and floor."""
    floors, cells = listed_floors(group.get("floor")) or [0], group.get("positions") or ()
    return [[*cell[:2], floor] for cell in cells for floor in cell[2:] or floors]


def floor_of(sign: Fields) -> int:
    return int([*sign["at"], 0][2])


def signs_on(document: Document, number: int) -> list[int]:
    return [index for index, sign in enumerate(document.signs) if floor_of(sign) == number]


def on_floor(document: Document, number: int) -> Document:
    """A document of one map, with the people and the signs that are on that floor."""
    if _is_plain(document):
        return document
    if ("floor", number) not in document.derived:
        document.derived["floor", number] = _cut_out(document, number)
    return document.derived["floor", number]


def with_floor(document: Document, number: int, floor: Document) -> Document:
    """Put back what `on_floor` gave, after an edit. That must have removed no group."""
    if _is_plain(document):
        return floor
    stacks, is_building = list(document.stacks), document.is_building
    stacks[plans_of(document)[number]] = floor.grids
    signs = _signs_on(document, number)
    placed = [sign | {"at": [*sign["at"], *[number] * is_building]} for sign in floor.signs]
    others = [sign for sign in document.signs if floor_of(sign) != number]
    fields = floor.fields | {"signs": document.signs if signs == floor.signs else others + placed}
    if is_building:
        old = [*document.groups, *[{}] * len(floor.groups)]
        groups = [
            _with_people(group, old[index], floor.people[floor.people[:, 2] == index, :2], number)
            for index, group in enumerate(floor.groups)
        ]
        fields |= {"floors": document.fields["floors"], "groups": groups}
    fields = {k: value for k, value in fields.items() if value or k not in ("signs", "groups")}
    people = NOBODY if is_building else floor.people
    return replace(floor, fields=fields, people=people, elsewhere="").with_stacks(stacks)


def on_each(document: Document, numbers: Iterable[int], edit: Edit) -> Document:
    """Make one edit on several floors. What it does to the settings is done once."""
    edited = document
    for number in sorted(numbers, reverse=True):  # the picture goes with the lowest
        edited = with_floor(edited, number, edit(on_floor(document, number)))
    return edited


def on_all(document: Document, edit: Edit) -> Document:
    return on_each(document, range(floor_count(document)), edit)


def look_alike(one: Document, other: Document, number: int) -> bool:
    """Whether a floor has the same cells, people and signs in both."""
    a, b = (on_floor(document, number) for document in (one, other))
    return a.signs == b.signs and replace(a, fields=b.fields).runs_as(b)


def _is_plain(document: Document) -> bool:
    return not document.is_building and all(len(sign["at"]) == 2 for sign in document.signs)


def _signs_on(document: Document, number: int) -> list[Fields]:
    return [sign | {"at": sign["at"][:2]} for sign in document.signs if floor_of(sign) == number]


def _cut_out(document: Document, number: int) -> Document:
    fields = {k: value for k, value in document.fields.items() if k not in ("floors", "signs")}
    if signs := _signs_on(document, number):
        fields["signs"] = signs
    if not document.is_building:
        return replace(document, fields=fields)
    people = [
        (x, y, index)
        for index, group in enumerate(document.groups)
        for x, y, floor in cells_by_floor(group)
        if floor == number
    ]
    if document.groups:
        fields["groups"] = [
            g | {"positions": []} if holds_positions(g) else g for g in document.groups
        ]
    others = list(document.stacks)
    grids = others.pop(plans_of(document)[number])
    return replace(
        document.with_stacks([grids]),
        fields=fields,
        people=np.array(people, np.int32).reshape(-1, 3),
        elsewhere=document.with_stacks(others).letters if others else "",
    )


def _with_people(group: Fields, old: Fields, cells: np.ndarray, number: int) -> Fields:
    """Positions stay as they were written, unless those on this floor have changed."""
    if not holds_positions(group):
        return group
    before, now = cells_by_floor(old), [[x, y, number] for x, y in cells.tolist()]
    rest = {key: value for key, value in group.items() if key != "floor"}
    if holds_positions(old) and now == [cell for cell in before if cell[2] == number]:
        return rest | {key: old[key] for key in ("positions", "floor") if key in old}
    return rest | {"positions": [cell for cell in before if cell[2] != number] + now}
