"""The engine's arrays for a scenario, as they are before the first step."""

import math
from typing import Any

import numpy as np

from giveway.agents.merge_game import MIXED, PURE
from giveway.scenarios.reading import layout
from giveway.scenarios.reading.features import Demand, Ramp
from giveway.scenarios.reading.fields import MAX_CLASSES, MAX_STEPS
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.units import CELL_M, VPH, to_cells
from giveway.sim.engine import state
from giveway.sim.engine.draws import chance
from giveway.sim.engine.lattice import MARGIN, SPEED, WALL
from giveway.sim.engine.simd import BYTES
from giveway.sim.engine.state import Extras, Logs, Record, Road

_TABLE_ROWS = 4096
_SAMPLE_ROWS = 1 << 18


def record(layout: np.dtype, **values: Any) -> Record:
    entry = np.zeros(1, layout)[0]
    for name, value in values.items():
        entry[name] = value
    return entry


def _records(layout: np.dtype, entries: list[dict[str, Any]]) -> np.ndarray:
    return np.array([record(layout, **entry) for entry in entries], layout)


def _aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, as a vector that straddles two costs double."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + BYTES, np.uint8)
    skip = -raw.ctypes.data % BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)


def needs_extras(scenario: Scenario) -> bool:
    s = scenario
    features = s.ramps or s.closures or s.slow_zones or s.classes or s.detectors or s.windows
    return bool(features or s.traffic.demand or s.traffic.flow_vph is not None or s.measure.journeys)


