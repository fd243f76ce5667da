"""The numba types of `me`, `me.memory`, `game` and `game.situation`.

Each is the desk's address and a vehicle's slot. It has no members but those that `view` gives it, so a rule
cannot reach the engine's arrays.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from giveway.sim.engine.simd import Lowering
from giveway.sim.engine.state import Extras, Road
from giveway.sim.rules.desk import NOTHING, NUMBER, OTHER, TRUTH, Desk, pointer_to, write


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


class _Model(models.StructModel):
    def __init__(self, manager: Any, handle: Handle) -> None:
        super().__init__(manager, handle, [("desk", types.int64), ("slot", types.int64)])


for _kind in (Me, Memory, Game, Situation):
    register_model(_kind)(_Model)


def _maker(kind: Handle) -> Any:
    """A function that gives a handle of that kind, on the same desk as another, for the vehicle in a slot."""

    def make(typing: Any, other: Any, slot: Any) -> Lowering:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.insert_value(values[0], values[1], 1)

        return kind(other, types.int64), emit

    return intrinsic(make)


as_me, as_memory, as_game, as_situation = (_maker(kind()) for kind in (Me, Memory, Game, Situation))


@intrinsic
def parts(typing: Any, handle: Any) -> Lowering:
    """The desk, the road, its extras and the slot."""
    kinds = Desk, Road._numba_type_, Extras._numba_type_

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        desk, slot = (builder.extract_value(values[0], index) for index in (0, 1))
        places = (builder.add(desk, desk.type(Desk.offset(name))) for name in ("road", "extras"))
        addresses = [desk, *(builder.load(builder.inttoptr(p, desk.type.as_pointer())) for p in places)]
        found = [pointer_to(context, builder, a, kind) for a, kind in zip(addresses, kinds, strict=True)]
        return context.make_tuple(builder, signature.return_type, [*found, slot])

    return types.Tuple((*kinds, types.int64))(handle), emit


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
    kind = NUMBER if isinstance(plain, types.Integer | types.Float | types.IntEnumMember) else OTHER
    kind = {types.boolean: TRUTH, types.none: NOTHING}.get(plain, kind)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        desk, found = builder.extract_value(values[0], 0), values[1]
        code = desk.type(kind)
        if isinstance(given, types.Optional):
            optional = context.make_helper(builder, given, found)
            code = builder.select(cgutils.as_bool_bit(builder, optional.valid), code, desk.type(NOTHING))
            found = optional.data
        write(builder, desk, "kind", code)
        if kind in (NUMBER, TRUTH):
            number = context.cast(builder, found, getattr(plain, "dtype", plain), types.float64)
            write(builder, desk, "answer", number)
        return context.get_dummy_value()

    return types.none(me, given), emit
