"""The engine's own rules, for Python to call while the Mesa model pauses between phases."""

import numpy as np

from giveway._base.compiled import compiled
from giveway.sim.engine import games
from giveway.sim.engine.lane_changes import DOWN, UP, permitted
from giveway.sim.engine.lattice import MARGIN, index_of, is_safe, is_vehicle, line_up, nearest, speed_of
from giveway.sim.engine.state import Extras, Road


@compiled
def look(row: np.ndarray, at: int, direction: int, reach: int, ring: int) -> tuple[int, int]:
    return nearest(row, at, direction, reach, ring)


@compiled
def mark_open_sides(road: Road, extras: Extras, sides: np.ndarray) -> None:
    """Set each main-road driver's cell of `sides` to the moves that are both permitted and safe."""
    vmax, ring = road.rules.vmax, road.rules.ring
    for lane in range(road.rules.lanes):
        for i in range(line_up(road.cells[lane], MARGIN, road.tally.front, road.line)):
            word = road.line[i]
            at = index_of(word)
            allowed = permitted(road, extras, lane, at) if is_vehicle(word) else 0
            for move, target in ((DOWN, lane - 1), (UP, lane + 1)):
                if allowed & move and not is_safe(road.cells[target], at, speed_of(word), vmax, ring):
                    allowed ^= move
            sides[lane, at] = allowed


@compiled
def promise(road: Road, extras: Extras, slot: int) -> None:
    games.promise(road, extras, slot)
