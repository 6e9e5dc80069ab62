"""`keep-right`: a hand-written rule for groups that must get past each other.

Each free move gets a score, a sum of terms, and is drawn with a chance of exp(score). "Ahead" is
the steepest way down the static field. A stranger is someone bound elsewhere, and a mate is not.
"""

from typing import Any, NamedTuple

import numpy as np

from pedgym.engine.draws import portable_exp
from pedgym.engine.moves import DX, DY, RIGHT, STAY, TURN
from pedgym.engine.state import Array, Floats
from pedgym.jit import inline, kernel
from pedgym.policies.give_way import has_rival, require_sight
from pedgym.policies.viewpoint import Viewpoint, ViewTables, allowed_in, facing_of
from pedgym.policies.walker import WalkerPolicy
from pedgym.stepping.fitting import Target
from pedgym.stepping.observation import IS_CLOSED, OTHERS, OWN_SIZE, PEOPLE, STATIC, WALLS

SIGHT = 3
_NEGLIGIBLE = -37.0


class Weights(NamedTuple):
    """The weight of each term. benchmarks/keep_right.py searched them on training maps."""

    gain: float = 9.18  # for each cell nearer the exit
    stay: float = -4.75
    carry_on: float = 7.54  # the same move as last time
    give_way: float = -4.59  # a mate has the right of way, as under `give-way`
    right: float = 4.17  # a step to the right, less one to the left
    dodge: float = 7.12  # the same, with strangers in front
    push: float = 0.3  # a step ahead, for each stranger in front
    back_off: float = 4.44  # a step back, when face to face with a stranger
    stand_firm: float = 4.53  # staying, likewise
    # Seen from the move's target:
    stranger_ahead: float = -6.47
    stranger_right: float = -5.32
    stranger_left: float = -1.19
    stranger_behind: float = 1.22
    mate_ahead: float = -0.62
    mate_right: float = 5.65
    mate_left: float = -12.0
    wall_right: float = 3.77
    wall_left: float = -4.94
    squeeze: float = -0.76  # for each mate beside or ahead of it, with strangers in front


class KeepRight(WalkerPolicy):
    """Keeps to the right of strangers, follows mates, takes turns, and backs off when stuck."""

    def __init__(self, target: Target, weights: Weights | None = None) -> None:
        super().__init__(target.format)
        require_sight("keep-right", SIGHT, self.radius)
        self._weights, self._view = weights or Weights(), Viewpoint(self.format, 1).tables
        self._moves = np.array(self.format.moves)

    def _chances(self, rows: Array) -> Floats:
        chances = np.zeros((len(rows), len(self._moves)))
        _weigh(self._weights, self._view, self._moves, self.format.side, rows, chances)
        return chances


@kernel
def _weigh(
    weights: Weights, view: ViewTables, moves: Array, side: int, rows: Array, chances: Floats
) -> None:
    for r in range(len(rows)):
        row, scores = rows[r], chances[r]
        allowed = allowed_in(view, row)
        if allowed == 1:
            scores[0] = 1
            continue
        facing = facing_of(view, row) + 1  # as a move
        strangers, best = _strangers_in_front(row, side, facing), -np.inf
        for k in range(len(moves)):
            scores[k] = -np.inf
            if allowed >> k & 1:
                scores[k] = _of_move(weights, row, side, facing, moves[k], strangers)
                scores[k] += _of_target(weights, row, side, facing, moves[k], strangers)
                best = max(best, scores[k])
        total = 0.0
        for k in range(len(moves)):
            scores[k] = portable_exp(scores[k] - best) if scores[k] - best > _NEGLIGIBLE else 0.0
            total += scores[k]
        for k in range(len(moves)):
            scores[k] /= total


@inline
def _of_move(w: Weights, row: Array, side: int, facing: int, move: int, strangers: int) -> float:
    area = side * side
    is_face_to_face = _stranger(row, side, area // 2 + _offset(side, facing))
    if move == STAY:
        return w.stay + w.stand_firm * is_face_to_face
    target, right = area // 2 + _offset(side, move), TURN[facing, RIGHT]
    onward = DX[move] * DX[facing] + DY[move] * DY[facing]
    rightward = DX[move] * DX[right] + DY[move] * DY[right]
    return (
        w.gain * row[STATIC * area + target] * (side - 1)
        + w.carry_on * row[len(row) - OWN_SIZE + move - 1]
        + w.give_way * has_rival(row, side, target, move)
        + (w.dodge if strangers else w.right) * rightward
        + w.push * strangers * (onward > 0)
        + w.back_off * is_face_to_face * (onward < 0)
    )


@inline
def _of_target(w: Weights, row: Array, side: int, facing: int, move: int, strangers: int) -> float:
    """Who and what is in the target's lane and beside it. What is further ahead counts less."""
    ahead, right = _offset(side, facing), _offset(side, TURN[facing, RIGHT])
    cell, walls = side * side // 2 + _offset(side, move), row[WALLS * side * side :]
    score, weight = w.stranger_behind * _stranger(row, side, cell - ahead), 1.0
    if strangers:
        beside = _mate(row, side, cell - right) + _mate(row, side, cell + right)
        score += w.squeeze * (beside + _mate(row, side, cell + ahead))
    for _ in range(SIGHT):
        if walls[cell]:
            break
        score += weight * (
            w.stranger_ahead * 2 * _stranger(row, side, cell)
            + w.stranger_right * _stranger(row, side, cell + right)
            + w.stranger_left * _stranger(row, side, cell - right)
            + w.mate_ahead * 2 * _mate(row, side, cell)
            + w.mate_right * _mate(row, side, cell + right)
            + w.mate_left * _mate(row, side, cell - right)
            + w.wall_right * walls[cell + right]
            + w.wall_left * walls[cell - right]
        )
        cell, weight = cell + ahead, weight / 2
    return score


@inline
def _strangers_in_front(row: Array, side: int, facing: int) -> int:
    ahead, right, count = _offset(side, facing), _offset(side, TURN[facing, RIGHT]), 0
    for far in range(1, SIGHT + 1):
        for aside in range(-2, 3):
            count += _stranger(row, side, side * side // 2 + far * ahead + aside * right)
    return count


@inline
def _offset(side: int, move: Any) -> int:
    return DY[move] * side + DX[move]


@inline
def _stranger(row: Array, side: int, cell: int) -> bool:
    return row[OTHERS * side * side + cell] > 0


@inline
def _mate(row: Array, side: int, cell: int) -> bool:
    is_someone = row[PEOPLE * side * side + cell] > IS_CLOSED
    return is_someone & (not _stranger(row, side, cell)) & (cell != side * side // 2)
