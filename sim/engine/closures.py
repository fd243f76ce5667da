"""Closing a lane, and leaving one that closes."""

from giveway._base.compiled import inline, inner
from giveway.agents.lane_change import leaves_closing_lane
from giveway.sim.engine import draws, sideways
from giveway.sim.engine.fleet import vehicle_at
from giveway.sim.engine.lattice import WALL, first_at_least, index_of, line_up, speed_of
from giveway.sim.engine.simd import NEAR
from giveway.sim.engine.state import NO_ENTRY, NO_EXIT, Extras, Record, Road


@inner
def _post_signs(road: Road, extras: Extras, lane: int) -> None:
    signs = extras.signs[lane]
    for at in range(len(signs)):
        signs[at] &= ~(NO_ENTRY | NO_EXIT)
    for closure in extras.closures:
        if closure.active and closure.lane == lane:
            for at in range(closure.warning, closure.start):
                signs[at] |= NO_EXIT
            for at in range(closure.start - road.rules.vmax - 1, closure.end):
                signs[at] |= NO_ENTRY


@inner
def update(road: Road, extras: Extras) -> None:
    """Begin and lift closures. The wall grows behind the vehicles that were in the stretch when it began."""
    for closure in extras.closures:
        cells = road.cells[closure.lane]
        if closure.active != (closure.begins <= road.tally.step < closure.ends):
            closure.active = not closure.active
            _post_signs(road, extras, closure.lane)
            cells[closure.start : closure.walled] = 0
            extras.counts.walls -= closure.walled - closure.start
            closure.walled = closure.start
    for closure in extras.closures:
        cells = road.cells[closure.lane]
        while closure.active and closure.walled < closure.end and not cells[closure.walled]:
            cells[closure.walled], extras.slots[closure.lane, closure.walled] = WALL, 0
            closure.walled += 1
            extras.counts.walls += 1
            road.tally.crowded = True


@inline
def thin_walls(road: Road, extras: Extras, lane: int, byte: int) -> int:
    """Set all but the first cells of each wall to `byte`, and return how many are left.

    Drivers see only those, so the rest are taken up while the lane is driven.
    """
    left = 0
    for closure in extras.closures:
        if closure.lane == lane:
            road.cells[lane, closure.start + NEAR : closure.walled] = byte
            left += min(NEAR, closure.walled - closure.start)
    return left


@inline
def _is_way_out(closure: Record, at: int, target: int) -> bool:
    down, up = target == closure.lane - 1, target == closure.lane + 1
    return (down and at >= closure.down_from) or (up and at >= closure.up_from)


@inner
def leave_closing_lanes(road: Road, extras: Extras) -> None:
    step = road.tally.step
    for closure in extras.closures:
        if not closure.active:
            continue
        lane = closure.lane
        key = draws.stream_key(road.tally.key, draws.SIDE, step, lane)
        for i in range(line_up(road.cells[lane], closure.warning, closure.start, road.line) - 1, -1, -1):
            word = road.line[i]
            at = index_of(word)
            vehicle = vehicle_at(extras, lane, at)
            late = extras.strategies[vehicle.strategy].late != 0
            if word & 0xFF == WALL or vehicle.bound_until > step:
                continue
            if vehicle.leaving and extras.exits[vehicle.next_exit].end <= closure.start:
                continue
            side = 1 if draws.uniform(key, at) < 0.5 else -1
            for target in (lane + side, lane - side):
                leaves = leaves_closing_lane(late, speed_of(word), closure.start - at - 1)
                if (
                    leaves
                    and _is_way_out(closure, at, target)
                    and sideways.may_join(road, extras, lane, at, target)
                ):
                    sideways.shift(road, extras, lane, at, target)
                    break


@inner
def hold_back(road: Road, extras: Extras, lane: int, count: int) -> None:
    """With `lane` in `line`, hold a vehicle back for each driver stuck at a closure beside it."""
    for closure in extras.closures:
        at = closure.start - 1
        if not closure.active:
            continue
        if _is_way_out(closure, at, lane) and road.cells[closure.lane, at] > WALL:
            sideways.let_in(road, extras, count, closure.lane, at)
        if lane == closure.lane and closure.walled == closure.start:  # a vehicle stands where the wall will
            for i in range(first_at_least(road.line, count, closure.start << 8)):
                sideways.hold(extras, i, at - index_of(road.line[i]))
