"""A user's function, cut loose from the place where it was written.

The copy holds its own copies of the helpers, classes and values that it uses. So its hash covers everything
that decides what it does, later edits do not reach it, and it pickles without the user's files.
"""

import builtins
import collections
import dataclasses
import enum
import hashlib
import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from giveway._base.bytecode import listing, outside_names, source_of, with_inner
from giveway._base.errors import InputError
from giveway._base.installed import is_installed

MARK = "is_giveway_rule"  # the attribute by which a file's rules are told from its helpers
HOME = "frozen rule"  # the module of the copies: it cannot be imported, so they are pickled by value
_NUMERIC_LIBRARIES = {"numpy", "numba", "scipy"}
_RANDOM = ("random", "_random", "secrets", "numpy.random")
_ENUM_BASES = (enum.IntFlag, enum.Flag, enum.IntEnum, enum.StrEnum, enum.Enum)  # each before its parent
_SCALARS: tuple[Any, ...] = (bool, int, float, complex, str, bytes)


@dataclasses.dataclass(frozen=True, eq=False)
class Frozen:
    """A function's copy, and what identifies it.

    `source` is for people to read. `hash` is of the compiled text, so comments do not change it. `layout`
    covers what the hash leaves out and machine code keeps, such as line numbers. `lines` has the text of each
    line by its file and number, since the file may be gone or edited by the time that a line is quoted.
    """

    function: FunctionType
    source: str
    hash: str
    layout: str = ""
    lines: Mapping[tuple[str, int], str] = dataclasses.field(default_factory=dict)

    def quote(self, file: str, line: int) -> str:
        """As `place`, with the line as it was when the copy was made."""
        return place(file, line, self.lines.get((file, line)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frozen) and other.hash == self.hash

    def __hash__(self) -> int:
        return hash(self.hash)

    def __deepcopy__(self, memo: Any) -> "Frozen":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _thaw, (_pickled(self.function), self.source, self.hash, self.layout, self.lines)


def _pickled(function: FunctionType) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):  # cloudpickle would drop its file's name, which messages need
                return marshal.loads, (marshal.dumps(value),)
            return super().reducer_override(value)

    file = io.BytesIO()
    Pickler(file).dump(function)
    return file.getvalue()


def _thaw(function: bytes, *description: Any) -> Frozen:
    return Frozen(pickle.loads(function), *description)


def as_function(value: Any) -> FunctionType | None:
    """The plain function, also from under numba's decorator."""
    if type(value).__module__.startswith("numba."):
        value = getattr(value, "py_func", None)
    return value if isinstance(value, FunctionType) else None


def place(file: str, line: int, text: str | None = None) -> str:
    """A line of the user's, for the end of a message."""
    if text is None:
        text = linecache.getline(file, line)
    return f"\n  {file}, line {line}\n    {text.strip()}".rstrip()


