"""What a driver sees and may do. Rules call these by address, and Mesa's drivers from Python."""

from giveway._base.compiled import compiled, inline
from giveway.sim.engine.lane_changes import DOWN, UP, permitted
from giveway.sim.engine.lattice import MARGIN, gap_ahead, gap_behind, is_safe, is_vehicle, nearest, speed_of
from giveway.sim.engine.simd import NEAR
from giveway.sim.engine.state import Extras, Road

# A sighting is `gap << GAP | slot << SLOT | speed`. Slot 0 is a wall, the end of a lane, or nobody.
SLOT, GAP = 4, 36
FAR = (1 << 26) - 1  # the gap to nobody
AHEAD, BEHIND = 0, 4  # added to the side


@inline
def side_of(move: int) -> int:
    return (move == UP) - (move == DOWN)


@inline
def move_to(side: int) -> int:
    return UP * (side > 0) + DOWN * (side < 0)


@inline
def lane_of(row: int, lanes: int) -> int:
    """Ramps and then exits count down from -1."""
    return row if row < lanes else lanes - 1 - row


@inline
def may_change(road: Road, extras: Extras, slot: int, side: int) -> bool:
    lane, at, rules = extras.vehicles[slot].row, extras.vehicles[slot].at, road.rules
    if lane >= rules.lanes or not 0 <= lane + side < rules.lanes:
        return False
    if not is_safe(road.cells[lane + side], at, speed_of(road.cells[lane, at]), rules.vmax, rules.ring):
        return False
    return permitted(road, extras, lane, at) & move_to(side) != 0


@compiled
def is_open(road: Road, extras: Extras, slot: int, side: int) -> int:
    """1 if a lane change to that side is both safe and permitted."""
    return 1 if may_change(road, extras, slot, side) else 0


@inline
def _sighting(road: Road, extras: Extras, row: int, at: int, gap: int) -> int:
    byte = road.cells[row, at]
    return gap << GAP | (extras.slots[row, at] * is_vehicle(byte)) << SLOT | speed_of(byte)


@compiled
def look(road: Road, extras: Extras, slot: int, where: int) -> int:
    """The nearest thing at AHEAD + side or BEHIND + side. One that is level counts as behind, at -1."""
    own, at, rules = extras.vehicles[slot].row, extras.vehicles[slot].at, road.rules
    direction, side = (1, where - AHEAD) if where < BEHIND - 1 else (-1, where - BEHIND)
    row = own + side if own < rules.lanes or side == 0 else 0
    if side and not (0 <= row < rules.lanes and (own < rules.lanes or side > 0)):
        return 0
    if side and direction < 0 and road.cells[row, at]:
        return _sighting(road, extras, row, at, -1)
    on_ramp = 0 <= row - rules.lanes < len(extras.ramps)
    end = extras.ramps[row - rules.lanes].end if on_ramp else rules.end
    reach = end - at - 1 if direction > 0 else at - MARGIN
    gap = gap_ahead(road.cells[row], at) if direction > 0 else gap_behind(road.cells[row], at)
    if gap >= min(NEAR, reach):
        gap = nearest(road.cells[row], at, direction, reach, 0)[0]
    if gap < reach:
        return _sighting(road, extras, row, at + direction * (gap + 1), gap)
    if rules.ring:
        seam, left = MARGIN - 1 if direction > 0 else rules.end, rules.ring - 1 - reach
        beyond = nearest(road.cells[row], seam, direction, left, 0)[0]
        if beyond < left:
            return _sighting(road, extras, row, seam + direction * (beyond + 1), reach + beyond)
    return (reach if on_ramp and direction > 0 else FAR) << GAP
