"""How a kernel finds its worlds, whatever map each is on.

Its argument `worlds` is a kind of map, that kind's number, and a table: the `state_words`, and then
for each world the address of its `map_words`. From those words it builds tuples of the kind's
types. No field is named, so any new one works. To take the sixty arrays of a world as arguments
would cost each kernel two seconds of compiling, and each call some microseconds.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pedgym.jit.reference import member_of, passed_as

Words = Iterator[Any]


@intrinsic
def has_world(typing_context: Any, worlds: Any, w: Any) -> Any:
    """Whether this call is for world `w`. Maps of other kinds get calls of their own."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = next(_words(context, builder, worlds, *arguments)[1])
        return builder.icmp_unsigned("==", kind, builder.extract_value(arguments[0], 1))

    return types.boolean(worlds, types.intp), generate


@intrinsic
def read_world(typing_context: Any, worlds: Any, w: Any, lender: Any) -> Any:
    """World `w`'s rule, world and inputs. They last until the next is read."""
    kind = worlds[0].instance_type
    result = types.Tuple([passed_as(member) for member in kind])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state, words = _words(context, builder, worlds, *arguments[:2])
        next(words)  # the kind
        stored = cgutils.alloca_once(builder, context.get_value_type(kind))

        def place(*path: int) -> Any:
            return cgutils.gep_inbounds(builder, stored, 0, *path)

        _fill(context, builder, kind[0], place(0), words)
        _fill(context, builder, kind[1][0], place(1, 0), words)
        for k in range(1, len(kind[1])):
            address = next(state)
            for index in arguments[1:]:
                address = builder.add(address, builder.mul(index, next(state)))
            _fill(context, builder, kind[1][k], place(1, k), chain([address], words))
        _fill(context, builder, kind[2], place(2), words)
        passed = [member_of(builder, kind, stored, k) for k in range(len(kind))]
        return context.make_tuple(builder, result, passed)

    return result(worlds, types.intp, types.intp), generate


def _words(context: Any, builder: Any, types_of: Any, worlds: Any, w: Any) -> tuple[Words, Words]:
    """Those of the state, and those of world `w`'s map."""

    def from_on(address: Any) -> Words:
        while True:
            yield builder.load(address)
            address = builder.gep(address, [cgutils.intp_t(1)])

    table = context.make_array(types_of[2])(context, builder, builder.extract_value(worlds, 2)).data
    first_world = cgutils.intp_t(3 * (len(types_of[0].instance_type[1]) - 1))
    own = builder.load(builder.gep(table, [builder.add(first_world, w)]))
    return from_on(table), from_on(builder.inttoptr(own, table.type))


def _fill(context: Any, builder: Any, kind: Any, place: Any, words: Words) -> None:
    """Write a value of that type, from the next words."""
    if isinstance(kind, types.BaseTuple):
        for k, member in enumerate(kind):
            _fill(context, builder, member, cgutils.gep_inbounds(builder, place, 0, k), words)
    elif isinstance(kind, types.Array):
        _fill_array(context, builder, kind, place, words)
    elif isinstance(kind, types.Record):
        builder.store(builder.inttoptr(next(words), context.get_value_type(kind)), place)
    elif isinstance(kind, types.Float):
        number = builder.bitcast(next(words), context.get_value_type(types.float64))
        builder.store(context.cast(builder, number, types.float64, kind), place)
    elif isinstance(kind, types.Integer | types.Boolean):
        builder.store(context.cast(builder, next(words), types.int64, kind), place)


def _fill_array(context: Any, builder: Any, kind: Any, place: Any, words: Words) -> None:
    array = context.make_array(kind)(context, builder, ref=place)
    array.data = builder.inttoptr(next(words), context.get_data_type(kind.dtype).as_pointer())
    shape = [next(words) for _ in range(kind.ndim)]
    item_size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    count, strides = cgutils.intp_t(1), list[Any]()
    for length in reversed(shape):
        strides.insert(0, builder.mul(count, item_size))
        count = builder.mul(count, length)
    if kind.layout != "C":
        strides = [next(words) for _ in shape]
    array.nitems, array.itemsize = count, item_size
    array.shape = cgutils.pack_array(builder, shape, cgutils.intp_t)
    array.strides = cgutils.pack_array(builder, strides, cgutils.intp_t)
