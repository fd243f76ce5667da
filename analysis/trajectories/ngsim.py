"""NGSIM trajectories: the original text files, which have no header, and the data portal's table."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from giveway.analysis.tables.delimited import SPACES, Header
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories.samples import Layout, Samples
from giveway.scenarios.reading.site import UNITS

MAX_PERIODS = 20
_FRAME_MS = 100
# The freeway files have 18 columns and the arterial ones 24. They agree in the first 14.
_WIDTHS = (18, 24)
_COLUMNS = (
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X", "Global_Y"),
    *("v_Length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID"),
)
LAYOUT = Layout(
    "Frame_ID",
    "Vehicle_ID",
    "Lane_ID",
    "Local_Y",
    "v_Vel",
    location="Location",
    optional=["v_Vel", "Location", "Global_Time"],
    units={"time": _FRAME_MS / 1000, "position": UNITS["position"]["ft"], "speed": UNITS["speed"]["ft/s"]},
)


def original_header(head: Sequence[str]) -> Header | None:
    """The header that an original file leaves out, if its first row is as wide as theirs and all numbers."""
    line = next((line.strip() for line in head if line.strip()), "")
    delimiter = next((d for d in ";," if d in line and "\t" not in line), SPACES)
    cells = line.split() if delimiter == SPACES else line.split(delimiter)
    if len(cells) in _WIDTHS and all(re.fullmatch(r"[-+\d.,eE ]+", cell) for cell in cells):
        return Header(0, delimiter, [*_COLUMNS, *[""] * (len(cells) - len(_COLUMNS))])
    return None


def read_tables(tables: Iterable[Table], location: str | None) -> Iterator[Samples]:
    """Each recording period becomes a replicate, as it numbers its vehicles and frames afresh."""
    periods: set[int] = set()
    for table in LAYOUT.at_location(tables, location):
        samples = LAYOUT.samples(table)
        if "Global_Time" in table:
            frames = table.numbers("Frame_ID", whole=True)
            samples.replicate = table.numbers("Global_Time", whole=True) - _FRAME_MS * frames
            periods.update(np.unique(samples.replicate).tolist())
            if len(periods) > MAX_PERIODS:
                raise table.error(
                    len(table) - 1,
                    "up to here Global_Time does not keep step with Frame_ID, as when a spreadsheet has "
                    "rounded it. Use the file as it was downloaded, or delete that column.",
                )
        yield samples
