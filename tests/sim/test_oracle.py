"""The engine against the oracle, and its invariants, for any parameters."""

import numpy as np
import pytest
from hypothesis import given, settings

import giveway
from giveway.sim.running.simulation import Simulation
from tests.sim.oracle import Car, Oracle
from tests.sim.strategies import plain_roads


def cars(simulation):
    return [
        [Car(int(x), int(row[x]) & 15, bool(row[x] & 16)) for x in np.flatnonzero(row)]
        for row in simulation.lattice
    ]


def compare(data, tracked):
    scenario = giveway.load(data)
    simulation = Simulation(scenario, 3, tracked=tracked)
    oracle = Oracle(scenario, 3, cars(simulation))
    start, seen = sum(map(len, oracle.lanes)), []
    for step in range(simulation.last_step):
        if step == scenario.time.warmup:
            oracle.changes = 0
        simulation.advance()
        oracle.step()
        assert cars(simulation) == [sorted(lane, key=lambda car: car.x) for lane in oracle.lanes]
        if oracle.ring:
            assert sum(map(len, cars(simulation))) == start
        if step >= scenario.time.warmup:
            seen += [(car.v, car.defector) for lane in oracle.lanes for car in lane]
    measures, area = simulation.measures(), scenario.time.steps * simulation.lattice.size
    assert measures["density"] == len(seen) / area
    assert measures["flux"] == sum(v for v, _ in seen) / area
    assert measures["lane_changes_per_step"] == oracle.changes / scenario.time.steps
    for name, strategy in (("speed_c", False), ("speed_d", True)):
        speeds = [v for v, defector in seen if defector == strategy]
        assert measures[name] == pytest.approx(np.mean(speeds) if speeds else np.nan, nan_ok=True)
    return oracle


@settings(max_examples=150)
@given(plain_roads())
def test_any_plain_road_matches_the_oracle(data):
    compare(data, tracked=False)


@pytest.mark.parametrize("tracked", [False, True])
@pytest.mark.parametrize("lanes", [2, 3, 4])
@pytest.mark.parametrize(
    ("boundary", "traffic"),
    [
        ("open", {"alpha": 0.5, "beta": 0.5}),
        ("open", {"alpha": 0.06, "beta": 0.7}),
        ("ring", {"density": 0.35}),
    ],
)
def test_many_lane_changes_match_the_oracle(boundary, traffic, lanes, tracked):
    data = {
        "time": {"warmup": 20, "steps": 200},
        "road": {"lanes": lanes, "cells": 90, "boundary": boundary},
        "traffic": traffic | {"cooperators": 0.1},
    }
    assert compare(data, tracked).changes > 30
