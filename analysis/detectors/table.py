"""The plain detector table, giveway's own detectors.csv, and any other table that a site file describes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.detectors import readings
from giveway.analysis.detectors.clock import read_times
from giveway.analysis.detectors.readings import Readings
from giveway.analysis.tables.header import MissingColumns, spelling
from giveway.analysis.tables.read import Source, read_table
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import Corridor, Station
from giveway.scenarios.reading.fields import MAX_LANES

_PARTS = ("day", "replicate")
_EACH = "{lane}"


def read_detector_table(
    source: Source, site: Corridor, metadata: Sequence[Path], encoding: str | None
) -> Readings:
    columns = site.columns
    stations = _stations(site, metadata, encoding)
    position, time = None if stations else columns.position or "position_m", columns.time or "from_s"
    end = columns.end or (None if columns.time or site.interval_s else "to_s")
    flows, speeds = columns.flow or ["flow_vph"], columns.speed or ["speed_kmh"]
    named = [position, columns.station, columns.date, time, end, columns.lane, columns.observed, *site.keep]
    named += [name for name in (*flows, *speeds) if _EACH not in name]
    required = list(dict.fromkeys(name for name in [*named, None if stations else columns.lanes] if name))
    optional = [*_each_lane(flows), *_each_lane(speeds), "lane", columns.lanes or "lanes", *_PARTS]
    try:
        table = read_table(
            source,
            required,
            [name for name in dict.fromkeys(optional) if name not in required],
            aliases={"speed_kmh": ["time_mean_speed_kmh"]},
            encoding=encoding,
        )
    except MissingColumns as error:
        advice = (
            ""
            if columns.model_fields_set
            else " For another layout, name its columns in a site file (--site)."
        )
        raise InputError(f"{error}{advice}") from None
    notes: list[str] = []
    table = _kept(table, site)
    unit_m = readings.METRES[site.units.position or "m"]
    table, names, places, lanes = _places(table, site, position, stations, notes)

    start, dated = read_times(table, time, site, columns.date)
    duration = _durations(table, site, start, end, names)
    if site.stamp == "end" and not end:
        start = start - duration
    parts = [table.labels(name) for name in _PARTS if name in table and not dated and name not in required]
    common = {"station": names, "position_m": places * unit_m, "start_s": start, "duration_s": duration}
    common |= {"part": parts[0] + "-" + parts[1] if len(parts) == 2 else parts[0] if parts else ""}
    imputed = np.zeros(len(table), bool)
    if columns.observed:
        imputed = table.numbers(columns.observed, allow_empty=True) == 0
        notes += [f"{imputed.sum():,} rows were imputed, not observed, and are left out."] * bool(
            imputed.any()
        )

    frames = []
    for lane, flow, speed in _lanes(table, site, flows, speeds, lanes):
        vph = np.where(imputed, np.nan, _values(table, flow, site))
        vph *= {"count": 3600 / duration, "veh/h/lane": 1 if lane is not None else lanes}.get(
            site.units.flow or "", 1
        )
        kmh = _values(table, speed, site) * readings.KMH[site.units.speed or "km/h"]
        which = {"lanes": lanes} if lane is None else {"lane": lane}
        frames.append(readings.make_rows(**common, **which, flow_vph=vph, speed_kmh=kmh))
    rows = pd.concat(frames, ignore_index=True)
    return Readings(table.name, rows, dated, site.direction == "decreasing", unit_m, notes)


def _each_lane(names: list[str]) -> list[str]:
    if _EACH not in names[0]:
        return names
    return [names[0].replace(_EACH, str(lane)) for lane in range(MAX_LANES + 1)]


def _lanes(
    table: Table, site: Corridor, flows: list[str], speeds: list[str], lanes: np.ndarray
) -> list[tuple[object, str, str]]:
    """The lane of each pair of flow and speed columns: a label, one for each row, or None for totals."""
    each_flow, each_speed = _each_lane(flows), _each_lane(speeds)
    if len(each_flow) > 1:
        each_speed = each_speed * len(each_flow) if len(each_speed) == 1 else each_speed
        pairs = [pair for pair in zip(each_flow, each_speed, strict=False) if pair[0] in table]
        if absent := [speed for _, speed in pairs if speed not in table] if pairs else each_flow[1:]:
            raise InputError(
                f"{table.name} has no column named {absent[0]}. Check [columns] in the site file."
            )
        return [(flow, flow, speed) for flow, speed in pairs]
    if len(each_speed) > 1:
        raise InputError("The site gives a speed for each lane but one flow. Give columns.flow for each too.")
    lane = site.columns.lane or "lane"
    if lane in table and (labels := table.labels(lane, allow_empty=True)).any():
        if (labels == "").any():
            raise table.error(
                int((labels == "").argmax()), f"{lane} is empty. Give lanes or totals, not both."
            )
        return [(labels, flows[0], speeds[0])]
    counted = {ramp.station for ramp in (*site.ramps, *site.exits)} - {None}
    if np.isnan(lanes).all() and not counted:
        raise InputError(
            f"{table.name} does not say how many lanes there are. Add a column `lane` (a row for each lane) "
            "or `lanes` (totals over the road), or give lanes in a site file."
        )
    return [(None, flows[0], speeds[0])]


def _values(table: Table, column: str, site: Corridor) -> np.ndarray:
    """Negative numbers are agencies' marks for a missing value."""
    values = table.numbers(column, allow_empty=True)
    return np.where((values < 0) | np.isin(values, site.missing), np.nan, values)


