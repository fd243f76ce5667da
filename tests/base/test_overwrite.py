"""Replacing results: whatever fails, and wherever, a whole set is left."""

import errno
import io
import itertools
import os
import re
import signal
import stat
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from giveway._base.atomic import PARTIAL, make_writable_folder, write_text
from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, added_files, read_manifest, results_folder

OLD = {"runs.csv": "old runs", "gone.png": "old figure", "parts/0.txt": "old part", "shape": "old file"}
NEW = {"runs.csv": "new runs", "more.png": "new figure", "parts/1.txt": "new part", "shape/a": "new folder"}
MINE = {"notes.txt": "the user's own"}
OPERATIONS = [(io, "open"), (os, "open"), (os, "fsync"), (os, "link"), (os, "mkdir"), (os, "rename")]
OPERATIONS += [(os, "replace"), (os, "rmdir"), (os, "unlink"), (os, "listdir"), (os, "scandir")]


def fill(folder, files):
    for name, text in files.items():
        (folder.path / name).parent.mkdir(exist_ok=True)
        folder.text(name, text)


def save(path, files, **options):
    with results_folder(path, "run", {"label": files["runs.csv"]}, overwrite=True, **options) as folder:
        fill(folder, files)


def contents(path):
    files = (file for file in path.rglob("*") if file.is_file() and file.name != MANIFEST)
    return {file.relative_to(path).as_posix(): file.read_text() for file in files}


def holds(path, files):
    """Whether the folder opens as these results, with all of them."""
    with suppress(InputError):
        return read_manifest(path)["label"] == files["runs.csv"] and files.items() <= contents(path).items()
    return False


@pytest.fixture
def used(tmp_path):
    def make(name="out"):
        save(tmp_path / name, OLD)
        (tmp_path / name / "notes.txt").write_text(MINE["notes.txt"])
        return tmp_path / name

    return make


@contextmanager
def before_each_operation(hook, links=True):
    def spying(name, real):
        def call(*arguments, **options):
            hook(name, arguments)
            if name == "link" and not links:
                raise OSError(errno.EPERM, "Operation not permitted")
            return None if name == "fsync" else real(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for module, name in OPERATIONS:
            patch.setattr(module, name, spying(name, getattr(module, name)))
        yield


def overwrite_with_fault(path, fault, at, links):
    """Whether operation number `at` was reached."""
    done = itertools.count()

    def hook(name, arguments):
        number = next(done)
        if number == at or (number > at and fault == "lasting error"):
            if fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise KeyboardInterrupt if fault == "ctrl-c" else OSError(errno.EIO, "Input/output error")

    if fault == "kill":
        if (child := os.fork()) == 0:
            try:
                with before_each_operation(hook, links):
                    save(path, NEW)
            finally:
                os._exit(0)
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])
    with before_each_operation(hook, links), suppress(OSError, KeyboardInterrupt):
        save(path, NEW)
    return next(done) > at


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    ("fault", "links"),
    [
        ("one error", True),
        ("lasting error", True),
        ("lasting error", False),
        ("ctrl-c", True),
        ("kill", True),
    ],
)
def test_a_fault_at_any_operation_leaves_a_whole_set(used, fault, links, monkeypatch):
    if fault == "kill" and not hasattr(os, "fork"):
        pytest.skip("needs fork")
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # only slow here
    states = set()
    for at in itertools.count():
        path = used(str(at))
        if not overwrite_with_fault(path, fault, at, links):
            break
        if holds(path, OLD) or holds(path, NEW):
            other = NEW if holds(path, OLD) else OLD
            assert not other.items() & contents(path).items(), at
            states.add("old" if other is NEW else "new")
        else:
            (whole,) = path.glob("new-results-*")
            assert holds(whole, NEW), at
            with pytest.raises(InputError, match=f"whole in .*{whole.name}"):
                read_manifest(path)
            states.add("aside")
            save(path, NEW)
            assert {name for name in contents(path) if not name.startswith(PARTIAL)} == {*NEW, *MINE}
        assert MINE.items() <= contents(path).items()
    assert contents(path) == NEW | MINE
    assert states == {"old", "new"} | ({"aside"} if fault in ("kill", "lasting error") else set())


@pytest.mark.parametrize("fault", ["full disk", "lasting error"])
def test_a_message_names_only_folders_that_are_there(used, fault):
    """A full disk refuses new data from some moment on. Renaming and deleting still work."""
    failing = {"full disk": ("fsync", "mkdir"), "lasting error": ("replace",)}[fault]
    messages = []
    for at in itertools.count():
        path, done = used(str(at)), itertools.count()

        def hook(name, arguments, at=at, done=done):
            if name in failing and next(done) >= at:
                raise OSError(errno.ENOSPC, "No space left on device")

        try:
            with before_each_operation(hook):
                save(path, NEW)
            break
        except OSError as error:
            messages.append(str(error))
        for name in re.findall(r"(?:old|new)-results-\w+", messages[-1]):
            assert any((path / name).iterdir()), messages[-1]
        assert holds(path, OLD) or fault != "full disk", messages[-1]
    assert any("Nothing is lost" in message for message in messages)


