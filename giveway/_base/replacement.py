"""Putting new results in place of old ones, so that at every moment one folder holds a whole set.

The new files are first gathered in a folder of their own. The old ones are then moved aside, the new ones are
linked into their place, and only after that is anything deleted.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from giveway._base.atomic import refusal, unused_name, write_text


class Replacement:
    """Changes to the folder `path`, each of which can be undone. `new` stays whole throughout."""

    def __init__(self, new: Path, path: Path) -> None:
        self.new, self.path, self.old = new, path, path / unused_name("old-results-")
        self.at = path  # what is being changed
        self.spares = [self.old, self.new]  # to delete once all has gone well
        self._moved: list[str] = []
        self._undo: list[Callable[[], object]] = []

    def write(self, name: str, text: str) -> None:
        """Change a file without its ever being absent. Undoing that needs no room on the disk."""
        file = self.at = self.path / name
        before, backup = _text(file), self.path / unused_name()

        def restore() -> None:
            if before is None:
                file.unlink(missing_ok=True)
            elif _text(file) != before:
                backup.replace(file)
            backup.unlink(missing_ok=True)

        self._undo.append(restore)
        if before is not None:
            self.spares.append(backup)
            _link(file, backup)
        write_text(file, text)

    def swap(self, names: Iterable[str], stale: Iterable[str] = ()) -> None:
        """Bring in these new files and folders, and take out those named `stale`."""
        names = sorted(names)
        going = {*names, *stale}
        self.old.mkdir()
        self._undo.append(self.old.rmdir)
        # Names may come from a manifest, so only what the folder lists is touched.
        for entry in sorted(self.path.iterdir()):
            if entry.name in going:
                self._set_aside(entry)
        for name in names:
            self._bring_in(name)

    def undo(self) -> bool:
        """Whether the folder could be put back as it was."""
        try:
            while self._undo:
                self._undo.pop()()
        except OSError:
            return False
        return True

    def whereabouts(self) -> str:
        """Where the earlier files are, after `undo` has failed."""
        if any(os.path.lexists(self.old / name) for name in self._moved):
            return f"is half replaced, with earlier files in {self.old}"
        return "is half replaced, but still has all its earlier files"

    def _set_aside(self, entry: Path) -> None:
        self.at, aside = entry, self.old / entry.name
        self._moved.append(entry.name)
        self._undo.append(lambda: os.path.lexists(aside) and aside.replace(entry))
        entry.replace(aside)

    def _bring_in(self, name: str) -> None:
        source, target = self.new / name, self.path / name
        self.at = target
        if os.path.lexists(target):  # a name that differs only in case, on a disk that ignores it
            self._set_aside(target)
        self._undo.append(lambda: remove(target))
        _link(source, target)


@contextmanager
def replacement(staged: Path, path: Path) -> Iterator[Replacement]:
    """If the block fails, its changes are undone, `staged` is kept, and the error says where."""
    with suppress(OSError):  # the name is only for whoever finds the folder after a failure
        staged = staged.replace(path / unused_name("new-results-"))
    change = Replacement(staged, path)
    try:
        yield change
    except OSError as error:
        earlier = "is as it was" if change.undo() else change.whereabouts()
        outcome = f"Nothing is lost: {path} {earlier}, and the new results are in {change.new}"
        raise refusal(error, _held(change.at), outcome) from error
    except BaseException:
        change.undo()
        raise
    for spare in change.spares:
        try:
            remove(spare)
        except OSError as error:
            print(
                f"The new results are in place, but {error.filename or spare} could not be deleted "
                f"({error.strerror or error}). {spare} is no longer needed.",
                file=sys.stderr,
            )


def remove(entry: Path) -> None:
    """Delete a file or folder, if it is there. A link goes, and what it leads to stays."""
    if entry.is_dir() and not entry.is_symlink():
        for inner in list(entry.iterdir()):
            remove(inner)
        entry.rmdir()
    else:
        entry.unlink(missing_ok=True)


def _text(file: Path) -> str | None:
    return file.read_bytes().decode("utf-8") if file.exists() else None


def _link(source: Path, target: Path) -> None:
    if source.is_dir():
        target.mkdir()
        for inner in source.iterdir():
            _link(inner, target / inner.name)
        return
    try:
        os.link(source, target)
    except OSError:  # FAT and some network drives have no hard links
        shutil.copyfile(source, target)
        with target.open("rb+") as written:
            os.fsync(written.fileno())


def _held(entry: Path) -> Path:
    """The file to blame. Windows will not move a folder with an open file in it, and names the folder."""
    with suppress(OSError):
        for file in entry.rglob("*") if entry.is_dir() else ():
            try:
                if file.is_file():
                    file.open("rb+").close()
            except PermissionError:
                return file
    return entry
