"""How rules and loops are compiled with numba, and where the machine code is kept."""

import contextlib
import hashlib
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])

_OUR_IMPORT = re.compile(rb"^from (giveway[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_entry_points: set[Callable[..., Any]] = set()


def inline(function: Function) -> Function:
    """Compile a small function into its callers. Python can call it too. It may not allocate."""
    return _by_type(numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a larger function that only compiled code calls. It may not allocate."""
    # Without numba's runtime, passing an array costs no reference counting.
    return _by_type(numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    numba's own cache looks only at the function's file, so it misses edits to a rule inlined from
    another. The folder used here is named after every source file that the function can reach.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if _cache_root() is not None:
        dispatcher._cache = _Cache(function)
    _entry_points.add(function)
    return cast(Function, dispatcher)


def _by_type(dispatcher: Any) -> Any:
    """Compile once for each type of argument. numba would compile again for each constant that is passed."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


@cache
def _cache_root() -> Path | None:
    """The first folder that can be written to, or None to compile afresh in every process."""
    for folder in (numba.config.CACHE_DIR, platformdirs.user_cache_dir("giveway")):
        if not folder:
            continue
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return Path(folder)
    return None


@cache
def _fingerprint(module: str) -> str:
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        file = getattr(sys.modules.get(name), "__file__", None)
        if name in sources or file is None:
            continue
        sources[name] = Path(file).read_bytes()
        for package, names in _OUR_IMPORT.findall(sources[name]):
            pending.append(package.decode())
            pending.extend(f"{package.decode()}.{word}" for word in re.findall(r"\w+", names.decode()))
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for name in sorted(sources):
        digest.update(sources[name])
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):
    """Finds machine code by the text of its source alone, so a reinstall or a second clone reuses it."""

    def __init__(self, function: Any) -> None:
        self._function, self._py_file = function, function.__code__.co_filename

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function)

    def get_source_stamp(self) -> str:
        return _fingerprint(self._function.__module__)

    def get_cache_path(self) -> str:
        return str(cast(Path, _cache_root()) / self.get_source_stamp())

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Store(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    """A cache only saves time, so a damaged or full one must never stop the work."""

    _impl_class = _Store

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise almost anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            print(f"Compiled code could not be kept in {self.cache_path}: {error}", file=sys.stderr)


class _CompileNotice(event.Listener):
    """Explains the pause, once, when an entry point is not in the cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func in _entry_points:
            self.said = True
            kept = (
                "Later runs reuse the result."
                if _cache_root()
                else "Set NUMBA_CACHE_DIR to a writable folder to keep the result."
            )
            print(f"Compiling this part of giveway; it can take half a minute. {kept}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
