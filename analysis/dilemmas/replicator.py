"""Replicator dynamics on payoffs that are known on a regular grid of mixes.

Between mixes a payoff is linear, on Freudenthal's triangulation. Shares are followed as logarithms, by
Runge and Kutta's method, in steps that adapt to how fast the payoffs change nearby.
"""

import math
from typing import NamedTuple

import numpy as np

from giveway._base.compiled import compiled, inner

RESTS, CYCLES = 0, 1
_RAREST = math.log(1e-7)  # no strategy dies out for good, so a cycle along the edges keeps turning
_GONE = 3e-4
_STILL = 3e-6  # change of a logarithm in a step
_MOST_STEPS = 3000
_TURNS = 6  # of one share, in a spell: three times round
_SAME_SWING = 0.03  # a spiral that changes by less than this in a spell is a cycle
_PATCH = 0.03  # a path that comes this close to an earlier one, in every logarithm, shares its end
_PATCHES = 1 << 15  # remembered at a time


class Grid(NamedTuple):
    """Mixes whose shares are multiples of 1 / `parts`."""

    parts: int
    ranks: np.ndarray  # [strategy, running total of parts]: these add up to a mix's rank
    rows: np.ndarray  # the caller's row for each rank
    edges: np.ndarray  # [2, edge]: the rows of neighbouring mixes


def regular_grid(mixes: np.ndarray) -> Grid | None:
    """None unless these are all the mixes at some step, and that step is below 1."""
    count, parts = mixes.shape[1], round(1 / mixes[mixes > 0].min())
    whole = np.rint(mixes * parts).astype(np.int64)
    known = {mix: row for row, mix in enumerate(map(tuple, whole.tolist()))}
    complete = len(known) == len(mixes) == math.comb(parts + count - 1, count - 1)
    if parts < 2 or not complete or np.abs(mixes * parts - whole).max() > 0.02:
        return None
    ranks = np.array([[math.comb(total + j, j + 1) for total in range(parts + 1)] for j in range(count - 1)])
    rank = ranks[np.arange(count - 1), whole.cumsum(axis=1)[:, :-1]].sum(axis=1)
    unit = np.eye(count, dtype=np.int64)
    edges = [
        (row, known[moved])
        for gains in range(count)
        for loses in range(gains)
        for row, moved in enumerate(map(tuple, (whole + unit[gains] - unit[loses]).tolist()))
        if moved in known
    ]
    return Grid(parts, ranks, np.argsort(rank), np.array(edges).T)


