"""All that touches numba: the decorators of compiled code, the cache, and the version gate.

Kernels are serial and release the GIL: threads come from a pool, so forked workers keep working.
There is no `fastmath`, so that a seed gives the same run on every processor.
"""

from pedgym.jit.decorators import Hook, inline, kernel, optional
from pedgym.jit.gate import from_table
from pedgym.jit.unchecked import Unchecked
from pedgym.jit.vectors import add_rows

__all__ = ["Hook", "Unchecked", "add_rows", "from_table", "inline", "kernel", "optional"]
