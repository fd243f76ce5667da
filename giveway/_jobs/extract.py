"""Merge tables from trajectories."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd
import tomli_w

from giveway._base.folder import describe_input, results_folder
from giveway._base.progress import progress_bar
from giveway._base.versions import FORMATS
from giveway.analysis.tables.read import Source
from giveway.analysis.trajectories.extraction import Extraction
from giveway.analysis.trajectories.record import Record, open_record
from giveway.scenarios.reading.site import load_site


def extract(
    trajectories: Source,
    site: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    ttc_cap_s: float | None = None,
    encoding: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Extraction:
    """Find the merge games in a trajectory record. The result's `merges` is what `fit` takes.

    `trajectories` is SUMO, Vissim or NGSIM output, any table or data frame that the site describes, or a
    folder from `run(..., trajectories=True)`. All but the last need a `site`: a file, a bundled name or a
    dictionary. `ttc_cap_s` replaces the site's cap on times to collision.
    """
    record = open_record(trajectories, None if site is None else load_site(site), ttc_cap_s, encoding)
    if out is None:
        return _extract(record, progress)
    settings: dict[str, Any] = {
        "merge table": FORMATS["merge table"],
        "ttc_cap_s": ttc_cap_s,
        "encoding": encoding,
    }
    with results_folder(out, "extract", settings, overwrite) as folder:
        result = _extract(record, progress)
        folder.csv("merges.csv", result.merges)
        folder.csv("mergers.csv", result.mergers)
        folder.json("summary.json", result.summary)
        if record.site:
            folder.text("site-used.toml", tomli_w.dumps(record.site.model_dump(exclude_none=True)))
        settings["inputs"] = [describe_input(file) for file in record.files]
        if isinstance(trajectories, pd.DataFrame):
            settings["inputs"] = [{"data frame": {"rows": len(trajectories)}}]
    return result


def _extract(record: Record, progress: bool) -> Extraction:
    size = sum(file.stat().st_size for file in record.files)
    with progress_bar("Reading trajectories", size, progress) as advance:
        result = record.extract(advance)
    for doubt in result.warnings:
        warnings.warn(doubt, stacklevel=3)
    return result