def follow(
    grid: Grid, payoffs: np.ndarray, starts: np.ndarray, steps_kept: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From each start: RESTS or CYCLES, where as weights on the mixes, and the first steps of its path.

    The weights of a cycle are its mean over time. `payoffs` is [mix, strategy], and more is better.
    """
    change = np.ptp(payoffs[grid.edges[0]] - payoffs[grid.edges[1]], axis=1) * grid.parts
    steepness = np.zeros(len(payoffs))
    for end in grid.edges:
        np.maximum.at(steepness, end, change)
    # Payoffs that are equal but for rounding move nobody.
    steepness += 1e-7 * np.abs(payoffs).max() + 1e-300
    table = np.ascontiguousarray(np.c_[payoffs, steepness])
    kinds, weights = np.zeros(len(starts), np.int64), np.zeros((len(starts), len(payoffs)))
    paths = np.full((len(starts), steps_kept, starts.shape[1]), np.nan)
    _follow(grid.ranks, grid.rows, table, np.ascontiguousarray(np.log(starts)), kinds, weights, paths)
    return kinds, weights, paths


@inner
def _locate(
    ranks: np.ndarray, rows: np.ndarray, shares: np.ndarray, corners: np.ndarray, weights: np.ndarray
) -> None:
    """The rows at the corners of the cell that holds `shares`, and the weight of each."""
    last, parts = len(shares) - 1, ranks.shape[1] - 1
    rank, total = 0, 0.0
    # Raise each running total to the next whole number of parts in turn, the nearest first. Until then the
    # two arrays hold the totals' fractions in that order, and what each adds to the rank.
    for j in range(last):
        total += shares[j] * parts
        whole = min(int(total), parts - 1)
        fraction, at = min(total - whole, 1.0), j + 1
        rank += ranks[j, whole]
        while at > 1 and weights[at - 1] <= fraction:
            weights[at], corners[at] = weights[at - 1], corners[at - 1]
            at -= 1
        weights[at], corners[at] = fraction, ranks[j, whole + 1] - ranks[j, whole]
    weights[0], corners[0] = 1.0, 0
    for j in range(last + 1):
        rank += corners[j]
        corners[j] = rows[rank]
        weights[j] -= weights[j + 1] if j < last else 0.0


@inner
def _growth(
    table: np.ndarray, corners: np.ndarray, weights: np.ndarray, shares: np.ndarray, out: np.ndarray
) -> None:
    """Each strategy's payoff less the mean."""
    mean = 0.0
    for i in range(len(shares)):
        out[i] = 0.0
        for j in range(len(shares)):
            out[i] += weights[j] * table[corners[j], i]
        mean += shares[i] * out[i]
    for i in range(len(shares)):
        out[i] -= mean


@inner
def _shares(logs: np.ndarray, growth: np.ndarray, time: float, out: np.ndarray) -> None:
    """The shares after growing for that time."""
    total = 0.0
    for i in range(len(logs)):
        out[i] = math.exp(logs[i] + growth[i] * time)
        total += out[i]
    for i in range(len(logs)):
        out[i] /= total


@inner
def _time_step(
    table: np.ndarray, corners: np.ndarray, shares: np.ndarray, growth: np.ndarray, parts: int
) -> float:
    """Short enough to be stable, and to cross under a third of a cell. It is 0 at rest."""
    steepest, fastest, moving = 0.0, 0.0, 0.0
    for i in range(len(shares)):
        steepest = max(steepest, table[corners[i], len(shares)])
        moving = max(moving, abs(shares[i] * growth[i]))
        if shares[i] > _GONE or growth[i] > 0:
            fastest = max(fastest, abs(growth[i]))
    time = 1 / (steepest + fastest + 3 * parts * moving)
    return time if fastest * time > _STILL else 0.0


@inner
def _first_visitor(patches: np.ndarray, visitors: np.ndarray, logs: np.ndarray, start: int) -> int:
    """The start whose path first came through this patch, which may be this one."""
    patch = 0
    for value in logs:
        patch = patch * 1_000_003 + int(-value / _PATCH)
    slot = (patch ^ (patch >> 17)) & (_PATCHES - 1)
    if patches[slot] != patch or visitors[slot] > start:
        patches[slot], visitors[slot] = patch, start
    return visitors[slot]


@compiled
def _follow(
    ranks: np.ndarray,
    rows: np.ndarray,
    table: np.ndarray,
    starts: np.ndarray,
    kinds: np.ndarray,
    ends: np.ndarray,
    paths: np.ndarray,
) -> None:
    count = starts.shape[1]
    corners, weights, shares = np.zeros(count, np.int64), np.zeros(count), np.zeros(count)
    slopes, before = np.zeros((4, count)), np.zeros(count)
    # Since the spell began: each share's turns and extremes, and the time spent at each mix
    turns, lowest, highest, spent = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(len(table))
    patches, visitors = np.zeros(_PATCHES, np.int64), np.full(_PATCHES, len(starts))
    for start in range(len(starts)):
        logs, end = starts[start], ends[start]
        swing, fresh, ended, pacer = 0.0, True, False, -1
        before[:] = 0
        for step in range(_MOST_STEPS):
            if fresh:
                turns[:], lowest[:], highest[:], spent[:], fresh = 0, 0, _RAREST, 0, False
            _shares(logs, before, 0.0, shares)
            _locate(ranks, rows, shares, corners, weights)
            _growth(table, corners, weights, shares, slopes[0])
            time = _time_step(table, corners, shares, slopes[0], ranks.shape[1] - 1)
            for i in range(count):
                if step < paths.shape[1]:
                    paths[start, step, i] = shares[i]
                logs[i] = max(math.log(shares[i]), _RAREST)
                spent[corners[i]] += weights[i] * time
                turns[i] += slopes[0, i] * before[i] < 0
                lowest[i], highest[i], before[i] = (
                    min(lowest[i], logs[i]),
                    max(highest[i], logs[i]),
                    slopes[0, i],
                )
                # One share times the spells, so that each is a whole number of times round.
                if turns[i] >= (_TURNS if pacer in (-1, i) else 2 * _TURNS):
                    fresh, pacer = True, i
            first = start if paths.shape[1] else _first_visitor(patches, visitors, logs, start)
            if first < start:
                ended, kinds[start] = True, kinds[first]
                for row in range(len(end)):
                    end[row] = ends[first, row]
                break
            if time == 0:
                ended, kinds[start] = False, RESTS
                break
            if fresh:
                earlier, swing, ended, whole = swing, 0.0, True, spent.sum()
                for i in range(count):
                    swing += highest[i] - lowest[i]
                for row in range(len(end)):
                    end[row] = spent[row] / whole
                kinds[start] = RESTS if swing < (1 - _SAME_SWING) * earlier else CYCLES
                if abs(swing - earlier) <= _SAME_SWING * earlier:
                    break
            for stage in range(1, 4):
                _shares(logs, slopes[stage - 1], time if stage == 3 else time / 2, shares)
                _locate(ranks, rows, shares, corners, weights)
                _growth(table, corners, weights, shares, slopes[stage])
            for i in range(count):
                logs[i] += time * (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i]) / 6
        if not ended:
            end[:] = 0
            for i in range(count):
                end[corners[i]] += weights[i]
