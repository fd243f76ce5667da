"""The main job: the bundled studies, gathered in one report."""

import os
import sys
from pathlib import Path
from typing import Any

from giveway._base.folder import (
    MANIFEST,
    Folder,
    earlier_results,
    make_folder,
    occupied,
    read_manifest,
    remove_files,
)
from giveway._base.page import REPORT, Section, render
from giveway._jobs.run import true_payoffs
from giveway._study import assign, crosswalk, highway, macro, merge_fit
from giveway.sim.sweeps.pool import count_workers

_PARTS = ("ring", "lane-dilemma", "on-ramp", "fit", "macro", "crosswalk", "assign")
_RESUMABLE = {"ring", "lane-dilemma"}
_TITLE = "Traffic in which drivers play games"
_INTRO = (
    "This study simulates a highway vehicle by vehicle, and asks what happens when each road user acts in "
    "their own interest. All its data are simulated. The driving model is not calibrated to a real road and "
    "carries more traffic than real motorways do, so read the comparisons and not the absolute flows."
)
_TERMS = {
    "Cooperator": "A driver who keeps their lane.",
    "Defector": "A driver who changes lane when the next one is faster.",
    "Pc": "The share of cooperators, from 0 to 1.",
    "Cell, step": "The road is a row of 7.5 m cells, and time moves in steps of 1 s.",
}


def study(
    out: str | os.PathLike[str],
    *,
    full: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """Write report.html and a folder for each part into `out`, and return the headline findings.

    A study that was interrupted resumes.
    """
    path = Path(out)
    options = {"workers": count_workers(workers), "progress": progress}
    folder = _claim(path, full, overwrite)
    sections: dict[str, Section] = {}

    def begin(name: str) -> Path:
        if progress:
            print(f"Part {len(sections) + 1} of {len(_PARTS)}: {name}", file=sys.stderr, flush=True)
        return path / name

    sections["ring"] = highway.ring_section(begin("ring"), options)
    sections["lane-dilemma"] = highway.dilemma_section(begin("lane-dilemma"), full, options)
    sections["on-ramp"], ramp = highway.ramp_section(begin("on-ramp"), options)
    assert ramp.merges is not None
    sections["fit"] = merge_fit.section(ramp.merges, true_payoffs(ramp.scenario), begin("fit"))
    sections["macro"] = macro.section(begin("macro"))
    sections["crosswalk"] = crosswalk.section(begin("crosswalk"))
    sections["assign"] = assign.section(begin("assign"))
    folder.text(REPORT, render(_TITLE, sections, path, intro=[_INTRO], terms=_TERMS))
    return {"report": path / REPORT} | {name: section.findings for name, section in sections.items()}


def is_unfinished(path: Path, full: bool) -> bool:
    if (path / REPORT).exists() or not (path / MANIFEST).exists():
        return False
    manifest = read_manifest(path)
    return manifest.get("command") == "study" and manifest.get("full") == full


def _claim(path: Path, full: bool, overwrite: bool) -> Folder:
    earlier_results(path, "study")
    names = {REPORT, *_PARTS}
    if not overwrite and is_unfinished(path, full):
        names -= _RESUMABLE
    elif not overwrite and (
        taken := [name for name in (MANIFEST, REPORT, *_PARTS) if (path / name).exists()]
    ):
        raise occupied(path, "already holds results" if taken[0] == MANIFEST else f"already holds {taken[0]}")
    make_folder(path)
    remove_files(path, names)
    folder = Folder(path)
    folder.manifest("study", {"full": full, "files": [REPORT, *_PARTS]})
    return folder
