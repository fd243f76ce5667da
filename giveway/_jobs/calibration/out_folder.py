"""The folder that `calibrate` or `validate` writes to: whether it is free, and what a stopped fit left."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from giveway._base.atomic import PARTIAL
from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, Folder, earlier_results, occupied, remove_files, results_folder
from giveway._base.page import REPORT
from giveway.analysis.calibration.stored import STORED_AS
from giveway.scenarios.reading.loader import SAVED_AS

UNFINISHED = "unfinished"  # the subfolder in which a fit works
RUNS = "runs"  # within it, the runs from which a fit resumes
_COMPARISON = ("comparison.csv", REPORT, "speed-maps.png", "travel-time.png", "flux-density.png")
WRITTEN = {
    "validate": _COMPARISON,
    "calibrate": (SAVED_AS, "alternative-[0-9]*.toml", STORED_AS, *_COMPARISON),
}


def check(out: Path, command: str, overwrite: bool) -> None:
    """Refuse, before any work, a folder that holds other files with the names that the command writes."""
    has_results = earlier_results(out, command) is not None  # `results_folder` refuses those
    taken = _named(out, WRITTEN[command])
    if taken and not has_results and not overwrite:
        raise occupied(out, f"already holds {min(taken)}")
    if command == "calibrate":
        foreign = _named(out / UNFINISHED, ("[!.]*",)) - _left_behind(out / UNFINISHED) - {RUNS}
        if foreign:
            raise InputError(
                f"{out / UNFINISHED} holds {min(foreign)}, which is not from giveway calibrate. Move it, or "
                "choose another --out."
            )


def is_free(out: Path) -> bool:
    """Whether a calibration can be written there without replacing anything."""
    return not _named(out, (MANIFEST, *WRITTEN["calibrate"]))


@contextmanager
def resumed(out: str | os.PathLike[str], settings: Mapping[str, Any], overwrite: bool) -> Iterator[Folder]:
    """The folder in which a fit works, with only the runs of any fit that was stopped there.

    A run is named by its whole scenario, so no other road can use it. Any other file may be another road's.
    """
    with results_folder(out, "calibrate", settings, overwrite, UNFINISHED) as folder:
        remove_files(folder.path, _left_behind(folder.path))
        yield folder
        shutil.rmtree(folder.path / RUNS)


def _left_behind(unfinished: Path) -> set[str]:
    return _named(unfinished, (*WRITTEN["calibrate"], MANIFEST, f"{PARTIAL}*"))


def _named(folder: Path, patterns: tuple[str, ...]) -> set[str]:
    """The names in a folder that fit any of these patterns. The folder need not exist."""
    return {entry.name for pattern in patterns for entry in folder.glob(pattern)}
