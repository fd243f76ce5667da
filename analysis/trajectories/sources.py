"""From what a user names, such as files, folders and patterns, to the recordings that are read."""

import filecmp
import glob
import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.tables.header import spelling
from giveway.analysis.tables.read import Source
from giveway.analysis.trajectories import drones, own


def list_sources(named: Sequence[Source]) -> list[Source]:
    """The sources in the order given, with patterns and folders of drone tracks replaced by their files.

    The files that describe a drone recording are read with its tracks, so they are no sources themselves.
    """
    sources = [source for each in named for source in _expanded(each)]
    beside = {meta.resolve() for file in paths_of(sources) for meta in drones.meta_files(file).values()}
    kept: list[Source] = []
    met = set()
    for source in sources:
        if not isinstance(source, pd.DataFrame):
            place = Path(os.path.realpath(os.path.expanduser(source)))
            if place in beside:
                continue
            if place in met:
                raise InputError(f"{source} is named twice, so its merges would count twice. Name it once.")
            met.add(place)
        kept.append(source)
    return kept


def paths_of(sources: Sequence[Source]) -> list[Path]:
    """The sources that are not data frames."""
    return [Path(source).expanduser() for source in sources if not isinstance(source, pd.DataFrame)]


def _expanded(source: Source) -> list[Source]:
    if isinstance(source, pd.DataFrame):
        return [source]
    path = Path(source).expanduser()
    if path.is_dir() and not own.pieces_in(path):
        files = sorted(file for pattern in drones.TRACK_FILES for file in path.glob(pattern))
        return [*files] or [source]
    # Windows leaves patterns to the program.
    if not path.exists() and any(mark in str(path) for mark in "*?"):
        if not (matches := sorted(glob.glob(str(path)))):
            raise InputError(f"No file matches {source}. Check the pattern and its folder.")
        return [each for match in matches for each in _expanded(match)]
    return [source]


def copies(sources: Sequence[Source]) -> list[str]:
    """A warning for each pair of files with the same content."""
    return [
        f"{second} is a copy of {first}, so its merges count twice. Leave one out."
        for first, second in combinations(paths_of(sources), 2)
        if first.is_file() and second.is_file() and filecmp.cmp(first, second, shallow=False)
    ]


def at_location(
    sources: Sequence[Source], location: str | None, encoding: str | None, doubts: list[str]
) -> list[Source]:
    """Without the drone recordings that were made at another location, since each has its own axes."""
    kept: list[Source] = []
    found, skipped = set(), []
    for source in sources:
        files = paths_of([source])
        there = drones.describe_recording(files[0], encoding).location if files else None
        if there is not None:
            found.add(there)
        if there is None or location is None or spelling(there) == spelling(location):
            kept.append(source)
        else:
            skipped.append(files[0].name)
    if not kept or (location is None and len(found) > 1):
        raise InputError(
            f"These recordings have the locationId {listed(sorted(found), 20)}. Set location in the site "
            "file to the one for which its lines are drawn."
        )
    if skipped:
        doubts.append(f"Recordings from other locations than {location} are not read: {listed(skipped)}.")
    return kept
