"""Telling the kinds of detector file apart by their content."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import text_pieces
from giveway._base.words import listed
from giveway.analysis.detectors import pems, sumo, sumo_xml
from giveway.analysis.detectors.file_stations import FileStations
from giveway.analysis.detectors.readings import Readings
from giveway.analysis.detectors.station_list import read_station_list
from giveway.analysis.detectors.table import read_detector_table
from giveway.analysis.tables.read import MAX_STREAM_BYTES, Source, kind_of
from giveway.scenarios.reading.corridor import Corridor

_HEAD = 2**16
# The site keys that say how to read each kind of file. Any other key is for every kind.
_KEYS = {
    "table": {
        *("columns", "units", "keep", "stations", "lanes", "missing", "direction"),
        *("timezone", "time_format", "stamp", "interval_s"),
    },
    "PeMS": {"pems", "direction", "time_format"},
    "SUMO": {"offsets_m"},
}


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
        if pems.is_metadata(head.partition("\n")[0]) or sumo_xml.places_loops(head):
            metadata.append(path.absolute())
        elif any(isinstance(day, Path) and day.samefile(path) for day in days):
            raise InputError(f"{source} is given twice. Give each day once.")
        else:
            days.append(path)
    if not days:
        raise InputError("No file of detector readings is given. Name at least one day.")
    return days, metadata


def read_sources(
    days: Sequence[Source],
    site: Corridor,
    metadata: Sequence[Path],
    encoding: str | None,
    advance: Callable[[float], None],
    notes: list[str],
) -> list[Readings]:
    """The readings of every file. `advance` is told of each that has been read."""
    from_sumo = any(sumo_xml.xml_tags(_head(file, encoding)) for file in metadata)
    files, intervals, kinds, stations = [], [], set(), None
    paths, by_file = [day for day in days if isinstance(day, Path)], None
    for number, source in enumerate(days, 1):
        head = _head(source, encoding) if isinstance(source, Path) else ""
        is_xml = bool(sumo_xml.xml_tags(head))
        if isinstance(source, Path) and (is_xml or from_sumo):
            kinds.add("SUMO")
            intervals.append(sumo.read_intervals(source, is_xml, encoding))
        elif isinstance(source, Path) and (header := pems.pems_header(head.partition("\n")[0])):
            kinds.add("PeMS")
            files.append(pems.read_pems(source, header, site, metadata, encoding))
        else:
            kinds.add("table")
            stations = stations or read_station_list(site, metadata, encoding)
            by_file = by_file or FileStations(paths, stations, encoding)
            for found in read_detector_table(source, site, stations, by_file, encoding):
                found.name = found.name if isinstance(source, Path) else f"day-{number}"
                files.append(found)
        advance(1)
    if by_file and by_file.found:
        notes.append(by_file.note())
    if intervals:
        files += sumo.read_loops(intervals, site, metadata, notes)
    if unused := _unused_keys(site, kinds):
        notes.append(
            f"These keys of the site have no effect on {listed(sorted(kinds))} files: {listed(unused, 12)}."
        )
    return files


def _unused_keys(site: Corridor, kinds: set[str]) -> list[str]:
    given = set(site.model_dump(exclude_defaults=True))
    for kind in kinds:
        given -= _KEYS[kind]
    return sorted(given & set().union(*_KEYS.values()))


def _head(path: Path, encoding: str | None) -> str:
    if kind_of(path) != "text":
        return ""
    return next(text_pieces(path, encoding, MAX_STREAM_BYTES), "")[:_HEAD]
