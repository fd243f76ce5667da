"""Lane changes for gain, all decided from one snapshot.

Only a defector who is held up wants one. While those are few, each is looked at alone. On a crowded road
it is quicker to put the same question to a vector of cells at a time.
"""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.driving import Value, where
from giveway.agents.lane_change import is_clear, is_held_up
from giveway.sim.engine import draws, motion, sideways
from giveway.sim.engine.fleet import vehicle_at
from giveway.sim.engine.lattice import (
    MARGIN,
    SPEED,
    gap_ahead,
    gap_behind,
    index_of,
    is_defector,
    list_few,
    nearest,
    speed_of,
)
from giveway.sim.engine.simd import (
    BYTES,
    WORDS,
    count_true,
    load_bytes,
    load_words,
    store,
    store_chosen,
)
from giveway.sim.engine.state import NO_ENTRY, NO_EXIT, Extras, Road

DOWN, UP = 1, 2  # towards lane 0, and away from it
_FEW_IN_A_VECTOR = 1.5  # held-up drivers for each vector of cells, at which the two ways cost the same
_DENSE = 0.3  # vehicles a cell, above which there are seldom so few


@inline
def _move(byte: Value, own: Value, beside: Value, other: Value, side: int) -> Value:
    """`own` and `other` are the gap to the leader and its speed, then the same for the follower."""
    speed = speed_of(byte)
    gains = is_held_up(speed, own[0], own[1]) & ~is_held_up(speed, other[0], other[1])
    return where(is_defector(byte) & gains & (beside == 0) & is_clear(other[2], speed, other[3]), side, 0)


@inline
def list_held_up(road: Road, lane: int, count: int) -> None:
    """Add those of `moved` to the list for the next step."""
    tally, moved, held_up = road.tally, road.moved, road.held_up
    listed, cells = tally.held_up, tally.front - MARGIN
    tally.crowded |= count > _DENSE * cells or listed + count + WORDS > len(held_up)
    if tally.crowded:
        return
    for i in range(0, count, WORDS):
        own, leader = load_words(moved, i), load_words(moved, i + 1)
        held = is_held_up(speed_of(own), index_of(leader) - index_of(own) - 1, speed_of(leader))
        chosen = held & is_defector(own)
        store_chosen(held_up, listed, (own & ~0xFF) | lane, chosen)
        listed += count_true(chosen)
    tally.held_up = listed
    tally.crowded = listed * BYTES > _FEW_IN_A_VECTOR * cells * road.rules.lanes


@inline
def _neighbours_of_one(row: np.ndarray, at: int) -> tuple[int, int, int, int]:
    ahead, behind = gap_ahead(row, at), gap_behind(row, at)
    return ahead, speed_of(row[at + ahead + 1]), behind, speed_of(row[at - behind - 1])


@inline
def _propose_listed(road: Road) -> int:
    cells, lanes, marked = road.cells, road.rules.lanes, 0
    for i in range(road.tally.held_up):
        at, lane = index_of(road.held_up[i]), road.held_up[i] & 0xFF
        if at < MARGIN:
            continue
        byte, own, sides = cells[lane, at], _neighbours_of_one(cells[lane], at), 0
        if lane > 0:
            sides |= _move(byte, own, cells[lane - 1, at], _neighbours_of_one(cells[lane - 1], at), DOWN)
        if lane + 1 < lanes:
            sides |= _move(byte, own, cells[lane + 1, at], _neighbours_of_one(cells[lane + 1], at), UP)
        road.moves[lane, at] = sides
        marked |= sides
    return marked


@inline
def _neighbours(row: np.ndarray, at: int, vmax: int) -> tuple[Value, Value, Value, Value]:
    """Neighbours beyond vmax empty cells cannot change a decision, and count as far off."""
    ahead = behind = load_bytes(row, at) | 0xFF
    for gap in range(vmax, -1, -1):
        leader, follower = load_bytes(row, at + gap + 1), load_bytes(row, at - gap - 1)
        ahead = where(leader != 0, (leader & SPEED) | (gap << 4), ahead)
        behind = where(follower != 0, (follower & SPEED) | (gap << 4), behind)
    return ahead >> 4, speed_of(ahead), behind >> 4, speed_of(behind)


@inner
def _propose_everywhere(road: Road) -> None:
    cells, moves = road.cells, road.moves
    lanes, end, ring, vmax = road.rules.lanes, road.rules.end, road.rules.ring, road.rules.vmax
    for lane in range(lanes if ring else 0):
        for beyond in range(vmax + 1):
            cells[lane, end + beyond] = cells[lane, MARGIN + beyond]
            cells[lane, MARGIN - 1 - beyond] = cells[lane, end - 1 - beyond]
    for at in range(MARGIN, road.tally.front, BYTES):
        lower, lower_sees = load_bytes(cells[0], at), _neighbours(cells[0], at, vmax)
        down = lower & 0
        for lane in range(1, lanes):
            upper, upper_sees = load_bytes(cells[lane], at), _neighbours(cells[lane], at, vmax)
            store(moves[lane - 1], at, down | _move(lower, lower_sees, upper, upper_sees, UP))
            down = _move(upper, upper_sees, lower, lower_sees, DOWN)
            lower, lower_sees = upper, upper_sees
        store(moves[lanes - 1], at, down)
    for lane in range(lanes if ring else 0):
        motion.clear_entry(road, lane)
        motion.clear(road, lane, end)
        store(moves[lane], end, load_bytes(moves[lane], 0) & 0)


