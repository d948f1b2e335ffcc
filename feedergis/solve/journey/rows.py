"""Arithmetic on a row of 32 small integers at once, as one vector instruction or a few.

The search spends most of its time here. numba does not vectorise loops this short, so these are written for LLVM.
Every array is two-dimensional, contiguous, int16, not negative and `WIDTH` wide.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 32
MOST = 2**15 - 1
_ROW = ir.VectorType(ir.IntType(16), WIDTH)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _ROW.as_pointer()), [row])


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_ROW(None), builder.trunc(number, _ROW.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any, Any]:
    """The first row's address, that row, and the second row plus a number."""
    first, second = (_address(context, builder, signature.args[i], values[i], values[i + 1]) for i in (0, 2))
    raised = builder.add(builder.load(second, align=2), _spread(builder, values[4]))
    return first, builder.load(first, align=2), raised


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.icmp_signed("<", one, other), one, other)


@intrinsic
def _lower(_: Any, into: Any, row: Any, source: Any, source_row: Any, plus: Any, afresh: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, old, raised = _operands(context, builder, signature, values)
        # Whether a row is fresh cannot be foreseen, so it is worked in with no branch.
        ceiling = builder.mul(builder.zext(values[5], _ROW.element), _ROW.element(MOST))
        old = builder.select(builder.icmp_signed("<", old, most := _spread(builder, ceiling)), most, old)
        builder.store(_lesser(builder, old, raised), address, align=2)

    return types.void(into, types.int64, source, types.int64, types.int64, types.boolean), build


@intrinsic
def _gain(_: Any, base: Any, row: Any, source: Any, source_row: Any, plus: Any, weight: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, old, raised = _operands(context, builder, signature, values)
        weights = builder.load(_address(context, builder, signature.args[5], values[5], values[1]), align=2)
        wide, wider = (ir.VectorType(ir.IntType(bits), WIDTH) for bits in (32, 64))
        fall = builder.sub(old, _lesser(builder, old, raised))
        products = builder.zext(builder.mul(builder.zext(fall, wide), builder.zext(weights, wide)), wider)
        kind = ir.FunctionType(wider.element, [wider])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.add.v{WIDTH}i64"), [products]
        )

    return types.int64(base, types.int64, source, types.int64, types.int64, weight), build


lower: Any = _lower
"""lower(into, row, source, source_row, plus, afresh): into[row] = minimum(into[row], source[source_row] + plus).

With `afresh`, what into[row] held is ignored.
"""
gain: Any = _gain
"""gain(base, row, source, source_row, plus, weight): how far `lower` would lower base[row], times weight[row]."""
