"""Whether a scenario's parts fit together on its road, and where they lie in cells."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

from giveway.scenarios.reading.fields import MAX_FLOW_VPH, MAX_LATTICE, MAX_READINGS
from giveway.scenarios.reading.units import CELL_M, to_cells, to_speed

if TYPE_CHECKING:
    from giveway.scenarios.reading.features import Closure, Demand
    from giveway.scenarios.reading.schema import Scenario


def speed_limit(scenario: Scenario, kmh: float | None) -> int:
    """A limit as it is in effect: whole cells a step, and no more than vmax."""
    return scenario.driving.vmax if kmh is None else min(scenario.driving.vmax, to_speed(kmh))


def lane_limits(scenario: Scenario) -> list[int]:
    limits = [speed_limit(scenario, kmh) for kmh in scenario.road.speed_limits_kmh or []]
    return limits or [scenario.driving.vmax] * scenario.road.lanes


def closed_spans(scenario: Scenario, lane: int) -> list[tuple[int, int]]:
    return sorted(c._span(scenario.road.cells) for c in scenario.closures if c.lane == lane)


def first_bottleneck(scenario: Scenario) -> int | None:
    """The first cell at which a ramp ends, or a closure or slow zone begins."""
    necks = [ramp._span()[2] for ramp in scenario.ramps]
    necks += [stretch._span(scenario.road.cells)[0] for stretch in (*scenario.closures, *scenario.slow_zones)]
    return min(necks, default=None)


def ways_out(scenario: Scenario, closure: Closure) -> list[int]:
    """The sides (-1, +1) that lead soonest to a lane that goes on, for a driver stopped at the closure."""
    start = to_cells(closure.from_m)
    distance = {}
    for side in (-1, 1):
        for lane in range(closure.lane + side, scenario.road.lanes if side > 0 else -1, side):
            spans = closed_spans(scenario, lane)
            if any(first < start <= end for first, end in spans):
                break
            if all(first != start for first, _ in spans):
                distance[side] = abs(lane - closure.lane)
                break
    return [side for side in distance if distance[side] == min(distance.values())]


def sensor_spans(scenario: Scenario) -> list[tuple[int, int, int, int, int]]:
    """The detectors and then the windows, as (first cell, end cell, from, to, interval)."""
    cells, steps = scenario.road.cells, scenario.time.steps
    loops = [(*loop_span(scenario, d.position_m), 0, steps, d.interval_s) for d in scenario.detectors]
    return loops + [
        (*_past_entry(scenario, *w._span(cells)), w.from_s, w.to_s or steps, w.interval_s or steps)
        for w in scenario.windows
    ]


def loop_span(scenario: Scenario, position_m: float) -> tuple[int, int]:
    return _past_entry(scenario, to_cells(position_m), to_cells(position_m) + 1)


def _past_entry(scenario: Scenario, first: int, end: int) -> tuple[int, int]:
    """A queue's vehicles are placed on cell 0 and never drive into it, so there they cannot be measured."""
    first = first if scenario.traffic.flow_vph is None else max(first, 1)
    return first, max(end, first + 1)


def check_layout(scenario: Scenario) -> None:
    road, traffic = scenario.road, scenario.traffic
    if road.cells * (road.lanes + len(scenario.ramps)) > MAX_LATTICE:
        raise ValueError(
            f"road.cells times the lanes and ramps is above {MAX_LATTICE:,}. Use a smaller road."
        )
    for name in ("ramps", "closures"):
        if road.boundary == "ring" and getattr(scenario, name):
            raise ValueError(f'{name} would jam a ring for good. Set road.boundary = "open", or remove them.')
    if traffic.flow_vph is not None:
        _check_peak("traffic", "flow_vph", traffic.flow_vph, traffic.demand, MAX_FLOW_VPH)
    elif traffic.alpha is not None:
        _check_peak("traffic", "alpha", traffic.alpha, traffic.demand, 1)
    for name in ("closures", "slow_zones", "windows"):
        for index, stretch in enumerate(getattr(scenario, name)):
            first, end = stretch._span(road.cells)
            _check_on_road(scenario, f"{name}.{index}", "from_m", first + 1)
            _check_on_road(scenario, f"{name}.{index}", "to_m", end)
            if end <= first:
                raise ValueError(f"{name}.{index}: to_m must be at least a cell ({CELL_M} m) past from_m.")
    for index, zone in enumerate(scenario.slow_zones):
        _check_lane(scenario, f"slow_zones.{index}.lanes", max(zone.lanes or [0]))
    _check_ramps(scenario)
    _check_closures(scenario)
    _check_sensors(scenario)
    _check_classes(scenario)


