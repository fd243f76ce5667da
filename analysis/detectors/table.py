"""The plain detector table, giveway's own detectors.csv, and any other table that a site file describes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.detectors import readings
from giveway.analysis.detectors.file_stations import FileStations
from giveway.analysis.detectors.readings import ALL_LANES, FLOW, SPEED, Readings
from giveway.analysis.detectors.station_list import StationList, kept_rows, lane_counts
from giveway.analysis.detectors.table_columns import PARTS, Names, column_names, lane_columns, read_columns
from giveway.analysis.detectors.time_columns import read_times
from giveway.analysis.detectors.totals import all_lanes, without_totals
from giveway.analysis.tables.header import MissingColumns
from giveway.analysis.tables.read import Source
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import Corridor


def read_detector_table(
    source: Source, site: Corridor, stations: StationList, by_file: FileStations, encoding: str | None
) -> list[Readings]:
    """A table's readings. It may have only flows or only speeds, and a workbook may have a sheet of each."""
    names = column_names(site, stations)
    try:
        whole = read_columns(source, names, encoding)
    except MissingColumns as error:
        hint = (
            ""
            if site.columns.model_fields_set
            else " For another layout, name its columns in a site file (--site)."
        )
        missing = f"{error}{hint}"
    else:
        return [_readings(source, whole, names, site, stations, by_file)]
    halves = []
    for holds, half in ((FLOW, replace(names, speeds=[])), (SPEED, replace(names, flows=[]))):
        try:
            table = read_columns(source, half, encoding)
        except MissingColumns:
            continue
        found = _readings(source, table, half, site, stations, by_file)
        halves.append(replace(found, only=holds, missing_columns=missing))
    if not halves:
        raise InputError(missing)
    return halves


def _readings(
    source: Source, table: Table, names: Names, site: Corridor, stations: StationList, by_file: FileStations
) -> Readings:
    notes: list[str] = []
    station = names.station if names.station in table else None
    lane = names.lane if names.lane in table else None
    numbers = [column for column in (names.time, names.date, names.position) if column]
    every_name = set(table.codes(station, allow_empty=True)[1]) if station else set()
    table = without_totals(kept_rows(table, site), numbers, station, notes)
    if station:
        labels = table.labels(station)
    elif names.position:
        labels = readings.position_names(table.numbers(names.position))
    else:
        labels = np.full(len(table), _own_station(source, table, names, stations, by_file), object)
    # Detectors that [keep] drops, and those of ramps, are no lanes of the road.
    unwanted = (every_name - set(labels)) | {ramp.station or "" for ramp in (*site.ramps, *site.exits)}
    table, places = _placed(table, labels, names, stations, notes)
    unit_m = readings.METRES[site.units.position or "m"]
    decreasing = site.direction == "decreasing"
    if not len(table):
        return Readings(table.name, readings.no_rows(), False, decreasing, unit_m, notes)

    start, dated = read_times(table, names.time, site, notes)
    duration = _durations(table, site, start, names.end, places["station"].to_numpy())
    if site.stamp == "end" and not names.end:
        start = start - duration
    parts = [
        table.labels(name) for name in PARTS if name in table and not dated and name not in names.required
    ]
    imputed = _imputed(table, site, notes)
    listed_lanes = places["lanes"].fillna(places["station"].map(stations.lanes_listed(unwanted, unit_m)))
    lanes, frames = places["lanes"].fillna(site.lanes or np.nan).to_numpy(), []
    for label, flow, speed in lane_columns(table, names):
        own_lane = np.full(len(table), label, object) if label else _lane_labels(table, lane, places)
        summed = own_lane == ALL_LANES
        if flow and summed.all():
            _require_lanes(table, site, lanes)
        vph = np.where(imputed, np.nan, _values(table, flow, site))
        if site.units.flow == "count":
            vph *= 3600 / duration
        elif site.units.flow == "veh/h/lane":
            vph *= np.where(summed, lanes, 1)
        kmh = np.where(imputed, np.nan, _values(table, speed, site))
        rows = readings.make_rows(
            station=places["station"].to_numpy(),
            position_m=places["position"].to_numpy() * unit_m,
            start_s=start,
            duration_s=duration,
            flow_vph=vph,
            speed_kmh=kmh * readings.KMH[site.units.speed or "km/h"],
            lane=own_lane,
            lanes=lanes,
            listed_lanes=listed_lanes.to_numpy(),
            part=parts[0] + "-" + parts[1] if len(parts) == 2 else parts[0] if parts else "",
        )
        frames.append(rows)
    name = table.name if isinstance(source, pd.DataFrame) else str(source)
    return Readings(name, pd.concat(frames, ignore_index=True), dated, decreasing, unit_m, notes)


