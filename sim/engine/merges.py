"""Carrying out what the players of the merge game chose."""

import math

from giveway._base.compiled import inline, inner
from giveway.agents.lane_change import drops_back, matches_speed
from giveway.agents.merge_situation import time_to_collision
from giveway.sim.engine import accounts, exits, games, sideways
from giveway.sim.engine.clock import is_measuring, now
from giveway.sim.engine.fleet import vehicle_at
from giveway.sim.engine.lattice import gap_ahead, index_of, is_safe, list_few, speed_of, vehicle_before
from giveway.sim.engine.simd import NEAR
from giveway.sim.engine.state import FREE, PLAYING, Extras, Record, Road


@inner
def _record_merge(road: Road, extras: Extras, index: int, at: int) -> None:
    ramp, counts, ms = extras.ramps[index], extras.counts, road.rules.ms
    merger, byte = vehicle_at(extras, 0, at), road.cells[0, at]
    forced, delay = games.is_forced(road, ramp, at, byte), accounts.delay(merger, road.tally.step)
    gap = closing = math.nan
    behind = vehicle_before(road.cells[0], at)
    if behind:
        gap = (at - behind) * road.rules.metres
        closing = speed_of(road.cells[0, behind]) * ms - speed_of(byte) * ms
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
            wants = merger.phase == FREE or (merger.phase == PLAYING and merger.merges)
            if (
                wants
                and merger.bound_until <= road.tally.step
                and sideways.may_join(road, extras, row, at, 0)
            ):
                sideways.shift(road, extras, row, at, 0)
                ramp.joined |= merger.phase == PLAYING
                if is_measuring(road):
                    _record_merge(road, extras, index, at)


@inner
def let_mergers_in(road: Road, extras: Extras, count: int) -> None:
    """With the travel lane in `line`, hold a vehicle back for each merger that has stood a while."""
    for index in range(len(extras.ramps)):
        ramp, row = extras.ramps[index], road.rules.lanes + index
        for i in range(list_few(road.cells[row], ramp.nose, ramp.end, extras.others, 0)):
            if speed_of(extras.others[i]) == 0:
                sideways.let_in(road, extras, count, row, index_of(extras.others[i]))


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
        # Lane 0 has moved already, so whoever was level with the merger is now up to a move ahead.
        gap = gap_ahead(road.cells[0], at - 1)
        if gap < min(2 * road.rules.vmax, NEAR):
            sideways.hold(extras, i, matches_speed(speed, speed_of(road.cells[0, at + gap])))
        if merger.phase == PLAYING and not merger.merges:
            follower = extras.vehicles[merger.follower]
            if follower.id == merger.follower_id:
                sideways.hold(extras, i, drops_back(speed, speed_of(road.cells[follower.row, follower.at])))
