"""Running a file of rules, with the user's files that it imports, as they are on the disk now.

Python imports a name once and keeps the module. A second file of rules would then get the first one's
helpers, and an edit would go unseen. So the user's modules are read afresh for each file and forgotten
afterwards, and the script's own imports are left as they were.
"""

import contextlib
import importlib
import importlib.util
import linecache
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator, Sequence
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from giveway._base.errors import InputError
from giveway._base.frozen import place
from giveway._base.installed import is_installed
from giveway._base.text import read_text
from giveway._base.toml import MAX_BYTES

_MODULE = "giveway rules"  # the file's own module, under a name that no import can clash with
_NEVER_REPLACED = {*sys.stdlib_module_names, "__main__", "giveway", "numba", "numpy", "scipy"}
_importing = threading.RLock()  # Python's table of modules is shared by all threads


def run_file(path: Path) -> dict[str, Any]:
    """Run the file as Python, and return the names that it defines."""
    if not path.is_file():
        raise InputError(f"rules: {path} is not a file. Give the Python file that defines the rules.")
    text, file = read_text(path, max_bytes=MAX_BYTES), str(path)
    module = ModuleType(_MODULE)
    module.__file__ = file
    with _importing, _fresh_imports(path.resolve().parent) as finder, contextlib.redirect_stdout(sys.stderr):
        sys.modules[_MODULE] = module  # a dataclass looks its module up
        try:
            exec(_compile(text, file), vars(module))
        except SyntaxError as error:
            where = place(error.filename or file, error.lineno or 1)
            raise InputError(f"{error.filename or path} is not valid Python: {error.msg}{where}") from None
        except (Exception, SystemExit) as error:
            where = _last_line(error, {file, *finder.files})
            raise InputError(f"{path} raised {type(error).__name__}: {error}{where}") from None
        finally:
            sys.modules.pop(_MODULE, None)
    return vars(module)


def _compile(text: str, file: str) -> CodeType:
    """Compile the text, and keep it as the one from which the file's lines are quoted."""
    linecache.cache[file] = (len(text), None, [f"{line}\n" for line in text.split("\n")], file)
    return compile(text, file, "exec", dont_inherit=True)


def _last_line(error: BaseException, files: set[str]) -> str:
    for step in reversed(traceback.extract_tb(error.__traceback__)):
        if step.filename in files:
            return place(step.filename, step.lineno or 1)
    return ""


class _FreshLoader(SourceFileLoader):
    """Reads the text itself. Python's .pyc files miss an edit of the same length within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return _compile(importlib.util.decode_source(self.get_data(self.path)), self.path)


class _OwnFinder:
    """Finds the user's own modules: those in the rules' folder, and any others that are not installed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.packages: set[str] = set()  # the first part of the name of each module that was found
        self.with_machine_code: set[str] = set()  # those of them that Python cannot import a second time
        self.files: set[str] = set()

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        package = name.partition(".")[0]
        if package == "giveway" or (package != name and package not in self.packages):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or (package == name and not self._is_own(spec)):
            return None
        self.packages.add(package)
        if isinstance(spec.loader, ExtensionFileLoader):
            self.with_machine_code.add(package)
        elif isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path)
            self.files.add(spec.loader.path)
        return spec

    def _is_own(self, spec: ModuleSpec) -> bool:
        places = list(spec.submodule_search_locations or [spec.origin or ""])
        is_beside = any(Path(found).parent == self.folder for found in places)
        return is_beside or not any(map(is_installed, places))


@contextlib.contextmanager
def _fresh_imports(folder: Path) -> Iterator[_OwnFinder]:
    """Let the block import from the folder, and put Python's modules and search path back afterwards."""
    search_path, finder = list(sys.path), _OwnFinder(folder)
    importlib.invalidate_caches()
    earlier = _take_out(_shadowed_by(folder))
    sys.path.insert(0, str(folder))
    # Just before Python's own search of the path, and so after the modules that are built in
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)  # type: ignore[arg-type]
    try:
        yield finder
    finally:
        sys.meta_path.remove(finder)
        sys.path[:] = search_path
        fresh = _take_out(finder.packages - finder.with_machine_code)
        sys.modules.update(earlier)
    for name in sorted(earlier.keys() & fresh.keys()):
        _warn_of_other_values(earlier[name], fresh[name])


def _shadowed_by(folder: Path) -> set[str]:
    """The packages that are imported already, and that have a namesake in the folder."""
    shadowed = set()
    for name in sys.modules.copy().keys() - _NEVER_REPLACED:
        spec = None if "." in name else PathFinder.find_spec(name, [str(folder)])
        # A folder with no __init__.py, which may only hold results, gives way to an installed package.
        file = getattr(sys.modules.get(name), "__file__", None) if spec else None
        if spec and (spec.origin or not file or not is_installed(file)):
            shadowed.add(name)
    return shadowed


def _take_out(packages: set[str]) -> dict[str, ModuleType]:
    """Remove these packages and their modules from Python's table, and return them."""
    names = [name for name in sys.modules.copy() if name.partition(".")[0] in packages]
    return {name: sys.modules.pop(name) for name in names}


def _warn_of_other_values(imported: ModuleType, fresh: ModuleType) -> None:
    """A script may have set a value in its own import of a file, and expect the rules to use that."""
    file, other_file = getattr(fresh, "__file__", None), getattr(imported, "__file__", None)
    if not file or not other_file or Path(file).resolve() != Path(other_file).resolve():
        return
    for name, value in vars(fresh).items():
        other = vars(imported).get(name, value)
        if isinstance(value, int | float) and isinstance(other, int | float) and repr(other) != repr(value):
            warnings.warn(
                f"{file} gives {name} the value {value}, and the rules use that. Your own import of it has "
                f"{other}. To use that value, import the rules too, and give their module as rules=.",
                stacklevel=1,
            )
