"""One step of the road, phase by phase.

numba compiles these functions twice. With `extras` as None it drops every branch that needs them, so a
plain road pays nothing for features that it does not use.
"""

from giveway._base.compiled import compiled, inline, inner
from giveway.sim.engine import (
    accounts,
    arrivals,
    closures,
    draws,
    exits,
    fleet,
    games,
    hooks,
    lane_changes,
    merges,
    meters,
    motion,
    queueing,
    sensors,
    sideways,
    stalls,
    survey,
)
from giveway.sim.engine.clock import is_measuring, value_at
from giveway.sim.engine.lattice import MARGIN, WALL, index_of, line_up, list_few
from giveway.sim.engine.simd import NEAR
from giveway.sim.engine.state import BY_ALPHA, BY_CELL, FINE_SPEED, FLOWING, Extras, Record, Road

# Phases. The Mesa model pauses between them so that agents can change what was decided.
DECIDE = 1  # merges, yields, closures and exits are carried out, and lane changes for gain are chosen
MOVE = 2  # lane changes, arrivals, speeds and motion, and then the merge games that are due
START = 4  # before the first step: the closures and the vehicles that are already there


@inline
def _needs_list(road: Road, extras: Extras | None) -> bool:
    return extras is not None or road.rules.lanes > 2 or road.rules.lane_change < draws.CERTAIN


@inline
def _decide(road: Road, extras: Extras | None) -> bool:
    """Returns whether anyone may have chosen a lane change."""
    if extras is not None:
        if road.tally.step == road.rules.warmup:
            accounts.book_present(road, extras, extras.accounts, -1)
        # Those who have waited long go first, or a rival for the same cell could win it every time.
        closures.serve_overdue(road, extras)
        exits.serve_overdue(road, extras)
        merges.yield_and_merge(road, extras)
        closures.leave_closing_lanes(road, extras)
        exits.move_over(road, extras)
        exits.serve_overdue(road, extras)  # a leaver who was in the way may now have taken the exit
    if not road.rules.changes:
        return False
    marked = lane_changes.propose(road)
    if marked and _needs_list(road, extras):
        lane_changes.list_changes(road)
        lane_changes.choose(road, extras)
    if extras is not None and extras.settings.lane_hook:
        hooks.call(extras.settings.lane_hook, road, extras, 0, 0)
        lane_changes.list_changes(road)
        return True
    return marked


@inline
def _change_lanes(road: Road, extras: Extras | None) -> None:
    listed = _needs_list(road, extras)
    made = lane_changes.carry_out_listed(road, extras) if listed else lane_changes.swap_two_lanes(road)
    road.tally.lane_changes += made * is_measuring(road)


@inline
def _slow_far_end(road: Road, extras: Extras, count: int) -> None:
    limit = round(value_at(road, extras, extras.settings, road.tally.step) * (1 << FINE_SPEED))
    while count and index_of(road.line[count - 1]) >= extras.settings.far_end:
        count -= 1
        sideways.hold(extras, count, motion.whole_limit(limit, road.tally.step))


@inline
def _drive_lane(road: Road, extras: Extras | None, lane: int, front: int) -> None:
    rules, tally = road.rules, road.tally
    outside = 0
    if rules.entry == BY_ALPHA and not rules.ring:
        outside = arrivals.enter_by_alpha(road, extras, lane)
    if extras is not None:
        if rules.entry == BY_CELL:
            arrivals.enter_by_cell(road, extras, lane)
        tally.updates -= closures.thin_walls(road, extras, lane, 0)
    count = line_up(road.cells[lane], MARGIN - NEAR, front, road.line)
    if count == 0:
        return
    if rules.ring:
        motion.add_ring_leaders(road, count)
    else:
        clear = draws.draw(draws.stream_key(tally.key, draws.EXIT, tally.step, lane), 0) < rules.beta
        motion.add_wall(road, count, rules.end + clear * motion.OUT_OF_SIGHT)

    if extras is not None:
        fleet.identify(road, extras, lane, count)
        if lane == 0 or extras.counts.walls:
            merges.let_mergers_in(road, extras, lane, count)
        closures.hold_back(road, extras, lane, count)
        exits.hold_back(road, extras, lane, count)
        if extras.settings.points:
            _slow_far_end(road, extras, count)
    motion.choose_speeds(road, extras, lane, count)
    motion.move(road, lane, count, MARGIN - NEAR, front)
    motion.clear(road, lane, rules.end)
    if rules.entry == BY_ALPHA:
        motion.clear_entry(road, lane)

    tally.updates += count - outside
    tally.front = min(max(tally.front, index_of(road.moved[count - 1]) + 1), rules.end)
    if rules.changes:
        lane_changes.list_held_up(road, lane, count)
    if extras is not None or len(road.surplus):
        motion.find_gains(road, extras, lane, count)
    if is_measuring(road):
        tally.offered += outside
        _measure_lane(road, extras, count)
    if extras is not None:
        closures.thin_walls(road, extras, lane, WALL)
        fleet.follow(road, extras, lane, count, rules.end)
        if extras.settings.queued_after and tally.step % queueing.EVERY == 0:
            queueing.remember(road, extras, count)
        if extras.counts.slow_sensors:
            sensors.read_others(road, extras, lane, count)


