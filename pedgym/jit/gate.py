"""The version gate: what pedgym asks of a numba that it was tried on, and of any other.

Any other gets numba's own compiler and plain tuples, which give the same results more slowly.
"""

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
    from pedgym.jit import compilers, map_table, reference

    KERNEL_OPTIONS["pipeline_class"] = compilers.KernelCompiler
    PART_OPTIONS["pipeline_class"] = compilers.PartCompiler
    by_address = reference.by_address
    has_row, read_row = map_table.has_row, map_table.read_row
else:

    @numba.njit(inline="always")
    def by_address(target: Any) -> Any:
        return target

    # With no map table, worlds of different maps get a call each, with `maps` not empty.

    @numba.njit(inline="always")
    def has_row(maps: Any, w: int) -> bool:
        return True

    @numba.njit(inline="always")
    def read_row(parts: Any, state: Any, maps: Any, w: int, first: int) -> Any:
        return parts, state, w * (len(maps) == 0), first * (len(maps) == 0)
