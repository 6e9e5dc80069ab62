"""The arrays in nested tuples, whatever their fields are."""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pedgym.engine.state import Array

_LINE = 64  # bytes, in the processor's cache


def arrays_in(state: Any) -> Iterator[Array]:
    if isinstance(state, np.ndarray):
        yield state
    elif isinstance(state, tuple):
        for item in state:
            yield from arrays_in(item)


def mapped(function: Callable[..., Array], state: Any, *others: Any) -> Any:
    """`function` of each array, in tuples like those of `state`. The rest is the last one's."""
    if isinstance(state, np.ndarray):
        return function(state, *others)
    if not isinstance(state, tuple):
        return (state, *others)[-1]
    items = [mapped(function, *group) for group in zip(state, *others, strict=True)]
    return state._make(items) if hasattr(state, "_make") else tuple(items)


def packed(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """The same tuples with their arrays side by side in one block, and equal ones stored once.

    A step reads a little of some twenty arrays of a map. With hundreds of maps, finding those
    all over the memory took as long as the step itself.
    """
    starts: dict[bytes, int] = {}
    start_of, size = {}, 0
    for array in arrays_in(values):
        if array.size and array.flags.c_contiguous:
            digest = hashlib.sha256(array.reshape(-1).view(np.uint8).data).digest()
            start_of[id(array)] = starts.setdefault(digest, size)
            if starts[digest] == size:
                size += -(-array.nbytes // _LINE) * _LINE
    block = np.empty(size, np.uint8)

    def moved(array: Array) -> Array:
        if id(array) not in start_of:
            return array
        view = np.ndarray(array.shape, array.dtype, block.data, start_of[id(array)])
        view[...], view.flags.writeable = array, array.flags.writeable
        return view

    return mapped(moved, values)