def freeze(function: FunctionType) -> Frozen:
    """Copy a function with all that it uses, or say which line uses something that cannot be copied."""
    freezer = _Freezer()
    copy, identity = freezer.function(function, ())
    source = "\n\n".join(freezer.texts) + "\n"
    return Frozen(copy, source, _digest(identity), _digest(repr(freezer.layout)), freezer.lines)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class _Freezer:
    """`function` and `value` return a copy, and a text that differs whenever the copy would act differently.

    Stored sweeps resume by the hash of that text, so it must stay the same from one release to the next.
    """

    def __init__(self) -> None:
        self.texts: dict[str, None] = {}
        self.layout: list[object] = []
        self.lines: dict[tuple[str, int], str] = {}
        self._classes: dict[type, Any] = {}  # one copy of each, so that its members still compare equal

    def function(self, function: FunctionType, callers: tuple[Any, ...]) -> tuple[FunctionType, str]:
        code, callers = function.__code__, (*callers, function)
        scope = vars(builtins) | function.__globals__ | _enclosed(function)
        copies: dict[str, Any] = {}
        identities = {}
        for names, line in outside_names(code):
            holder, found = copies, scope
            for depth, name in enumerate(names, 1):
                path, value, attributes = ".".join(names[:depth]), found.get(name), names[depth:]
                if attributes and _is_namespace(value):
                    holder, found = vars(holder.setdefault(name, ModuleType(HOME))), _members(value)
                    continue
                try:
                    if name not in found:
                        raise TypeError("which is not defined.")
                    _refuse_chance(value, attributes)
                    _refuse_unknown_member(value, attributes)
                    holder[name], identities[path] = self.value(value, path, callers)
                except TypeError as error:
                    where = place(code.co_filename, line)
                    raise InputError(f"{function.__name__} uses {path}, {error}{where}") from None
                break
        closure = tuple(CellType(copies.pop(name, None)) for name in code.co_freevars)
        copy = FunctionType(code, copies | {"__name__": HOME, "__builtins__": builtins}, None, None, closure)
        try:
            copy.__defaults__, defaults = self.value(function.__defaults__, "", callers)
            named = {key: self.value(v, "", callers) for key, v in (function.__kwdefaults__ or {}).items()}
        except TypeError as error:
            where_defined = place(code.co_filename, code.co_firstlineno)
            raise InputError(f"{function.__name__} has as a default {error}{where_defined}") from None
        copy.__kwdefaults__ = {key: value for key, (value, _) in named.items()} or None
        self._keep_text(code)
        keywords = {key: identity for key, (_, identity) in named.items()}
        return copy, repr((listing(code), defaults, keywords, sorted(identities.items())))

    def _keep_text(self, outer: CodeType) -> None:
        file = outer.co_filename
        self.texts[source_of(outer)] = None
        for code in with_inner(outer):
            numbers = [code.co_firstlineno, *(line for _, _, line in code.co_lines() if line)]
            self.layout.append((file, list(code.co_lines()), code.co_exceptiontable))
            for number in numbers:
                self.lines[file, number] = linecache.getline(file, number)

    def value(self, value: Any, name: str, callers: tuple[Any, ...]) -> tuple[Any, str]:
        function, is_named = as_function(value), hasattr(value, "__name__")
        if function and not _is_library(function):
            if function in callers:
                raise TypeError("which calls itself. Write it as a loop.")
            return self.function(function, callers)
        if (isinstance(value, ModuleType) or callable(value)) and is_named and _is_library(value):
            return value, f"{_home(value)}.{value.__name__}"
        if isinstance(value, enum.EnumType):
            copy = self._enum_class(value, callers)
            return copy, repr(copy.__members__)
        if isinstance(value, type) and hasattr(value, "_fields"):
            if "__new__" in vars(value) and "_fields" not in vars(value):
                raise TypeError("whose own __new__ compiled code cannot call. Use a plain function for that.")
            return self._tuple_class(value, value._fields), repr(value._fields)
        copy, identity = self._data(value, callers)
        if name:
            self.texts[f"{name} = {value!r}"] = None
        return copy, identity

    def _data(self, value: Any, callers: tuple[Any, ...]) -> tuple[Any, str]:
        if isinstance(value, enum.Enum):
            member = self._enum_class(type(value), callers)(self.value(value.value, "", callers)[0])
            return member, repr(member)
        if isinstance(value, tuple | list):
            return self._tuple(type(value), getattr(value, "_fields", ()), value, callers)
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            names = tuple(field.name for field in dataclasses.fields(value))
            return self._tuple(type(value), names, [getattr(value, name) for name in names], callers)
        if type(value).__module__ == "numpy" and hasattr(value, "dtype") and not value.dtype.hasobject:
            return value.copy(), f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        if value is None:
            return None, repr(None)
        for kind in _SCALARS:
            if isinstance(value, kind):
                return kind(value), repr(kind(value))
        if isinstance(value, ModuleType):
            raise TypeError("a whole module. A rule can only read what is in it, as in helpers.ROOM.")
        if isinstance(value, type):
            raise TypeError(
                "a class, of which a rule cannot make objects. Make the object above the rule, "
                "or use a NamedTuple."
            )
        raise TypeError(
            f"a {type(value).__name__}, which compiled code cannot read. "
            "Use numbers, tuples, arrays and plain functions."
        )

    def _tuple(
        self, kind: type, fields: tuple[str, ...], members: Iterable[Any], callers: tuple[Any, ...]
    ) -> tuple[Any, str]:
        items = [self.value(member, "", callers) for member in members]
        make = self._tuple_class(kind, fields)._make if fields else tuple
        return make(item for item, _ in items), repr((fields, [identity for _, identity in items]))

    def _tuple_class(self, original: type, fields: tuple[str, ...]) -> Any:
        """A named tuple with these fields. Compiled code has no use for methods, and loses defaults."""
        if original not in self._classes:
            name = original.__name__
            self._classes[original] = collections.namedtuple(name, fields, rename=True, module=HOME)
        return self._classes[original]

    def _enum_class(self, original: Any, callers: tuple[Any, ...]) -> Any:
        """An Enum of the same kind, with the same members and no methods."""
        if original not in self._classes:
            base: Any = next(base for base in _ENUM_BASES if issubclass(original, base))
            members = {}
            for name, member in original.__members__.items():
                members[name] = self.value(member.value, "", callers)[0]
            self._classes[original] = base(original.__name__, members, module=HOME)
            self.layout.append((base.__name__, repr(members)))
        return self._classes[original]


def _enclosed(function: FunctionType) -> dict[str, Any]:
    """The variables that the function takes from the one that it was written in, if they have values yet."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        if cell != CellType():
            values[name] = cell.cell_contents
    return values


def _is_namespace(value: Any) -> bool:
    """Whether this is a module or class of the user's, of which only the members that are used are copied."""
    is_plain_class = isinstance(value, type) and not issubclass(value, enum.Enum | tuple)
    return (is_plain_class or isinstance(value, ModuleType)) and not _is_library(value)


def _members(namespace: Any) -> dict[str, Any]:
    if isinstance(namespace, ModuleType):
        return vars(namespace)
    return {name: getattr(namespace, name) for name in dir(namespace) if hasattr(namespace, name)}


def _home(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    owner = getattr(value, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType):
        return type(owner).__module__
    return getattr(value, "__module__", None) or type(value).__module__


def _is_library(value: Any) -> bool:
    if type(value).__module__.startswith("numba."):  # it may be a function of the user's, compiled
        value = getattr(value, "__wrapped__", value)
    package = _home(value).partition(".")[0]
    if package not in sys.stdlib_module_names:
        return package in _NUMERIC_LIBRARIES
    # A file of the user's may have the name of a standard module, such as wave.py.
    names = vars(value) if isinstance(value, ModuleType) else getattr(value, "__globals__", {})
    return not names.get("__file__") or is_installed(names["__file__"])


def _refuse_chance(value: Any, attributes: list[str]) -> None:
    home = ".".join([_home(value), *attributes])
    if any(f"{home}.".startswith(f"{name}.") for name in _RANDOM):
        raise TypeError("whose random numbers do not follow the run's seed. Use me.random().")


def _refuse_unknown_member(value: Any, attributes: list[str]) -> None:
    if attributes and isinstance(value, ModuleType | enum.EnumType) and not hasattr(value, attributes[0]):
        members = dir(value) if isinstance(value, ModuleType) else value.__members__
        nearest = get_close_matches(attributes[0], members, n=1)
        advice = f"Did you mean {nearest[0]}?" if nearest else "Check its spelling."
        raise TypeError(f"which has no {attributes[0]}. {advice}")
