"""The engine's own rules, for Python to call while the Mesa model pauses between phases."""

import numpy as np

from giveway.agents.compiled import compiled
from giveway.agents.driving import Value
from giveway.sim.engine import fleet, ramps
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
    first: Value = np.int64(MARGIN)
    for lane in range(road.rules.lanes):
        for i in range(line_up(road.cells[lane], first, road.tally.front, road.line)):
            word = road.line[i]
            at: Value = np.int64(index_of(word))
            allowed = permitted(road, extras, lane, at) if is_vehicle(word) else 0
            for move, target in ((DOWN, lane - 1), (UP, lane + 1)):
                if allowed & move and not is_safe(road.cells[target], at, speed_of(word), vmax, ring):
                    allowed ^= move
            sides[lane, at] = allowed


@compiled
def log_again(road: Road, extras: Extras, row: int, at: int) -> None:
    """Log a game of the last step that the warm-up hid. Draws are counter-based, so it ends the same way."""
    rules, tally = road.rules, road.tally
    stage: Value = np.int64(fleet.vehicle_at(extras, row, at).stage)
    warmup = rules.warmup
    rules.warmup, tally.step = 0, tally.step - 1
    ramps._play(road, extras, row - rules.lanes, at, stage)
    rules.warmup, tally.step = warmup, tally.step + 1


@compiled
def promise(road: Road, extras: Extras, slot: int) -> None:
    """Have the follower of the merger in this slot promise to yield, as a game that ends in yield does."""
    merger = extras.vehicles[slot]
    follower = extras.vehicles[merger.follower]
    if not ramps._owes_yield(road, extras, follower) or extras.vehicles[follower.yield_to].at <= merger.at:
        follower.yield_to, follower.yield_to_id = slot, merger.id
