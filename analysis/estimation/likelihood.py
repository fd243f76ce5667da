"""The likelihood of one game's rows, and its derivatives.

Derivatives are finite differences of the function that the simulator plays, so they cannot drift from it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from giveway._base.compiled import compiled
from giveway.agents.merge_game import MIXED, PAPER, PURE, outcome_probabilities
from giveway.agents.merge_situation import SITUATION
from giveway.scenarios.reading.payoffs import NAMES

COVARIATES = SITUATION[:8]
PAYOFFS = (*NAMES["a"], *NAMES["b"], *NAMES["g"])  # the order of a payoff vector
PLAY = {"pure": PURE, "mixed": MIXED, "paper": PAPER}

# Steps, as changes of a typical row's payoff
_SLOPE_STEP = 1e-6
_CURVATURE_STEP = 1e-3
_JUMP_STEP = 1e-2


@dataclass(frozen=True)
class Game:
    number: int
    stage: int
    names: tuple[str, ...]
    # For each payoff: who gets it, in which of OUTCOMES, and the covariate that it multiplies
    terms: tuple[tuple[str, int, str], ...]

    @property
    def slots(self) -> np.ndarray:
        """Where this game's payoffs stand in a payoff vector."""
        return np.array([PAYOFFS.index(name) for name in self.names])

    @property
    def covariates(self) -> set[str]:
        own = {covariate for _, _, covariate in self.terms}
        return own | GAMES["b"].covariates if self.number == 1 else own


def _terms(follower: str, next_follower: str, passing: str, time_left: str | None) -> tuple:
    waiting = (("merger", 2, time_left), ("merger", 3, time_left)) if time_left else ()
    return (
        *(("merger", 0, next_follower), ("merger", 1, follower), *waiting),
        *(("follower", 0, passing), ("follower", 1, follower), ("follower", 2, passing)),
    )


GAMES = {
    "a": Game(1, 1, NAMES["a"], _terms("tau_12", "tau_13", "tau_25", None)),
    "b": Game(2, 2, NAMES["b"], _terms("tau2_13", "tau2_14", "tau2_36", "remaining_time")),
    "g": Game(0, 1, NAMES["g"], _terms("tau_12", "tau_13", "tau_25", "lane_time")),
}


@compiled
def row_probabilities(game: int, play: int, payoffs: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """The chances of the four outcomes for each row of covariates."""
    chances = np.empty((len(covariates), 4))
    for row in range(len(covariates)):
        four = outcome_probabilities(game, play, payoffs, covariates[row])
        for outcome in range(4):
            chances[row, outcome] = four[outcome]
    return chances


@dataclass(frozen=True)
class Likelihood:
    """Methods take the whole payoff vector, and differentiate by the game's own payoffs."""

    game: Game
    play: int
    covariates: np.ndarray  # a row per game played, with the columns of COVARIATES
    outcomes: np.ndarray  # indices into OUTCOMES

    def __len__(self) -> int:
        return len(self.outcomes)

    def take(self, rows: np.ndarray) -> "Likelihood":
        return Likelihood(self.game, self.play, self.covariates[rows], self.outcomes[rows])

    def column(self, covariate: str) -> np.ndarray:
        return self.covariates[:, COVARIATES.index(covariate)]

    @cached_property
    def scale(self) -> np.ndarray:
        """The root mean square of each payoff's covariate, or 1 where that is 0."""
        sizes = np.array([np.sqrt(np.mean(self.column(name) ** 2)) for _, _, name in self.game.terms])
        return np.where(sizes > 1e-6, sizes, 1.0)

    @cached_property
    def short_time(self) -> np.ndarray:
        """The lower quartile of each payoff's covariate, zeros aside. Unlike `scale`, it ignores the cap."""
        columns = (self.column(name) for _, _, name in self.game.terms)
        return np.array([np.quantile(c[c > 1e-6], 0.25) if (c > 1e-6).any() else 1.0 for c in columns])

    def probabilities(self, payoffs: np.ndarray) -> np.ndarray:
        return row_probabilities(self.game.number, self.play, payoffs, self.covariates)

    def by_row(self, payoffs: np.ndarray) -> np.ndarray:
        """ln P of each row's outcome."""
        return np.log(self.probabilities(payoffs).ravel()[self._seen])

    def total(self, payoffs: np.ndarray) -> float:
        return float(self.by_row(payoffs).sum())

    def null(self) -> float:
        """ln L with every payoff of every game at zero."""
        return self.total(np.zeros(len(PAYOFFS)))

    def moved(self, payoffs: np.ndarray, change: np.ndarray) -> np.ndarray:
        """`payoffs`, with `change` added to this game's."""
        payoffs = payoffs.copy()
        payoffs[self.game.slots] += change
        return payoffs

    def scores(self, payoffs: np.ndarray, by: "Likelihood | None" = None) -> np.ndarray:
        """d ln P / d payoff, as (payoff, row). With `by`, the payoffs are those of that other game."""
        by = self if by is None else by
        here, steps = self.by_row(payoffs), _SLOPE_STEP / by.scale
        there = np.array([self.by_row(by.moved(payoffs, change)) for change in np.diag(steps)])
        return (there - here) / steps[:, None]

    def gradient_and_expected_information(self, payoffs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        here, steps = self.probabilities(payoffs).ravel(), _SLOPE_STEP / self.scale
        there = np.array([self.probabilities(self.moved(payoffs, c)).ravel() for c in np.diag(steps)])
        slopes = np.log(there / here) / steps[:, None]
        return slopes[:, self._seen].sum(axis=1), (slopes * here) @ slopes.T

    def gradient_and_information(self, payoffs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the negative Hessian, by central differences."""
        here, steps = self.by_row(payoffs), _CURVATURE_STEP / self.scale
        changes = np.diag(steps)

        def gain(change: np.ndarray) -> float:
            return float((self.by_row(self.moved(payoffs, change)) - here).sum())

        up, down = (np.array([gain(sign * change) for change in changes]) for sign in (1, -1))
        bend = np.diag(up + down)
        for i, j in zip(*np.tril_indices(len(steps), -1), strict=True):
            both = changes[i] + changes[j]
            bend[i, j] = bend[j, i] = (gain(both) + gain(-both) - bend[i, i] - bend[j, j]) / 2
        return (up - down) / (2 * steps), -bend / np.outer(steps, steps)

    def jumps(self, payoffs: np.ndarray) -> np.ndarray:
        """The rows in which a slight change of payoffs switches mixed play to another equilibrium."""
        found = np.zeros(len(self), dtype=bool)
        if self.play == MIXED:
            here = self.by_row(payoffs)
            for change in np.diag(_JUMP_STEP / self.scale):
                up, down = (self.by_row(self.moved(payoffs, sign * change)) for sign in (1, -1))
                found |= abs(up + down - 2 * here) > _JUMP_STEP
        return found

    @cached_property
    def _seen(self) -> np.ndarray:
        return 4 * np.arange(len(self)) + self.outcomes
