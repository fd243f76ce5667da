"""The dilemma class of each point of a sweep over Pc, the share of cooperators.

A strategy's payoff is its mean speed, and society's is the flux.
"""

import math
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from giveway._base.errors import InputError
from giveway.analysis.runs.table import PC, short, swept_keys

TOLERANCE = 0.01
CONFIDENCE = 0.95
_NEUTRAL_WITHIN = 3  # tolerances
_DYNAMICS: dict[tuple[int, ...], str] = {
    (1,): "d-dominant",
    (-1,): "c-dominant",
    (-1, 1): "coexistence",
    (1, -1): "bistable",
}
_CLASS_OF = {"coexistence": "chicken", "bistable": "stag-hunt", "c-dominant": "reverse-dilemma"}


def interval(samples: np.ndarray, comparisons: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Each row's mean and the half-width of its t interval, with Bonferroni's correction. NaN is left out."""
    count = np.count_nonzero(~np.isnan(samples), axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(samples, axis=1) / count
        error = np.sqrt(np.nansum((samples - mean[:, None]) ** 2, axis=1) / (count - 1) / count)
    return mean, np.where(count > 1, half_width(error, count, comparisons), math.inf)


def half_width(error: Any, count: Any, comparisons: int = 1) -> Any:
    return error * stdtrit(count - 1, 1 - (1 - CONFIDENCE) / 2 / max(comparisons, 1))


def class_keys(classes: pd.DataFrame) -> list[str]:
    """The columns that name the point in a table from `classify_runs`."""
    return list(classes.columns[: list(classes.columns).index("class")])


def _dynamics(pc: np.ndarray, advantage: np.ndarray, flux: np.ndarray) -> tuple[str, float]:
    """The dynamics and the equilibrium Pc, from the defectors' advantage by Pc and replicate."""
    interior = (pc > 0) & (pc < 1)
    mean, half = interval(advantage[interior], int(interior.sum()))
    counted = np.flatnonzero(np.abs(mean) > half)
    signs = np.sign(mean[counted]).astype(int)
    dynamics = _DYNAMICS.get(tuple(sign for sign, _ in groupby(signs)), "undetermined")
    if dynamics == "coexistence":
        left = counted[signs < 0][-1]
        right = left + int(np.argmax(mean[left:] >= 0))
        left = right - 1 - int(np.argmax(mean[:right][::-1] < 0))
        return dynamics, float(np.interp(0, mean[[left, right]], pc[interior][[left, right]]))
    worse_end = 0.0 if flux[0] <= flux[-1] else 1.0
    return dynamics, {"d-dominant": 0.0, "c-dominant": 1.0, "bistable": worse_end}.get(dynamics, math.nan)


def classify_point(
    pc: np.ndarray, flux: np.ndarray, advantage: np.ndarray, tolerance: float
) -> dict[str, Any]:
    """`flux` and `advantage` (speed_d - speed_c) have rows by rising Pc and columns by replicate."""
    mean_flux = interval(flux)[0]
    best = int(np.argmax(mean_flux))
    margin = tolerance * mean_flux[best]
    dynamics, equilibrium = _dynamics(pc, advantage, mean_flux)
    settled = None if math.isnan(equilibrium) else int(np.argmin(np.abs(pc - equilibrium)))

    def against(index: int) -> tuple[np.ndarray, np.ndarray]:
        return interval(np.delete(flux - flux[index], index, axis=0), len(pc) - 1)

    def is_exceeded(index: int) -> bool:
        gain, half = against(index)
        return bool(np.any(gain > np.maximum(half, margin)))

    gain, half = against(0)
    if mean_flux[best] == 0:
        kind = "no-flow"
    elif not np.any(np.abs(gain) > np.maximum(half, margin)):
        kind = "neutral" if np.all(np.abs(gain) + half <= _NEUTRAL_WITHIN * margin) else "undetermined"
    elif settled is None:
        kind = "undetermined"
    elif not is_exceeded(settled):
        kind = "trivial"
    elif dynamics == "d-dominant":
        kind = "quasi-prisoners-dilemma" if is_exceeded(len(pc) - 1) else "prisoners-dilemma"
    else:
        kind = _CLASS_OF[dynamics]
    reached = math.nan if settled is None else mean_flux[settled]
    return {
        "class": kind,
        "dynamics": dynamics,
        "equilibrium": equilibrium,
        "deficit": 1 - reached / mean_flux[best] if mean_flux[best] else math.nan,
        "equilibrium_flux": reached,
        "best_flux": mean_flux[best],
        "best_cooperators": pc[best],
        "replicates": flux.shape[1],
    }


def classify_runs(runs: pd.DataFrame, tolerance: float, source: object) -> pd.DataFrame:
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is {tolerance}. Give a share of the highest flux, such as 0.01.")
    for column in (PC, "flux", "speed_c", "speed_d"):
        if column not in runs:
            raise InputError(
                f'{source} has no {column}. Sweep "{PC}" = {{ start = 0, stop = 1, step = 0.1 }}.'
            )
    keys = [key for key in swept_keys(runs) if key != PC]
    if runs.empty or runs.duplicated([*keys, PC, "replicate"]).any():
        raise InputError(f"{source} must hold each run once: a row for each point and replicate.")
    runs = runs.assign(advantage=runs["speed_d"] - runs["speed_c"])
    rows = []
    for values, point in runs.groupby(keys, sort=False, dropna=False) if keys else [((), runs)]:
        flux, advantage = (
            point.pivot(index=PC, columns="replicate", values=v) for v in ("flux", "advantage")
        )
        pc, where = flux.index.to_numpy(float), dict(zip(map(short, keys), values, strict=True))
        if len(pc) < 3 or pc[0] != 0 or pc[-1] != 1:
            raise InputError(
                f"{source}: {PC} takes {pc.tolist()}. Sweep it over 0, 1 and values between them."
            )
        rows.append(where | classify_point(pc, flux.to_numpy(float), advantage.to_numpy(float), tolerance))
    return pd.DataFrame(rows)
