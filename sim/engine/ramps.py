"""The merge game on the lattice: playing it, and carrying out what was chosen."""

import math

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents import merge_situation as situation
from giveway.agents.merge_game import outcome_probabilities
from giveway.scenarios.reading.units import CELL_M, STEP_S
from giveway.sim.engine import draws, fleet
from giveway.sim.engine.lattice import MARGIN, index_of, is_safe, is_vehicle, line_up, speed_of
from giveway.sim.engine.state import APPROACHING, FREE, PLAYING, Extras, Record, Road

_MS = CELL_M / STEP_S


@inline
def _is_forced(ramp: Record, at: int, byte: int) -> bool:
    return situation.is_forced(speed_of(byte) * _MS, (ramp.end - at) * CELL_M)


@inline
def _look_back(road: Road, extras: Extras, lane: int, start: int, merger_at: int, into: np.ndarray) -> int:
    """Fill `into` with the y and speed of the vehicles from index `start` back, and return their number."""
    found = 0
    for i in range(line_up(road.cells[lane], MARGIN, start + 1, extras.others) - 1, -1, -1):
        word = extras.others[i]
        if found == len(into):
            break
        if is_vehicle(word):
            into[found, 0], into[found, 1] = (merger_at - index_of(word)) * CELL_M, speed_of(word) * _MS
            found += 1
    return found


@inner
def _play(road: Road, extras: Extras, index: int, at: int, stage: int) -> None:
    ramp, row, counts = extras.ramps[index], road.rules.lanes + index, extras.counts
    merger, byte = fleet.vehicle_at(extras, row, at), road.cells[row, at]
    merger.phase = FREE
    followers = _look_back(road, extras, 0, at, at, extras.travel)
    if followers == 0 or _is_forced(ramp, at, byte):
        return
    passers = 0
    if road.rules.lanes > 1:
        passers = _look_back(road, extras, 1, road.tally.front, at, extras.passing)
    game = extras.logs.games[counts.games]
    travel, passing = extras.travel[:followers], extras.passing[:passers]
    situation.describe(
        stage, (ramp.end - at) * CELL_M, speed_of(byte) * _MS, travel, passing, ramp.ttc_cap, game.situation
    )
    chances = outcome_probabilities(
        ramp.first_game if stage == 1 else 2, ramp.equilibrium, ramp.payoffs, game.situation
    )
    luck = draws.uniform(draws.stream_key(road.tally.key, draws.GAME, road.tally.step, row), at)
    outcome = 0
    while outcome < 3 and luck >= chances[outcome]:
        luck -= chances[outcome]
        outcome += 1

    merger.follower = extras.slots[0, at - round(travel[0, 0] / CELL_M)]
    follower = extras.vehicles[merger.follower]
    merger.phase, merger.stage, merger.follower_id = PLAYING, stage, follower.id
    merger.merges, merger.seen_yielding = outcome < 2, False
    if outcome % 2 == 0:
        promise(road, extras, extras.slots[row, at])
    # In the warm-up too, since Mesa agents are asked about every game; the tables leave those out.
    if counts.keeps_tables:
        game.merger, game.follower, game.stage, game.ramp = merger.id, follower.id, stage, index
        game.time, game.at, game.outcome = fleet.now(road), at, outcome
        counts.games += 1


@inline
def promise(road: Road, extras: Extras, slot: int) -> None:
    """The follower of the merger in this slot will yield. Of two promises it keeps the longer-lasting."""
    merger = extras.vehicles[slot]
    follower = extras.vehicles[merger.follower]
    if not _owes_yield(road, extras, follower) or extras.vehicles[follower.yield_to].at <= merger.at:
        follower.yield_to, follower.yield_to_id = slot, merger.id


@inline
def _owes_yield(road: Road, extras: Extras, follower: Record) -> bool:
    """A promise to yield holds until the merger, or the end of its acceleration lane, is passed."""
    if follower.yield_to_id < 0:
        return False
    merger = extras.vehicles[follower.yield_to]
    if merger.id != follower.yield_to_id:
        return False
    return follower.at <= merger.at and follower.at < extras.ramps[merger.origin - road.rules.lanes].end


@inline
def _watch(road: Road, extras: Extras, merger: Record, forced: bool) -> bool:
    """Record the encounter if it is over, and say whether the follower has got past."""
    follower, counts = extras.vehicles[merger.follower], extras.counts
    gone = follower.id != merger.follower_id
    ahead = gone or follower.at > merger.at
    if not gone and follower.row != 0:
        merger.seen_yielding = True
    seen = situation.watch(merger.row < road.rules.lanes, forced, ahead, not gone and follower.row == 0)
    if seen != situation.UNSETTLED:
        merger.phase = FREE
        if counts.keeps_tables and fleet.is_measuring(road):
            sighting = extras.logs.sightings[counts.sightings]
            sighting.merger, sighting.stage = merger.id, merger.stage
            sighting.observed = situation.seen_outcome(seen, merger.seen_yielding)
            counts.sightings += 1
    return ahead


