"""One compiled call for worlds of different maps.

A kernel is compiled for the types of one map's tuples. A map table has a row of 64-bit words for
each world, from which the kernel builds tuples of those same types with that world's values: the
numbers, and the address and shape of each array. `words.py` writes them. No field is named in
either, so any new one works. Kernels get the table, and the number of the types that are meant.
"""

from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pedgym.jit.words import COMMON

Words = Iterator[Any]


@intrinsic
def has_row(typing_context: Any, maps: Any, w: Any) -> Any:
    """Whether this call is for world `w`. Maps of other types get calls of their own."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not len(maps):
            return cgutils.true_bit
        kind = next(_row(context, builder, maps, *arguments))
        return builder.icmp_unsigned("==", kind, builder.extract_value(arguments[0], 1))

    return types.boolean(maps, types.intp), generate


@intrinsic
def read_row(typing_context: Any, parts: Any, state: Any, maps: Any, w: Any, first: Any) -> Any:
    """World `w`'s parts and state, its index in that state, and whose scratch arrays it uses."""
    result = types.Tuple((parts, state, types.intp, types.intp))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [*arguments[:2], *arguments[3:]]
        if len(maps):
            words = _row(context, builder, maps, *arguments[2:4])
            next(words)  # the kind
            own_parts, arrays = _read(context, builder, parts, arguments[0], words, None), []
            for k, (name, member) in enumerate(zip(state.fields, state, strict=True)):
                like, row = builder.extract_value(arguments[1], k), arguments[3 + (name in COMMON)]
                arrays.append(_read(context, builder, member, like, words, row))
            zero = cgutils.intp_t(0)
            values = [own_parts, context.make_tuple(builder, state, arrays), zero, zero]
        built = context.make_tuple(builder, result, values)
        if context.enable_nrt:
            context.nrt.incref(builder, result, built)
        return built

    return result(parts, state, maps, types.intp, types.intp), generate


def _row(context: Any, builder: Any, maps_type: Any, maps: Any, w: Any) -> Words:
    table = context.make_array(maps_type[0])(context, builder, builder.extract_value(maps, 0))
    address = builder.gep(table.data, [builder.mul(w, builder.extract_value(table.shape, 1))])
    while True:
        yield builder.load(address)
        address = builder.gep(address, [cgutils.intp_t(1)])


def _read(context: Any, builder: Any, kind: Any, like: Any, words: Words, w: Any) -> Any:
    """A value of the same type as `like`."""
    if isinstance(kind, types.BaseTuple):
        items = [
            _read(context, builder, member, builder.extract_value(like, k), words, w)
            for k, member in enumerate(kind)
        ]
        return context.make_tuple(builder, kind, items) if items else like
    if isinstance(kind, types.Array):
        return _read_array(context, builder, kind, like, words, w)
    if isinstance(kind, types.Float):
        number = builder.bitcast(next(words), context.get_value_type(types.float64))
        return context.cast(builder, number, types.float64, kind)
    if isinstance(kind, types.Integer | types.Boolean):
        return context.cast(builder, next(words), types.int64, kind)
    return like


def _read_array(context: Any, builder: Any, kind: Any, like: Any, words: Words, w: Any) -> Any:
    """With `w`, a single world that lies at the start of row `w` of `like`."""
    array = context.make_array(kind)(context, builder, like)
    if w is None:
        array.data = builder.inttoptr(next(words), array.data.type)
        shape = [next(words) for _ in range(kind.ndim)]
    else:
        offset = builder.mul(w, builder.extract_value(array.strides, 0))
        start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        array.data = builder.bitcast(start, array.data.type)
        shape = [cgutils.intp_t(1), *(next(words) for _ in range(kind.ndim - 1))]
    item_size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    count, strides = cgutils.intp_t(1), list[Any]()
    for length in reversed(shape):
        strides.insert(0, builder.mul(count, item_size))
        count = builder.mul(count, length)
    if kind.layout != "C":
        strides = [next(words) for _ in shape]
    array.nitems = count
    array.shape = cgutils.pack_array(builder, shape, cgutils.intp_t)
    array.strides = cgutils.pack_array(builder, strides, cgutils.intp_t)
    return array._getvalue()
