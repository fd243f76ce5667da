"""Stopping a loop that has no end. Nothing can interrupt compiled code, so the loop has to stop itself.

Each call of a function counts the turns of its loops. A loop whose turns are slow would take hours to reach
that limit, so it also looks at the clock now and then. Other loops are spared that cost.
"""

import ctypes
import pickle
import sys
from functools import cached_property
from typing import Any

import llvmlite.binding
import llvmlite.ir
from numba import types
from numba.core import callconv, cgutils, ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.lowering import Lower
from numba.extending import intrinsic

from giveway.sim.engine.simd import Lowering

MOST_TURNS = 10_000_000
_TURNS_PER_LOOK = 64
# The looks that may find a new second on the clock. A computer that was asleep for an hour adds only one.
_MOST_TICKS = 5
_ENDLESS = f"a loop went round {MOST_TURNS:,} times, or for several seconds, in one decision"
_INT64 = llvmlite.ir.IntType(64)

_CLOCK = "giveway_clock"  # the C library's time in whole seconds
_c_time = ctypes.cdll.msvcrt._time64 if sys.platform == "win32" else ctypes.CDLL(None).time
llvmlite.binding.add_symbol(_CLOCK, ctypes.cast(_c_time, ctypes.c_void_p).value)


def _stop_if(context: Any, builder: Any, condition: Any, location: Any) -> None:
    """Emit a return with the error. It has no hash, by which `pass_on_stop` tells it from any other."""
    pickled = pickle.dumps((RuntimeError, (_ENDLESS,), ("", location.filename, location.line)))
    text, nothing = context.insert_const_bytes(builder.module, pickled), cgutils.voidptr_t(None)
    error = callconv.excinfo_t([text, len(pickled), nothing, nothing, 0])
    with cgutils.if_unlikely(builder, condition):
        address = cgutils.global_constant(builder.module, ".endless", error)
        builder.store(address, context.call_conv._get_excinfo_argument(builder.function))
        builder.ret(callconv.RETCODE_USEREXC)


@intrinsic
def count_turn(typing: Any, turns: Any) -> Lowering:
    """The number of turns with this one. At the limit, it leaves the function with an error."""

    def emit(context: Any, builder: Any, signature: Any, values: Any, loc: Any = None) -> Any:
        _stop_if(context, builder, builder.icmp_signed(">=", values[0], _INT64(MOST_TURNS)), loc)
        return builder.add(values[0], _INT64(1), flags=["nsw"])

    return types.int64(types.int64), emit


@intrinsic
def pass_on_stop(typing: Any) -> Lowering:
    """Leave the function if a helper's loop was stopped, so that `except` cannot hide that."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        error = context.call_conv.check_try_status(builder).excinfo
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, error)):
            its_hash = builder.extract_value(builder.load(error), callconv.HASH_BUF_IDX)
            with builder.if_then(cgutils.is_null(builder, its_hash)):
                builder.ret(callconv.RETCODE_USEREXC)
        return context.get_dummy_value()

    return types.none(), emit


class ClockLower(Lower):
    """Writes the machine code of a user's function, with a look at the clock in each slow loop."""

    def lower(self) -> None:
        # For the loops of its callers, which are compiled after it
        is_slow = bool(self.loops) or any(map(self._is_slow, self.blocks.values()))
        self.func_ir.func_id.func.may_be_slow = is_slow
        super().lower()

    def lower_block(self, block: Any) -> None:
        for loop in self.loops:
            is_header = self.blocks[loop.header] is block
            if is_header and any(self._is_slow(self.blocks[label]) for label in loop.body):
                self._watch_clock(block.loc)
        super().lower_block(block)

    @cached_property
    def loops(self) -> list[Any]:
        return list(compute_cfg_from_blocks(self.blocks).loops().values())

    def _is_slow(self, block: Any) -> bool:
        """Whether the block prints, works on a whole array or list, or calls a helper that may be slow."""
        if any(block.find_insts(ir.Print)):
            return True
        for expression in block.find_exprs():
            if expression.op in ("call", "arrayexpr", "binop", "inplace_binop"):
                kinds = [self.typeof(variable.name) for variable in expression.list_vars()]
                is_len = any(isinstance(kind, types.Function) and kind.typing_key is len for kind in kinds)
                if not is_len and any(map(_may_be_slow, kinds)):
                    return True
        return False

    def _watch_clock(self, location: Any) -> None:
        builder = self.builder
        turns, last_look_s, ticks = (self._counter() for _ in range(3))
        turn = builder.add(builder.load(turns), _INT64(1))
        builder.store(turn, turns)
        with cgutils.if_unlikely(
            builder, cgutils.is_null(builder, builder.urem(turn, _INT64(_TURNS_PER_LOOK)))
        ):
            kind = llvmlite.ir.FunctionType(_INT64, [cgutils.voidptr_t])
            clock = cgutils.get_or_insert_function(builder.module, kind, _CLOCK)
            now_s = builder.call(clock, [cgutils.voidptr_t(None)])
            has_ticked = builder.icmp_signed("!=", now_s, builder.load(last_look_s))
            ticks_now = builder.add(builder.load(ticks), builder.zext(has_ticked, _INT64))
            builder.store(now_s, last_look_s)
            builder.store(ticks_now, ticks)
            _stop_if(
                self.context, builder, builder.icmp_signed(">", ticks_now, _INT64(_MOST_TICKS)), location
            )

    def _counter(self) -> Any:
        """A number that is 0 when the function starts."""
        with self.builder.goto_entry_block():
            address = self.builder.alloca(_INT64)
            self.builder.store(_INT64(0), address)
        return address


def _may_be_slow(kind: Any) -> bool:
    """Whether an operation with a value of this type may take long."""
    if isinstance(kind, types.Dispatcher):
        return getattr(kind.dispatcher.py_func, "may_be_slow", False)
    if isinstance(kind, types.BoundFunction):
        return isinstance(kind.this, types.Array)
    return isinstance(kind, types.Array | types.List)
