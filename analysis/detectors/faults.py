"""Finding the stations and readings that cannot be believed."""

from collections.abc import Collection, Iterator

import numpy as np

from giveway.analysis.detectors.clock import clock
from giveway.analysis.detectors.day import READING_S, Day, Stations, free_speeds, mean, running_mean, runs
from giveway.analysis.detectors.queues import queueing

_STUCK_READINGS = 6
_MOST_VPH = 4000  # a lane
_MOST_KMH = 220
_BUSY_VPH = 600
_GROSS_FACTOR = 2.0
_AGREEING_FACTOR = 1.25


def drop_bad_counts(day: Day, stations: Stations, notes: list[str]) -> Day:
    """Forget counts that are impossible, dead or stuck. No speed is looked at."""
    flow = day.flow_vph
    bad = flow > _MOST_VPH * stations.lanes[:, None]
    if bad.any():
        notes.append(f"{day.name}: {bad.sum():,} counts of over {_MOST_VPH:,} veh/h a lane are left out.")
    for station, others in _with_neighbours(len(stations)):
        dead = (flow[station] == 0) & (np.nan_to_num(flow[others], nan=np.inf).min(axis=0) > _BUSY_VPH)
        dead &= np.isfinite(flow[others]).any(axis=0)
        if dead.any():
            bad[station] |= dead
            notes.append(
                f"{day.name}: station {stations.names[station]} counts nothing in {dead.sum()} readings, "
                "while its neighbours are busy. They are left out."
            )
        for begin, end in _stuck(np.where(dead, np.nan, flow[station]), flow[others], 0.02):
            bad[station, begin:end] = True
            notes.append(_stuck_note(day, stations.names[station], "count", begin, end))
    return day.without(bad, bad)


def drop_bad_speeds(day: Day, stations: Stations, notes: list[str]) -> Day:
    """Forget speeds that are impossible or stuck, and leave the counts."""
    speed = day.speed_kmh
    bad = speed > _MOST_KMH
    if bad.any():
        notes.append(f"{day.name}: {bad.sum():,} speeds of over {_MOST_KMH} km/h are left out.")
    for station, others in _with_neighbours(len(stations)):
        for begin, end in _stuck(speed[station], speed[others], 0.2):
            bad[station, begin:end] = True
            notes.append(_stuck_note(day, stations.names[station], "speed", begin, end))
    return day.without(np.zeros_like(bad), bad)


def _with_neighbours(count: int) -> Iterator[tuple[int, list[int]]]:
    """Each station with the one on either side, or at an end with the next two."""
    for station in range(count if count > 2 else 0):
        middle = min(max(station, 1), count - 2)
        yield station, [other for other in range(middle - 1, middle + 2) if other != station]


def _stuck(values: np.ndarray, others: np.ndarray, change: float) -> Iterator[tuple[int, int]]:
    """Spells of one value, during which both neighbours keep changing, and by more than that share."""
    for begin, last in runs(np.isclose(values[1:], values[:-1], rtol=1e-9) & (values[1:] > 0)):
        beside = [row[np.isfinite(row)] for row in others[:, begin : last + 1]]
        if last + 1 - begin >= _STUCK_READINGS and all(
            len(np.unique(row.round(6))) > len(row) / 2 > 0 and np.ptp(row) > change * row.max()
            for row in beside
        ):
            yield begin, last + 1


def _stuck_note(day: Day, name: str, what: str, begin: int, end: int) -> str:
    since, until = (clock(day.start_s + READING_S * at) for at in (begin, end))
    return f"{day.name}: the {what} at station {name} is stuck from {since} to {until}, and is left out."


