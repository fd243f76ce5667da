"""The numba types of `me`, `me.memory`, `game` and `game.situation`.

Each holds the engine's state and a vehicle's place. It has no members but those that `view` gives it, so a
rule cannot reach the engine's arrays.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import box, intrinsic, models, register_model

from giveway.sim.engine.simd import Lowering
from giveway.sim.engine.state import Extras, Road
from giveway.sim.rules.desk import NO_SIDE, NOTHING, NUMBER, OTHER, TRUTH, Desk, write


class Handle(types.Type):
    def __init__(self) -> None:
        super().__init__(type(self).__name__.lower())


class Me(Handle):
    pass


class Memory(Handle):
    pass


class Game(Handle):
    pass


class Situation(Handle):
    pass


def _parts() -> Any:
    """The desk, the road, its extras, and the vehicle's slot, row and index."""
    return types.Tuple((Desk, Road._numba_type_, Extras._numba_type_, *[types.int64] * 3))


class _Model(models.StructModel):
    def __init__(self, manager: Any, handle: Handle) -> None:
        kinds = types.CPointer(Desk), *_parts()[1:]  # a record as a member would be copied whole
        super().__init__(manager, handle, [(f"part{index}", kind) for index, kind in enumerate(kinds)])


for _kind in (Me, Memory, Game, Situation):
    register_model(_kind)(_Model)
    box(_kind)(lambda kind, value, c: c.pyapi.unserialize(c.pyapi.serialize_object(f"<{kind}>")))  # for print


def _recast(to: Callable[[], Any]) -> Any:
    """A handle and the tuple of its parts are the same in memory."""

    def recast(typing: Any, handle: Any) -> Lowering:
        return to()(handle), lambda context, builder, signature, values: values[0]

    return intrinsic(recast)


parts, as_me, as_memory, as_game, as_situation = map(_recast, (_parts, Me, Memory, Game, Situation))


@intrinsic
def reach_line(typing: Any, me: Any, line: Any) -> Lowering:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        write(builder, builder.extract_value(values[0], 0), "line", values[1])
        return context.get_dummy_value()

    return types.none(me, types.int64), emit


@intrinsic
def answer(typing: Any, me: Any, value: Any) -> Lowering:
    """Write what a rule returns, whatever it is."""
    given = types.unliteral(value)
    plain = given.type if isinstance(given, types.Optional) else given
    if isinstance(plain, types.BoundFunction):
        raise TypingError(f"{plain} is returned without its brackets")
    kind = NUMBER if isinstance(plain, types.Integer | types.Float | types.IntEnumMember) else OTHER
    kind = {types.boolean: TRUTH, types.none: NOTHING}.get(plain, kind)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        desk, found = builder.extract_value(values[0], 0), values[1]
        code = cgutils.intp_t(kind)
        if isinstance(given, types.Optional):
            optional = context.make_helper(builder, given, found)
            code = builder.select(cgutils.as_bool_bit(builder, optional.valid), code, code.type(NOTHING))
            found = optional.data
        write(builder, desk, "kind", code)
        side, own = code.type(NO_SIDE), getattr(plain, "dtype", plain)
        if kind in (NUMBER, TRUTH):
            write(builder, desk, "answer", context.cast(builder, found, own, types.float64))
        if kind == NUMBER:
            whole = side if isinstance(own, types.Float) else context.cast(builder, found, own, types.int64)
            for option in (-1, 0, 1) if isinstance(own, types.Float) else ():
                is_it = builder.fcmp_ordered("==", found, found.type(option))
                whole = builder.select(is_it, code.type(option), whole)
            side = builder.select(builder.icmp_signed("==", code, code.type(NUMBER)), whole, side)
        write(builder, desk, "side", side)
        return context.get_dummy_value()

    return types.none(me, given), emit
