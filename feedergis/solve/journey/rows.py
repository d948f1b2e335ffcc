"""Arithmetic on a row of 32 small integers at once, as one vector instruction or a few.

The search spends most of its time here. numba does not vectorise loops this short, so these are written for LLVM.
Every array is two-dimensional, contiguous, int16 and not negative.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from feedergis.rules.journey import KINDS

WIDTH = 32
MOST = 2**15 - 1
MOST_APART = 127
"""The squares of two such numbers fit together."""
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


def _all(number: int) -> Any:
    return _ROW([number] * WIDTH)


def _size(builder: Any, row: Any) -> Any:
    return builder.select(builder.icmp_signed("<", row, _all(0)), builder.sub(_all(0), row), row)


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
        wide, wider = ir.VectorType(ir.IntType(32), WIDTH), ir.VectorType(ir.IntType(64), WIDTH // 2)
        pairs = ir.VectorType(wide.element, WIDTH // 2)
        sums = pairs(None)
        for step in range(KINDS):
            row, source_row = (builder.add(values[i], values[i].type(step)) for i in (1, 3))
            _, old, raised = _operands(context, builder, signature, [values[0], row, values[2], source_row, values[4]])
            weights = builder.load(_address(context, builder, signature.args[5], values[5], row), align=2)
            fall = builder.sub(old, _lesser(builder, old, raised))
            products = builder.mul(builder.sext(fall, wide), builder.sext(weights, wide))
            # Most processors multiply and add neighbours in one instruction.
            halves = (builder.shuffle_vector(products, products, pairs(list(range(n, WIDTH, 2)))) for n in (0, 1))
            sums = builder.add(sums, builder.add(*halves))
        kind = ir.FunctionType(wider.element, [wider])
        total = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.add.v{wider.count}i64")
        return builder.call(total, [builder.zext(sums, wider)])

    return types.int64(base, types.int64, source, types.int64, types.int64, weight), build


@intrinsic
def _way_back(_: Any, samples: Any, block: Any, count: Any, within: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        length = cgutils.unpack_tuple(builder, array.shape)[1]
        rows = [builder.gep(array.data, [builder.mul(length, length.type(row))]) for row in range(5)]
        blocks = [builder.gep(builder.bitcast(row, _ROW.as_pointer()), [values[1]]) for row in rows]
        own = [builder.load(address, align=2) for address in blocks[:3]]
        within, nearest = _spread(builder, values[3]), cgutils.alloca_once_value(builder, _all(MOST))
        which = cgutils.alloca_once_value(builder, _all(0))
        with cgutils.for_range(builder, values[2]) as loop:
            other = (_spread(builder, builder.load(builder.gep(row, [loop.index]))) for row in rows[:3])
            east, north, turn = map(builder.sub, own, other)
            east, north = (_lesser(builder, _size(builder, apart), _all(MOST_APART)) for apart in (east, north))
            squared = builder.add(builder.mul(east, east), builder.mul(north, north))
            off = _size(builder, builder.sub(builder.and_(turn, _all(255)), _all(128)))
            so_far = builder.load(nearest)
            is_best = builder.and_(builder.icmp_signed("<=", off, within), builder.icmp_signed("<", squared, so_far))
            builder.store(builder.select(is_best, squared, so_far), nearest)
            builder.store(builder.select(is_best, _spread(builder, loop.index), builder.load(which)), which)
        builder.store(builder.load(nearest), blocks[3], align=2)
        builder.store(builder.load(which), blocks[4], align=2)

    return types.void(samples, types.int64, types.int64, types.int64), build


lower: Any = _lower
"""lower(into, row, source, source_row, plus, afresh): into[row] = minimum(into[row], source[source_row] + plus).

With `afresh`, what into[row] held is ignored.
"""
gain: Any = _gain
"""gain(base, row, source, source_row, plus, weight): how far `lower` would lower base[row], times weight[row], added up
over `KINDS` rows from those. Twice `KINDS` such products must fit in 32 bits together."""
way_back: Any = _way_back
"""way_back(samples, block, count, within): for one block of `WIDTH` samples, the squared distance to the nearest of
the first `count` that heads the other way, give or take `within`.

The rows of `samples` are x, y, the heading in 256ths of a circle, that distance, and which sample it is to.
"""
