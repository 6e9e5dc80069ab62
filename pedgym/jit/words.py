"""Maps and worlds as the 64-bit words from which `map_table.py` builds their tuples again."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import types

from pedgym.jit.unchecked import type_of


class MapWords(NamedTuple):
    """One map, as a kernel reads it. The words hold addresses, so this keeps the arrays."""

    kind: Any  # a kernel is compiled for each. numba makes it once, so its `id` stands for it
    words: Any  # that `id`, the rule, the layout, the shapes of a world's arrays, and the inputs
    address: int  # of the words
    parts: tuple[Any, Any, Any]


def map_words(rule: Any, world: Any, inputs: Any) -> MapWords:
    """`world` is a named tuple of a layout, and arrays with any number of worlds."""
    layout, *arrays = world
    rows = [a.copy(ndim=a.ndim - 1) if a.ndim > 1 else a.dtype for a in type_of(tuple(arrays))]
    one = types.BaseTuple.from_types([type_of(layout), *rows], type(world))
    kind = types.Tuple((type_of(rule), one, type_of(inputs)))
    shapes = (length for array in arrays for length in array.shape[1:])
    words = [id(kind), *_words_of((rule, layout)), *shapes, *_words_of(inputs)]
    stored = np.array(words, np.uint64)
    return MapWords(kind, stored, stored.ctypes.data, (rule, layout, inputs))


def state_words(state: Any, borrowed: frozenset[str]) -> list[int]:
    """For each array: its address, and the bytes to skip for each world and for each lender."""
    words = list[int]()
    for name, array in state._asdict().items():
        skips = (0, array.strides[0]) if name in borrowed else (array.strides[0], 0)
        words += array.ctypes.data, *skips
    return words


def _words_of(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for item in value:
            yield from _words_of(item)
    elif isinstance(value, np.ndarray):
        yield value.ctypes.data
        yield from value.shape
        if not value.flags.c_contiguous:
            yield from (stride % 2**64 for stride in value.strides)
    elif isinstance(value, float | np.floating):
        yield struct.unpack("Q", struct.pack("d", value))[0]
    elif isinstance(value, int | np.integer | np.bool_):
        yield int(value) % 2**64
    elif value is not None:
        raise TypeError(f"a kernel's tuples hold numbers, arrays and tuples, not {value!r}")
