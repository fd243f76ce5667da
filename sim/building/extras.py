"""The arrays of a road's features, as they are before the first step."""

import math
from functools import cache
from itertools import accumulate
from statistics import NormalDist
from typing import Any

import numpy as np

from giveway.agents.merge_game import MIXED, PURE
from giveway.scenarios.reading import speed_limits
from giveway.scenarios.reading.closures import Phase, phases
from giveway.scenarios.reading.features import Game
from giveway.scenarios.reading.fields import MAX_LANES, MAX_STEPS
from giveway.scenarios.reading.plan import SPREAD_CUT, Exit, Plan, Profile, Ramp
from giveway.scenarios.reading.tables import Tables
from giveway.sim.building.road import aligned, chances, fine, records
from giveway.sim.engine import queueing, stalls, state
from giveway.sim.engine.draws import chance
from giveway.sim.engine.lattice import MARGIN
from giveway.sim.engine.simd import NEAR
from giveway.sim.engine.state import Extras, Hooks, Logs, Road

_TABLE_ROWS = 4096
_SAMPLE_ROWS = 1 << 18
_LONGEST_JOURNEY = 1 << 16  # steps, for the percentile of travel time
_CHOICES = {"always": state.ALWAYS, "never": state.NEVER_DOES}
Entry = dict[str, Any]


def needs_extras(scenario: Tables, plan: Plan) -> bool:
    s, driving = scenario, scenario.driving
    places = plan.ramps or plan.exits or plan.closures or plan.slow_zones or plan.sections or plan.sensors
    ends = plan.demand or plan.far_end or plan.initial or plan.entry in ("cell", "flowing")
    drivers = (
        s.classes
        or s.strategies
        or driving.speed_spread
        or plan.headway
        or plan.queued_after
        or (driving.free_gap or 0) % 1
    )
    return bool(places or ends or drivers or s.measure.journeys)


class _Profiles:
    def __init__(self) -> None:
        self.points: list[tuple[float, float]] = []

    def add(self, profile: Profile) -> Entry:
        self.points += profile
        return {"profile": len(self.points) - len(profile), "points": len(profile)}


def build_extras(
    scenario: Tables, plan: Plan, road: Road, hooks: Hooks, tables: bool, samples: bool
) -> Extras:
    width, profiles = road.cells.shape[1], _Profiles()
    beside = [ramp.end - ramp.first for ramp in plan.ramps] + [way.end - way.nose for way in plan.exits]
    most = plan.cells * plan.lanes + sum(beside) + NEAR * plan.rows
    # A step's arrivals are admitted before its departures give up their slots.
    room = state.FIRST_SLOT + most + NEAR * plan.rows
    rows = 2 * (sum(ramp.end - ramp.nose + NEAR for ramp in plan.ramps) + _TABLE_ROWS * tables) + 2
    logs = Logs(
        games=np.zeros(rows, state.GAME_LOG),
        sightings=np.zeros(rows, state.SIGHTING_LOG),
        mergers=np.zeros(rows, state.MERGER_LOG),
        samples=np.zeros(2 * max(most, _SAMPLE_ROWS) * samples, state.SAMPLE_LOG),
    )
    signs, capacity = _signs(scenario, plan, width)
    strategies, classes = _strategies(scenario, plan), _classes(scenario, plan)
    own = ["gap_factor", *chances(scenario.driving)]
    usual = {"gap_factor": 256, **chances(scenario.driving)}
    settings = {
        **{"keeps_tables": tables, "keeps_samples": samples, "close_ttc": scenario.measure.close_ttc_s},
        **{"lane_hook": hooks.lane, "game_hook": hooks.game, "declared": bool(scenario.strategies)},
        **{"far_end": MARGIN + plan.far_end_first, **profiles.add(plan.far_end)},
        "varied": any(entry[key] != usual[key] for entry in strategies for key in own),
        "alike": _are_alike(scenario, plan, signs),
        "queued_after": plan.queued_after and max(1, round(plan.queued_after / queueing.EVERY)),
        "narrowed": (capacity < 1).any(),
        "stall_interval": max(stalls.FEWEST_STEPS, plan.scale.steps(stalls.INTERVAL_S)),
        "alerts": bool(plan.exits) or any(entry["barred"] for entry in classes),
    }
    sensors, ramps = _sensors_and_ramps(scenario, plan)
    exits = [_exit(way, plan.lanes + len(plan.ramps) + k, profiles) for k, way in enumerate(plan.exits)]
    vehicles = aligned((room,), state.VEHICLE)
    vehicles["id"][: state.FIRST_SLOT], vehicles["alert"][: state.FIRST_SLOT] = -1, state.NEVER
    return Extras(
        settings=records(state.SETTINGS, [settings]),
        counts=records(state.COUNTS, [{"slots": state.FIRST_SLOT}]),
        slots=aligned(road.cells.shape, np.uint32),
        vehicles=vehicles,
        signs=signs,
        uniform=(signs == signs[:, MARGIN, None]).all(axis=1),
        capacity=np.round(256 * capacity).astype(np.uint16),
        classes=records(state.CLASS, classes),
        strategies=records(state.STRATEGY_RULES, strategies),
        sources=records(state.SOURCE, _sources(plan, profiles)),
        profiles=np.array(profiles.points, float).reshape(-1, 2).T.copy(),
        ramps=records(state.RAMP, ramps),
        exits=records(state.EXIT, sorted(exits, key=lambda entry: entry["nose"])),
        closures=records(state.CLOSURE, [_closure(plan, phase) for phase in phases(plan)]),
        sensors=records(state.SENSOR, sensors),
        readings=np.zeros((sum(sensor["readings"] for sensor in sensors), plan.lanes), state.READING),
        accounts=np.zeros((len(strategies), 2), state.ACCOUNT),
        travel_times=np.zeros(min(plan.warmup + plan.steps + 2, _LONGEST_JOURNEY), np.int64),
        logs=logs,
        memory=np.zeros((room if len(hooks.data) else 0, state.MEMORY)),
        hook_data=hooks.data.copy(),
        queueing=np.zeros(room, np.int16),
        stall_looks=np.zeros(room, np.uint8),
        travel=np.zeros((3, 2)),
        passing=np.zeros((width if plan.ramps else 0, 2)),
        **{name: np.zeros(room, np.uint32) for name in ("traits", "vacant", "promises", "alerted", "urgent")},
        **{name: aligned((width,), np.uint32) for name in ("line_slots", "line_traits", "line_wanted")},
        **{name: aligned((width,), np.int32) for name in ("line_limits", "line_gaps", "line_capacity")},
        others=aligned((width,), np.uint32),
    )