@inline
def propose(road: Road) -> bool:
    """Mark in `moves` each side that a defector would gain by and could take. False if there is none."""
    if not road.tally.crowded:
        return _propose_listed(road) != 0
    _propose_everywhere(road)
    return True


@inner
def list_changes(road: Road) -> None:
    changes, listed = road.changes, 0
    for lane in range(road.rules.lanes):
        first, listed = listed, list_few(road.moves[lane], MARGIN, road.tally.front, changes, listed)
        for i in range(first, listed):
            changes[i] = (changes[i] & ~0xFF) | lane
    road.tally.changes = listed


@inner
def _roomier_side(road: Road, lane: int, at: int) -> int:
    ring = road.rules.ring
    reach = ring if ring else road.tally.front - at
    below = nearest(road.cells[lane - 1], at, 1, reach, ring)[0]
    above = nearest(road.cells[lane + 1], at, 1, reach, ring)[0]
    if below == above:
        key = draws.stream_key(road.tally.key, draws.SIDE, road.tally.step, lane)
        return UP if draws.uniform(key, at) < 0.5 else DOWN
    return UP if above > below else DOWN


@inline
def _admits(road: Road, extras: Extras, lane: int, at: int, target: int) -> bool:
    """Drivers take turns to enter a closing lane too, or those held in it might never move."""
    sign = extras.signs[target, at]
    if sign & NO_ENTRY or sideways.is_barred(extras, vehicle_at(extras, lane, at), target):
        return False
    return not (sign & NO_EXIT and sideways.must_wait(road, extras, lane, at, target))


@inline
def permitted(road: Road, extras: Extras, lane: int, at: int) -> int:
    """The sides that the signs allow, for a driver who has not already moved in this step."""
    if extras.signs[lane, at] & NO_EXIT or vehicle_at(extras, lane, at).bound_until > road.tally.step:
        return 0
    down = lane > 0 and _admits(road, extras, lane, at, lane - 1)
    up = lane + 1 < road.rules.lanes and _admits(road, extras, lane, at, lane + 1)
    return down * DOWN + up * UP


@inner
def choose(road: Road, extras: Extras | None) -> None:
    """Leave each driver of `changes` one move at most."""
    for i in range(road.tally.changes):
        at, lane = index_of(road.changes[i]), road.changes[i] & 0xFF
        sides = road.moves[lane, at]
        if road.rules.lane_change < draws.CERTAIN:
            key = draws.stream_key(road.tally.key, draws.CHANGING, road.tally.step, lane)
            sides *= draws.draw(key, at) < road.rules.lane_change
        if extras is not None:
            sides &= permitted(road, extras, lane, at)
        road.moves[lane, at] = _roomier_side(road, lane, at) if sides == DOWN | UP else sides


@inner
def carry_out_listed(road: Road, extras: Extras | None) -> int:
    """Make the moves of `changes`, and return how many there were. Lots settle two claims to a cell."""
    cells, moves, made = road.cells, road.moves, 0
    for i in range(road.tally.changes):
        at, lane = index_of(road.changes[i]), road.changes[i] & 0xFF
        side, moves[lane, at] = moves[lane, at], 0
        if side == UP and lane + 2 < road.rules.lanes and moves[lane + 2, at] == DOWN:
            key = draws.stream_key(road.tally.key, draws.CLAIM, road.tally.step, lane + 1)
            if draws.uniform(key, at) < 0.5:
                continue
            moves[lane + 2, at] = 0
        if side:
            target = lane + 1 if side == UP else lane - 1
            cells[target, at], cells[lane, at] = cells[lane, at], 0
            made += 1
            if extras is not None:
                extras.slots[target, at] = extras.slots[lane, at]
                vehicle_at(extras, target, at).row = target
    return made


@inline
def swap_two_lanes(road: Road) -> int:
    """The same for a plain road of two lanes, which needs no list: a move either way is a swap."""
    lower, upper, ups, downs, made = road.cells[0], road.cells[1], road.moves[0], road.moves[1], 0
    for at in range(MARGIN, road.tally.front, BYTES):
        swap = (load_bytes(ups, at) | load_bytes(downs, at)) != 0
        below, above = load_bytes(lower, at), load_bytes(upper, at)
        store(lower, at, where(swap, above, below))
        store(upper, at, where(swap, below, above))
        store(ups, at, below & 0)
        store(downs, at, below & 0)
        made += count_true(swap)
    return made
