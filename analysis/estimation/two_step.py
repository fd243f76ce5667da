"""Two-step maximum likelihood: stage 2 first, then stage 1 with the value of waiting that it implies."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from giveway.analysis.estimation.identification import VAST, Diagnosis, diagnose, too_few_rows
from giveway.analysis.estimation.likelihood import PAYOFFS, Likelihood
from giveway.analysis.estimation.maximise import Peak, climb, search


@dataclass
class Step:
    """One game's fit. It has no peak or diagnosis if it could not be tried."""

    likelihood: Likelihood
    peak: Peak | None = None
    diagnosis: Diagnosis | None = None


@dataclass
class Estimate:
    """Arrays follow PAYOFFS. Their entries mean nothing for a payoff that has a reason."""

    steps: list[Step] = field(default_factory=list)  # in the order fitted
    payoffs: np.ndarray = field(default_factory=lambda: np.zeros(len(PAYOFFS)))
    covariance: np.ndarray = field(default_factory=lambda: np.zeros((len(PAYOFFS),) * 2))
    reasons: dict[str, str] = field(default_factory=dict)


def estimate(
    likelihoods: list[Likelihood], starts: int, seed: int, advance: Callable[[float], None] = lambda _: None
) -> Estimate:
    """Fit each game in turn. Game-2 must come first."""
    result, rng = Estimate(), np.random.default_rng(seed)
    for likelihood in likelihoods:
        game, step = likelihood.game, Step(likelihood)
        result.steps.append(step)
        obstacle = too_few_rows(likelihood)
        if game.number == 1 and not obstacle and result.steps[0].peak is None:
            obstacle = (
                "the value of waiting needs stage 2, which has too few rows (the one-gap model does not)"
            )
        if obstacle:
            result.reasons |= dict.fromkeys(game.names, obstacle)
        else:
            peaks = search(likelihood, result.payoffs, starts, rng)
            step.peak, step.diagnosis = peaks[0], diagnose(likelihood, peaks)
            result.payoffs = step.peak.payoffs
            result.covariance[np.ix_(game.slots, game.slots)] = step.diagnosis.covariance
            result.reasons |= step.diagnosis.reasons
            if game.number == 1:
                _allow_for_estimated_waiting(result, step.diagnosis.smooth)
        advance(1)
    return result


def _allow_for_estimated_waiting(result: Estimate, first: Likelihood) -> None:
    """Carry the uncertainty of b into a (Murphy and Topel's correction, for independent stages)."""
    second, diagnosis = result.steps[0].likelihood, result.steps[0].diagnosis
    assert diagnosis is not None
    a, b, covariance = first.game.slots, second.game.slots, result.covariance
    cross = first.scores(result.payoffs) @ first.scores(result.payoffs, by=second).T
    response = -covariance[np.ix_(a, a)] @ cross  # d a / d b
    shared = response @ diagnosis.covariance
    covariance[np.ix_(a, b)], covariance[np.ix_(b, a)] = shared, shared.T
    covariance[np.ix_(a, a)] += shared @ response.T

    shifts = np.abs(response) * diagnosis.loose * VAST / second.short_time
    for name, shift, variance in zip(first.game.names, shifts, np.diag(covariance)[a], strict=True):
        if causes := [second.game.names[i] for i in np.flatnonzero(shift**2 > variance)]:
            reason = (
                f"the value of waiting depends on what is not identified at stage 2 ({', '.join(causes)})"
            )
            result.reasons.setdefault(name, reason)


def refit(likelihoods: list[Likelihood], start: np.ndarray) -> np.ndarray:
    """The payoffs that fit other rows, found from a known fit."""
    for likelihood in likelihoods:
        if len(likelihood):
            start = climb(likelihood, start).payoffs
    return start
