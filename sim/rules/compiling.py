"""From a rule's Python to the address of its machine code, or to a message with the line at fault."""

import inspect
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock

from giveway._base.compiled import compiled
from giveway._base.errors import InputError
from giveway._base.frozen import HOME, Frozen, freeze
from giveway.agents.lane_manners import BY_NAME
from giveway.sim.engine.state import Extras, Road
from giveway.sim.rules import asking, encounter, names, view
from giveway.sim.rules.compile_errors import explain
from giveway.sim.rules.rewriting import NO_WRAPPERS, checked

Kinds = tuple[tuple[str, type], ...]  # each parameter's name and type, in their order on the desk
_READERS = {bool: view.read_bool, int: view.read_int, float: view.read_float}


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
    key = (rule.hash, rule.layout, kinds)
    if key not in _compiled:
        with global_compiler_lock:
            if key not in _compiled:
                _compiled[key] = _compile_rule(rule, kinds, on_disk)
    return _compiled[key]


def _compile(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]


def _compile_rule(rule: Frozen, kinds: Kinds, on_disk: bool) -> Code:
    function: Any = _with_compiled_helpers(rule.function)
    function.readers = {name: (_READERS[kind], index) for index, (name, kind) in enumerate(kinds)}
    _, *others = inspect.signature(function).parameters.values()
    needed = [argument.name for argument in others if argument.default is argument.empty]
    plays = [name for name in needed if name not in function.readers]
    function.readers |= dict.fromkeys(plays, (encounter.read_game,))
    function.__defaults__ = (*[None] * len(needed), *(function.__defaults__ or ()))
    template = asking.one_player if plays else asking.each_driver
    scope = template.__globals__ | {"decide": checked(function), "__name__": __name__}
    caller = FunctionType(template.__code__, scope)
    caller.__qualname__ = f"{template.__name__}_{function.__name__.strip('<>')}"
    dispatcher: Any = compiled(caller) if on_disk else numba.njit(error_model="numpy", **NO_WRAPPERS)(caller)
    dispatcher.targetoptions["_nrt"] = False
    names.compared.clear()
    try:
        if inspect.isgeneratorfunction(function):
            raise TypeError("a rule cannot yield. Use return.")
        result = _compile(dispatcher, (Road._numba_type_, Extras._numba_type_, types.int64))
    except Exception as error:  # numba raises many kinds, and the user's line matters more than which
        if on_disk:
            raise
        raise InputError(explain(error, rule)) from None
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    return Code(address, frozenset(names.compared), result)


def _with_compiled_helpers(function: FunctionType) -> FunctionType:
    def convert(value: Any) -> Any:
        if isinstance(value, FunctionType) and value.__globals__.get("__name__") == HOME:
            return checked(_with_compiled_helpers(value))
        if isinstance(value, ModuleType) and value.__name__ == HOME:
            module = ModuleType(HOME)
            vars(module).update({name: convert(item) for name, item in vars(value).items()})
            return module
        _protect_arrays(value)
        return value

    scope = {name: convert(value) for name, value in function.__globals__.items()} | {"__name__": __name__}
    closure = tuple(CellType(convert(cell.cell_contents)) for cell in function.__closure__ or ())
    code, defaults, named = function.__code__, function.__defaults__ or (), function.__kwdefaults__ or {}
    _protect_arrays((*defaults, *named.values()))
    # numba loses the defaults of keyword-only arguments, so those become ordinary ones.
    if len(named) == code.co_kwonlyargcount and not code.co_flags & inspect.CO_VARARGS:
        defaults += tuple(named[name] for name in code.co_varnames[code.co_argcount :][: len(named)])
        code = code.replace(co_argcount=code.co_argcount + len(named), co_kwonlyargcount=0)
    return FunctionType(code, scope, None, defaults, closure)


def _protect_arrays(value: Any) -> None:
    """Make the arrays in a value read-only. numba takes them for constants, and would lose a change."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, tuple):
        for item in value:
            _protect_arrays(item)
