"""Checks that make a rule's arithmetic give Python's answer, or stop.

Left alone, numba turns an infinite number into some whole number, takes the root of a negative number
without an error, and lets whole numbers wrap round. Each check is one comparison that is almost never true.
"""

import math
import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, ir
from numba.core.errors import TypingError

from giveway.sim.rules.loops import ClockLower

_ROUNDING = (int, round, math.floor, math.ceil, math.trunc)
_MAKING_ARRAYS = (np.array, np.asarray, np.full, np.full_like)
# The instructions that also say whether the result has wrapped round
_WITH_OVERFLOW = {
    operator.add: "sadd_with_overflow",
    operator.sub: "ssub_with_overflow",
    operator.mul: "smul_with_overflow",
}
_INFINITE = "an infinite number cannot be made whole. The gap to nobody is math.inf, so test for that first"
_NAN = "NaN cannot be made a whole number. Test for it with math.isnan first"
ONE_KIND = "a list or dict keeps the kind of number that it starts with. Start it with 0.0 in place of 0"
_TOO_LARGE = "a whole number has grown too large. Use a float, such as 2.0 in place of 2"


def _array_is_finite(array: Any) -> Any:
    return np.isfinite(array.ravel()).all()


def _values_are_finite(values: Any) -> Any:
    return np.isfinite(np.array(values).ravel()).all()


def _element(kind: Any) -> Any:
    """The type of the numbers in a list, array or tuple. In a mixed tuple, a float counts for all."""
    if isinstance(kind, types.BaseTuple):
        members = [_element(member) for member in kind]
        return next((member for member in members if isinstance(member, types.Float)), None)
    if isinstance(kind, types.Array | types.List):
        return _element(kind.dtype)
    return kind.type if isinstance(kind, types.Optional) else kind


