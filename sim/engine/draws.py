"""Counter-based random numbers.

A draw is a hash of what it is for: the run, a stream, the step, the lane and a counter such as the cell.
Nothing is consumed, so no draw depends on how many others were made, and many can be made at once.
"""

import math
from functools import lru_cache

import numpy as np

from giveway._base.compiled import inline, inner
from giveway.agents.driving import Value

# Streams
DRIVING, CHANGING, ENTRY, STRATEGY, CLASS, EXIT, GAME, SIDE, CLAIM, DRIVER, RULE = range(11)

CERTAIN = 1 << 30  # draws lie in [0, CERTAIN)
_WORD = 0xFFFFFFFF
# A multiplier whose successive products spread evenly in three dimensions (Steele and Vigna 2022)
_NEXT = 0x915F77F5
_AFTER_NEXT = _NEXT * _NEXT & _WORD


def chance(probability: float) -> int:
    """The threshold that a draw falls below with this probability."""
    return round(probability * CERTAIN)


@lru_cache(maxsize=4096)
def run_key(seed: int, replicate: int) -> np.uint64:
    return np.random.SeedSequence(seed, spawn_key=(replicate,)).generate_state(1, np.uint64)[0]


@inline
def stream_key(run: np.uint64, stream: int, step: int, row: int) -> int:
    """SplitMix64's output at a position of its own for each stream, step and row, so no two share a key."""
    z = run + np.uint64((step << 10) + (row << 4) + stream) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@inline
def random_word(key: int, counter: Value) -> Value:
    # The key's second half enters midway, so two keys give different sequences, not shifted copies of one.
    h = (counter * 0x9E3779B1 + key) & _WORD
    h = ((h ^ (h >> 16)) * 0x21F0AAAD + (key >> 32)) & _WORD
    h = ((h ^ (h >> 15)) * 0x735A2D97) & _WORD
    return h ^ (h >> 15)


@inline
def draw(key: int, counter: Value) -> Value:
    return random_word(key, counter) >> 2


@inline
def three_draws(h: Value) -> tuple[Value, Value, Value]:
    """From one random word."""
    return h >> 2, ((h * _NEXT) & _WORD) >> 2, ((h * _AFTER_NEXT) & _WORD) >> 2


@inline
def uniform(key: int, counter: int) -> float:
    return (draw(key, counter) + 0.5) / CERTAIN


@inline
def phase(step: int) -> int:
    """0 to 255, spread evenly over any few steps by the golden ratio. It rounds speeds that are not whole.

    All drivers share it, so that a platoon keeps its gaps and the rounding costs no capacity.
    """
    return ((step * 0x9E3779B9) >> 24) & 0xFF


@inner
def poisson(key: int, mean: float) -> int:
    """By inversion, so that a higher mean never gives fewer."""
    left, term, count = uniform(key, 0), math.exp(-mean), 0
    while left > term and term > 0:
        left -= term
        count += 1
        term *= mean / count
    return count