def _kept(table: Table, site: Corridor) -> Table:
    if not len(table):
        raise InputError(f"{table.name} has no rows. Check that it is the right file.")
    for column, wanted in site.keep.items():
        codes, names = table.codes(column, allow_empty=True)
        keep = np.isin([spelling(name) for name in names], [spelling(name) for name in wanted])[codes]
        if not keep.any():
            raise InputError(
                f"{table.name}: no row has {listed(wanted)} as its {column}, which holds "
                f"{listed(sorted(set(names)))}. Mend [keep] in the site file."
            )
        table = table.where(keep)
    return table


def _stations(site: Corridor, metadata: Sequence[Path], encoding: str | None) -> dict[str, Station]:
    """Where each named station is, from tables of stations and then from the site file."""
    columns, stations = site.columns, {}
    for file in metadata:
        if not columns.station:
            raise InputError(
                f"{file} is given as a table of stations. Add station to [columns] in the site file."
            )
        position, lanes = columns.position or "position_m", columns.lanes or "lanes"
        table = read_table(file, [columns.station, position], [lanes], encoding=encoding)
        widths = _widths(table, lanes)
        for name, place, width in zip(
            table.labels(columns.station), table.numbers(position), widths, strict=True
        ):
            stations[name] = Station(position=float(place), lanes=int(width) if width > 0 else None)
    stations |= site.stations
    counted = {
        ramp.station: Station(position=ramp.position) for ramp in (*site.ramps, *site.exits) if ramp.station
    }
    return counted | stations if stations else {}


def _widths(table: Table, column: str) -> np.ndarray:
    if column not in table:
        return np.full(len(table), np.nan)
    return table.numbers(column, low=1, high=MAX_LANES, whole=True, allow_empty=True)


def _places(
    table: Table, site: Corridor, position: str | None, stations: dict[str, Station], notes: list[str]
) -> tuple[Table, np.ndarray, np.ndarray, np.ndarray]:
    """The rows that can be placed, with the name, position and number of lanes of each one's station."""
    column = site.columns.station
    if position:
        places, lanes = table.numbers(position), _widths(table, site.columns.lanes or "lanes")
        names = table.labels(column) if column else readings.position_names(places)
    else:
        names = table.labels(column or "")
        known = pd.Series(names).isin(stations).to_numpy()
        if unknown := sorted(set(names[~known])):
            if not known.any():
                raise InputError(
                    f"{table.name}: none of {listed(unknown)} has a position. Add them to [stations]."
                )
            notes.append(f"Stations with no position are left out: {listed(unknown)}.")
        table, names = table.where(known), names[known]
        places = pd.Series(names).map({name: at.position for name, at in stations.items()}).to_numpy(float)
        lanes = (
            pd.Series(names).map({name: at.lanes or np.nan for name, at in stations.items()}).to_numpy(float)
        )
        lanes = np.where(np.isnan(lanes), _widths(table, site.columns.lanes or "lanes"), lanes)
    return table, names, places, np.where(np.isnan(lanes), site.lanes or np.nan, lanes)


def _durations(
    table: Table, site: Corridor, start: np.ndarray, end: str | None, names: np.ndarray
) -> np.ndarray:
    if end:
        duration = read_times(table, end, site, site.columns.date)[0] - start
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
