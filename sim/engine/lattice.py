"""How the road is stored.

The lattice has a row for each main lane and then one for each ramp, and a byte for each cell:

    bits 0-3  speed      bit 4  defector      bits 5-7  vehicle class, from 1

0 is an empty cell. Cell x of the road is at index x + MARGIN; the engine works in those indices. The margins
let vectors overhang, and they are empty between phases.

To apply the speed rules a row is lined up: its vehicles become a list of words, upstream first, each
`index << 8 | byte`. A vehicle's leaders are then simply the next words.
"""

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.driving import Value
from giveway.agents.lane_change import is_clear
from giveway.sim.engine.simd import BYTES, WORDS, count_from, count_true, load_words, store_chosen

MARGIN = BYTES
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
    for at in range(first, end, WORDS):
        cells = load_words(row, at)
        store_chosen(line, count, place | cells, cells != 0)
        count += count_true(cells != 0)
        place = place + (WORDS << 8)
    while count and index_of(line[count - 1]) >= end:
        count -= 1
    return count


@inner
def nearest(row: np.ndarray, at: int, direction: int, reach: int, ring: int) -> tuple[int, int]:
    """The gap to the next occupied cell within `reach` cells ahead (+1) or behind (-1), and its speed.

    `ring` is the length of a periodic road, and otherwise 0.
    """
    for gap in range(reach):
        index = at + direction * (gap + 1)
        byte = row[(index - MARGIN) % ring + MARGIN if ring else index]
        if byte:
            return gap, speed_of(byte)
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
