"""Three or more strategies: where the replicator dynamics lead, and what is lost there."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.dilemmas import drivers
from giveway.analysis.dilemmas.intervals import CONFIDENCE, mean_of, resampled_interval, resampled_means
from giveway.analysis.dilemmas.invaders import with_invaders
from giveway.analysis.dilemmas.leads import lead_of, pair_in_doubt
from giveway.analysis.dilemmas.points import Point
from giveway.analysis.dilemmas.replicator import CYCLES, Grid, follow, regular_grid
from giveway.analysis.dilemmas.society import MORE_REPLICATES, Society
from giveway.analysis.runs.table import SHARES

_STARTS, _RESAMPLED_STARTS = 1024, 128
_FLOW_LINES, _STEPS_DRAWN = 32, 1000
_SAME_WITHIN = 0.02  # rest points whose shares differ by less are one
_MOST_RESTS = 12  # more than this are a line or a region of them, along which nobody gains
_TRACE = 1e-3  # a smaller weight is what remains of a strategy on its way out


class _Outcome(NamedTuple):
    cycles: bool
    weights: np.ndarray  # on the mixes
    reached: np.ndarray  # whether each start leads here


def grid_of(point: Point, source: object) -> Grid:
    if (grid := regular_grid(point.mixes)) is None:
        raise InputError(
            f"{source}: {SHARES} takes {len(point.mixes)} mixes, which are not all the mixes at one step "
            f'below 1. Sweep "{SHARES}" = {{ step = 0.1 }}.'
        )
    return grid


def spread_starts(count: int, strategies: int) -> np.ndarray:
    """Mixes that cover the simplex evenly, as do the first few of them."""
    cuts = qmc.Sobol(strategies - 1, seed=np.random.default_rng(0)).random(count)
    return np.maximum(np.diff(np.sort(cuts, axis=1), axis=1, prepend=0, append=1), 1e-6)


def flow_lines(point: Point) -> list[np.ndarray]:
    """The shares along some paths from starts across the simplex."""
    payoffs = with_invaders(point.mixes, mean_of(point.drivers))
    if not np.isfinite(payoffs).all():
        return []
    starts = spread_starts(_FLOW_LINES, len(point.names))
    kinds, _, paths = follow(grid_of(point, "runs"), payoffs, starts, _STEPS_DRAWN)
    # Cycles drawn many times round would fill the figure.
    kept = [
        path[: _STEPS_DRAWN // 10] if kind == CYCLES else path
        for kind, path in zip(kinds, paths, strict=True)
    ]
    return [path[~np.isnan(path[:, 0])] for path in kept]


def _outcomes(point: Point, grid: Grid, payoffs: np.ndarray, starts: np.ndarray) -> list[_Outcome]:
    """All the cycles count as one. The largest basin comes first."""
    kinds, weights, _ = follow(grid, payoffs, starts)
    ends, left = weights @ point.mixes, kinds != CYCLES
    groups = [] if left.all() else [~left]
    while left.any():
        groups.append(left & (np.abs(ends - ends[left.argmax()]).max(axis=1) < _SAME_WITHIN))
        left = left & ~groups[-1]
    found = []
    for reached in sorted(groups, key=lambda group: -group.sum()):
        mean, cycles = weights[reached].mean(axis=0), bool(kinds[reached.argmax()] == CYCLES)
        mean = mean if cycles else np.where(mean > _TRACE, mean, 0)
        found.append(_Outcome(cycles, mean / mean.sum(), reached))
    return found


def classify_many(society: Society, source: object) -> list[dict[str, Any]]:
    """A row for each stable rest point of one point of the sweep, and one for its cycles.

    Those that may be noise share one undetermined row.
    """
    point, grid = society.point, grid_of(society.point, source)
    means = np.concatenate([mean_of(point.drivers)[None], resampled_means(point.drivers)])
    payoffs, starts = with_invaders(point.mixes, means), spread_starts(_STARTS, len(point.names))
    measured = point.flows and not point.lacking and np.isfinite(payoffs).all()
    outcomes = _outcomes(point, grid, payoffs[0], starts) if measured else []
    if not 0 < len(outcomes) <= _MOST_RESTS:
        advice = (
            "Some strategies do equally well, so their shares drift. Leave one of them out."
            if measured
            else "A strategy was never seen at some mix. Lengthen the runs."
        )
        return [_row(society, society.settled_class() or ("undetermined", advice), "undetermined", None, [])]
    doubts = [pair_in_doubt(point, outcome.weights @ point.mixes, outcome.cycles) for outcome in outcomes]
    sure = [outcome for outcome, pair in zip(outcomes, doubts, strict=True) if pair is None]
    rows = _sure_rows(society, grid, payoffs, starts, outcomes, sure)
    if len(sure) < len(outcomes):
        kind, _ = society.settled_class() or ("undetermined", "")
        advice = _advice_on_ties(point, sorted(set(filter(None, doubts))))
        rows.append(_row(society, (kind, advice), "undetermined", None, []))
    return rows


def _advice_on_ties(point: Point, pairs: list[tuple[int, int]]) -> str:
    ties = listed([f"{point.names[one]} from {point.names[other]}" for one, other in pairs])
    advice = f"The runs cannot tell {ties} where drivers end up, so their shares may only drift."
    for one, other in combinations(range(len(point.names)), 2):
        if not lead_of(point, one, other).is_ever_sure:
            advice += (
                f" {point.names[one]} and {point.names[other]} do equally well at every mix: if they are the "
                "same driver, leave one out."
            )
    return f"{advice} {MORE_REPLICATES}"


def _sure_rows(
    society: Society,
    grid: Grid,
    payoffs: np.ndarray,
    starts: np.ndarray,
    outcomes: list[_Outcome],
    sure: list[_Outcome],
) -> list[dict[str, Any]]:
    """A row for each of the `sure` outcomes. `payoffs` has the estimate, and then each resample."""
    if not sure:
        return []
    point = society.point
    dynamics = _dynamics(point, outcomes) if len(sure) == len(outcomes) else "undetermined"
    # Few replicates can be drawn in few ways.
    _, first, which = np.unique(payoffs[1:].round(12), axis=0, return_index=True, return_inverse=True)
    distinct = [_outcomes(point, grid, payoffs[1 + index], starts[:_RESAMPLED_STARTS]) for index in first]
    resamples = [distinct[index] for index in which.ravel()]
    rows = []
    for outcome in sure:
        twins = [_twin(point, outcome, resample) for resample in resamples]
        found = [
            twin
            for twin in twins
            if twin.cycles == outcome.cycles and _closest(point, twin, outcomes) is outcome
        ]
        verdict = society.settled_class() or _class(society, outcome, twins)
        row = _row(society, verdict, dynamics, outcome, found)
        rows.append(row | _basin(point, outcome, found, len(twins)))
    return rows


def _closest(point: Point, outcome: _Outcome, others: list[_Outcome]) -> _Outcome:
    """Of its own kind, if there is one."""

    def distance(other: _Outcome) -> tuple[bool, float]:
        return other.cycles != outcome.cycles, np.abs((other.weights - outcome.weights) @ point.mixes).sum()

    return min(others, key=distance)


def _twin(point: Point, outcome: _Outcome, resample: list[_Outcome]) -> _Outcome:
    """Where most of an outcome's starts lead in a resample."""
    mine = outcome.reached[:_RESAMPLED_STARTS]
    if not mine.any():
        return _closest(point, outcome, resample)
    return max(resample, key=lambda other: np.count_nonzero(other.reached & mine))


