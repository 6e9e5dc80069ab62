"""Checks of the arguments that many functions share."""

import operator
import secrets
from typing import Any

from pedgym.errors import PedgymError


def whole_number(value: Any, name: str, least: int = 0) -> int:
    """`value` as an int, or an error that names the argument."""
    try:
        if not isinstance(value, bool) and operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise PedgymError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def as_seed(seed: Any) -> int:
    """A seed for the engine. None draws a fresh one from the system."""
    if seed is None:
        return secrets.randbits(63)
    return whole_number(seed, "seed") % 2**64
