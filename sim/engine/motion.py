"""One row's speeds and motion, a vector of vehicles at a time."""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents import driving
from giveway.agents.driving import Value, where
from giveway.sim.engine import draws
from giveway.sim.engine.lattice import MARGIN, SPEED, WALL, index_of, is_defector, is_vehicle, speed_of
from giveway.sim.engine.simd import (
    BYTES,
    NEAR,
    WORDS,
    count_from,
    count_true,
    divide,
    load_bytes,
    load_near,
    load_words,
    store,
    total,
)
from giveway.sim.engine.state import FINE_SPEED, QUEUED, STRATEGY, TICKS, Extras, Record, Road

OUT_OF_SIGHT = 1 << 13  # cells past the end at which a leader has no effect, whatever the free gap
_NOBODY = 0x7FFFFF00  # follows the last of `moved`, so that whole vectors can be read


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
def whole_limit(limit: Value, step: int) -> Value:
    """A limit as this step's whole cells. Over several steps it is met on average."""
    return (limit + draws.phase(step)) >> FINE_SPEED


@inline
def _chances(of: Record) -> Value:
    same = count_from(0) * 0
    return (
        same + of.far_sight,
        same + of.slow_start,
        same + of.p1,
        same + of.p2,
        same + of.p3,
        same + of.p4,
        same + of.p2_queued,
    )


@inline
def _chances_by_strategy(extras: Extras, i: int) -> Value:
    strategy, a = load_words(extras.line_traits, i) >> STRATEGY, _chances(extras.strategies[0])
    for index in range(1, len(extras.strategies)):
        b, own = _chances(extras.strategies[index]), strategy == index
        a = (
            where(own, b[0], a[0]),
            where(own, b[1], a[1]),
            where(own, b[2], a[2]),
            where(own, b[3], a[3]),
            where(own, b[4], a[4]),
            where(own, b[5], a[5]),
            where(own, b[6], a[6]),
        )
    return a


@inner
def choose_speeds(road: Road, extras: Extras | None, row: int, count: int) -> None:
    """Rules 1 to 4 for the vehicles in `line`, into `wishes`."""
    rules, line, wishes = road.rules, road.line, road.wishes
    key = draws.stream_key(road.tally.key, draws.DRIVING, road.tally.step, row)
    # Read once: the compiler cannot know that the stores below leave these alone.
    lookahead, floor, chances = rules.lookahead, rules.brake_floor, _chances(rules)
    free_gap = count_from(0) * 0 + rules.free_gap
    limit = count_from(0) * 0 + whole_limit(road.limits[row], road.tally.step)
    varied = narrowed = remembers = False
    if extras is not None:
        remembers = extras.settings.queued_after != 0
        varied, narrowed = extras.settings.varied != 0, extras.settings.narrowed != 0 and row < rules.lanes
    # A pass of its own: one long chain of dependent instructions would leave the processor waiting.
    for i in range(0, count, WORDS):
        store(wishes, i, draws.random_word(key, index_of(load_words(line, i))))
    for i in range(0, count, WORDS):
        if extras is not None:
            limit, free_gap = load_words(extras.line_limits, i), load_words(extras.line_gaps, i)
            if varied:
                chances = _chances_by_strategy(extras, i)
        own, leader = load_words(line, i), load_words(line, i + 1)
        far_leader = load_words(line, i + lookahead)
        at, speed, leader_speed = index_of(own), speed_of(own), speed_of(leader)
        gap = index_of(leader) - at - 1
        sight_draw, start_draw, brake_draw = draws.three_draws(load_words(wishes, i))
        looks_far, is_slow = sight_draw < chances[0], start_draw < chances[1]
        room = where(looks_far, index_of(far_leader) - at - lookahead, gap)
        if extras is not None and narrowed:
            leaders, capacity = where(looks_far, lookahead, 1), load_words(extras.line_capacity, i)
            felt = driving.room_felt(room, leaders, capacity, draws.phase(road.tally.step))
            # Drivers keep no spacing from a closure. If they stopped short of it, nobody would let them out.
            faces_closure = (leader & 0xFF == WALL) & (index_of(leader) < rules.end)
            room = where(faces_closure, room, felt)
        watched_speed = speed_of(where(looks_far, far_leader, leader))

        wish = driving.accelerate(speed, gap, leader_speed, free_gap, limit)
        wish = where(is_slow, driving.start_slowly(wish, room, speed, watched_speed), wish)
        wish = driving.look_ahead(wish, room)
        p1, p2, p3, p4, p2_queued = chances[2:]
        if extras is not None and remembers:
            p2 = where(load_words(extras.line_traits, i) & (1 << QUEUED) != 0, p2_queued, p2)
        steady = driving.chance_of_steady(speed, gap, leader_speed, free_gap, (p1, p2, p3, p4))
        store(wishes, i, driving.brake(wish, brake_draw >= steady, floor))


