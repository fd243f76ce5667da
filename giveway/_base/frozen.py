"""A user's function, cut loose from the place where it was written.

The copy holds its own copies of the helpers and values that it uses. So its hash covers everything that
decides what it does, later edits in a notebook do not reach it, and it pickles without the user's files.
"""

import builtins
import dis
import enum
import hashlib
import inspect
import linecache
import pickle
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from giveway._base.errors import InputError

MARK = "is_giveway_rule"  # the attribute by which a file's rules are told from its helpers
HOME = "frozen rule"  # the module of the copies: it cannot be imported, so they are pickled by value
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "numba", "scipy"}
_RANDOM = ("random", "_random", "secrets", "numpy.random")
# These depend on the layout of the lines, and on whether the text was in a file or a notebook's cell.
_LAYOUT = {"NOP", "PUSH_NULL", "EXTENDED_ARG", "NOT_TAKEN"}


@dataclass(frozen=True, eq=False)
class Frozen:
    """`source` is for people to read. `hash` is of the compiled text, so comments do not change it."""

    function: FunctionType
    source: str
    hash: str

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frozen) and other.hash == self.hash

    def __hash__(self) -> int:
        return hash(self.hash)

    def __deepcopy__(self, memo: Any) -> "Frozen":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _thaw, (cloudpickle.dumps(self.function), self.source, self.hash)


def _thaw(function: bytes, source: str, digest: str) -> Frozen:
    return Frozen(pickle.loads(function), source, digest)


def as_function(value: Any) -> FunctionType | None:
    """The plain function, also from under numba's decorator."""
    if type(value).__module__.startswith("numba."):
        value = getattr(value, "py_func", None)
    return value if isinstance(value, FunctionType) else None


def place(file: str, line: int) -> str:
    """A line of the user's, for the end of a message."""
    return f"\n  {file}, line {line}\n    {linecache.getline(file, line).strip()}".rstrip()


def freeze(function: FunctionType) -> Frozen:
    freezer = _Freezer()
    copy, identity = freezer.function(function, ())
    return Frozen(copy, "\n\n".join(freezer.texts) + "\n", hashlib.sha256(identity.encode()).hexdigest())


class _Freezer:
    """Each method returns a copy, and a text that differs whenever the copy would behave differently."""

    def __init__(self) -> None:
        self.texts: dict[str, None] = {}

    def function(self, function: FunctionType, callers: tuple[Any, ...]) -> tuple[FunctionType, str]:
        code, callers = function.__code__, (*callers, function)
        enclosed = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        scope = (
            vars(builtins) | function.__globals__ | {name: c.cell_contents for name, c in enclosed.items()}
        )
        copies: dict[str, Any] = {}
        identities = {}
        for names, line in _outside_names(code):
            holder, found = copies, scope
            for depth, name in enumerate(names, 1):
                path, value = ".".join(names[:depth]), found.get(name)
                if isinstance(value, ModuleType) and not _is_library(value):
                    holder, found = vars(holder.setdefault(name, ModuleType(HOME))), vars(value)
                    continue
                try:
                    if name not in found:
                        raise TypeError("which is not defined.")
                    _refuse_chance(value, names[depth:])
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
        self.texts[_source(code)] = None
        keywords = {key: identity for key, (_, identity) in named.items()}
        return copy, repr((_listing(code), defaults, keywords, sorted(identities.items())))

    def value(self, value: Any, name: str, callers: tuple[Any, ...]) -> tuple[Any, str]:
        function, is_named = as_function(value), hasattr(value, "__name__")
        if function and not _is_library(function):
            if function in callers:
                raise TypeError("which calls itself. Write it as a loop.")
            return self.function(function, callers)
        if isinstance(value, ModuleType) or (callable(value) and _is_library(value) and is_named):
            return value, f"{_home(value)}.{value.__name__}"
        if isinstance(value, enum.EnumType) or (isinstance(value, type) and hasattr(value, "_fields")):
            return value, repr(getattr(value, "__members__", None) or vars(value).get("_fields"))
        if isinstance(value, tuple | list):
            items = [self.value(item, "", callers) for item in value]
            copy = getattr(value, "_make", tuple)(item for item, _ in items)
            identity = repr((getattr(value, "_fields", ()), [identity for _, identity in items]))
        elif type(value).__module__ == "numpy" and hasattr(value, "dtype") and not value.dtype.hasobject:
            copy = value.copy()
            identity = f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif value is None or isinstance(value, int | float | complex | str | bytes | enum.Enum):
            copy, identity = value, repr(value)
        else:
            raise TypeError(
                f"a {type(value).__name__}, which compiled code cannot read. "
                "Use numbers, tuples, arrays and plain functions."
            )
        if name:
            self.texts[f"{name} = {value!r}"] = None
        return copy, identity


def _home(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    owner = getattr(value, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType):
        return type(owner).__module__
    return getattr(value, "__module__", None) or type(value).__module__


def _is_library(value: Any) -> bool:
    return _home(value).partition(".")[0] in _LIBRARIES


def _refuse_chance(value: Any, attributes: list[str]) -> None:
    home = ".".join([_home(value), *attributes])
    if any(f"{home}.".startswith(f"{name}.") for name in _RANDOM):
        raise TypeError("whose random numbers do not follow the run's seed. Use me.random().")


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _outside_names(outer: CodeType) -> Iterator[tuple[list[str], int]]:
    """Each use of a name from outside the function, with the attributes that follow it, and its line."""
    for code in _with_inner(outer):
        steps = _steps(code)
        for index, step in enumerate(steps):
            if step.opname == "LOAD_GLOBAL" or (
                step.opname == "LOAD_DEREF" and step.argval in outer.co_freevars
            ):
                chain = takewhile(lambda s: s.opname in ("LOAD_ATTR", "LOAD_METHOD"), steps[index + 1 :])
                line = step.positions.lineno if step.positions else None
                yield [step.argval, *(link.argval for link in chain)], line or code.co_firstlineno


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _LAYOUT]


def _listing(code: CodeType) -> str:
    """What the code does, without its name, its docstring or where its lines lie."""
    steps = _steps(code)

    def argument(step: dis.Instruction) -> object:
        if step.opcode in dis.hasjrel:
            return sum(other.offset < step.argval for other in steps)
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if isinstance(value, CodeType):
            return _listing(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else value

    body = [(step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), argument(step)) for step in steps]
    return repr((code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], body))


def _source(code: CodeType) -> str:
    """The text that compiles to this code. The file may have been edited since it was imported."""
    lines = linecache.getlines(code.co_filename)
    try:
        written = compile("".join(lines), code.co_filename, "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        written = compile("", "", "exec")
    for other in _with_inner(written):
        if other.co_name == code.co_name and _listing(other) == _listing(code):
            return "".join(inspect.getblock(lines[other.co_firstlineno - 1 :])).rstrip()
    return f"# The text of {code.co_name} was not to be found."
