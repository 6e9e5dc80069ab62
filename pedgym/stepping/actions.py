"""The checks of a walker's action, and of a guide's."""

import operator
from typing import Any

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError


def checked_action(action: Any, count: int, whose: str = "") -> int:
    try:
        if 0 <= (number := operator.index(action)) < count:
            return number
    except TypeError:
        pass
    raise action_error(action, count, whose)


def action_error(action: object, count: int, whose: str = "") -> PedgymError:
    return PedgymError(
        f"the action {action!r}{whose} is outside the action space Discrete({count}). "
        f"Give an integer from 0 to {count - 1}."
    )


def checked_signs(action: Any, shape: tuple[int, ...], exits: int, whose: str = "") -> Array:
    """A guide's action as whole numbers, or an error that says what is wrong with it."""
    try:
        numbers = np.asarray(action)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.shape != shape or numbers.dtype.kind not in "iu":
        what = (
            f"{numbers.dtype} of the shape {numbers.shape}" if numbers.ndim else f"{action!r:.60}"
        )
        raise PedgymError(
            f"the action{whose} must be whole numbers of the shape {shape}, one for each sign, "
            f"and not {what}."
        )
    if len(wrong := np.argwhere((numbers < 0) | (numbers > exits))):
        raise PedgymError(
            f"the action{whose} gives sign {wrong[0, -1]} the number {numbers[tuple(wrong[0])]}. "
            f"Give 0 for blank, or an exit's number from 1 to {exits}."
        )
    return numbers.astype(np.int64)
