"""The decorators that all compiled code uses. Their insides are in `compile/`.

Kernels are serial and release the GIL: threads come from a pool, so forked workers keep working.
There is no `fastmath`, so that a seed gives the same run on every processor.
"""

from pedgym.engine.compile.decorators import Hook, inline, kernel, macro, optional
from pedgym.engine.compile.gate import by_address, is_on, take_down
from pedgym.engine.compile.unchecked import Unchecked
from pedgym.engine.compile.vectors import add_rows

__all__ = [
    "Hook",
    "Unchecked",
    "add_rows",
    "by_address",
    "inline",
    "is_on",
    "kernel",
    "macro",
    "optional",
    "take_down",
]
