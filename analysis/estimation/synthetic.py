"""Synthetic merge tables with known payoffs, drawn without simulating a road."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from giveway._base.compiled import compiled
from giveway.agents.merge_game import OUTCOMES
from giveway.agents.merge_situation import SITUATION, describe, time_to_collision
from giveway.analysis.estimation.likelihood import COVARIATES, GAMES, PAYOFFS, PLAY, row_probabilities
from giveway.scenarios.reading.payoffs import MODELS

LANE_M = 200.0
CAP_S = 20.0
RAMP_KMH, TRAVEL_KMH, PASSING_KMH, SPREAD_KMH = 60, 80, 100, 5
MIN_HEADWAY_S, MEAN_EXTRA_S = 1.0, 1.4
_FIELDS = len(SITUATION)


def synthetic_merges(
    mergers: int, truth: Mapping[str, float], *, model: str = "two-gap", equilibrium: str = "pure", seed: int
) -> pd.DataFrame:
    """Independent mergers in free traffic. Each that waits plays stage 2 in the situation it forecast."""
    rng = np.random.default_rng(seed)
    payoffs = np.array([truth.get(name, 0.0) for name in PAYOFFS])
    covariates, playing, stages = _traffic(mergers, rng), np.arange(mergers), []
    for game in (GAMES[letter] for letter in MODELS[model]):
        chances = row_probabilities(game.number, PLAY[equilibrium], payoffs, covariates[playing])
        outcomes = (rng.random((len(playing), 1)) > chances.cumsum(axis=1)[:, :3]).sum(axis=1)
        columns = {"merger": playing, "stage": game.stage, "outcome": np.array(OUTCOMES)[outcomes]}
        columns |= dict(zip(COVARIATES, covariates[playing].T, strict=True))
        stages.append(pd.DataFrame({**columns, "ttc_cap": CAP_S}))
        playing = playing[outcomes >= 2]
    stages[1][list(COVARIATES[:4])] = np.nan
    return pd.concat(stages, ignore_index=True)


def _traffic(mergers: int, rng: np.random.Generator) -> np.ndarray:
    def speeds(kmh: float, count: int) -> np.ndarray:
        return (kmh + SPREAD_KMH * rng.normal(size=(mergers, count)).clip(-3, 3)) / 3.6

    def headways(count: int) -> np.ndarray:
        return MIN_HEADWAY_S + rng.exponential(MEAN_EXTRA_S, size=(mergers, count))

    def lags(count: int) -> np.ndarray:
        """The time from a random moment until the next vehicle comes."""
        short = rng.random((mergers, count)) < MIN_HEADWAY_S / (MIN_HEADWAY_S + MEAN_EXTRA_S)
        return np.where(short, rng.uniform(0, MIN_HEADWAY_S, (mergers, count)), headways(count))

    behind = np.hstack([lags(1), headways(2)]).cumsum(axis=1) * TRAVEL_KMH / 3.6
    travel = np.stack([behind, speeds(TRAVEL_KMH, 3)], axis=2)
    passing = np.stack([lags(2) * PASSING_KMH / 3.6, speeds(PASSING_KMH, 2)], axis=2)
    return _covariates(speeds(RAMP_KMH, 1).ravel(), travel, passing)[:, : len(COVARIATES)]


@compiled
def _covariates(merger_speeds: np.ndarray, travel: np.ndarray, passing: np.ndarray) -> np.ndarray:
    """`passing` holds the gap and speed of the vehicle behind each of vehicles 2 and 3."""
    out, nobody = np.empty((len(travel), _FIELDS)), np.empty((0, 2))
    for row in range(len(travel)):
        describe(1, LANE_M, merger_speeds[row], travel[row], nobody, CAP_S, out[row])
        for vehicle, field in enumerate((2, 6)):  # tau_25 and tau2_36
            closing = passing[row, vehicle, 1] - travel[row, vehicle, 1]
            out[row, field] = time_to_collision(passing[row, vehicle, 0], closing, CAP_S)
    return out
