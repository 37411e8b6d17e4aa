"""A vector of `LANES` integers for Numba, which LLVM maps onto whatever SIMD registers the machine has.

Left to vectorise loops by itself, Numba runs the decoder at half this speed. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = (codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES).split(",")
CAN_LOOK_UP = "+avx512bw" in _FEATURES
CAN_SHUFFLE = "+avx2" in _FEATURES and not CAN_LOOK_UP
LANES = 32 if CAN_LOOK_UP else 16  # of 16 bits, they fill a register
TABLE = 64  # the entries that `look_up`, or four of `shuffle`, can choose from


class Vector(types.Type):  # type: ignore[misc]
    """The lanes have the type of the array that they were loaded from."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Vector({bits})")


def _ir_type(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), LANES)


@register_model(Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _ir_type(kind.bits))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    start = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(start, _ir_type(kind.dtype.bitwidth).as_pointer())


def _resized(builder: Any, vector: Any, bits: int) -> Any:
    return (builder.sext if bits > vector.type.element.width else builder.trunc)(vector, _ir_type(bits))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array[index : index + LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=1)

    return Vector(array.dtype.bitwidth)(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """`array[index : index + LANES] = vector`, widened or narrowed to the array's type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = _resized(builder, values[2], array.dtype.bitwidth)
        builder.store(lanes, _pointer(context, builder, array, *values[:2]), align=1)

    return types.void(array, types.intp, vector), emit


@intrinsic
def filled(typing: Any, like: Any, value: Any) -> Any:
    """`value` in every lane of a vector for the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        blank = ir.Constant(_ir_type(like.dtype.bitwidth), None)
        first = builder.insert_element(blank, values[1], ir.IntType(32)(0))
        return builder.shuffle_vector(first, blank, ir.Constant(_ir_type(32), None))

    return Vector(like.dtype.bitwidth)(like, like.dtype), emit


@intrinsic
def look_up(typing: Any, low: Any, high: Any, index: Any) -> Any:
    """Lane `index` of the two vectors end to end. It is one instruction for 16-bit lanes if `CAN_LOOK_UP`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not CAN_LOOK_UP or index.bits != 16:
            return ir.Constant(values[2].type, None)  # callers have another way
        operands = [values[0], values[2], values[1]]
        return _instruction(builder, "llvm.x86.avx512.vpermi2var.hi.512", _ir_type(16), operands)

    return index(low, high, index), emit


def _instruction(builder: Any, name: str, kind: Any, operands: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind] * len(operands)), name)
    return builder.bitcast(builder.call(function, [builder.bitcast(one, kind) for one in operands]), _ir_type(16))


@intrinsic
def shuffle(typing: Any, table: Any, index: Any) -> Any:
    """For 16-bit lanes if `CAN_SHUFFLE`. Each byte picks from a table that repeats every 16; from 128 up it gives 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not CAN_SHUFFLE or index.bits != 16:
            return ir.Constant(values[1].type, None)  # callers have another way
        return _instruction(builder, "llvm.x86.avx2.pshuf.b", ir.VectorType(ir.IntType(8), 32), values)

    return index(table, index), emit


@intrinsic
def with_sign(typing: Any, size: Any, sign: Any) -> Any:
    """`size`, negated where `sign` is below 0. `sign` is never 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if CAN_SHUFFLE and size.bits == 16:
            return _instruction(builder, "llvm.x86.avx2.psign.w", _ir_type(16), values)
        negative = builder.icmp_signed("<", values[1], ir.Constant(values[1].type, None))
        return builder.select(negative, _negated(builder, values[0]), values[0])

    return size(size, sign), emit


@intrinsic(prefer_literal=True)
def on_stack(typing: Any, like: Any, vectors: Any) -> Any:
    """An array of a constant number of vectors. LLVM keeps them in registers if their indices are constant."""
    if not isinstance(vectors, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(_ir_type(like.dtype.bitwidth), vectors.literal_value))
        array = context.make_array(like)(context, builder)
        array.data = builder.bitcast(room, array.data.type)  # its shape stays 0: it is for `load` and `store` alone
        return array._getvalue()

    return like(like, vectors), emit


@intrinsic
def equal_lanes(typing: Any, one: Any, other: Any) -> Any:
    """An integer with bit i set if lane i is equal."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(builder.icmp_signed("==", *values), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(one, other), emit


def _chooser(comparison: str) -> Any:
    def choose(typing: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, *values[:2]), *values[2:])

        return then(one, other, then, otherwise), emit

    return intrinsic(choose)


if_less, if_equal = _chooser("<"), _chooser("==")  # (one, other, then, otherwise), lane by lane


def _define(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """Make a Python operator or built-in work on vectors, lane by lane."""

    def typer(one: Any, other: Any = None) -> Any:
        return one if isinstance(one, Vector) and other == (one if arity == 2 else None) else None

    type_callable(function)(lambda context: typer)
    lower_builtin(function, *[Vector] * arity)(lambda context, builder, signature, values: emit(builder, *values))


def _negated(builder: Any, a: Any) -> Any:
    return builder.sub(ir.Constant(a.type, None), a)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


_define(operator.add, 2, ir.IRBuilder.add)
_define(operator.sub, 2, ir.IRBuilder.sub)
_define(operator.mul, 2, ir.IRBuilder.mul)
_define(operator.rshift, 2, ir.IRBuilder.lshr)  # fills with zeros
_define(operator.lshift, 2, ir.IRBuilder.shl)
_define(operator.and_, 2, ir.IRBuilder.and_)
_define(operator.xor, 2, ir.IRBuilder.xor)
_define(operator.neg, 1, _negated)
_define(abs, 1, lambda builder, a: _greater(builder, a, _negated(builder, a)))
_define(max, 2, _greater)
_define(min, 2, lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
