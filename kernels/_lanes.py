"""Vectors as values, for loops that the compiler cannot vectorise by itself.

A vector has four doubles or 32 singles, and takes +, - and *. Each lane is computed as it would
be alone, so a row's result never depends on its neighbours. Nothing here checks bounds.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

DOUBLES, SINGLES = 4, 32
_LANE = ir.IntType(32)
Vector = Any


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_VectorType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        count = DOUBLES if kind.dtype == types.float64 else SINGLES
        super().__init__(manager, kind, ir.VectorType(manager[kind.dtype].get_value_type(), count))


def _define(operation: Any, instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        return a if isinstance(a, _VectorType) and a == b else None

    type_callable(operation)(lambda _context: typer)
    lower_builtin(operation, _VectorType, _VectorType)(
        lambda _context, builder, _signature, args: getattr(builder, instruction)(*args)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def emit_pointer(builder: Any, array: Any, index: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())


def emit_load(builder: Any, array: Any, index: Any, vector: Any) -> Any:
    return builder.load(emit_pointer(builder, array, index, vector), align=4)


def emit_splat(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, vector.count)(None))


def emit_fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    # Left to choose which product to fuse, LLVM would round an unrolled loop differently.
    vector = a.type
    name = f"llvm.fmuladd.v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(vector, [vector] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a, b, c])


def _array(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, args[0])


def _column_pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    array, (first, index) = _array(context, builder, signature, args), args[1:3]
    count, length = cgutils.unpack_tuple(builder, array.shape)
    pointers, row = [], first
    for _ in range(DOUBLES):
        pointers.append(builder.gep(builder.gep(array.data, [builder.mul(row, length)]), [index]))
        after = builder.add(row, row.type(1))
        row = builder.select(builder.icmp_signed("<", after, count), after, row)
    return pointers


def _splat(_typing: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_splat(builder, args[0], context.get_value_type(signature.return_type))

    return _VectorType(value)(value), emit


def _fused(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    return a(a, b, c), lambda _context, builder, _signature, args: emit_fused(builder, *args)


def _lane(_typing: Any, vector: Any, number: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return vector.dtype(vector, types.int64), emit


def _totals(_typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The sum of each of four vectors of doubles, as a vector."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        def paired(first: Any, second: Any) -> Any:
            evens, odds = (ir.VectorType(_LANE, DOUBLES)([*range(k, 8, 2)]) for k in (0, 1))
            return builder.fadd(*(builder.shuffle_vector(first, second, m) for m in (evens, odds)))

        return paired(paired(*args[:2]), paired(*args[2:]))

    return a(a, b, c, d), emit


def _load(_typing: Any, array: Any, index: Any) -> Any:
    """Consecutive values of a contiguous array, whose items are counted as if it were flat."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return emit_load(builder, _array(context, builder, signature, args), args[1], vector)

    return _VectorType(array.dtype)(array, types.int64), emit


def _store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = _array(context, builder, signature, args)
        builder.store(args[2], emit_pointer(builder, target, args[1], args[2].type), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, _VectorType(array.dtype)), emit


def _load_column(_typing: Any, rows: Any, first: Any, index: Any) -> Any:
    """rows[first : first + 4, index] of contiguous doubles. The last row fills any spare lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)(ir.Undefined)
        for number, pointer in enumerate(_column_pointers(context, builder, signature, args)):
            vector = builder.insert_element(vector, builder.load(pointer), _LANE(number))
        return vector

    return _VectorType(types.float64)(rows, types.int64, types.int64), emit


def _store_column(_typing: Any, rows: Any, first: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for number, pointer in enumerate(_column_pointers(context, builder, signature, args)):
            builder.store(builder.extract_element(args[3], _LANE(number)), pointer)
        return context.get_dummy_value()

    return types.void(rows, types.int64, types.int64, vector), emit


splat, fused = intrinsic(_splat), intrinsic(_fused)
lane, totals = intrinsic(_lane), intrinsic(_totals)
load, store = intrinsic(_load), intrinsic(_store)
load_column, store_column = intrinsic(_load_column), intrinsic(_store_column)
