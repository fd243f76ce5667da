"""Vectors for compiled code: a register of words or bytes that takes the operators of an integer.

numba widens integer arithmetic to 64 bits and vectorises a loop only when it can prove that it is safe, so
small edits to a plain loop can halve its speed. These types map straight to LLVM's vectors, which it turns
into AVX-512, AVX2, NEON or scalar code to suit the machine. A number beside a vector stands for a vector of
copies. Comparisons are signed and give masks, `>>` fills with zeros, and arithmetic wraps.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from giveway.agents.driving import where

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_WIDE = "+avx512bw" in _FEATURES.split(",")
# Vectors wider than the registers would not leave room for the rules' constants.
BYTES = 64 if _WIDE else 32
WORDS = BYTES // 4
NEAR = 16  # the bytes of `load_near`: as far as a vehicle can move or need look
Lowering = tuple[Any, Callable[..., Any]]


class Vector(types.Type):
    def __init__(self, count: int, bits: int) -> None:
        """A mask has one bit for each entry."""
        self.count, self.bits = count, bits
        super().__init__(f"Vector{count}x{bits}")

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(ir.IntType(self.bits), self.count)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def _resize(builder: Any, value: Any, target: Any) -> Any:
    have, want = (getattr(kind, "element", kind).width for kind in (value.type, target))
    return value if have == want else (builder.zext if have < want else builder.trunc)(value, target)


def _spread(builder: Any, value: Any, vector: Vector) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    one = builder.insert_element(
        vector.llvm(None), _resize(builder, value, vector.llvm.element), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), vector.count)(None))


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], gives_mask: bool = False) -> None:
    """Teach numba a function of two vectors, or of a vector and a number."""

    def typer(left: Any, right: Any) -> Vector | None:
        vector = left if isinstance(left, Vector) else right
        if isinstance(vector, Vector) and all(
            t == vector or isinstance(t, types.Integer) for t in (left, right)
        ):
            return Vector(vector.count, 1) if gives_mask else vector
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(kind for kind in signature.args if isinstance(kind, Vector))
        return emit(builder, *(_spread(builder, value, vector) for value in values))

    # min and max are also called with other numbers of arguments, which a typer must decline.
    type_callable(function)(
        lambda context: lambda left, right=None, *more: None if more else typer(left, right)
    )
    for pair in ((Vector, Vector), (Vector, types.Integer), (types.Integer, Vector)):
        lower_builtin(function, *pair)(lower)


def _compare(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.icmp_signed(symbol, left, right)


for _name in ("add", "sub", "mul", "and_", "or_", "xor"):
    _define(getattr(operator, _name), getattr(ir.IRBuilder, _name))
_define(operator.lshift, ir.IRBuilder.shl)
_define(operator.rshift, ir.IRBuilder.lshr)
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), _compare(_symbol), gives_mask=True)
_define(min, lambda builder, left, right: builder.select(builder.icmp_signed("<", left, right), left, right))
_define(max, lambda builder, left, right: builder.select(builder.icmp_signed(">", left, right), left, right))


@type_callable(operator.invert)
def _type_invert(context: Any) -> Callable[[Any], Any]:
    return lambda vector: vector if isinstance(vector, Vector) else None


@lower_builtin(operator.invert, Vector)
def _invert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.not_(values[0])


@type_callable(where)
def _type_where(context: Any) -> Callable[[Any, Any, Any], Any]:
    def typer(mask: Any, if_true: Any, if_false: Any) -> Any:
        if not isinstance(mask, Vector):
            return types.int64
        return Vector(mask.count, 8 * BYTES // mask.count)

    return typer


@lower_builtin(where, types.Any, types.Any, types.Any)
def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    result = signature.return_type
    if isinstance(result, Vector):
        return builder.select(values[0], *(_spread(builder, value, result) for value in values[1:]))
    return builder.select(
        values[0], *(context.cast(builder, values[i], signature.args[i], result) for i in (1, 2))
    )


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, count: int) -> Any:
    """A pointer to `count` entries of a flat array, checked when numba's bounds checks are on."""
    array = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for index in (at, builder.add(at, at.type(count - 1))):
            outside = builder.icmp_unsigned(">=", index, array.nitems)
            with cgutils.if_unlikely(builder, outside):
                context.call_conv.return_user_exc(builder, IndexError, ("vector is out of bounds",))
    entries = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(builder.gep(array.data, [at]), entries.as_pointer()), entries


def _loader(vector: Vector) -> Any:
    def load(typing: Any, array: Any, at: Any) -> Lowering:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer, _ = _address(context, builder, array, values[0], values[1], vector.count)
            return _resize(builder, builder.load(pointer, align=1), vector.llvm)

        return vector(array, types.intp), emit

    return intrinsic(load)


