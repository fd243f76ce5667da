"""What agents show of their vehicles and their neighbours."""

import math

import pytest

from giveway.agents.drivers import Cooperator, Defector, Merger
from giveway.sim.mesa_model.highway import Highway
from tests.sim.mesa_model.roads import (
    BUSY,
    RING,
    STRICT,
    finished,
)

pytestmark = STRICT


def test_agentset_queries():
    model = Highway("ring", {"traffic.start": "jam", "traffic.cooperators": 0.25})
    assert len(model.agents_by_type[Cooperator]) == 50
    assert len(model.agents.select(agent_type=Defector)) == 150
    assert model.agents.groupby("lane").count() == {0: 100, 1: 100}
    assert model.agents.agg("speed", max) == 0
    model.step()
    assert model.agents.sort("speed").get("cell")[0] == 100


def test_a_merger_keeps_its_number_and_one_that_has_left_says_so():
    model = Highway(BUSY)
    while not model.agents_by_type.get(Merger):
        model.step()
    merger = next(iter(model.agents_by_type[Merger]))
    while merger.lane < 0:
        model.step()
    (successor,) = model.agents.select(lambda driver: driver.vehicle == merger.vehicle)
    assert type(successor) is {"C": Cooperator, "D": Defector}[merger.strategy]
    while successor.on_road:
        model.step()
    assert successor not in model.agents
    assert "gone" in repr(successor)
    with pytest.raises(LookupError, match="has left the road"):
        successor.speed  # noqa: B018


@pytest.mark.parametrize("road", [BUSY, RING], ids=["open", "ring"])
def test_neighbours_match_a_search_of_all_agents(road):
    model = finished(road, {"time.warmup": 0, "time.steps": 80})
    cells, ring = model.settings.road.cells, road is RING
    lanes = {lane: {} for lane in range(-2, 3)}
    for driver in model.agents:
        lanes[driver.lane][driver.cell] = driver
    if not ring:
        lanes[2] |= dict.fromkeys(range(120, 133))
        lanes[-1][54], lanes[-2][87] = None, None  # the ends of the ramps
    for driver in model.agents:
        for side in (-1, 0, 1):
            lane = driver.lane + side if driver.lane >= 0 else {0: driver.lane, 1: 0}.get(side)
            for found, direction in ((driver.ahead(side), 1), (driver.behind(side), -1)):
                if lane is None or (driver.lane >= 0 and lane not in range(3)):
                    assert found == (0, 0, None)
                    continue
                options = [(math.inf, 0, None)]
                for cell, other in lanes[lane].items():
                    distance = (cell - driver.cell) * direction
                    distance = distance % cells if ring else distance
                    if distance > 0 or (distance == 0 and side and direction < 0):
                        options.append((distance - 1, other.speed if other else 0, other))
                assert found == min(options, key=lambda option: option[0])


def test_a_drivers_own_step_runs_once_a_step():
    class Odometer(Defector):
        distance = 0

        def step(self):
            self.distance += self.speed

    model = finished(RING, {"time.warmup": 0, "time.steps": 50}, defector=Odometer)
    drivers = model.agents_by_type[Odometer]
    assert drivers.agg("distance", sum) / (50 * len(drivers)) == model.measures().speed_d
