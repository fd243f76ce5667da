"""Signals that release one vehicle at a time: a ramp's meter at its nose, or the end of an exit."""

from giveway._base.compiled import inline, inner
from giveway.sim.engine.lattice import WALL, first_at_least, index_of, speed_of
from giveway.sim.engine.sideways import hold
from giveway.sim.engine.state import Extras, Record, Road

_MOVING_UP = 2  # steps that the next vehicle of a queue may need to reach the line
_MOST_CREDIT = 3.0
_QUEUE = 4  # vehicles that stand or crawl


@inner
def hold_at_signal(road: Road, extras: Extras, signal: Record, at: int, count: int) -> None:
    """With its row in `line`, keep everyone before index `at`, except the first if it has a green."""
    if signal.credit < 1:
        signal.credit += signal.rate
    else:
        signal.unused += 1
    waiting = first_at_least(road.line, count, at << 8)
    for i in range(waiting - (signal.credit >= 1)):
        hold(extras, i, at - 1 - index_of(road.line[i]))


@inner
def count_release(road: Road, signal: Record, at: int, count: int, outside: int) -> None:
    """Use up the green if a vehicle has crossed the line. `outside` vehicles wait to enter the row.

    The fraction that is left is kept, and so is the time that a queue took to move up, so that the rate is
    exact. A green that nobody wanted, or that a jam blocked, is not saved up.
    """
    waiting = first_at_least(road.line, count, at << 8)
    if waiting == first_at_least(road.moved, count, at << 8):
        return
    signal.credit -= 1
    if signal.unused <= _MOVING_UP and _crawling(road, waiting) + outside >= _QUEUE:
        signal.credit = min(signal.credit + signal.unused * signal.rate, max(signal.credit, _MOST_CREDIT))
    signal.unused = 0


@inline
def _crawling(road: Road, waiting: int) -> int:
    """How many of the first `waiting` vehicles of `line` were at one cell a step or less."""
    count = 0
    for i in range(waiting):
        count += speed_of(road.line[i]) <= 1
    return count


@inner
def adjust_rate(road: Road, extras: Extras, ramp: Record) -> None:
    """ALINEA: change the rate in proportion to how far the occupancy was from its target."""
    done = road.tally.step + 1
    if ramp.sensor < 0 or done + 0.5 < (ramp.updates + 1) * ramp.interval:
        return
    sensor = extras.sensors[ramp.sensor]
    occupied, lanes = 0.0, 0
    for lane in range(road.rules.lanes):
        reading = extras.readings[sensor.reading, lane]
        occupied += reading.time
        lanes += road.cells[lane, sensor.first] != WALL
        reading.time = 0.0
    error = ramp.target - occupied / (max(lanes, 1) * (done - ramp.updated))
    ramp.rate = min(max(ramp.rate + ramp.gain * error, ramp.min_rate), ramp.max_rate)
    ramp.updates, ramp.updated = ramp.updates + 1, done
