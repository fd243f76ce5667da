"""How rules and loops are compiled with numba."""

import functools
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event

from giveway._base.code_cache import Cache, cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_entry_points: set[Callable[..., Any]] = set()


def inline(function: Function) -> Function:
    """Compile a small function into its callers. Python can call it too. It may not allocate."""
    return cast(Function, _Part(function, forceinline=True))


def inner(function: Function) -> Function:
    """Compile a larger function, which its callers may share. It may not allocate."""
    return cast(Function, _Part(function, forceinline=False))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if cache_root() is not None:
        dispatcher._cache = Cache(function)
    _entry_points.add(function)
    return cast(Function, dispatcher)


class _Part:
    """To compiled code it is unfinished code to link in, and to Python an ordinary compiled function."""

    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        functools.update_wrapper(self, function)
        # Without numba's runtime, passing an array costs no reference counting.
        self.py_func, self._options = function, {"_nrt": False, "forceinline": forceinline, **_OPTIONS}

    @functools.cached_property
    def _whole(self) -> Any:
        return numba.njit(**self._options)(self.py_func)

    @functools.cached_property
    def _part(self) -> Any:
        part = numba.njit(no_cpython_wrapper=True, pipeline_class=PartCompiler, **self._options)(self.py_func)
        template = part.get_call_template
        part.get_call_template = lambda args, kws: template(tuple(map(_widest, args)), kws)
        return part

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._part)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._whole(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


def _widest(kind: Any) -> Any:
    """numba would compile a function again for each constant, and each width of integer, that is passed."""
    kind = numba.types.unliteral(kind)
    return numba.types.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind


class _PartLibrary(codegen.JITCodeLibrary):
    """numba optimises every function and makes machine code of it, and then does both again in each caller.

    Leaving that to the outermost caller alone makes compiling several times quicker.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _CompileNotice(event.Listener):
    """Explains the pause, once, when an entry point is not in the cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func in _entry_points:
            self.said = True
            kept = (
                "Later runs reuse the result."
                if cache_root()
                else "Set NUMBA_CACHE_DIR to a writable folder to keep the result."
            )
            print(f"Compiling this part of giveway; it can take half a minute. {kept}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
