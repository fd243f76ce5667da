"""Where queues have their heads: at bottlenecks, or at incidents."""

from dataclasses import dataclass

import numpy as np

from giveway.analysis.detectors.clock import clock
from giveway.analysis.detectors.day import (
    READING_S,
    SLOW_SHARE,
    Day,
    Stations,
    filled,
    mean,
    running_mean,
    runs,
)

LASTING = 4  # readings for which a head must stand
_INCIDENT_READINGS = 5
_USUAL_READINGS = 6  # a day, at a bottleneck
# Flow past a queue's head, as a share of the best half hour there. A bottleneck loses up to about a fifth
# when it breaks down, and more in bad weather. A blocked lane costs more still.
_ORDINARY_SHARE = 0.8
_LOW_SHARE = 0.75
_BLOCKED_SHARE = 0.6


@dataclass(frozen=True)
class Head:
    """A queue stands at `station` from reading `begin` to before `end`, and the road after it is clear."""

    day: int
    station: int
    begin: int
    end: int


@dataclass(frozen=True)
class Event:
    """A queue past whose head unusually little flowed. An `incident` is bad enough to set its day apart."""

    day: str
    station: int
    begin: int
    end: int
    incident: bool
    text: str


def queueing(speed_kmh: np.ndarray, free_kmh: np.ndarray) -> np.ndarray:
    """Which readings are in a queue. A missing one follows the stations beside it."""
    share = speed_kmh / free_kmh[:, None]
    if np.isnan(share).any():
        share = np.column_stack([filled(column) for column in share.T])
    return share < SLOW_SHARE


def at_head(speed_kmh: np.ndarray, free_kmh: np.ndarray) -> np.ndarray:
    """Which readings are the last in a queue, with two clear stations after them, or the last one."""
    slow = queueing(speed_kmh, free_kmh)
    ahead = np.vstack([slow, np.ones_like(slow[:1]), np.zeros_like(slow[:1])])
    second = np.vstack([slow, np.zeros_like(slow[:2])])
    return slow & ~ahead[1:-1] & ~second[2:]


def near(marks: np.ndarray, station: int) -> np.ndarray:
    """The readings marked at a station or beside it, since a head wanders as traffic speeds up past it."""
    return marks[max(0, station - 1) : station + 2].sum(axis=0) > 0


def standing_heads(days: list[Day], free_kmh: np.ndarray) -> list[Head]:
    """Heads that stay in one place, unlike those of stop-and-go waves."""
    heads = []
    for number, day in enumerate(days):
        marks = at_head(day.speed_kmh, free_kmh)
        while spells := [
            (int(marks[station, begin:end].sum()), station, begin, end)
            for station in np.flatnonzero(marks.sum(axis=1) >= LASTING - 1).tolist()
            for begin, end in runs(near(marks, station))
            if end - begin >= LASTING and marks[station, begin:end].sum() >= LASTING - 1
        ]:
            _, station, begin, end = max(spells)
            heads.append(Head(number, station, begin, end))
            marks[max(0, station - 1) : station + 2, begin:end] = False
    return heads


def best_flows(days: list[Day]) -> np.ndarray:
    """The most that each station carried in half an hour."""
    return np.max([np.nan_to_num(running_mean(day.flow_vph, 6)).max(axis=1) for day in days], axis=0)


def find_events(
    days: list[Day], stations: Stations, free_kmh: np.ndarray, usual: list[Day] | None = None
) -> list[Event]:
    """`usual` are other days at the same stations, to compare with."""
    every = [*days, *(usual or [])]
    best = np.maximum(best_flows(every), 1)[:, None]
    shares = {}
    for head in standing_heads(every, free_kmh):
        around = slice(max(0, head.station - 1), head.station + 2)
        shares[head] = mean(every[head.day].flow_vph[around, head.begin : head.end] / best[around], 0)
    events = []
    for head, share in shares.items():
        here = {other: shares[other] for other in shares if abs(other.station - head.station) <= 1}
        ordinary = sum(int((values >= _ORDINARY_SHARE).sum()) for values in here.values())
        limit = _BLOCKED_SHARE if ordinary >= _USUAL_READINGS * len(every) else _LOW_SHARE
        # What happens on most days, such as an exit's queue, is part of the road.
        alike = {other.day for other, values in here.items() if _lowest(values, LASTING) < _LOW_SHARE}
        low = np.flatnonzero(share < _LOW_SHARE)
        if (
            head.day < len(days)
            and _lowest(share, LASTING) < _LOW_SHARE
            and len(alike) <= (len(every) + 1) / 2
        ):
            day = days[head.day]
            first, end = head.begin + int(low[0]), head.begin + int(low[-1]) + 1
            since, until = (clock(day.start_s + READING_S * at) for at in (first, end))
            text = (
                f"Between {since} and {until} a queue stood at station {stations.names[head.station]} with "
                f"a clear road after it, while the flow there fell to {_lowest(share, LASTING):.0%} of its "
                "best."
            )
            events.append(
                Event(day.name, head.station, first, end, _lowest(share, _INCIDENT_READINGS) < limit, text)
            )
    return events


def _lowest(share: np.ndarray, readings: int) -> float:
    if len(share) < readings:
        return np.inf
    return float(np.nan_to_num(running_mean(share, readings), nan=np.inf).min())