@inline
def _keep_behind(line: np.ndarray, wishes: np.ndarray, i: int, ahead: int, speed: Value) -> Value:
    room = index_of(load_words(line, i + ahead)) - index_of(load_words(line, i)) - ahead
    return driving.avoid_collision(speed, room, load_words(wishes, i + ahead))


@inner
def move(road: Road, row: int, count: int, first: int, end: int) -> None:
    """Rule 5 and the move: list the new words in `moved`, and redraw row[first:end] from them."""
    rules, cells, line, wishes, moved = road.rules, road.cells[row], road.line, road.wishes, road.moved
    lookahead, ring, road_end = rules.lookahead, rules.ring, rules.end
    empty = load_bytes(cells, 0) & 0
    for at in range(first & -BYTES, end, BYTES):
        store(cells, at, empty)
    store(wishes, count, count_from(0) * 0)
    for ahead in range(lookahead if ring else 0):
        wishes[count + ahead] = wishes[ahead]
    for i in range(0, count, WORDS):
        own, speed = load_words(line, i), load_words(wishes, i)
        speed = _keep_behind(line, wishes, i, 1, speed)  # outside the loop, which the usual S = 2 then skips
        for ahead in range(2, lookahead):
            speed = _keep_behind(line, wishes, i, ahead, speed)
        store(moved, i, ((own & ~SPEED) | speed) + (speed << 8))
    store(moved, count, count_from(0) * 0 + _NOBODY)

    for i in range(count):
        word = moved[i]
        cells[index_of(word)] = word & 0xFF
    last = count - 1
    while ring and last >= 0 and index_of(moved[last]) >= road_end:
        cells[(index_of(moved[last]) - MARGIN) % ring + MARGIN] = moved[last] & 0xFF
        last -= 1


@inner
def find_gains(road: Road, extras: Extras | None, row: int, count: int) -> None:
    """Into `gains`: the ticks that each move in `moved` would have taken at the wanted speed."""
    wanted, moved, gains = count_from(0) * 0 + road.limits[row], road.moved, road.gains
    for i in range(0, count, WORDS):
        if extras is not None:
            wanted = max(load_words(extras.line_wanted, i), 1)
        store(gains, i, speed_of(load_words(moved, i)) * divide(TICKS << FINE_SPEED, wanted))


@inline
def clear(road: Road, row: int, first: int) -> None:
    """Empty the cells beyond an end: those there failed to enter, have left or have wrapped round."""
    store(road.cells[row], first, load_near(road.cells[row], 0) & 0)


@inline
def clear_entry(road: Road, row: int) -> None:
    clear(road, row, MARGIN - NEAR)


@inline
def is_counted(road: Road, i: int) -> Value:
    """Which of a vector of `moved` are vehicles on the road."""
    word, end = load_words(road.moved, i), road.rules.end + (OUT_OF_SIGHT if road.rules.ring else 0)
    return (index_of(word) >= MARGIN) & (index_of(word) < end) & is_vehicle(word)


@inline
def measure(road: Road, count: int) -> None:
    """Add the vehicles of `moved` that are on the road to the tally."""
    tally = road.tally
    speeds = speeds_d = count_from(0) * 0
    vehicles = defectors = 0
    for i in range(0, count, WORDS):
        word, counted = load_words(road.moved, i), is_counted(road, i)
        defector = counted & is_defector(word)
        speeds = speeds + where(counted, speed_of(word), 0)
        speeds_d = speeds_d + where(defector, speed_of(word), 0)
        vehicles += count_true(counted)
        defectors += count_true(defector)
    tally.count_c += vehicles - defectors
    tally.count_d += defectors
    tally.speed_c += total(speeds - speeds_d)
    tally.speed_d += total(speeds_d)
