"""Congestion: the main road in blocks of about 100 m, minute by minute.

A block is congested in a minute if its vehicles made less than 60% of the way that they would have made at
the speeds they want. That is Edie's mean speed against the free speed, for any mix of limits and vehicles.
"""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.driving import where
from giveway.sim.engine.clock import now
from giveway.sim.engine.lattice import MARGIN, index_of, is_vehicle, speed_of
from giveway.sim.engine.motion import is_counted
from giveway.sim.engine.simd import NEAR, WORDS, load_words, store, total
from giveway.sim.engine.state import TICKS, Road

CONGESTED = 0.6
_COARSE = 6  # bits of a tick that are dropped, so that a minute's sum fits in a word
_JUST_FREE = round(CONGESTED * TICKS) >> _COARSE
_STEP = 1 << 32  # `speed_sums` counts steps above the cells moved


@inner
def add(road: Road, count: int) -> None:
    """Add each move of `moved` to the cell where it ended. Its surplus is free time beyond 60% of a step."""
    moved, gains, own, surplus, sums = road.moved, road.gains, road.wishes, road.surplus, road.speed_sums
    for i in range(0, count, WORDS):
        gain = load_words(gains, i)
        store(own, i, where(is_vehicle(load_words(moved, i)), (gain >> _COARSE) - _JUST_FREE, 0))
        if road.rules.is_plain:  # any other keeps accounts
            road.tally.free_time += total(where(is_counted(road, i), gain, 0))
    for i in range(count):
        surplus[index_of(moved[i])] += own[i]
    for i in range(count if len(sums) else 0):
        sums[index_of(moved[i])] += is_vehicle(moved[i]) * _STEP + speed_of(moved[i])
    for i in range(count):
        if index_of(moved[i]) >= MARGIN:
            break
        road.tally.refused += 1


@inner
def _take(road: Road, sums: np.ndarray, first: int, end: int) -> int:
    """The total of these cells, which start again from zero. A ring's moves may have ended past its seam."""
    taken, ring = 0, road.rules.ring
    for beyond in range(NEAR if ring and first == MARGIN else 0):
        sums[MARGIN + beyond % ring] += sums[road.rules.end + beyond]
        sums[road.rules.end + beyond] = 0
    for at in range(first, end):
        taken, sums[at] = taken + sums[at], 0
    return taken


@inner
def _close_minute(road: Road) -> None:
    rules, tally, congested = road.rules, road.tally, 0
    blocks, column = len(road.streaks), tally.minute // rules.map_minutes
    for block in range(blocks):
        first = MARGIN + block * rules.block
        end = first + rules.block if block + 1 < blocks else rules.end
        slow = _take(road, road.surplus, first, end) < 0
        congested += slow * (end - first)
        road.streaks[block] = road.streaks[block] + 1 if slow else 0
        tally.longest_streak = max(tally.longest_streak, road.streaks[block])
        if column < len(road.speed_map):
            sums = _take(road, road.speed_sums, first, end)
            road.speed_map[column, block // rules.map_blocks, 0] += sums // _STEP
            road.speed_map[column, block // rules.map_blocks, 1] += sums % _STEP
    tally.congested_sum += congested * (now(road) - tally.minute_began)
    tally.congested_max = max(tally.congested_max, congested)
    tally.minute, tally.minute_began = tally.minute + 1, now(road)


@inline
def end_step(road: Road) -> None:
    """The measured period is cut into equal minutes, as nearly as its steps allow."""
    if now(road) * road.rules.minutes >= (road.tally.minute + 1) * road.rules.steps:
        _close_minute(road)
