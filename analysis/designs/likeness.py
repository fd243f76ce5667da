"""Whether designs can be compared at all, and in what they differ."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.scenarios.reading.effect import in_effect, why_alike
from giveway.scenarios.reading.plan import Plan, Profile, plan_of
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.settings import settings, shown

DELAY, TIME = "total_delay_vh", "vehicle_hours"


def check_periods(designs: Mapping[str, Scenario]) -> None:
    plans = {name: plan_of(scenario) for name, scenario in designs.items()}
    first, base = next(iter(plans.items()))
    for name, plan in plans.items():
        if plan.ring:
            raise InputError(f"{name} is a ring, at which nobody arrives. Compare rings with giveway sweep.")
        if abs(plan.duration_s - base.duration_s) > max(plan.scale.step_s, base.scale.step_s):
            raise InputError(
                f"{name} is measured for {plan.duration_s:g} s and {first} for {base.duration_s:g} s, so "
                f"their totals cannot be compared. Use one period: --set time.duration_s={base.duration_s:g}."
            )


def obstacles(designs: Mapping[str, Scenario]) -> dict[str, str]:
    """For each design that cannot be ranked against the first, why not."""
    (first, base), *others = designs.items()
    found = {}
    for name, scenario in others:
        if by_alpha := [key for key in (first, name) if designs[key].traffic.flow_vph is None]:
            found[name] = (
                f"drivers enter {listed(by_alpha)} by alpha, so a worse road turns more of them away, and "
                "those are never counted. Give traffic.flow_vph"
            )
        elif unlike := list(_unlike(base, scenario)):
            found[name] = f"they differ in {listed(unlike)}"
    return found


def _unlike(one: Scenario, other: Scenario) -> Iterator[str]:
    a, b = plan_of(one), plan_of(other)
    times = np.linspace(0, a.duration_s, 241)

    def through_time(plan: Plan, level: float, profile: Profile) -> np.ndarray:
        steps, factors = np.array(profile or [(0, 1)]).T
        return level * np.interp(times / plan.scale.step_s, steps, factors)

    def inflow(plan: Plan) -> np.ndarray:
        sources = [(plan.rate, plan.demand), *((ramp.rate, ramp.demand) for ramp in plan.ramps)]
        return np.sum([through_time(plan, rate * plan.scale.vph, demand) for rate, demand in sources], axis=0)

    def staying(plan: Plan) -> np.ndarray:
        return np.prod([1 - through_time(plan, way.share, way.demand) for way in plan.exits], axis=0)

    def mix(scenario: Scenario) -> list[float]:
        return sorted(kind.share for kind in scenario.classes if kind.share) or [1.0]

    if not np.allclose(inflow(a), inflow(b), rtol=1e-3):
        yield f"their demand (a mean of {inflow(b).mean():,.0f} veh/h against {inflow(a).mean():,.0f})"
    if not np.allclose(staying(a), staying(b), atol=1e-3):
        yield "the share of traffic that takes an exit"
    if mix(one) != mix(other):
        yield "their mix of vehicles"
    if one.initial != other.initial:
        yield "the traffic that they start with"
    if a.scale != b.scale or one.preset != other.preset:
        yield "the model's preset or scale"
    if not math.isclose(a.cells * a.scale.cell_m, b.cells * b.scale.cell_m, rel_tol=0.005):
        yield "the length of road that is measured"
    if abs(a.warmup * a.scale.step_s - b.warmup * b.scale.step_s) > max(a.scale.step_s, b.scale.step_s):
        yield "their warm-up"


def criterion(designs: Mapping[str, Scenario]) -> str:
    """Delay is reckoned from a design's own limits, so where those differ, a slower road would win by it."""

    def limits(plan: Plan) -> object:
        zones = {(z.first, z.end, z.limit) for z in (*plan.slow_zones, *plan.sections) if z.limit}  # type: ignore[attr-defined]
        sides = {ramp.limit for ramp in plan.ramps} if by_ramps else None
        tops = {min(top, max(plan.lane_limits)) for top in (*plan.class_tops, *plan.strategy_tops)}
        return set(plan.lane_limits), zones, sides, tops, plan.far_end

    plans = [plan_of(scenario) for scenario in designs.values()]
    by_ramps = all(plan.ramps for plan in plans)
    return DELAY if all(limits(plan) == limits(plans[0]) for plan in plans) else TIME


def _changed(one: Mapping[str, object], other: Mapping[str, object]) -> list[str]:
    return [key for key in {**one, **other} if one.get(key) != other.get(key)]


def without_difference(designs: Mapping[str, Scenario]) -> Iterator[str]:
    """A line for designs that are the same in effect, and for a change that is rounded away."""
    given = {name: settings(scenario) for name, scenario in designs.items()}
    effect = {name: in_effect(scenario) for name, scenario in designs.items()}
    first = next(iter(designs))
    for one, other in combinations(designs, 2):
        if effect[one] == effect[other]:
            yield f"{other} is the same road as {one}. {why_alike(designs[one], designs[other])}".strip()
        elif one == first:
            changed = _changed(given[one], given[other])
            for key in changed:
                if key in effect[one] and effect[one][key] == effect[other].get(key):
                    yield f"{other}: {key} is {shown(effect[one][key])} in effect, as it is in {one}."


def differing_settings(designs: Mapping[str, Scenario]) -> pd.DataFrame:
    """A row for each setting that tells designs apart, as it was given."""
    given = {name: settings(scenario) for name, scenario in designs.items()}
    effect = {name: in_effect(scenario) for name, scenario in designs.items()}
    base = next(iter(effect.values()))
    keys = dict.fromkeys(key for values in effect.values() for key in _changed(base, values))

    def text(name: str, key: str) -> str:
        value = given[name].get(key) if key in effect[name] else None
        return "-" if value is None else f"{len(value)} points" if isinstance(value, list) else shown(value)

    rows = [[key, *(text(name, key) for name in designs)] for key in keys]
    return pd.DataFrame(rows, columns=["Setting", *designs])