def _dynamics(point: Point, outcomes: list[_Outcome]) -> str:
    if len(outcomes) > 1:
        return "multistable"
    if outcomes[0].cycles:
        return "cycle"
    return "dominant" if np.count_nonzero(outcomes[0].weights @ point.mixes) == 1 else "coexistence"


def _class(society: Society, outcome: _Outcome, twins: list[_Outcome]) -> tuple[str, str]:
    exceeded = society.is_exceeded(society.between(outcome.weights))
    agreed = np.mean([society.is_exceeded(society.between(twin.weights)) == exceeded for twin in twins])
    if agreed < CONFIDENCE:
        return "undetermined", f"Where drivers end up is not sure enough. {MORE_REPLICATES}"
    corners = [] if outcome.cycles else np.flatnonzero(outcome.weights).tolist()
    if not any(society.jumps(*pair) for pair in combinations(corners, 2)):
        return "dilemma" if exceeded else "trivial", ""
    advice = (
        f"{society.point.payoffs.society} jumps between the mixes around a rest point. Sweep into a new "
        f"folder with a smaller step of {SHARES}."
    )
    sure = all(society.is_exceeded(society.values[corner]) for corner in corners)
    return "dilemma" if sure and exceeded else "undetermined", advice


def _basin(point: Point, outcome: _Outcome, found: list[_Outcome], resamples: int) -> dict[str, float]:
    basin = outcome.reached.mean()
    # A resample follows only the first starts, so it shows the change in the basin, to within one of them.
    shift = basin - outcome.reached[:_RESAMPLED_STARTS].mean()
    drawn = np.r_[[twin.reached.mean() + shift for twin in found], np.zeros(resamples - len(found))]
    low, high = resampled_interval(basin, drawn, point.replicates, most=1)
    grain = 0 if low == 1 else 2 / _RESAMPLED_STARTS
    return {
        "basin": basin,
        "basin_low": np.maximum(low - grain, 0),
        "basin_high": np.minimum(high + grain, 1),
        "found": len(found) / resamples if point.replicates > 1 else math.nan,
    }