def faulty_stations(
    days: list[Day],
    stations: Stations,
    trusted: Collection[str],
    junctions_m: Collection[float],
    speeds: bool = True,
) -> dict[int, str]:
    """The reason for leaving out each faulty station. Counts may step across the known `junctions_m`."""
    flow = np.hstack([day.flow_vph for day in days])
    speed = np.hstack([day.speed_kmh for day in days]) if speeds else np.ones_like(flow)
    known = np.isfinite(flow) & (np.isfinite(speed) | (flow == 0))
    usable = known.sum(axis=1) / max(1, known.any(axis=0).sum())
    faults = {
        int(station): f"Only {usable[station]:.0%} of its readings can be used."
        for station in np.flatnonzero(usable < 0.5)
        if stations.names[station] not in trusted or not usable[station]
    }
    if len(faults) == len(stations):
        return faults
    light_vph = 0.25 * float(np.nan_to_num(mean(np.hstack([running_mean(day.flow_vph, 6) for day in days]))))
    clear = np.where(queueing(speed, free_speeds(days)), np.nan, speed) if speeds else speed
    # The worst goes first, since it makes its neighbours look odd too.
    while True:
        sound = [station for station in range(len(stations)) if station not in faults]
        found, gross = [], []
        for before, station, after in zip(sound, sound[1:], sound[2:], strict=False):
            if stations.names[station] not in trusted:
                trio, at = [before, station, after], stations.position_m
                stepping = any(at[before] <= place <= at[after] for place in junctions_m)
                odd = [
                    _odd_speeds(clear[trio], speed[station]),
                    *([] if stepping else _odd_counts(_log_counts(days, trio, light_vph))),
                ]
                found += [(size, station, reason) for size, reason in odd if size > 1]
                gross += [] if stepping else [(size, station, why) for size, why in _gross_counts(flow[trio])]
        found = found or gross
        if not found:
            return dict(sorted(faults.items()))
        _, station, reason = max(found)
        faults[station] = reason


def _gross_counts(flow: np.ndarray) -> list[tuple[float, str]]:
    """The factor by which the middle station is off, if that is gross and its busy neighbours agree.

    The finer tests miss this in a short window, or if the counts are so low that they pass for light traffic.
    """
    before, own, after = mean(flow[:, np.isfinite(flow).all(axis=0)], 1)
    low, high = sorted((before, after))
    if not (low > _BUSY_VPH and high < _AGREEING_FACTOR * low):
        return []
    factor = max(low / max(own, 1), own / high)
    reason = f"It counts {2 * own / (low + high):.0%} of what both its neighbours do."
    return [(factor, reason)] if factor > _GROSS_FACTOR else []


def _log_counts(days: list[Day], trio: list[int], light_vph: float) -> np.ndarray:
    """The logarithm of three stations' flows in each half hour, and NaN where traffic is light.

    Only the readings that all three have are used. Flow changes with time, so a station with a gap would
    otherwise seem to differ from the others.
    """
    half_hours = []
    for day in days:
        flow = day.flow_vph[trio]
        half_hours.append(running_mean(np.where(np.isfinite(flow).all(axis=0), flow, np.nan), 6))
    smooth = np.hstack(half_hours)
    return np.log(np.where(smooth > light_vph, smooth, np.nan))


def _odd_counts(level: np.ndarray) -> list[tuple[float, str]]:
    """How far the middle station's log counts are out of line, where 1 is the limit, and in what way."""
    level = level[:, np.isfinite(level).all(axis=0)]
    if level.shape[1] < 3:
        return []
    left, right, across = level[1] - level[0], level[1] - level[2], level[2] - level[0]
    offset = min(abs(left.mean()), abs(right.mean())) * (left.mean() * right.mean() > 0)
    disagreement = float(np.median(abs(across)))
    # Between an exit and an on-ramp counts are lower too, but seldom by a quarter, and the two seldom cancel.
    apart = max(
        min(offset / 0.28, offset / (1.5 * disagreement + 1e-9)),
        min(offset / 0.1, offset / (6 * disagreement + 1e-9)),
    )
    swing = float(np.sqrt(max(0, np.cov(left, right)[0, 1])))
    return [
        (apart, f"It counts {np.exp((left + right).mean() / 2):.0%} of what both its neighbours do."),
        (
            min(swing / 0.05, swing / (1.5 * across.std() + 1e-9)),
            f"Its counts drift by {swing:.0%} against both its neighbours, which agree with each other.",
        ),
    ]


def _odd_speeds(clear: np.ndarray, speed: np.ndarray) -> tuple[float, str]:
    use = np.isfinite(clear[[0, 2]]).all(axis=0) & np.isfinite(speed)
    if use.sum() < _STUCK_READINGS:
        return 0.0, ""
    shares = np.median(speed[use] / clear[[0, 2]][:, use], axis=1)
    size = float(np.abs(np.log(shares)).min()) * (np.prod(shares - 1) > 0)
    limit = 0.33 if shares[0] < 1 else 0.2
    return size / limit, f"On a clear road its speeds are {shares.mean():.0%} of both its neighbours'."
