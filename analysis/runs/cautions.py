"""Saying where a run's measures would mislead, because of who is left out of them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from giveway._base.words import listed
from giveway.analysis.runs.measures import FINISHERS_ONLY
from giveway.analysis.runs.stalls import ADVICE, describe_stalls, has_stalled
from giveway.analysis.runs.table import as_table, short
from giveway.scenarios.reading.grid import count_points, points
from giveway.scenarios.reading.plan import Plan, plan_of
from giveway.scenarios.reading.schema import Scenario

UNFINISHED, ENTRY, SPILLED, MOVING_QUEUE, TURNED_AWAY, WARM_UP, STALLED = range(7)
# "Many" vehicles are at least this number, and this share of all that arrived.
_MANY, _MANY_SHARE = 20, 0.01
_REFUSED_SHARE = 0.05
_MISSING_SHARE = 0.01  # of the vehicle-hours, for a road that is still filling
_LONG_M = 200


def cautions(scenario: Scenario, runs: pd.DataFrame) -> list[str]:
    """What to beware of in the measures of one scenario. `runs` has a row for each replicate."""
    return list(by_kind(scenario, runs).values())


def by_kind(scenario: Scenario, runs: pd.DataFrame) -> dict[int, str]:
    if has_stalled(runs).any():
        return {STALLED: _stall_caution(runs)}
    return dict(_find(plan_of(scenario), runs.mean(numeric_only=True).to_dict()))


def _stall_caution(runs: pd.DataFrame) -> str:
    """It stands alone, since the other cautions would blame the wrong thing."""
    return (
        f"{describe_stalls(runs)} Do not use the measures of such a run, or means that include it. {ADVICE}"
    )


def sweep_cautions(scenario: Scenario, runs: Any) -> list[str]:
    """The same for a sweep's Dataset or table: each kind once, with a count of points and an example."""
    table, keys = as_table(runs), list(scenario.sweep)
    if not keys:
        return cautions(scenario, table)
    by_point = table.groupby(keys, sort=False)
    means, place = by_point.mean(numeric_only=True), by_point.ngroup()
    stalled = set(place[has_stalled(table)])
    found = defaultdict(list)
    rows = zip(points(scenario), means.index, means.to_dict("records"), strict=True)
    for index, (point, values, row) in enumerate(rows):
        kinds = (
            by_kind(point, table[place == index]) if index in stalled else dict(_find(plan_of(point), row))
        )
        for kind, text in kinds.items():
            found[kind].append((values if isinstance(values, tuple) else (values,), text))
    lines = []
    for cases in found.values():
        values, text = cases[-1]
        where = ", ".join(f"{short(key)} = {value}" for key, value in zip(keys, values, strict=True))
        lines.append(f"At {len(cases):,} of {count_points(scenario):,} points, such as {where}: {text}")
    return lines


def _find(plan: Plan, measures: Mapping[str, float]) -> Iterator[tuple[int, str]]:
    mean = defaultdict(float, {name: value for name, value in measures.items() if not math.isnan(value)})
    many = max(_MANY, _MANY_SHARE * mean["generated"])
    held = _held_on_road(plan, mean)
    if mean["queued"] >= many or held >= many:
        state = f"{mean['queued']:,.0f} vehicles are still waiting outside the road at the end"
        if mean["queued"] < many:
            state = f"A queue is still on the road at the end, with some {held:,.0f} extra vehicles"
        partial = listed([name for name in FINISHERS_ONLY if name in measures])
        yield (
            UNFINISHED,
            f"{state}. {partial} count only those who got through, so read total_delay_vh. Even that ends "
            "with the run: the period is too short to rank designs. Let the demand fall, and run until the "
            "queue has cleared.",
        )
    unmetered = plan.entry == "cell" and not any(ramp.meter for ramp in plan.ramps)
    if unmetered and mean["queued"] >= many and measures.get("congested_length_m", math.inf) < _LONG_M / 4:
        yield (
            ENTRY,
            "Vehicles wait outside although the main road runs freely, so the bottleneck is a ramp or the "
            'entry itself. With traffic.entry = "flowing" the entry delivers whatever the road can carry.',
        )
    # No more can have waited outside the ramps than their vehicles' whole delay accounts for.
    before_road = mean["entry_queue"] - mean["ramp_delay_vh"] * 3600 / plan.duration_s
    if before_road >= _MANY and mean["congested_length_m"] > _LONG_M:
        yield (
            SPILLED,
            "The queue reaches back beyond the start of the road, where congested_length_m ends. Total delay "
            "counts those who wait there. To see the whole queue, begin the road further upstream.",
        )
    if "queue_length_m" in mean and mean["congested_length_m"] > max(_LONG_M, 3 * mean["queue_length_m"]):
        yield (
            MOVING_QUEUE,
            f"queue_length_m is {mean['queue_length_m']:,.0f} because it counts only vehicles that stand or "
            f"crawl close together. {mean['congested_length_m']:,.0f} m of the road are congested: read "
            "congested_length_m.",
        )
    if mean["turned_away_share"] > _REFUSED_SHARE:
        yield (
            TURNED_AWAY,
            f"Entry by alpha turned away {mean['turned_away_share']:.0%} of the drivers. They are in no "
            "measure, so speeds and delays look better the fewer get in. To count everyone, give "
            "traffic.flow_vph.",
        )
    if (filling_s := _time_to_fill(plan)) is not None:
        yield (
            WARM_UP,
            f"The warm-up of {plan.warmup * plan.scale.step_s:.0f} s is too short to fill the road, so "
            f"flux, density and totals are too low. Set time.warmup_s to {filling_s} or more.",
        )


def _held_on_road(plan: Plan, mean: Mapping[str, float]) -> float:
    """The vehicles on the road at the end beyond its mean, if that is a queue which was still growing."""
    usual = mean["vehicle_hours"] * 3600 / plan.duration_s - mean["entry_queue"]
    growing = mean["congested_length_m"] > _LONG_M / 2 and mean["on_road"] > 1.25 * usual
    return mean["on_road"] - usual if growing else 0


def _time_to_fill(plan: Plan) -> int | None:
    """Seconds for the first vehicles to cross an empty road, if the warm-up is so much less as to matter."""
    crossing = plan.cells / min(min(plan.lane_limits), max(plan.class_tops))
    # A peak that starts from nothing is meant to find the road empty.
    begins_empty = plan.ring or plan.initial or not plan.rate or (plan.demand and not plan.demand[0][1])
    missing = max(0, crossing - plan.warmup) ** 2 / (2 * crossing * plan.steps)
    return (
        None
        if begins_empty or missing < _MISSING_SHARE
        else 10 * math.ceil(crossing * plan.scale.step_s / 10)
    )
