"""The vehicles that are on the road before the first step."""

import math

import numpy as np

from giveway.scenarios.reading.plan import Initial, Plan, whole_counts
from giveway.scenarios.reading.tables import Tables
from giveway.sim.engine.lattice import DEFECTOR, FIRST_CLASS, MARGIN
from giveway.sim.engine.state import FINE_SPEED, LIMIT, Extras, Road


def fill_road(scenario: Tables, plan: Plan, road: Road, extras: Extras | None) -> None:
    """Write them on the lattice, and their strategies in `extras.slots` for the engine to register."""
    rng = np.random.default_rng(int(road.tally["key"]))
    if plan.ring:
        counts = [len(part) for part in np.array_split(np.arange(plan.ring_vehicles), plan.lanes)]
    else:
        given = [[_spread(plan, lane, part, rng) for part in plan.initial] for lane in range(plan.lanes)]
        counts = [sum(len(at) for at, _ in parts) for parts in given]
    strategies = _deal(plan.shares, sum(counts), rng)
    kinds = _deal(tuple(kind.share for kind in scenario.classes), sum(counts), rng)
    lanes = np.repeat(np.arange(plan.lanes), counts)
    _respect_bans(scenario, lanes, kinds, rng)
    changes = np.array([strategy.lane_change != "never" for strategy in plan.strategies])
    for lane, count in enumerate(counts):
        kind, strategy = kinds[lanes == lane], strategies[lanes == lane]
        if plan.ring:
            at, speed = _round_ring(scenario.traffic.start, plan.cells, count, rng)
        else:
            at, speed = (np.concatenate(columns) for columns in zip(*given[lane], strict=True))
        limit = road.limits[lane]
        if extras is not None:
            tops = np.minimum(extras.classes["top"][kind], extras.strategies["top"][strategy])
            limit = np.minimum(extras.signs[lane, MARGIN + at] & LIMIT, tops)
            extras.slots[lane, MARGIN + at] = strategy
        speed = np.minimum(speed, limit >> FINE_SPEED)
        road.cells[lane, MARGIN + at] = FIRST_CLASS * (1 + kind) | DEFECTOR * changes[strategy] | speed


def _deal(shares: tuple[float, ...], total: int, rng: np.random.Generator) -> np.ndarray:
    """Exact shares, dealt in a random order that does not depend on them."""
    bounds = np.cumsum(whole_counts(shares, total))
    return np.searchsorted(bounds[:-1], rng.permutation(total), side="right")


def _respect_bans(scenario: Tables, lanes: np.ndarray, kinds: np.ndarray, rng: np.random.Generator) -> None:
    """Vehicles in a barred lane swap places with unrestricted ones. Any that are left drive out of it."""
    free = [index for index, kind in enumerate(scenario.classes) if not kind.barred_lanes]
    for index, kind in enumerate(scenario.classes):
        if kind.barred_lanes:
            barred = np.isin(lanes, kind.barred_lanes)
            partners = rng.permutation(np.flatnonzero(~barred & np.isin(kinds, free)))
            wrong = np.flatnonzero(barred & (kinds == index))[: len(partners)]
            kinds[wrong], kinds[partners[: len(wrong)]] = kinds[partners[: len(wrong)]], index


def _round_ring(
    start: str | None, cells: int, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    at = np.sort(rng.choice(cells, count, replace=False)) if start == "random" else np.arange(count)
    if start != "even" or not count:
        return at, np.zeros(count, int)
    at = at * cells // count
    return at, np.diff(at, append=cells) - 1


def _spread(plan: Plan, lane: int, part: Initial, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Even spacing from a random offset, so that the density and the speed are right on average."""
    passed = np.floor(np.arange(part.end - part.first + 1) * part.density + rng.random())
    at = part.first + np.flatnonzero(np.diff(passed))
    for closure in plan.closures:
        if closure.lane == lane and closure.begins <= -plan.warmup < closure.ends:
            at = at[(at < closure.first) | (at >= closure.end)]
    speed = plan.vmax if part.speed is None else math.floor(part.speed + rng.random())
    return at, np.full(len(at), speed)
