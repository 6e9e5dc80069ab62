"""Checks of the arguments that the environments for walkers and for guides share."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PedgymError, suggest
from pedgym.scenario.choice import VariedSource, is_pooled
from pedgym.sim.worlds import whole_number


def checked_pool(pool: int | None, source: VariedSource, example: str) -> int | None:
    """`example` names a family for the message."""
    if pool is None:
        return None
    pool = whole_number(pool, "pool")
    if not is_pooled(source):
        raise PedgymError(f'pool is for a family of maps, such as "{example}", or a function.')
    return pool


def checked_worlds(which: Any, worlds: int, name: str) -> Array:
    """A boolean for each world."""
    which = np.asarray(which)
    if which.dtype != bool or which.shape != (worlds,):
        raise PedgymError(f"{name} must be {worlds} booleans, not {which!r}.")
    return which


def check_reset_options(options: Any, *known: str) -> None:
    """Warn of each key but "scenario" and the `known` ones."""
    if not isinstance(options, Mapping):
        raise PedgymError(
            f'the options of reset must be a dict, such as {{"scenario": "hall"}}, not {options!r}.'
        )
    for key in options:
        if key not in ("scenario", *known):
            remedy = suggest(key, ("scenario", *known))
            warnings.warn(f"reset ignores the option {key!r}. {remedy}", stacklevel=5)
