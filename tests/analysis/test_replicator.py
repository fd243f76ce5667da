"""Made-up games of three and four strategies, whose outcomes are known."""

import itertools

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway.analysis.dilemmas.invaders import with_invaders
from giveway.analysis.dilemmas.many import spread_starts
from giveway.analysis.dilemmas.replicator import follow, regular_grid

INTERIOR = np.array([0.23, 0.31, 0.46])
CROWDING = INTERIOR[:, None] - np.eye(3)  # each does worse the more of it there is
COORDINATION = np.diag([1.0, 2.0, 3.0])
DOMINANCE = np.repeat([[0.0], [0.2], [0.5]], 3, axis=1)


def rock_paper_scissors(win):
    return np.array([[0, -1, win], [win, 0, -1], [-1, win, 0]], float)


def simplex(count, parts):
    return (
        np.array([mix for mix in itertools.product(range(parts + 1), repeat=count) if sum(mix) == parts])
        / parts
    )


def game(matrix, flux=lambda mixes: 0.6 + 0.2 * mixes[:, 0], noise=0.0, parts=10, replicates=8, seed=1):
    """Speeds are 3 + matrix @ mix, and travel times 40 - 10 matrix @ mix. The absent have neither."""
    rng = np.random.default_rng(seed)
    mixes = np.repeat(simplex(len(matrix), parts), replicates, axis=0)
    payoffs = np.where(mixes > 0, mixes @ matrix.T + rng.normal(0, noise, mixes.shape), np.nan)
    return pd.DataFrame(
        {
            "traffic.shares": [str(mix) for mix in mixes.tolist()],
            "replicate": np.arange(len(mixes)) % replicates,
            "flux": flux(mixes) + rng.normal(0, noise / 20, len(mixes)),
            **{f"speed_{index}": 3 + payoff for index, payoff in enumerate(payoffs.T)},
            **{f"pace_{index}_spkm": 40 - 10 * payoff for index, payoff in enumerate(payoffs.T)},
        }
    )


def shares(classes, prefix="equilibrium", end=""):
    return classes.filter(regex=rf"^{prefix}_\d{end}$").to_numpy()


def test_an_interior_equilibrium_between_grid_points():
    classes = giveway.classify(game(CROWDING), drivers="travel-time")
    (row,) = classes.to_dict("records")
    assert (row["class"], row["dynamics"], row["basin"], row["found"]) == ("dilemma", "coexistence", 1, 1)
    assert shares(classes)[0] == pytest.approx(INTERIOR, abs=1e-3)
    assert row["deficit"] == pytest.approx(0.2 * (1 - 0.23) / 0.8, abs=1e-3)
    assert shares(classes, "best")[0].tolist() == [1, 0, 0]
    # With everyone on the first strategy, the others would gain 10 x (1 + 0.31 - 0.23) and (1 + 0.46 - 0.23).
    assert [row[f"price_{index}_spkm"] for index in range(3)] == pytest.approx([0, 10.8, 12.3])
    assert (row["price_spkm"], row["price_on"]) == (pytest.approx(12.3), "strategy 2")


def test_coordination_has_a_basin_for_each_strategy():
    classes = giveway.classify(game(COORDINATION))
    assert shares(classes).tolist() == np.eye(3)[::-1].tolist()
    # Whichever strategy is ahead at the start stays ahead.
    ahead = (np.random.default_rng(1).dirichlet(np.ones(3), 200_000) @ COORDINATION).argmax(axis=1)
    basins = np.bincount(ahead)[::-1] / len(ahead)
    assert classes["basin"].tolist() == pytest.approx(basins, abs=0.01)
    assert ((classes["basin_low"] < basins) & (basins < classes["basin_high"])).all()
    assert classes["class"].tolist() == ["dilemma", "dilemma", "trivial"]
    assert set(classes["dynamics"]) == {"multistable"}
    assert classes["deficit"].tolist() == pytest.approx([0.25, 0.25, 0])
    assert classes["price_spkm"].tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("win", "dynamics", "outcome"),
    [(1, "cycle", "cycle"), (0.5, "cycle", "cycle"), (2, "coexistence", "rest-point")],
)
def test_rock_paper_scissors_settles_only_if_a_win_outweighs_a_loss(win, dynamics, outcome):
    classes = giveway.classify(game(rock_paper_scissors(win), parts=5, replicates=2))
    assert classes[["dynamics", "outcome", "basin"]].to_numpy().tolist() == [[dynamics, outcome, 1]]
    assert shares(classes)[0] == pytest.approx(1 / 3, abs=0.01)


