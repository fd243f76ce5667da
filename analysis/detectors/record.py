"""Reading a corridor's files into days that share one row of stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError, suggest
from giveway._base.progress import progress_bar
from giveway._base.words import listed
from giveway.analysis.detectors.binning import Binned, bin_day, split_days
from giveway.analysis.detectors.day import Day, Stations
from giveway.analysis.detectors.dead_lanes import drop_dead_lanes
from giveway.analysis.detectors.formats import read_sources, sort_sources
from giveway.analysis.detectors.joining import join_files
from giveway.analysis.detectors.readings import ALL_LANES, MAIN, OFF, ON, SAME_PLACE_M, Readings
from giveway.analysis.tables.read import Source
from giveway.scenarios.reading.corridor import Corridor


@dataclass
class Record:
    """`ramps` are the stations that count ramps and exits. `place` turns a file's position into ours.

    `edges_only_m` and `last_exit` come from SUMO's network, and are as in `Readings`.
    """

    stations: Stations
    ramps: Stations
    days: list[Day]
    notes: list[str]
    files: list[Path]
    metadata: list[Path]
    unit_m: float
    sign: int
    origin_m: float
    edges_only_m: dict[str, float]
    last_exit: str | None

    def place(self, position: float) -> float:
        """A position of the site file, in metres along the traffic."""
        return self.sign * position * self.unit_m + self.origin_m


def read_record(
    sources: Sequence[Source],
    site: Corridor,
    encoding: str | None = None,
    origin_m: float | None = None,
    progress: bool = False,
) -> Record:
    """Where positions fall along the traffic they are turned round, and counted from the first station."""
    inputs, metadata = sort_sources(sources, site, encoding)
    notes: list[str] = []
    with progress_bar("Reading", len(inputs), progress) as advance:
        files = read_sources(inputs, site, metadata, encoding, advance, notes)
    for file in files:
        notes += [f"{Path(file.name).name}: {note}" for note in file.notes]
    files = _selected(files, site, notes)
    if len({file.decreasing for file in files}) > 1:
        raise InputError("The files hold both directions of the road. Calibrate one at a time.")
    binned = [
        day for spell in split_days(join_files(files, notes)) if (day := bin_day(*spell, site.hours, notes))
    ]
    if not binned:
        raise InputError(
            f"There is no day to work on. {' '.join(notes[-3:])} Check the times and their unit."
        )
    for day in binned:
        drop_dead_lanes(day, site, notes)
    sign = -1 if files[0].decreasing else 1
    table = _all_stations(binned, sign, notes)
    if origin_m is None:
        origin_m = -table.loc[table["kind"] == MAIN, "along_m"].min() if sign < 0 else 0.0
    every = Stations(
        table["station"].to_numpy(object),
        np.round(table["along_m"].to_numpy() + origin_m, 2),
        table["lanes"].fillna(1).round().to_numpy(int),
        table["kind"].to_numpy(),
    )
    days = [_aligned(day, table, sign) for day in binned]
    paths = [source for source in inputs if isinstance(source, Path)]
    main, ramps = every.take(every.main), every.take(~every.main)
    first = files[0]
    return Record(
        *(main, ramps, days, notes, paths, metadata, first.unit_m, sign, float(origin_m)),
        edges_only_m=first.edges_only_m,
        last_exit=first.last_exit,
    )


def check_names(record: Record, site: Corridor) -> None:
    """Refuse a station that the site file names and the data lack."""
    for key, names in (("ignore", site.ignore), ("trust", site.trust)):
        for name in set(names) - {*record.stations.names, *record.ramps.names}:
            raise InputError(
                f"The site's {key} names {name}, which is no station. {suggest(name, record.stations.names)}"
            )
    for ramp in (*site.ramps, *site.exits):
        if ramp.station and not (abs(record.ramps.position_m - record.place(ramp.position)) < 1).any():
            raise InputError(
                f"The site counts a ramp at station {ramp.station}, which has no rows. Mend or remove it."
            )


def _selected(files: list[Readings], site: Corridor, notes: list[str]) -> list[Readings]:
    """Mark the stations that count ramps, and keep the stretch that is asked for."""
    files = [file for file in files if len(file.rows)]
    if not files:
        raise InputError(f"None of the files has a station that can be used. {' '.join(notes[-3:])}")
    for file in files:
        rows = file.rows
        for kind, ramps in ((ON, site.ramps), (OFF, site.exits)):
            for ramp in ramps:
                own = rows["station"] == ramp.station
                rows.loc[own, ["kind", "position_m"]] = kind, ramp.position * file.unit_m
    _gather_lanes(files)
    if not site.between:
        return files
    places = pd.concat([file.rows["position_m"] / file.unit_m for file in files])
    for file in files:
        low, high = sorted(place * file.unit_m for place in site.between)
        file.rows = file.rows[file.rows["position_m"].between(low - 0.01, high + 0.01)]
    outside = [Path(file.name).name for file in files if file.rows.empty]
    if len(outside) == len(files):
        raise InputError(
            f"{files[0].name}: no station lies between {site.between[0]:g} and {site.between[1]:g}; they "
            f"run from {places.min():g} to {places.max():g}. Mend between in the site file."
        )
    if outside:
        notes.append(f"Files with no station within the site's between are left out: {listed(outside)}.")
    return [file for file in files if len(file.rows)]


def _gather_lanes(files: list[Readings]) -> None:
    """Give one position to the detectors of different lanes that lie a few metres apart."""
    main = [
        file.rows.loc[file.rows["kind"] == MAIN, ["position_m", "lane"]].drop_duplicates() for file in files
    ]
    lanes_at = pd.concat(main).groupby("position_m")["lane"].agg(set)
    moves: dict[float, float] = {}
    first, taken = -np.inf, {ALL_LANES}
    for position, lanes in lanes_at.items():
        if position - first < SAME_PLACE_M and not lanes & taken and ALL_LANES not in lanes | taken:
            moves[position] = first
            taken |= lanes
        else:
            first, taken = position, set(lanes)
    for file in files if moves else ():
        moved = file.rows["position_m"].map(moves).where(file.rows["kind"] == MAIN)
        file.rows["position_m"] = moved.fillna(file.rows["position_m"])


def _all_stations(days: list[Binned], sign: int, notes: list[str]) -> pd.DataFrame:
    """A station's position may differ a little from day to day."""
    table = pd.concat([day.stations.assign(day=number) for number, day in enumerate(days)], ignore_index=True)
    table = table.assign(along_m=sign * table["position_m"]).sort_values(["kind", "along_m"], kind="stable")
    apart, last = [], (-1, 0.0)
    seen: set[int] = set()
    for kind, along, day in zip(table["kind"], table["along_m"], table["day"], strict=True):
        apart.append(kind != last[0] or along - last[1] >= SAME_PLACE_M or day in seen)
        seen, last = {day} if apart[-1] else seen | {day}, (kind, along)
    merged = table.groupby(np.cumsum(apart)).agg(
        kind=("kind", "first"),
        along_m=("along_m", "first"),
        station=("station", "first"),
        lanes=("lanes", "max"),
        fewest=("lanes", "min"),
    )
    main = merged[merged["kind"] == MAIN]
    if main.empty:
        raise InputError("No station is on the main road. Check the files and the site.")
    if main["lanes"].isna().any():
        unknown = listed(main.loc[main["lanes"].isna(), "station"].tolist())
        raise InputError(
            f"The number of lanes is not given at {unknown}. Add it, or give lanes in a site file."
        )
    if (changing := main["lanes"] > main["fewest"]).any():
        notes.append(
            f"Fewer lanes report on some days at {listed(main.loc[changing, 'station'].tolist())}. The most "
            "are used."
        )
    return merged.reset_index(drop=True)


def _aligned(day: Binned, table: pd.DataFrame, sign: int) -> Day:
    arrays = np.full((3, len(table), day.flow_vph.shape[1]), np.nan)
    for row, (kind, position) in enumerate(day.stations[["kind", "position_m"]].to_numpy()):
        at = (table["along_m"] - sign * position).abs().where(table["kind"] == kind).idxmin()
        arrays[:, at] = day.flow_vph[row], day.speed_kmh[row], day.density_vpkm[row]
    main = (table["kind"] == MAIN).to_numpy()
    counts = dict(zip(table.loc[~main, "station"], arrays[0, ~main], strict=True))
    flow, speed, density = arrays[:, main]
    return Day(day.name, day.start_s, flow, speed, density, day.offset_s, counts)