def _check_peak(table: str, key: str, level: float, demand: Demand | None, most: float) -> None:
    peak = level * max((point.factor for point in demand or []), default=1)
    if peak > most * (1 + 1e-12):
        raise ValueError(f"{table}.demand takes {key} to {peak:g}, above {most:,}. Lower the factor.")


def _check_on_road(scenario: Scenario, table: str, keys: str, end: int) -> None:
    if end > scenario.road.cells:
        raise ValueError(
            f"{table}: {keys} lies off the road, which is {scenario.road.cells * CELL_M:g} m long. "
            "Move it, or lengthen the road."
        )


def _check_lane(scenario: Scenario, key: str, lane: int) -> None:
    if lane >= scenario.road.lanes:
        raise ValueError(f"{key}: there is no lane {lane}. Lanes count from 0 to {scenario.road.lanes - 1}.")


def _check_ramps(scenario: Scenario) -> None:
    for index, ramp in enumerate(scenario.ramps):
        key, (first, nose, end) = f"ramps.{index}", ramp._span()
        _check_on_road(scenario, key, "nose_m + length_m", end)
        _check_peak(key, "flow_vph", ramp.flow_vph, ramp.demand, MAX_FLOW_VPH)
        if ramp.game.fit is not None:  # the loader has already replaced any that is not swept
            raise ValueError(f"{key}.game.fit cannot be swept. Run each fit with --set instead.")
        if ramp.meter and first == nose:
            raise ValueError(f"{key}.meter needs room for a queue. Raise nose_m or approach_m.")
        if ramp.meter and ramp.meter.detector_m is not None:
            _check_on_road(scenario, f"{key}.meter", "detector_m", to_cells(ramp.meter.detector_m) + 1)
        if any(start < end and nose < stop for start, stop in closed_spans(scenario, 0)):
            raise ValueError(f"{key}: lane 0 is closed beside it. Move the ramp or the closure.")
    lanes = sorted((*ramp._span()[1:], index) for index, ramp in enumerate(scenario.ramps))
    for (_, end, first), (nose, _, second) in pairwise(lanes):
        if nose < end:
            raise ValueError(f"ramps.{first} and ramps.{second} overlap. Move nose_m of one.")


def _check_closures(scenario: Scenario) -> None:
    for index, closure in enumerate(scenario.closures):
        key, start = f"closures.{index}", to_cells(closure.from_m)
        _check_lane(scenario, f"{key}.lane", closure.lane)
        if start == 0:
            raise ValueError(f"{key}.from_m must be at least a cell ({CELL_M} m) into the road.")
        if sum(first <= start <= end for first, end in closed_spans(scenario, closure.lane)) > 1:
            raise ValueError(f"{key} touches another closure of lane {closure.lane}. Join them into one.")
        if not ways_out(scenario, closure):
            raise ValueError(
                f"{key} leaves drivers no open lane to move to. Add a lane, or move the closure."
            )


def _check_sensors(scenario: Scenario) -> None:
    for index, detector in enumerate(scenario.detectors):
        _check_on_road(scenario, f"detectors.{index}", "position_m", to_cells(detector.position_m) + 1)
    steps = scenario.time.steps
    for index, window in enumerate(scenario.windows):
        if not window.from_s < (window.to_s or steps) <= steps:
            raise ValueError(f"windows.{index}: from_s and to_s must rise, within time.steps ({steps}).")
    rows = sum(math.ceil((end - start) / interval) for *_, start, end, interval in sensor_spans(scenario))
    if rows * scenario.road.lanes * scenario.replicates > MAX_READINGS:
        raise ValueError(f"detectors and windows would give over {MAX_READINGS:,} rows. Raise interval_s.")


def _check_classes(scenario: Scenario) -> None:
    total = sum(kind.share for kind in scenario.classes)
    if scenario.classes and abs(total - 1) > 1e-6:
        raise ValueError(f"classes: the shares add up to {total:g}. Make them add up to 1.")
    if len({kind.name for kind in scenario.classes}) < len(scenario.classes):
        raise ValueError("classes: two have the same name. Give each its own.")
