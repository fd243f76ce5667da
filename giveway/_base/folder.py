"""A folder of results: nothing earlier is lost, each file is whole, and its origin is on record."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from giveway._base.atomic import atomic, make_writable_folder, unused_name, write_text
from giveway._base.errors import InputError
from giveway._base.replacement import remove, replacement
from giveway._base.versions import FORMATS, VERSION, check_format

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MANIFEST = "giveway.json"
RESULTS = Path("results")  # where commands write unless told otherwise
_MEANWHILE = "being replaced by"  # in a manifest, for as long as the folder holds old files and new
_FORMULA = r"^[\s]*[=+\-@]|^[\t\r]"


class Folder:
    """Writes the files of one result. `path` is where they are being put."""

    def __init__(self, path: Path, destination: Path | None = None) -> None:
        self.path = path
        self.destination = destination or path

    def text(self, name: str, text: str) -> None:
        write_text(self.path / name, text)

    def json(self, name: str, content: Mapping[str, Any]) -> None:
        self.text(name, to_json(content, indent=2) + "\n")

    def csv(self, name: str, table: pd.DataFrame) -> None:
        with atomic(self.path / name) as partial:
            write_csv(table, partial)

    def figure(self, name: str, figure: Figure) -> None:
        with atomic(self.path / name) as partial:
            figure.savefig(partial, dpi=150)

    def manifest(self, command: str, settings: Mapping[str, Any]) -> None:
        """Record what made the folder: enough, with the inputs it names, to repeat the job."""
        self.text(MANIFEST, _manifest_text(command, settings))


def _manifest_text(command: str, settings: Mapping[str, Any]) -> str:
    origin = {"format": FORMATS["results"], "version": VERSION, "command": command}
    return to_json({**origin, **settings}, indent=2) + "\n"


def write_csv(table: pd.DataFrame, target: Path | BinaryIO, header: bool = True) -> None:
    """Write a table without its index. Text that a spreadsheet would run gets a leading apostrophe."""
    table = table.rename(columns=dict(zip(table.columns, _as_text(table.columns.to_series()), strict=True)))
    words = table.select_dtypes(exclude=["number", "bool"])
    table = table.assign(**{column: _as_text(words[column]) for column in words})
    table.to_csv(target, index=False, header=header, lineterminator="\n")


def _as_text(column: pd.Series) -> pd.Series:
    text = column.astype("string")
    risky = text.str.contains(_FORMULA) & ~text.str.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?")
    return text.mask(risky.fillna(False), "'" + text)


@contextmanager
def results_folder(
    out: str | os.PathLike[str],
    command: str,
    settings: Mapping[str, Any],
    overwrite: bool = False,
    resume: str | None = None,
) -> Iterator[Folder]:
    """Collect a job's files, and move them into `out` only when the job has succeeded.

    Enter this before the work starts, so that a folder in use is refused at once. `settings` goes into
    the manifest at the end. A job that can resume names the subfolder to work in, which outlasts a failure.
    """
    path = Path(out)
    earlier = earlier_results(path, command)
    if earlier is not None and not overwrite:
        if _MEANWHILE in earlier:
            raise _half_replaced(path, earlier)
        raise occupied(path, "already holds results")
    with _staging(path, resume) as staging:
        yield Folder(staging, path)
        names = sorted(file.name for file in staging.iterdir() if file.name != MANIFEST)
        taken = [name for name in names if (path / name).exists()]
        if taken and not overwrite:
            raise occupied(path, f"already holds {taken[0]}")
        stale = {name for name in (earlier or {}).get("files", []) if name != MANIFEST}
        finished = _manifest_text(command, {**settings, "files": names})
        write_text(staging / MANIFEST, finished)
    with replacement(staging, path) as change:
        # If the process is killed now, nothing reads the mixture, and the next overwrite clears it.
        ours = sorted({*stale, *names, change.new.name, change.old.name})
        change.write(MANIFEST, _manifest_text(command, {_MEANWHILE: change.new.name, "files": ours}))
        change.swap(names, stale)
        change.write(MANIFEST, finished)


@contextmanager
def added_files(path: Path, stale: Iterable[str] = ()) -> Iterator[Folder]:
    """Collect files that join a folder all together or not at all, in place of namesakes and of `stale`."""
    with _staging(path, None) as staging:
        yield Folder(staging, path)
    with replacement(staging, path) as change:
        change.swap((file.name for file in change.new.iterdir()), stale)


@contextmanager
def _staging(path: Path, resume: str | None) -> Iterator[Path]:
    new = not path.exists()
    make_folder(path)
    staging = path / (resume or unused_name())
    staging.mkdir(exist_ok=resume is not None)
    try:
        yield staging
    except BaseException:
        if resume is None:
            shutil.rmtree(staging, ignore_errors=True)
        if new:
            with suppress(OSError):
                path.rmdir()
        raise


def earlier_results(path: Path, command: str) -> dict[str, Any] | None:
    """The folder's manifest, if it has one. No command replaces another's results, which may be its input."""
    manifest = _read_manifest(path) if (path / MANIFEST).exists() else None
    if manifest is not None and manifest.get("command") != command:
        raise InputError(
            f"{path} holds the results of giveway {manifest.get('command')}. Choose another --out."
        )
    return manifest


def _half_replaced(path: Path, manifest: Mapping[str, Any]) -> InputError:
    new, again = path / str(manifest[_MEANWHILE]), f"giveway {manifest.get('command')} with --overwrite"
    if not new.is_dir():
        return InputError(f"{path} was left half written. Repeat {again}.")
    return InputError(
        f"{path} was left half written. The new results are whole in {new}: "
        f"use that folder, or repeat {again}."
    )


def occupied(path: Path, why: str) -> InputError:
    return InputError(f"{path} {why}. Choose another folder with --out, or add --overwrite to replace them.")


def make_folder(path: Path) -> None:
    try:
        make_writable_folder(path)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path} cannot hold results ({error.strerror}). Choose another --out.") from None


def remove_files(path: Path, names: set[str]) -> None:
    """Delete the entries of `path` with these names, and nothing outside it."""
    for entry in list(path.iterdir()):
        if entry.name in names:
            remove(entry)


def new_folder(name: str) -> Path:
    """The first of results/name, results/name-2, ... that does not exist."""
    names = itertools.chain([name], (f"{name}-{n}" for n in itertools.count(2)))
    return next(RESULTS / name for name in names if not (RESULTS / name).exists())


def read_manifest(path: Path) -> dict[str, Any]:
    manifest = _read_manifest(path)
    if _MEANWHILE in manifest:
        raise _half_replaced(path, manifest)
    return manifest


def _read_manifest(path: Path) -> dict[str, Any]:
    file = path / MANIFEST
    try:
        manifest = json.loads(file.read_text(encoding="utf-8-sig"))
        found = manifest["format"]
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} is not a folder of giveway results: it has no {MANIFEST}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged. Restore it, or use another folder.") from None
    check_format("results", found, file)
    return manifest


def describe_input(path: str | os.PathLike[str]) -> dict[str, str]:
    """An input file's name and checksum, for a manifest."""
    with open(path, "rb") as file:
        return {"file": os.fspath(path), "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def to_json(content: Mapping[str, Any], indent: int | None = None) -> str:
    """Strict JSON, in which a missing or infinite number is null."""
    return json.dumps(_plain(content), indent=indent, allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
