"""Calls into a kernel that skip numba's dispatcher."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numba
import numpy as np

from pedgym.jit.gate import IS_TRIED


class Unchecked:
    """Calls a kernel without the check of its arguments' types, which costs more than most steps.

    Every call must pass the same types as the first.
    """

    def __init__(self, entry: Any) -> None:
        self._entry = entry
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            if not IS_TRIED:
                return self._entry(*arguments)
            self._compiled = self._entry.compile(tuple(map(type_of, arguments)))
        return self._compiled(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # By name: numba would pickle the kernel's code, and the copy would have no cache.
        return _unchecked, (self._entry.__module__, self._entry.__name__)


def _unchecked(module: str, name: str) -> Unchecked:
    return Unchecked(getattr(import_module(module), name))


def type_of(value: Any) -> Any:
    """As `numba.typeof`, which holds the GIL for a millisecond on each array of records."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types([*map(type_of, value)], type(value))
    if isinstance(value, np.ndarray):
        order = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        return _array_type(value.dtype, value.ndim, order, not value.flags.writeable)
    return numba.typeof(value)


@cache
def _array_type(dtype: np.dtype, dimensions: int, order: str, is_read_only: bool) -> Any:
    return numba.types.Array(numba.from_dtype(dtype), dimensions, order, readonly=is_read_only)
