from itertools import product

import numpy as np
import pytest

from giveway.agents.crosswalk import adapt, chance_of_gesture, driver_gains, meet, pedestrian_gains
from giveway.agents.two_by_two import pure_equilibria, solve


def chances(first, second, habits):
    gains = pedestrian_gains(np.array(first, float)), driver_gains(np.array(second, float))
    return np.reshape(solve(*gains, *habits), (2, 2))


def is_equilibrium(rows, columns, row_mix, column_mix):
    """Straight from the definition: neither player gains by any other action."""
    return (
        row_mix @ rows @ column_mix >= (rows @ column_mix).max() - 1e-12
        and row_mix @ columns @ column_mix >= (row_mix @ columns).max() - 1e-12
    )


def is_dominated(payoffs, action):
    return (payoffs[1 - action] >= payoffs[action]).all() and (payoffs[1 - action] > payoffs[action]).any()


@pytest.mark.parametrize(
    ("pedestrian", "driver", "habits", "expected"),
    [
        ((4, 5, 6, 1), (4, 6, 5, 1), (0.25, 0.5), (0, 0.75, 0.25, 0)),
        ((5, 4, 5, 2), (5, 2, 6, 1), (0.0, 1.0), (1, 0, 0, 0)),
        ((5, 4, 5, 2), (5, 2, 6, 1), (0.9, 0.3), (1, 0, 0, 0)),
        ((3, 5, 6, 2), (6, 3, 2, 4), (0.0, 1.0), (0.2, 0.2, 0.3, 0.3)),
        ((3, 5, 6, 2), (6, 3, 2, 4), (0.9, 0.3), (0.2, 0.2, 0.3, 0.3)),
        # Habits that produce neither equilibrium
        ((4, 5, 6, 1), (4, 6, 5, 1), (1.0, 1.0), (0, 0.5, 0.5, 0)),
    ],
)
def test_worked_games(pedestrian, driver, habits, expected):
    assert chances(pedestrian, driver, habits).ravel() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("habits", [(0.0, 1.0), (1.0, 1.0), (0.3, 0.6)])
def test_every_game_with_payoffs_from_minus_one_to_one_gets_a_true_equilibrium(habits):
    actions = np.eye(2)
    for payoffs in product((-1, 0, 1), repeat=8):
        rows, columns = np.reshape(payoffs, (2, 2, 2))
        found = chances(payoffs[:4], payoffs[4:], habits)
        assert found.min() >= 0
        assert abs(found.sum() - 1) < 1e-12
        pure = [
            (i, j)
            for i, j in product((0, 1), repeat=2)
            if is_equilibrium(rows, columns, actions[i], actions[j])
            and not is_dominated(rows, i)
            and not is_dominated(columns.T, j)
        ]
        if pure:
            played = set(zip(*found.nonzero(), strict=True))
            assert played == set(pure) if habits == (0.3, 0.6) else played <= set(pure), payoffs
        else:
            mixes = found.sum(axis=1), found.sum(axis=0)
            assert np.abs(found - np.outer(*mixes)).max() < 1e-12, payoffs
            assert is_equilibrium(rows, columns, *mixes), payoffs


def test_agrees_with_nashpy_on_games_without_ties():
    nashpy = pytest.importorskip("nashpy")
    rng = np.random.default_rng(1)
    kinds = set()
    for rows, columns in rng.normal(size=(500, 2, 2, 2)):
        theirs = [np.outer(*mixes) for mixes in nashpy.Game(rows, columns).support_enumeration()]
        pure = [outcome for outcome in theirs if outcome.max() > 1 - 1e-9]
        # Even habits weigh the pure equilibria equally.
        expected = np.mean(pure or theirs, axis=0)
        assert chances(rows.ravel(), columns.ravel(), (0.5, 0.5)) == pytest.approx(expected, abs=1e-9)
        assert sum(pure_equilibria(pedestrian_gains(rows.ravel()), driver_gains(columns.ravel()))) == len(
            pure
        )
        kinds.add(len(pure))
    assert kinds == {0, 1, 2}


def test_a_meeting_gives_both_chances_of_going_and_the_pedestrians_rating():
    found = meet(np.array([3.0, 5, 6, 2]), np.array([6.0, 3, 2, 4]), 0.0, 1.0)
    assert found == pytest.approx((0.6, 0.5, 4.0))


def test_rounding_does_not_break_a_tie_between_gestures():
    assert chance_of_gesture(0.3, 0.1 + 0.2, 0.0) == 0
    assert chance_of_gesture(0.3, 0.1 + 0.2, 0.5) == 0.5
    assert (chance_of_gesture(4.0, 4.1, 0.5), chance_of_gesture(4.1, 4.0, 0.5)) == (1, 0)


def test_the_start_weighs_as_one_meeting():
    habit = 1.0
    for meeting, played in enumerate([0.0, 0.5, 0.25], 1):
        habit = adapt(habit, played, meeting)
    assert habit == pytest.approx(1.75 / 4)
