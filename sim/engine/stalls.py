"""Noticing a vehicle that stands for minutes with nothing to explain it. Such a run is no longer traffic.

The road is looked at about once a minute. A vehicle in a queue is explained by the one ahead, so it is the
head of a queue that must have a reason: a red signal, the far end of the road, or no room to move over.
"""

from giveway._base.compiled import inline, inner
from giveway.sim.engine import closures, exits, merges, sideways
from giveway.sim.engine.draws import CERTAIN
from giveway.sim.engine.lattice import MARGIN, gap_behind, is_vehicle, nearest, speed_of
from giveway.sim.engine.state import FIRST_SLOT, NEVER, Extras, Record, Road

INTERVAL_S, FEWEST_STEPS = 60.0, 64  # between looks
_LOOKS = 5  # one look may catch a driver just before it moves; this many cannot


@inner
def _is_in_queue(road: Road, extras: Extras, row: int, at: int) -> bool:
    """Whether a vehicle, or the end of the road, is too close ahead for the driver to move."""
    rules = road.rules
    if rules.ring:
        return road.cells[row, (at + 1 - MARGIN) % rules.ring + MARGIN] != 0
    kept = sideways.standing_gap(road, extras, row, at) + (extras.capacity[at] < 256)
    if row < rules.lanes and at + kept + 1 >= rules.end and rules.beta < CERTAIN:
        return True
    # The leader may have only just driven off.
    gap, leader_speed = nearest(road.cells[row], at, 1, kept + rules.vmax + 1, 0)
    return gap <= kept + leader_speed and is_vehicle(road.cells[row, at + gap + 1])


@inner
def _has_no_room(road: Road, extras: Extras, vehicle: Record, target: int) -> bool:
    """Whether the cell beside it is closed, holds a standing vehicle, or is kept for one who is queueing."""
    at = vehicle.at
    if road.cells[target, at]:
        return speed_of(road.cells[target, at]) == 0
    if not sideways.must_wait(road, extras, vehicle.row, at, target):
        return False
    return _is_in_queue(road, extras, target, at - 1 - gap_behind(road.cells[target], at))


@inline
def _waits_on_ramp(road: Road, extras: Extras, vehicle: Record) -> bool:
    ramp = extras.ramps[vehicle.row - road.rules.lanes]
    if vehicle.at == ramp.nose - 1:
        return ramp.metered != 0 and ramp.credit < 1
    if vehicle.at != ramp.end - 1:
        return False
    lane = merges.lane_beside(road, ramp, vehicle.at)
    is_preparing = vehicle.bound_until > road.tally.step
    return is_preparing or lane == road.rules.lanes or _has_no_room(road, extras, vehicle, lane)


@inline
def _waits_on_exit(extras: Extras, vehicle: Record) -> bool:
    way = extras.exits[vehicle.next_exit]
    return way.metered != 0 and vehicle.at == way.end - 1 and way.credit < 1


@inline
def _waits_for_exit(road: Road, extras: Extras, vehicle: Record) -> bool:
    target = exits.next_row(road, extras, vehicle)
    should_have_swapped = exits.is_face_to_face(road, extras, vehicle, target)
    return _has_no_room(road, extras, vehicle, target) and not should_have_swapped


@inline
def _waits_at_closure(road: Road, extras: Extras, vehicle: Record, closure: Record) -> bool:
    if not closures.must_go_round(extras, vehicle, closure):
        return _waits_for_exit(road, extras, vehicle)
    has_way_out = False
    for target in (closure.lane - 1, closure.lane + 1):
        if closures.is_way_out(closure, vehicle.at, target):
            if not _has_no_room(road, extras, vehicle, target):
                return False
            has_way_out = True
    return has_way_out or closure.ends < NEVER


@inner
def _has_reason(road: Road, extras: Extras, vehicle: Record) -> bool:
    row, at, lanes = vehicle.row, vehicle.at, road.rules.lanes
    if _is_in_queue(road, extras, row, at):
        return True
    if row >= lanes + len(extras.ramps):
        return _waits_on_exit(extras, vehicle)
    if row >= lanes:
        return _waits_on_ramp(road, extras, vehicle)
    if extras.settings.points and at >= extras.settings.far_end:
        return True
    if sideways.is_at_last_cell(road, extras, vehicle):
        return _waits_for_exit(road, extras, vehicle)
    index = closures.next_ahead(extras, row, at)
    return index >= 0 and _waits_at_closure(road, extras, vehicle, extras.closures[index])


@inner
def look(road: Road, extras: Extras) -> None:
    """Note the first vehicle to be found standing without a reason several times, and since when it has."""
    counts = extras.counts
    for slot in range(FIRST_SLOT, counts.slots):
        vehicle = extras.vehicles[slot]
        if counts.stalled:
            return
        if vehicle.id < 0 or sideways.stood(road, vehicle) < extras.settings.stall_interval:
            extras.stall_looks[slot] = 0
        elif not _has_reason(road, extras, vehicle):
            extras.stall_looks[slot] += 1
            if extras.stall_looks[slot] >= _LOOKS:
                counts.stalled, counts.stall_step = True, vehicle.moved + 1
                counts.stall_row, counts.stall_at = vehicle.row, vehicle.at
