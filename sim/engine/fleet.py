"""Following vehicles one by one: who is where, how long journeys take, and where queues stand."""

import math

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.lane_change import PATIENCE, can_stop, goes_first, stopping_speed
from giveway.sim.engine.lattice import MARGIN, SPEED, first_at_least, index_of, is_safe, is_vehicle, speed_of
from giveway.sim.engine.state import APPROACHING, Extras, Record, Road

# A queue is a run of vehicles this slow and this close together.
QUEUE_SPEED = 1
QUEUE_GAP = 2

# Free time is counted in ticks so small that a cell takes a whole number of them at every speed limit.
_TICKS = math.lcm(*range(1, SPEED + 1))
_TICKS_PER_CELL = _TICKS // np.maximum(np.arange(SPEED + 1), 1)


@inline
def is_measuring(road: Road) -> bool:
    return road.tally.step >= road.rules.warmup


@inline
def now(road: Road) -> int:
    """The time at the end of the step in hand, counted from the end of the warm-up."""
    return road.tally.step + 1 - road.rules.warmup


@inline
def vehicle_at(extras: Extras, row: int, at: int) -> Record:
    return extras.vehicles[extras.slots[row, at]]


@inline
def stood(road: Road, vehicle: Record) -> int:
    """The steps before this one that it has been standing."""
    return road.tally.step - 1 - vehicle.moved


@inline
def speed_limit(extras: Extras, row: int, at: int, byte: int) -> int:
    return min(extras.signs[row, at] & SPEED, extras.class_limits[(byte & 0xFF) >> 5])


@inline
def delay(vehicle: Record, step: int) -> float:
    """The time lost before this step, in the entry queue too, against driving at the limit."""
    return step - vehicle.entered + vehicle.queued - vehicle.free_time / _TICKS


@inline
def admit(road: Road, extras: Extras, row: int, at: int, queued: int) -> int:
    """Give a new vehicle a slot and an identifier."""
    counts = extras.counts
    if counts.vacancies:
        counts.vacancies -= 1
        slot = extras.vacant[counts.vacancies]
    else:
        slot = counts.slots
        counts.slots += 1
    vehicle = extras.vehicles[slot]
    vehicle.id = counts.next_id
    counts.next_id += 1
    vehicle.entered, vehicle.queued, vehicle.free_time = road.tally.step, queued, 0
    vehicle.row, vehicle.origin, vehicle.at = row, row, at
    vehicle.moved, vehicle.bound_until = road.tally.step, 0
    vehicle.phase, vehicle.yield_to_id = APPROACHING, -1
    return slot


@inline
def _retire(road: Road, extras: Extras, slot: int) -> None:
    counts, vehicle = extras.counts, extras.vehicles[slot]
    counts.exited += 1
    if is_measuring(road):
        counts.journeys += 1
        counts.delay += delay(vehicle, road.tally.step + 1)
        if vehicle.origin < road.rules.lanes:
            counts.through += 1
            counts.travel_time += road.tally.step + 1 - vehicle.entered + vehicle.queued
    vehicle.id = -1
    extras.vacant[counts.vacancies] = slot
    counts.vacancies += 1


@inline
def must_wait(road: Road, extras: Extras, row: int, at: int, target: int) -> bool:
    """Whether it is the turn of the vehicle just behind the cell that this one wants."""
    if not is_vehicle(road.cells[target, at - 1]):
        return False
    follower, own = vehicle_at(extras, target, at - 1), vehicle_at(extras, row, at)
    return goes_first(0, stood(road, follower), stood(road, own))


@inline
def may_join(road: Road, extras: Extras, row: int, at: int, target: int) -> bool:
    """Whether a vehicle whose lane ends can move into that one now."""
    safe = is_safe(road.cells[target], at, speed_of(road.cells[row, at]), road.rules.vmax, road.rules.ring)
    return safe and not must_wait(road, extras, row, at, target)


@inline
def shift(road: Road, extras: Extras, row: int, at: int, target: int) -> None:
    """Move a vehicle sideways, in place of any lane change of its own in this step."""
    road.cells[target, at], road.cells[row, at] = road.cells[row, at], 0
    extras.slots[target, at] = extras.slots[row, at]
    vehicle = vehicle_at(extras, target, at)
    vehicle.row, vehicle.bound_until = target, road.tally.step + 1
    if row < road.rules.lanes and is_measuring(road):
        road.tally.lane_changes += 1


@inline
def identify(road: Road, extras: Extras, row: int, count: int) -> None:
    """Look up the slot and the speed limit of everything in `line`."""
    for i in range(count):
        word = road.line[i]
        extras.line_slots[i] = extras.slots[row, index_of(word)]
        extras.line_limits[i] = speed_limit(extras, row, index_of(word), word)


@inline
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
                extras.line_limits[i] = min(extras.line_limits[i], stopping_speed(gap))
            return


@inline
def _longest_queue(road: Road, count: int) -> int:
    """In cells. A ring is gone round twice, since a queue may lie across its seam."""
    end, ring = road.rules.end, road.rules.ring
    tail, head, longest = 0, -QUEUE_GAP - 2, 0
    for lap in range(2 if ring else 1):
        for word in road.moved[:count]:
            at = index_of(word) + lap * ring
            if speed_of(word) <= QUEUE_SPEED and is_vehicle(word) and (ring or MARGIN <= at < end):
                tail = tail if at - head - 1 <= QUEUE_GAP else at
                head = at
                longest = max(longest, head - tail + 1)
    return min(longest, end - MARGIN)


@inner
def follow(road: Road, extras: Extras, row: int, count: int) -> None:
    """Bring the records up to date with `moved`."""
    counts, end, ring = extras.counts, road.rules.end, road.rules.ring
    sampled = counts.keeps_samples and is_measuring(road)
    for i in range(count):
        word = road.moved[i]
        at, speed, slot = index_of(word), speed_of(word), extras.line_slots[i]
        before = at - speed
        if not is_vehicle(word):
            road.tally.updates -= 1
            continue
        if at < MARGIN:
            continue
        if before < MARGIN:
            slot = admit(road, extras, row, at, 0)
            counts.generated += 1
        vehicle = extras.vehicles[slot]
        vehicle.free_time += speed * _TICKS_PER_CELL[speed_limit(extras, row, before, word)]
        vehicle.moved = road.tally.step if speed else vehicle.moved
        if at >= end and not ring:
            _retire(road, extras, slot)
            continue
        if at >= end:
            at = (at - MARGIN) % ring + MARGIN
        extras.slots[row, at] = slot
        vehicle.row, vehicle.at = row, at
        if sampled:
            sample = extras.logs.samples[counts.samples]
            sample.vehicle, sample.time, sample.at = vehicle.id, now(road), at
            sample.row, sample.byte = row, word & 0xFF
            counts.samples += 1
    if is_measuring(road):
        counts.longest = max(counts.longest, _longest_queue(road, count))


@inline
def measure_queues(road: Road, extras: Extras) -> None:
    counts = extras.counts
    if is_measuring(road):
        counts.line_sum += counts.longest
        counts.line_max = max(counts.line_max, counts.longest)
        for source in extras.sources:
            counts.queue_sum += source.queue
    counts.longest = 0
