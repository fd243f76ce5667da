"""How the road is stored.

The lattice has a row for each main lane and then each ramp and exit, and a byte for each cell:

    bits 0-3  speed      bit 4  defector      bits 5-7  vehicle class, from 1

The defector bit marks any driver who may change lane for gain.
0 is an empty cell. Cell x of the road is at index x + MARGIN; the engine works in those indices. The margins
let vectors overhang, and hold the vehicles that are about to drive in.

To apply the speed rules a row is lined up: its vehicles become a list of words, upstream first, each
`index << 8 | byte`. A vehicle's leaders are then simply the next words.
"""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.driving import Value
from giveway.agents.lane_change import is_clear
from giveway.sim.engine.simd import (
    BYTES,
    NEAR,
    WORDS,
    bits_of,
    count_from,
    count_true,
    highest_bit,
    load_bytes,
    load_near,
    load_words,
    lowest_bit,
    store_chosen,
)

MARGIN = 64
SPEED = 0x0F
DEFECTOR = 0x10
CLASS_BITS = 0xE0
FIRST_CLASS = 0x20
WALL = 0x10  # a closed cell: a standing vehicle of no class
NOBODY = 100  # the gap to a neighbour too far off to matter


@inline
def index_of(word: Value) -> Value:
    return (word & ~0xFF) >> 8  # the mask makes numba's result signed, like every other index


@inline
def speed_of(byte: Value) -> Value:
    return byte & SPEED


@inline
def is_vehicle(byte: Value) -> Value:
    return (byte & CLASS_BITS) != 0


@inline
def is_defector(byte: Value) -> Value:
    return is_vehicle(byte) & ((byte & DEFECTOR) != 0)


@inner
def line_up(row: np.ndarray, first: int, end: int, line: np.ndarray) -> int:
    """List the occupied cells of row[first:end] in `line`, and return how many there are."""
    count, place = 0, count_from(first) << 8
    for block in range(first, end, BYTES):
        occupied = bits_of(load_bytes(row, block) != 0)
        for part in range(0, BYTES, WORDS):
            store_chosen(line, count, place | load_words(row, block + part), occupied >> part)
            count += count_true(occupied >> part)
            place = place + (WORDS << 8)
    while count and index_of(line[count - 1]) >= end:
        count -= 1
    return count


@inline
def list_few(row: np.ndarray, first: int, end: int, line: np.ndarray, count: int) -> int:
    """Add to `count` entries of `line` as `line_up` would. It is quicker where nearly all cells are empty."""
    for block in range(first, end, BYTES):
        occupied = bits_of(load_bytes(row, block) != 0)
        while occupied:
            at = block + lowest_bit(occupied)
            if at >= end:
                break
            line[count] = at << 8 | row[at]
            count += 1
            occupied &= occupied - 1
    return count


@inline
def gap_ahead(row: np.ndarray, at: int) -> int:
    """The empty cells next ahead, up to NEAR."""
    return lowest_bit(bits_of(load_near(row, at + 1) != 0) | 1 << NEAR)


@inline
def gap_behind(row: np.ndarray, at: int) -> int:
    return NEAR - highest_bit(bits_of(load_near(row, at - NEAR) != 0) << 1 | 1)


@inner
def vehicle_before(row: np.ndarray, end: int) -> int:
    """The index of the last vehicle on the road before index `end`, or 0."""
    while end > MARGIN:
        end -= BYTES
        found = bits_of(is_vehicle(load_bytes(row, end)))
        if found:
            at = end + highest_bit(found)
            return at if at >= MARGIN else 0
    return 0


@inner
def nearest(row: np.ndarray, at: int, direction: int, reach: int, ring: int) -> tuple[int, int]:
    """The gap to the next occupied cell within `reach` cells ahead (+1) or behind (-1), and its speed.

    `ring` is the length of a periodic road, and otherwise 0.
    """
    for gap in range(reach if ring else 0):
        byte = row[(at + direction * (gap + 1) - MARGIN) % ring + MARGIN]
        if byte:
            return gap, speed_of(byte)
    for passed in range(0, 0 if ring else reach, NEAR):
        gap = gap_ahead(row, at + passed) if direction > 0 else gap_behind(row, at - passed)
        if gap < min(NEAR, reach - passed):
            return passed + gap, speed_of(row[at + direction * (passed + gap + 1)])
    return max(NOBODY, reach), 0


@inner
def is_safe(row: np.ndarray, at: int, speed: int, vmax: int, ring: int) -> bool:
    """Whether a vehicle may be moved into this cell by a merge, a yield or a closure."""
    if row[at]:
        return False
    ahead, leader_speed = nearest(row, at, 1, vmax, ring)
    behind, follower_speed = nearest(row, at, -1, vmax, ring)
    return is_clear(ahead, leader_speed, speed) and is_clear(behind, speed, follower_speed)


@inline
def first_at_least(values: np.ndarray, count: int, target: float) -> int:
    """Binary search in the first `count` of the rising values."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < target:
            low = middle + 1
        else:
            high = middle
    return low
