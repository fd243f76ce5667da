"""What tables of stations and the site file say about each named station or detector."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.detectors.readings import METRES, SAME_PLACE_M
from giveway.analysis.tables.header import spelling
from giveway.analysis.tables.read import read_table
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import Corridor
from giveway.scenarios.reading.fields import MAX_LANES

_FACTS = ["position", "lanes", "lane", "lane_rows"]


@dataclass
class StationList:
    """`facts` has the `position`, `lanes` and `lane` of each name, and NaN or "" for what is not known.

    Its `lane_rows` is the number of lanes of a name that is listed once for each of them.
    `kept_by` are the columns of [keep] that the tables of stations have, and `dropped` the names that fail.
    """

    facts: pd.DataFrame
    kept_by: set[str]
    dropped: set[str]

    @property
    def has_positions(self) -> bool:
        return bool(self.facts["position"].notna().any())

    @property
    def has_lane_labels(self) -> bool:
        return bool((self.facts["lane"] != "").any())

    def lanes_listed(self, unwanted: Collection[str], unit_m: float) -> pd.Series:
        """For each name, how many lanes the list has at its place, without the `unwanted` detectors."""
        detectors = self.facts[(self.facts["lane"] != "") & ~self.facts.index.isin(unwanted)]
        places_m, labels = detectors["position"].to_numpy() * unit_m, detectors["lane"].to_numpy()
        counts = [len(set(labels[abs(places_m - place) < SAME_PLACE_M])) or np.nan for place in places_m]
        return self.facts["lane_rows"].fillna(pd.Series(counts, detectors.index, float))


def read_station_list(site: Corridor, metadata: Sequence[Path], encoding: str | None) -> StationList:
    """Read the tables of stations. A later one overrules an earlier one, and the site file overrules all."""
    columns = site.columns
    station, position = columns.station or "station", columns.position or "position_m"
    lanes, lane = columns.lanes or "lanes", columns.lane or "lane"
    facts: dict[str, tuple[float, float, str, float]] = {}
    kept_by: set[str] = set()
    dropped: set[str] = set()
    for file in metadata:
        table = read_table(file, [station], [position, lanes, lane, *site.keep], encoding=encoding)
        if not any(column in table for column in (position, lanes, lane)):
            raise InputError(
                f"{file} is given as a table of stations, but has no column named {position}. Check "
                "[columns] in the site file."
            )
        kept_by |= {column for column in site.keep if column in table}
        dropped |= set(table.labels(station))
        facts |= _listed_in(kept_rows(table, site), site, station, position, lanes, lane)
    for name, given in site.stations.items():
        facts[name] = (given.position, given.lanes or np.nan, given.lane or "", np.nan)
    if any(np.isfinite(place) for place, *_ in facts.values()):
        for ramp in (*site.ramps, *site.exits):
            if ramp.station:
                facts.setdefault(ramp.station, (ramp.position, np.nan, "", np.nan))
    frame = pd.DataFrame(list(facts.values()), pd.Index(list(facts), dtype=object), _FACTS)
    frame = frame.astype({"position": float, "lanes": float, "lane_rows": float})
    return StationList(frame, kept_by, dropped - set(facts))


def _listed_in(
    table: Table, site: Corridor, station: str, position: str, lanes: str, lane: str
) -> dict[str, tuple[float, float, str, float]]:
    """The facts of each name in one table of stations."""
    names = table.labels(station)
    places = table.numbers(position) if position in table else np.full(len(table), np.nan)
    places_m = pd.Series(places * METRES[site.units.position or "m"])
    moved = (places_m - places_m.groupby(names).transform("first")).abs().to_numpy() > SAME_PLACE_M
    if moved.any():
        index = int(moved.argmax())
        raise table.error(index, f"{names[index]} has another {position} in an earlier row. Delete one.")
    # A name is one lane's detector only if it is listed once, and other names share places.
    alone = (np.diff(np.sort(places_m)) > SAME_PLACE_M).all()
    labels, lane_rows = np.full(len(table), "", object), np.full(len(table), np.nan)
    if lane in table and not alone:
        labels = table.labels(lane, allow_empty=True)
        distinct = pd.Series(labels).groupby(names).transform("nunique").to_numpy()
        labels[distinct > 1] = ""
        lane_rows = np.where(distinct > 1, distinct, np.nan)
    facts = zip(places, lane_counts(table, lanes), labels, lane_rows, strict=True)
    return dict(zip(names, facts, strict=True))


def lane_counts(table: Table, column: str) -> np.ndarray:
    """Each row's number of lanes, and NaN where it has none."""
    if column not in table:
        return np.full(len(table), np.nan)
    return table.numbers(column, low=1, high=MAX_LANES, whole=True, allow_empty=True)


def kept_rows(table: Table, site: Corridor) -> Table:
    """The rows that the site's [keep] asks for, by those of its columns that the table has."""
    if not len(table):
        raise InputError(f"{table.name} has no rows. Check that it is the right file.")
    for column, wanted in site.keep.items():
        if column not in table:
            continue
        codes, names = table.codes(column, allow_empty=True)
        keep = np.isin([spelling(name) for name in names], [spelling(name) for name in wanted])[codes]
        if not keep.any():
            raise InputError(
                f"{table.name}: no row has {listed(wanted)} as its {column}, which holds "
                f"{listed(sorted(set(names)))}. Mend [keep] in the site file."
            )
        table = table.where(keep)
    return table
