"""From the rows of files to days of five-minute readings."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.detectors.clock import clock
from giveway.analysis.detectors.day import READING_S, mean, ratio, runs
from giveway.analysis.detectors.readings import ALL_LANES, Readings, file_stem
from giveway.scenarios.reading.corridor import DAY_S, hours_s

_PLACE = ["kind", "position_m"]
_BREAK_S = 3 * 3600  # a longer silence parts two days
_NIGHT_S = 4 * 3600  # clocks change before this
_CRAWL_KMH = 3.0
_LEAST_READINGS = 6


@dataclass
class Binned:
    """One day. `stations` has a row for each row of the arrays.

    It has several numbers of lanes: the `lanes` in use, those `reporting` any vehicle (NaN for totals), those
    that the station is `said` to have, and those `listed` for this very station.
    """

    name: str
    start_s: float
    offset_s: float
    stations: pd.DataFrame
    flow_vph: np.ndarray
    speed_kmh: np.ndarray
    density_vpkm: np.ndarray


def split_days(files: Iterable[Readings]) -> Iterator[tuple[str, pd.DataFrame, bool]]:
    """Each day's name and rows, and whether they are dated. Dated files may share a day, or hold several."""
    files = list(files)
    stems = [file_stem(Path(file.name)) for file in files]
    if len(set(stems)) < len(stems):
        stems = [
            f"{Path(file.name).absolute().parent.name}-{stem}"
            for file, stem in zip(files, stems, strict=True)
        ]
    if len(set(stems)) < len(stems):
        stems = [f"{stem}-{number}" for number, stem in enumerate(stems, 1)]
    for file, stem in zip(files, stems, strict=True):
        if not file.dated:
            parts = [
                (part, rows)
                for part, whole in file.rows.groupby("part", sort=False)
                for rows in _spells(whole)
            ]
            distinct = len({part for part, _ in parts}) == len(parts)
            for number, (part, rows) in enumerate(parts, 1):
                yield stem if len(parts) == 1 else f"{stem}-{part if distinct else number}", rows, False
    if dated := [file.rows for file in files if file.dated]:
        seen: Counter[str] = Counter()
        for rows in _spells(pd.concat(dated, ignore_index=True)):
            date = str(pd.Timestamp(rows["start_s"].median(), unit="s").date())
            seen[date] += 1
            yield date if seen[date] == 1 else f"{date}-{seen[date]}", rows, True


