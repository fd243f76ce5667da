"""Reading one file of any format as pieces of samples, through the site's column mapping."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import Advance, text_pieces
from giveway.analysis.tables.delimited import head_lines, read_delimited
from giveway.analysis.tables.header import spelling
from giveway.analysis.tables.read import MAX_STREAM_BYTES, Source, kind_of, read_pieces
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories import columns, drones, ngsim, sumo, vissim
from giveway.analysis.trajectories.formats import NGSIM, SUMO, TABLE, VISSIM, recognise_format
from giveway.analysis.trajectories.points import Points, read_points
from giveway.analysis.trajectories.samples import Layout, Samples
from giveway.scenarios.reading.site import Site


def name_of(source: Source) -> str:
    return "The data frame" if isinstance(source, pd.DataFrame) else str(source)


def read_samples(
    source: Source, site: Site, doubts: list[str], encoding: str | None = None, advance: Advance | None = None
) -> tuple[str, Iterator[Samples]]:
    """The name of the file's format, and its samples in pieces. Reading them adds to `doubts`."""
    name = name_of(source)
    head = _head(source, encoding)
    text: Iterator[str] = iter(())
    if head and not isinstance(source, pd.DataFrame):
        text = text_pieces(source, encoding, MAX_STREAM_BYTES, advance)
    if _is_xml(head):
        doubts += _idle_keys(site, name)
        return SUMO, sumo.read_xml(text, name, doubts)
    unwritten = ngsim.original_header(head)
    kind, layout, header = recognise_format(source, site, head, unwritten, encoding)
    layout = columns.with_units(layout, header, _legend(kind, head, site), site, name, doubts)
    wanted = columns.wanted(layout)
    tables = read_delimited(text, name, wanted, unwritten) if unwritten else None
    tables = _whole_rows(tables or read_pieces(source, wanted, encoding, advance=advance), doubts)
    tables = layout.at_location(tables, site.location)
    if kind == NGSIM:
        return kind, ngsim.read_tables(tables, layout, site, doubts)
    doubts += _idle_location(site, layout, header, name)
    if kind == TABLE:
        doubts += columns.ignored(layout, header, name)
        if spelling(layout.position) == "localy" and not site.units.position:
            doubts.append(f"{layout.position} is read in metres, but NGSIM's is in feet. Set units.position.")
    return kind, sumo.read_tables(tables, layout) if kind == SUMO else map(layout.samples, tables)


def read_xy(
    source: Source, site: Site, doubts: list[str], encoding: str | None = None, advance: Advance | None = None
) -> tuple[str, Iterator[Points]]:
    """As `read_samples`, for a site with centre lines: the samples have x and y, and as yet no lane."""
    name, head = name_of(source), _head(source, encoding)
    if _is_xml(head):
        raise InputError(f"{name} is XML, but [centre_lines] needs a table. Name SUMO's lanes in [lanes].")
    kind, layout, header = recognise_format(source, site, head, None, encoding)
    layout = columns.with_units(layout, header, _legend(kind, head, site), site, name, doubts)
    recording = drones.Recording()
    if not isinstance(source, pd.DataFrame):
        recording = drones.describe_recording(Path(source).expanduser(), encoding)
    if kind in (drones.HIGHD, drones.EXID) and spelling(layout.time) == "frame":
        has_velocity = layout.vx in columns.wanted(layout).matches(header)
        layout = drones.at_frame_rate(layout, recording, site.units, has_velocity, name, doubts)
    if recording.location is None:
        doubts += _idle_location(site, layout, header, name)
    doubts += columns.ignored(layout, header, name)
    tables = _whole_rows(read_pieces(source, columns.wanted(layout), encoding, advance=advance), doubts)
    tables = layout.at_location(tables, site.location)
    return kind, (read_points(table, layout, recording.unmotorised) for table in tables)


def _head(source: Source, encoding: str | None) -> list[str]:
    """The first lines of a text file. Other sources have none."""
    if isinstance(source, pd.DataFrame) or kind_of(source) != "text":
        return []
    return head_lines(next(text_pieces(source, encoding, MAX_STREAM_BYTES), ""))


def _is_xml(head: list[str]) -> bool:
    return "".join(head).lstrip().startswith("<")


def _legend(kind: str, head: list[str], site: Site) -> dict[str, str]:
    """The units given above the table. Except in Vissim, they only stand in for what the site leaves out."""
    legend = vissim.legend(head)
    if kind == VISSIM:
        return legend
    known = {name for q, units in columns.SPELLINGS.items() if not getattr(site.units, q) for name in units}
    return {column: unit for column, unit in legend.items() if spelling(unit) in known}


def _idle_location(site: Site, layout: Layout, header: Sequence[str], name: str) -> list[str]:
    if site.location is None or layout.location in columns.wanted(layout).matches(header):
        return []
    return [f"location has no effect, as {name} has no such column. All its rows are read."]


def _idle_keys(site: Site, name: str) -> list[str]:
    keys = {
        "[columns]": site.columns.model_dump(exclude_none=True),
        "[units]": site.units.model_dump(exclude_none=True),
        "location": site.location,
    }
    return [f"{key} has no effect on {name}, which is SUMO's XML." for key, given in keys.items() if given]


def _whole_rows(tables: Iterable[Table], doubts: list[str]) -> Iterator[Table]:
    for table in tables:
        yield table.where(table.rows != table.cut) if table.cut else table
    if doubt := table.cut_short():
        doubts.append(f"{doubt} Vehicles may be missing.")
