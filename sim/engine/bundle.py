"""Named arrays that compiled code receives as one pointer.

A tuple of arrays would do the same job, but numba passes each array as seven words. With the dozens that a
road has, every call would copy hundreds, and compiling would take three times as long.
"""

from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_WORDS = 4  # for each member: its address and up to three dimensions


class BundleType(types.Type):
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(name)


class Bundle:
    """A subclass annotates its members: contiguous arrays, records and other bundles.

    A record is given as an array of one entry. Members are fixed once made; only their contents change.
    """

    _numba_type_: ClassVar[BundleType]
    _members: dict[str, Any]
    address: int

    def __init__(self, **members: Any) -> None:
        self.__setstate__(members)

    def __getstate__(self) -> dict[str, Any]:
        return self._members

    def __setstate__(self, members: dict[str, Any]) -> None:
        kind = type(self)
        block = np.zeros((len(kind.__annotations__), _WORDS), np.int64)
        for words, (name, annotation) in zip(block, kind.__annotations__.items(), strict=True):
            member = members[name]
            if isinstance(member, Bundle):
                words[0] = member.address
            else:
                assert member.flags.c_contiguous
                words[: 1 + member.ndim] = member.ctypes.data, *member.shape
            self.__dict__[name] = member[0] if annotation is Any else member
        self.__dict__.update(_members=members, _block=block, address=block.ctypes.data)
        if "_numba_type_" not in vars(kind):
            found = {name: numba.typeof(getattr(self, name)) for name in kind.__annotations__}
            kind._numba_type_ = BundleType(kind.__name__, found)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{name} cannot be replaced, as compiled code holds its address.")

    def arrays(self, *names: str) -> list[np.ndarray]:
        """These members, each as an array even if it is a record."""
        return [self._members[name] for name in names]


@register_model(BundleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle: BundleType) -> None:
        super().__init__(manager, bundle, ir.IntType(64).as_pointer())


@unbox(BundleType)
def _unbox(bundle: BundleType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), c.context.get_value_type(bundle))
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Members(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        return bundle.members.get(name)


@lower_getattr_generic(BundleType)
def _member(context: Any, builder: Any, bundle: BundleType, block: Any, name: str) -> Any:
    def word(index: int) -> Any:
        place = list(bundle.members).index(name) * _WORDS + index
        loaded = builder.load(builder.gep(block, [cgutils.intp_t(place)]))
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))  # so loops need not reread it
        return loaded

    kind = bundle.members[name]
    if not isinstance(kind, types.Array):
        return builder.inttoptr(word(0), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()
