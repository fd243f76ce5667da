"""Maximising one game's likelihood, from one start or several."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from giveway.analysis.estimation.likelihood import Likelihood

STARTS = 9
SEARCH_ROWS = 2000  # a larger table is searched on this many rows, and only the peaks found are refined
SAME_HEIGHT = 0.01  # of ln L
_REFINED_PEAKS = 3
_SMALL_GAIN = 1e-7
_SCORING_STEPS, _NEWTON_STEPS = 40, 40


@dataclass(frozen=True)
class Peak:
    payoffs: np.ndarray
    log_likelihood: float
    iterations: int


def climb(likelihood: Likelihood, start: np.ndarray, hold: int | None = None) -> Peak:
    """The peak above `start`. `hold` is the number of one of the game's payoffs to keep as it is.

    Fisher scoring is the cheaper, but crawls when the model fits badly; Newton's method then takes over.
    """
    free = np.arange(len(likelihood.scale)) != hold
    peak = Peak(start, likelihood.total(start), 0)
    for derivatives, steps in (
        (likelihood.gradient_and_expected_information, _SCORING_STEPS),
        (likelihood.gradient_and_information, _NEWTON_STEPS),
    ):
        peak, arrived = _ascend(likelihood, peak, derivatives, free, steps)
        if arrived:
            break
    return peak


def _ascend(
    likelihood: Likelihood,
    peak: Peak,
    derivatives: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    free: np.ndarray,
    steps: int,
) -> tuple[Peak, bool]:
    """Levenberg-Marquardt steps, which stay sound where unidentified payoffs make the Hessian singular."""
    scale, change = likelihood.scale[free], np.zeros(len(free))
    damping = 1e-3 * len(likelihood)
    for _ in range(steps):
        gradient, information = derivatives(peak.payoffs)
        curvatures, axes = np.linalg.eigh(information[np.ix_(free, free)] / np.outer(scale, scale))
        curvatures, slopes = np.abs(curvatures), axes.T @ (gradient[free] / scale)
        if slopes @ (slopes / (curvatures + 1e-6)) < _SMALL_GAIN:
            return peak, True
        while True:
            change[free] = axes @ (slopes / (curvatures + damping)) / scale
            payoffs = likelihood.moved(peak.payoffs, change)
            height = likelihood.total(payoffs)
            if height > peak.log_likelihood:
                break
            damping *= 10
            if damping > 1e6 * len(likelihood):
                return peak, True
        peak, damping = Peak(payoffs, height, peak.iterations + 1), max(damping / 10, 1e-9)
    return peak, False


def search(likelihood: Likelihood, given: np.ndarray, starts: int, rng: np.random.Generator) -> list[Peak]:
    """The peaks reached from `given` and from random starts around it, the highest first."""
    sample = likelihood
    if len(likelihood) > SEARCH_ROWS:
        sample = likelihood.take(rng.choice(len(likelihood), SEARCH_ROWS, replace=False))
    offsets = rng.normal(scale=2, size=(starts - 1, len(sample.scale))) / sample.scale
    peaks = _ranked([climb(sample, start) for start in (given, *(sample.moved(given, o) for o in offsets))])
    if sample is likelihood:
        return peaks
    drops = -np.diff([peak.log_likelihood for peak in peaks], prepend=np.inf)
    distinct = [peak for peak, drop in zip(peaks, drops, strict=True) if drop > SAME_HEIGHT]
    # A payoff may run off in the sample alone, so the whole table gets a fresh start as well.
    refined = (given, *(peak.payoffs for peak in distinct[:_REFINED_PEAKS]))
    return _ranked([climb(likelihood, start) for start in refined])


def _ranked(peaks: list[Peak]) -> list[Peak]:
    return sorted(peaks, key=lambda peak: -peak.log_likelihood)
