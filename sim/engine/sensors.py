"""Distance travelled and time spent in stretches of road, which is all that Edie's definitions need.

A loop detector is a stretch of one cell. A vehicle is taken to move steadily during a step, and the stretch
of cells a..b-1 is the positions above a - 1 up to b - 1. A vehicle that passes or reaches a detector
therefore adds one cell and 1 / speed steps, and one that stands on it adds a whole step.

A step in which one reading ends and another begins is divided between them.
"""

import math

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.sim.engine.clock import now
from giveway.sim.engine.lattice import first_at_least, index_of, is_vehicle, speed_of
from giveway.sim.engine.simd import NEAR, bits_of, count_near, load_near, lowest_bit
from giveway.sim.engine.state import NEVER, Extras, Record, Road

_INSTANT = 1e-7  # steps; seconds divided by a step carry rounding errors
_OCCUPIES = 1 / np.maximum(np.arange(NEAR), 1)  # the steps that a vehicle is on a loop, by its speed


@inline
def _ends(sensor: Record, reading: int) -> float:
    return min(sensor.from_time + (reading + 1) * sensor.interval, sensor.to_time)


@inner
def schedule(road: Road, extras: Extras) -> None:
    """Find the reading that each sensor is on, and the step at which any of that next changes."""
    counts, time = extras.counts, now(road) - 1
    counts.sensors_due, counts.slow_sensors = NEVER, False
    for sensor in extras.sensors:
        sensor.current, sensor.quick, due = -1, False, float(NEVER)
        if time + 1 < sensor.from_time + _INSTANT:
            due = sensor.from_time
        elif time + _INSTANT < sensor.to_time:
            sensor.current = max(0, math.floor((time + _INSTANT - sensor.from_time) / sensor.interval))
            due = _ends(sensor, sensor.current) if time + _INSTANT > sensor.from_time else time
            inside = not road.rules.ring and sensor.first + NEAR <= road.rules.end
            sensor.quick = sensor.is_loop and inside and due + _INSTANT > time + 1
            counts.slow_sensors |= not sensor.quick
        counts.sensors_due = min(
            counts.sensors_due, road.rules.warmup + math.floor(min(due + _INSTANT, NEVER))
        )


@inner
def read_loops(road: Road, extras: Extras) -> None:
    """After the moves, read the `quick` loops off the lattice: a speed tells where a vehicle was."""
    lanes, lattice, past = road.rules.lanes, road.cells, count_near(0)
    for sensor in extras.sensors:
        if not sensor.quick:
            continue
        first, readings = max(sensor.first, 0), extras.readings[sensor.reading + sensor.current]
        for lane in range(lanes):
            cells = load_near(lattice[lane], first)
            seen = bits_of(is_vehicle(cells) & ((speed_of(cells) > past) | (past == 0)))
            # Whether one passed is a coin toss to the processor, so an absent one is added as 0.
            while True:
                found = seen != 0
                speed = speed_of(lattice[lane, first + lowest_bit(seen | 1 << NEAR)]) * found
                reading = readings[lane]
                reading.distance += speed > 0
                reading.speed_sum += speed
                reading.time += _OCCUPIES[speed] * found
                seen &= seen - 1
                if not seen:
                    break


@inline
def _read_part(road: Road, sensor: Record, reading: Record, count: int, begin: float, end: float) -> None:
    """Add the part of this step's moves between these two fractions of it."""
    ring = road.rules.ring
    # `moved` has not wrapped yet, so on a ring the stretch comes round again further on.
    for lap in range(2 + road.rules.vmax // ring if ring else 1):
        low, high = sensor.first - 1 + lap * ring, sensor.end - 1 + lap * ring
        for i in range(first_at_least(road.moved, count, (low + 1) << 8), count):
            word = road.moved[i]
            speed = speed_of(word)
            before = index_of(word) - speed
            if before > high:
                break
            was, reached = before + begin * speed, before + end * speed
            distance = max(0.0, min(reached, high) - max(was, low))
            if sensor.is_loop:  # a vehicle counts whole, when it gets there
                distance = 1.0 if was < high <= reached else 0.0
            if is_vehicle(word):
                reading.distance += distance
                reading.speed_sum += distance * speed
                reading.time += distance / speed if speed else end - begin


@inner
def read_others(road: Road, extras: Extras, lane: int, count: int) -> None:
    """Add the moves in `moved` to the sensors that are not `quick`."""
    time = now(road) - 1
    for sensor in extras.sensors:
        if sensor.current < 0 or sensor.quick:
            continue
        begin = sensor.from_time - time if sensor.from_time > time + _INSTANT else 0.0
        for current in range(sensor.current, sensor.readings):
            end = _ends(sensor, current) - time
            end = 1.0 if end + _INSTANT > 1 else end
            _read_part(road, sensor, extras.readings[sensor.reading + current, lane], count, begin, end)
            if end == 1:
                break
            begin = end
