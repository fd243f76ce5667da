"""One row's speeds and motion, 16 vehicles at a time."""

import numpy as np

from giveway._base.compiled import inline
from giveway.agents import driving
from giveway.agents.driving import Value, where
from giveway.scenarios.reading.fields import MAX_FREE_GAP
from giveway.sim.engine import draws
from giveway.sim.engine.lattice import (
    MARGIN,
    SPEED,
    WALL,
    index_of,
    is_defector,
    is_vehicle,
    speed_of,
)
from giveway.sim.engine.simd import BYTES, WORDS, count_from, count_true, load_bytes, load_words, store, total
from giveway.sim.engine.state import Road

OUT_OF_SIGHT = 2 * MAX_FREE_GAP  # cells past the end at which a leader has no effect


@inline
def add_wall(road: Road, count: int, at: int) -> None:
    """Give the first vehicles their leaders: a row of standing vehicles from index `at`."""
    store(road.line, count, (count_from(at) << 8) | WALL)


@inline
def add_ring_leaders(road: Road, count: int) -> None:
    """On a ring they are the last vehicles, a lap ahead, or several laps if there are few."""
    line, rules = road.line, road.rules
    for ahead in range(rules.lookahead):
        at = min(index_of(line[ahead]) + rules.ring, rules.end + OUT_OF_SIGHT + ahead)
        line[count + ahead] = (at << 8) | speed_of(line[ahead])


@inline
def choose_speeds(road: Road, row: int, count: int, limits: np.ndarray | None) -> None:
    """Rules 1 to 4 for the vehicles in `line`, into `wishes`. `limits` has one for each, or is None."""
    rules, line, wishes = road.rules, road.line, road.wishes
    key = draws.stream_key(road.tally.key, draws.DRIVING, road.tally.step, row)
    # Read once: the compiler cannot know that the stores below leave these alone.
    lookahead, free_gap, floor, lane_limit = (
        rules.lookahead,
        rules.free_gap,
        rules.brake_floor,
        road.limits[row],
    )
    far_sight, slow_start, chances = (
        rules.far_sight,
        rules.slow_start,
        (rules.p1, rules.p2, rules.p3, rules.p4),
    )
    # A pass of its own: one long chain of dependent instructions would leave the processor waiting.
    for i in range(0, count, WORDS):
        store(wishes, i, draws.random_word(key, index_of(load_words(line, i))))
    for i in range(0, count, WORDS):
        own, leader, far_leader = (
            load_words(line, i),
            load_words(line, i + 1),
            load_words(line, i + lookahead),
        )
        at, speed, leader_speed = index_of(own), speed_of(own), speed_of(leader)
        gap = index_of(leader) - at - 1
        sight_draw, start_draw, brake_draw = draws.three_draws(load_words(wishes, i))
        looks_far = sight_draw < far_sight
        room = where(looks_far, index_of(far_leader) - at - lookahead, gap)
        watched_speed = speed_of(where(looks_far, far_leader, leader))

        limit = _limit(limits, i, lane_limit)
        wish = driving.accelerate(speed, gap, leader_speed, free_gap, limit)
        wish = where(start_draw < slow_start, driving.start_slowly(wish, room, speed, watched_speed), wish)
        wish = driving.look_ahead(wish, room)
        steady = driving.chance_of_steady(speed, gap, leader_speed, free_gap, chances)
        store(wishes, i, driving.brake(wish, brake_draw >= steady, floor))


@inline
def _limit(limits: np.ndarray | None, i: int, lane_limit: int) -> Value:
    if limits is None:
        return count_from(0) * 0 + lane_limit
    return load_words(limits, i)


@inline
def _keep_behind(line: np.ndarray, wishes: np.ndarray, i: int, ahead: int, speed: Value) -> Value:
    room = index_of(load_words(line, i + ahead)) - index_of(load_words(line, i)) - ahead
    return driving.avoid_collision(speed, room, load_words(wishes, i + ahead))


@inline
def move(road: Road, row: int, count: int, first: int, end: int) -> None:
    """Rule 5 and the move: list the new words in `moved`, and redraw row[first:end] from them."""
    rules, cells, line, wishes, moved = road.rules, road.cells[row], road.line, road.wishes, road.moved
    lookahead, ring, road_end = rules.lookahead, rules.ring, rules.end
    for ahead in range(lookahead):
        wishes[count + ahead] = wishes[ahead] if ring else 0
    for i in range(0, count, WORDS):
        own, speed = load_words(line, i), load_words(wishes, i)
        speed = _keep_behind(line, wishes, i, 1, speed)  # outside the loop, which the usual S = 2 then skips
        for ahead in range(2, lookahead):
            speed = _keep_behind(line, wishes, i, ahead, speed)
        store(moved, i, ((own & ~SPEED) | speed) + (speed << 8))

    empty = load_bytes(cells, 0) & 0
    for at in range(first & -BYTES, end, BYTES):
        store(cells, at, empty)
    for i in range(count):
        word = moved[i]
        cells[index_of(word)] = word & 0xFF
    last = count - 1
    while ring and last >= 0 and index_of(moved[last]) >= road_end:
        cells[(index_of(moved[last]) - MARGIN) % ring + MARGIN] = moved[last] & 0xFF
        last -= 1
    # Those in the margins failed to enter, have left or have wrapped round.
    store(cells, 0, empty)
    store(cells, road_end, empty)


@inline
def measure(road: Road, count: int) -> None:
    """Add the vehicles of `moved` that are on the road to the tally."""
    tally, end = road.tally, road.rules.end + (OUT_OF_SIGHT if road.rules.ring else 0)
    speeds = speeds_d = count_from(0) * 0
    vehicles = defectors = 0
    for i in range(0, count, WORDS):
        word = load_words(road.moved, i)
        counted = (
            (count_from(i) < count) & (index_of(word) >= MARGIN) & (index_of(word) < end) & is_vehicle(word)
        )
        defector = counted & is_defector(word)
        speeds = speeds + where(counted, speed_of(word), 0)
        speeds_d = speeds_d + where(defector, speed_of(word), 0)
        vehicles += count_true(counted)
        defectors += count_true(defector)
    tally.count_c += vehicles - defectors
    tally.count_d += defectors
    tally.speed_c += total(speeds - speeds_d)
    tally.speed_d += total(speeds_d)
