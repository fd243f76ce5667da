"""Telling the formats apart by their columns, and reading any table through a column mapping."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import Advance, text_pieces
from giveway.analysis.tables.delimited import Header, head_lines, read_delimited
from giveway.analysis.tables.header import MissingColumns, Wanted, spelling
from giveway.analysis.tables.read import MAX_STREAM_BYTES, Source, kind_of, read_pieces, recognise
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories import columns, drones, ngsim, own, sumo, vissim
from giveway.analysis.trajectories.points import Points, read_points
from giveway.analysis.trajectories.samples import QUANTITIES, Layout, Samples
from giveway.scenarios.reading.site import Site

SUMO, VISSIM, NGSIM, TABLE = "SUMO", "Vissim", "NGSIM", "table"
# The names of giveway's own trajectories, in any unit: speed_kmh will do for speed_ms.
_PLAIN = replace(
    own.LAYOUT,
    optional=["speed_ms", "replicate"],
    aliases={getattr(own.LAYOUT, q): [q + unit for unit in units] for q, units in columns.SPELLINGS.items()},
)
_FORMATS = {TABLE: [_PLAIN], SUMO: [sumo.LAYOUT], NGSIM: ngsim.LAYOUTS, VISSIM: vissim.LAYOUTS}
_PLAIN_XY = replace(
    _PLAIN,
    lane="",
    position="",
    x="x_m",
    y="y_m",
    vx="vx_ms",
    vy="vy_ms",
    vehicle_type="vehicle_type",
    optional=[*_PLAIN.optional, "vx_ms", "vy_ms", "vehicle_type"],
    aliases={
        **_PLAIN.aliases,
        **{f"{x}_m": [x + unit for unit in [*columns.SPELLINGS["position"], ""]] for x in ("x", "y")},
        **{f"{v}_ms": [v + unit for unit in [*columns.SPELLINGS["speed"], ""]] for v in ("vx", "vy")},
    },
)
# The data sets come first, so that highD's corners are never taken for centres.
_XY_FORMATS = {**{kind: [layout] for kind, layout in drones.LAYOUTS.items()}, TABLE: [_PLAIN_XY]}
# Columns that give a format away when others are missing
_TELLTALES = {
    "position_m": TABLE,
    **dict.fromkeys(["SIMSEC", "VehNr"], VISSIM),
    **dict.fromkeys(["timestep_time", "vehicle_pos", "pos"], SUMO),
    **dict.fromkeys(["Local_Y", "Frame_ID"], NGSIM),
}
_XY_TELLTALES = {
    "timestamp_ms": drones.INTERACTION,
    "xCenter": drones.EXID,
    "precedingXVelocity": drones.HIGHD,
}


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
    kind, layout, header = _recognise(source, site, head, unwritten, encoding)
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
    kind, layout, header = _recognise(source, site, head, None, encoding)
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


def _recognise(
    source: Source, site: Site, head: list[str], unwritten: Header | None, encoding: str | None
) -> tuple[str, Layout, Sequence[str]]:
    """The format, its layout under the site's names, and the file's header."""
    if unwritten:
        return NGSIM, columns.renamed(ngsim.LAYOUTS[0], site), unwritten.cells
    formats, telltales = _FORMATS, _TELLTALES
    if site.centre_lines:
        formats, telltales = _XY_FORMATS, _XY_TELLTALES
    elif vissim.says_so(head):
        formats = {VISSIM: vissim.LAYOUTS}
    choices = [(kind, columns.renamed(layout, site)) for kind in formats for layout in formats[kind]]
    try:
        index, header = recognise(source, [columns.wanted(layout) for _, layout in choices], encoding)
    except MissingColumns:
        # Fail again, for the columns of the format that the file was meant to have.
        meant = VISSIM if len(formats) == 1 else _likeliest(source, telltales, encoding)
        try:
            recognise(source, [columns.wanted(layout) for kind, layout in choices if kind == meant], encoding)
        except MissingColumns as error:
            advice = "The site file can give other names under [columns]."
            if not site.centre_lines and (drone := _likeliest(source, _XY_TELLTALES, encoding)) != TABLE:
                advice = f"For {drone}'s x and y, draw the lanes under [centre_lines] in the site file."
            raise InputError(f"{error} {advice}") from None
        raise
    kind, layout = choices[index]
    if kind == TABLE:
        # Its columns are in seconds and metres unless something says otherwise.
        layout = replace(layout, units=dict.fromkeys(QUANTITIES, 1.0))
    return kind, layout, header


def _likeliest(source: Source, telltales: dict[str, str], encoding: str | None) -> str:
    try:
        index, _ = recognise(source, [Wanted([column], [], {}) for column in telltales], encoding)
    except MissingColumns:
        return TABLE
    return list(telltales.values())[index]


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
