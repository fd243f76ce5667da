"""Moves that a vehicle must make, as where its lane ends, and how others let it in."""

from giveway._base.compiled import inline, inner
from giveway.agents.driving import gap_kept
from giveway.agents.lane_change import LONG_WAIT, PATIENCE, can_stop, goes_first, stopping_speed
from giveway.sim.engine.clock import is_measuring
from giveway.sim.engine.fleet import vehicle_at
from giveway.sim.engine.lattice import (
    MARGIN,
    WALL,
    first_at_least,
    gap_behind,
    index_of,
    is_safe,
    is_vehicle,
    speed_of,
)
from giveway.sim.engine.state import FLOWING, Extras, Record, Road


@inline
def stood(road: Road, vehicle: Record) -> int:
    """The steps before this one that it has been standing."""
    return road.tally.step - 1 - vehicle.moved


@inline
def is_barred(extras: Extras, vehicle: Record, lane: int) -> bool:
    return (extras.classes[vehicle.kind].barred >> lane) & 1 != 0


@inline
def is_at_last_cell(road: Road, extras: Extras, vehicle: Record) -> bool:
    """Whether it is a leaver who is still on the main road at the end of its exit, and can go no further."""
    if not vehicle.leaving or vehicle.row >= road.rules.lanes:
        return False
    return vehicle.at == extras.exits[vehicle.next_exit].end - 1


@inline
def lane_to_join(road: Road, lane: int, side: int, at: int, last: int) -> int:
    """The first lane from `lane` towards `side` that a driver who must get over by index `last` can use.

    A lane that is closed both here and there is crossed. The result may lie beyond the main lanes.
    """
    while 0 <= lane < road.rules.lanes and road.cells[lane, at] == WALL and road.cells[lane, last] == WALL:
        lane += side
    return lane


@inline
def standing_gap(road: Road, extras: Extras, row: int, at: int) -> int:
    """The gap in which a driver there may go on standing. There is none, except in a very narrow section."""
    if not extras.settings.narrowed or row >= road.rules.lanes:
        return 0
    # One who is slow to start needs more room still, while its leader drives away.
    return 3 * gap_kept(road.rules.lookahead, extras.capacity[at])


@inner
def must_wait(road: Road, extras: Extras, row: int, at: int, target: int) -> bool:
    """Whether it is the turn of the vehicle just behind the cell that this one wants.

    One that keeps a gap while it stands gets its turn too, after a long wait.
    """
    gap = gap_behind(road.cells[target], at)
    behind = at - 1 - gap
    if not is_vehicle(road.cells[target, behind]) or gap > standing_gap(road, extras, target, behind):
        return False
    follower, own = vehicle_at(extras, target, behind), vehicle_at(extras, row, at)
    if gap and stood(road, follower) < LONG_WAIT:
        return False
    # A leaver at the end of its exit will never take its turn, so a driver with no way on does not wait.
    is_at_dead_end = road.cells[row, at + 1] == WALL or is_at_last_cell(road, extras, own)
    if (gap or is_at_dead_end) and is_at_last_cell(road, extras, follower):
        return False
    return goes_first(stood(road, follower), stood(road, own))


@inner
def may_join(road: Road, extras: Extras, row: int, at: int, target: int) -> bool:
    """Whether a vehicle whose lane ends can move into that one now."""
    safe = is_safe(road.cells[target], at, speed_of(road.cells[row, at]), road.rules.vmax, road.rules.ring)
    return safe and not must_wait(road, extras, row, at, target)


@inner
def shift(road: Road, extras: Extras, row: int, at: int, target: int) -> None:
    """Move a vehicle sideways, in place of any lane change of its own in this step."""
    tally, lanes = road.tally, road.rules.lanes
    road.cells[target, at], road.cells[row, at] = road.cells[row, at], 0
    extras.slots[target, at] = extras.slots[row, at]
    vehicle = vehicle_at(extras, target, at)
    vehicle.row, vehicle.shifted, vehicle.bound_until = target, tally.step, tally.step + 1
    if target < lanes and is_barred(extras, vehicle, target):
        vehicle.alert = 0
    if row < lanes and target < lanes and is_measuring(road):
        tally.lane_changes += 1
    # The followers in both lanes have a new leader, who may hold them up.
    for lane in (row, target):
        tally.crowded |= tally.held_up == len(road.held_up)
        if lane < lanes and not tally.crowded:
            road.held_up[tally.held_up] = (at - 1 - gap_behind(road.cells[lane], at)) << 8 | lane
            tally.held_up += 1


@inline
def change_places(road: Road, extras: Extras, row: int, at: int, target: int) -> None:
    """Swap two vehicles that stand side by side."""
    other_byte, other_slot = road.cells[target, at], extras.slots[target, at]
    shift(road, extras, row, at, target)
    own_byte, own_slot = road.cells[target, at], extras.slots[target, at]
    road.cells[target, at], extras.slots[target, at] = other_byte, other_slot
    shift(road, extras, target, at, row)
    road.cells[target, at], extras.slots[target, at] = own_byte, own_slot


@inline
def hold(extras: Extras, i: int, speed: int) -> None:
    """Keep an entry of `line` to this speed in this step."""
    extras.line_limits[i] = min(extras.line_limits[i], speed)


@inner
def let_in(road: Road, extras: Extras, count: int, row: int, at: int) -> None:
    """If the driver at that place has stood a while, hold back the next vehicle of `line` that can stop."""
    waited = stood(road, vehicle_at(extras, row, at))
    if waited < PATIENCE:
        return
    for i in range(first_at_least(road.line, count, at << 8) - 1, -1, -1):
        word = road.line[i]
        gap = at - index_of(word) - 1
        if not is_vehicle(word):
            return
        # Those who drive in at speed are never far enough back to stop for a driver in the first cells.
        is_overdue = waited >= LONG_WAIT and index_of(word) < MARGIN
        if is_overdue or can_stop(speed_of(word), gap):
            has_record = index_of(word) >= MARGIN or road.rules.entry == FLOWING
            is_next = has_record and gap == 0
            if not (is_next and goes_first(stood(road, extras.vehicles[extras.line_slots[i]]), waited)):
                hold(extras, i, stopping_speed(gap))
            return
