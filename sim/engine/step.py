"""One step of the road, phase by phase.

numba compiles these functions twice. With `extras` as None it drops every branch that needs them, so a
plain road pays nothing for features that it does not use.
"""

from giveway._base.compiled import compiled, inline, inner
from giveway.sim.engine import arrivals, closures, draws, fleet, lane_changes, meters, motion, ramps, sensors
from giveway.sim.engine.lattice import MARGIN, index_of, line_up
from giveway.sim.engine.simd import WORDS
from giveway.sim.engine.state import Extras, Road

# Phases. The Mesa model pauses between them so that agents can change what was decided.
DECIDE = 1  # merges, yields and closures are carried out, and ordinary lane changes are chosen
MOVE = 2  # lane changes, arrivals, speeds and motion, and then the merge games that are due


@inline
def _decide(road: Road, extras: Extras | None) -> None:
    rules = road.rules
    if extras is not None:
        ramps.yield_and_merge(road, extras)
        closures.leave_closing_lanes(road, extras)
    if rules.changes:
        lane_changes.propose(road)
        if extras is not None or rules.lanes > 2 or rules.lane_change < draws.CERTAIN:
            lane_changes.choose(road, extras)


@inline
def _drive_lane(road: Road, extras: Extras | None, lane: int, front: int) -> None:
    rules, tally = road.rules, road.tally
    outside = 0
    if extras is None:
        if not rules.ring:
            outside = arrivals.enter_by_alpha(road, lane, rules.alpha)
    elif rules.by_flow:
        arrivals.enter_by_flow(road, extras, lane)
    elif not rules.ring:
        alpha = round(arrivals.rate_at(road, extras, lane, tally.step) * draws.CERTAIN)
        outside = arrivals.enter_by_alpha(road, lane, alpha)
    count = line_up(road.cells[lane], MARGIN - WORDS, front, road.line)
    if count == 0:
        return
    if rules.ring:
        motion.add_ring_leaders(road, count)
    else:
        clear = draws.draw(draws.stream_key(tally.key, draws.EXIT, tally.step, lane), 0) < rules.beta
        motion.add_wall(road, count, rules.end + clear * motion.OUT_OF_SIGHT)

    if extras is None:
        motion.choose_speeds(road, lane, count, None)
    else:
        fleet.identify(road, extras, lane, count)
        if lane == 0:
            ramps.let_mergers_in(road, extras, count)
        closures.let_leavers_in(road, extras, lane, count)
        motion.choose_speeds(road, lane, count, extras.line_limits)
    motion.move(road, lane, count, MARGIN, front)

    tally.updates += count - outside
    tally.front = min(max(tally.front, index_of(road.moved[count - 1]) + 1), rules.end)
    if fleet.is_measuring(road):
        motion.measure(road, count)
    if extras is not None:
        fleet.follow(road, extras, lane, count)
        sensors.read_sensors(road, extras, lane, count)


@inner
def _drive_ramp(road: Road, extras: Extras, index: int) -> None:
    ramp, row = extras.ramps[index], road.rules.lanes + index
    first = extras.sources[row].first
    arrivals.enter_by_flow(road, extras, row)
    count = line_up(road.cells[row], first, ramp.end, road.line)
    motion.add_wall(road, count, ramp.end)
    fleet.identify(road, extras, row, count)
    if ramp.metered:
        meters.hold_at_signal(road, extras, ramp, count)
    motion.choose_speeds(road, row, count, extras.line_limits)
    motion.move(road, row, count, first, ramp.end)
    road.tally.updates += count
    fleet.follow(road, extras, row, count)
    if ramp.metered:
        meters.count_release(road, ramp, count)
        meters.adjust_rate(road, extras, ramp)


@inline
def _move(road: Road, extras: Extras | None) -> None:
    if road.rules.changes:
        changes = lane_changes.carry_out(road, extras)
        road.tally.lane_changes += changes * fleet.is_measuring(road)
    front = road.tally.front
    for lane in range(road.rules.lanes):
        _drive_lane(road, extras, lane, front)
    if extras is not None:
        for index in range(len(extras.ramps)):
            _drive_ramp(road, extras, index)
        ramps.play_games(road, extras)
        fleet.measure_queues(road, extras)
    road.tally.step += 1


@inline
def _is_full(extras: Extras) -> bool:
    """A log has room for twice the most that one step can add, so it is emptied when it is half full."""
    counts, logs = extras.counts, extras.logs
    return (
        2 * counts.games > len(logs.games)
        or 2 * counts.sightings > len(logs.sightings)
        or 2 * counts.mergers > len(logs.mergers)
        or 2 * counts.samples > len(logs.samples)
    )


@compiled
def advance(road: Road, extras: Extras | None, steps: int, phases: int) -> int:
    """Run these phases of up to `steps` steps, stopping early if a log fills. Returns the steps run."""
    for done in range(steps):
        if extras is not None and _is_full(extras):
            return done
        if phases & DECIDE:
            _decide(road, extras)
        if phases & MOVE:
            _move(road, extras)
    return steps
