"""Keeps compiled kernels on disk, in place of numba's own cache.

That one misses a change to a callee in another file, is tied to a path and a file time, and has an
index that two writers can leave pointing at the wrong code.
"""

import hashlib
import inspect
import pickle
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from pedgym.jit import gate, store
from pedgym.jit.fingerprint import fingerprint

# numba's settings that change the machine code.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DISABLE_INTEL_SVML",
    "ENABLE_AVX",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)
_OWN_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
_TOOLS = (
    hashlib.sha256(b"".join(_OWN_SOURCES)).hexdigest(),
    gate.IS_TRIED,
    numba.__version__,
    llvmlite.__version__,
    np.__version__,
    sys.implementation.cache_tag,
    sys.version_info[:3],
)


class KernelCache:
    """Stands where a numba dispatcher has its cache. Whatever fails here costs only time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @classmethod
    def can_replace(cls, original: Any) -> bool:
        """Whether this numba asks of a cache what the tried ones do."""
        counts = {"load_overload": 2, "save_overload": 2, "flush": 0}
        fits = all(
            hasattr(original, name)
            and len(inspect.signature(getattr(original, name)).parameters) == count
            for name, count in counts.items()
        )
        if not fits:
            _warn("its cache has changed")
        return fits

    @property
    def cache_path(self) -> str:
        return str(store.folder())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = store.read(self._key(signature, context))
            if content is None:
                return None
            from numba.core.compiler import CompileResult

            if not gate.IS_TRIED:  # it imports all that numba can compile, SciPy's BLAS included
                context.refresh()
            return CompileResult._rebuild(context, *pickle.loads(content))
        except Exception as error:
            _warn(repr(error))
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:  # addresses that hold in this process only
                store.write(self._key(signature, result.target_context), dumps(result._reduce()))
        except Exception as error:
            _warn(repr(error))

    def flush(self) -> None:
        """Nothing can be stale, since other code has another key."""

    def _key(self, signature: Any, context: Any) -> str:
        from numba.core.sigutils import normalize_signature

        arguments, result = normalize_signature(signature)
        processor = context.codegen().magic_tuple()
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        facts = fingerprint(self._function, arguments), str(result), processor, settings, _TOOLS
        return f"{self._function.__name__}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:32]}"


def _warn(reason: str) -> None:
    text = f"pedgym cannot keep compiled code with numba {numba.__version__} ({reason})."
    if not gate.IS_TRIED:
        newest = ".".join(map(str, gate.NEWEST))
        text += f' Every start will be slow. To mend that: pip install "numba=={newest}.*"'
    warnings.warn(text, RuntimeWarning, stacklevel=1)
