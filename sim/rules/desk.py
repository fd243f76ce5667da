"""The record through which the engine and a rule talk. It lies in `Extras.hook_data`."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from giveway.scenarios.reading.fields import MAX_CLASSES, MAX_STRATEGIES
from giveway.scenarios.reading.strategies import BUILT_IN, MAX_PARAMETERS
from giveway.sim.engine.simd import Lowering

DECISIONS = tuple(BUILT_IN)
LANE_CHANGE, MERGE, GIVE_WAY = range(3)
# What a rule's answer was, or that it gave none
NUMBER, TRUTH, NOTHING, OTHER, RAISED = range(5)

_RULES = MAX_STRATEGIES * len(DECISIONS)  # a rule's number is strategy * 3 + decision
DESK = np.dtype(
    [
        # Addresses. Those of the road are written at every call, so a copy of a simulation has its own.
        *((name, np.int64) for name in ("road", "extras", "look", "is_open")),
        # The decision in hand
        *((name, np.int64) for name in ("rule", "step", "draws", "merger", "line", "kind", "exception")),
        ("answer", np.float64),
        ("step_s", np.float64),
        ("strategy_names", np.int64, (MAX_STRATEGIES,)),
        ("class_names", np.int64, (MAX_CLASSES,)),
        ("rules", np.int64, (_RULES,)),  # addresses, or 0 where the engine decides
        ("parameters", np.float64, (_RULES, MAX_PARAMETERS)),
    ]
)
Desk = numba.from_dtype(DESK)


def pointer_to(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    return builder.inttoptr(address, context.get_value_type(kind))


@intrinsic
def desk_at(typing: Any, address: Any) -> Lowering:
    return Desk(types.int64), lambda context, builder, _, values: pointer_to(
        context, builder, values[0], Desk
    )


@intrinsic
def address_of(typing: Any, thing: Any) -> Lowering:
    """Of a record or a bundle."""
    return types.int64(thing), lambda _, builder, __, values: builder.ptrtoint(values[0], ir.IntType(64))


def write(builder: Any, desk: Any, name: str, value: Any) -> None:
    """Emit a store to the desk at that address."""
    place = builder.add(desk, desk.type(Desk.offset(name)))
    builder.store(value, builder.inttoptr(place, value.type.as_pointer()))


@intrinsic
def call_rule(typing: Any, address: Any, desk: Any, slot: Any) -> Lowering:
    """Call a rule in numba's own convention, which reports an exception. True if it raised none."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, [types.int64] * 2)
        result, exception = (cgutils.alloca_once(builder, a.pointee, zfill=True) for a in kind.args[:2])
        function = builder.inttoptr(values[0], kind.as_pointer())
        place = builder.ptrtoint(values[1], ir.IntType(64))
        code = builder.call(function, [result, exception, place, values[2]])
        status = context.call_conv._get_return_status(builder, code, builder.load(exception))
        with cgutils.if_unlikely(builder, status.is_error):
            write(builder, place, "kind", place.type(RAISED))
            write(builder, place, "exception", builder.ptrtoint(builder.load(exception), place.type))
        return status.is_ok

    return types.boolean(types.int64, desk, types.int64), emit
