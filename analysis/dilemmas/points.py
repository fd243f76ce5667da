"""One point of a sweep as a game: each payoff, by mix of strategies and by replicate."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.dilemmas.payoffs import Payoffs
from giveway.analysis.runs.measures import LESS, SPEED, measure
from giveway.analysis.runs.stalls import describe_stalls, without_stalled
from giveway.analysis.runs.summary import physical_factor
from giveway.analysis.runs.table import PC, SHARES, name_of, pair_of, short, strategy_names, swept_keys

_ROUNDING = 1e-6  # of shares, as a spreadsheet saves thirds


@dataclass(frozen=True)
class Point:
    """With two strategies the mixes are in order of rising Pc. What was not measured is NaN."""

    payoffs: Payoffs
    names: list[str]
    suffixes: list[Any]  # of each strategy's columns
    labels: list[Any]  # of each mix, as the runs have it
    mixes: np.ndarray  # [mix, strategy]
    drivers: np.ndarray  # [mix, strategy, replicate], of which more is better
    pace: np.ndarray  # the same in s/km
    society: np.ndarray  # [mix, replicate], as measured
    size: np.ndarray  # [mix]: what the tolerance is a share of
    replicates: int  # at the mix that has fewest
    flows: bool
    lacking: int  # runs with no value for a payoff, because of how they turned out
    stalls: str  # a sentence about the runs that stalled, if any did


def mix_key(runs: pd.DataFrame, source: object) -> str:
    """The swept key that sets the mix of strategies."""
    found = [key for key in (PC, SHARES) if key in runs]
    if len(found) != 1:
        raise InputError(
            f"{source} has {'both' if found else 'no'} {PC} {'and' if found else 'or'} {SHARES}. Sweep "
            f'"{PC}" = {{ start = 0, stop = 1, step = 0.1 }}, or for more than two strategies '
            f'"{SHARES}" = {{ step = 0.1 }}.'
        )
    return found[0]


def points_of(runs: pd.DataFrame, payoffs: Payoffs, source: object) -> Iterator[tuple[dict[str, Any], Point]]:
    """Each point, after the values of the keys that name it."""
    key, runs = mix_key(runs, source), without_stalled(runs)
    keys, names = [other for other in swept_keys(runs) if other != key], strategy_names(runs)
    if runs.empty or runs.duplicated([*keys, key, "replicate"]).any():
        raise InputError(f"{source} must hold each run once: a row for each point and replicate.")
    for values, rows in runs.groupby(keys, sort=False, dropna=False) if keys else [((), runs)]:
        yield dict(zip(map(short, keys), values, strict=True)), _point(rows, key, payoffs, names, source)


def _shares(labels: pd.Index, source: object) -> np.ndarray:
    mixes: list[np.ndarray] = []
    for label in labels:
        try:
            mix = np.array(json.loads(f"[{label.strip('[]() ')}]"), float)
        except (ValueError, TypeError):
            mix = np.array([])
        if (
            mix.ndim != 1
            or not abs(mix.sum() - 1) < 0.01
            or mix.min() < 0
            or len(mix) != len([*mixes, mix][0])
        ):
            raise InputError(
                f"{source}: {SHARES} is {label!r:.60}. Give a share for each strategy, adding up to 1, as in "
                "[0.2, 0.3, 0.5]."
            )
        mixes.append(np.where(mix < _ROUNDING, 0, mix / mix.sum()))
    return np.array(mixes)


def _point(rows: pd.DataFrame, key: str, payoffs: Payoffs, names: list[str], source: object) -> Point:
    mix, labels = pd.factorize(rows[key], sort=True, use_na_sentinel=False)
    mixes = np.c_[labels.astype(float), 1 - labels.astype(float)] if key == PC else _shares(labels, source)
    used = np.flatnonzero((mixes > 0).any(axis=0)) if key == SHARES else np.arange(2)
    if mixes.shape[1] == 2:
        suffixes: list[Any] = ["c", "d"][: len(used)]
        names = pair_of(names)
    else:
        suffixes = used.tolist()
        names = [name_of(names, index) for index in suffixes]
    order = np.lexsort(mixes.T[::-1])
    mixes, mix = mixes[order][:, used], np.argsort(order)[mix]
    if len(used) < 3 and not (len(mixes) > 2 and mixes[0, 0] == 0 and mixes[-1, 0] == 1):
        raise InputError(
            f"{source}: {PC} takes {mixes[:, 0].tolist()}. Sweep it over 0, 1 and values between them."
        )
    payoffs.require(suffixes, rows, source)
    replicate = pd.factorize(rows["replicate"], sort=True)[0]

    def laid_out(column: pd.Series) -> np.ndarray:
        values = np.full((len(mixes), replicate.max() + 1), np.nan)
        values[mix, replicate] = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isfinite(values), values, np.nan)

    def by_strategy(columns: list[pd.Series]) -> np.ndarray:
        return np.where(mixes[..., None] > 0, np.stack(list(map(laid_out, columns)), axis=1), np.nan)

    own = [rows[name] for name in payoffs.of_strategies(suffixes)]
    drivers, society = by_strategy(own), laid_out(rows[payoffs.society])
    lacking = np.isnan(society)
    if payoffs.drivers_direction == LESS:
        pace = drivers
        # Those who never moved have a speed and no travel time, and are the worst off of all.
        speeds = [rows.get(SPEED.format(suffix), paces) for suffix, paces in zip(suffixes, own, strict=True)]
        lacking |= (np.isnan(pace) & (by_strategy(speeds) >= 0)).any(axis=1)
    else:
        pace = by_strategy(
            [3600 / (speed.where(speed > 0) * physical_factor(rows, "speed")) for speed in own]
        )
    return Point(
        payoffs,
        names,
        suffixes,
        labels[order].tolist(),
        mixes,
        drivers * payoffs.drivers_direction,
        pace,
        society,
        _size(rows, payoffs.society).groupby(mix).mean().abs().to_numpy(float),
        int(np.bincount(mix).min()),
        flows="flux" not in rows or bool(rows["flux"].any()),
        lacking=int(lacking[mix, replicate].sum()),
        stalls=describe_stalls(rows),
    )


def _size(rows: pd.DataFrame, society: str) -> pd.Series:
    """A delay or a chance may be next to nothing, and a share of itself would make any difference count."""
    if society.endswith("delay_vh") and "vehicle_hours" in rows:
        return rows["vehicle_hours"]
    if measure(society).better and measure(society).unit == "1":
        return pd.Series(1.0, rows.index)
    return rows[society]
