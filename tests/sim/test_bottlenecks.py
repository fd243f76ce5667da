"""Closures among other features, short limits and signals: each against a figure that is known beforehand."""

from pathlib import Path

import numpy as np
import pytest

import giveway
from giveway.scenarios.reading.closures import phases
from giveway.scenarios.reading.plan import plan_of
from giveway.sim.engine.lattice import CLASS_BITS, WALL
from giveway.sim.engine.state import FIRST_SLOT
from giveway.sim.running.simulation import Simulation
from tests.sim.strategies import tangled_road, what_froze

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = Path(__file__).parents[1] / "cases"
AN_HOUR = [{"time_s": 3000, "factor": 1}, {"time_s": 3001, "factor": 0}]


def motorway(lanes=2, flow_vph=1200, **more):
    road = {"road": {"lanes": lanes, "length_m": 2500}, "traffic": {"flow_vph": flow_vph, "demand": AN_HOUR}}
    return {"preset": "motorway", "time": {"warmup_s": 0, "duration_s": 3600}, **road, **more}


def runs_of(scenario, overrides=None):
    return giveway.sweep(scenario, overrides, progress=False).to_dataframe()


def longest_wait(scenario):
    """The most steps for which anyone is found standing."""
    simulation, longest = Simulation(giveway.load(scenario)), 0
    while simulation.step < simulation.last_step:
        simulation.advance(20)
        vehicles = simulation.extras.vehicles[FIRST_SLOT : simulation.extras.counts["slots"]]
        longest = (simulation.step - vehicles["moved"][vehicles["id"] >= 0]).max(initial=longest)
    return longest


@pytest.mark.parametrize(
    ("case", "least_vh", "most_vh"), [("dropped-at-exit", 1, 3), ("closure-in-section", 0, 0.1)]
)
def test_the_roads_that_froze_empty_with_little_delay(case, least_vh, most_vh):
    runs = runs_of(CASES / f"{case}.toml", {"replicates": 10})
    assert (runs["exited"] == runs["generated"]).all()
    assert least_vh < runs["total_delay_vh"].mean() < most_vh


@pytest.mark.parametrize(
    "seed", [226, 433, 460, 505, 3407, 4423, 100910, 106017, 111257, 113511, 115518, 703166]
)
def test_rare_tangles_clear(seed):
    assert what_froze(tangled_road(seed)) == ""


@pytest.mark.parametrize("past_the_exit_m", [0, 7.2, 14.4])
def test_a_lane_that_ends_just_after_an_exit_does_not_freeze(past_the_exit_m):
    junction = {"exits": [{"nose_m": 1440, "length_m": 144, "share": 0.4}]}
    road = motorway(3, 4200, closures=[{"from_m": 1584 + past_the_exit_m}], **junction)
    assert longest_wait(road) < 150


@pytest.mark.parametrize("feature", [{"closures": [{"from_m": 1200}]}, {"ramps": [{"nose_m": 1100}]}])
def test_nobody_starves_in_a_very_narrow_section(feature):
    road = motorway(2, 3000, sections=[{"from_m": 1000, "to_m": 1500, "capacity": 0.4}], **feature)
    assert longest_wait(road) < 600  # a lane stood for as long as demand lasted


def test_a_driver_at_a_closure_is_not_the_follower_of_mergers_beyond_it():
    road = motorway(
        2, 1000, closures=[{"from_m": 600, "to_m": 1000}], ramps=[{"nose_m": 1100, "flow_vph": 900}]
    )
    merges = giveway.run(road, progress=False).merges
    assert len(merges) > 0 and (merges["position_m"] - merges["y2_m"] > 990).all()


def test_a_lane_is_left_as_soon_as_the_one_beside_it_reopens():
    both = [{"lane": 0, "to_s": 3000}, {"lane": 1, "to_s": 660}]
    road = motorway(closures=[{"from_m": 1500, "to_m": 1550, "from_s": 600} | own for own in both])
    assert longest_wait(road) < 120  # the full block lasts 45 steps, and the other closure 1,800


BESIDE = {
    "before the nose and over it": (950, 1050),
    "within": (1100, 1120),
    "over the end": (1150, 1300),
    "over all of it": (900, 1400),
}


@pytest.mark.parametrize("times", [{}, {"from_s": 600, "to_s": 2400}], ids=["works", "incident"])
@pytest.mark.parametrize("place", BESIDE)
@pytest.mark.parametrize("junction", ["ramps", "exits"])
def test_a_closure_beside_a_junction_keeps_it_open(junction, place, times):
    own = {"flow_vph": 400, "demand": AN_HOUR} if junction == "ramps" else {"share": 0.3}
    road = motorway(3, 1500, **{junction: [{"nose_m": 1000, "length_m": 200} | own]})
    closed = road | {"closures": [dict(zip(("from_m", "to_m"), BESIDE[place], strict=True)) | times]}
    free, found = runs_of(road).iloc[0], runs_of(closed).iloc[0]
    used = "merged" if junction == "ramps" else "took_exit"
    assert (found[used], found["exited"]) == (free[used], free["generated"])
    assert found["delay_s"] < 5


