"""Telling the kinds of detector file apart by their content."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import text_pieces
from giveway.analysis.detectors import pems, sumo
from giveway.analysis.detectors.readings import Readings
from giveway.analysis.detectors.table import read_detector_table
from giveway.analysis.tables.read import MAX_STREAM_BYTES, Source, kind_of
from giveway.scenarios.reading.corridor import Corridor

_HEAD = 2**16


def sort_sources(
    sources: Sequence[Source], site: Corridor, encoding: str | None
) -> tuple[list[Source], list[Path]]:
    """The files of readings, and those that place stations. A run's folder means its detectors.csv."""
    days: list[Source] = []
    metadata = [Path(name) for name in site.metadata]
    for source in sources:
        if isinstance(source, pd.DataFrame):
            days.append(source)
            continue
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"A day is a {type(source).__name__}. Give the path of a file, or a data frame.")
        path = Path(source).expanduser()
        path = path / "detectors.csv" if (path / "detectors.csv").is_file() else path
        head = _head(path, encoding)
        if path.absolute() in metadata:
            continue
        if pems.is_metadata(head.partition("\n")[0]) or sumo.xml_root(head) in (
            "additional",
            "additionals",
            "net",
        ):
            metadata.append(path.absolute())
        elif any(isinstance(day, Path) and day.samefile(path) for day in days):
            raise InputError(f"{source} is given twice. Give each day once.")
        else:
            days.append(path)
    if not days:
        raise InputError("No file of detector readings is given. Name at least one day.")
    return days, metadata


def read_sources(
    days: Sequence[Source], site: Corridor, metadata: Sequence[Path], encoding: str | None
) -> Iterator[Readings]:
    for number, source in enumerate(days, 1):
        head = _head(source, encoding) if isinstance(source, Path) else ""
        if isinstance(source, Path) and sumo.xml_root(head):
            yield sumo.read_loops(source, site, metadata)
        elif isinstance(source, Path) and (header := pems.pems_header(head.partition("\n")[0])):
            yield pems.read_pems(source, header, site, metadata, encoding)
        else:
            found = read_detector_table(source, site, metadata, encoding)
            found.name = found.name if isinstance(source, Path) else f"day-{number}"
            yield found


def _head(path: Path, encoding: str | None) -> str:
    if kind_of(path) != "text":
        return ""
    return next(text_pieces(path, encoding, MAX_STREAM_BYTES), "")[:_HEAD]
