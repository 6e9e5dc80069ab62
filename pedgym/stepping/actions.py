"""The check of one action."""

import operator
from typing import Any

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
