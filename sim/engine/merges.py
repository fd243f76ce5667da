"""Carrying out what the players of the merge game chose."""

import math

from giveway._base.compiled import inline, inner
from giveway.agents.lane_change import drops_back, matches_speed
from giveway.agents.merge_situation import time_to_collision
from giveway.sim.engine import accounts, closures, exits, games, sideways
from giveway.sim.engine.clock import is_measuring, now
from giveway.sim.engine.fleet import vehicle_at
from giveway.sim.engine.lattice import (
    WALL,
    gap_ahead,
    index_of,
    is_safe,
    list_few,
    speed_of,
    vehicle_before,
)
from giveway.sim.engine.simd import NEAR
from giveway.sim.engine.state import APPROACHING, FREE, PLAYING, Extras, Record, Road

_VERY_NARROW = 128  # a capacity in 256ths


@inline
def lane_beside(road: Road, ramp: Record, at: int) -> int:
    """The lane that a merger at that index joins: lane 0, unless that is closed to the end of the ramp."""
    return sideways.lane_to_join(road, 0, 1, at, ramp.end - 1)


@inline
def _is_worth_joining(road: Road, extras: Extras, ramp: Record, lane: int, at: int) -> bool:
    """A merger passes a closure on its own lane, which it has to leave only at the end."""
    if lane == road.rules.lanes:
        return False
    return at == ramp.end - 1 or not closures.closes_before(extras, lane, at, ramp.end)


@inline
def _wants_to_join(road: Road, extras: Extras, ramp: Record, lane: int, word: int) -> bool:
    """A queue in a very narrow section has gaps all along it. Mergers who queue too leave those alone."""
    at = index_of(word)
    if not _is_worth_joining(road, extras, ramp, lane, at):
        return False
    return at == ramp.end - 1 or speed_of(word) > 1 or extras.capacity[at] >= _VERY_NARROW


@inner
def _record_merge(road: Road, extras: Extras, index: int, lane: int, at: int) -> None:
    ramp, counts, ms = extras.ramps[index], extras.counts, road.rules.ms
    merger, byte = vehicle_at(extras, lane, at), road.cells[lane, at]
    forced, delay = games.is_forced(road, ramp, at, byte), accounts.delay(merger, road.tally.step)
    gap = closing = math.nan
    behind = vehicle_before(road.cells[lane], at)
    if behind and not closures.is_closed(extras, lane, behind, at):
        gap = (at - behind) * road.rules.metres
        closing = speed_of(road.cells[lane, behind]) * ms - speed_of(byte) * ms
    counts.merged += 1
    counts.forced += forced
    counts.close += time_to_collision(gap, closing, math.inf) < extras.settings.close_ttc
    counts.merge_delay += delay
    if extras.settings.keeps_tables:
        entry = extras.logs.mergers[counts.mergers]
        entry.merger, entry.ramp, entry.time, entry.at = merger.id, index, now(road), at
        entry.byte, entry.strategy = byte, merger.strategy
        entry.forced, entry.queued, entry.delay = forced, merger.queued, delay
        entry.ttc = time_to_collision(gap, closing, ramp.ttc_cap)
        counts.mergers += 1


@inline
def _sort_promises(road: Road, extras: Extras) -> None:
    """Drop those that have lapsed, and put the rest in order from downstream."""
    promises, kept = extras.promises, 0
    for i in range(extras.counts.promises):
        slot = promises[i]
        follower = extras.vehicles[slot]
        follower.promised = games.has_promise(road, extras, follower)
        if follower.promised:
            place = kept
            while place and extras.vehicles[promises[place - 1]].at < follower.at:
                promises[place] = promises[place - 1]
                place -= 1
            promises[place] = slot
            kept += 1
    extras.counts.promises = kept


@inner
def yield_and_merge(road: Road, extras: Extras) -> None:
    """Make the moves that the games call for, where they are safe. Downstream vehicles go first."""
    lanes = road.rules.lanes
    _sort_promises(road, extras)
    for i in range(extras.counts.promises if lanes > 1 else 0):
        follower = extras.vehicles[extras.promises[i]]
        if follower.row != 0 or not games.owes_yield(road, extras, follower):
            continue
        if sideways.is_barred(extras, follower, 1) or exits.is_moving_over(road, extras, follower, 1):
            continue
        if is_safe(road.cells[1], follower.at, speed_of(road.cells[0, follower.at]), road.rules.vmax, 0):
            follower.yield_to_id = -1
            sideways.shift(road, extras, 0, follower.at, 1)
    for index in range(len(extras.ramps)):
        ramp, row = extras.ramps[index], lanes + index
        for i in range(list_few(road.cells[row], ramp.nose, ramp.end, road.line, 0) - 1, -1, -1):
            at = index_of(road.line[i])
            merger = vehicle_at(extras, row, at)
            wants = merger.merges != 0 if merger.phase == PLAYING else merger.phase != APPROACHING
            if not wants or merger.bound_until > road.tally.step:
                continue
            lane = lane_beside(road, ramp, at)
            is_wanted = _wants_to_join(road, extras, ramp, lane, road.line[i])
            if is_wanted and sideways.may_join(road, extras, row, at, lane):
                sideways.shift(road, extras, row, at, lane)
                if lane:  # a closure has come between the players
                    merger.phase = FREE
                ramp.joined |= games.is_watched(merger)
                if is_measuring(road):
                    _record_merge(road, extras, index, lane, at)


@inner
def let_mergers_in(road: Road, extras: Extras, lane: int, count: int) -> None:
    """With `lane` in `line`, hold a vehicle back for each merger that has stood a while to join it."""
    for index in range(len(extras.ramps)):
        ramp, row = extras.ramps[index], road.rules.lanes + index
        if lane and road.cells[lane - 1, ramp.end - 1] != WALL:
            continue
        for i in range(list_few(road.cells[row], ramp.nose, ramp.end, extras.others, 0)):
            at = index_of(extras.others[i])
            waits_for_lane = speed_of(extras.others[i]) == 0 and lane_beside(road, ramp, at) == lane
            if waits_for_lane and _wants_to_join(road, extras, ramp, lane, extras.others[i]):
                sideways.let_in(road, extras, count, row, at)


@inner
def fit_speeds(road: Road, extras: Extras, ramp: Record, count: int) -> None:
    """With a ramp in `line`, keep its mergers from outrunning the gap that they are after."""
    for i in range(count):
        at, speed, merger = (
            index_of(road.line[i]),
            speed_of(road.line[i]),
            extras.vehicles[extras.line_slots[i]],
        )
        if at < ramp.nose:
            continue
        lane = lane_beside(road, ramp, at)
        if _is_worth_joining(road, extras, ramp, lane, at):
            # That lane has moved already, so whoever was level with the merger is now up to a move ahead.
            gap = gap_ahead(road.cells[lane], at - 1)
            if gap < min(2 * road.rules.vmax, NEAR):
                sideways.hold(extras, i, matches_speed(speed, speed_of(road.cells[lane, at + gap])))
        if merger.phase == PLAYING and not merger.merges:
            follower = extras.vehicles[merger.follower]
            if follower.id == merger.follower_id:
                sideways.hold(extras, i, drops_back(speed, speed_of(road.cells[follower.row, follower.at])))
