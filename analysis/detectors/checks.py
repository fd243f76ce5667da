"""Signs that a file's units or direction are not what they are taken to be."""

from itertools import pairwise, product

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.detectors.day import Day, Stations, free_speeds, quantile, runs
from giveway.analysis.detectors.queues import queueing

Span = tuple[int, int]  # the first station of a queue, and the first past it

_UNLESS = "If the data are right as they are, write check = false in a site file."
_SURE = 2.7  # standard errors


def check_units(days: list[Day], stations: Stations, free_kmh: np.ndarray | None = None) -> None:
    """Speeds are held against `free_kmh` if other days have shown it, or else against any motorway's."""
    for day in days:
        if np.isnan(day.speed_kmh).all():
            raise InputError(f"{day.name} has counts but no speeds. Check the column of speeds.")
        if problem := unit_problem(day, stations, free_kmh):
            raise InputError(f"{day.name}: {problem} {_UNLESS}")
    spacing = float(np.median(np.diff(stations.position_m))) if len(stations) > 1 else 500.0
    if not 20 <= spacing <= 20_000:
        cause = "km or miles read as metres" if spacing < 20 else "metres or feet read as km or miles"
        raise InputError(
            f"The stations are about {spacing:,.3g} m apart, so the positions look like {cause}. Convert "
            f"them, or give their unit as units.position in a site file. {_UNLESS}"
        )


def unit_problem(day: Day, stations: Stations, free_kmh: np.ndarray | None) -> str:
    """What looks wrong with the unit of a day's speeds or flows, or "" if nothing does."""
    return _speeds(day, free_kmh) or _flows(day, stations)


def _speeds(day: Day, free_kmh: np.ndarray | None) -> str:
    top = quantile(day.speed_kmh.ravel(), 0.95)[0]
    least, most = (80, 165) if free_kmh is None else (0.7 * np.median(free_kmh), 1.35 * free_kmh.max())
    if least <= top <= most:
        return ""
    if top < least:
        cause = f"{'m/s' if top < 42 else 'mph'} read as km/h"
    else:
        cause = f"km/h read as {'mph' if top < 250 else 'm/s'}"
    return (
        f"the fastest traffic runs at {top:.0f} km/h, so the speeds look like {cause}. Convert them, or give "
        "their unit as units.speed in a site file."
    )


def _flows(day: Day, stations: Stations) -> str:
    lane_vph = day.flow_vph / stations.lanes[:, None]
    top = quantile(lane_vph.ravel(), 0.95)[0]
    jammed = np.mean(day.speed_kmh < 0.5 * quantile(day.speed_kmh.ravel(), 0.95)[0]) > 0.02
    if top > 3400:
        cause = "veh/h read as counts, or totals over the road read as one lane's"
    elif top < 250 or (top < 800 and jammed):
        cause = "counts in each period read as veh/h, or one lane's read as totals over the road"
    else:
        return ""
    return (
        f"the busiest readings are {top:,.0f} veh/h a "
        f"lane{' though there are queues' * bool(jammed and top < 800)}, so the flows look like {cause}. "
        "Convert them, or give their unit as units.flow in a site file."
    )


def check_direction(days: list[Day], stations: Stations, decreasing: bool) -> None:
    """Refuse days whose traffic seems to run against the positions. They need all their speeds.

    Changes of flow travel with clear traffic, waves travel against a queue, and its head stays put.
    """
    free, at = free_speeds(days), stations.position_m
    slow = [queueing(day.speed_kmh, free) for day in days]
    flows = _lead(
        [np.where(queue, np.nan, day.flow_vph) for day, queue in zip(days, slow, strict=True)], at, 8000
    )
    waves = _lead(
        [np.where(queue, day.speed_kmh, np.nan) for day, queue in zip(days, slow, strict=True)], at, 2000
    )
    evidence = np.array([flows, -waves, _tails_move(slow)])
    together = evidence.sum() / np.sqrt(3)
    undisputed = min(evidence.min(), together) < -_SURE and evidence.max() < _SURE / 2
    # Waves are the surest sign on real roads, so one other sign against them does not outweigh them.
    if undisputed or (waves > _SURE and together < 0):
        other = "increasing" if decreasing else "decreasing"
        raise InputError(
            "The direction of travel looks reversed: traffic moves, and queues grow, the wrong way along the "
            f'positions. Write direction = "{other}" in a site file, or turn '
            f"the positions round so that they rise with the traffic. {_UNLESS}"
        )


def _tails_move(queues: list[np.ndarray]) -> float:
    """By how many standard errors the tail of a queue moves more often than its head."""
    tail = head = 0
    for slow in queues:
        for before, after in pairwise(runs(reading) for reading in slow.T):
            for old, new in _same_queues(before, after):
                tail_moved, head_moved = old[0] != new[0], old[1] != new[1]
                tail += tail_moved and not head_moved
                head += head_moved and not tail_moved
    return float((tail - head) / np.sqrt(max(tail + head, 1)))


def _same_queues(before: list[Span], after: list[Span]) -> list[tuple[Span, Span]]:
    """Each queue in two readings in a row, unless it splits or joins another.

    A road may have several queues. One that forms further on must not be taken for a head that moves.
    """
    pairs = [(old, new) for old, new in product(before, after) if old[0] < new[1] and new[0] < old[1]]
    olds, news = [old for old, _ in pairs], [new for _, new in pairs]
    return [(old, new) for old, new in pairs if olds.count(old) == news.count(new) == 1]


def _lead(series: list[np.ndarray], position_m: np.ndarray, reach_m: float) -> float:
    """By how many standard errors changes come sooner at lower positions."""
    apart = position_m[None] - position_m[:, None]
    pairs = np.sign(apart) * (abs(apart) <= max(reach_m, 1.5 * np.median(np.diff(position_m))))
    terms = []
    for values in series:
        change = np.nan_to_num(np.diff(values, axis=1))
        if change.any():
            change = np.tanh(change / np.sqrt((change[change != 0] ** 2).mean()))
            terms += (change[:, :-1] * (pairs @ change[:, 1:])).sum(axis=0).tolist()
    return float(np.sum(terms) / (np.linalg.norm(terms) + 1e-9))