def _own_station(
    source: Source, table: Table, names: Names, stations: StationList, by_file: FileStations
) -> str:
    """The station of a table that has no column for it."""
    if isinstance(source, Path) and (name := by_file.station_of(source, table.header)):
        return name
    raise InputError(
        f"{table.name} has no column named {names.station}, and is not named for one of the stations "
        f"{listed(list(stations.facts.index))}. Mend [columns] or [stations] in the site file, or rename "
        "the file."
    )


def _placed(
    table: Table, labels: np.ndarray, names: Names, stations: StationList, notes: list[str]
) -> tuple[Table, pd.DataFrame]:
    """The rows that can be placed, with each one's `station`, `position`, `lanes` and `lane`."""
    places = stations.facts.reindex(labels).rename_axis("station").reset_index()
    if names.position:
        places["position"] = table.numbers(names.position)
    unwanted = places["station"].isin(stations.dropped).to_numpy()
    unplaced = places["position"].isna().to_numpy() & ~unwanted
    if unknown := sorted(set(labels[unplaced])):
        if unplaced.all():
            raise InputError(
                f"{table.name}: none of {listed(unknown)} has a position. Add them to [stations]."
            )
        notes.append(f"Stations with no position are left out: {listed(unknown)}.")
    keep = ~unplaced & ~unwanted
    table, places = table.where(keep), places[keep].reset_index(drop=True)
    lanes = places["lanes"].fillna(pd.Series(lane_counts(table, names.lanes)))
    return table, places.assign(lanes=lanes, lane=places["lane"].fillna(""))


def _lane_labels(table: Table, column: str | None, places: pd.DataFrame) -> np.ndarray:
    """Each row's lane, from the table or else from the list of stations. Totals have `ALL_LANES`."""
    if column and (labels := table.labels(column, allow_empty=True)).any():
        if (labels == "").any():
            raise table.error(
                int((labels == "").argmax()), f"{column} is empty. Give lanes or totals, not both."
            )
        return np.where(all_lanes(table, column), ALL_LANES, labels)
    return places["lane"].replace("", ALL_LANES).to_numpy(object)


def _require_lanes(table: Table, site: Corridor, lanes: np.ndarray) -> None:
    """Refuse totals over an unknown number of lanes, unless they may be a ramp's."""
    if np.isnan(lanes).all() and not any(ramp.station for ramp in (*site.ramps, *site.exits)):
        raise InputError(
            f"{table.name} does not say how many lanes there are. Add a column `lane` (a row for each lane) "
            "or `lanes` (totals over the road), or give lanes in a site file."
        )


def _imputed(table: Table, site: Corridor, notes: list[str]) -> np.ndarray:
    """Which rows are the agency's estimates. A column of percentages is judged as in PeMS's own files."""
    column = site.columns.observed
    if not column:
        return np.zeros(len(table), bool)
    observed = table.numbers(column, allow_empty=True)
    percent = "%" in column and (observed > 1).any()
    imputed = observed < readings.LEAST_OBSERVED if percent else observed == 0
    if imputed.any():
        notes.append(f"{imputed.sum():,} rows were imputed, not observed, and are left out.")
    return imputed


def _values(table: Table, column: str | None, site: Corridor) -> np.ndarray:
    """A column's numbers, and NaN where they are missing. Agencies mark those with negative numbers."""
    if column is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column, allow_empty=True)
    return np.where((values < 0) | np.isin(values, site.missing), np.nan, values)


def _durations(
    table: Table, site: Corridor, start: np.ndarray, end: str | None, names: np.ndarray
) -> np.ndarray:
    if end:
        duration = read_times(table, end, site, [])[0] - start
        if site.columns.time:  # a period may run over midnight, or over a change of the clock
            usual = np.median(duration)
            duration[np.isin(duration - usual, (-86_400, -3600, 3600))] = usual
        if (bad := (duration <= 0) | (duration > 3600)).any():
            index = int(bad.argmax())
            raise table.error(
                index,
                f"the period lasts {duration[index]:g} s. It must end after it begins, and within an hour.",
            )
        return duration
    if site.interval_s:
        return np.full(len(table), site.interval_s)
    stamps = pd.DataFrame({"name": names, "start": start}).drop_duplicates().sort_values("start")
    steps = stamps.groupby("name")["start"].diff().dropna().round(3)
    if steps.empty or not 1 <= steps.mode()[0] <= 3600:
        raise InputError(
            f"{table.name}: the time stamps do not show readings a second to an hour apart. Give units.time "
            "or interval_s in the site file."
        )
    return np.full(len(table), steps.mode()[0])
