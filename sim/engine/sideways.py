"""Moves that a vehicle must make, as where its lane ends, and how others let it in."""

from giveway._base.compiled import inline, inner
from giveway.agents.lane_change import PATIENCE, can_stop, goes_first, stopping_speed
from giveway.sim.engine.clock import is_measuring
from giveway.sim.engine.fleet import vehicle_at
from giveway.sim.engine.lattice import (
    MARGIN,
    first_at_least,
    gap_behind,
    index_of,
    is_safe,
    is_vehicle,
    speed_of,
)
from giveway.sim.engine.state import Extras, Record, Road


@inline
def stood(road: Road, vehicle: Record) -> int:
    """The steps before this one that it has been standing."""
    return road.tally.step - 1 - vehicle.moved


@inline
def is_barred(extras: Extras, vehicle: Record, lane: int) -> bool:
    return (extras.classes[vehicle.kind].barred >> lane) & 1 != 0


@inner
def must_wait(road: Road, extras: Extras, row: int, at: int, target: int) -> bool:
    """Whether it is the turn of the vehicle just behind the cell that this one wants."""
    if not is_vehicle(road.cells[target, at - 1]):
        return False
    follower, own = vehicle_at(extras, target, at - 1), vehicle_at(extras, row, at)
    return goes_first(0, stood(road, follower), stood(road, own))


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
        if can_stop(speed_of(word), gap):
            on_road = index_of(word) >= MARGIN
            if not (on_road and goes_first(gap, stood(road, extras.vehicles[extras.line_slots[i]]), waited)):
                hold(extras, i, stopping_speed(gap))
            return