@inline
def _measure_lane(road: Road, extras: Extras | None, count: int) -> None:
    motion.measure(road, count)
    if len(road.surplus):
        survey.add(road, count)
    if extras is not None:
        accounts.measure_queue(road, extras, count)
        if extras.settings.declared:
            accounts.measure_strategies(road, extras, count)


@inner
def _drive_beside(road: Road, extras: Extras, row: int, count: int, first: int, end: int) -> None:
    """The rest of the step for a ramp or an exit."""
    motion.choose_speeds(road, extras, row, count)
    motion.move(road, row, count, first, end)
    motion.clear(road, row, end)
    motion.find_gains(road, extras, row, count)
    road.tally.updates += count
    fleet.follow(road, extras, row, count, end)
    if is_measuring(road):
        accounts.measure_queue(road, extras, count)


@inline
def _drive_ramp(road: Road, extras: Extras, ramp: Record, row: int) -> None:
    first = extras.sources[row].first - NEAR
    if road.rules.entry == FLOWING:
        arrivals.enter_flowing(road, extras, row, 1)
    else:
        arrivals.enter_by_cell(road, extras, row)
    count = list_few(road.cells[row], first, ramp.end, road.line, 0)
    motion.add_wall(road, count, ramp.end)
    fleet.identify(road, extras, row, count)
    if ramp.accelerate:
        merges.fit_speeds(road, extras, ramp, count)
    if ramp.metered:
        meters.hold_at_signal(road, extras, ramp, ramp.nose, count)
    if count:
        _drive_beside(road, extras, row, count, first, ramp.end)
    if ramp.metered:
        meters.count_release(road, ramp, ramp.nose, count, extras.sources[row].queue)
        meters.adjust_rate(road, extras, ramp)


@inline
def _drive_exit(road: Road, extras: Extras, way: Record) -> None:
    count = list_few(road.cells[way.row], way.nose, way.end, road.line, 0)
    motion.add_wall(road, count, way.end + motion.OUT_OF_SIGHT)
    fleet.identify(road, extras, way.row, count)
    if way.metered:
        meters.hold_at_signal(road, extras, way, way.end, count)
    if count:
        exits.hold_back(road, extras, way.row, count)
        closures.let_into_exit(road, extras, way, count)
        _drive_beside(road, extras, way.row, count, way.nose, way.end)
    if way.metered:
        meters.count_release(road, way, way.end, count, 0)


@inline
def _move(road: Road, extras: Extras | None) -> None:
    rules, tally = road.rules, road.tally
    tally.held_up, tally.crowded = 0, rules.ring != 0
    if extras is not None:
        if tally.step >= extras.counts.sensors_due:
            sensors.schedule(road, extras)
        if rules.entry == FLOWING:
            arrivals.enter_flowing(road, extras, 0, rules.lanes)
    front = tally.front
    for lane in range(rules.lanes):
        _drive_lane(road, extras, lane, front)
    if extras is not None:
        sensors.read_loops(road, extras)
        for index in range(len(extras.ramps)):
            _drive_ramp(road, extras, extras.ramps[index], rules.lanes + index)
        for way in extras.exits:
            _drive_exit(road, extras, way)
        games.play_games(road, extras)
        if is_measuring(road):
            accounts.end_step(extras)
    if len(road.surplus):
        survey.end_step(road)
    tally.step += 1
    if extras is not None:
        closures.update(road, extras)
        if tally.step % extras.settings.stall_interval == 0:
            stalls.look(road, extras)


@inline
def _must_pause(extras: Extras) -> bool:
    """A log has room for twice the most that one step can add, so it is emptied when it is half full."""
    counts, logs = extras.counts, extras.logs
    return (
        counts.halted != 0
        or 2 * counts.games > len(logs.games)
        or 2 * counts.sightings > len(logs.sightings)
        or 2 * counts.mergers > len(logs.mergers)
        or 2 * counts.samples > len(logs.samples)
    )


@compiled
def advance(road: Road, extras: Extras | None, steps: int, phases: int) -> int:
    """Run these phases of up to `steps` steps, stopping early if a log fills. Returns the steps run."""
    if extras is not None and phases & START:
        arrivals.register_present(road, extras)
        closures.update(road, extras)
    for done in range(steps):
        if extras is not None and _must_pause(extras):
            return done
        if phases & DECIDE:
            marked = _decide(road, extras)
        else:  # agents may have changed `moves` since
            marked = road.rules.lanes > 1
            lane_changes.list_changes(road)
        if phases & MOVE:
            if marked:
                _change_lanes(road, extras)
            _move(road, extras)
    return steps
