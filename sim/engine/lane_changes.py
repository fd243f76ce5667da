"""Defectors' lane changes, all decided from one snapshot, 64 cells at a time."""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.driving import Value, where
from giveway.agents.lane_change import is_clear, is_held_up
from giveway.sim.engine import draws, fleet
from giveway.sim.engine.lattice import MARGIN, SPEED, index_of, is_defector, line_up, nearest, speed_of
from giveway.sim.engine.simd import BYTES, count_true, load_bytes, store
from giveway.sim.engine.state import NO_ENTRY, NO_EXIT, Extras, Road

DOWN, UP = 1, 2  # towards lane 0, and away from it


@inline
def _neighbours(row: np.ndarray, at: int, vmax: int) -> tuple[Value, Value, Value, Value]:
    """For 64 cells: the gap to the leader and its speed, then the same for the follower.

    Neighbours beyond vmax empty cells cannot change a decision, and count as far off.
    """
    ahead = behind = load_bytes(row, at) | 0xFF
    for gap in range(vmax, -1, -1):
        leader, follower = load_bytes(row, at + gap + 1), load_bytes(row, at - gap - 1)
        ahead = where(leader != 0, (leader & SPEED) | (gap << 4), ahead)
        behind = where(follower != 0, (follower & SPEED) | (gap << 4), behind)
    return ahead >> 4, speed_of(ahead), behind >> 4, speed_of(behind)


@inline
def _move(byte: Value, own: Value, beside: Value, other: Value, side: int) -> Value:
    speed = speed_of(byte)
    gains = is_held_up(speed, own[0], own[1]) & ~is_held_up(speed, other[0], other[1])
    return where(is_defector(byte) & gains & (beside == 0) & is_clear(other[2], speed, other[3]), side, 0)


@inline
def propose(road: Road) -> None:
    """Mark in `moves` each side that a defector would gain by and could safely take."""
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
        empty = load_bytes(cells[lane], 0) & 0
        store(cells[lane], 0, empty)
        store(cells[lane], end, empty)
        store(moves[lane], end, empty)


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
    return not (sign & NO_ENTRY or (sign & NO_EXIT and fleet.must_wait(road, extras, lane, at, target)))


@inline
def permitted(road: Road, extras: Extras, lane: int, at: int) -> int:
    """The sides that the signs allow, for a driver who has not already moved in this step."""
    if (
        extras.signs[lane, at] & NO_EXIT
        or extras.vehicles[extras.slots[lane, at]].bound_until > road.tally.step
    ):
        return 0
    down = lane > 0 and _admits(road, extras, lane, at, lane - 1)
    up = lane + 1 < road.rules.lanes and _admits(road, extras, lane, at, lane + 1)
    return down * DOWN + up * UP


@inner
def choose(road: Road, extras: Extras | None) -> None:
    """Leave each driver one move at most."""
    for lane in range(road.rules.lanes):
        moves = road.moves[lane]
        key = draws.stream_key(road.tally.key, draws.CHANGING, road.tally.step, lane)
        for i in range(line_up(moves, MARGIN, road.tally.front, road.line)):
            at = index_of(road.line[i])
            sides = moves[at] if draws.draw(key, at) < road.rules.lane_change else 0
            if extras is not None:
                sides &= permitted(road, extras, lane, at)
            moves[at] = _roomier_side(road, lane, at) if sides == DOWN | UP else sides


@inner
def _settle_claims(road: Road) -> None:
    for lane in range(1, road.rules.lanes - 1):
        below, above = road.moves[lane - 1], road.moves[lane + 1]
        key = draws.stream_key(road.tally.key, draws.CLAIM, road.tally.step, lane)
        for i in range(line_up(below, MARGIN, road.tally.front, road.line)):
            at = index_of(road.line[i])
            if below[at] == UP and above[at] == DOWN:
                loser = below if draws.uniform(key, at) < 0.5 else above
                loser[at] = 0


@inline
def carry_out(road: Road, extras: Extras | None) -> int:
    """Make the chosen moves, and return how many there were."""
    lanes, front = road.rules.lanes, road.tally.front
    if lanes > 2:
        _settle_claims(road)
    if extras is not None:
        for lane in range(lanes):
            for i in range(line_up(road.moves[lane], MARGIN, front, road.line)):
                at = index_of(road.line[i])
                target = lane + 1 if road.moves[lane, at] == UP else lane - 1
                extras.slots[target, at] = extras.slots[lane, at]
    count = 0
    for lane in range(lanes - 1):
        lower, upper = road.cells[lane], road.cells[lane + 1]
        for at in range(MARGIN, front, BYTES):
            # The other cell is empty, so a move either way is a swap.
            swap = (load_bytes(road.moves[lane], at) == UP) | (load_bytes(road.moves[lane + 1], at) == DOWN)
            below, above = load_bytes(lower, at), load_bytes(upper, at)
            store(lower, at, where(swap, above, below))
            store(upper, at, where(swap, below, above))
            count += count_true(swap)
    return count
