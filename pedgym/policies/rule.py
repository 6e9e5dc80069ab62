"""A rule as a policy.

The observation's window is laid out as a tiny world, with the pedestrian at its centre, and the
engine's own code weighs the moves there. So no rule is written twice.
"""

from typing import Any

import numpy as np

from pedgym.engine.cells import cell_at
from pedgym.engine.grid import move_offsets, neighbour
from pedgym.engine.moves import BIT, DX, DY, EAST, NORTH, SOUTH, STAY
from pedgym.engine.state import (
    CLOSED,
    FREE,
    GROUP,
    MEMORY_SIZE,
    WALL,
    Array,
    Floats,
    Layout,
    World,
    read_world,
)
from pedgym.errors import PedgymError
from pedgym.jit import inline, kernel
from pedgym.policies.walker import WalkerPolicy
from pedgym.rules import Rule
from pedgym.rules.step import prepare, write_probabilities
from pedgym.sim.prepared import PreparedMap
from pedgym.sim.worlds import Worlds
from pedgym.stepping.fitting import Target
from pedgym.stepping.observation import (
    GOES_ELSEWHERE,
    HAS_HEADING,
    IS_CLOSED,
    MEMORY,
    OTHERS,
    OWN_SIZE,
    PEOPLE,
    READY,
    STATIC,
    TRACE,
    WALLS,
    unsquash,
)
from pedgym.threads import read_only

_OWN, _ONCOMING, _ELSEWHERE = range(3)  # the tiny world's groups


class RulePolicy(WalkerPolicy):
    """Gives the probabilities that `rule` gives in the engine."""

    rule: Rule = read_only()

    def __init__(self, rule: Rule, target: Target) -> None:
        super().__init__(target.format)
        layout = _window_layout(target.layout, target.format.side)
        window = PreparedMap(target.scenario, made=(layout, rule.constants_for_window(layout)))
        self.rule, self._window, self._moves = rule, Worlds(window, 1), len(layout.moves)

    def _chances(self, rows: Array) -> Floats:
        if len(rows) and not (rows.min() >= -1 and rows.max() <= 1):  # some become indices
            raise PedgymError(
                "an observation's values lie between −1 and 1, and these do not. Give a rule "
                "the observations as the environment made them, without normalising."
            )
        chances = np.empty((len(rows), self._moves))
        self._window.call(_weigh_rows, rows, chances)
        return chances[:, self.format.moves]


def _window_layout(layout: Layout, side: int) -> Layout:
    cells = (side + 2) ** 2
    groups = np.zeros(3, GROUP)
    groups["heading"], groups["count"] = (NORTH, SOUTH, EAST), (1, 0, 0)
    return layout._replace(
        width=side,
        height=side,
        stride=side + 2,
        wrap_x=False,
        wrap_y=False,
        has_inflow=False,
        has_waiting=True,
        has_doors=False,
        features=(),
        keeps_trace=True,
        keeps_holdups=False,  # both are part of the static field that it sees
        keeps_pressure=False,
        weighted_conflicts=(),  # it never steps, so one compiled version serves every world
        draws_blocked_moves=(),
        offsets=move_offsets(side + 2),
        groups=groups,
        starts=np.zeros(0, np.uint32),
        empty=np.zeros(cells, np.uint8),
        legal_by_doors=np.zeros((1, cells), np.uint8),
        exit=np.zeros(cells, np.uint8),
        fold=np.zeros(0, np.uint32),
        seam=layout.seam[:0],
        static=np.zeros((1, cells)),
    )


@kernel
def _weigh_rows(worlds: Any, w: int, _: int, rows: Array, chances: Floats) -> None:
    rule, world, _inputs = read_world(worlds, w, w)
    for cell in range(len(world.occupant)):
        world.occupant[cell] = WALL
    for k in range(len(rows)):
        _lay_out_window(world, rows[k])
        _place_pedestrian(world, rows[k, rows.shape[1] - OWN_SIZE :])
        prepare(rule, world)
        write_probabilities(rule, world, 0, chances[k])


@inline
def _lay_out_window(world: World, row: Array) -> None:
    layout, side = world.layout, world.layout.width
    for y in range(side):
        for x in range(side):
            seen, cell = row[y * side + x :: side * side], cell_at(side, x, y)
            world.occupant[cell] = _occupant(seen)
            world.trace[_OWN, cell] = unsquash(seen[TRACE])
            layout.static[0, cell] = np.inf if seen[WALLS] else -seen[STATIC] * (side - 1.0)


@inline
def _occupant(seen: Array) -> int:
    if seen[WALLS]:
        return WALL
    if seen[PEOPLE] <= IS_CLOSED:
        return CLOSED if seen[PEOPLE] else FREE
    if seen[OTHERS] <= GOES_ELSEWHERE:
        return 1 + (_ELSEWHERE if seen[OTHERS] else _OWN)
    return 1 + _ONCOMING


@inline
def _place_pedestrian(world: World, own: Array) -> None:
    layout, person, side = world.layout, world.people[0], world.layout.width
    layout.groups[_OWN].heading = NORTH if own[HAS_HEADING] else STAY
    person.cell, person.move = len(world.occupant) // 2, STAY
    person.ready_at = 0.0 if own[READY] else np.inf
    for k in range(MEMORY_SIZE):
        person.memory[k] = unsquash(own[MEMORY + k])
    layout.legal_by_doors[0, person.cell] = 0
    for move in range(1, len(layout.moves)):
        if own[move - 1]:
            person.move = move
        if (
            world.occupant[neighbour(layout, person.cell, move)] != WALL
            and world.occupant[person.cell + DX[move]] != WALL
            and world.occupant[cell_at(side, side // 2, side // 2 + DY[move])] != WALL
        ):
            layout.legal_by_doors[0, person.cell] |= BIT[move]
