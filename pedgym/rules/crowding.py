"""What bodies do to a crowd under `calibrated`: they slow each other, and they fill doors.

Both belong to the world, so they hold for learners and policies as for the rule.
"""

from typing import Any

import numpy as np

from pedgym.engine.draws import RULE, key_for, portable_exp, uniform
from pedgym.engine.grid import (
    SAME_WAY,
    adjacent,
    allows,
    gain_of_kind,
    is_own_exit,
    legal_at,
    neighbour,
    quickest_gain,
    with_pressure,
)
from pedgym.engine.moves import (
    DX,
    DY,
    EAST,
    LEFT,
    LENGTH,
    NORTH,
    OPPOSITE,
    PER_LENGTH,
    RIGHT,
    SOUTH,
    SOUTH_EAST,
    SOUTH_WEST,
    STAY,
    TURN,
    WEST,
)
from pedgym.engine.state import CLOSED, FREE, WALL, Features, Floats, Record, World
from pedgym.jit import inline

HESITATE = RULE + 1

FREE_SPEED = 1.34  # m/s, Weidmann's
_SHUFFLE = 0.14  # m/s: the least speed in any crowd, and the least measured in single file
_WALL_SHARE = 0.1  # of a wall's cell counts as room: arms and shoulders reach over its edge
_DEPTH = 4  # cells that someone looks ahead; each has one more on either side
_CELLS_SEEN = 3 * _DEPTH
_WIDEST_OPENING = 8  # cells. Round a corner with more room than that, nobody hesitates
_WHOLE = 4  # people are counted in quarters

# By move: the two cells that flank its target. For a diagonal they are those that it passes.
_FLANKS = np.where(
    (DX * DY != 0)[:, None], TURN[:, [SOUTH_WEST, SOUTH_EAST]], TURN[:, [LEFT, RIGHT]]
)
_IS_PERSON = (np.arange(256) > FREE) & (np.arange(256) < CLOSED)


def crowd_delays(features: Features, gamma: float, jam_density: float) -> Floats:
    """The steps that a crowd adds to each cell walked, by the people and the walls seen ahead.

    The speed is Kladek's formula, which Weidmann used, with our own constants.
    """
    people, walls = np.mgrid[: _WHOLE * _CELLS_SEEN + 1, : _CELLS_SEEN + 1]
    cells = _CELLS_SEEN - (1 - _WALL_SHARE) * walls
    room = cells * features.cell_size**2 / np.maximum(people / _WHOLE, 1e-9)  # m² for each
    speed = FREE_SPEED * (1 - portable_exp((-gamma * (room - 1 / jam_density)).clip(-40, 0)))
    seconds = features.cell_size * (1 / np.maximum(speed, _SHUFFLE) - 1 / FREE_SPEED)
    return seconds / features.step_seconds


@inline
def slow_in_crowds(delays: Floats, world: World) -> None:
    """Those who have just moved wait the longer, the more people are on their way."""
    for k in range(world.clock.moving):
        person = world.people[world.movers[k].person]
        people, walls = _look_ahead(world, person)
        person.ready_at += LENGTH[person.move] * delays[people, walls]


@inline
def _look_ahead(world: World, person: Record) -> tuple[int, int]:
    """The people and walls along the next cells of the quickest way. Past an exit, all is free."""
    layout, place, people, walls = world.layout, person.cell, 0, 0
    for _ in range(_DEPTH):
        move = STAY if is_own_exit(layout, person, place) else _quickest_move(world, person, place)
        if move == STAY:
            break
        place = np.uint32(neighbour(layout, place, move))
        people += _weight(world, person, place, move)
        for side in range(2):
            flank = neighbour(layout, place, _FLANKS[move, side])
            people += _weight(world, person, flank, move)
            walls += world.occupant[flank] == WALL
    return people, walls


@inline
def _weight(world: World, person: Record, cell: Any, move: int) -> int:
    """How much whoever stands on a cell counts. Those who go another way, a quarter."""
    occupant = world.occupant[cell]
    if (occupant == person.kind + 1) | (not _IS_PERSON[occupant]):
        return _WHOLE * _IS_PERSON[occupant]
    return 1 if gain_of_kind(world, occupant - 1, cell, move) < SAME_WAY else _WHOLE


