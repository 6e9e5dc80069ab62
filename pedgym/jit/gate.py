"""The version gate: what pedgym asks of a numba that it was tried on, and of any other.

Any other gets numba's own compiler and plain tuples, which give the same results more slowly.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

OLDEST, NEWEST = (0, 63), (0, 68)
IS_TRIED = OLDEST <= numba.version_info.short <= NEWEST

# Without numba's runtime there is no reference counting, and a step that allocates won't compile.
_UNDOCUMENTED = {"_nrt": False, "no_cfunc_wrapper": True}


def _known_options() -> dict[str, Any]:
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: on for name, on in _UNDOCUMENTED.items() if hasattr(CPUTargetOptions, name)}
    return {}


_OPTIONS = _known_options() | {"error_model": "numpy"}
KERNEL_OPTIONS, PART_OPTIONS = _OPTIONS | {"nogil": True}, _OPTIONS | {"forceinline": True}

if IS_TRIED:
    from pedgym.jit import compilers, map_table

    KERNEL_OPTIONS["pipeline_class"] = compilers.KernelCompiler
    PART_OPTIONS["pipeline_class"] = compilers.PartCompiler


def from_table(plain: Callable[..., Any]) -> Any:
    """The function of that name in `map_table.py`. An untried numba gets this one instead."""
    return getattr(map_table, plain.__name__) if IS_TRIED else numba.njit(inline="always")(plain)
