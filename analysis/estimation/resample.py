"""The bootstrap and held-out likelihood. Both keep a merger's two rows together and refit both steps."""

from collections.abc import Callable, Iterator

import numpy as np

from giveway.analysis.estimation.likelihood import Likelihood
from giveway.analysis.estimation.sample import Sample
from giveway.analysis.estimation.two_step import Estimate, refit


def bootstrap(
    sample: Sample, fitted: Estimate, draws: int, seed: int, advance: Callable[[float], None]
) -> np.ndarray:
    """A payoff vector for each resample of the mergers."""
    rng, (count, mergers) = np.random.default_rng([seed, 1]), sample.mergers()
    found = np.empty((draws, len(fitted.payoffs)))
    for draw in range(draws):
        copies = np.bincount(rng.integers(count, size=count), minlength=count)
        found[draw] = refit(_copied(fitted, mergers, copies), fitted.payoffs)
        advance(1)
    return found


def folds_of(sample: Sample, folds: int, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each fold, whether each merger is trained on, and whether each stage-1 row is held out."""
    count, mergers = sample.mergers()
    fold_of_merger = np.random.default_rng([seed, 2]).permutation(count) % folds
    for fold in range(folds):
        yield fold_of_merger != fold, fold_of_merger[mergers[1]] == fold


def held_out(
    sample: Sample, fitted: Estimate, folds: int, seed: int, advance: Callable[[float], None]
) -> np.ndarray:
    """ln P of each stage-1 row, under payoffs fitted without the mergers of its fold."""
    first, (_, mergers) = fitted.steps[-1].likelihood, sample.mergers()
    found = np.empty(len(first))
    for trained, tested in folds_of(sample, folds, seed):
        payoffs = refit(_copied(fitted, mergers, trained.astype(int)), fitted.payoffs)
        found[tested] = first.take(tested).by_row(payoffs)
        advance(1)
    return found


def _copied(fitted: Estimate, mergers: dict[int, np.ndarray], copies: np.ndarray) -> list[Likelihood]:
    """The likelihoods that were fitted, with each merger's rows there `copies` times."""
    tried = [step.likelihood for step in fitted.steps if step.peak]
    return [one.take(np.repeat(np.arange(len(one)), copies[mergers[one.game.stage]])) for one in tried]