def _signs(scenario: Tables, plan: Plan, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's limit and spacing, and the capacity. The engine posts the closures' signs itself."""

    def cells(first: int, end: int) -> slice:
        """What begins with the road holds for those who are about to drive in too."""
        return slice(MARGIN + first if first or plan.entry != "flowing" else 0, MARGIN + end)

    limits, capacity = np.zeros((plan.rows, width), np.uint32), np.ones(width)
    for section in plan.sections:
        capacity[cells(section.first, section.end)] *= section.capacity
    for lane, limit in enumerate(plan.lane_limits):
        limits[lane] = fine(limit)
        for stretch in speed_limits.stretches(plan, lane):
            limits[lane, cells(stretch.first, stretch.end)] = fine(stretch.limit)
    for drop in speed_limits.drops(plan):
        if drop.is_anticipated:
            _slow_down_before(plan, drop.stretch, limits[drop.lane])
    for row, ramp in enumerate(plan.ramps, plan.lanes):
        limits[row] = fine(ramp.limit)
        if ramp.accelerate:
            limits[row, MARGIN + ramp.nose :] = limits[0, MARGIN + ramp.nose :]
    for row, way in enumerate(plan.exits, plan.lanes + len(plan.ramps)):
        limits[row] = limits[0] if way.limit is None else fine(way.limit)
    unit = 1 << state.FINE_SPACING
    for row, signs in enumerate(limits):
        spacing = (
            (scenario.driving.free_gap or 0) + 1 if plan.headway is None else plan.headway * signs / fine(1)
        )
        spacing = np.round(unit * spacing / (capacity if row < plan.lanes else 1))
        signs |= np.clip(spacing, unit, 0xFFFF).astype(np.uint32) << state.SPACING
    return limits, capacity


def _slow_down_before(plan: Plan, stretch: speed_limits.Stretch, limits: np.ndarray) -> None:
    """Lower a lane's limits so that no move enters the stretch faster than is allowed there."""
    for gap in range(plan.vmax):
        cell = stretch.first - 1 - gap
        at = MARGIN + (cell % plan.cells if plan.ring else cell)
        limits[at] = min(limits[at], fine(max(stretch.limit, gap)))


def _are_alike(scenario: Tables, plan: Plan, signs: np.ndarray) -> bool:
    """Whether no driver's own traits bear on its speed."""
    whole_spacings = not ((signs >> state.SPACING) % (1 << state.FINE_SPACING)).any()
    usual = not scenario.strategies and not scenario.driving.speed_spread and not plan.queued_after
    return usual and whole_spacings and len(set(plan.class_tops)) == 1


def _classes(scenario: Tables, plan: Plan) -> list[Entry]:
    shares = accumulate([kind.share for kind in scenario.classes] or [1])
    barred = [sum(1 << lane for lane in set(kind.barred_lanes)) for kind in scenario.classes] or [0]
    return [
        {"chance": chance(share), "top": fine(top), "barred": lanes}
        for share, top, lanes in zip(shares, plan.class_tops, barred, strict=True)
    ]


@cache
def _eagerness(spread: float) -> np.ndarray:
    """Factors on the limit, in 128ths, from a normal distribution without its tails."""
    normal = NormalDist()
    tail = normal.cdf(-SPREAD_CUT)
    deviations = [normal.inv_cdf(tail + (1 - 2 * tail) * (index + 0.5) / 256) for index in range(256)]
    return np.round(128 * (1 + spread * np.array(deviations)))


def _strategies(scenario: Tables, plan: Plan) -> list[Entry]:
    spread = scenario.driving.speed_spread
    parts = zip(plan.strategies, accumulate(plan.shares), plan.strategy_tops, strict=True)
    return [
        {
            **{"chance": chance(share), "top": fine(top), "gap_factor": round(256 * own.gap_factor)},
            **{"changes": own.lane_change != "never", "late": own.leaves_late(index)},
            **{name: _CHOICES.get(getattr(own, name), state.BY_GAME) for name in ("merge", "give_way")},
            "eagerness": _eagerness(spread if own.speed_spread is None else own.speed_spread),
            **chances(scenario.driving, own),
        }
        for index, (own, share, top) in enumerate(parts)
    ]


def _sources(plan: Plan, profiles: _Profiles) -> list[Entry]:
    """A flowing entry uses lane 0's source alone. Its arrivals are the same for any number of lanes."""
    rate = plan.rate / plan.lanes if plan.entry == "cell" else plan.rate
    main = {"first": MARGIN, "rate": rate, **profiles.add(plan.demand)}
    streams = enumerate(plan.ramps, MAX_LANES if plan.entry == "flowing" else plan.lanes)
    return [main | {"stream": lane} for lane in range(plan.lanes)] + [
        {"first": MARGIN + ramp.first, "stream": stream, "rate": ramp.rate, **profiles.add(ramp.demand)}
        for stream, ramp in streams
    ]


def _exit(way: Exit, row: int, profiles: _Profiles) -> Entry:
    places = {name: MARGIN + getattr(way, name) for name in ("sign", "nose", "end")}
    signal = {"metered": way.rate is not None, "rate": way.rate or 0}
    return {"row": row, "share": way.share, **places, **signal, **profiles.add(way.demand)}


def _closure(plan: Plan, phase: Phase) -> Entry:
    def step(time: float) -> int:
        return int(min(max(plan.warmup + time, 0), state.NEVER))

    closure, ways_out = phase.closure, phase.ways_out
    places = {
        **{"warning": closure.warning, "start": closure.first, "walled": closure.first, "end": closure.end},
        **{"down_from": ways_out.get(-1, closure.first), "up_from": ways_out.get(1, closure.first)},
    }
    times = {"begins": step(closure.begins), "ends": step(closure.ends)}
    return {"lane": closure.lane, **times} | {name: MARGIN + cell for name, cell in places.items()}


def _sensors_and_ramps(scenario: Tables, plan: Plan) -> tuple[list[Entry], list[Entry]]:
    step_s, ramps = plan.scale.step_s, []
    sensors: list[Entry] = [
        {"first": MARGIN + s.first, "end": MARGIN + s.end, "is_loop": s.is_loop, "readings": s.readings}
        | {"from_time": s.from_s / step_s, "to_time": s.to_s / step_s, "interval": s.interval_s / step_s}
        for s in plan.sensors
    ]
    for given, ramp in zip(scenario.ramps, plan.ramps, strict=True):
        ramps.append(_ramp(plan, ramp, given.game))
        if ramp.meter and (at := ramp.meter.sensor) is not None:
            ramps[-1]["sensor"] = len(sensors)
            always = {"from_time": -MAX_STEPS, "to_time": 1e15, "interval": 2e15, "readings": 1}
            sensors.append({"first": MARGIN + at, "end": MARGIN + at + 1, "is_loop": True, **always})
    for sensor, first in zip(sensors, accumulate((s["readings"] for s in sensors), initial=0), strict=False):
        sensor["reading"] = first
    return sensors, ramps


def _ramp(plan: Plan, ramp: Ramp, game: Game) -> Entry:
    entry = {
        **{"nose": MARGIN + ramp.nose, "end": MARGIN + ramp.end, "prepare": ramp.prepare, "sensor": -1},
        "accelerate": ramp.accelerate,
        "first_game": 1 if game.model == "two-gap" else 0,
        "equilibrium": PURE if game.equilibrium == "pure" else MIXED,
        "payoffs": list(game._payoffs().values()),
        "ttc_cap": game.ttc_cap_s,
        "sight": math.ceil(plan.vmax * game.ttc_cap_s / plan.scale.step_s) + 1,
    }
    if ramp.meter:
        names = ("rate", "interval", "target", "gain", "min_rate", "max_rate")
        entry |= {"metered": True} | {name: getattr(ramp.meter, name) for name in names}
    return entry
