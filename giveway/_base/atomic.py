"""Writing a file so that it is either whole or absent."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL = ".partial-"


def unused_name(prefix: str = PARTIAL) -> str:
    """A name for a scratch file or folder.

    `tempfile` will not do on Windows: its folders are private to their owner, as is all that is moved out of
    them, and in a folder that denies writing it tries other names almost for ever.
    """
    return f"{prefix}{uuid.uuid4().hex[:8]}"


def make_writable_folder(path: Path) -> None:
    """Make the folder if need be, and raise OSError at once unless files can be written in it."""
    path.mkdir(parents=True, exist_ok=True)
    probe = path / unused_name()
    probe.touch(exist_ok=False)
    with suppress(OSError):  # a virus scanner may be holding it
        probe.unlink()


def refusal(error: OSError, file: Path, outcome: str = "") -> OSError:
    """The error again, naming the file as the user knows it, with the usual cure and what became of it."""
    advice = "If another program has it open, close it there." if isinstance(error, PermissionError) else ""
    reason = str(error.strerror or error).removesuffix(advice).rstrip(". ")
    return OSError(error.errno, " ".join(filter(None, [f"{reason}.", advice, outcome])), os.fspath(file))


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and move it into place if the block succeeds."""
    partial = path.with_name(f"{unused_name()}-{path.name}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        if str(error.filename) != str(partial):
            raise
        raise refusal(error, path) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
