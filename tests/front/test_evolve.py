"""Drivers who copy a faster strategy."""

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway.sim.learning.evolution import imitate


def test_evolution_reaches_the_predicted_equilibrium(cli):
    assert cli("evolve", "evolution", "--out", "a", "--json").json["cooperators"] == 0
    episodes = pd.read_csv("a/episodes.csv")
    assert episodes.loc[0, ["cooperators", "equilibrium", "class"]].tolist() == [0.9, 0, "prisoners-dilemma"]
    assert episodes["flux"].iloc[-1] < episodes["flux"].iloc[0]


@pytest.mark.parametrize("rest", [[0.3, 0.7], [0.2, 0.3, 0.5]])
def test_imitation_settles_where_the_speeds_cross(rest):
    rng, counts = np.random.default_rng(1), [100_000 - 5000 * (len(rest) - 1), *[5000] * (len(rest) - 1)]
    for _ in range(400):
        counts = imitate(counts, 3 + np.array(rest) - np.array(counts) / 100_000, 1, rng)
    assert sum(counts) == 100_000
    assert counts == pytest.approx(np.array(rest) * 100_000, abs=2)


def test_the_slowest_copy_each_faster_strategy_in_proportion():
    after = imitate([10**6] * 3, [1.0, 2.0, 2.0], 1e6, np.random.default_rng(1))
    assert after == pytest.approx(np.array([1, 4, 4]) * 10**6 / 3, abs=4 * np.sqrt(10**6 * 2 / 9))


def test_a_payoff_that_the_road_cannot_give_is_refused_at_once():
    with pytest.raises(giveway.InputError, match="no forced_share"):
        giveway.evolve("evolution", {"evolution.episodes": 100_000}, society="forced_share")


def test_three_strategies_evolve_by_travel_time_to_the_predicted_mix():
    slow = [{"name": f"{kmh} km/h", "top_speed_kmh": kmh} for kmh in (54, 81)]
    scenario = {
        "time": {"warmup": 60, "steps": 200},
        "road": {"cells": 100},
        "traffic": {"flow_vph": 900},
        "strategies": [*slow, {"name": "fast"}],
        "evolution": {"episodes": 20},
    }
    episodes = giveway.evolve(scenario, drivers="travel-time", society="total_delay_vh")
    assert episodes.filter(like="share_").iloc[0].tolist() == pytest.approx([1 / 3] * 3, abs=1e-3)
    assert episodes.filter(regex=r"equilibrium_\d$").iloc[0].tolist() == [0, 0, 1]
    assert episodes["share_2"].iloc[-1] > 0.95
    assert giveway.plot_evolution(episodes).axes[0].get_legend().texts[2].get_text() == "fast"
