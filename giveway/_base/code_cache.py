"""Where compiled code is kept.

numba's own cache looks only at a function's file, so it misses edits to a rule inlined from another. The
folder used here is named after every source file that the function can reach.
"""

import contextlib
import hashlib
import pickle
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
import platformdirs
from numba.core import caching

from giveway._base.atomic import make_writable_folder

_OUR_IMPORT = re.compile(rb"^from (giveway[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def cache_root() -> Path | None:
    """The first folder that can be written to, or None to compile afresh in every process."""
    for folder in (numba.config.CACHE_DIR, platformdirs.user_cache_dir("giveway")):
        if not folder:
            continue
        try:
            make_writable_folder(Path(folder))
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
        return str(cast(Path, cache_root()) / self.get_source_stamp())

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Store(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class Cache(caching.FunctionCache):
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
