"""Congestion: the main road in blocks of about 100 m, minute by minute.

A block is congested in a minute if its vehicles made less than 60% of the way that they would have made at
the speeds they want. That is Edie's mean speed against the free speed, for any mix of limits and vehicles.
"""

from giveway._base.compiled import inline, inner
from giveway.sim.engine.clock import now
from giveway.sim.engine.lattice import MARGIN, index_of, is_vehicle, speed_of
from giveway.sim.engine.state import TICKS, TICKS_PER_CELL, Extras, Road

CONGESTED = 0.6
# A cell's sums for a minute share one number, so that a vehicle costs one addition: steps, then cells moved,
# then free time in coarser ticks.
_DISTANCE, _FREE_TIME, _COARSE = 14, 32, 6


@inner
def add(road: Road, extras: Extras | None, lane: int, count: int) -> None:
    """Add the moves in `moved`, each to the cell where it ended."""
    moved, sums, end, ring = road.moved, road.sums, road.rules.end, road.rules.ring
    per_cell, free_time, first = TICKS_PER_CELL[road.limits[lane]], 0, 0
    while first < count and index_of(moved[first]) < MARGIN:
        first += 1
    road.tally.refused += first
    for i in range(first, count):
        at, speed = index_of(moved[i]), speed_of(moved[i])
        if at >= end:
            if not ring:
                break
            at = (at - MARGIN) % ring + MARGIN
        if extras is not None:
            per_cell = TICKS_PER_CELL[extras.line_wanted[i]]
        free_time += speed * per_cell
        sums[at] += is_vehicle(moved[i]) + (speed << _DISTANCE) + (speed * per_cell >> _COARSE << _FREE_TIME)
    road.tally.free_time += free_time / TICKS


@inner
def _close_minute(road: Road) -> None:
    rules, tally, congested = road.rules, road.tally, 0
    blocks, column = len(road.streaks), tally.minute // rules.map_minutes
    for block in range(blocks):
        first = MARGIN + block * rules.block
        end = first + rules.block if block + 1 < blocks else rules.end
        time = distance = free_time = 0
        for at in range(first, end):
            packed, road.sums[at] = road.sums[at], 0
            time += packed & ((1 << _DISTANCE) - 1)
            distance += (packed & ((1 << _FREE_TIME) - 1)) >> _DISTANCE
            free_time += packed >> _FREE_TIME << _COARSE
        slow = free_time < CONGESTED * TICKS * time
        congested += slow * (end - first)
        road.streaks[block] = road.streaks[block] + 1 if slow else 0
        tally.longest_streak = max(tally.longest_streak, road.streaks[block])
        if column < len(road.speed_map):
            road.speed_map[column, block // rules.map_blocks, 0] += time
            road.speed_map[column, block // rules.map_blocks, 1] += distance
    tally.congested_sum += congested * (now(road) - tally.minute_began)
    tally.congested_max = max(tally.congested_max, congested)
    tally.minute, tally.minute_began = tally.minute + 1, now(road)


@inline
def end_step(road: Road) -> None:
    """The measured period is cut into equal minutes, as nearly as its steps allow."""
    if now(road) * road.rules.minutes >= (road.tally.minute + 1) * road.rules.steps:
        _close_minute(road)
