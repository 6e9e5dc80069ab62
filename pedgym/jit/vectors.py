"""Sums of rows that stay in the processor's vector registers, which no loop in numba achieves."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic(prefer_literal=True)
def add_rows(
    _: Any, width: Any, sums: Any, table: Any, rows: Any, factors: Any, count: Any
) -> tuple[Any, Any] | None:
    """For kernels only. `width` is a constant, `rows` is uint32, and the other arrays float32:

        sums[:width] = table[:width]
        for k in range(count):
            sums[:width] += factors[k] * table[width * (rows[k] + 1) :][:width]

    Every product and every sum is rounded, in that order, on any processor.
    """
    if not isinstance(width, types.IntegerLiteral):
        return None
    signature = types.void(width, sums, table, rows, factors, types.intp)
    vector = ir.VectorType(ir.FloatType(), width.literal_value)
    first_everywhere = ir.VectorType(ir.IntType(32), vector.count)(None)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, table, rows, factors = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[1:5], arguments[1:5], strict=True)
        )
        count = arguments[5]

        def row(number: Any) -> Any:
            start = builder.gep(table, [builder.mul(number, count.type(vector.count))])
            return builder.load(builder.bitcast(start, vector.as_pointer()), align=4)

        total = cgutils.alloca_once_value(builder, row(count.type(0)))
        with cgutils.for_range(builder, count) as loop:
            number, factor = (builder.load(builder.gep(a, [loop.index])) for a in (rows, factors))
            factor = builder.insert_element(vector(None), factor, ir.IntType(32)(0))
            factor = builder.shuffle_vector(factor, factor, first_everywhere)
            term = row(builder.add(builder.zext(number, count.type), count.type(1)))
            builder.store(builder.fadd(builder.load(total), builder.fmul(factor, term)), total)
        builder.store(builder.load(total), builder.bitcast(sums, vector.as_pointer()), align=4)

    return signature, build
