"""Vissim's vehicle record (.fzp): the layout of version 5 and earlier, and that of version 6 and later."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from giveway._base.errors import InputError
from giveway.analysis.tables.delimited import Header, read_delimited
from giveway.analysis.tables.header import spelling
from giveway.analysis.trajectories.samples import Layout, Samples
from giveway.scenarios.reading.site import UNITS, Site

_OLD = Layout("t", "VehNr", "Lane", "x", "v", "Link", optional=["v"], aliases={"v": ["vMS"]})
_NEW = Layout(
    "SIMSEC",
    "NO",
    r"LANE\INDEX",
    "POS",
    "SPEED",
    r"LANE\LINK\NO",
    "SIMRUN",
    optional=["SPEED", "SIMRUN"],
    aliases={r"LANE\LINK\NO": [r"LANE\LINK"]},
)
_NEW_HEADER = re.compile(r"\s*\$\w+:(.*)")
_LEGEND = re.compile(r"[*\s]*([^:;\s]+)\s*:.*\[([^\[\]]+)\][^\[]*")


def is_vissim(head: Sequence[str]) -> bool:
    start = next((line for line in head if line.strip()), "").strip().lower()
    return start.startswith(("$vision", "$vehicle:")) or any(
        line.lower().startswith("vissim:") for line in head[:20]
    )


def read_vissim(text: Iterator[str], head: Sequence[str], name: str, site: Site) -> Iterator[Samples]:
    header, layout = _find_header(head, name)
    layout = replace(layout, **site.columns.model_dump(exclude_none=True))
    places = layout.wanted().places(header.cells, name)
    legend = {spelling(m[1]): m[2] for line in head[: header.line] if (m := _LEGEND.fullmatch(line[:1000]))}
    units = {}
    for quantity, known in UNITS.items():
        if (column := getattr(layout, quantity)) not in places:
            continue
        cell = header.cells[places[column]].strip()
        unit = legend.get(spelling(cell)) or getattr(site.units, quantity)
        if unit not in known:
            raise InputError(
                f"{name}: the legend gives no unit for {cell}. Set units.{quantity} in the site file."
                if unit is None
                else f"{name}: the legend gives {cell} in {unit}. Record it in one of {', '.join(known)}."
            )
        units[quantity] = known[unit]
    layout = replace(layout, units=units)
    yield from map(layout.samples, read_delimited(text, name, layout.wanted(), header))


def _find_header(head: Sequence[str], name: str) -> tuple[Header, Layout]:
    for number, line in enumerate(head, 1):
        if new := _NEW_HEADER.match(line):
            cells = new[1].split(";")
            # The attribute LANE holds link and lane together.
            whole = "lane" in map(spelling, cells)
            return Header(number, ";", cells), replace(_NEW, lane="LANE", link=None) if whole else _NEW
        if ";" in line and ":" not in line and not line.lstrip().startswith(("*", "$")):
            return Header(number, ";", line.split(";")), _OLD
    raise InputError(f"{name} has no line of column names with semicolons. Write the vehicle record again.")
