"""The two innermost loops of the neighbour search, written as LLVM vector instructions.

Their loops are too short for the compiler to vectorise well by itself. LLVM maps these portable
vectors to whatever the processor has. Nothing here checks bounds: callers pad their arrays.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from kernels._lanes import SINGLES, emit_fused, emit_load, emit_pointer, emit_splat

LANES = SINGLES
STEPS = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), STEPS)
_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(64)
_SMALLEST_RATIO, _LARGEST_RATIO = 1e-37, 1e37


def _add_squared_difference(builder: Any, total: Any, array: Any, i: Any, j: Any) -> Any:
    step = builder.fsub(*(emit_load(builder, array, at, total.type) for at in (i, j)))
    return emit_fused(builder, step, step, total)


def _lowest_bit(_typing: Any, mask: Any) -> Any:
    """The position of the lowest set bit."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


def _shell_mask(_typing: Any, points: Any, first: Any, second: Any, low: Any, high: Any) -> Any:
    """Bit k is set if points first + k and second + k have a squared distance in [low, high]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        row_length = builder.extract_value(array.shape, 1)
        total = _SINGLES(None)
        for axis in range(4):
            row = builder.mul(row_length, _INDEX(axis))
            i, j = builder.add(row, args[1]), builder.add(row, args[2])
            total = _add_squared_difference(builder, total, array, i, j)
        inside = builder.and_(
            builder.fcmp_ordered(">=", total, emit_splat(builder, args[3], _SINGLES)),
            builder.fcmp_ordered("<=", total, emit_splat(builder, args[4], _SINGLES)),
        )
        return builder.zext(builder.bitcast(inside, ir.IntType(LANES)), _INDEX)

    return types.int64(points, types.int64, types.int64, types.float32, types.float32), emit


def _multiply_ratios(
    _typing: Any,
    x: Any,
    i: Any,
    j: Any,
    dimension: Any,
    delay: Any,
    weight: Any,
    products: Any,
    zeros: Any,
) -> Any:
    """Multiply products[t] by the pair's weighted squared distance after t steps.

    A distance of zero has no logarithm, so it is counted in zeros[t] instead.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        samples, product, zero = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 6, 7)
        )
        one, nothing = _DOUBLES([1.0] * STEPS), _DOUBLES(None)
        weights = emit_splat(builder, args[5], _DOUBLES)
        total = cgutils.alloca_once(builder, _DOUBLES)
        with cgutils.for_range_slice(builder, _INDEX(0), product.nitems, _INDEX(STEPS)) as (t, _):
            builder.store(nothing, total)
            with cgutils.for_range(builder, args[3]) as axis:
                shift = builder.add(t, builder.mul(axis.index, args[4]))
                a, b = builder.add(args[1], shift), builder.add(args[2], shift)
                summed = _add_squared_difference(builder, builder.load(total), samples, a, b)
                builder.store(summed, total)
            factor = builder.fmul(builder.load(total), weights)
            merged = builder.fcmp_ordered("==", factor, nothing)
            for comparison, limit in (("<", _SMALLEST_RATIO), (">", _LARGEST_RATIO)):
                bound = _DOUBLES([limit] * STEPS)
                beyond = builder.fcmp_ordered(comparison, factor, bound)
                factor = builder.select(beyond, bound, factor)
            for array, combine, operand in (
                (product, builder.fmul, builder.select(merged, one, factor)),
                (zero, builder.fadd, builder.select(merged, one, nothing)),
            ):
                updated = combine(emit_load(builder, array, t, _DOUBLES), operand)
                builder.store(updated, emit_pointer(builder, array, t, _DOUBLES), align=8)
        return context.get_dummy_value()

    index = types.int64
    return types.void(x, index, index, index, index, types.float64, products, zeros), emit


lowest_bit = intrinsic(_lowest_bit)
shell_mask = intrinsic(_shell_mask)
multiply_ratios = intrinsic(_multiply_ratios)
