"""Distance travelled and time spent in stretches of road, which is all that Edie's definitions need.

A loop detector is a stretch of one cell. A vehicle is taken to move steadily during a step, and the stretch
of cells a..b-1 is the positions above a - 1 up to b - 1. A vehicle that passes or reaches a detector
therefore adds one cell and 1 / speed steps, and one that stands on it adds a whole step.
"""

from giveway._base.compiled import inline
from giveway.sim.engine import fleet
from giveway.sim.engine.lattice import first_at_least, index_of, is_vehicle, speed_of
from giveway.sim.engine.state import Extras, Road


@inline
def read_sensors(road: Road, extras: Extras, lane: int, count: int) -> None:
    """Add the moves in `moved` to the readings."""
    ring, time = road.rules.ring, fleet.now(road) - 1
    for sensor in extras.sensors:
        if not sensor.from_time <= time < sensor.to_time:
            continue
        reading = extras.readings[sensor.reading + (time - sensor.from_time) // sensor.interval, lane]
        # `moved` has not wrapped yet, so on a ring the stretch comes round again further on.
        for lap in range(2 + road.rules.vmax // ring if ring else 1):
            low, high = sensor.first - 1 + lap * ring, sensor.end - 1 + lap * ring
            for i in range(first_at_least(road.moved, count, (low + 1) << 8), count):
                word = road.moved[i]
                at, speed = index_of(word), speed_of(word)
                if at - speed > high:
                    break
                if is_vehicle(word):
                    distance = min(at, high) - max(at - speed, low)
                    reading.distance += distance
                    reading.speed_sum += distance * speed
                    reading.time += distance / speed if speed else 1.0
