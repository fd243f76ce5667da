"""Drivers who must be in another lane: to reach their exit, or because their own is barred to them."""

from giveway._base.compiled import inline, inner
from giveway.agents.lane_change import LONG_WAIT, PATIENCE, heads_for_exit, stopping_speed
from giveway.sim.engine import closures, draws, fleet, sideways
from giveway.sim.engine.clock import value_at
from giveway.sim.engine.lattice import MARGIN, first_at_least, is_vehicle
from giveway.sim.engine.state import NEVER, NO_ENTRY, NO_EXIT, Extras, Record, Road


@inline
def _read_signs(road: Road, extras: Extras, vehicle: Record) -> None:
    """Decide on each exit whose sign has been passed. Only those who stay for the earlier ones do."""
    vehicle.alert = NEVER
    while not vehicle.leaving and vehicle.next_exit < len(extras.exits):
        way = extras.exits[vehicle.next_exit]
        if vehicle.at < way.sign:
            vehicle.alert = way.sign
            return
        share = way.share * value_at(road, extras, way, road.tally.step)
        vehicle.leaving = draws.uniform(vehicle.luck, fleet.EXITS + vehicle.next_exit) < share
        vehicle.next_exit += not vehicle.leaving


@inline
def is_moving_over(road: Road, extras: Extras, vehicle: Record, lane: int) -> bool:
    """Whether a driver in that lane would by now be heading for its exit."""
    if not vehicle.leaving:
        return False
    late = extras.strategies[vehicle.strategy].late != 0
    return heads_for_exit(late, lane, road.rules.vmax, extras.exits[vehicle.next_exit].nose - vehicle.at)


@inline
def next_row(road: Road, extras: Extras, vehicle: Record) -> int:
    """The row that a leaver on the main road must move into next: a lower lane, or the exit's own."""
    way = extras.exits[vehicle.next_exit]
    lane = sideways.lane_to_join(road, vehicle.row - 1, -1, vehicle.at, way.end - 1)
    return lane if lane >= 0 else way.row


@inline
def _is_worth_joining(way: Record, extras: Extras, target: int, at: int) -> bool:
    """Not a lane that the driver would only have to leave again. At the exit's end there is no choice."""
    if target == way.row:
        return at >= way.nose
    until = closures.open_until(way, target, at)
    return at == way.end - 1 or not closures.closes_before(extras, target, at, until)


@inline
def is_face_to_face(road: Road, extras: Extras, vehicle: Record, target: int) -> bool:
    """Whether a leaver at the exit's end and a driver at a closure beside it want each other's cell."""
    if not sideways.is_at_last_cell(road, extras, vehicle) or target >= road.rules.lanes:
        return False
    return is_vehicle(road.cells[target, vehicle.at]) and closures.cannot_go_down(extras, target, vehicle.at)


@inline
def _move_towards_exit(road: Road, extras: Extras, vehicle: Record, way: Record) -> None:
    lane, at, target = vehicle.row, vehicle.at, next_row(road, extras, vehicle)
    if _is_worth_joining(way, extras, target, at) and sideways.may_join(road, extras, lane, at, target):
        sideways.shift(road, extras, lane, at, target)
    elif sideways.stood(road, vehicle) >= PATIENCE and is_face_to_face(road, extras, vehicle, target):
        other = fleet.vehicle_at(extras, target, at)
        if sideways.stood(road, other) > 0 and other.shifted < road.tally.step:
            sideways.change_places(road, extras, lane, at, target)


@inline
def _head_for_exit(road: Road, extras: Extras, slot: int) -> None:
    vehicle, step = extras.vehicles[slot], road.tally.step
    way, lane, at = extras.exits[vehicle.next_exit], vehicle.row, vehicle.at
    # One who has merged or left a closing lane in this step has had its move.
    if vehicle.shifted < step and is_moving_over(road, extras, vehicle, lane):
        _move_towards_exit(road, extras, vehicle, way)
    if vehicle.row == way.row:
        return
    if is_moving_over(road, extras, vehicle, lane + 1):
        vehicle.bound_until = max(vehicle.bound_until, step + 1)
    if stopping_speed(way.end - 1 - at) < road.rules.vmax:
        extras.urgent[extras.counts.urgent] = slot
        extras.counts.urgent += 1


@inline
def _leave_barred_lane(road: Road, extras: Extras, vehicle: Record) -> None:
    """Towards the nearest lane that is allowed, unless that way closes."""
    lane, at = vehicle.row, vehicle.at
    for away in range(1, road.rules.lanes):
        for side in (-1, 1):
            if 0 <= lane + side * away < road.rules.lanes and not sideways.is_barred(
                extras, vehicle, lane + side * away
            ):
                is_open = not extras.signs[lane + side, at] & (NO_EXIT | NO_ENTRY)
                if is_open and sideways.may_join(road, extras, lane, at, lane + side):
                    sideways.shift(road, extras, lane, at, lane + side)
                return


@inner
def move_over(road: Road, extras: Extras) -> None:
    """Make the moves of the alerted drivers, where they are safe."""
    counts = extras.counts
    counts.urgent = 0
    for i in range(counts.alerted - 1, -1, -1):
        slot = extras.alerted[i]
        vehicle = extras.vehicles[slot]
        _read_signs(road, extras, vehicle)
        in_lane = vehicle.row < road.rules.lanes and vehicle.at >= MARGIN
        if in_lane and vehicle.leaving:
            _head_for_exit(road, extras, slot)
        barred = vehicle.row < road.rules.lanes and sideways.is_barred(extras, vehicle, vehicle.row)
        if in_lane and barred and vehicle.bound_until <= road.tally.step:
            _leave_barred_lane(road, extras, vehicle)
        if vehicle.leaving or barred:
            vehicle.alert = 0
    counts.alerted = 0


@inner
def serve_overdue(road: Road, extras: Extras) -> None:
    """Give a chance to each leaver who has stood for long at the end of its exit."""
    for i in range(extras.counts.urgent):
        vehicle = extras.vehicles[extras.urgent[i]]
        is_overdue = sideways.stood(road, vehicle) >= LONG_WAIT and vehicle.shifted < road.tally.step
        if is_overdue and sideways.is_at_last_cell(road, extras, vehicle):
            _move_towards_exit(road, extras, vehicle, extras.exits[vehicle.next_exit])


@inner
def hold_back(road: Road, extras: Extras, row: int, count: int) -> None:
    """With `row` in `line`, slow the leavers who have not got over, and let in those who have had to stop."""
    for i in range(extras.counts.urgent):
        vehicle = extras.vehicles[extras.urgent[i]]
        way = extras.exits[vehicle.next_exit]
        if vehicle.row == row:
            place = first_at_least(road.line, count, vehicle.at << 8)
            sideways.hold(extras, place, stopping_speed(way.end - 1 - vehicle.at))
        elif vehicle.at == way.end - 1 and row == next_row(road, extras, vehicle):
            sideways.let_in(road, extras, count, vehicle.row, vehicle.at)
