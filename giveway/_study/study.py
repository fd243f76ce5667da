"""The main job: the bundled studies, gathered in one report."""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

from giveway._base.folder import MANIFEST, earlier_results, occupied, remove_files, results_folder
from giveway._base.page import REPORT, Section, render
from giveway._jobs.run import true_payoffs
from giveway._study import assign, crosswalk, highway, macro, merge_fit, motorway
from giveway._study.headlines import headlines
from giveway.sim.sweeps.pool import count_workers

_SWEEPS = ("ring", "lane-dilemma", "motorway-dilemma", "ramp-courtesy")  # what an interrupted study keeps
_PARTS = (*_SWEEPS, "on-ramp", "fit", "macro", "crosswalk", "assign")
_TITLE = "Traffic in which drivers play games"
_INTRO = (
    "This study simulates a highway vehicle by vehicle, and asks what happens when each road user acts in "
    "their own interest. All its data are simulated. Two dilemma maps and the acceleration lane use the "
    "motorway preset, which is tuned to typical figures of real roads. The rest keeps the parameters of the "
    "paper that it follows (Tanimoto et al. 2014). Those carry more traffic than real roads do, so there "
    "read the comparisons and not the absolute flows."
)
_TERMS = {
    "Cooperator": "A driver who keeps their lane or, where the section says so, gives way.",
    "Defector": "A driver who changes lane when the next one is faster.",
    "Pc": "The share of cooperators, from 0 to 1.",
    "Cell, step": "The road is a row of cells, and time moves in steps: 7.5 m and 1 s in the paper.",
    "Deficit": "The share of the flux that self-interest loses, or of the delay that the best mix avoids.",
}


def study(
    out: str | os.PathLike[str],
    *,
    full: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """Run the bundled studies, and write report.html and a folder for each of them.

    A study that was interrupted resumes. An earlier one in the same folder stays whole until the new one is.

    Parameters
    ----------
    out : path
        The folder for the results.
    full : bool
        Whether to run the three dilemma maps on their whole grids, which takes minutes.
    overwrite : bool
        Whether to replace an earlier study in that folder.
    workers : int, optional
        Threads to use. By default, one for each core.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    dict
        The path of the `report`, its opening `findings` as sentences, and each part's numbers under its name.

    Examples
    --------
    >>> import giveway
    >>> giveway.study("study")["report"].name
    'report.html'
    """
    path, options = Path(out), {"workers": count_workers(workers), "progress": progress}
    if not overwrite and earlier_results(path, "study") is None:
        for name in (name for name in (REPORT, *_PARTS) if (path / name).exists()):
            raise occupied(path, f"already holds {name}")
    # The parts' warnings are about settings that the reader did not choose. The report says what matters.
    with (
        results_folder(path, "study", {"full": full}, overwrite, resume=_workshop(full)) as folder,
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        remove_files(folder.path, {MANIFEST, REPORT, *_PARTS} - set(_SWEEPS))
        sections = _sections(folder.path, full, options)
        found = {name: section.findings for name, section in sections.items()}
        lines = headlines(found)
        folder.text(
            REPORT, render(_TITLE, sections, folder.path, findings=lines, intro=[_INTRO], terms=_TERMS)
        )
    return {"report": path / REPORT, "findings": lines} | found


def is_unfinished(path: Path, full: bool) -> bool:
    """Whether a plain `giveway study` can carry on there. Over an earlier study it needs --overwrite."""
    return (path / _workshop(full)).is_dir() and not (path / MANIFEST).exists()


def _workshop(full: bool) -> str:
    return "unfinished-full" if full else "unfinished"


def _sections(path: Path, full: bool, options: dict[str, Any]) -> dict[str, Section]:
    sections: dict[str, Section] = {}

    def begin(name: str) -> Path:
        if options["progress"]:
            print(f"Part {len(sections) + 1} of {len(_PARTS)}: {name}", file=sys.stderr, flush=True)
        return path / name

    sections["ring"] = highway.ring_section(begin("ring"), options)
    sections["lane-dilemma"] = highway.dilemma_section(begin("lane-dilemma"), full, options)
    sections["motorway-dilemma"] = motorway.lane_change_section(begin("motorway-dilemma"), full, options)
    sections["ramp-courtesy"] = motorway.courtesy_section(begin("ramp-courtesy"), full, options)
    sections["on-ramp"], ramp = highway.ramp_section(begin("on-ramp"), options)
    assert ramp.merges is not None
    sections["fit"] = merge_fit.section(ramp.merges, true_payoffs(ramp.scenario), begin("fit"))
    sections["macro"] = macro.section(begin("macro"))
    sections["crosswalk"] = crosswalk.section(begin("crosswalk"))
    sections["assign"] = assign.section(begin("assign"))
    return sections