def test_new_results_that_were_moved_away_are_not_offered(used):
    path = used()
    (path / MANIFEST).write_text('{"format": 1, "command": "run", "being replaced by": "new-results-1"}')
    with pytest.raises(InputError, match=r"half written. Repeat giveway run"):
        read_manifest(path)


def locking(file):
    """As Windows treats an open file: neither it nor a folder above it can be moved, replaced or deleted."""

    def hook(name, arguments):
        paths = [Path(argument) for argument in arguments[:2] if isinstance(argument, str | Path)]
        moved = name in ("replace", "rename", "unlink") and {file, *file.parents} & set(paths)
        if moved or (name == "open" and arguments[:2] == (file, "rb+")):
            raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))

    return before_each_operation(hook)


@pytest.mark.parametrize("name", [*OLD, MANIFEST])
def test_a_locked_file_is_named_and_both_results_are_kept(used, name):
    path = used()
    with locking(path / name), pytest.raises(PermissionError) as refused:
        save(path, NEW)
    (kept,) = path.glob("new-results-*")
    assert refused.value.filename == str(path / name)
    assert refused.value.strerror.count("close it") == 1
    assert str(kept) in refused.value.strerror
    assert holds(path, OLD) and holds(kept, NEW)


def test_the_command_names_a_locked_file(cli):
    command = ["macro", "--length-m", 200, "--out", "a", "--overwrite"]
    assert cli(*command).code == 0
    before = {file: file.read_bytes() for file in Path("a").iterdir()}
    table = next(Path("a").glob("*.csv"))
    with locking(table):
        refused = cli(*command)
    assert refused.code == 1
    assert f"Error: {table}: Access is denied." in refused.err
    assert {file: file.read_bytes() for file in before} == before


def test_an_old_file_that_moves_but_cannot_be_deleted_is_named(used, capsys):
    def hook(name, arguments):
        if name == "unlink" and Path(arguments[0]).name == "gone.png":
            raise PermissionError(errno.EACCES, "Access is denied", str(arguments[0]))

    path = used()
    with before_each_operation(hook):
        save(path, NEW)
    assert holds(path, NEW)
    assert "gone.png could not be deleted" in capsys.readouterr().err


def test_a_single_locked_file_is_named_as_the_user_knows_it(tmp_path):
    file = tmp_path / "runs.csv"
    write_text(file, "old")
    with locking(file), pytest.raises(PermissionError, match="close it") as refused:
        write_text(file, "new")
    assert refused.value.filename == str(file)
    assert contents(tmp_path) == {"runs.csv": "old"}


def test_added_files_come_all_together_or_not_at_all(used):
    path = used()
    with locking(path / "runs.csv"), pytest.raises(PermissionError), added_files(path, OLD) as folder:
        fill(folder, NEW)
    assert holds(path, OLD) and not (path / "more.png").exists()
    with added_files(path, ["gone.png"]) as folder:
        fill(folder, NEW)
    assert NEW.items() <= contents(path).items() and not (path / "gone.png").exists()


def test_a_job_that_resumes_finds_its_work_and_the_old_results_wait(used):
    path = used()
    with pytest.raises(KeyboardInterrupt), results_folder(path, "run", {}, True, "unfinished") as folder:
        folder.text("first.txt", "half")
        raise KeyboardInterrupt
    assert holds(path, OLD)
    save(path, NEW, resume="unfinished")
    assert contents(path) == NEW | MINE | {"first.txt": "half"}


def test_a_manifest_cannot_have_files_outside_its_folder_deleted(used, tmp_path):
    path, outside = used(), tmp_path / "outside.txt"
    outside.write_text("mine")
    text = (path / MANIFEST).read_text()
    (path / MANIFEST).write_text(text.replace('"shape"', '"../outside.txt", "..", "shape"'))
    save(path, NEW)
    assert outside.read_text() == "mine"


def test_results_are_as_readable_as_their_folder_and_tempfile_is_not_used(tmp_path, monkeypatch):
    for name in ("mkdtemp", "mkstemp", "TemporaryFile", "NamedTemporaryFile"):
        monkeypatch.delattr(tempfile, name)
    with results_folder(tmp_path / "out", "run", {}) as folder:
        assert stat.S_IMODE(folder.path.stat().st_mode) == stat.S_IMODE(folder.destination.stat().st_mode)


def test_a_folder_that_denies_writing_is_tried_once(tmp_path):
    tries = []

    def hook(name, arguments):
        if name == "open":
            tries.append(arguments)
            raise PermissionError(errno.EACCES, "Access is denied")

    with before_each_operation(hook), pytest.raises(PermissionError):
        make_writable_folder(tmp_path)
    assert len(tries) == 1
