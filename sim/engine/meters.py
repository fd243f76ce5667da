"""Ramp meters: a signal at the nose that releases one vehicle at a time."""

from giveway._base.compiled import inner
from giveway.sim.engine.lattice import WALL, first_at_least, index_of
from giveway.sim.engine.state import Extras, Record, Road


@inner
def hold_at_signal(road: Road, extras: Extras, ramp: Record, count: int) -> None:
    """With the ramp in `line`, keep everyone behind the nose except the first, if it has a green."""
    # An unused green is not saved up; the fraction left after a release is, so that the rate is exact.
    if ramp.credit < 1:
        ramp.credit += ramp.rate
    waiting = first_at_least(road.line, count, ramp.nose << 8)
    for i in range(waiting - (ramp.credit >= 1)):
        extras.line_limits[i] = min(extras.line_limits[i], ramp.nose - 1 - index_of(road.line[i]))


@inner
def count_release(road: Road, ramp: Record, count: int) -> None:
    nose = ramp.nose << 8
    ramp.credit -= first_at_least(road.line, count, nose) - first_at_least(road.moved, count, nose)


@inner
def adjust_rate(road: Road, extras: Extras, ramp: Record) -> None:
    """ALINEA: change the rate in proportion to how far the occupancy was from its target."""
    if ramp.sensor < 0 or (road.tally.step + 1) % ramp.interval:
        return
    sensor = extras.sensors[ramp.sensor]
    occupied, lanes = 0.0, 0
    for lane in range(road.rules.lanes):
        reading = extras.readings[sensor.reading, lane]
        occupied += reading.time
        lanes += road.cells[lane, sensor.first] != WALL
        reading.time = 0.0
    error = ramp.target - occupied / (max(lanes, 1) * ramp.interval)
    ramp.rate = min(max(ramp.rate + ramp.gain * error, ramp.min_rate), ramp.max_rate)
