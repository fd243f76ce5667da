"""The merge game on the lattice: playing it, and watching what follows."""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents import merge_situation as situation
from giveway.agents.merge_game import outcome_probabilities
from giveway.sim.engine import closures, draws, fleet, hooks
from giveway.sim.engine.clock import is_measuring, now
from giveway.sim.engine.lattice import (
    MARGIN,
    index_of,
    is_vehicle,
    line_up,
    list_few,
    speed_of,
    vehicle_before,
)
from giveway.sim.engine.state import (
    ALWAYS,
    APPROACHING,
    BY_GAME,
    FORCED,
    FREE,
    PLAYING,
    SEEN_LEAVING,
    SEEN_YIELDING,
    SEEN_YIELDING_IN_TIME,
    Extras,
    Record,
    Road,
)


@inline
def is_forced(road: Road, ramp: Record, at: int, byte: int) -> bool:
    return situation.is_forced(speed_of(byte) * road.rules.ms, (ramp.end - at) * road.rules.metres)


@inline
def _note(road: Road, into: np.ndarray, place: int, behind: int, byte: int) -> None:
    into[place, 0], into[place, 1] = behind * road.rules.metres, speed_of(byte) * road.rules.ms


@inline
def _list_passers(road: Road, extras: Extras, at: int, last_follower: int, sight: int) -> int:
    """Fill `passing` with all who could come next behind a follower, if nobody gains `sight` cells."""
    lane, found = road.cells[1], 0
    first = max(MARGIN, vehicle_before(lane, last_follower - sight) - 2 * sight)
    for i in range(line_up(lane, first, min(at + sight, road.tally.front + 1), extras.others) - 1, -1, -1):
        word = extras.others[i]
        _note(road, extras.passing, found, at - index_of(word), word)
        found += is_vehicle(word)
    return found


@inline
def _by_strategy(choice: int, drawn: bool) -> bool:
    return drawn if choice == BY_GAME else choice == ALWAYS


@inline
def _seen_of(road: Road, extras: Extras, follower: Record, ramp: Record) -> int:
    """The bits of `seen` that a look at the follower sets."""
    leaves_first = follower.leaving and extras.exits[follower.next_exit].end <= ramp.nose
    return SEEN_YIELDING * (0 < follower.row < road.rules.lanes) | SEEN_LEAVING * leaves_first


@inner
def _play(road: Road, extras: Extras, index: int, at: int, stage: int) -> None:
    ramp, row, counts = extras.ramps[index], road.rules.lanes + index, extras.counts
    merger, byte = fleet.vehicle_at(extras, row, at), road.cells[row, at]
    merger.phase = FREE
    first = behind = vehicle_before(road.cells[0], at + 1)
    if not first or is_forced(road, ramp, at, byte):
        return
    if closures.is_closed(extras, 0, first, ramp.end):  # they do not compete for a place
        return
    followers, last = 0, first
    while behind and followers < len(extras.travel):
        _note(road, extras.travel, followers, at - behind, road.cells[0, behind])
        followers, last, behind = followers + 1, behind, vehicle_before(road.cells[0], behind)
    passers = _list_passers(road, extras, at, last, ramp.sight) if road.rules.lanes > 1 else 0
    game = extras.logs.games[counts.games]
    travel, passing = extras.travel[:followers], extras.passing[:passers]
    to_end, speed = (ramp.end - at) * road.rules.metres, speed_of(byte) * road.rules.ms
    situation.describe(stage, to_end, speed, travel, passing, ramp.ttc_cap, game.situation)
    chances = outcome_probabilities(
        ramp.first_game if stage == 1 else 2, ramp.equilibrium, ramp.payoffs, game.situation
    )
    luck = draws.uniform(draws.stream_key(road.tally.key, draws.GAME, road.tally.step, row), at)
    outcome = 0
    while outcome < 3 and luck >= chances[outcome]:
        luck -= chances[outcome]
        outcome += 1

    merger.follower = extras.slots[0, first]
    follower = extras.vehicles[merger.follower]
    merger.phase, merger.stage, merger.follower_id = PLAYING, stage, follower.id
    game.merger, game.follower, game.stage, game.ramp = merger.id, follower.id, stage, index
    game.time, game.at = now(road), at
    merges = _by_strategy(extras.strategies[merger.strategy].merge, outcome < 2)
    yields = _by_strategy(extras.strategies[follower.strategy].give_way, outcome % 2 == 0)
    game.outcome = 2 * (not merges) + (not yields)
    if extras.settings.game_hook:
        game.outcome = (
            hooks.call(extras.settings.game_hook, road, extras, extras.slots[row, at], game.outcome) & 3
        )
    merger.merges, merger.seen = game.outcome < 2, _seen_of(road, extras, follower, ramp)
    if game.outcome % 2 == 0:
        promise(road, extras, extras.slots[row, at])
    # In the warm-up too, since Mesa agents are asked about every game; the tables leave those out.
    counts.games += extras.settings.keeps_tables


