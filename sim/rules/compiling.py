"""From a rule's Python to the address of its machine code, or to a message with the line at fault."""

import inspect
import os
import re
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numba
from numba import types
from numba.core.compiler_lock import global_compiler_lock

from giveway._base.compiled import compiled
from giveway._base.errors import InputError, suggest
from giveway._base.frozen import HOME, Frozen, freeze, place
from giveway.agents.lane_manners import BY_NAME
from giveway.sim.engine.state import Extras, Road
from giveway.sim.rules import asking, encounter, names, view
from giveway.sim.rules.rewriting import Pipeline

Kinds = tuple[tuple[str, type], ...]  # each parameter's name and type, in their order on the desk
_READERS = {bool: view.read_bool, int: view.read_int, float: view.read_float}
_BARE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# All spelt out, or a rule would take on the options of the loop that calls it
_CHECKED = {"boundscheck": True, "error_model": "python", "_nrt": True}
_OPTIONS = {"forceinline": True, "pipeline_class": Pipeline, **_CHECKED, **_BARE}


class Code(NamedTuple):
    address: int
    texts: frozenset[str]  # those that it compares names with
    owner: Any  # keeps the machine code alive


_compiled: dict[tuple[Any, ...], Code] = {}


@cache
def entry_point(function: Any) -> int:
    """The address of an `addressed` function, as `hooks.call` takes it."""
    result = _compile(function, (Road._numba_type_, Extras._numba_type_, types.int64, types.int64))
    return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)


@cache
def built_in(name: str) -> Frozen:
    return freeze(BY_NAME[name])  # type: ignore[arg-type]


def code_of(rule: Frozen, kinds: Kinds, on_disk: bool) -> Code:
    """Compiled once in a process. Only our own rules are kept on disk, under the text of this package."""
    code = rule.function.__code__
    key = (rule.hash, kinds, code.co_filename, tuple(code.co_lines()))
    if key not in _compiled:
        with global_compiler_lock:
            if key not in _compiled:
                _compiled[key] = _compile_rule(rule.function, kinds, on_disk)
    return _compiled[key]


def _compile(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]


def _compile_rule(original: FunctionType, kinds: Kinds, on_disk: bool) -> Code:
    files: set[str] = set()
    function: Any = _with_compiled_helpers(original, files)
    function.readers = {name: (_READERS[kind], index) for index, (name, kind) in enumerate(kinds)}
    _, *others = inspect.signature(function).parameters.values()
    needed = [argument.name for argument in others if argument.default is argument.empty]
    plays = [name for name in needed if name not in function.readers]
    function.readers |= dict.fromkeys(plays, (encounter.read_game,))
    function.__defaults__ = (*[None] * len(needed), *(function.__defaults__ or ()))
    template = asking.one_player if plays else asking.each_driver
    scope = template.__globals__ | {"decide": numba.njit(**_OPTIONS)(function), "__name__": __name__}
    caller = FunctionType(template.__code__, scope)
    caller.__qualname__ = f"{template.__name__}_{function.__name__.strip('<>')}"
    dispatcher: Any = compiled(caller) if on_disk else numba.njit(error_model="numpy", **_BARE)(caller)
    dispatcher.targetoptions["_nrt"] = False
    names.compared.clear()
    try:
        if inspect.isgeneratorfunction(function):
            raise TypeError("it has yield where it needs return")
        result = _compile(dispatcher, (Road._numba_type_, Extras._numba_type_, types.int64))
    except Exception as error:  # numba raises many kinds, and the user's line matters more than which
        if on_disk:
            raise
        raise InputError(_explain(error, function, files)) from None
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    return Code(address, frozenset(names.compared), result)


def _with_compiled_helpers(function: FunctionType, files: set[str]) -> FunctionType:
    def convert(value: Any) -> Any:
        if isinstance(value, FunctionType) and value.__globals__.get("__name__") == HOME:
            return numba.njit(**_OPTIONS)(_with_compiled_helpers(value, files))
        if isinstance(value, ModuleType) and value.__name__ == HOME:
            module = ModuleType(HOME)
            vars(module).update({name: convert(item) for name, item in vars(value).items()})
            return module
        return value

    files.add(function.__code__.co_filename)
    scope = {name: convert(value) for name, value in function.__globals__.items()} | {"__name__": __name__}
    closure = tuple(CellType(convert(cell.cell_contents)) for cell in function.__closure__ or ())
    code, defaults, named = function.__code__, function.__defaults__ or (), function.__kwdefaults__ or {}
    # numba loses the defaults of keyword-only arguments, so those become ordinary ones.
    if len(named) == code.co_kwonlyargcount and not code.co_flags & inspect.CO_VARARGS:
        defaults += tuple(named[name] for name in code.co_varnames[code.co_argcount :][: len(named)])
        code = code.replace(co_argcount=code.co_argcount + len(named), co_kwonlyargcount=0)
    return FunctionType(code, scope, None, defaults, closure)


def _explain(error: Exception, function: FunctionType, files: set[str]) -> str:
    """numba's report runs to pages. Keep its innermost reason, and the innermost line that is the user's."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    code = function.__code__
    places = re.findall(r'File "(.+)", line (\d+)|(?:at|Raised from) (.+) \((\d+)\)', text)
    own = [
        (file, int(line or other_line))
        for shown, line, other, other_line in places
        for file in files
        if os.path.abspath(shown or other) == os.path.abspath(file) and int(line or other_line)
    ]
    where = place(*(own[0] if own else (code.co_filename, code.co_firstlineno)))
    return f"The rule {function.__name__} cannot be compiled: {_reason(text)}{where}"


def _reason(text: str) -> str:
    if found := re.search(r"Unknown attribute '(\w+)' of type (me|game|Neighbour)\b", text):
        holder = "a neighbour" if found[2] == "Neighbour" else found[2]
        return f"{holder} has no {found[1]}. {suggest(found[1], view.MEMBERS[found[2]])}"
    if found := re.search(r"(a side is .*|a rule cannot .*|game\.situation has no .*)", text):
        return found[1].rstrip(".?") + ("?" if found[1].endswith("?") else ".")
    if found := re.search(r"opcode \((STORE_GLOBAL|IMPORT_NAME)\)", text):
        advice = {"STORE_GLOBAL": "change a global. Use me.memory", "IMPORT_NAME": "import. Do that above it"}
        return f"a rule cannot {advice[found[1]]}."
    if found := re.search(r">>> (\w+)\((.*)\)", text):
        reason = f"numba has no {found[1]} for ({found[2]})"
        if re.search(r"\bname\b", found[2]):
            return f'{reason}. Compare a name with == or !=, as in me.strategy == "D".'
        if found[2].startswith("situation"):
            return f'{reason}. Write the name out, as in game.situation["tau_12"].'
    else:
        lines = (line.strip() for line in text.splitlines())
        reason = next((line for line in lines if line and not line.startswith("Failed in")), "numba gave up")
    return f"{reason.rstrip('.'):.300}. A rule can use numbers, tuples, arrays, math and most of NumPy."
