"""The decorators that all compiled code uses, and its cache on disk.

Kernels are serial and release the GIL: threads come from a pool, so forked workers keep working.
There is no `fastmath`, so that a seed gives the same run on every processor.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload, register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no reference counting, and a step that allocates won't compile.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_KERNEL, _INLINE = _OPTIONS | {"nogil": True}, _OPTIONS | {"forceinline": True}

# Any other version gets numba's own compiler and cache, which give the same results more slowly.
_IS_TRIED = (0, 63) <= numba.version_info.short <= (0, 68)
if _IS_TRIED:
    from pedgym.engine.compile import compilers

    _KERNEL["pipeline_class"] = compilers.KernelCompiler
    _INLINE["pipeline_class"] = compilers.PartCompiler

# The folders that hold kernels. Each may call into those before it.
_LAYERS = ("engine", "rules", "envs", "policies")


def inline(function: F) -> F:
    """A part of a kernel. It is inlined into its callers and cannot allocate."""
    return register_jitable(**_INLINE)(function)


def macro(function: F) -> F:
    """A part of a kernel whose result points into the caller's own frame."""
    return numba.njit(inline="always")(function)


def kernel(function: F) -> F:
    """An entry point from Python. It cannot allocate, and its arrays must not overlap."""
    entry = numba.njit(**_KERNEL)(function)
    folder = _cache_folder(function.__module__.split(".")[1])
    if folder is not None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            if _IS_TRIED:
                entry._cache = compilers.QuickCache(function)
            else:
                entry.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
    return entry


class Hook:
    """A function of which each rule has its own version, picked by the first argument's class.

    The pick is made while compiling, so only the rule in use is ever compiled.
    """

    def __init__(self, default: Callable[..., Any]) -> None:
        self.call = default
        self._versions: dict[type, Callable[..., Any]] = {}

        def pick(*arguments: Any) -> Callable[..., Any]:
            return self._versions.get(arguments[0].instance_class, default)

        overload(default, jit_options=_INLINE, strict=False)(pick)

    def of(self, constants: type) -> Callable[[F], F]:
        def register(function: F) -> F:
            self._versions[constants] = function
            return function

        return register


class Unchecked:
    """Calls a kernel without the check of its arguments' types, which costs more than most steps.

    Every call must pass the same types as the first.
    """

    def __init__(self, entry: Any) -> None:
        self._entry = entry
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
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


@cache
def _cache_folder(layer: str) -> Path | None:
    """A folder named after all sources that `layer` can reach, or None where none is writable.

    numba watches only a kernel's own file, and would miss a change to a callee in another.
    """
    digest = hashlib.sha256()
    for name in _LAYERS[: _LAYERS.index(layer) + 1]:
        for source in sorted((Path(__file__).parents[1] / name).glob("*.py")):
            digest.update(source.read_bytes())
    try:
        folder = _cache_root() / "pedgym" / f"{layer}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder
        return None
    return folder


def _cache_root() -> Path:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            return Path(os.environ[variable])
    return Path.home() / ".cache"