load_words = _loader(Vector(WORDS, 32))
load_bytes = _loader(Vector(BYTES, 8))
load_near = _loader(Vector(NEAR, 8))


@intrinsic
def store(typing: Any, array: Any, at: Any, vector: Any) -> Lowering:
    """Write a vector to array[at:], cutting each value to the array's width."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, entries = _address(context, builder, array, values[0], values[1], vector.count)
        builder.store(_resize(builder, values[2], entries), pointer, align=1)

    return types.none(array, types.intp, vector), emit


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Lowering:
    """Start fetching array[at], which is about to be changed. Any index is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, *map(ir.IntType(32), (0, 3, 1))])

    return types.none(array, types.intp), emit


def _counter(vector: Vector) -> Any:
    """A function that gives the vector first, first + 1, ..."""

    def count(typing: Any, first: Any) -> Lowering:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.add(_spread(builder, values[0], vector), vector.llvm(list(range(vector.count))))

        return vector(types.intp), emit

    return intrinsic(count)


count_from = _counter(Vector(WORDS, 32))
count_near = _counter(Vector(NEAR, 8))


@intrinsic
def bits_of(typing: Any, mask: Any) -> Lowering:
    """A mask as a number, with its first entry in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _resize(builder, builder.bitcast(values[0], ir.IntType(mask.count)), cgutils.intp_t)

    return types.intp(mask), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Lowering:
    """The place of the lowest set bit. There must be one."""
    return types.intp(types.intp), lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit)


@intrinsic
def highest_bit(typing: Any, bits: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.xor(builder.ctlz(values[0], cgutils.true_bit), cgutils.intp_t(63))

    return types.intp(types.intp), emit


def _as_bits(builder: Any, mask: Any, count: int) -> Any:
    """A mask, or the lowest bits of a number, as a number of `count` bits."""
    cast = builder.bitcast if isinstance(mask.type, ir.VectorType) else builder.trunc
    return cast(mask, ir.IntType(count))


@intrinsic
def count_true(typing: Any, mask: Any) -> Lowering:
    """Of a mask, or of the lowest WORDS bits of a number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = _as_bits(builder, values[0], getattr(mask, "count", WORDS))
        return builder.ctpop(_resize(builder, bits, cgutils.intp_t))

    return types.intp(mask), emit


@intrinsic
def divide(typing: Any, number: Any, vector: Any) -> Lowering:
    """number // vector in single precision, which is exact where it divides evenly and has under 24 bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), vector.count)
        top, bottom = (builder.sitofp(_spread(builder, value, vector), floats) for value in values)
        return builder.fptosi(builder.fdiv(top, bottom), vector.llvm)

    return vector(types.intp, vector), emit


@intrinsic
def total(typing: Any, vector: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = vector.llvm.element
        name = f"llvm.vector.reduce.add.v{vector.count}{element}"
        return _resize(builder, _call(builder, name, element, values), cgutils.intp_t)

    return types.intp(vector), emit


def _call(builder: Any, name: str, returns: Any, values: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


# For each 8-bit mask, the positions of its set bits and then the rest
_SET_BITS_FIRST = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, axis=1, kind="stable")


@intrinsic
def store_chosen(typing: Any, array: Any, at: Any, vector: Any, mask: Any) -> Lowering:
    """Pack the words chosen by a mask, or a number's low bits, into array[at:], spoiling WORDS entries."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, at, words, chosen = values
        bits = _as_bits(builder, chosen, WORDS)
        if _WIDE:
            chosen = builder.bitcast(bits, Vector(WORDS, 1).llvm)
            packed = _call(
                builder, "llvm.x86.avx512.mask.compress.v16i32", words.type, [words, words, chosen]
            )
            builder.store(packed, _address(context, builder, array, target, at, WORDS)[0], align=1)
            return
        int32 = ir.IntType(32)
        orders = context.insert_const_bytes(
            builder.module, _SET_BITS_FIRST.astype(np.uint8).tobytes(), "orders"
        )
        orders = builder.bitcast(orders, ir.VectorType(ir.IntType(8), 8).as_pointer())
        bits = builder.zext(bits, at.type)
        order = builder.zext(builder.load(builder.gep(orders, [bits]), align=1), words.type)
        packed = words
        for slot in map(int32, range(WORDS)):
            word = builder.extract_element(words, builder.extract_element(order, slot))
            packed = builder.insert_element(packed, word, slot)
        builder.store(packed, _address(context, builder, array, target, at, WORDS)[0], align=1)

    return types.none(array, types.intp, vector, mask), emit
