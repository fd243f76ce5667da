"""Telling the formats apart by their columns."""

from collections.abc import Sequence
from dataclasses import replace

from giveway._base.errors import InputError
from giveway.analysis.tables.delimited import Header
from giveway.analysis.tables.header import MissingColumns, Wanted
from giveway.analysis.tables.read import Source, recognise
from giveway.analysis.trajectories import columns, drones, ngsim, own, sumo, vissim
from giveway.analysis.trajectories.samples import QUANTITIES, Layout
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
        "vehicle_type": ["agent_type"],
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


def recognise_format(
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
    choices = [(kind, layout) for kind, layout in choices if not drones.is_remapped(kind, layout)]
    try:
        index, header = recognise(source, [columns.wanted(layout) for _, layout in choices], encoding)
    except MissingColumns:
        # Fail again, for the columns of the format that the file was meant to have.
        meant = VISSIM if len(formats) == 1 else _likeliest(source, telltales, encoding)
        meant = meant if meant in dict(choices) else TABLE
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
