"""A vector of `WIDTH` doubles for Numba, with a frame in each lane. Where it meets a number, every lane gets that.

Arrays have a vector in each row. Nothing here checks bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...runtime import jit

WIDTH = 16

compiled = jit.compiled(no_cfunc_wrapper=True, _nrt=False, error_model="numpy")
inlined = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, error_model="numpy")

_DOUBLES, _WORDS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_ROUNDER = 1.5 * 2**52  # adding it leaves a double's nearest whole number in the low bits
_LN2 = math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(15, 0, -2))


class Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = Lanes("Lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    blank = ir.Constant(_DOUBLES, None)
    first = builder.insert_element(blank, context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _on_lanes(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *pair) for pair in zip(signature.args, values, strict=True)))

    return lower


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    return builder.gep(
        builder.bitcast(context.make_array(kind)(context, builder, array).data, _DOUBLES.as_pointer()), [row]
    )


def _bitwise(builder: Any, change: Callable[..., Any], *vectors: Any) -> Any:
    return builder.bitcast(change(*(builder.bitcast(vector, _WORDS) for vector in vectors)), _DOUBLES)


def _words(value: int) -> Any:
    return _WORDS([value] * WIDTH)


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, array, *values), align=8)

    return _LANES(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(_spread(context, builder, vector, values[2]), _row(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.intp, vector), emit


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    return _LANES(number), _on_lanes(lambda builder, vector: vector)


@intrinsic
def if_less(typing: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", one, other), then, otherwise)

    return _LANES(one, other, then, otherwise), _on_lanes(emit)


@intrinsic
def negative_lanes(typing: Any, vector: Any) -> Any:
    """An integer with bit i set if lane i is below 0."""

    def emit(builder: Any, vector: Any) -> Any:
        negative = builder.fcmp_ordered("<", vector, _DOUBLES(None))
        return builder.zext(builder.bitcast(negative, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(vector), _on_lanes(emit)


@intrinsic
def times_sign(typing: Any, vector: Any, sign: Any) -> Any:
    def emit(builder: Any, *vectors: Any) -> Any:
        return _bitwise(builder, lambda a, b: builder.xor(a, builder.and_(b, _words(-(1 << 63)))), *vectors)

    return _LANES(vector, sign), _on_lanes(emit)


@intrinsic
def floor(typing: Any, vector: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        name = f"llvm.floor.v{WIDTH}f64"
        known = builder.module.globals.get(name)
        return builder.call(known or ir.Function(builder.module, ir.FunctionType(_DOUBLES, [_DOUBLES]), name), [vector])

    return _LANES(vector), _on_lanes(emit)


@intrinsic
def _times_power_of_two(typing: Any, vector: Any, rounded: Any) -> Any:
    """`rounded` is the exponent plus `_ROUNDER`."""

    def emit(builder: Any, *vectors: Any) -> Any:
        return _bitwise(builder, lambda a, b: builder.add(a, builder.shl(b, _words(52))), *vectors)

    return _LANES(vector, rounded), _on_lanes(emit)


@intrinsic
def _exponent_field(typing: Any, vector: Any) -> Any:
    """Of a positive number, plus 2^52."""

    def emit(builder: Any, vector: Any) -> Any:
        return _bitwise(builder, lambda a: builder.or_(builder.lshr(a, _words(52)), _words(0x433 << 52)), vector)

    return _LANES(vector), _on_lanes(emit)


def _define(function: Any, emit: Callable[..., Any]) -> None:
    """Make a Python operator or built-in of two operands work lane by lane."""

    def typer(one: Any, other: Any = None) -> Any:
        kinds = (one, other)
        return _LANES if _LANES in kinds and all(isinstance(kind, Lanes | types.Number) for kind in kinds) else None

    type_callable(function)(lambda context: typer)
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *kinds)(_on_lanes(emit))


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@inlined
def size_of(x: Any) -> Any:
    return times_sign(x, x)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    """The highest power first, and an even number of them. Two short chains finish sooner than Horner's one."""
    square, odd, even = x * x, filled(coefficients[0]), filled(coefficients[1])
    for index in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[index], even * square + coefficients[index + 1]
    return odd * x + even


@inlined
def exp_minus(x: Any) -> Any:
    """e^−x, for x from 0 to 700."""
    rounded = _ROUNDER - x * (1 / _LN2)
    return _times_power_of_two(_polynomial(_EXP_SERIES, (_ROUNDER - rounded) * _LN2 - x), rounded)


@inlined
def minus_log(x: Any) -> Any:
    """−ln x, for x from 0 to 1. For 0 it is 709."""
    halvings = (2.0**52 + 1023) - _exponent_field(x * math.sqrt(2))
    near_one = _times_power_of_two(x, halvings + _ROUNDER)
    s = (near_one - 1) / (near_one + 1)
    return halvings * _LN2 - s * _polynomial(_ATANH_SERIES, s * s)