def _spells(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    times = np.unique(rows["start_s"])
    begins = times[np.r_[True, np.diff(times) > _BREAK_S]]
    for _, spell in rows.groupby(np.searchsorted(begins, rows["start_s"], side="right")):
        if np.ptp(spell["start_s"]) > DAY_S + _BREAK_S:
            yield from (day for _, day in spell.groupby(spell["start_s"] // DAY_S))
        else:
            yield spell


def bin_day(name: str, rows: pd.DataFrame, dated: bool, hours: str | None, notes: list[str]) -> Binned | None:
    """None if too little of the day is known. No flow depends on a speed, which validation relies on."""
    midnight = (rows["start_s"].min() + _BREAK_S * (np.ptp(rows["start_s"]) > DAY_S / 2)) // DAY_S * DAY_S
    midnight = midnight if dated or rows["start_s"].min() >= DAY_S else 0.0
    rows = rows.assign(start_s=rows["start_s"] - midnight)
    if hours:
        begin, end = hours_s(hours)
        rows = rows[(rows["start_s"] >= begin) & (rows["start_s"] < end)]
    rows = _once_each(name, _lanes_or_totals(name, rows, notes), notes)
    if not rows["flow_vph"].notna().any():
        notes.append(f"{name} is left out: it has no counts{f' within {hours}' if hours else ''}.")
        return None
    first = _first_edge(rows)
    lanes = rows.groupby([*_PLACE, "lane"], sort=True)
    seconds, vehicles, timed, speed_sum, pace_sum = _totals(rows, lanes.ngroup().to_numpy(), first)
    flow = np.where(seconds >= READING_S / 2, ratio(vehicles, seconds) * 3600, np.nan)
    speed, pace = ratio(speed_sum, timed), ratio(pace_sum, timed)
    index = lanes.agg(
        station=("station", "first"), lanes=("lanes", "median"), listed=("listed_lanes", "median")
    ).reset_index()
    stations, arrays, patched = [], [], 0
    for (kind, position), group in index.groupby(_PLACE):
        usual = np.nan_to_num(mean(flow[group.index], 1))
        # A lane that carries next to nothing is closed, or a shoulder.
        used = group.index[usual >= 0.01 * usual.max()]
        said, listed = group["lanes"].max(), group["listed"].max()
        summed = (group["lane"] == ALL_LANES).all()
        width, reporting = (said, np.nan) if summed else (len(used), (usual > 0).sum())
        stations.append((kind, position, group["station"].iloc[0], width, reporting, said, listed))
        arrays.append(_over_lanes(flow[used], speed[used], pace[used]))
        patched += int((np.isnan(flow[used]).any(axis=0) & np.isfinite(arrays[-1][0])).sum())
    flows, speeds, densities = np.stack(arrays, axis=1)
    known = np.flatnonzero(np.isfinite(flows).any(axis=0))
    if len(known) < _LEAST_READINGS:
        notes.append(f"{name} is left out: it has under half an hour of readings.")
        return None
    span, start = slice(known[0], known[-1] + 1), first + READING_S * known[0]
    if patched:
        notes.append(f"{name}: {patched:,} readings lack a lane, and are scaled up by its usual share.")
    for begin, end in runs(~np.isfinite(flows[:, span]).any(axis=0)):
        at = start + READING_S * begin
        changed = dated and (end - begin) * READING_S == 3600 and at < _NIGHT_S
        notes.append(
            f"{name}: no station has readings from {clock(at)} to "
            f"{clock(start + READING_S * end)}{', as when the clocks go forward' if changed else ''}. "
            "Demand is bridged, and the gap is not scored."
        )
    table = pd.DataFrame(stations, columns=[*_PLACE, "station", "lanes", "reporting", "said", "listed"])
    offset = 0.0 if dated else midnight
    return Binned(name, start, offset, table, flows[:, span], speeds[:, span], densities[:, span])


def _once_each(name: str, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    key = [*_PLACE, "lane", "start_s"]
    rows = rows.iloc[np.argsort(rows["flow_vph"].isna().to_numpy(), kind="stable")]
    repeats = rows.duplicated(key)
    if not repeats.any():
        return rows
    clashes = rows[repeats & ~rows.duplicated([*key, "flow_vph"]) & rows["flow_vph"].notna()]
    times = clashes["start_s"]
    if len(clashes) and times.min() >= 0 and times.max() < _NIGHT_S and 2700 <= np.ptp(times) < 3600:
        notes.append(
            f"{name}: the hour from {clock(times.min())} comes twice, as when the clocks go back. The first "
            "is used."
        )
    elif len(clashes) > 0.25 * len(rows):
        raise InputError(
            f"{name}: station {clashes['station'].iloc[0]} has different rows for {clock(times.iloc[0])}, "
            f"as have {len(clashes) - 1:,} others. If they are lanes, name the lane column of the table or "
            "its metadata in a site file; if directions or classes of vehicle, choose one with [keep]; if "
            "days, give each its own file."
        )
    else:
        differ = f" {len(clashes):,} of them differ from the first, which is used." if len(clashes) else ""
        notes.append(f"{name}: {repeats.sum():,} duplicate rows are left out.{differ}")
    return rows[~repeats]


def _lanes_or_totals(name: str, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out the totals of a station that also has rows for its lanes, which would count twice."""
    summed = rows["lane"] == ALL_LANES
    twice = summed & (~summed).groupby([rows[column] for column in _PLACE]).transform("any")
    if twice.any():
        notes.append(
            f"{name}: {twice.sum():,} rows for all lanes are left out, as their stations give each lane."
        )
    return rows[~twice]


def _first_edge(rows: pd.DataFrame) -> float:
    """Readings begin on the clock's five minutes, unless that would cut the file's own periods."""
    first, period = rows["start_s"].min(), rows["duration_s"].median()
    usual = (rows["start_s"] % READING_S).mode()[0]
    shift = usual if period >= READING_S and period % READING_S == 0 else 0.0
    return float((first - shift) // READING_S * READING_S + shift)


def _totals(rows: pd.DataFrame, lane: np.ndarray, first: float) -> np.ndarray:
    """For each lane and reading: seconds, vehicles, those with a speed, and their speeds and paces."""
    begin = rows["start_s"].to_numpy() - first
    end, flow, speed = (
        begin + rows["duration_s"].to_numpy(),
        rows["flow_vph"].to_numpy(),
        rows["speed_kmh"].to_numpy(),
    )
    count = int(np.ceil(end.max() / READING_S))
    totals = np.zeros((5, (lane.max() + 1) * count))
    has_speed = speed > 0
    speed, pace = np.where(has_speed, speed, 0), np.where(has_speed, 1 / np.fmax(speed, _CRAWL_KMH), 0)
    for later in range(int(rows["duration_s"].max() // READING_S) + 2):
        reading = (begin // READING_S).astype(int) + later
        seconds = np.minimum(end, (reading + 1) * READING_S) - np.maximum(begin, reading * READING_S)
        use = (seconds > 0) & np.isfinite(flow)
        vehicles = flow * seconds / 3600
        for total, amount in zip(
            totals, (seconds, vehicles, vehicles * has_speed, vehicles * speed, vehicles * pace), strict=True
        ):
            total += np.bincount((lane * count + reading)[use], amount[use], len(total))
    return totals.reshape(5, -1, count)


def _over_lanes(flow: np.ndarray, speed: np.ndarray, pace: np.ndarray) -> np.ndarray:
    """A station's flow, flow-weighted speed and density, where at least half its traffic is seen."""
    # Lanes are compared at the same times, or one that misses the peak would seem to carry less than it does.
    complete = np.isfinite(flow).all(axis=0)
    compared = flow[:, complete] if complete.sum() >= _LEAST_READINGS else flow
    usual = np.nan_to_num(mean(compared, 1))[:, None] + 1e-9
    seen = (np.isfinite(flow) * usual).sum(axis=0) / usual.sum()
    total = np.where(seen >= 0.45, ratio(np.nansum(flow, axis=0), seen), np.nan)
    weights = np.where(np.isfinite(speed), np.nan_to_num(flow), 0)
    timed = np.where(np.isfinite(total), weights.sum(axis=0), 0)
    mean_speed, mean_pace = (ratio(np.nansum(weights * values, axis=0), timed) for values in (speed, pace))
    return np.array([total, mean_speed, np.where(total == 0, 0, total * mean_pace)])
