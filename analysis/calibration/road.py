"""A layout, its fitted values and a day's demand as the tables of an ordinary scenario."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from giveway._base.versions import FORMATS
from giveway.analysis.calibration.demand import Demand
from giveway.analysis.calibration.layout import Layout
from giveway.analysis.detectors.day import READING_S
from giveway.analysis.detectors.queues import Event
from giveway.analysis.detectors.readings import OFF, ON
from giveway.scenarios.reading.keys import Data, assign

LEAST_CAPACITY = 0.3
_NECK_M = (150.0, 600.0)  # the shortest and longest section that makes a bottleneck
_BLOCK_M = 40
_RAMP_KMH = 80.0
_OPEN_KMH = 200.0  # at the far end, when nothing holds it up
_SAME_KMH = 1.5


@dataclass(frozen=True)
class Values:
    """What is fitted: scenario `keys`, a speed limit for each station, a `capacity` for the gap of each
    bottleneck, a factor on those for each day, and the lanes `blocked` on average during each event.
    """

    keys: dict[str, float]
    limits_kmh: np.ndarray
    capacity: dict[int, float]
    factors: np.ndarray
    blocked: np.ndarray


def bare_road(layout: Layout, values: Values, overrides: Mapping[str, Any]) -> Data:
    """Everything but the demand."""
    start, at, edges = layout.start_m, layout.stations.position_m, layout.edges_m

    def stretch(begin: float, end: float) -> Data:
        return {"from_m": round(begin - start)} | ({"to_m": round(end - start)} if end < layout.end_m else {})

    def junctions(kind: int) -> list[Data]:
        own = [junction for junction in layout.junctions if junction.kind == kind]
        return [{"nose_m": round(j.position_m - start), "length_m": round(j.length_m or 0)} for j in own]

    speeds = _level_runs(values.limits_kmh)
    usual = round(max(speeds, key=lambda run: edges[run[1]] - edges[run[0]])[2], 1)
    sections = [
        stretch(edges[first], edges[end]) | {"speed_limit_kmh": round(limit, 1)}
        for first, end, limit in speeds
        if round(limit, 1) != usual
    ]
    for gap, capacity in values.capacity.items():
        middle, length = at[gap : gap + 2].mean(), np.clip(at[gap + 1] - at[gap], *_NECK_M)
        sections.append(stretch(middle - length / 2, middle + length / 2) | {"capacity": _allowed(capacity)})
    data = {
        "format": FORMATS["scenario"],
        "preset": "motorway",
        "road": {
            "lanes": int(layout.stations.lanes.max()),
            "length_m": round(layout.end_m - start),
            "speed_limit_kmh": usual,
        },
        "closures": [{"lane": lane} | stretch(begin, end) for lane, begin, end in layout.closures()],
        "sections": sections,
        "ramps": [ramp | {"speed_limit_kmh": min(_RAMP_KMH, usual)} for ramp in junctions(ON)],
        "exits": junctions(OFF),
        "detectors": [{"position_m": round(position - start, 1)} for position in at.tolist()],
    }
    keys = {key: round(value, 3) for key, value in values.keys.items()}
    return assign({table: part for table, part in data.items() if part}, keys | dict(overrides), "--set")


def _level_runs(values: np.ndarray) -> list[tuple[int, int, float]]:
    """Runs of values that lie near their own mean: the first index, the first past it, and that mean."""
    firsts = [0]
    for index in range(1, len(values)):
        if abs(values[index] - values[firsts[-1] : index].mean()) > _SAME_KMH:
            firsts.append(index)
    return [
        (a, b, float(values[a:b].mean())) for a, b in zip(firsts, [*firsts[1:], len(values)], strict=True)
    ]


def with_demand(road: Data, layout: Layout, demand: Demand, factor: float = 1.0, every: int = 1) -> Data:
    """The road on one day, with a factor on its capacities. Ramps get a point `every` so many readings."""

    def flow(series: np.ndarray, key: str, digits: int | None, every: int) -> Data:
        level = round(float(series.mean()), digits)
        return {key: level, "demand": _points(series / level, every, "factor", _thousandths) if level else []}

    series = {
        kind: [s for s, j in zip(demand.junctions, layout.junctions, strict=True) if j.kind == kind]
        for kind in (ON, OFF)
    }
    edges = [*np.round(layout.edges_m[:-1] - layout.start_m).tolist(), road["road"]["length_m"]]
    jam = 1000 / road.get("lattice", {}).get("cell_m", 7.5)
    far_end = np.minimum(demand.far_end_kmh, _OPEN_KMH)
    data = road | {
        "time": {"warmup_s": 0, "duration_s": demand.duration_s},
        "road": road["road"] | {"far_end": _far_end(far_end) if far_end.min() < _OPEN_KMH else []},
        "traffic": road.get("traffic", {}) | flow(demand.inflow_vph, "flow_vph", None, 1),
        "ramps": [
            r | flow(s, "flow_vph", None, every)
            for r, s in zip(road.get("ramps", []), series[ON], strict=True)
        ],
        "exits": [
            e | flow(s, "share", 4, every) for e, s in zip(road.get("exits", []), series[OFF], strict=True)
        ],
        "sections": [
            section | {"capacity": _allowed(section["capacity"] * factor)}
            if "capacity" in section
            else section
            for section in road.get("sections", [])
        ],
        "initial": [
            {
                "from_m": round(begin),
                "to_m": round(end),
                "density_vpkm": round(min(density, 0.95 * jam), 1),
                "speed_kmh": round(speed),
            }
            for begin, end, density, speed in zip(
                edges, edges[1:], demand.density_vpkm.tolist(), demand.speed_kmh.tolist(), strict=False
            )
            if end - begin >= 30
        ],
    }
    return {table: part for table, part in data.items() if part != []}


def _allowed(capacity: float) -> float:
    return round(float(np.clip(capacity, LEAST_CAPACITY, 1)), 3)


def with_blockage(day: Data, layout: Layout, event: Event, lanes: float) -> Data:
    """The highest lanes after the event's station closed for a while: the last for a part of each reading."""
    before, after = layout.stations.position_m[event.station : event.station + 2] - layout.start_m
    place = round(before + 0.7 * (after - before))
    closures = list(day.get("closures", []))
    for count in range(math.ceil(lanes)):
        lane = {
            "lane": int(layout.stations.lanes[event.station]) - 1 - count,
            "from_m": place,
            "to_m": place + _BLOCK_M,
        }
        closed_s = round(READING_S * (lanes - count))
        if closed_s > READING_S - 10:
            closures.append(lane | {"from_s": READING_S * event.begin, "to_s": READING_S * event.end})
        elif closed_s >= 10:
            begins = range(READING_S * event.begin, READING_S * event.end, READING_S)
            closures += [lane | {"from_s": begin, "to_s": begin + closed_s} for begin in begins]
    return day | {"closures": closures}


def _thousandths(value: float) -> float:
    return round(value, 3)


def _points(series: np.ndarray, every: int, key: str, rounded: Callable[[float], float]) -> list[Data]:
    """A point in the middle of each run of readings, at their mean."""
    parts = [(first, series[first : first + every]) for first in range(0, len(series), every)]
    return [
        {"time_s": round((first + len(part) / 2) * READING_S), key: rounded(float(part.mean()))}
        for first, part in parts
    ]


def _far_end(speeds_kmh: np.ndarray) -> list[Data]:
    """Each reading's speed holds through most of it, and points that change nothing are left out."""
    points = [
        {"time_s": reading * READING_S + within, "speed_kmh": max(5, round(speed))}
        for reading, speed in enumerate(speeds_kmh.tolist())
        for within in (30, READING_S - 30)
    ]
    speeds = [None, *(point["speed_kmh"] for point in points), None]
    return [point for index, point in enumerate(points) if len(set(speeds[index : index + 3])) > 1]
