"""What a rule sees: the members of `me`. docs/reference/rules.md describes each."""

import inspect
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_attribute, overload_method

from giveway._base.compiled import PartCompiler, inline
from giveway.sim.engine import draws
from giveway.sim.engine.fleet import wanted_speed
from giveway.sim.engine.lattice import MARGIN, SPEED
from giveway.sim.engine.state import FINE_SPEED, MEMORY, Extras, Record, Road
from giveway.sim.rules.desk import EACH, desk_in
from giveway.sim.rules.handles import (
    Me,
    Memory,
    as_me,
    as_memory,
    parts,
)
from giveway.sim.rules.names import as_name
from giveway.sim.rules.sight import AHEAD, BEHIND, FAR, GAP, SLOT, glance, lane_of, may_change, side_of

OPTIONS = {
    **{"forceinline": True, "_nrt": False, "error_model": "numpy", "pipeline_class": PartCompiler},
    **{"no_cfunc_wrapper": True, "no_cpython_wrapper": True},
}
BAD_SIDE = "a side is +1 (away from lane 0), -1 (towards it) or 0"
_BAD_INDEX = f"me.memory has {MEMORY} numbers, counted from 0"


class Neighbour(NamedTuple):
    gap: float
    speed: int
    strategy: Any
    vehicle_class: Any


MEMBERS: dict[str, list[str]] = {"me": [], "game": [], "Neighbour": list(Neighbour._fields)}


def member_of(kind: type, register: Any) -> Callable[[Any], None]:
    def define(function: Any) -> None:
        def typer(*arguments: Any, **keywords: Any) -> Any:
            if all(
                isinstance(side, types.Integer | types.Omitted | int)
                for side in (*arguments[1:], *keywords.values())
            ):
                return function
            raise TypingError(BAD_SIDE)

        name = function.__name__.removeprefix("_")
        MEMBERS[kind().name].append(name)
        typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        register(kind, name, jit_options=OPTIONS, strict=False)(typer)

    return define


attribute, method = member_of(Me, overload_attribute), member_of(Me, overload_method)


@inline
def driver_in(road: Road, extras: Extras, slot: int) -> Any:
    row, at = np.int64(extras.vehicles[slot].row), np.int64(extras.vehicles[slot].at)
    return as_me((desk_in(extras.hook_data), road, extras, np.int64(slot), row, at))


@inline
def vehicle_of(me: Any) -> Record:
    return parts(me)[2].vehicles[np.uint64(parts(me)[3])]


@attribute
def _speed(me: Any) -> int:
    _, road, _, _, row, at = parts(me)
    return road.cells[np.uint64(row), np.uint64(at)] & SPEED


@attribute
def _lane(me: Any) -> int:
    return lane_of(parts(me)[4], parts(me)[1].rules.lanes)


@attribute
def _cell(me: Any) -> int:
    return parts(me)[5] - MARGIN


@attribute
def _limit(me: Any) -> float:
    _, _, extras, _, row, at = parts(me)
    return wanted_speed(extras.signs[row, at], vehicle_of(me).traits) / (1 << FINE_SPEED)


@attribute
def _strategy(me: Any) -> Any:
    return as_name(parts(me)[0].strategy_names[vehicle_of(me).strategy])


@attribute
def _vehicle_class(me: Any) -> Any:
    return as_name(parts(me)[0].class_names[vehicle_of(me).kind])


@attribute
def _lanes(me: Any) -> int:
    return parts(me)[1].rules.lanes


@attribute
def _cell_m(me: Any) -> float:
    return parts(me)[1].rules.metres


@attribute
def _step_s(me: Any) -> float:
    return parts(me)[0].step_s


@attribute
def _time_s(me: Any) -> float:
    return parts(me)[1].tally.step * parts(me)[0].step_s


@attribute
def _memory(me: Any) -> Any:
    return as_memory(me)


@method
def _random(me: Any) -> float:
    """A driver's draws are its own, so they do not depend on who else is on the road."""
    desk, road, _, _, _, _ = parts(me)
    desk.draws += 1
    key = draws.stream_key(np.uint64(vehicle_of(me).luck), draws.RULE, road.tally.step, desk.rule % EACH)
    return draws.uniform(key, desk.draws)


@method
def _greedy(me: Any) -> int:
    _, road, _, _, row, at = parts(me)
    return side_of(road.moves[np.uint64(row), np.uint64(at)]) if row < road.rules.lanes else 0


@inline
def _checked(side: int) -> int:
    if not -1 <= side <= 1:
        raise ValueError(BAD_SIDE)
    return side


@method
def _can_change(me: Any, side: int) -> bool:
    desk, road, extras, slot, row, at = parts(me)
    return may_change(desk, road, extras, slot, row, at, _checked(side))


@inline
def _neighbour(me: Any, side: int, way: int) -> Neighbour:
    desk, road, extras, slot, row, at = parts(me)
    seen = glance(desk, road, extras, slot, row, at, _checked(side), way)
    gap, other = seen >> GAP, (seen & ((1 << GAP) - 1)) >> SLOT
    strategy = desk.strategy_names[extras.vehicles[other].strategy] * (other > 0)
    kind = desk.class_names[extras.vehicles[other].kind] * (other > 0)
    return Neighbour(math.inf if gap == FAR else float(gap), seen & SPEED, as_name(strategy), as_name(kind))


@method
def _ahead(me: Any, side: int = 0) -> Neighbour:
    return _neighbour(me, side, AHEAD)


@method
def _behind(me: Any, side: int = 0) -> Neighbour:
    return _neighbour(me, side, BEHIND)


@inline
def _recall(memory: Any, index: int) -> float:
    if not -MEMORY <= index < MEMORY:
        raise IndexError(_BAD_INDEX)
    _, _, extras, slot, _, _ = parts(memory)
    return extras.memory[slot, index]


def _remember(memory: Any, index: int, value: float) -> None:
    _recall(memory, index)  # for its check
    _, _, extras, slot, _, _ = parts(memory)
    extras.memory[slot, index] = value


@overload(operator.getitem, jit_options=OPTIONS, strict=False)
def _read(memory: Any, index: Any) -> Any:
    fits = isinstance(memory, Memory) and isinstance(index, types.Integer)
    return _recall.py_func if fits else None  # type: ignore[attr-defined]


@overload(operator.setitem, jit_options=OPTIONS, strict=False)
def _write(memory: Any, index: Any, value: Any) -> Any:
    return _remember if isinstance(memory, Memory) and isinstance(index, types.Integer) else None


# How a rule's parameters are read


@inline
def read_float(me: Any, index: int) -> float:
    desk = parts(me)[0]
    return desk.parameters[desk.rule, index]


@inline
def read_int(me: Any, index: int) -> int:
    return np.int64(read_float(me, index))  # type: ignore[return-value]


@inline
def read_bool(me: Any, index: int) -> bool:
    return read_float(me, index) != 0
