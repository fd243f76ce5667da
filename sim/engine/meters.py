"""Signals that release one vehicle at a time: a ramp's meter at its nose, or the end of an exit."""

from giveway._base.compiled import inner
from giveway.sim.engine.lattice import WALL, first_at_least, index_of
from giveway.sim.engine.sideways import hold
from giveway.sim.engine.state import Extras, Record, Road


@inner
def hold_at_signal(road: Road, extras: Extras, signal: Record, at: int, count: int) -> None:
    """With its row in `line`, keep everyone before index `at`, except the first if it has a green."""
    # An unused green is not saved up; the fraction left after a release is, so that the rate is exact.
    if signal.credit < 1:
        signal.credit += signal.rate
    waiting = first_at_least(road.line, count, at << 8)
    for i in range(waiting - (signal.credit >= 1)):
        hold(extras, i, at - 1 - index_of(road.line[i]))


@inner
def count_release(road: Road, signal: Record, at: int, count: int) -> None:
    signal.credit -= first_at_least(road.line, count, at << 8) - first_at_least(road.moved, count, at << 8)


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
