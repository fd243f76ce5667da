import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giveway.agents.merge_game import MIXED, PAPER, PURE, outcome_probabilities, play
from giveway.scenarios.reading.payoffs import PRESETS

MERGER, FOLLOWER = (1.0, 0.5, -0.5, 1.5), (0.3, 0.8, -0.2, 0.0)
SITUATION = np.array([4.0, 12, 8, 14, 8, 20, 6, 10])


@pytest.mark.parametrize(
    ("equilibrium", "expected"),
    [
        (PAPER, (0.2404484459, 0.1657663429, 0.0700129206, 0.3461077292)),
        (PURE, (0.2923970373, 0.2015799576, 0.0851391260, 0.4208838790)),
        (MIXED, (0.2097025565, 0.2982971184, 0.2030980157, 0.2889023093)),
    ],
)
def test_a_known_game(equilibrium, expected):
    assert play(equilibrium, MERGER, FOLLOWER) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("equilibrium", "chance"), [(PAPER, 7 / 32), (PURE, 1 / 4), (MIXED, 1 / 4)])
def test_zero_payoffs(equilibrium, chance):
    assert play(equilibrium, (0.0,) * 4, (0.0,) * 4) == pytest.approx((chance,) * 4, abs=1e-15)


@pytest.mark.parametrize(
    ("preset", "equilibrium", "game", "expected"),
    [
        ("recommended", PURE, 2, (0.2287750212, 0.4307659590, 0.1171575298, 0.2233014899)),
        ("recommended", PURE, 1, (0.2788261683, 0.4347414955, 0.1262756504, 0.1601566859)),
        ("recommended", MIXED, 2, (0.2320048277, 0.3758180192, 0.1496932755, 0.2424838777)),
        ("recommended", MIXED, 1, (0.2861659538, 0.3740984576, 0.1472451901, 0.1924903985)),
        ("printed", PURE, 2, (0.1033326431, 0.7864999544, 0.0678877940, 0.0422796084)),
        ("printed", PURE, 1, (0.1546438883, 0.7393134404, 0.0470432865, 0.0589993848)),
        ("printed", PURE, 0, (0.0393127061, 0.3517666234, 0.2785543786, 0.3303662920)),
        ("printed", PAPER, 1, (0.1487610732, 0.7020066651, 0.0405655398, 0.0513592079)),
    ],
)
def test_a_known_situation(preset, equilibrium, game, expected):
    payoffs = np.concatenate(list(PRESETS[preset].values()))
    assert outcome_probabilities(game, equilibrium, payoffs, SITUATION) == pytest.approx(expected, abs=1e-9)


def test_pure_play_is_the_equilibrium_of_the_shocked_game():
    rng, draws = np.random.default_rng(1), 400_000
    m, f = (payoffs + rng.gumbel(size=(draws, 4)) for payoffs in (MERGER, FOLLOWER))
    stable = (m > m[:, [2, 3, 0, 1]]) & (f > f[:, [1, 0, 3, 2]])
    selection = np.add(MERGER, FOLLOWER) + rng.gumbel(size=(draws, 4))
    played = np.where(stable, selection, -np.inf).argmax(axis=1)[stable.any(axis=1)]
    for equilibrium, n in ((PAPER, draws), (PURE, len(played))):
        expected = np.array(play(equilibrium, MERGER, FOLLOWER))
        assert (abs(np.bincount(played) / n - expected) < 4 * np.sqrt(expected * (1 - expected) / n)).all()


def respond(m, f, q):
    p = 1 / (1 + np.exp(-(q * (m[0] - m[2]) + (1 - q) * (m[1] - m[3]))))
    return 1 / (1 + np.exp(-(p * (f[0] - f[1]) + (1 - p) * (f[2] - f[3]))))


def test_mixed_play_is_a_fixed_point_and_the_one_reached_from_even_odds():
    rng = np.random.default_rng(2)
    m, f = rng.normal(size=(2, 4, 20_000)) * rng.choice([1, 4, 15], size=20_000)
    chances = np.array([play(MIXED, tuple(a), tuple(b)) for a, b in zip(m.T, f.T, strict=True)])
    yields = chances[:, 0] + chances[:, 2]
    assert respond(m, f, yields) == pytest.approx(yields, abs=1e-9)

    reinforcing = (m[0] - m[2] - m[1] + m[3]) * (f[0] - f[1] - f[2] + f[3]) > 0
    m, f = m[:, reinforcing], f[:, reinforcing]
    limits = np.array([[0.0], [0.5], [1.0]])
    for _ in range(1500):
        limits = respond(m, f, limits)
    assert (limits[2] - limits[0] > 0.1).sum() > 500  # games with several equilibria
    assert yields[reinforcing] == pytest.approx(limits[1], abs=1e-7)


@given(st.sampled_from([PURE, MIXED]), *[st.tuples(*[st.floats(-1e6, 1e6)] * 4)] * 2)
def test_any_payoffs_give_positive_chances_that_sum_to_one(equilibrium, merger, follower):
    chances = play(equilibrium, merger, follower)
    assert min(chances) > 0
    assert math.fsum(chances) == pytest.approx(1, abs=1e-12)
