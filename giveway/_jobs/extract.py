"""Merge tables from trajectories."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import tomli_w

from giveway._base.errors import InputError
from giveway._base.folder import describe_input, results_folder
from giveway._base.progress import progress_bar
from giveway._base.versions import FORMATS
from giveway.analysis.tables.read import Source
from giveway.analysis.trajectories.extraction import Extraction
from giveway.analysis.trajectories.record import Record, open_record
from giveway.scenarios.reading.site import load_site


def extract(
    trajectories: Source | Sequence[Source],
    site: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    ttc_cap_s: float | None = None,
    encoding: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Extraction:
    """Find the merge games in a trajectory record. The result's `merges` is what `fit` takes.

    Parameters
    ----------
    trajectories : path or DataFrame, or a list of them
        SUMO, Vissim, NGSIM, INTERACTION, highD or exiD data, any table that the site describes, or a folder
        from `run(..., trajectories=True)`. The format is known by its columns. A path may be a pattern such
        as "data/*_tracks.csv". Each file is a recording of its own, with its own vehicles and clock.
    site : path, str or dict, optional
        Where the ramp and lanes are: a site file, a bundled name, or a dictionary with the file's keys.
        Only giveway's own trajectories need none.
    ttc_cap_s : float, optional
        The cap on times to collision, in seconds, in place of the site's.
    encoding : str, optional
        The file's text encoding. By default it is detected.
    out : path, optional
        A folder for the results. By default nothing is written.
    overwrite : bool
        Whether to replace earlier results in `out`.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Extraction
        The tables `merges` (a row for each game) and `mergers` (a row for each ramp vehicle), the counts in
        `summary`, `warnings` about the site and record, and the nose and end that the merges suggest in
        `proposed`.

    Examples
    --------
    >>> import giveway, pandas as pd
    >>> tracks = pd.DataFrame(
    ...     {
    ...         "time_s": [0, 1, 2, 0, 1, 2],
    ...         "vehicle": ["a", "a", "a", "b", "b", "b"],
    ...         "lane": [3, 3, 2, 2, 2, 2],
    ...         "position_m": [85, 100, 115, 40, 55, 70],
    ...     }
    ... )
    >>> site = {"nose_m": 100, "end_m": 300, "lanes": {"ramp": 3, "travel": 2}}
    >>> giveway.extract(tracks, site, progress=False).merges.observed.tolist()
    ['merge/stay']
    """
    record = open_record(
        _as_list(trajectories), None if site is None else load_site(site), ttc_cap_s, encoding
    )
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
            used = record.site.model_dump(exclude_none=True)
            folder.text("site-used.toml", tomli_w.dumps(used))
            if result.proposed:
                folder.text("site-proposed.toml", tomli_w.dumps(used | result.proposed))
        settings["inputs"] = [describe_input(file) for file in record.files]
        settings["inputs"] += [describe_input(file) for file in record.meta_files()]
        frames = [source for source in record.sources if isinstance(source, pd.DataFrame)]
        settings["inputs"] += [{"data frame": {"rows": len(frame)}} for frame in frames]
    return result


def _as_list(trajectories: object) -> list[Source]:
    """The one source or the several, checked for their type."""
    sources: list[Any] = [trajectories]
    if isinstance(trajectories, list | tuple | Iterator):
        sources = list(trajectories)
    if not sources:
        raise InputError("trajectories is an empty list. Name at least one file.")
    for source in sources:
        if not isinstance(source, str | os.PathLike | pd.DataFrame):
            raise InputError(
                f"trajectories must be a path, a data frame or a list of them, not a "
                f"{type(source).__name__}. For a run, pass out= and trajectories=True to `run`, and name "
                "that folder."
            )
    return sources


def _extract(record: Record, progress: bool) -> Extraction:
    size = sum(file.stat().st_size for file in record.files)
    with progress_bar("Reading trajectories", size, progress) as advance:
        result = record.extract(advance)
    for doubt in result.warnings:
        warnings.warn(doubt, stacklevel=3)
    return result