def _row(
    society: Society, verdict: tuple[str, str], dynamics: str, outcome: _Outcome | None, found: list[_Outcome]
) -> dict[str, Any]:
    point, (kind, advice) = society.point, verdict
    weights = outcome.weights if outcome else np.zeros(len(point.mixes))
    mix = weights @ point.mixes if outcome else np.full(len(point.names), math.nan)
    drawn = np.array([twin.weights @ point.mixes for twin in found]).reshape(-1, len(mix))
    shares: dict[str, float] = {}
    for place, suffix in enumerate(point.suffixes):
        low, high = resampled_interval(mix[place], drawn[:, place], point.replicates, most=1)
        name = f"equilibrium_{suffix}"
        shares |= {name: mix[place], f"{name}_low": low, f"{name}_high": high}
    low, high = _deficit_bounds(society, outcome, found) if outcome else (math.nan, math.nan)
    return {
        "class": kind,
        "dynamics": dynamics,
        "outcome": "" if outcome is None else "cycle" if outcome.cycles else "rest-point",
        **shares,
        **dict.fromkeys(("basin", "basin_low", "basin_high", "found"), math.nan),
        **society.columns(society.between(weights) if outcome else None),
        **{
            f"best_{suffix}": share
            for suffix, share in zip(point.suffixes, point.mixes[society.best], strict=True)
        },
        "replicates": point.replicates,
        "deficit_low": low,
        "deficit_high": high,
        **drivers.price(society, kind),
        **drivers.faster(society, kind, weights),
        "advice": advice,
    }


def _deficit_bounds(society: Society, outcome: _Outcome, found: list[_Outcome]) -> tuple[float, float]:
    """Over the places that the outcome takes in the resamples, and over both sides of a jump."""
    bounds = np.array([society.deficit_bounds(society.between(each.weights)) for each in (outcome, *found)])
    low, high = (
        np.quantile(bounds[:, 0], (1 - CONFIDENCE) / 2),
        np.quantile(bounds[:, 1], (1 + CONFIDENCE) / 2),
    )
    corners = [] if outcome.cycles else np.flatnonzero(outcome.weights).tolist()
    sides = {corner for pair in combinations(corners, 2) if society.jumps(*pair) for corner in pair}
    bounds = np.array(
        [(low, high), bounds[0], *(society.deficit_bounds(society.values[side]) for side in sides)]
    )
    return bounds[:, 0].min(), bounds[:, 1].max()
