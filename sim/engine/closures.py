"""Leaving a lane that closes."""

from giveway._base.compiled import inline
from giveway.agents.lane_change import leaves_closing_lane
from giveway.sim.engine import draws, fleet
from giveway.sim.engine.lattice import index_of, is_defector, line_up, speed_of
from giveway.sim.engine.state import Extras, Record, Road


@inline
def _is_way_out(closure: Record, at: int, target: int) -> bool:
    down, up = target == closure.lane - 1, target == closure.lane + 1
    return (down and at >= closure.down_from) or (up and at >= closure.up_from)


@inline
def leave_closing_lanes(road: Road, extras: Extras) -> None:
    step = road.tally.step
    for closure in extras.closures:
        lane = closure.lane
        key = draws.stream_key(road.tally.key, draws.SIDE, step, lane)
        for i in range(line_up(road.cells[lane], closure.warning, closure.start, road.line) - 1, -1, -1):
            word = road.line[i]
            at = index_of(word)
            leaves = leaves_closing_lane(is_defector(word), speed_of(word), closure.start - at - 1)
            if not leaves or fleet.vehicle_at(extras, lane, at).bound_until > step:
                continue
            side = 1 if draws.uniform(key, at) < 0.5 else -1
            for target in (lane + side, lane - side):
                if _is_way_out(closure, at, target) and fleet.may_join(road, extras, lane, at, target):
                    fleet.shift(road, extras, lane, at, target)
                    break


@inline
def let_leavers_in(road: Road, extras: Extras, lane: int, count: int) -> None:
    """With `lane` in `line`, hold a vehicle back for each driver stuck at a closure beside it."""
    for closure in extras.closures:
        at = closure.start - 1
        if _is_way_out(closure, at, lane) and road.cells[closure.lane, at]:
            fleet.let_in(road, extras, count, closure.lane, at)
