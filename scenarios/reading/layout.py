"""Whether a scenario's parts fit together on its road."""

import math
from itertools import pairwise

from giveway.scenarios.reading.closures import phases
from giveway.scenarios.reading.fields import MAX_CELLS, MAX_FLOW_VPH, MAX_LATTICE, MAX_READINGS, MAX_ROWS
from giveway.scenarios.reading.plan import Plan, Profile, plan_of
from giveway.scenarios.reading.tables import UNUSED_DRIVING, Tables

_FLOWING = 'Give traffic.flow_vph, and set traffic.entry = "flowing".'


def check_layout(scenario: Tables) -> None:
    plan = plan_of(scenario)
    _check_road(scenario, plan)
    _check_stretches(scenario, plan)
    _check_ramps(scenario, plan)
    _check_closures(plan)
    _check_exits(plan)
    _check_sensors(scenario, plan)
    _check_classes(scenario, plan)
    _check_driving(scenario)


def _check_road(scenario: Tables, plan: Plan) -> None:
    _check_length(plan, "road.length_m", plan.cells)
    if plan.cells > MAX_CELLS or plan.cells * plan.rows > MAX_LATTICE:
        raise ValueError(
            f"road.cells is above {MAX_CELLS:,}, or times the lanes and ramps is above {MAX_LATTICE:,}. "
            "Use a smaller road."
        )
    if plan.rows > MAX_ROWS:
        raise ValueError(f"there are over {MAX_ROWS} lanes, ramps and exits together. Split the road.")
    for name in ("ramps", "closures") if plan.ring else ():
        if getattr(scenario, name):
            raise ValueError(f'{name} would jam a ring for good. Set road.boundary = "open", or remove them.')
    for key, given in {"exits": plan.exits, "initial": plan.initial, "road.far_end": plan.far_end}.items():
        if plan.ring and given:
            raise ValueError(f'{key} does not apply to a ring. Set road.boundary = "open", or remove it.')
    if scenario.traffic.flow_vph is not None:
        _check_peak("traffic", "flow_vph", scenario.traffic.flow_vph, plan.demand, MAX_FLOW_VPH)
    else:
        _check_peak("traffic", "alpha", plan.rate, plan.demand, 1)


def _check_length(plan: Plan, key: str, cells: int) -> None:
    if cells < 1:
        raise ValueError(f"{key} is under half a cell of {plan.scale.cell_m:g} m. Raise it.")


def _check_peak(table: str, key: str, level: float, demand: Profile, most: float) -> None:
    peak = level * max((factor for _, factor in demand), default=1)
    if peak > most * (1 + 1e-12):
        raise ValueError(f"{table}.demand takes {key} to {peak:g}, above {most:,}. Lower the factor.")


def _check_on_road(plan: Plan, table: str, keys: str, end: int) -> None:
    if end > plan.cells:
        raise ValueError(
            f"{table}: {keys} lies off the road, which is {plan.cells * plan.scale.cell_m:g} m long. "
            "Move it, or lengthen the road."
        )


def _check_lane(plan: Plan, key: str, lane: int) -> None:
    if lane >= plan.lanes:
        raise ValueError(f"{key}: there is no lane {lane}. Lanes count from 0 to {plan.lanes - 1}.")


def _check_stretches(scenario: Tables, plan: Plan) -> None:
    stretches = {name: getattr(plan, name) for name in ("closures", "slow_zones", "sections", "initial")}
    for name, parts in (stretches | {"windows": plan.sensors[len(scenario.detectors) :]}).items():
        for index, part in enumerate(parts):
            _check_on_road(plan, f"{name}.{index}", "from_m", part.first + 1)
            _check_on_road(plan, f"{name}.{index}", "to_m", part.end)
            if part.end <= part.first:
                raise ValueError(
                    f"{name}.{index}: to_m must be at least a cell ({plan.scale.cell_m:g} m) past from_m."
                )
    for index, zone in enumerate(plan.slow_zones):
        _check_lane(plan, f"slow_zones.{index}.lanes", max(zone.lanes))
    for index, part in enumerate(plan.initial):
        if part.density > 1 + 1e-9:
            raise ValueError(
                f"initial.{index}.density_vpkm is above a jam's {plan.scale.vpkm:.4g} a lane. Lower it."
            )
    _check_apart([(p.first, p.end, f"initial.{i}") for i, p in enumerate(plan.initial)], "Move one.")
    limited = [(s.first, s.end, f"sections.{i}") for i, s in enumerate(plan.sections) if s.limit is not None]
    _check_apart(limited, "Move one, or give only one a speed_limit_kmh.")