@inline
def promise(road: Road, extras: Extras, slot: int) -> None:
    """The follower of the merger in this slot will yield. Of two promises it keeps the longer-lasting."""
    merger = extras.vehicles[slot]
    follower = extras.vehicles[merger.follower]
    if not owes_yield(road, extras, follower) or extras.vehicles[follower.yield_to].at <= merger.at:
        follower.yield_to, follower.yield_to_id = slot, merger.id
    if not follower.promised:
        follower.promised, extras.promises[extras.counts.promises] = True, merger.follower
        extras.counts.promises += 1


@inline
def has_promise(road: Road, extras: Extras, follower: Record) -> bool:
    """A promise to yield holds until the end of the merger's acceleration lane is passed."""
    if follower.yield_to_id < 0:
        return False
    merger = extras.vehicles[follower.yield_to]
    return (
        merger.id == follower.yield_to_id and follower.at < extras.ramps[merger.origin - road.rules.lanes].end
    )


@inline
def owes_yield(road: Road, extras: Extras, follower: Record) -> bool:
    return has_promise(road, extras, follower) and follower.at <= extras.vehicles[follower.yield_to].at


@inline
def is_watched(merger: Record) -> bool:
    return merger.phase == PLAYING or merger.phase == FORCED


@inner
def _watch(road: Road, extras: Extras, merger: Record, ramp: Record) -> bool:
    """Record the encounter if it is over, and say whether the follower has got past or is gone."""
    follower, counts = extras.vehicles[merger.follower], extras.counts
    gone = follower.id != merger.follower_id
    if not gone:
        merger.seen |= _seen_of(road, extras, follower, ramp)
    if merger.phase == PLAYING and merger.seen & SEEN_YIELDING:
        merger.seen |= SEEN_YIELDING_IN_TIME
    ahead = merger.seen & SEEN_LEAVING == 0 if gone else follower.at > merger.at
    seen = situation.watch(merger.row < road.rules.lanes, ahead, not gone and follower.row == 0)
    if seen != situation.UNSETTLED or gone:
        merger.phase = FREE
    if seen != situation.UNSETTLED and extras.settings.keeps_tables and is_measuring(road):
        sighting = extras.logs.sightings[counts.sightings]
        sighting.merger, sighting.stage = merger.id, merger.stage
        yielded = merger.seen & (SEEN_YIELDING_IN_TIME if seen == situation.WAITED else SEEN_YIELDING)
        sighting.observed = situation.seen_outcome(seen, yielded != 0)
        counts.sightings += 1
    return ahead or gone


@inline
def _steps_to_prepare(ramp: Record, merger: Record) -> int:
    """Evenly spread from half the mean to one and a half times it."""
    steps = ramp.prepare * (0.5 + draws.uniform(merger.luck, fleet.PREPARING))
    return int(steps + draws.uniform(merger.luck, fleet.PREPARING_ROUNDED))


@inline
def _watch_those_who_merged(road: Road, extras: Extras, ramp: Record) -> None:
    """They are now within a move of the acceleration lane."""
    reach = min(ramp.end + road.rules.vmax, road.rules.end)
    for i in range(line_up(road.cells[0], ramp.nose, reach, road.line)):
        vehicle = fleet.vehicle_at(extras, 0, index_of(road.line[i]))
        if is_watched(vehicle):
            _watch(road, extras, vehicle, ramp)


@inner
def play_games(road: Road, extras: Extras) -> None:
    """After the motion: settle the encounters that are over, and play the games that are due."""
    for index in range(len(extras.ramps)):
        ramp, row = extras.ramps[index], road.rules.lanes + index
        if ramp.joined:
            ramp.joined = False
            _watch_those_who_merged(road, extras, ramp)
        for i in range(list_few(road.cells[row], ramp.nose, ramp.end, road.line, 0)):
            at = index_of(road.line[i])
            merger, stage = fleet.vehicle_at(extras, row, at), 0
            if merger.phase == APPROACHING:
                stage, merger.bound_until = 1, road.tally.step + 1 + _steps_to_prepare(ramp, merger)
            if is_watched(merger):
                plays_on = merger.phase == PLAYING and merger.stage == 1
                stage = 2 if _watch(road, extras, merger, ramp) and plays_on else 0
                if merger.phase == PLAYING and is_forced(road, ramp, at, road.line[i]):
                    merger.phase = FORCED
            if stage:
                _play(road, extras, index, at, stage)
            if merger.phase == PLAYING:
                # The follower is bound by its choice, so in the next step it makes no lane change for gain.
                extras.vehicles[merger.follower].bound_until = road.tally.step + 2
