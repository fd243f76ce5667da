"""Calling a function by its address, so that a new rule does not recompile the engine. See `state.Hooks`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from giveway.sim.engine.simd import Lowering


@intrinsic
def call(typing: Any, address: Any, road: Any, extras: Any, first: Any, second: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.int64(types.int64, road, extras, types.int64, types.int64), emit
