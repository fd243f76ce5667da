"""Which roads an earlier engine ran wrongly. The stored runs of any other road can be added to."""

import math
from itertools import permutations

from giveway._base.versions import ENGINE
from giveway.scenarios.reading import speed_limits
from giveway.scenarios.reading.closures import is_in_the_way
from giveway.scenarios.reading.grid import points
from giveway.scenarios.reading.plan import Plan, plan_of
from giveway.scenarios.reading.schema import Scenario

_FURTHEST_FELT = 160  # cells from which a closure could slow a driver in the narrowest section


def corrected_in_sweep(engine: object, scenario: Scenario) -> str | None:
    """What has been corrected at some point of this sweep since engine number `engine`, or None."""
    if engine == ENGINE:
        return None
    if engine != 1:
        return "the engine"
    corrections = (_corrected_since_first(point) for point in points(scenario))
    return next(filter(None, corrections), None)


def _corrected_since_first(scenario: Scenario) -> str | None:
    plan = plan_of(scenario)
    if any(drop.is_anticipated for drop in speed_limits.drops(plan)):
        return "how drivers enter a short stretch with a lower limit"
    if any(ramp.meter for ramp in plan.ramps) or any(way.rate for way in plan.exits):
        return "the rate at which a signal releases a queue"
    for closure in plan.closures:
        if _is_beside_narrow_section(plan, closure.first):
            return "how drivers reach a closure in a narrow section"
        if any(0 <= closure.first - way.end <= 1 for way in plan.exits):
            return "how drivers pass a closure at the end of an exit"
        if closure.lane == 0 and any(0 < closure.first < ramp.nose for ramp in plan.ramps):
            return "whom a merger plays with behind a closure"
    has_forced_moves = (
        plan.ramps or plan.exits or plan.closures or any(k.barred_lanes for k in scenario.classes)
    )
    leaves_no_gap = scenario.driving.lookahead / (scenario.driving.lookahead + 1) + 0.005
    if has_forced_moves and _least_capacity(plan) < leaves_no_gap:
        return "how drivers take turns in a narrow section"
    for closure, other in permutations(plan.closures, 2):
        if is_in_the_way(other, closure) and (closure.begins < other.begins or other.ends < closure.ends):
            return "how drivers leave a lane while another is closed for part of the time"
    lane_ends = [*(closure.first for closure in plan.closures), *(ramp.end for ramp in plan.ramps)]
    if len(set(lane_ends)) < len(lane_ends):
        return "how drivers take turns where two lanes end side by side"
    starts = [*(ramp.nose for ramp in plan.ramps), *(closure.first - 1 for closure in plan.closures)]
    if plan.entry != "cell" and any(0 <= cell < plan.vmax**2 / 2 for cell in starts):
        return "how drivers are let in at the start of the road"
    return None


def _is_beside_narrow_section(plan: Plan, cell: int) -> bool:
    """Whether drivers who close up to that cell may be in a section of lower capacity."""
    for section in plan.sections:
        if section.capacity < 1 and section.first < cell <= section.end + _FURTHEST_FELT:
            return True
    return False


def _least_capacity(plan: Plan) -> float:
    """The factors of overlapping sections multiply."""
    at_starts = (
        math.prod(other.capacity for other in plan.sections if other.first <= section.first < other.end)
        for section in plan.sections
    )
    return min(at_starts, default=1)
