"""Users' rules in the engine, against the built-in behaviour and against Mesa drivers."""

import copy
import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway.sim.running.simulation import Simulation

BRIEF = {"time": {"warmup": 50, "steps": 150}}
TRUCKS = [{"name": "car", "share": 0.8}, {"name": "truck", "share": 0.2, "top_speed_kmh": 80}]
ROADS = {
    "open": BRIEF | {"road": {"cells": 200}},
    "ring": BRIEF | {"road": {"cells": 150, "boundary": "ring"}, "traffic": {"density": 0.15}},
    "sparse ring": BRIEF
    | {"road": {"cells": 90, "boundary": "ring", "lanes": 3}, "traffic": {"density": 0.02}},
    "motorway": {
        **{"preset": "motorway", "road": {"length_m": 1800, "lanes": 3}, "traffic": {"flow_vph": 4500}},
        **{"ramps": [{"nose_m": 400}], "exits": [{"nose_m": 1000, "warning_m": 300, "share": 0.2}]},
        **{"closures": [{"from_m": 1500, "to_m": 1600, "lane": 2, "warning_m": 200}], **BRIEF},
    },
}


def scenario(road, first=None, **second):
    strategies = [
        {"name": "C", "lane_change": "never", **(first or {})},
        {"name": "D", "leaving": "late", **second},
    ]
    return giveway.load(ROADS[road] | {"classes": TRUCKS, "strategies": strategies})


def finished(loaded, replicate=0):
    simulation = Simulation(loaded, replicate)
    list(simulation.run())
    return simulation


def measures(loaded, replicate=0):
    return pd.Series(finished(loaded, replicate).measures())


def cooperator(me):
    return 0


def is_held_up(me, side):
    leader = me.ahead(side)
    return leader.gap <= me.speed - leader.speed


def defector(me):
    """Written out in full, for two lanes."""
    side = 1 if me.lane == 0 else -1
    return side if is_held_up(me, 0) and not is_held_up(me, side) and me.can_change(side) else 0


def greedy_too(me):
    return me.greedy()


@pytest.mark.parametrize("road", ROADS)
def test_the_cooperator_and_defector_as_rules_give_the_built_in_numbers(road):
    usual = measures(scenario(road))
    rule = defector if ROADS[road]["road"].get("lanes", 2) == 2 else greedy_too
    assert measures(scenario(road, {"lane_change": cooperator}, lane_change=rule)).equals(usual)
    unsaid = scenario(road, {"lane_change": cooperator}, lane_change=rule, leaving=None)
    assert measures(unsaid).equals(usual)
    assert usual["lane_changes_per_step"] > 0 or road == "sparse ring"


def test_they_give_the_numbers_of_a_road_with_no_strategies_too():
    rules = {"strategies.0.lane_change": cooperator, "strategies.1.lane_change": defector}
    plain, ruled = (measures(giveway.load(ROADS["open"], changes)) for changes in ({}, rules))
    names = ["flux", "density", "speed_c", "speed_d", "lane_changes_per_step"]
    assert ruled[names].equals(plain[names])


def nosy(me, rest=3):
    """Uses everything that both a rule and a Mesa driver can see."""
    me.memory[0] += 1
    total = me.cell + 3 * me.lane + me.speed + (me.vehicle_class == "truck")
    for side in (-1, 0, 1):
        for other in (me.ahead(side), me.behind(side)):
            total += 2 if other.gap == math.inf else int(other.gap)
            total += other.speed + (other.strategy == me.strategy) + 2 * (other.vehicle_class != "car")
        total += me.can_change(side)
    if me.memory[0] < rest:
        return 0
    me.memory[0] = 0
    return total % 3 - 1


class Nosy(giveway.Defector):
    def __init__(self, model, vehicle):
        super().__init__(model, vehicle)
        self.memory = [0]

    def change_lane(self):
        # In the step of its merge a driver is still a Merger to Mesa, but the engine asks its rule.
        return nosy(self, rest=0 if self.model.settings.ramps else 3)


