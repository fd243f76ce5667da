"""No rule can lose a vehicle. tests/sim/test_bounds.py runs this file again with every index checked."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import giveway
from giveway.sim.running.simulation import Simulation
from tests.sim import test_invariants as invariants
from tests.sim.strategies import busy_roads

# An error inside a hook cannot be raised through the engine, and is only printed.
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")

SMALL = np.zeros(3)


def look_around(me, nonsense):
    """Uses all that a driver has. One kind of nonsense, if any, comes once in a hundred decisions."""
    fault = nonsense if me.random() < 0.01 else 0
    side = int(me.random() * 3) - 1 + 1000 * (fault == 1)
    seen = me.ahead(side).speed + me.behind(side).speed + me.can_change(side) + me.greedy()
    me.memory[int(me.random() * 8) - 4 + 10**9 * (fault == 2)] = (
        seen + me.limit + SMALL[-(10**9) * (fault == 3)]
    )
    return fault


def wild(me, down=0.5, up=0.5, nonsense=0):
    fault, luck = look_around(me, nonsense), me.random()
    if fault > 3:
        return (2.0, -1e300, 0.5, math.nan, math.inf)[fault - 4]
    return -1 if luck < down else 1 if luck > 1 - up else 0


def moody(me, game, nonsense=0):
    other = game.merger if me.random() < 0.5 else game.follower
    return None if look_around(other, nonsense) > 3 else me.random() < 0.5


@st.composite
def ruled_roads(draw, nonsense):
    chance = st.sampled_from([0.0, 1.0, 0.5, 0.05])
    first = {"name": "wild", "lane_change": wild, "merge": moody, "give_way": moody}
    first["parameters"] = {"down": draw(chance), "up": draw(chance), "nonsense": draw(nonsense)}
    second = {"name": "tame", "lane_change": draw(st.sampled_from(["never", "greedy"]))}
    data = draw(busy_roads())
    return data | {"strategies": [first, second], "traffic": data["traffic"] | {"cooperators": 0.7}}


@settings(max_examples=30)
@given(ruled_roads(st.just(0)))
def test_random_decisions_lose_teleport_and_overtake_nobody(data):
    invariants.test_nobody_is_lost_teleported_or_overtaken.hypothesis.inner_test(data)


def stops(data):
    """Whether a rule stopped the run. Either way, everyone must be accounted for."""
    simulation, stopped = Simulation(giveway.load(data)), False
    at_first = len(invariants.on_road(simulation))
    try:
        simulation.advance(simulation.last_step)
    except giveway.InputError:
        stopped = True
    left, counts = len(invariants.on_road(simulation)), simulation.measures()
    if simulation.plan.ring:
        assert left == at_first
    else:
        assert left == counts["generated"] - counts["queued"] - counts["exited"]
    return stopped


@settings(max_examples=40)
@given(ruled_roads(st.integers(1, 8)))
def test_nonsense_leaves_any_road_whole(data):
    stops(data)


@pytest.mark.parametrize("decision", ["lane_change", "merge", "give_way"])
@pytest.mark.parametrize("nonsense", range(9))
def test_every_kind_of_nonsense_stops_the_run(decision, nonsense):
    strategy = {"name": "wild", decision: wild if decision == "lane_change" else moody}
    road = {"ramps": [{}], "traffic": {"flow_vph": 2500}, "time": {"warmup": 0, "steps": 6000}}
    assert stops(road | {"strategies": [strategy | {"parameters": {"nonsense": nonsense}}]}) == (nonsense > 0)
