"""Settings that are valid but do nothing, or less than they say, given the rest of the scenario."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from giveway.scenarios.reading import speed_limits
from giveway.scenarios.reading.payoffs import MODELS
from giveway.scenarios.reading.payoffs import PRESETS as PAYOFFS
from giveway.scenarios.reading.plan import SPREAD_CUT, Plan, Profile, top_speed_needed, whole_counts
from giveway.scenarios.reading.presets import PRESETS
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.strategies import RESERVED

_FEEDBACK = ("target_occupancy", "gain_vph", "interval_s", "detector_m", "min_rate_vph", "max_rate_vph")
_OWN_DRIVING = {"q", "r", "p1", "p2", "p3", "p4", "gap_factor", "top_speed_kmh", "speed_spread"}
_MOST_RELEASED_VPH = 2000
_MUCH_LOWER = 0.15  # of a speed limit


class Slip(NamedTuple):
    """`text` follows the key and its value. An `idle` key could be anything without changing a run."""

    key: str
    text: str
    idle: bool = False
    quiet: bool = False  # it was plainly switched off on purpose


def _idle(table: str, keys: tuple[str, ...] | str, why: str, quiet: bool = False) -> Iterator[Slip]:
    for key in [keys] if isinstance(keys, str) else keys:
        yield Slip(f"{table}.{key}", f"has no effect: {why}", True, quiet)


def slips(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    """The rules hold for any value of a key, so some of these are about defaults that nobody wrote."""
    for find in (_preset, _driving, _speeds, _strategies, _ramps, _meters, _exits, _closures, _times):
        yield from find(scenario, plan)
    yield from _ring(scenario, plan)
    yield from _sensors_at_lower_limits(scenario, plan)
    yield from _crossings(plan)
    yield from leaving_by_position(plan)


def plays_game(plan: Plan) -> list[bool]:
    """For each decision at a merge of each strategy that is on the road, whether the game makes it."""
    present = [strategy for strategy, share in zip(plan.strategies, plan.shares, strict=True) if share]
    return [choice == "game" for strategy in present for choice in (strategy.merge, strategy.give_way)]


def _preset(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    values = PRESETS[scenario.preset]
    if not values:
        return
    paper = Scenario()
    own = [
        (name, key, getattr(getattr(scenario, name), key) == value)
        for name in ("lattice", "driving")
        for key, value in values.get(name, {}).items()
        # Only those that a scenario saved with the paper's defaults lists
        if key != "speeds" and getattr(getattr(paper, name), key) not in (None, value)
    ]
    if not any(holds for *_, holds in own):
        keys = ", ".join(f"{name}.{key}" for name, key, _ in own)
        yield Slip("preset", f"is overridden: the scenario sets its own {keys}. Remove those to use it.")


def _driving(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    driving = scenario.driving
    if not driving.r:
        why = "drivers look further than the next vehicle only with the chance driving.r, which is nil."
        yield from _idle("driving", "lookahead", why)
    elif driving.lookahead == 1:
        yield from _idle("driving", "r", "driving.lookahead is 1, so nobody looks further.")
    if driving.free_gap == 0:
        why = "with driving.free_gap = 0 everyone drives freely."
        yield from _idle("driving", ("p2", "p3", "p4", "p2_queued", "queued_after_s"), why)
    elif driving.p2_queued == driving.p2:
        yield from _idle("driving", "queued_after_s", "driving.p2_queued is the same as driving.p2.")
    changers = [s for s, share in zip(plan.strategies, plan.shares, strict=True) if share]
    if plan.lanes == 1:
        yield from _idle("driving", "p_lane_change", "the road has one lane.")
    elif all(strategy.lane_change == "never" for strategy in changers):
        yield from _idle("driving", "p_lane_change", "no driver changes lane by choice.")
    needed = top_speed_needed(scenario)
    if driving.speed_spread and not 0 < needed <= plan.vmax:
        fix = f"Set driving.vmax = {needed}." if needed else "Give road.speed_limit_kmh."
        yield Slip("driving.speed_spread", f"is cut off at driving.vmax, which lowers the mean speed. {fix}")


def _speeds(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    def kmh(speed: float) -> str:
        return f"{speed * plan.scale.kmh:.4g} km/h"

    exact = "" if plan.exact else ' Speeds are rounded unless lattice.speeds = "exact".'
    limits = [*plan.lane_limits, *(section.limit for section in plan.sections if section.limit)]
    fastest = max([*limits, *(part.limit or 0 for part in (*plan.ramps, *plan.exits))])  # type: ignore[attr-defined]
    spread = max([scenario.driving.speed_spread, *(s.speed_spread or 0 for s in plan.strategies)])
    wanted = min(fastest * (1 + SPREAD_CUT * spread), plan.vmax)
    for name, tops in (("classes", plan.class_tops), ("strategies", plan.strategy_tops)):
        for index, top in enumerate(tops[: len(getattr(scenario, name))]):
            if top >= wanted:
                why = f"the road's limit of {kmh(fastest)} is no higher.{exact}"
                yield from _idle(f"{name}.{index}", "top_speed_kmh", why)
    if plan.entry != "alpha" and plan.vmax > max(math.ceil(wanted), type(scenario.driving)().vmax):
        yield Slip("driving.vmax", f"is never reached: the highest limit is {kmh(fastest)}.")
    given = scenario.road.speed_limits_kmh or []
    if len(set(given)) > 1 and len(set(plan.lane_limits)) == 1:
        yield Slip("road.speed_limits_kmh", f"are all {kmh(plan.lane_limits[0])} in effect.{exact}")
    if plan.far_end and min(speed for _, speed in plan.far_end) >= wanted:
        yield from _idle("road", "far_end", f"it is never below the road's limit of {kmh(fastest)}.")
    for index, zone in enumerate(plan.slow_zones):
        beside = [s.limit for s in plan.sections if s.limit and s.first < zone.end and zone.first < s.end]
        road = max([*(plan.lane_limits[lane] for lane in zone.lanes), *beside])
        covers = (
            number
            for number, other in enumerate(plan.slow_zones)
            if (other.limit, number) < (zone.limit, index)
            and other.first <= zone.first < zone.end <= other.end
            and set(zone.lanes) <= set(other.lanes)
        )
        if zone.limit >= road:
            why = f"its limit is {kmh(zone.limit)} in effect, and the road's there is {kmh(road)}.{exact}"
            yield from _idle("slow_zones", str(index), why)
        elif (cover := next(covers, None)) is not None:
            yield from _idle("slow_zones", str(index), f"slow_zones.{cover} covers it, and is no faster.")
    for index, (written, section) in enumerate(zip(scenario.sections, plan.sections, strict=True)):
        same = all(limit == section.limit for limit in plan.lane_limits)
        if same and written.speed_limit_kmh not in (*given, scenario.road.speed_limit_kmh):
            why = f"it is {kmh(plan.lane_limits[0])} in effect, like the rest of the road.{exact}"
            yield from _idle(f"sections.{index}", "speed_limit_kmh", why)
        elif section.limit is None and "capacity" not in written.model_fields_set:
            yield from _idle("sections", str(index), "give it a speed_limit_kmh or a capacity.")


def _strategies(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    def conduct(index: int) -> object:
        strategy = plan.strategies[index]
        changes = plan.lanes > 1 and (scenario.driving.p_lane_change > 0 or strategy.lane_change != "greedy")
        return (
            strategy.lane_change if changes else "never",
            (strategy.merge, strategy.give_way) if plan.ramps else None,
            strategy.leaves_late(index) if plan.closures or plan.exits else None,
            strategy.model_dump(include=_OWN_DRIVING | {"parameters"}),
        )

    if len(plan.strategies) > 1 and all(conduct(i) == conduct(0) for i in range(1, len(plan.strategies))):
        where = "one lane" if plan.lanes == 1 else "this road"
        yield from _idle("traffic", ("cooperators", "shares"), f"on {where} all strategies drive alike.")
    for index, strategy in enumerate(scenario.strategies):
        key, share = f"strategies.{index}", plan.shares[index]
        if strategy.share is not None and abs(strategy.share - share) > 1e-6:
            by = "traffic.cooperators" if scenario.traffic.shares is None else "traffic.shares"
            yield Slip(f"{key}.share", f"is {share:.4g} in effect, because {by} overrides it.")
        if not share:
            keys = tuple(type(strategy).model_fields.keys() - {"share"})
            yield from _idle(key, keys, "its share is 0.", quiet=True)
        if plan.lanes == 1:
            yield from _idle(key, "lane_change", "the road has one lane.")
        if not plan.ramps:
            yield from _idle(key, ("merge", "give_way"), "the road has no ramp.")
        if not (plan.closures or plan.exits):
            yield from _idle(key, "leaving", "the road has no closure or exit.")
    for index, kind in enumerate(scenario.classes):
        if not kind.share:
            yield from _idle(f"classes.{index}", ("top_speed_kmh", "barred_lanes"), "its share is 0.", True)


def leaving_by_position(plan: Plan) -> Iterator[Slip]:
    """A user's rule leaves a lane early only if it comes first. That can pass for the rule's effect."""
    first = plan.strategies[0]
    for index, other in enumerate(plan.strategies if plan.closures or plan.exits else ()):
        by_position = [own for own in (first, other) if own.lane_change not in RESERVED and not own.leaving]
        if by_position and first.leaves_late(0) != other.leaves_late(index):
            early, late = (other, first) if first.leaves_late(0) else (first, other)
            yield Slip(
                "strategies",
                f"differ by their order too: {early.name} leaves its lane early for a closure or an exit, "
                f'and {late.name} late. To compare their rules alone, give both the same "leaving".',
            )


def _ring(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    if not plan.ring_vehicles:
        return
    names = [own.name for own in plan.strategies]
    key = "traffic.shares" if scenario.traffic.shares else "strategies"
    if "cooperators" in scenario.traffic.model_fields_set:
        key = "traffic.cooperators"
    kinds = ("classes", plan.class_names, [kind.share for kind in scenario.classes] or [1])
    for source, named, shares in ((key, names, plan.shares), kinds):
        for name, share, count in zip(named, shares, whole_counts(shares, plan.ring_vehicles), strict=True):
            if share > 1e-9 and not count:
                yield Slip(source, f"gives {name} none of the ring's {plan.ring_vehicles:,} vehicles.")


def _sensors_at_lower_limits(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    """A detector or a short window can lie where drivers have not yet slowed down."""
    for drop in speed_limits.drops(plan) if plan.sensors else ():
        first, reach = drop.stretch.first, math.ceil(drop.speed_before)
        if drop.is_anticipated or drop.stretch.limit > (1 - _MUCH_LOWER) * drop.speed_before:
            continue
        for index, sensor in enumerate(plan.sensors):
            if first <= sensor.first < first + reach and sensor.end <= first + 3 * reach:
                yield Slip(
                    _sensor_key(scenario, index),
                    "lies at the start of a lower limit, where drivers are still at their old speed. "
                    "Move it, or set driving.anticipate_limits = true.",
                )


def _sensor_key(scenario: Scenario, index: int) -> str:
    loops = len(scenario.detectors)
    return f"detectors.{index}" if index < loops else f"windows.{index - loops}"


def _crossings(plan: Plan) -> Iterator[Slip]:
    for index, closure in enumerate(plan.closures):
        for number, ramp in enumerate(plan.ramps if closure.lane == 0 else ()):
            if closure.overlaps(ramp.end - 1, ramp.end) and not closure.is_timed:
                yield Slip(
                    f"closures.{index}",
                    f"covers the end of ramps.{number}, whose drivers cross it and play no merge game.",
                )


def _ramps(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    close = scenario.measure.close_ttc_s
    if not plan.ramps:
        yield from _idle("measure", "close_ttc_s", "the road has no ramp.")
    for index, (given, ramp) in enumerate(zip(scenario.ramps, plan.ramps, strict=True)):
        key, game = f"ramps.{index}", given.game
        if not ramp.rate:
            yield from _idle(key, ("demand", "meter"), "the ramp's flow_vph is 0.")
            yield from _idle(key, "game", "the ramp's flow_vph is 0.", quiet=True)
        if plan.scale.cells(given.approach_m) > ramp.nose:
            yield Slip(f"{key}.approach_m", _cut(plan, ramp.nose, "the start of the road"))
        if ramp.accelerate and ramp.first == ramp.nose:
            yield from _idle(key, "speed_limit_kmh", "there is no approach, and mergers accelerate.")
        if close > game.ttc_cap_s:
            yield Slip("measure.close_ttc_s", f"is above {key}.game.ttc_cap_s, so every merge is close.")
        if not any(plays_game(plan)):
            why = "every strategy has its own merge and give_way."
            yield from _idle(f"{key}.game", ("preset", "equilibrium", "a", "b", "g"), why)
        preset = {letter: getattr(game, letter) == list(PAYOFFS[game.preset][letter]) for letter in "abg"}
        for letter in set("abg") - set(MODELS[game.model]):
            yield from _idle(
                f"{key}.game", letter, f"the {game.model} model has no use for it.", preset[letter]
            )
        if not any(preset[letter] for letter in MODELS[game.model]):
            why = f"{' and '.join(MODELS[game.model])} are given. Remove them to use it."
            yield from _idle(f"{key}.game", "preset", why, quiet=game.preset == type(game)().preset)


def _meters(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    for index, ramp in enumerate(scenario.ramps):
        key, meter = f"ramps.{index}.meter", ramp.meter
        if meter is None:
            continue
        if meter.control == "none":
            yield from _idle(f"ramps.{index}", "meter", "it is switched off.", quiet=True)
        elif meter.control == "fixed":
            yield from _idle(key, _FEEDBACK, 'the meter is fixed. Set control = "alinea" to use it.')
            if meter.rate_vph >= plan.scale.vph:
                why = f"from {plan.scale.vph:,.0f} veh/h the signal is green in every step."
                yield from _idle(key, "rate_vph", why)
            elif meter.rate_vph > _MOST_RELEASED_VPH:
                yield Slip(
                    f"{key}.rate_vph", "may not be met: a queue starts off at little over 2,000 veh/h."
                )
        elif meter.interval_s / plan.scale.step_s >= plan.warmup + plan.steps:
            yield Slip(f"{key}.interval_s", "is as long as the run, so the rate never changes.")
        else:
            least, most = meter.min_rate_vph, meter.max_rate_vph
            if not least <= meter.rate_vph <= most:
                bounds = f"min_rate_vph to max_rate_vph ({least:g} to {most:g})"
                yield Slip(f"{key}.rate_vph", f"is outside {bounds}, so it lasts for one interval only.")
            if not meter.gain_vph or least == most:
                yield from _idle(key, ("target_occupancy", "detector_m"), "the rate cannot change.")


def _exits(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    for index, (given, way) in enumerate(zip(scenario.exits, plan.exits, strict=True)):
        key = f"exits.{index}"
        if not way.share:
            yield from _idle(key, ("demand", "capacity_vph", "speed_limit_kmh"), "the exit's share is 0.")
        if plan.scale.cells(given.warning_m) > way.nose:
            yield Slip(f"{key}.warning_m", _cut(plan, way.nose, "the start of the road"))
        if way.rate and way.rate >= 1:
            why = f"from {plan.scale.vph:,.0f} veh/h a vehicle may leave in every step."
            yield from _idle(key, "capacity_vph", why)


def _closures(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    early = any(plan.shares[i] and not s.leaves_late(i) for i, s in enumerate(plan.strategies))
    for index, closure in enumerate(plan.closures):
        key = f"closures.{index}"
        if closure.begins >= plan.steps or closure.ends <= -plan.warmup:
            yield from _idle("closures", str(index), f"its time lies outside {_period(plan)}.")
        elif closure.ends <= 0:
            yield Slip(
                f"{key}.to_s", "lifts it before measurement begins. Times count from the warm-up's end."
            )
        elif plan.steps < closure.ends < math.inf:
            yield Slip(f"{key}.to_s", f"is after {_period(plan)}, so the closure is never lifted.")
        before = [other for other in plan.closures if other.lane == closure.lane and other.coincides(closure)]
        opens = max((other.end for other in before if other.end < closure.first), default=0)
        if not (early and closure.first):
            yield from _idle(key, "warning_m", "nobody leaves the lane early.", quiet=True)
        elif closure.warning < opens:
            by = "the closure before it" if opens else "the start of the road"
            yield Slip(f"{key}.warning_m", _cut(plan, closure.first - opens, by))


def _times(scenario: Scenario, plan: Plan) -> Iterator[Slip]:
    profiles: dict[str, Profile] = {"traffic.demand": plan.demand, "road.far_end": plan.far_end}
    profiles |= {f"ramps.{index}.demand": ramp.demand for index, ramp in enumerate(plan.ramps)}
    profiles |= {f"exits.{index}.demand": way.demand for index, way in enumerate(plan.exits)}
    for key, points in profiles.items():
        # A point outside the run is lost only if it differs from its neighbour on the inside.
        late = [b[0] for a, b in pairwise(points) if b[0] > plan.steps + 1 and a[1] != b[1]]
        soon = [a[0] for a, b in pairwise(points) if a[0] < -plan.warmup - 1 and a[1] != b[1]]
        if late or soon:
            at = (late[-1] if late else soon[0]) * plan.scale.step_s
            yield Slip(
                key, f"has a point at {at:g} s, outside {_period(plan)}. Lengthen the run to reach it."
            )
    if not plan.rate and not plan.ring:
        yield from _idle("traffic", "demand", "it multiplies a flow of 0.")
    for index, sensor in enumerate(plan.sensors):
        key = _sensor_key(scenario, index)
        if sensor.interval_s > (span := sensor.to_s - sensor.from_s):
            yield Slip(f"{key}.interval_s", f"is cut to the {span:g} s that are measured.")
    if plan.initial and plan.warmup > plan.cells / min(plan.lane_limits):
        wait = plan.warmup * plan.scale.step_s
        yield Slip(
            "initial", f"is placed before a warm-up of {wait:.0f} s, in which it can drive off the road."
        )
    for index, part in enumerate(plan.initial):
        if 0 < part.density * (part.end - part.first) < 0.5:
            yield Slip(f"initial.{index}.density_vpkm", "is under one vehicle a lane on so short a stretch.")


def _cut(plan: Plan, cells: int, by: str) -> str:
    return f"is cut to {cells * plan.scale.cell_m:g} m by {by}."


def _period(plan: Plan) -> str:
    return f"the run ({-plan.warmup * plan.scale.step_s + 0:.0f} to {plan.duration_s:g} s)"