def _check_apart(spans: list[tuple[int, int, str]], advice: str) -> None:
    for (_, end, first), (start, _, second) in pairwise(sorted(spans)):
        if start < end:
            raise ValueError(f"{first} and {second} overlap. {advice}")


def _check_ramps(scenario: Tables, plan: Plan) -> None:
    beside = [(ramp.nose, ramp.end, f"ramps.{index}") for index, ramp in enumerate(plan.ramps)]
    beside += [(way.nose, way.end, f"exits.{index}") for index, way in enumerate(plan.exits)]
    for nose, end, key in beside:
        _check_length(plan, f"{key}.length_m", end - nose)
        _check_on_road(plan, key, "nose_m + length_m", end)
        if 0 in (missing := _missing_lanes(plan, nose, end)):
            raise ValueError(
                f"{key}: lane 0 is closed beside it by closures.{missing[0]}, which makes it a lane that has "
                "ended or has not begun. Move one of them, or close the highest lane instead."
            )
    for index, (given, ramp) in enumerate(zip(scenario.ramps, plan.ramps, strict=True)):
        key = f"ramps.{index}"
        _check_peak(key, "flow_vph", given.flow_vph, ramp.demand, MAX_FLOW_VPH)
        if given.game.fit is not None:  # the loader has already replaced any that is not swept
            raise ValueError(f"{key}.game.fit cannot be swept. Run each fit with --set instead.")
        if ramp.meter and ramp.first == ramp.nose:
            raise ValueError(f"{key}.meter needs room for a queue. Raise nose_m or approach_m.")
        if given.meter and given.meter.detector_m is not None:
            _check_on_road(plan, f"{key}.meter", "detector_m", plan.scale.cells(given.meter.detector_m) + 1)
    _check_apart(beside, "Move nose_m of one.")


def _check_closures(plan: Plan) -> None:
    for index, closure in enumerate(plan.closures):
        key = f"closures.{index}"
        _check_lane(plan, f"{key}.lane", closure.lane)
        _check_length(plan, f"{key}.warning_m", closure.first - closure.warning)
        if closure.ends <= closure.begins:
            raise ValueError(f"{key}: to_s must be at least a step ({plan.scale.step_s:g} s) after from_s.")
        if closure.first == 0 and (plan.entry != "flowing" or closure.is_timed):
            raise ValueError(
                f"{key}.from_m must be at least a cell ({plan.scale.cell_m:g} m) into the road, unless it is "
                f"a lane that begins later, with no from_s or to_s. For that: {_FLOWING}"
            )
    for number, closure, ways_out in phases(plan):
        if closure.first and not ways_out and closure.ends == math.inf:
            raise ValueError(
                f"closures.{number} leaves drivers no open lane to move to. Add a lane, or move the closure."
            )
    if len({closure.lane for closure in plan.closures if closure.first == 0}) == plan.lanes:
        raise ValueError("closures: every lane is closed at the start of the road. Leave one open.")


