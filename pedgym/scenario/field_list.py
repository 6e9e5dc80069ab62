"""Which static fields a scenario needs: one for each route in each state of the doors, or fewer.

Most exits are recesses in an outer wall. Closing one changes no way to another exit, so the search
for those ways need not be made again.
"""

from typing import NamedTuple

import numpy as np

from pedgym.engine.cells import bordered
from pedgym.engine.state import Array
from pedgym.scenario.plan import Plan

MAX_FIELD_CELLS = 2**26  # of all static fields together: 512 MB


class Field(NamedTuple):
    exits: str
    closed: str

    def without(self, recesses: str) -> "Field":
        """The field that is the same on every open cell, and has those letters open."""
        exits = "".join(letter for letter in self.exits if letter not in self.closed)
        return Field(exits, "".join(k for k in self.closed if exits and k not in recesses))


def field_list(plan: Plan) -> list[Field]:
    """By door state, then by route. If they would take too much memory, some are the same."""
    fields = [Field(exits, closed) for closed in plan.door_states for exits in plan.routes]
    if len(fields) * plan.tiles.size <= MAX_FIELD_CELLS:
        return fields
    recesses = recesses_of(plan)
    return [field.without(recesses) for field in fields]


def recesses_of(plan: Plan) -> str:
    """Of the letters that can close, those through which no shortest way leads."""
    doors = set("".join(plan.door_states))
    if not doors or plan.scenario.wrap != "none":
        return ""
    uses = np.zeros(plan.tiles.shape, np.uint8)  # by cell: its exits, doors and links
    uses.ravel()[plan.sheet.links["origin"]] = 1
    for letter in {*doors, *plan.exit_letters}:
        uses += plan.cells_of(letter)
    walls, uses = bordered(plan.walls, True), bordered(uses, 0)
    return "".join(
        letter
        for letter in doors
        if _is_recess(bordered(plan.cells_of(letter), False), walls, uses)
    )


def _is_recess(cells: Array, walls: Array, uses: Array) -> bool:
    """A rectangle of no other use, with wall on three sides and plain floor along the fourth."""
    rows, columns = np.nonzero(cells)
    if not len(rows):
        return False
    box = np.s_[rows.min() - 1 : rows.max() + 2, columns.min() - 1 : columns.max() + 2]
    if not (cells[box] & (uses[box] == 1))[1:-1, 1:-1].all():
        return False
    sides = ((np.rot90(walls[box], k), np.rot90(uses[box], k)) for k in range(4))
    return any(
        not (wall[0, 1:-1].any() or used[0].any()) and wall[1:, [0, -1]].all() and wall[-1].all()
        for wall, used in sides
    )
