"""Correcting free speeds and capacities from one run's errors.

Each of these values has an error of its own that says which way to move it and how far. So a few runs settle
them all at once, and the optimiser is left with the few that have none.
"""

from dataclasses import replace

import numpy as np

from giveway._jobs.calibration.problem import Problem
from giveway.analysis.calibration.balance import HOURS, queue_vpkm
from giveway.analysis.calibration.bottlenecks import Bottleneck
from giveway.analysis.calibration.road import LEAST_CAPACITY, Values
from giveway.analysis.detectors.day import Day, mean, quantile, running_mean
from giveway.analysis.detectors.queues import queueing

STEP, CELL = "lattice.step_s", "lattice.cell_m"
CELL_RANGE_M = (6.0, 12.0)
# How far a capacity may stray from the measured one to get its queue right, beyond that one's own drift
_FLOW_GUARD = 0.01
_LARGEST_STEP = 0.08
_SHORTEST_STEP, _BRISK_STEP = 0.7, 0.9  # of the preset's: for capacity, and for the speed of queues
_CLEAR_SHARE = 0.85


def corrected(
    problem: Problem, values: Values, runs: list[list[Day]], gain: float, hasten: bool = False
) -> Values:
    """Better values, given each day's runs with these. With `hasten`, the step may get shorter."""
    pairs = [
        (day, run) for day, replicates in zip(problem.data.days, runs, strict=True) for run in replicates
    ]
    capacity, factors = _capacities(problem, values, runs, gain)
    keys = dict(values.keys)
    if hasten and STEP in keys:
        # A section can only lower capacity. A shorter step raises it everywhere.
        short = max(
            1, max(capacity.values(), default=0) * factors.max(), 1 + gain * _stray_queues(problem, pairs)
        )
        short = min(short, max(1, keys[STEP] / (_SHORTEST_STEP * problem.first.lattice.step_s)))
        keys[STEP] /= short
        capacity = {gap: value / short for gap, value in capacity.items()}
    capacity = {gap: float(np.clip(value, LEAST_CAPACITY, 1)) for gap, value in capacity.items()}
    limits = np.clip(
        values.limits_kmh + gain * _speed_errors(problem, pairs),
        0.85 * problem.free_kmh,
        1.15 * problem.free_kmh,
    )
    blocked = _blocked(problem, values, runs, gain)
    return replace(values, keys=keys, limits_kmh=limits, capacity=capacity, factors=factors, blocked=blocked)


def with_fitted_scale(problem: Problem, values: Values, runs: list[list[Day]]) -> Values:
    """The scale that gives queues their measured speed, which goes as cell x step x flow squared."""
    totals = np.zeros((2, 2))
    for day, replicates in zip(problem.data.days, runs, strict=True):
        for run in replicates:
            both = queueing(day.speed_kmh, problem.free_kmh) & queueing(run.speed_kmh, problem.free_kmh)
            both &= np.isfinite(day.speed_kmh + day.flow_vph + run.speed_kmh)
            totals += (
                [[one.speed_kmh[both].sum(), one.flow_vph[both].sum()] for one in (day, run)]
                if both.sum() >= 10
                else 0
            )
    if CELL not in values.keys or not totals.all():
        return values
    speed, flow = totals[0] / totals[1]
    wanted, keys = float(np.clip(speed / flow**2, 0.7, 1.3)), dict(values.keys)
    # Rather than a cell below the preset's, take a shorter step, and narrow the bottlenecks to match.
    below = wanted * keys[CELL] / min(keys[CELL], problem.first.lattice.cell_m)
    shorter = (
        min(1, max(below, _BRISK_STEP * problem.first.lattice.step_s / keys[STEP])) if STEP in keys else 1
    )
    keys |= {STEP: keys[STEP] * shorter} if STEP in keys else {}
    keys[CELL] = float(np.clip(keys[CELL] * wanted / shorter, *CELL_RANGE_M))
    capacity = {gap: value * shorter**0.75 for gap, value in values.capacity.items()}
    return replace(values, keys=keys, capacity=capacity)


def _speed_errors(problem: Problem, pairs: list[tuple[Day, Day]]) -> np.ndarray:
    """Each station's median error while the road is clear in both. It is shrunk where that is seldom."""
    seen, made = (np.hstack([day.speed_kmh for day in days]) for days in zip(*pairs, strict=True))
    clear = np.minimum(seen, made) > _CLEAR_SHARE * problem.free_kmh[:, None]
    count = clear.sum(axis=1)
    return np.nan_to_num(quantile(np.where(clear, seen - made, np.nan), 0.5)) * count / (count + 3)


def _owners(problem: Problem, day: Day) -> np.ndarray:
    """For each reading, the first bottleneck ahead that has a clear road after it, or -1."""
    slow = queueing(day.speed_kmh, problem.free_kmh)
    owners = np.full(slow.shape, -1)
    for index, neck in reversed(list(enumerate(problem.bottlenecks))):
        owners[: neck.gap + 2, ~slow[min(neck.gap + 2, len(slow) - 1)]] = index
    return owners