def build_road(scenario: Scenario) -> Road:
    road, traffic, driving = scenario.road, scenario.traffic, scenario.driving
    # S-NFS is Revised S-NFS with every gap free, one chance of braking, and braking down to a stop.
    revised = driving.brake is None
    steady: Any = (
        [driving.p1, driving.p2, driving.p3, driving.p4] if revised else [1 - (driving.brake or 0)] * 4
    )
    shares = np.cumsum([kind.share for kind in scenario.classes])
    rules = record(
        state.RULES,
        lanes=road.lanes,
        end=MARGIN + road.cells,
        ring=road.cells * (road.boundary == "ring"),
        warmup=scenario.time.warmup,
        vmax=driving.vmax,
        lookahead=driving.lookahead,
        free_gap=driving.free_gap or 0,
        brake_floor=revised,
        by_flow=traffic.flow_vph is not None,
        changes=road.lanes > 1 and traffic.cooperators < 1,
        classes=len(shares),
        class_chances=[*map(chance, shares), *[0] * (MAX_CLASSES - len(shares))],
        slow_start=chance(driving.q or 0),
        far_sight=chance(driving.r or 0),
        lane_change=chance(driving.p_lane_change),
        alpha=chance(traffic.alpha or 0),
        beta=chance(traffic.beta or 0),
        cooperators=chance(traffic.cooperators),
        **{f"p{i}": chance(p) for i, p in enumerate(steady, 1)},
    )
    limits = layout.lane_limits(scenario) + [
        layout.speed_limit(scenario, r.speed_limit_kmh) for r in scenario.ramps
    ]
    width = MARGIN + (road.cells // BYTES + 3) * BYTES
    cells = _aligned((len(limits), width), np.uint8)
    front = road.cells if rules["ring"] else max([1, *(ramp._span()[2] for ramp in scenario.ramps)])
    for closure in scenario.closures:
        first, end = closure._span(road.cells)
        cells[closure.lane, MARGIN + first : MARGIN + end] = WALL
        front = max(front, end)
    tally = record(state.TALLY, front=MARGIN + front)
    moves = _aligned((road.lanes, width), np.uint8)
    line, wishes, moved = (_aligned((width,), np.uint32) for _ in range(3))
    return Road(rules, tally, cells, moves, np.array(limits, np.int64), line, wishes, moved)


def build_extras(scenario: Scenario, road: Road, tables: bool, samples: bool) -> Extras:
    width = road.cells.shape[1]
    most = scenario.road.cells * scenario.road.lanes + sum(
        r._span()[2] - r._span()[0] for r in scenario.ramps
    )
    # A step's arrivals are admitted before its departures give up their slots.
    room = most + len(road.cells) * (SPEED + 1)
    mergers = sum(r._span()[2] - r._span()[1] + SPEED for r in scenario.ramps)
    rows = 2 * (mergers + _TABLE_ROWS * tables) + 2
    logs = Logs(
        np.zeros(rows, state.GAME_LOG),
        np.zeros(rows, state.SIGHTING_LOG),
        np.zeros(rows, state.MERGER_LOG),
        np.zeros(2 * max(most, _SAMPLE_ROWS) * samples, state.SAMPLE_LOG),
    )
    sources, demand = _sources(scenario)
    sensors, ramps, readings = _sensors_and_ramps(scenario)
    # Class 0 is a wall, which never moves.
    tops = [0, *(layout.speed_limit(scenario, kind.top_speed_kmh) for kind in scenario.classes), SPEED]
    closures = _closures(scenario)
    return Extras(
        counts=record(state.COUNTS, keeps_tables=tables, keeps_samples=samples),
        slots=np.zeros(road.cells.shape, np.int32),
        vehicles=np.zeros(room, state.VEHICLE),
        vacant=np.zeros(room, np.int32),
        signs=_signs(scenario, road, closures),
        class_limits=np.array(tops, np.int64),
        sources=sources,
        demand=demand,
        ramps=ramps,
        closures=closures,
        sensors=sensors,
        readings=np.zeros((readings, scenario.road.lanes), state.READING),
        logs=logs,
        line_slots=np.zeros(width, np.int32),
        line_limits=np.zeros(width, np.int32),
        others=np.zeros(width, np.uint32),
        travel=np.zeros((3, 2)),
        passing=np.zeros((width if scenario.ramps else 0, 2)),
    )


def _signs(scenario: Scenario, road: Road, closures: np.ndarray) -> np.ndarray:
    signs = np.repeat(road.limits.astype(np.uint8)[:, None], road.cells.shape[1], axis=1)
    for zone in scenario.slow_zones:
        first, end = zone._span(scenario.road.cells)
        for lane in zone.lanes or range(scenario.road.lanes):
            stretch = signs[lane, MARGIN + first : MARGIN + end]
            np.minimum(stretch, layout.speed_limit(scenario, zone.speed_limit_kmh), out=stretch)
    for lane, warning, start, *_ in closures.tolist():
        signs[lane, warning:start] |= state.NO_EXIT
        signs[lane, start - scenario.driving.vmax - 1 : start] |= state.NO_ENTRY
    return signs


def _sources(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    traffic, lanes = scenario.traffic, scenario.road.lanes
    points: list[tuple[float, float]] = []

    def source(first: int, rate: float, demand: Demand) -> dict[str, Any]:
        entry = {
            "first": MARGIN + first,
            "rate": rate,
            "demand_first": len(points),
            "demand_count": len(demand),
        }
        points.extend((point.time_s, point.factor) for point in demand)
        return entry

    rate = (traffic.alpha or 0) if traffic.flow_vph is None else traffic.flow_vph / VPH / lanes
    entries = [source(0, rate, traffic.demand or [])] * lanes
    entries += [source(ramp._span()[0], ramp.flow_vph / VPH, ramp.demand) for ramp in scenario.ramps]
    return _records(state.SOURCE, entries), np.array(points, float).reshape(-1, 2).T.copy()


def _closures(scenario: Scenario) -> np.ndarray:
    def open_from(lane: int, start: int) -> int:
        return max((end for first, end in plan.closed_spans(lane) if first < start), default=0)

    entries, plan = [], plan_of(scenario)
    for closure, planned in zip(scenario.closures, plan.closures, strict=True):
        lane, start = closure.lane, to_cells(closure.from_m)
        # Nobody is sent into a lane that closes sooner than their own.
        sides = {side: open_from(lane + side, start) for side in plan.ways_out(planned)}
        places = {
            "warning": max(start - to_cells(closure.warning_m), open_from(lane, start)),
            "start": start,
            "down_from": sides.get(-1, start),
            "up_from": sides.get(1, start),
        }
        entries.append({"lane": lane} | {name: MARGIN + cell for name, cell in places.items()})
    return _records(state.CLOSURE, entries)


def _sensors_and_ramps(scenario: Scenario) -> tuple[np.ndarray, np.ndarray, int]:
    spans = [tuple(map(int, sensor[:5])) for sensor in plan_of(scenario).sensors]
    ramps = []
    for ramp in scenario.ramps:
        ramps.append(_ramp(ramp))
        if ramp.meter and ramp.meter.control == "alinea":
            ramps[-1]["sensor"] = len(spans)
            position = ramp.meter.detector_m
            position = (ramp._span()[2] - 1) * CELL_M if position is None else position
            spans.append(
                (
                    (at := max(to_cells(position), scenario.traffic.flow_vph is not None)),
                    at + 1,
                    -MAX_STEPS,
                    2**60,
                    2**61,
                )
            )
    sensors, readings = [], 0
    for first, end, start, stop, interval in spans:
        sensors.append((MARGIN + first, MARGIN + end, start, stop, interval, readings))
        readings += math.ceil((stop - start) / interval)
    return np.array(sensors, state.SENSOR), _records(state.RAMP, ramps), readings


def _ramp(ramp: Ramp) -> dict[str, Any]:
    _, nose, end = ramp._span()
    game, meter = ramp.game, ramp.meter
    entry = {
        "nose": MARGIN + nose,
        "end": MARGIN + end,
        "first_game": 1 if game.model == "two-gap" else 0,
        "equilibrium": PURE if game.equilibrium == "pure" else MIXED,
        "payoffs": list(game._payoffs().values()),
        "ttc_cap": game.ttc_cap_s,
        "sensor": -1,
    }
    if meter:
        entry |= {"metered": True, "interval": meter.interval_s, "target": meter.target_occupancy}
        entry |= {"rate": meter.rate_vph / VPH, "gain": meter.gain_vph * 100 / VPH}
        entry |= {"min_rate": meter.min_rate_vph / VPH, "max_rate": meter.max_rate_vph / VPH}
    return entry
