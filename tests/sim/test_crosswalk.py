from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from giveway.agents.crosswalk import meet
from giveway.analysis.crosswalk.population import DRIVER, PEDESTRIAN, draw_population, draw_ratings
from giveway.analysis.crosswalk.result import SCENARIOS, measure
from giveway.sim.learning import crosswalk
from giveway.sim.learning.crosswalk import STARTS, learn

POPULATIONS = 100


def run(ratings, scenario, start="drivers-go", rounds=200, split_ties=False, seed=0):
    sides = (np.asarray(side)[:, SCENARIOS[scenario]] for side in ratings)
    return learn(*sides, start=start, rounds=rounds, split_ties=split_ties, rng=np.random.default_rng(seed))


@pytest.fixture(scope="module")
def runs():
    rng = np.random.default_rng(1)
    populations = [draw_population(238, rng) for _ in range(POPULATIONS)]
    return {
        (scenario, start): pd.DataFrame(
            [measure(*run(people, scenario, start, seed=seed)) for seed, people in enumerate(populations)]
        )
        for scenario in SCENARIOS
        for start in STARTS
    }


def clearly_positive(differences):
    return differences.mean() > 4 * differences.sem()


@pytest.mark.parametrize(
    ("scenario", "start", "expected"),
    [
        ("nobody", "drivers-go", {"pedestrian_go": 0.465, "driver_go": 0.096}),
        ("nobody", "pedestrians-go", {"pedestrian_go": 0.495, "driver_go": 0.068}),
        ("everybody", "drivers-go", {"pedestrian_go": 0.496, "driver_go": 0.074}),
        ("everybody", "pedestrians-go", {"pedestrian_go": 0.535, "driver_go": 0.050}),
        ("choice", "drivers-go", {"pedestrian_go": 0.487, "gesture_rate": 0.234}),
        ("choice", "drivers-go", {"go_with": 0.671, "go_without": 0.431}),
    ],
)
def test_learning_matches_an_independent_implementation(runs, scenario, start, expected):
    """Its figures are means over 20 populations, so the error of both means counts."""
    for name, value in expected.items():
        ours = runs[scenario, start][name]
        assert abs(ours.mean() - value) < 3 * ours.std() * np.sqrt(1 / 20 + 1 / POPULATIONS), name


def test_r1_when_all_bow_pedestrians_go_more_and_drivers_less(runs):
    change = runs["everybody", "drivers-go"] - runs["nobody", "drivers-go"]
    assert clearly_positive(change["pedestrian_go"])
    assert clearly_positive(-change["driver_go"])


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_r2_pedestrians_who_start_by_going_go_slightly_more(runs, scenario):
    change = (runs[scenario, "pedestrians-go"] - runs[scenario, "drivers-go"])["pedestrian_go"]
    assert clearly_positive(change)
    assert change.mean() < 0.1


def test_r3_a_free_choice_lies_between_the_fixed_scenarios(runs):
    go = {scenario: runs[scenario, "drivers-go"]["pedestrian_go"] for scenario in SCENARIOS}
    assert clearly_positive(go["choice"] - go["nobody"])
    assert clearly_positive(go["everybody"] - go["choice"])


def test_r4_those_who_bow_go_more(runs):
    choice = runs["choice", "drivers-go"]
    assert clearly_positive(choice["go_with"] - choice["go_without"])


def test_r4_rests_on_the_bow_being_worth_more_to_those_who_want_to_cross():
    rng, plain = np.random.default_rng(1), replace(PEDESTRIAN, bow_per_trait=(0, 0, 0, 0))
    people = [(draw_ratings(plain, 238, rng), draw_ratings(DRIVER, 238, rng)) for _ in range(POPULATIONS)]
    found = pd.DataFrame([measure(*run(ratings, "choice")) for ratings in people])
    for name, value in {"go_with": 0.468, "go_without": 0.502}.items():
        assert abs(found[name].mean() - value) < 3 * found[name].std() * np.sqrt(1 / 20 + 1 / POPULATIONS)
    assert not clearly_positive(found["go_with"] - found["go_without"])


def test_splitting_ties_more_than_doubles_the_bowing_rate():
    people = draw_population(3000, np.random.default_rng(1))
    never, half = (
        measure(*run(people, "choice", split_ties=split))["gesture_rate"] for split in (False, True)
    )
    assert half > 2 * never


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("split_ties", [False, True])
def test_the_compiled_loop_is_the_plain_procedure(start, split_ties):
    """The oracle keeps totals over meetings where the loop keeps running means."""
    rounds, first = 25, STARTS[start]
    ratings = np.random.default_rng(2).integers(1, 8, (11, 2, 4)).astype(float)
    pedestrians, drivers = ratings[:6], ratings[6:]
    rng = np.random.default_rng(0)
    drivers_met, pedestrians_met = rng.integers(5, size=(rounds, 6)), rng.integers(6, size=(rounds, 5))
    used, went = np.tile([1.0, 0], (6, 1)), np.tile([first, 0], (6, 1))
    drove = np.full((5, 3), 1 - first)

    def play(i, j, updates):
        habits = [went[i, g] / used[i, g] if used[i, g] else first for g in (0, 1)]
        games = np.array(
            [meet(pedestrians[i, g], drivers[j, g], habits[g], drove[j, g] / updates) for g in (0, 1)]
        )
        gain = round(games[1, 2] - games[0, 2], 9)
        bows = 0.5 * split_ties if gain == 0 else float(gain > 0)
        return np.array([1 - bows, bows]), games[:, 0], games[:, 1]

    for done in range(rounds):
        for i, j in enumerate(drivers_met[done]):
            taken, walks, _ = play(i, j, done + 1)
            used[i] += taken
            went[i] += taken * walks
        for j, i in enumerate(pedestrians_met[done]):
            taken, _, drives = play(i, j, done + 1)
            drove[j] += [*drives, taken @ drives]

    walking, driving = run((pedestrians, drivers), "choice", start, rounds, split_ties)
    expected = np.column_stack([went.sum(axis=1), used[:, 1], went[:, 1]]) / (rounds + 1)
    assert walking[["go", "gesture_rate", "go_and_gesture"]].to_numpy() == pytest.approx(expected)
    assert driving[["go_without", "go_with", "go"]].to_numpy() == pytest.approx(drove / (rounds + 1))


def test_meetings_are_counted_across_batches(monkeypatch):
    monkeypatch.setattr(crosswalk, "_BATCH", 6)
    walking, driving = run(([[[1, 1, 7, 7]]], [[[7, 1, 7, 1]]]), "nobody", rounds=10)
    assert (walking["go"][0], driving["go"][0]) == pytest.approx((10 / 11, 1 / 11))


def test_an_option_never_taken_has_no_chance_of_going():
    never, always = [[1, 1, 7, 7], [1, 1, 6, 6]], [[1, 1, 6, 6], [1, 1, 7, 7]]
    drivers = [[[7, 1, 7, 1]] * 2]
    walking, _ = run(([never, always], drivers), "choice")
    assert walking[["go_without", "go_with"]].isna().to_numpy().tolist() == [[False, True], [True, False]]
    assert np.isnan(measure(*run(([never], drivers), "choice"))["go_with"])
    assert np.isnan(measure(*run(([always], drivers), "choice"))["go_without"])
