"""NGSIM trajectories: the original text files, which have no header, and the data portal's table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.tables.delimited import SPACES, Header
from giveway.analysis.tables.header import spelling
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories.samples import Layout, Samples
from giveway.scenarios.reading.site import UNITS, Site

MAX_PERIODS = 20
# The freeway files have 18 columns and the arterial ones 24. They agree in the first 14.
_WIDTHS = (18, 24)
_COLUMNS = (
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X", "Global_Y"),
    *("v_Length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID"),
)
_FEET = {"position": UNITS["position"]["ft"], "speed": UNITS["speed"]["ft/s"]}
_BY_FRAME = Layout(
    "Frame_ID",
    "Vehicle_ID",
    "Lane_ID",
    "Local_Y",
    "v_Vel",
    location="Location",
    optional=["v_Vel", "Location", "v_Length", "Global_Time"],
    aliases={
        "Lane_ID": ["Lane Identification"],
        "v_Vel": ["Vehicle Velocity"],
        "v_Length": ["Vehicle Length"],
    },
    units={"time": 0.1, **_FEET},
)
LAYOUTS = [
    _BY_FRAME,
    replace(_BY_FRAME, time="Global_Time", optional=_BY_FRAME.optional[:-1], units={"time": 0.001, **_FEET}),
]
# The original files do not name their road, but each was filmed on one day: Global_Time at its start
_FILMED_MS = {"i-80": 1_113_433_136_100, "us-101": 1_118_846_979_700}
_SAME_DAY_MS = 6 * 3_600_000
_CAR_M = (3.0, 6.5)  # no median length in feet is so small


def original_header(head: Sequence[str]) -> Header | None:
    """The header that an original file leaves out: its rows are all numbers, under at most a few notes."""
    for number, line in enumerate(head[:50]):
        delimiter = next((d for d in ";," if d in line and "\t" not in line), SPACES)
        cells = line.split() if delimiter == SPACES else line.rstrip(f"{delimiter} ").split(delimiter)
        if len(cells) in _WIDTHS and all(re.fullmatch(r'[-+\d.,eE "]+', cell) for cell in cells):
            width = len(cells)
            # A line above with as many cells is a header, which may name other columns than NGSIM's.
            above = (re.split(r"\s+" if delimiter == SPACES else delimiter, a.strip()) for a in head[:number])
            if any(sum(map(bool, cells)) >= width - 1 for cells in above):
                return None
            return Header(number, delimiter, [*_COLUMNS, *[""] * (width - len(_COLUMNS))])
    return None


def read_tables(tables: Iterable[Table], layout: Layout, site: Site, doubts: list[str]) -> Iterator[Samples]:
    """Each recording period becomes a replicate, as it numbers its vehicles and frames afresh."""
    periods: set[int] = set()
    first = True
    for table in filter(len, tables):
        if first:
            layout, first = _in_its_units(table, layout, site, doubts), False
            _check_road(table, site)
        samples = layout.samples(table)
        if "Global_Time" in table and layout.time == "Frame_ID":
            elapsed = np.round(samples.time * 1000).astype(np.int64)
            samples.replicate = table.numbers("Global_Time", whole=True) - elapsed
            periods.update(np.unique(samples.replicate).tolist())
            if len(periods) > MAX_PERIODS:
                raise table.error(
                    len(table) - 1,
                    "up to here Global_Time does not keep step with Frame_ID, as when a spreadsheet has "
                    "rounded it. Use the file as it was downloaded, or delete that column.",
                )
        yield samples


def _in_its_units(table: Table, layout: Layout, site: Site, doubts: list[str]) -> Layout:
    """Copies that were converted to metres keep NGSIM's names, but their cars give them away."""
    if "v_Length" not in table or site.units.position or layout.units["position"] != _FEET["position"]:
        return layout
    length = np.median(np.nan_to_num(table.numbers("v_Length", allow_empty=True)))
    if not _CAR_M[0] < length < _CAR_M[1]:
        return layout
    doubts.append(
        f"Vehicles in {table.name} are about {length:.1f} long, so it is read in metres and not in NGSIM's "
        "feet. Set units.position and units.speed to be sure."
    )
    speed = layout.units["speed"] if site.units.speed or layout.units["speed"] != _FEET["speed"] else 1.0
    return replace(layout, units={**layout.units, "position": 1.0, "speed": speed})


def _check_road(table: Table, site: Site) -> None:
    if "Global_Time" not in table or "Location" in table or site.location is None:
        return
    filmed = table.numbers("Global_Time")[0]
    for road, start in _FILMED_MS.items():
        other = {spelling(name) for name in _FILMED_MS if name != road}
        if abs(filmed - start) < _SAME_DAY_MS and spelling(site.location) in other:
            raise InputError(
                f"{table.name} was filmed on {road}, going by its Global_Time, but the site is for "
                f"{site.location}. Use --site ngsim-{road}."
            )