@pytest.mark.parametrize("road", ROADS)
def test_a_rule_and_its_mesa_twin_agree(road):
    model = giveway.Highway(scenario(road), defector=Nosy)
    model.run_model()
    ruled = finished(scenario(road, lane_change=nosy, parameters={"rest": 0 if road == "motorway" else 3}))
    assert np.array_equal(ruled.lattice, model._simulation.lattice)
    assert ruled.measures()["lane_changes_per_step"] == model.measures()["lane_changes_per_step"] > 0


def careful(me, game, least=4.0):
    time_to_collision = game.situation["tau_12"] if game.stage == 1 else game.situation["tau2_13"]
    return time_to_collision > least and (game.merges or game.follower.speed <= me.speed)


def choosy(me, game):
    return game.merger.strategy == "C" or (game.outcome == "wait/yield" and me.ahead(1).gap > 3)


def test_merge_and_give_way_rules_agree_with_their_mesa_twins():
    twins = {
        "merger": type("Careful", (giveway.Merger,), {"merge": careful}),
        "defector": type("Choosy", (giveway.Defector,), {"give_way": choosy}),
    }
    ruled = scenario("motorway", {"merge": careful}, merge=careful, give_way=choosy)
    models = [
        giveway.Highway(scenario("motorway"), **twins),
        giveway.Highway(ruled),
        giveway.Highway(scenario("motorway")),
    ]
    for model in models:
        model.run_model()
    assert len(models[0].merges) > 20
    assert models[0].merges.equals(models[1].merges)
    assert not models[0].merges.equals(models[2].merges)


def dice(me, chance=0):
    first, second = me.random(), me.random()
    return 1 - 2 * me.lane if first < chance and second < chance else 0


def test_random_draws_are_even_independent_and_follow_the_seed():
    # A lone driver can always change lane, and the whole default of `chance` must not cut off the fraction.
    alone = {"road": {"boundary": "ring"}, "traffic": {"density": 0.001}, "time": {"steps": 20_000}}
    loaded = giveway.load(
        alone | {"strategies": [{"name": "D", "lane_change": dice, "parameters": {"chance": 0.5}}]}
    )
    rates = [measures(loaded, replicate)["lane_changes_per_step"] for replicate in (0, 0, 1)]
    assert rates[0] == rates[1] != rates[2]
    assert rates[0] == pytest.approx(0.25, abs=4 * math.sqrt(0.25 * 0.75 / 20_000))


def test_keep_right_empties_the_passing_lane_and_politeness_saves_changes():
    light = {"traffic.density": 0.03, "traffic.cooperators": 0}
    passing = {}
    for rule in ("greedy", "keep-right"):
        model = giveway.Highway(scenario("ring", lane_change=rule), light | {"classes": []})
        model.run_model()
        passing[rule] = sum(driver.lane for driver in model.agents)
    assert passing["keep-right"] < passing["greedy"]
    dense = {"time.steps": 3000, "traffic.cooperators": 0}
    rude, kind = (
        measures(giveway.load(scenario("ring", lane_change="polite", parameters={"politeness": p}), dense))
        for p in (0, 1)
    )
    assert 0 < kind["lane_changes_per_step"] < rude["lane_changes_per_step"]


def test_a_copy_of_a_running_model_carries_on_alike_even_in_another_process():
    model = giveway.Highway(scenario("motorway", lane_change=greedy_too))
    for _ in range(60):
        model.step()
    twin, pickled = copy.deepcopy(model), pickle.dumps(model._simulation)
    model.run_model()
    twin.run_model()
    places = [sorted((d.vehicle, d.lane, d.cell, d.strategy) for d in each.agents) for each in (model, twin)]
    assert places[0] == places[1]
    assert len(places[0]) == np.count_nonzero(model._simulation.lattice & 0xE0)
    program = (
        "import pickle, sys; s = pickle.load(sys.stdin.buffer); list(s.run()); print(s.measures()['flux'])"
    )
    done = subprocess.run([sys.executable, "-c", program], input=pickled, capture_output=True)
    assert float(done.stdout) == model.measures()["flux"], done.stderr
