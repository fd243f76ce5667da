"""Telling the formats apart by their columns, and reading any table through a column mapping."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.text import Advance, text_pieces
from giveway.analysis.tables.delimited import Header, head_lines, read_delimited
from giveway.analysis.tables.header import MissingColumns, Wanted, spelling
from giveway.analysis.tables.read import MAX_STREAM_BYTES, Source, kind_of, read_pieces, recognise
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories import columns, ngsim, own, sumo, vissim
from giveway.analysis.trajectories.samples import Layout, Samples
from giveway.scenarios.reading.site import UNITS, Site

SUMO, VISSIM, NGSIM, TABLE = "SUMO", "Vissim", "NGSIM", "table"
# The names of giveway's own trajectories, in any unit: speed_kmh will do for speed_ms.
_PLAIN = replace(
    own.LAYOUT,
    optional=["speed_ms", "replicate"],
    aliases={getattr(own.LAYOUT, q): [q + unit for unit in units] for q, units in columns.SPELLINGS.items()},
)
_FORMATS = {TABLE: [_PLAIN], SUMO: [sumo.LAYOUT], NGSIM: ngsim.LAYOUTS, VISSIM: vissim.LAYOUTS}
# Columns that give a format away when others are missing
_TELLTALES = {
    "position_m": TABLE,
    **dict.fromkeys(["SIMSEC", "VehNr"], VISSIM),
    **dict.fromkeys(["timestep_time", "vehicle_pos", "pos"], SUMO),
    **dict.fromkeys(["Local_Y", "Frame_ID"], NGSIM),
}


def name_of(source: Source) -> str:
    return "The data frame" if isinstance(source, pd.DataFrame) else str(source)


def read_samples(
    source: Source, site: Site, doubts: list[str], encoding: str | None = None, advance: Advance | None = None
) -> tuple[str, Iterator[Samples]]:
    """The name of the file's format, and its samples in pieces. Reading them adds to `doubts`."""
    name = name_of(source)
    head: list[str] = []
    text: Iterator[str] = iter(())
    if not isinstance(source, pd.DataFrame) and kind_of(source) == "text":
        head = head_lines(next(text_pieces(source, encoding, MAX_STREAM_BYTES), ""))
        text = text_pieces(source, encoding, MAX_STREAM_BYTES, advance)
    if "".join(head).lstrip().startswith("<"):
        doubts += _idle_keys(site, name)
        return SUMO, sumo.read_xml(text, name, doubts)
    unwritten = ngsim.original_header(head)
    kind, layout, header = _recognise(source, site, head, unwritten, encoding)
    legend = vissim.legend(head)
    if kind != VISSIM:  # notes above another table only stand in for what the site leaves out
        known = {
            name for q, units in columns.SPELLINGS.items() if not getattr(site.units, q) for name in units
        }
        legend = {column: unit for column, unit in legend.items() if spelling(unit) in known}
    layout = columns.with_units(layout, header, legend, site, name, doubts)
    wanted = columns.wanted(layout)
    tables = read_delimited(text, name, wanted, unwritten) if unwritten else None
    tables = _whole_rows(tables or read_pieces(source, wanted, encoding, advance=advance), doubts)
    tables = layout.at_location(tables, site.location)
    if kind == NGSIM:
        return kind, ngsim.read_tables(tables, layout, site, doubts)
    if site.location is not None and layout.location not in wanted.matches(header):
        doubts.append(f"location has no effect, as {name} has no such column. All its rows are read.")
    if kind == TABLE:
        doubts += columns.ignored(layout, header, name)
        if spelling(layout.position) == "localy" and not site.units.position:
            doubts.append(f"{layout.position} is read in metres, but NGSIM's is in feet. Set units.position.")
    return kind, sumo.read_tables(tables, layout) if kind == SUMO else map(layout.samples, tables)


def _recognise(
    source: Source, site: Site, head: list[str], unwritten: Header | None, encoding: str | None
) -> tuple[str, Layout, Sequence[str]]:
    """The format, its layout under the site's names, and the file's header."""
    if unwritten:
        return NGSIM, columns.renamed(ngsim.LAYOUTS[0], site), unwritten.cells
    kinds = [VISSIM] if vissim.says_so(head) else list(_FORMATS)
    choices = [(kind, columns.renamed(layout, site)) for kind in kinds for layout in _FORMATS[kind]]
    try:
        index, header = recognise(source, [columns.wanted(layout) for _, layout in choices], encoding)
    except MissingColumns:
        # Fail again, for the columns of the format that the file was meant to have.
        meant = kinds[0] if len(kinds) == 1 else _likeliest(source, encoding)
        try:
            recognise(source, [columns.wanted(layout) for kind, layout in choices if kind == meant], encoding)
        except MissingColumns as error:
            raise InputError(f"{error} The site file can give other names under [columns].") from None
        raise
    kind, layout = choices[index]
    # In a table that the site describes, columns are in seconds and metres unless something says otherwise.
    return kind, replace(layout, units=dict.fromkeys(UNITS, 1.0)) if kind == TABLE else layout, header


def _likeliest(source: Source, encoding: str | None) -> str:
    try:
        index, _ = recognise(source, [Wanted([column], [], {}) for column in _TELLTALES], encoding)
    except MissingColumns:
        return TABLE
    return list(_TELLTALES.values())[index]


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
