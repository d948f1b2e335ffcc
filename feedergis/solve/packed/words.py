"""Arithmetic on the 64 places of a word at once, as a few vector instructions with no branch.

The search spends most of its time here. Place number p is bit p % 64 of word p // 64, and an array has a contiguous
row of 64 numbers for each word. LLVM fits the instructions to the processor, and the results are the same on any.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WORD_BITS = 64
_BITS, _FLAGS = ir.IntType(WORD_BITS), ir.VectorType(ir.IntType(1), WORD_BITS)
_COUNTS, _WEIGHTS = ir.VectorType(ir.IntType(8), WORD_BITS), ir.VectorType(ir.DoubleType(), WORD_BITS)


def word_count(places: int) -> int:
    return -(-places // WORD_BITS)


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


def _half(builder: Any, vector: Any, which: int) -> Any:
    width = vector.type.count // 2
    lanes = ir.VectorType(ir.IntType(32), width)(list(range(which * width, (which + 1) * width)))
    return builder.shuffle_vector(vector, vector, lanes)


@intrinsic
def _weigh(_: Any, weight: Any, word: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = builder.load(_row(context, builder, signature.args[0], values[0], values[1], _WEIGHTS), align=8)
        sums = builder.select(builder.bitcast(values[2], _FLAGS), row, _WEIGHTS(None))
        while sums.type.count > 1:
            sums = builder.fadd(_half(builder, sums, 0), _half(builder, sums, 1))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(weight, types.int64, types.uint64), build


@intrinsic
def _zeros(_: Any, counts: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counted = builder.load(_row(context, builder, signature.args[0], values[0], values[1], _COUNTS), align=1)
        return builder.bitcast(builder.icmp_unsigned("==", counted, _COUNTS(None)), _BITS)

    return types.uint64(counts, types.int64), build


@intrinsic
def _step(_: Any, counts: Any, source: Any, into: Any, bits: Any, up: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        old, new = (_row(context, builder, signature.args[0], values[0], values[i], _COUNTS) for i in (1, 2))
        counted, ones = builder.load(old, align=1), builder.zext(builder.bitcast(values[3], _FLAGS), _COUNTS)
        builder.store(builder.select(values[4], builder.add(counted, ones), builder.sub(counted, ones)), new, align=1)

    return types.void(counts, types.int64, types.int64, types.uint64, types.boolean), build


weigh: Any = _weigh
"""weigh(weight, word, bits): the sum of the float64 weight[word] over the places whose bit is set."""
zeros: Any = _zeros
"""zeros(counts, row): the bits of the places at which the uint8 counts[row] is 0."""
step: Any = _step
"""step(counts, source, into, bits, up): counts[into] = counts[source], plus or minus 1 where a bit is set."""
