"""Strategies that are the same driver must give no finding, and a payoff must not hide who really gains."""

import warnings
from pathlib import Path

import pytest
from scipy.stats import binom

import giveway
from giveway.scenarios.reading.effect import idle_settings

CASES = Path(__file__).parents[1] / "cases"
RING = {
    "time": {"warmup": 40, "steps": 100},
    "road": {"boundary": "ring", "cells": 80},
    "traffic": {"density": 0.25},
}
RAMP = {
    "time": {"warmup": 40, "steps": 100},
    "road": {"cells": 80},
    "traffic": {"flow_vph": 3500},
    "ramps": [{"nose_m": 200}],
}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def trials(road, lane_changes, count, replicates=5, **payoffs):
    """The classes of `count` sweeps. Replicates are independent, so one long sweep is cut into them."""
    strategies = [{"name": f"s{index}", "lane_change": rule} for index, rule in enumerate(lane_changes)]
    sweep = {"traffic.shares": {"step": 0.25}}
    runs = giveway.sweep(road | {"strategies": strategies, "sweep": sweep, "replicates": count * replicates})
    table = runs.to_dataframe().reset_index()
    table.insert(0, "seed", table["replicate"] // replicates)
    return giveway.classify(table, **payoffs)


def most_false_findings(count):
    """At a true risk of 5%, more than these come once in a thousand times."""
    return binom.isf(0.001, count, 0.05)


@pytest.mark.parametrize(("road", "drivers"), [(RING, "speed"), (RAMP, "travel-time")])
def test_two_identical_strategies(road, drivers):
    classes = trials(road, ["greedy"] * 2, 120, drivers=drivers)
    assert set(classes["class"]) == {"neutral"}
    assert (classes["dynamics"] != "undetermined").sum() <= most_false_findings(120)
    assert (classes["disagreement"] != "").sum() <= most_false_findings(120)


@pytest.mark.parametrize(
    ("road", "lane_changes"),
    [(RING, ["greedy"] * 3), (RING, ["never", "greedy", "greedy"]), (RAMP, ["greedy"] * 4)],
    ids=["three alike", "twins beside another", "four alike"],
)
def test_three_or_more_strategies_with_twins(road, lane_changes):
    classes = trials(road, lane_changes, 40)
    # Only the first strategy can be without a twin, so an outcome with much of any other is a false one.
    has_twins = classes["equilibrium_0"] < 0.75 if lane_changes[0] == "never" else True
    false = classes[(classes["outcome"] != "") & has_twins]
    assert false["seed"].nunique() <= most_false_findings(40)


def test_twins_that_both_lose_do_not_hide_the_winner():
    classes = trials(RING, ["never", "never", "greedy"], 1, replicates=20)
    assert classes[["dynamics", "equilibrium_2"]].to_numpy().tolist() == [["dominant", 1]]


def test_the_twins_case_is_undetermined_with_advice():
    runs = giveway.sweep(CASES / "twins.toml", {"seed": 5})
    (row,) = giveway.classify(runs).to_dict("records")
    assert (row["class"], row["dynamics"], row["outcome"]) == ("undetermined", "undetermined", "")
    assert "cannot tell D1 from D2" in row["advice"]
    legend = [text.get_text() for text in giveway.plot_payoffs(runs).axes[0].get_legend().texts]
    assert legend[-1].startswith("Undetermined") and "basin" not in "".join(legend)


def test_payoffs_that_disagree_are_said_first(cli):
    giveway.sweep(CASES / "waiter-pusher.toml").to_dataframe().to_csv("runs.csv")
    first = cli("dilemmas", "runs.csv", "--society", "total_delay_vh").out.splitlines()[0]
    assert first.startswith("The drivers' two payoffs disagree")
    assert "Travel time favours defectors, and gives the class quasi-prisoners-dilemma" in first
    with pytest.warns(UserWarning, match="Speed favours cooperators"):
        giveway.classify("runs.csv", society="total_delay_vh")


@giveway.rule
def same(me):
    return me.greedy()


@pytest.mark.parametrize(
    ("first", "leaving", "warns"),
    [
        ("same", None, True),
        ("polite", None, True),
        ("same", "late", False),
        ("never", None, True),
        ("greedy", None, False),
    ],
)
def test_a_rule_that_leaves_late_only_for_its_place_in_the_list_is_warned_of(first, leaving, warns):
    own = {"leaving": leaving} if leaving else {}
    strategies = [{"name": "a", "lane_change": first} | own, {"name": "b", "lane_change": "same"} | own]
    scenario = giveway.load("lane-drop", {"strategies": strategies}, rules=same)
    assert any("differ by their order" in line for line in idle_settings(scenario)) == warns


@pytest.mark.parametrize("start", [0.995, 0.005])
def test_a_strategy_too_rare_for_a_vehicle_of_the_ring_still_evolves(start):
    ring = {"road.boundary": "ring", "road.cells": 200, "traffic.density": 0.22, "traffic.cooperators": start}
    brief = {"time.warmup": 100, "time.steps": 300, "evolution.episodes": 25}
    with warnings.catch_warnings(action="error"):
        episodes = giveway.evolve("evolution", ring | brief, progress=False)
    assert episodes[["speed_c", "speed_d"]].iloc[0].notna().all()
    assert episodes["cooperators"].iloc[-1] < start / 2


def test_a_strategy_with_no_driver_or_no_vehicle_is_warned_of():
    brief = {"time.warmup": 10, "time.steps": 10, "evolution.episodes": 3, "replicates": 1}
    with pytest.warns(UserWarning, match="share of D rounds to none of the 1,000 drivers"):
        giveway.evolve("evolution", brief | {"traffic.cooperators": 0.9999}, progress=False)
    with pytest.warns(UserWarning, match="no driver of D was on the road"):
        many = {"traffic.cooperators": 0.99999, "evolution.drivers": 10**6}
        giveway.evolve("evolution", brief | many, progress=False)
