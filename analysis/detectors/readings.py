"""The rows of detector files in one form, whatever their layout."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from giveway.scenarios.reading.site import UNITS

MAIN, ON, OFF = 0, 1, 2  # what a station counts
ALL_LANES = "all"
FLOW, SPEED = "flow_vph", "speed_kmh"
SAME_PLACE_M = 10.0
LEAST_OBSERVED = 50  # percent; below it most of a row is the agency's own estimate
KMH = {name: size / UNITS["speed"]["km/h"] for name, size in UNITS["speed"].items()}
METRES = UNITS["position"]


@dataclass(eq=False)
class Readings:
    """`rows` is made by `make_rows`. `dated` times are local clock time, in seconds since 1970.

    If the file has `only` its `FLOW` or its `SPEED`, `missing_columns` is the error for when no other file
    has the rest. For SUMO, `edges_only_m` has each station's position without the lengths of junctions,
    and `last_exit` names the exit, if any, that is the next junction after the last station.
    """

    name: str
    rows: pd.DataFrame
    dated: bool = False
    decreasing: bool = False
    unit_m: float = 1.0
    notes: list[str] = field(default_factory=list)
    only: str | None = None
    missing_columns: str = ""
    edges_only_m: dict[str, float] = field(default_factory=dict)
    last_exit: str | None = None


def make_rows(
    *,
    station: Any,
    position_m: Any,
    start_s: Any,
    duration_s: Any,
    flow_vph: Any,
    speed_kmh: Any,
    lane: Any = ALL_LANES,
    lanes: Any = np.nan,
    listed_lanes: Any = np.nan,
    kind: Any = MAIN,
    part: Any = "",
) -> pd.DataFrame:
    """A row for each station, lane and period. `part` tells apart the days or replicates of one file.

    `listed_lanes` is the number of lanes that is given for this very station, and not for the whole road.
    """
    return pd.DataFrame(
        {
            "station": station,
            "position_m": np.round(position_m, 2),
            "kind": kind,
            "lane": lane,
            "lanes": lanes,
            "listed_lanes": listed_lanes,
            "part": part,
            "start_s": start_s,
            "duration_s": duration_s,
            "flow_vph": flow_vph,
            "speed_kmh": speed_kmh,
        }
    ).astype({"kind": np.int8, "lanes": float, "listed_lanes": float, "start_s": float, "duration_s": float})


def no_rows() -> pd.DataFrame:
    """The rows of a file of which nothing is wanted."""
    return make_rows(station=[], position_m=[], start_s=[], duration_s=[], flow_vph=[], speed_kmh=[])


def file_stem(path: Path) -> str:
    """A file's name without its extension, or without both if it is compressed."""
    return Path(path.name.removesuffix(".gz")).stem


def position_names(positions: np.ndarray) -> np.ndarray:
    """Stations that have no name go by their position, as the file gives it."""
    distinct, codes = np.unique(positions, return_inverse=True)
    return np.array([f"{value:.10g}" for value in distinct], dtype=object)[codes]