def _check_exits(plan: Plan) -> None:
    for index, way in enumerate(plan.exits):
        key = f"exits.{index}"
        _check_peak(key, "share", way.share, way.demand, 1)
        if way.nose - way.sign < plan.vmax:
            raise ValueError(
                f"{key}: drivers need {plan.vmax * plan.scale.cell_m:g} m after the sign to reach it. "
                "Raise warning_m or nose_m."
            )
        missing = _missing_lanes(plan, way.nose, way.end)
        for lane, number in missing.items():
            if not _are_closed(plan, range(lane + 1, plan.lanes), way.end - 1):
                raise ValueError(
                    f"closures.{number} cuts the lanes beyond it off from {key}. Move one of them, "
                    "or close the highest lanes instead."
                )


def _missing_lanes(plan: Plan, first: int, end: int) -> dict[int, int]:
    """The lanes that end for good before these cells or begin after them, with their closures' numbers.

    Drivers can cross roadworks or an incident to reach a ramp or an exit. A lane that is not there at all
    must be on the far side of the road.
    """
    missing = {}
    for number, closure in enumerate(plan.closures):
        is_absent = not closure.is_timed and (closure.first == 0 or closure.end == plan.cells)
        if is_absent and closure.first <= first and end <= closure.end:
            missing[closure.lane] = number
    return missing


def _are_closed(plan: Plan, lanes: range, cell: int) -> bool:
    closed = {c.lane for c in plan.closures if not c.is_timed and c.overlaps(cell, cell + 1)}
    return closed >= set(lanes)


def _check_sensors(scenario: Tables, plan: Plan) -> None:
    loops = len(scenario.detectors)
    for index, detector in enumerate(plan.sensors[:loops]):
        _check_on_road(plan, f"detectors.{index}", "position_m", detector.end)
    for index, window in enumerate(plan.sensors[loops:]):
        if not window.from_s < window.to_s <= plan.duration_s:
            raise ValueError(
                f"windows.{index}: from_s and to_s must rise, within time.steps ({plan.duration_s:g} s)."
            )
    if sum(sensor.readings for sensor in plan.sensors) * plan.lanes * scenario.replicates > MAX_READINGS:
        raise ValueError(f"detectors and windows would give over {MAX_READINGS:,} rows. Raise interval_s.")


def _check_classes(scenario: Tables, plan: Plan) -> None:
    total = sum(kind.share for kind in scenario.classes)
    if scenario.classes and abs(total - 1) > 1e-6:
        raise ValueError(f"classes: the shares add up to {total:g}. Make them add up to 1.")
    for name in ("classes", "strategies"):
        if len({entry.name for entry in getattr(scenario, name)}) < len(getattr(scenario, name)):
            raise ValueError(f"{name}: two have the same name. Give each its own.")
    open_at_start = set(range(plan.lanes)) - {closure.lane for closure in plan.closures if closure.first == 0}
    for index, kind in enumerate(scenario.classes):
        if not kind.barred_lanes:
            continue
        key = f"classes.{index}.barred_lanes"
        _check_lane(plan, key, max(kind.barred_lanes))
        if plan.entry == "alpha" or plan.entry == "cell":
            raise ValueError(f"{key} needs an entry that chooses the lane. {_FLOWING}")
        if not open_at_start - set(kind.barred_lanes):
            raise ValueError(f"{key} leaves the class no lane at the start of the road. Remove one.")


def _check_driving(scenario: Tables) -> None:
    model = scenario.driving.model
    if scenario.driving.p2_queued is None:
        scenario.driving._refuse(("queued_after_s",), "does nothing without p2_queued", "driving.")
    reason = f"does not apply to the model {model}"
    for index, strategy in enumerate(scenario.strategies):
        strategy._refuse(UNUSED_DRIVING[model], reason, f"strategies.{index}.")
    keys = [f"strategies.{i}.gap_factor" for i, s in enumerate(scenario.strategies) if s.gap_factor != 1]
    keys += [f"sections.{i}.capacity" for i, section in enumerate(scenario.sections) if section.capacity != 1]
    if keys and "free_gap" in UNUSED_DRIVING[model]:
        raise ValueError(f"{keys[0]} {reason}, which has no free gap. Remove it.")
