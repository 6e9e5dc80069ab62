"""`give-way`: walk towards the exit, but leave a cell to someone who has the right of way."""

import numpy as np

from pedgym.engine.moves import DX, DY, STAY
from pedgym.engine.state import Array, Floats
from pedgym.errors import PolicyError
from pedgym.jit import inline, kernel
from pedgym.policies.trained import goals_of
from pedgym.policies.walker import WalkerPolicy
from pedgym.stepping.fitting import Target
from pedgym.stepping.observation import IS_CLOSED, OTHERS, OWN_SIZE, PEOPLE, READY, STATIC, WALLS

SIGHT = 2  # a rival for a neighbouring cell stands up to two cells away


class GiveWay(WalkerPolicy):
    """Takes the free move that gains most, of those for which nobody has the right of way.

    Of all who are bound for the same exits and would gain by stepping onto a cell, the one whose
    move has the lowest number has it. So they contest no cell, and friction cannot stop them.
    """

    def __init__(self, target: Target) -> None:
        super().__init__(target.format)
        if "heading" in goals_of(target):
            raise PolicyError(
                f"give-way does not fit {target.scenario.name or 'the scenario'}: it takes turns "
                "on the way to an exit, and here are people with a heading. It never steps aside, "
                "so the first oncoming walker would stop it for good."
            )
        require_sight("give-way", SIGHT, self.radius)

    def _chances(self, rows: Array) -> Floats:
        chances = np.zeros((len(rows), len(self.format.moves)))
        _choose(rows, self.format.side, chances)
        return chances


def require_sight(name: str, sight: int, radius: int) -> None:
    if radius < sight:
        raise PolicyError(
            f"{name} looks {sight} cells far, and the observations reach {radius}. "
            f"Make the environment with radius={sight}."
        )


@kernel
def _choose(rows: Array, side: int, chances: Floats) -> None:
    area, moves = side * side, chances.shape[1]
    for k in range(len(rows)):
        row, best, most = rows[k], STAY, 0.0
        for move in range(1, moves if row[len(row) - OWN_SIZE + READY] else 1):
            target = area // 2 + DY[move] * side + DX[move]
            gain = row[STATIC * area + target]
            if (
                gain > most
                and not row[PEOPLE * area + target]
                and _is_open(row, side, target, move)
                and not has_rival(row, side, target, move)
            ):
                best, most = move, gain
        chances[k, best] = 1


@inline
def _is_open(row: Array, side: int, target: int, move: int) -> bool:
    """Whether no wall stops the move onto `target`, which may not pass a corner."""
    at = WALLS * side * side + target
    return not (row[at] or row[at - DX[move]] or row[at - DY[move] * side])


@inline
def has_rival(row: Array, side: int, target: int, own_move: int) -> bool:
    area = side * side
    for move in range(1, own_move):
        rival = target - DY[move] * side - DX[move]
        if (
            row[PEOPLE * area + rival] > IS_CLOSED
            and not row[OTHERS * area + rival]
            and row[STATIC * area + rival] < row[STATIC * area + target]
            and _is_open(row, side, target, move)
        ):
            return True
    return False