class CheckedLower(ClockLower):
    """Writes the machine code of a user's function, with the checks round its calls and operators."""

    def lower_block(self, block: Any) -> None:
        self._is_in_loop = any(self.blocks[label] is block for loop in self.loops for label in loop.body)
        super().lower_block(block)

    def lower_call(self, result_type: Any, call: Any) -> Any:
        callee, signature = self.typeof(call.func.name), self.fndesc.calltypes[call]
        function = callee.typing_key if isinstance(callee, types.Function) else None
        arguments = [*call.args, *(value for _, value in call.kws)]
        self._check_conversions(callee, function, call, signature)
        if function is np.arange:
            for argument in arguments:
                if self._is(types.Float, argument):
                    is_finite = self._is_finite(self._as(types.float64, argument))
                    self._raise_if(self.builder.not_(is_finite), ValueError, "np.arange needs finite numbers")
        result = super().lower_call(result_type, call)
        if function in (pow, operator.pow) and len(arguments) == 2:
            self._check_power(arguments[0], arguments[1], result, result_type)
        elif getattr(function, "__module__", None) == "math" and isinstance(result_type, types.Float):
            self._check_math(function.__name__, arguments, result)  # type: ignore[union-attr]
        return result

    def lower_binop(self, result_type: Any, expression: Any, function: Any) -> Any:
        operation = expression.immutable_fn if expression.op == "inplace_binop" else function
        left, right = expression.lhs, expression.rhs
        if result_type == types.int64 and self._is(types.Integer, left) and self._is(types.Integer, right):
            # A check on each sum would make a loop much slower, and sums grow too slowly to need one there.
            if operation in _WITH_OVERFLOW and (operation is operator.mul or not self._is_in_loop):
                return self._without_overflow(operation, left, right)
            if operation in (operator.lshift, operator.rshift):
                self._check_shift(operation, left, right)
        if function is operator.iadd and isinstance(result_type, types.List):
            adds_floats = isinstance(_element(self._type_of(right)), types.Float)
            if adds_floats and not isinstance(_element(result_type), types.Float):
                raise TypingError(f"iadd({result_type})", self.loc)  # numba would cut off their fractions
        result = super().lower_binop(result_type, expression, function)
        if operation is operator.pow:
            self._check_power(left, right, result, result_type)
        return result

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            self._check_store(statement.target, statement.value)
        super().lower_inst(statement)

    def _check_conversions(self, callee: Any, function: Any, call: Any, signature: Any) -> None:
        """Check each number that the call is about to make whole."""
        made = _element(signature.return_type)
        if isinstance(made, types.Integer):
            if function in _ROUNDING or function in _MAKING_ARRAYS or isinstance(callee, types.NumberClass):
                for argument in [*call.args, *(value for _, value in call.kws)]:
                    self._require_convertible(argument, made)
            elif isinstance(callee, types.BoundFunction) and callee.typing_key == "array.astype":
                self._require_convertible(call.func, made)
        # numba also cuts the fraction off a float where it wants a whole number, as in range.
        for argument, wanted in zip(call.args, signature.args, strict=False):
            if isinstance(wanted, types.Integer) and self._is(types.Float, argument):
                self._require_convertible(argument, wanted)
                self._require_same_as(wanted, argument, "a whole number is needed here. Use int() or round()")

    def _check_store(self, container: Any, value: Any) -> None:
        """An array converts what is put into it, as in NumPy. A list or dict must keep it as it is."""
        kind = self._type_of(container)
        array = kind.array_type if isinstance(kind, types.NumpyFlatType) else kind
        if isinstance(array, types.Array):
            if not array.mutable:  # numba would let a change through `flat` pass, and lose it
                raise TypingError(f"setitem({array})", self.loc)  # as numba words any other change
            if isinstance(array.dtype, types.Integer):
                self._require_convertible(value, array.dtype)
        elif isinstance(kind, types.List | types.DictType) and self._is(types.Number, value):
            item = kind.dtype if isinstance(kind, types.List) else kind.value_type
            if isinstance(item, types.Integer | types.Boolean):
                self._require_same_as(item, value, ONE_KIND)

    def _require_same_as(self, kind: Any, variable: Any, message: str) -> None:
        """Stop unless the variable keeps its value when it is converted to that type."""
        builder, number = self.builder, self._as(types.float64, variable)
        self._raise_if(
            builder.fcmp_unordered(">=", self._magnitude(number), number.type(2.0**63)), TypeError, message
        )
        converted = self.context.cast(builder, self._as(kind, variable), kind, types.float64)
        self._raise_if(builder.fcmp_ordered("!=", number, converted), TypeError, message)

    def _require_convertible(self, variable: Any, whole: Any) -> None:
        """Stop unless the type `whole` can hold the variable's value, less any fraction."""
        builder = self.builder
        narrows = whole.bitwidth < 64 and self._is(types.Integer, variable)
        if not narrows and not self._is(types.Float, variable):
            self._require_finite_items(variable)
            return
        number = self._as(types.float64, variable)
        above_least = builder.fcmp_ordered(">", number, number.type(float(whole.minval - 1)))
        below_most = builder.fcmp_ordered("<", number, number.type(float(whole.maxval + 1)))
        with cgutils.if_unlikely(builder, builder.not_(builder.and_(above_least, below_most))):
            self._raise_if(self._is_nan(number), ValueError, _NAN)
            self._raise_if(builder.not_(self._is_finite(number)), OverflowError, _INFINITE)
            self._raise(OverflowError, f"a number is beyond the range of {whole}")

    def _require_finite_items(self, variable: Any) -> None:
        """If the variable is a list, tuple or array of floats, stop unless they are all finite."""
        kind = self._type_of(variable)
        if isinstance(kind, types.BoundFunction):  # a method stands for its array
            kind = kind.this
        if isinstance(_element(kind), types.Float):
            test = _array_is_finite if isinstance(kind, types.Array) else _values_are_finite
            values = [self.loadvar(variable.name)]
            finite = self.context.compile_internal(self.builder, test, types.boolean(kind), values)
            self._raise_if(
                self.builder.not_(finite), ValueError, "an infinite number or NaN cannot be made whole"
            )

    def _without_overflow(self, operation: Any, left: Any, right: Any) -> Any:
        instruction = getattr(self.builder, _WITH_OVERFLOW[operation])
        pair = instruction(self._as(types.int64, left), self._as(types.int64, right))
        self._raise_if(self.builder.extract_value(pair, 1), OverflowError, _TOO_LARGE)
        return self.builder.extract_value(pair, 0)

    def _check_shift(self, operation: Any, left: Any, right: Any) -> None:
        builder, number, places = self.builder, self._as(types.int64, left), self._as(types.int64, right)
        is_outside = builder.icmp_unsigned(">", places, places.type(63))
        self._raise_if(is_outside, ValueError, "a number can be shifted by 0 to 63 places")
        if operation is operator.lshift:
            there_and_back = builder.ashr(builder.shl(number, places), places)
            self._raise_if(builder.icmp_signed("!=", there_and_back, number), OverflowError, _TOO_LARGE)

    def _check_power(self, base: Any, exponent: Any, result: Any, result_type: Any) -> None:
        builder = self.builder
        if isinstance(result_type, types.Float):
            written = self._type_of(exponent)
            if isinstance(written, types.IntegerLiteral) and written.literal_value >= 0:
                return  # as in x ** 2, which is only a product
            with cgutils.if_unlikely(builder, builder.not_(self._is_finite(result))):
                numbers = [self._as(types.float64, base), self._as(types.float64, exponent)]
                with builder.if_then(builder.and_(*map(self._is_finite, numbers))):
                    self._raise_if(self._is_nan(result), ValueError, "a negative number has no real root")
                    is_zero = builder.fcmp_ordered("==", numbers[0], numbers[0].type(0))
                    self._raise_if(is_zero, ZeroDivisionError, "0 cannot be raised to a negative power")
        elif result_type == types.int64:
            power = self._as(types.int64, exponent)
            self._raise_if(
                builder.icmp_signed("<", power, power.type(0)),
                ValueError,
                "a whole number cannot be raised to a negative power here. Put float() round it",
            )
            with cgutils.if_unlikely(builder, self._power_may_overflow(self._as(types.int64, base), power)):
                numbers = [self._as(types.float64, base), self._as(types.float64, exponent)]
                estimate = builder.call(self.module.declare_intrinsic("llvm.pow", [numbers[0].type]), numbers)
                too_large = builder.fcmp_ordered(">=", self._magnitude(estimate), estimate.type(2.0**63))
                self._raise_if(too_large, OverflowError, _TOO_LARGE)

    def _power_may_overflow(self, base: Any, power: Any) -> Any:
        """A quick test that the usual powers pass: 6,000 to the fifth is below 2 to the 63rd."""
        builder, most = self.builder, base.type(6000)
        large_base = builder.or_(
            builder.icmp_signed(">", base, most), builder.icmp_signed("<", base, builder.neg(most))
        )
        return builder.or_(large_base, builder.icmp_signed(">", power, power.type(5)))

    def _check_math(self, name: str, arguments: list[Any], result: Any) -> None:
        """NaN may come only from NaN.

        An infinite result is let through, though Python would stop: 1 / (1 + exp(1000)) is rightly 0.
        """
        builder = self.builder
        with cgutils.if_unlikely(builder, self._is_nan(result)):
            any_nan = cgutils.false_bit
            for argument in arguments:
                any_nan = builder.or_(any_nan, self._is_nan(self._as(types.float64, argument)))
            self._raise_if(builder.not_(any_nan), ValueError, f"math.{name} is not defined for this number")

    def _type_of(self, variable: Any) -> Any:
        return self.typeof(variable.name)

    def _is(self, kind: type, variable: Any) -> bool:
        """Whether the variable is a number of this kind, at least whenever it is not None."""
        found = self._type_of(variable)
        return isinstance(found.type if isinstance(found, types.Optional) else found, kind)

    def _as(self, kind: Any, variable: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self._type_of(variable), kind)

    def _magnitude(self, number: Any) -> Any:
        return self.builder.call(self.module.declare_intrinsic("llvm.fabs", [number.type]), [number])

    def _is_finite(self, number: Any) -> Any:
        return self.builder.fcmp_ordered("<", self._magnitude(number), number.type(math.inf))

    def _is_nan(self, number: Any) -> Any:
        return self.builder.fcmp_unordered("uno", number, number)

    def _raise(self, error: type[Exception], message: str) -> None:
        self.call_conv.return_user_exc(self.builder, error, (message,), self.loc, func_name="")

    def _raise_if(self, condition: Any, error: type[Exception], message: str) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self._raise(error, message)
