"""Kernels, their parts, and the hooks through which a rule takes part in them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import overload, register_jitable

from pedgym.jit.cache import KernelCache
from pedgym.jit.fingerprint import VERSIONS
from pedgym.jit.gate import KERNEL_OPTIONS, PART_OPTIONS

F = TypeVar("F", bound=Callable[..., Any])


def inline(function: F) -> F:
    """A part of a kernel. It is inlined into its callers and cannot allocate."""
    VERSIONS[function] = {}
    return register_jitable(**PART_OPTIONS)(function)


def kernel(function: F) -> F:
    """An entry point from Python. It cannot allocate, and its arrays must not overlap."""
    entry = numba.njit(**KERNEL_OPTIONS)(function)
    if KernelCache.can_replace(getattr(entry, "_cache", None)):
        entry._cache = KernelCache(function)
    return entry


def optional(function: F) -> F:
    """A part of a kernel that is left out, uncompiled, if its first argument is an empty tuple."""

    def pick(*arguments: Any) -> Callable[..., Any]:
        return _nothing if arguments[0] == numba.types.Tuple(()) else function

    overload(function, jit_options=PART_OPTIONS, strict=False)(pick)
    return function


def _nothing(*arguments: Any) -> None:
    return


class Hook:
    """A function of which each rule has its own version, picked by the first argument's class.

    The pick is made while compiling, so only the rule in use is ever compiled.
    """

    def __init__(self, default: Callable[..., Any]) -> None:
        self.call = default
        self._versions = VERSIONS[default] = {}

        def pick(*arguments: Any) -> Callable[..., Any]:
            return self._versions.get(arguments[0].instance_class, default)

        overload(default, jit_options=PART_OPTIONS, strict=False)(pick)

    def of(self, constants: type) -> Callable[[F], F]:
        def register(function: F) -> F:
            self._versions[constants] = function
            return function

        return register
