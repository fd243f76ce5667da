"""A society of pedestrians and drivers who learn from meeting at random.

Ratings have the shape (people, options, 4). With one option everybody uses that gesture. With two, the
first is no gesture and each pedestrian chooses at every meeting.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from giveway._base.compiled import compiled, inline
from giveway.agents.crosswalk import adapt, chance_of_gesture, meet

# Who goes before anybody has learnt anything, and so the pedestrians' first chance of going.
STARTS = {"drivers-go": 0.0, "pedestrians-go": 1.0}

# Meetings in one compiled call: bounds the memory for drawn opponents, and lets Ctrl-C through.
_BATCH = 1_000_000
_OVERALL = 2


def learn(
    pedestrians: np.ndarray,
    drivers: np.ndarray,
    *,
    start: str,
    rounds: int,
    split_ties: bool,
    rng: np.random.Generator,
    advance: Callable[[float], None] = lambda meetings: None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each pedestrian's and each driver's final probabilities.

    Both tables have `go`. With a choice they add `go_without` and `go_with`, and pedestrians also get
    `gesture_rate` and the joint `go_and_gesture`. A pedestrian's `go_with` is missing if they never made
    the gesture, and `go_without` if they always did.
    """
    first = STARTS[start]
    # By pedestrian, option and action (S, G). Each person's four numbers sum to 1.
    plans = np.zeros((len(pedestrians), 2, 2))
    plans[:, 0] = 1 - first, first
    # By driver: the chance of going under each option, then under whichever the pedestrian took.
    replies = np.full((len(drivers), 3), 1 - first)
    ratings = np.ascontiguousarray(pedestrians, float), np.ascontiguousarray(drivers, float)
    people = len(pedestrians) + len(drivers)
    batch = max(1, _BATCH // people)
    for done in range(0, rounds, batch):
        now = min(batch, rounds - done)
        drivers_met = rng.integers(len(drivers), size=(now, len(pedestrians)))
        pedestrians_met = rng.integers(len(pedestrians), size=(now, len(drivers)))
        _play(*ratings, plans, replies, drivers_met, pedestrians_met, done, first, 0.5 * split_ties)
        advance(now * people)

    walking = {"go": plans[:, :, 1].sum(axis=1)}
    driving = {"go": replies[:, _OVERALL]}
    if pedestrians.shape[1] == 2:
        use = plans.sum(axis=2)
        # The start counts as one meeting without the gesture, and the smallest real use is half a meeting.
        used = use * (rounds + 1) - [1, 0] > 0.25
        given = np.divide(plans[:, :, 1], use, out=np.full_like(use, np.nan), where=used)
        walking |= {"go_without": given[:, 0], "go_with": given[:, 1]}
        walking |= {"gesture_rate": use[:, 1], "go_and_gesture": plans[:, 1, 1]}
        driving |= {"go_without": replies[:, 0], "go_with": replies[:, 1]}
    return pd.DataFrame(walking), pd.DataFrame(driving)


@inline
def _habit(plan: np.ndarray, unused: float) -> float:
    """A pedestrian's chance of going under one option."""
    use = plan[0] + plan[1]
    return plan[1] / use if use > 0 else unused


@compiled
def _play(
    pedestrians: np.ndarray,
    drivers: np.ndarray,
    plans: np.ndarray,
    replies: np.ndarray,
    drivers_met: np.ndarray,
    pedestrians_met: np.ndarray,
    rounds_done: int,
    first: float,
    on_tie: float,
) -> None:
    """Play one round for each row of opponents. A round updates every pedestrian, then every driver."""
    walkers = len(pedestrians)
    for row in range(len(drivers_met)):
        meeting = rounds_done + row + 1
        for subject in range(walkers + len(drivers)):
            if subject < walkers:
                i, j = subject, drivers_met[row, subject]
            else:
                i, j = pedestrians_met[row, subject - walkers], subject - walkers
            plain = meet(pedestrians[i, 0], drivers[j, 0], _habit(plans[i, 0], first), replies[j, 0])
            signalled, gesture = plain, 0.0
            if pedestrians.shape[1] == 2:
                signalled = meet(pedestrians[i, 1], drivers[j, 1], _habit(plans[i, 1], first), replies[j, 1])
                gesture = chance_of_gesture(plain[2], signalled[2], on_tie)
            if subject < walkers:
                for option, (taken, goes) in enumerate(((1 - gesture, plain[0]), (gesture, signalled[0]))):
                    plans[i, option, 0] = adapt(plans[i, option, 0], taken * (1 - goes), meeting)
                    plans[i, option, 1] = adapt(plans[i, option, 1], taken * goes, meeting)
            else:
                overall = (1 - gesture) * plain[1] + gesture * signalled[1]
                for column, goes in enumerate((plain[1], signalled[1], overall)):
                    replies[j, column] = adapt(replies[j, column], goes, meeting)
