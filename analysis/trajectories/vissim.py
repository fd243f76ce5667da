"""Vissim's vehicle record (.fzp): the layout of version 6 and later, and that of version 5 and earlier."""

import re
from collections.abc import Sequence
from dataclasses import replace

from giveway.analysis.tables.header import spelling
from giveway.analysis.trajectories.samples import Layout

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
    units={"time": 1.0},
)
LAYOUTS = [
    _NEW,
    replace(_NEW, lane="LANE", link=None),  # the attribute LANE holds link and lane together
    Layout(
        "t", "VehNr", "Lane", "x", "v", "Link", optional=["v"], aliases={"v": ["vMS"]}, units={"time": 1.0}
    ),
]
_LEGEND = re.compile(r'[*\s"]*([^:;\s]+)\s*:.*\[([^\[\]]+)\][^\[]*')


def says_so(head: Sequence[str]) -> bool:
    """Whether the lines above the table name Vissim. Many records do not, and are known by their columns."""
    return any(line.strip().lower().startswith(("$vision", "$vehicle:", "vissim:")) for line in head[:20])


def legend(head: Sequence[str]) -> dict[str, str]:
    """The unit of each column for which the lines above the table give one."""
    return {spelling(found[1]): found[2] for line in head if (found := _LEGEND.fullmatch(line[:1000]))}