@inline
def _quickest_move(world: World, person: Record, cell: Any) -> int:
    """It is noted until `forget_best_moves`, since many ask for the same cell."""
    layout, legal = world.layout, legal_at(world, cell)
    heading, best, most = layout.groups[person.group].heading, STAY, 0.0
    if heading != STAY:
        return heading if allows(legal, heading) else STAY  # the wall bars the diagonals too
    is_shared = person.route < layout.routes  # the others follow all sorts of fields
    if is_shared and world.best_moves[person.route, cell]:
        return world.best_moves[person.route, cell] - 1
    for move in range(1, len(layout.moves)):
        target, gained = adjacent(layout, cell, move), quickest_gain(world, person, cell, move)
        gained = with_pressure(world, cell, target, gained, 0.0) * PER_LENGTH[move]
        is_best = (gained > most) & allows(legal, move)
        best, most = (move if is_best else best), (gained if is_best else most)
    world.best_moves[person.route, cell] = best + 1
    return best


@inline
def forget_best_moves(world: World) -> None:
    """For when the pressure, the hold-ups or the doors have changed."""
    for route in range(len(world.best_moves)):
        noted = world.best_moves[route]
        for cell in range(len(noted)):
            noted[cell] = 0


@inline
def hesitate(chance: float, world: World) -> None:
    """Withdraw some of the claims on the edges of openings, where others are near."""
    key = key_for(world, HESITATE)
    for k in range(world.clock.moving):
        mover = world.movers[k]
        if (
            mover.claim
            and _passes_a_post(world, mover.target, mover.move)
            and people_around(world, mover.origin) > 1
            and uniform(key, world.people[mover.person].id) < chance
        ):
            world.claims[mover.target] -= mover.claim
            mover.claim = 0


@inline
def people_around(world: World, cell: Any) -> int:
    """Those on the cell and on the eight around it."""
    count = 0
    for move in range(9):
        count += _IS_PERSON[world.occupant[neighbour(world.layout, cell, move)]]
    return count


@inline
def _passes_a_post(world: World, target: Any, move: int) -> bool:
    """Whether the move enters an opening at one of its edges. A gap for one person has none.

    Shoulders are wider than a cell, so a crowd cannot use the whole width of a door. Without the
    hesitation here two cells pass twice as many as one, where experiments find half as many again.
    """
    return (DY[move] != 0 and _is_at_post(world, target, SOUTH if DY[move] > 0 else NORTH)) or (
        DX[move] != 0 and _is_at_post(world, target, EAST if DX[move] > 0 else WEST)
    )


@inline
def _is_at_post(world: World, cell: Any, ahead: int) -> bool:
    """Whether a wall begins on one side of the cell, with an opening on the other side.

    A bend is no opening: its outer wall goes on, and the way before it is no wider.
    """
    on_left = _is_wall(world, cell, TURN[ahead, LEFT])
    if on_left == _is_wall(world, cell, TURN[ahead, RIGHT]):
        return False
    if _is_wall(world, cell, TURN[ahead, SOUTH_WEST if on_left else SOUTH_EAST]):
        return False
    back = OPPOSITE[ahead]
    across, place = TURN[ahead, RIGHT if on_left else LEFT], np.uint64(cell)
    for width in range(1, _WIDEST_OPENING + 1):
        place = neighbour(world.layout, place, across)
        if world.occupant[place] == WALL:
            return not (
                _is_wall(world, place, back) and _is_wall_within(world, cell, back, width + 1)
            )
    return False


@inline
def _is_wall_within(world: World, cell: Any, side: Any, cells: int) -> bool:
    place = np.uint64(cell)
    for _ in range(cells):
        place = neighbour(world.layout, place, side)
        if world.occupant[place] == WALL:
            return True
    return False


@inline
def _is_wall(world: World, cell: Any, side: Any) -> bool:
    return world.occupant[neighbour(world.layout, cell, side)] == WALL
