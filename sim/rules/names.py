"""A strategy's or class's name in compiled code: a number that compares with text as the name would."""

import hashlib
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import box, intrinsic, lower_builtin, models, register_model, type_callable

# The texts that names were compared with since this was last cleared, so that a slip can be caught
compared: set[str] = set()
_names = {0: ""}


def key_of(name: str) -> int:
    """0 stands for the empty name, which is that of nobody."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7], "big") if name else 0
    _names[key] = name
    return key


def _name_of(key: int) -> str:
    return _names[key]


class Name(types.Type):
    def __init__(self) -> None:
        super().__init__("name")


@register_model(Name)
class _NameModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Name) -> None:
        super().__init__(manager, kind, ir.IntType(64))


@box(Name)
def _for_printing(kind: Name, key: Any, c: Any) -> Any:
    function, number = c.pyapi.unserialize(c.pyapi.serialize_object(_name_of)), c.box(types.int64, key)
    name = c.pyapi.call_function_objargs(function, [number])
    c.pyapi.decref(function)
    c.pyapi.decref(number)
    return name


@intrinsic
def as_name(typing: Any, key: Any) -> Any:
    return Name()(types.int64), lambda context, builder, signature, values: values[0]


def _define(comparison: Any, symbol: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(isinstance(kind, Name | types.StringLiteral) for kind in (left, right))
        return types.boolean if fits and Name() in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        keys = list(values)
        for index, kind in enumerate(signature.args):
            if isinstance(kind, types.StringLiteral):
                compared.add(kind.literal_value)
                keys[index] = ir.IntType(64)(key_of(kind.literal_value))
        return builder.icmp_signed(symbol, *keys)

    type_callable(comparison)(lambda context: typer)
    for pair in ((Name, Name), (Name, types.StringLiteral), (types.StringLiteral, Name)):
        lower_builtin(comparison, *pair)(lower)


_define(operator.eq, "==")
_define(operator.ne, "!=")
