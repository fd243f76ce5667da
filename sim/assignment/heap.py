"""A binary heap of (key, item) pairs in fixed arrays, since heapq would allocate in the inner loops."""

from typing import NamedTuple

import numpy as np

from giveway._base.compiled import inline, inner


class Heap(NamedTuple):
    keys: np.ndarray
    items: np.ndarray
    size: np.ndarray


def new_heap(room: int) -> Heap:
    return Heap(np.empty(room), np.empty(room, np.int64), np.zeros(1, np.int64))


@inline
def before(key: float, item: int, other_key: float, other_item: int) -> bool:
    """The lower item wins a tie."""
    return key < other_key or (key == other_key and item < other_item)


@inner
def push(heap: Heap, key: float, item: int) -> None:
    keys, items, size = heap
    at = size[0]
    size[0] += 1
    while at > 0:
        parent = (at - 1) >> 1
        if not before(key, item, keys[parent], items[parent]):
            break
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item


@inner
def pop(heap: Heap) -> tuple[float, int]:
    keys, items, size = heap
    least = keys[0], items[0]
    last = size[0] - 1
    size[0] = last
    key, item = keys[last], items[last]
    at, child = 0, 1
    while child < last:
        if child + 1 < last and before(keys[child + 1], items[child + 1], keys[child], items[child]):
            child += 1
        if not before(keys[child], items[child], key, item):
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child + 1
    keys[at], items[at] = key, item
    return least
