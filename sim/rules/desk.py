"""The record through which the engine and a rule talk. It lies in `Extras.hook_data`."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from giveway._base.compiled import compiled
from giveway.scenarios.reading.fields import MAX_CLASSES, MAX_STRATEGIES
from giveway.scenarios.reading.strategies import BUILT_IN, MAX_PARAMETERS
from giveway.sim.engine.simd import Lowering

DECISIONS = tuple(BUILT_IN)
EACH = len(DECISIONS)
LANE_CHANGE, MERGE, GIVE_WAY = range(3)
# What a rule's answer was, or that it gave none
NUMBER, TRUTH, NOTHING, OTHER, RAISED = range(5)
NO_SIDE = 2  # as `side`, for an answer that is not -1, 0 or +1

_RULES = MAX_STRATEGIES * EACH  # a rule's number is strategy * EACH + decision
DESK = np.dtype(
    [
        *((name, np.int64) for name in ("look", "is_open")),  # the addresses of those functions of `sight`
        # The decision in hand
        *(
            (name, np.int64)
            for name in ("rule", "step", "draws", "merger", "line", "kind", "side", "exception")
        ),
        ("answer", np.float64),
        ("step_s", np.float64),
        ("strategy_names", np.int64, (MAX_STRATEGIES,)),
        ("class_names", np.int64, (MAX_CLASSES,)),
        ("rules", np.int64, (_RULES,)),  # addresses, or 0 where the engine decides
        ("parameters", np.float64, (_RULES, MAX_PARAMETERS)),
    ]
)
Desk = numba.from_dtype(DESK)


def addressed(function: Any) -> Any:
    """As `compiled`, and callable by address too, whether Python or the engine is the first to call it."""
    dispatcher = compiled(function)
    dispatcher.targetoptions.update(no_cfunc_wrapper=False, _nrt=False)
    return dispatcher


@intrinsic
def desk_in(typing: Any, data: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(data)(context, builder, values[0])
        return builder.bitcast(array.data, context.get_value_type(Desk))

    return Desk(data), emit


def write(builder: Any, desk: Any, name: str, value: Any) -> None:
    """Emit a store to a field of the desk."""
    builder.store(value, cgutils.get_record_member(builder, desk, Desk.offset(name), value.type))


@intrinsic
def call_rule(typing: Any, address: Any, desk: Any, road: Any, extras: Any, slot: Any) -> Lowering:
    """Call `f(road, extras, slot)` in numba's own convention, which reports an exception. True if none."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, signature.args[2:])
        result, exception = (cgutils.alloca_once(builder, a.pointee, zfill=True) for a in kind.args[:2])
        code = builder.call(builder.inttoptr(values[0], kind.as_pointer()), [result, exception, *values[2:]])
        status = context.call_conv._get_return_status(builder, code, builder.load(exception))
        with cgutils.if_unlikely(builder, status.is_error):
            write(builder, values[1], "kind", ir.IntType(64)(RAISED))
            write(builder, values[1], "exception", builder.ptrtoint(builder.load(exception), ir.IntType(64)))
        return status.is_ok

    return types.boolean(types.int64, desk, road, extras, types.int64), emit
