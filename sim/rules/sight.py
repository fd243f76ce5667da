"""What a driver sees and may do.

`look` and `is_open` cover every case, and Mesa's drivers call them from Python. A rule has the usual cases
compiled into it, and calls those two by address for the rest.
"""

import numpy as np

from giveway._base.compiled import inline
from giveway.agents.lane_change import is_clear
from giveway.sim.engine import hooks
from giveway.sim.engine.lane_changes import DOWN, UP, permitted
from giveway.sim.engine.lattice import MARGIN, gap_ahead, gap_behind, is_safe, is_vehicle, nearest, speed_of
from giveway.sim.engine.simd import BYTES, NEAR, bits_of, highest_bit, load_bytes, lowest_bit
from giveway.sim.engine.state import NO_ENTRY, NO_EXIT, Extras, Record, Road
from giveway.sim.rules.desk import addressed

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
def is_permitted_and_safe(road: Road, extras: Extras, lane: int, at: int, side: int) -> bool:
    rules = road.rules
    if lane >= rules.lanes or not permitted(road, extras, lane, at) & move_to(side):
        return False
    return is_safe(road.cells[lane + side], at, speed_of(road.cells[lane, at]), rules.vmax, rules.ring)


@addressed
def is_open(road: Road, extras: Extras, slot: int, side: int) -> int:
    """1 if the driver in that slot can change lane to that side."""
    vehicle = extras.vehicles[slot]
    return 1 if is_permitted_and_safe(road, extras, vehicle.row, vehicle.at, side) else 0


@inline
def may_change(desk: Record, road: Road, extras: Extras, slot: int, lane: int, at: int, side: int) -> bool:
    """As `is_open`. Where no sign, promise or ban can matter, only the gaps decide."""
    rules, vehicle = road.rules, extras.vehicles[np.uint64(slot)]
    if lane >= rules.lanes or not 0 <= lane + side < rules.lanes or side == 0:
        return False
    own, beside, here = np.uint64(lane), np.uint64(lane + side), np.uint64(at)
    signs = (extras.signs[own, here] | extras.signs[beside, here]) & (NO_ENTRY | NO_EXIT)
    special = signs | extras.classes[np.uint64(vehicle.kind)].barred | (vehicle.bound_until > road.tally.step)
    if special or (rules.ring and not MARGIN + NEAR <= at < rules.end - NEAR):
        return hooks.call(desk.is_open, road, extras, slot, side) != 0
    row, speed = road.cells[beside], speed_of(road.cells[own, here])
    ahead, behind = gap_ahead(row, at), gap_behind(row, at)
    clear_ahead = is_clear(ahead, speed_of(row[np.uint64(at + ahead + 1)]), speed)
    clear_behind = is_clear(behind, speed, speed_of(row[np.uint64(at - behind - 1)]))
    return clear_ahead & clear_behind & (row[here] == 0)


@inline
def _sighting(road: Road, extras: Extras, row: int, at: int, gap: int) -> int:
    place = np.uint64(row), np.uint64(at)
    byte = road.cells[place]
    return gap << GAP | (extras.slots[place] * is_vehicle(byte)) << SLOT | speed_of(byte)


@addressed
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
    gap = nearest(road.cells[row], at, direction, reach, 0)[0]
    if gap < reach:
        return _sighting(road, extras, row, at + direction * (gap + 1), gap)
    if rules.ring:
        seam, left = MARGIN - 1 if direction > 0 else rules.end, rules.ring - 1 - reach
        beyond = nearest(road.cells[row], seam, direction, left, 0)[0]
        if beyond < left:
            return _sighting(road, extras, row, seam + direction * (beyond + 1), reach + beyond)
    return (reach if on_ramp and direction > 0 else FAR) << GAP


@inline
def glance(
    desk: Record, road: Road, extras: Extras, slot: int, lane: int, at: int, side: int, way: int
) -> int:
    """As `look`, with AHEAD or BEHIND for `way`."""
    if lane < road.rules.lanes and 0 <= lane + side < road.rules.lanes:
        first = at + 1 if way == AHEAD else at - BYTES + (side != 0)
        occupied = bits_of(load_bytes(road.cells[np.uint64(lane + side)], first) != 0)
        if occupied:
            found = first + (lowest_bit(occupied) if way == AHEAD else highest_bit(occupied))
            if found >= MARGIN:
                return _sighting(road, extras, lane + side, found, abs(found - at) - 1)
    return hooks.call(desk.look, road, extras, slot, way + side)
