"""Telling the formats apart by their content, and reading any table through a column mapping."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import Advance, text_pieces
from giveway.analysis.tables.delimited import head_lines, read_delimited
from giveway.analysis.tables.header import MissingColumns, Wanted
from giveway.analysis.tables.read import MAX_STREAM_BYTES, Source, kind_of, read_pieces
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories import ngsim, own, sumo, vissim
from giveway.analysis.trajectories.samples import Layout, Samples
from giveway.scenarios.reading.site import UNITS, Site

SUMO, VISSIM, NGSIM, TABLE = "SUMO", "Vissim", "NGSIM", "table"
# Columns that give a format away
_TELLTALES = {"vehicle_pos": SUMO, "timestep_time": SUMO, "Local_Y": NGSIM, "Frame_ID": NGSIM, "pos": SUMO}


def read_samples(
    source: Source, site: Site, encoding: str | None = None, advance: Advance | None = None
) -> tuple[str, Iterator[Samples]]:
    """The name of the file's format, and its samples in pieces."""
    if not isinstance(source, pd.DataFrame) and kind_of(source) == "text":
        name = str(source)
        head = head_lines(next(text_pieces(source, encoding, MAX_STREAM_BYTES), ""))
        text = text_pieces(source, encoding, MAX_STREAM_BYTES, advance)
        if "".join(head).lstrip().startswith("<"):
            return SUMO, sumo.read_xml(text, name)
        if vissim.is_vissim(head):
            return VISSIM, vissim.read_vissim(text, head, name, site)
        if header := ngsim.original_header(head):
            rows = read_delimited(text, name, ngsim.LAYOUT.wanted(), header)
            return NGSIM, ngsim.read_tables(rows, site.location)

    def tables(layout: Layout) -> Iterator[Table]:
        return read_pieces(source, layout.wanted(), encoding, advance=advance)

    described = site.columns.model_dump(exclude_none=True) or site.units.model_dump(exclude_none=True)
    kind = TABLE if described else _kind_of_table(source, encoding)
    if kind == SUMO:
        return SUMO, _or_map_columns(sumo.read_tables(tables(sumo.LAYOUT)))
    if kind == NGSIM:
        return NGSIM, _or_map_columns(ngsim.read_tables(tables(ngsim.LAYOUT), site.location))
    layout = _mapped(site)
    return TABLE, _or_map_columns(map(layout.samples, layout.at_location(tables(layout), site.location)))


def _kind_of_table(source: Source, encoding: str | None) -> str:
    try:
        table = next(read_pieces(source, Wanted([], [*_TELLTALES, own.LAYOUT.position], {}), encoding))
    except MissingColumns:
        return TABLE
    if own.LAYOUT.position in table:
        return TABLE
    return next(kind for column, kind in _TELLTALES.items() if column in table)


def _mapped(site: Site) -> Layout:
    """Columns that the site does not name have the names of giveway's own trajectories."""
    named = site.columns.model_dump(exclude_none=True)
    units = {q: known.get(getattr(site.units, q), 1.0) for q, known in UNITS.items()}
    if site.units.frames_per_s:
        units["time"] = 1 / site.units.frames_per_s
    optional = [getattr(own.LAYOUT, role) for role in ("speed", "replicate") if role not in named]
    if site.location is not None and "location" not in named:
        named["location"] = "location"
        optional.append("location")
    return replace(own.LAYOUT, **named, units=units, optional=optional)


def _or_map_columns(pieces: Iterator[Samples]) -> Iterator[Samples]:
    try:
        yield from pieces
    except MissingColumns as error:
        raise InputError(f"{error} The site file can give other names under [columns].") from None
