"""Closing a lane, and leaving one that closes."""

from giveway._base.compiled import inline, inner
from giveway.agents.lane_change import LONG_WAIT, leaves_closing_lane
from giveway.sim.engine import draws, sideways
from giveway.sim.engine.fleet import vehicle_at
from giveway.sim.engine.lattice import WALL, first_at_least, index_of, is_vehicle, line_up, speed_of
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
def is_way_out(closure: Record, at: int, target: int) -> bool:
    down, up = target == closure.lane - 1, target == closure.lane + 1
    return (down and at >= closure.down_from) or (up and at >= closure.up_from)


@inner
def is_closed(extras: Extras, lane: int, first: int, end: int) -> bool:
    """Whether a closure is in force anywhere in that lane from index `first` up to `end`."""
    for closure in extras.closures:
        if closure.active and closure.lane == lane and first < closure.end and closure.start < end:
            return True
    return False


@inline
def closes_before(extras: Extras, lane: int, at: int, end: int) -> bool:
    """Whether a driver who moved into that lane would see it close before index `end`."""
    return extras.signs[lane, at] & (NO_EXIT | NO_ENTRY) != 0 and is_closed(extras, lane, at, end)


@inline
def open_until(way: Record, lane: int, at: int) -> int:
    """The index up to which a lane must be open to serve a leaver. Lane 0 need only reach the exit's nose."""
    return max(way.nose, at) + 1 if lane == 0 else way.end


@inline
def must_go_round(extras: Extras, vehicle: Record, closure: Record) -> bool:
    """Whether a driver in the closing lane has to leave it, or will have taken an exit by then."""
    if not vehicle.leaving:
        return True
    return closure.start < open_until(extras.exits[vehicle.next_exit], closure.lane, vehicle.at)


@inline
def _try_to_leave(road: Road, extras: Extras, closure: Record, at: int) -> None:
    """Move the driver at that index of the closing lane out of it, if it wants to go and can."""
    lane, step, vehicle = closure.lane, road.tally.step, vehicle_at(extras, closure.lane, at)
    late = extras.strategies[vehicle.strategy].late != 0
    if not leaves_closing_lane(late, speed_of(road.cells[lane, at]), closure.start - at - 1):
        return
    if vehicle.bound_until > step or not must_go_round(extras, vehicle, closure):
        return
    side = 1 if draws.uniform(draws.stream_key(road.tally.key, draws.SIDE, step, lane), at) < 0.5 else -1
    for target in (lane + side, lane - side):
        if is_way_out(closure, at, target) and sideways.may_join(road, extras, lane, at, target):
            sideways.shift(road, extras, lane, at, target)
            return


@inner
def leave_closing_lanes(road: Road, extras: Extras) -> None:
    for closure in extras.closures:
        if not closure.active:
            continue
        count = line_up(road.cells[closure.lane], closure.warning, closure.start, road.line)
        for i in range(count - 1, -1, -1):
            if is_vehicle(road.line[i]):
                _try_to_leave(road, extras, closure, index_of(road.line[i]))


@inner
def serve_overdue(road: Road, extras: Extras) -> None:
    """Give a chance to each driver who has stood at a closure for long."""
    for closure in extras.closures:
        at = closure.start - 1
        if closure.active and at >= closure.warning and is_vehicle(road.cells[closure.lane, at]):
            waited = sideways.stood(road, vehicle_at(extras, closure.lane, at))
            if waited >= LONG_WAIT:
                _try_to_leave(road, extras, closure, at)


@inner
def next_ahead(extras: Extras, lane: int, at: int) -> int:
    """The index of the closure in force that begins just after that cell, or -1 if none does."""
    for index in range(len(extras.closures)):
        closure = extras.closures[index]
        if closure.active and closure.lane == lane and closure.start == at + 1:
            return index
    return -1


@inline
def cannot_go_down(extras: Extras, lane: int, at: int) -> bool:
    """Whether the driver in that cell stands at a closure, and cannot go round it on the side of lane 0."""
    index = next_ahead(extras, lane, at)
    if index < 0:
        return False
    closure, vehicle = extras.closures[index], vehicle_at(extras, lane, at)
    return must_go_round(extras, vehicle, closure) and not is_way_out(closure, at, lane - 1)


@inner
def hold_back(road: Road, extras: Extras, lane: int, count: int) -> None:
    """With `lane` in `line`, hold a vehicle back for each driver stuck at a closure beside it."""
    for closure in extras.closures:
        at = closure.start - 1
        if not closure.active:
            continue
        is_waiting = is_way_out(closure, at, lane) and is_vehicle(road.cells[closure.lane, at])
        if is_waiting and must_go_round(extras, vehicle_at(extras, closure.lane, at), closure):
            sideways.let_in(road, extras, count, closure.lane, at)
        if lane == closure.lane and closure.walled == closure.start:  # a vehicle stands where the wall will
            for i in range(first_at_least(road.line, count, closure.start << 8)):
                sideways.hold(extras, i, at - index_of(road.line[i]))


@inner
def let_into_exit(road: Road, extras: Extras, way: Record, count: int) -> None:
    """With an exit in `line`, hold a vehicle back for each leaver stuck at a closure of lane 0 beside it."""
    for closure in extras.closures:
        at = closure.start - 1
        is_beside = closure.active and closure.lane == 0 and way.nose <= at < way.end
        if is_beside and is_vehicle(road.cells[0, at]):
            vehicle = vehicle_at(extras, 0, at)
            if not must_go_round(extras, vehicle, closure):
                sideways.let_in(road, extras, count, 0, at)