def test_the_incident_beside_a_ramp_costs_time():
    case = CASES / "incident-beside-ramp.toml"
    with_it, without = (runs_of(case, {"replicates": 8} | changes) for changes in ({}, {"closures": []}))
    cost = with_it["total_delay_vh"] - without["total_delay_vh"]
    assert cost.mean() > 3 * cost.sem()


@pytest.mark.parametrize(
    "stretches",
    [
        [(1000, 1200, 0, 600), (1100, 1400, 300, 900)],
        [(1100, 1150, 100, 300), (1000, 1400, 200, 900)],
        [(1000, 1400, 0, 900), (1100, 1150, 200, 300), (1400, 1500, 250, 500)],
    ],
)
def test_closures_of_one_lane_that_overlap_close_their_union(stretches):
    closures = [dict(zip(("from_m", "to_m", "from_s", "to_s"), each, strict=True)) for each in stretches]
    simulation = Simulation(giveway.load(motorway(2, 0, closures=closures)))
    for _ in range(720):
        simulation.advance()
        closed = np.zeros(simulation.plan.cells, bool)
        for closure in simulation.plan.closures:
            closed[closure.first : closure.end] |= closure.begins <= simulation.step < closure.ends
        assert ((simulation.lattice[0] == WALL) == closed).all()
        assert simulation.extras.counts["walls"] == closed.sum()


def test_two_closures_that_overlap_for_good_are_one():
    two = motorway(2, 1800, closures=[{"from_m": 1000, "to_m": 1300}, {"from_m": 1200, "to_m": 1600}])
    one = motorway(2, 1800, closures=[{"from_m": 1000, "to_m": 1600}])
    assert len(phases(plan_of(giveway.load(two)))) == 1
    assert runs_of(two).equals(runs_of(one))


STRETCH = {"from_m": 1008, "to_m": 1058}
LOWER_LIMITS = {
    "zone": ({}, 30),
    "section": ({"slow_zones": [], "sections": [STRETCH | {"speed_limit_kmh": 40}]}, 40),
    "one cell": ({"slow_zones.0.to_m": 1015, "windows.0.to_m": 1015}, 30),
    "rounded speeds": ({"preset": "paper", "slow_zones.0.speed_limit_kmh": 27}, 27),
    "start of a long zone": ({"slow_zones.0.to_m": 2000, "driving.anticipate_limits": True}, 30),
    "seam of a ring": (
        {"road.boundary": "ring", "traffic": {"density": 0.02}, "slow_zones.0.from_m": 0}
        | {"slow_zones.0.to_m": 50, "windows": [{"from_m": 0, "to_m": 50}]},
        30,
    ),
}


@pytest.mark.parametrize("name", LOWER_LIMITS)
def test_drivers_slow_down_before_a_lower_limit(name):
    overrides, limit = LOWER_LIMITS[name]
    windows = giveway.run(CASES / "short-zone.toml", overrides, progress=False).windows
    # A limit between two whole speeds is met on average over steps, and the faster steps cover more ground.
    assert windows["space_mean_speed_kmh"].item() == pytest.approx(limit, rel=0.1)


def test_a_short_zone_slows_only_its_own_lanes():
    zone = STRETCH | {"speed_limit_kmh": 30, "lanes": [1]}
    road = motorway(2, 600, slow_zones=[zone], windows=[STRETCH])
    speeds = giveway.run(road, progress=False).windows["space_mean_speed_kmh"]
    assert speeds.tolist() == pytest.approx([110, 30], rel=0.1)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"ramps.0.meter.rate_vph": 1950, "ramps.0.flow_vph": 2600},
        {"ramps.0.approach_m": 22},
        {"ramps.0.meter.rate_vph": 1200, "ramps.0.speed_limit_kmh": 30},
    ],
    ids=["the case", "fast", "short approach", "slow ramp"],
)
def test_a_meter_releases_a_queue_at_its_rate(overrides):
    scenario = giveway.load(CASES / "meter-rate.toml", overrides)
    # The vehicles on the acceleration lane at the start and the end account for a few.
    assert runs_of(scenario)["merged"].item() == pytest.approx(scenario.ramps[0].meter.rate_vph, abs=8)


def test_an_exit_lets_out_its_capacity():
    road = {"preset": "motorway", "exits": [{"share": 1, "capacity_vph": 1800}]}
    assert runs_of(road)["took_exit"].item() == pytest.approx(1800, abs=3)


def test_a_meter_does_not_save_up_greens_that_nobody_used():
    demand = [{"time_s": 1000, "factor": 0}, {"time_s": 1001, "factor": 1}]
    ramp = {"flow_vph": 3000, "demand": demand, "meter": {"rate_vph": 600}}
    simulation = Simulation(giveway.load(motorway(2, 0, ramps=[ramp])))
    simulation.advance(simulation.plan.scale.steps(1120))
    released = simulation.measures()["merged"] + np.count_nonzero(
        simulation.lattice[2, simulation.plan.ramps[0].nose :] & CLASS_BITS
    )
    assert 15 <= released <= 21  # two minutes at ten a minute
