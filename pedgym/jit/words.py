"""A map's tuples as the 64-bit words from which `map_table.py` builds them again."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

# The scratch arrays of a `State` that worlds of different maps can share, as those of one map
# share all: a step reads nothing in them that depends on the map before. It saves memory traffic.
COMMON = frozenset({"movers", "claims", "choices", "window"})


def words_of(value: Any, is_placed: bool = True) -> Iterator[int]:
    """The words hold addresses, so whoever keeps them must keep the value's arrays.

    Arrays that are not `is_placed` are a `State`'s: their memory comes from another.
    """
    if isinstance(value, tuple):
        for item in value:
            yield from words_of(item, is_placed)
    elif isinstance(value, np.ndarray):
        if is_placed:
            yield value.ctypes.data
        yield from value.shape if is_placed else value.shape[1:]
        if not value.flags.c_contiguous:
            yield from (stride % 2**64 for stride in value.strides)
    elif isinstance(value, float | np.floating):
        yield struct.unpack("Q", struct.pack("d", value))[0]
    elif isinstance(value, int | np.integer | np.bool_):
        yield int(value) % 2**64
    elif value is not None:
        raise TypeError(f"a kernel's tuples hold numbers, arrays and tuples, not {value!r}")