@inner
def play_games(road: Road, extras: Extras) -> None:
    """After the motion: settle the encounters that are over, and play the games that are due."""
    for index in range(len(extras.ramps)):
        ramp, row = extras.ramps[index], road.rules.lanes + index
        # Those who merged in this step are now within a move of the acceleration lane.
        reach = min(ramp.end + road.rules.vmax, road.rules.end)
        for i in range(line_up(road.cells[0], ramp.nose, reach, road.line)):
            if is_vehicle(road.line[i]):
                vehicle = fleet.vehicle_at(extras, 0, index_of(road.line[i]))
                if vehicle.phase == PLAYING:
                    _watch(road, extras, vehicle, False)
        for i in range(line_up(road.cells[row], ramp.nose, ramp.end, road.line)):
            at = index_of(road.line[i])
            merger = fleet.vehicle_at(extras, row, at)
            stage = 1 if merger.phase == APPROACHING else 0
            if merger.phase == PLAYING:
                passed = _watch(road, extras, merger, _is_forced(ramp, at, road.line[i]))
                stage = 2 if passed and merger.stage == 1 else 0
            if stage:
                _play(road, extras, index, at, stage)
            if merger.phase == PLAYING:
                # The follower is bound by its choice, so in the next step it makes no lane change for gain.
                extras.vehicles[merger.follower].bound_until = road.tally.step + 2


@inner
def _record_merge(road: Road, extras: Extras, index: int, at: int) -> None:
    ramp, counts = extras.ramps[index], extras.counts
    merger, byte = fleet.vehicle_at(extras, 0, at), road.cells[0, at]
    forced, delay = _is_forced(ramp, at, byte), fleet.delay(merger, road.tally.step)
    counts.merged += 1
    counts.forced += forced
    counts.merge_delay += delay
    if counts.keeps_tables:
        gap = closing = math.nan
        if _look_back(road, extras, 0, at - 1, at, extras.travel):
            gap, closing = extras.travel[0, 0], extras.travel[0, 1] - speed_of(byte) * _MS
        entry = extras.logs.mergers[counts.mergers]
        entry.merger, entry.ramp, entry.time, entry.at, entry.byte = (
            merger.id,
            index,
            fleet.now(road),
            at,
            byte,
        )
        entry.forced, entry.queued, entry.delay = forced, merger.queued, delay
        entry.ttc = situation.time_to_collision(gap, closing, ramp.ttc_cap)
        counts.mergers += 1


@inner
def yield_and_merge(road: Road, extras: Extras) -> None:
    """Make the moves that the games call for, where they are safe. Downstream vehicles go first."""
    lanes, vmax, ring = road.rules.lanes, road.rules.vmax, road.rules.ring
    last = 0
    for ramp in extras.ramps:
        last = max(last, ramp.end)
    for i in range(line_up(road.cells[0], MARGIN, last if lanes > 1 else 0, road.line) - 1, -1, -1):
        word = road.line[i]
        at = index_of(word)
        owes = is_vehicle(word) and _owes_yield(road, extras, fleet.vehicle_at(extras, 0, at))
        if owes and is_safe(road.cells[1], at, speed_of(word), vmax, ring):
            fleet.vehicle_at(extras, 0, at).yield_to_id = -1
            fleet.shift(road, extras, 0, at, 1)
    for index in range(len(extras.ramps)):
        ramp, row = extras.ramps[index], lanes + index
        for i in range(line_up(road.cells[row], ramp.nose, ramp.end, road.line) - 1, -1, -1):
            at = index_of(road.line[i])
            merger = fleet.vehicle_at(extras, row, at)
            wants = merger.phase == FREE or (merger.phase == PLAYING and merger.merges)
            if wants and fleet.may_join(road, extras, row, at, 0):
                fleet.shift(road, extras, row, at, 0)
                if fleet.is_measuring(road):
                    _record_merge(road, extras, index, at)


@inline
def let_mergers_in(road: Road, extras: Extras, count: int) -> None:
    """With the travel lane in `line`, hold a vehicle back for each merger that has stood a while."""
    for index in range(len(extras.ramps)):
        ramp, row = extras.ramps[index], road.rules.lanes + index
        for i in range(line_up(road.cells[row], ramp.nose, ramp.end, extras.others)):
            fleet.let_in(road, extras, count, row, index_of(extras.others[i]))