def _stray_queues(problem: Problem, pairs: list[tuple[Day, Day]]) -> float:
    """By what share capacity should rise, if the runs have queues away from any that was measured."""
    free, stray = problem.free_kmh, []
    for day, run in pairs:
        slow = queueing(run.speed_kmh, free)
        unexplained = queueing(day.speed_kmh, free).sum(axis=1) == 0
        heads = (
            slow[:-1]
            & ~slow[1:]
            & (unexplained[:-1] & unexplained[1:] & np.roll(unexplained, 1)[:-1])[:, None]
        )
        stray.append(heads.any(axis=0).mean())
    return min(0.04, 0.15 * float(np.mean(stray))) if np.mean(stray) > 0.05 else 0.0


def _queues(problem: Problem, values: Values, day: Day, known: np.ndarray) -> np.ndarray:
    """The vehicles in each bottleneck's queue in each reading."""
    lane_km = np.diff(problem.layout.edges_m) * problem.data.stations.lanes / 1000
    speed = np.where(known, day.speed_kmh, np.nan)
    vehicles = np.nan_to_num(queue_vpkm(speed, problem.free_kmh, problem.scale(values))) * lane_km[:, None]
    owners = _owners(problem, day)
    return np.array([(vehicles * (owners == index)).sum(axis=0) for index in range(len(problem.bottlenecks))])


def _queue_error(seen: np.ndarray, made: np.ndarray, flow_vph: float) -> float:
    """The share of capacity whose lack would explain the run's extra queue. That grows as time squared."""
    either = np.maximum(seen, made)
    hours = max(HOURS * (either > 0.1 * either.max()).sum(), 0.75)
    return float((made - seen).sum() * HOURS / (1.5 * flow_vph * hours**2))


def _guarded(problem: Problem, neck: Bottleneck, day: Day, runs: list[Day], error: float) -> float:
    """The error, kept near that of the flow out of the queue."""
    seen, *each = (neck.discharges_vph(one, problem.free_kmh, problem.data.events) for one in (day, *runs))
    seen, made = seen[np.isfinite(seen)], np.concatenate(each)
    if len(seen) < 3:
        return error
    if len(made) < 3:  # a queue may form at only a slightly lower capacity
        return error / 2
    wanted = np.log(max(seen.mean(), 1) / max(made.mean(), 1))
    guard = _FLOW_GUARD + running_mean(seen, 6).std() / max(seen.mean(), 1)
    return float(np.clip(error, wanted - guard, wanted + guard))


def _capacities(
    problem: Problem, values: Values, runs: list[list[Day]], gain: float
) -> tuple[dict[int, float], np.ndarray]:
    """Each bottleneck's error on each day, shared between the bottleneck and the day."""
    necks = problem.bottlenecks
    if not necks:
        return {}, values.factors
    errors, weights = np.zeros((2, len(necks), len(runs)))
    for column, (day, replicates) in enumerate(zip(problem.data.days, runs, strict=True)):
        known = np.isfinite(day.speed_kmh)
        seen = _queues(problem, values, day, known)
        made = np.mean([_queues(problem, values, run, known) for run in replicates], axis=0)
        for row, neck in enumerate(necks):
            error = _queue_error(seen[row], made[row], problem.layout.usual_vph[neck.gap + 1])
            errors[row, column] = _guarded(problem, neck, day, replicates, error)
            weights[row, column] = np.maximum(seen[row], made[row]).sum() + 1e-9
    errors = np.clip(errors, -_LARGEST_STEP, _LARGEST_STEP)
    own = np.average(errors, axis=1, weights=weights)
    daily = np.average(errors - own[:, None], axis=0, weights=weights)
    # A day with little queue says little about its capacity, and stays near the others'.
    sure = weights.sum(axis=0) / (weights.sum(axis=0) + 0.05 * weights.sum(axis=0).max())
    logs = np.log(values.factors)
    logs = logs + gain * (sure * daily - (1 - sure) * 0.3 * logs)
    capacity = {
        neck.gap: values.capacity[neck.gap] * float(np.exp(gain * own[row] + logs.mean()))
        for row, neck in enumerate(necks)
    }
    return capacity, np.exp(logs - logs.mean())


def _blocked(problem: Problem, values: Values, runs: list[list[Day]], gain: float) -> np.ndarray:
    """Block more of the road during an event if too much got past it."""
    days = {day.name: (day, replicates) for day, replicates in zip(problem.data.days, runs, strict=True)}
    blocked = []
    for event, now in zip(problem.events, values.blocked, strict=True):
        (day, replicates), lanes = days[event.day], problem.data.stations.lanes[event.station]
        past = event.station + 1, slice(event.begin, event.end)
        made = np.mean([run.flow_vph[past] for run in replicates], axis=0)
        excess = np.nan_to_num(mean(made - day.flow_vph[past]) / max(made.mean(), 1))
        blocked.append(np.clip(now + gain * lanes * excess, 0, lanes - 1))
    return np.array(blocked)