def test_a_neutral_orbit_keeps_the_product_of_its_shares():
    mixes = simplex(3, 7)
    _, _, paths = follow(
        regular_grid(mixes), mixes @ rock_paper_scissors(1).T, np.array([[0.6, 0.3, 0.1]]), 200
    )
    assert np.ptp(paths[0], axis=0).min() > 0.4
    assert paths[0].prod(axis=1) == pytest.approx(0.018, rel=1e-3)


def test_four_strategies_with_one_that_dies_out():
    matrix = np.pad(CROWDING, ((0, 1), (0, 1))) - [[0], [0], [0], [1]]
    classes = giveway.classify(game(matrix, parts=4, replicates=2))
    assert shares(classes) == pytest.approx(np.array([[*INTERIOR, 0]]), abs=1e-3)


def test_intervals_hold_the_truth_and_narrow_with_replicates():
    few, many = (giveway.classify(game(CROWDING, noise=0.05, parts=5, replicates=n)) for n in (6, 96))
    widths = []
    for classes in (few, many):
        low, high = shares(classes, end="_low")[0], shares(classes, end="_high")[0]
        assert ((low < INTERIOR) & (high > INTERIOR)).all()
        assert classes["deficit_low"][0] < 0.1925 < classes["deficit_high"][0]
        widths.append((high - low).mean())
    assert widths[1] < widths[0] / 2


def test_noise_alone_is_no_finding():
    classes = giveway.classify(game(np.zeros((3, 3)), noise=0.05, parts=4))
    assert set(classes["class"]) == {"undetermined"}
    assert giveway.classify(game(np.zeros((3, 3)), parts=4))["advice"][0].startswith(
        "Some strategies do equally"
    )


def test_a_rest_point_beside_a_jump_is_not_called_trivial():
    classes = giveway.classify(game(CROWDING, lambda mixes: np.where(mixes[:, 0] < 0.25, 0.8, 0.78), parts=5))
    assert (classes["class"][0], "smaller step" in classes["advice"][0]) == ("undetermined", True)


@pytest.mark.parametrize(
    ("matrix", "dynamics", "ends"),
    [
        ([[0, 0], [0.1, 0.1]], "d-dominant", [0]),
        ([[0.1, 0.1], [0, 0]], "c-dominant", [1]),
        ([[0, 0.43], [0.57, 0]], "coexistence", [0.43]),
        ([[0.57, 0], [0, 0.43]], "bistable", [0, 1]),
    ],
)
def test_two_strategies_agree_with_their_classes(matrix, dynamics, ends):
    matrix, mixes = np.array(matrix), simplex(2, 10)
    runs = game(matrix, noise=1e-4).rename(columns={"speed_0": "speed_c", "speed_1": "speed_d"})
    by_pc = runs.assign(**{"traffic.shares": np.repeat(mixes[:, 0], 8)}).rename(
        columns={"traffic.shares": "pc"}
    )
    classes = giveway.classify(runs)
    pd.testing.assert_frame_equal(classes, giveway.classify(by_pc))
    payoffs = with_invaders(mixes, np.where(mixes > 0, mixes @ matrix.T, np.nan))
    _, weights, _ = follow(regular_grid(mixes), payoffs, spread_starts(16, 2))
    assert sorted(set((weights @ mixes)[:, 0].round(3))) == ends
    assert (classes["dynamics"][0], classes["equilibrium"][0]) == (dynamics, pytest.approx(ends[0], abs=1e-3))


def test_mixes_that_are_no_grid_are_refused():
    runs = game(DOMINANCE, parts=4)
    with pytest.raises(giveway.InputError, match=r"step = 0\.1"):
        giveway.classify(runs[8:])
    with pytest.raises(giveway.InputError, match="adding up to 1"):
        giveway.classify(runs.replace("[0.0, 0.0, 1.0]", "[0.0, 0.5, 1.0]"))


def test_the_command_maps_the_worst_outcome_and_draws_the_triangle(cli, tmp_path):
    points = {0.3: game(DOMINANCE[::-1], parts=4), 0.9: game(COORDINATION, parts=4)}
    pd.concat(points, names=["traffic.beta"]).reset_index(0).to_csv(tmp_path / "runs.csv", index=False)
    said = cli("dilemmas", ".").out
    assert "Where drivers end up at beta = 0.9" in said
    assert [line.split() for line in said.splitlines()[3:5]] == [["trivial", "1"], ["dilemma", "1"]]
    assert pd.read_csv("dilemmas.csv")["dynamics"].tolist() == ["dominant", *["multistable"] * 3]
    legend = giveway.plot_payoffs(tmp_path, where={"beta": 0.3}).axes[0].get_legend()
    assert legend.texts[1].get_text() == (
        "Stable rest point, trivial: basin 100% (100% to 100%), deficit 0.0% (0.0% to 0.0%)"
    )
