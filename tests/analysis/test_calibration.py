"""The road, demand and scores that follow from detector data, without the engine."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway._jobs.calibration.problem import pose
from giveway.analysis.calibration.balance import HOURS, storage_error
from giveway.analysis.calibration.demand import blind, find_demand
from giveway.analysis.calibration.road import Values
from giveway.analysis.calibration.scores import geh, score
from giveway.analysis.calibration.text import scenario_text
from giveway.analysis.detectors.day import Day
from giveway.analysis.detectors.readings import OFF, ON
from giveway.analysis.detectors.record import read_record
from giveway.scenarios.reading.corridor import load_corridor
from tests.analysis.corridors import corridor

DAY = corridor(peak=4900)
MEAN_FACTOR = 0.55 + 0.45 * 0.5  # of the synthetic day's demand


def posed(*tables, **keys):
    site = load_corridor(keys)
    problem = pose(read_record(tables, site), site, {}, {})
    values = Values({}, problem.free_kmh, {}, np.ones(len(tables)), np.ones(len(problem.events)))
    return problem, values


def test_the_ramp_and_bottleneck_of_another_model_are_found():
    problem, values = posed(DAY)
    ((ramp,), (neck,), (demand,)) = problem.layout.junctions, problem.bottlenecks, problem.demands(values)
    assert ramp.kind == ON and 1500 < ramp.position_m < 2000
    assert demand.junctions.mean() == pytest.approx(600 * MEAN_FACTOR, abs=3 * np.sqrt(600 * MEAN_FACTOR / 3))
    assert neck.position_m == 4750
    assert neck.discharge_vph(problem.data.days, problem.free_kmh, []) == pytest.approx(4500, rel=0.01)
    assert problem.free_kmh == pytest.approx(110, abs=1)


@pytest.mark.parametrize("part", ["from_s < 27300", "from_s >= 26400"])
def test_a_day_that_ends_or_begins_in_a_queue_gains_no_ramp(part):
    problem, values = posed(DAY.query(part))
    assert [junction.gap for junction in problem.layout.junctions] == [2]
    queued = problem.demands(values)[0].density_vpkm.max() > 30
    assert queued == part.startswith("from_s >=")


def test_counts_alone_keep_the_demand_that_a_queue_holds_back():
    problem, _ = posed(corridor(peak=4700, seed=1))
    (day,) = read_record([DAY], load_corridor({})).days
    demand = find_demand(problem.layout, blind(day), problem.free_kmh, np.zeros((11, 36)))
    peak = slice(11, 17)
    assert day.flow_vph[9, peak].mean() == pytest.approx(4500, rel=0.01)
    assert (demand.inflow_vph + demand.junctions[0])[peak].mean() == pytest.approx(
        4900, abs=2 * np.sqrt(4900 * 2)
    )


def test_a_lasting_imbalance_is_miscounted_and_a_passing_one_is_stored():
    passing = np.r_[np.full(6, 300.0), np.full(6, -300.0), np.zeros(36)]
    assert np.cumsum(storage_error(passing, 10, 200)).max() * HOURS == pytest.approx(150, rel=0.02)
    assert abs(storage_error(np.full(48, 100.0), 100, 20).sum()) * HOURS < 10


def test_a_step_down_is_an_exit_with_its_share():
    problem, values = posed(DAY.assign(flow_vph=DAY.flow_vph * np.where(DAY.position_m > 5200, 0.8, 1)))
    assert [(junction.kind, junction.gap) for junction in problem.layout.junctions] == [(ON, 2), (OFF, 9)]
    assert problem.demands(values)[0].junctions[1].mean() == pytest.approx(0.2, abs=0.005)


def test_known_ramps_replace_inferred_ones_and_their_counts_are_used():
    counts = DAY[DAY.position_m == 500].assign(position_m=1, flow_vph=480.0, speed_kmh=np.nan, lanes=1)
    problem, values = posed(
        pd.concat([DAY, counts]), ramps=[{"position": 1600, "length_m": 180, "station": 1}]
    )
    (ramp,) = problem.layout.junctions
    assert (ramp.position_m, ramp.length_m) == (1600, 180)
    assert (problem.demands(values)[0].junctions == 480).all()
    problem, _ = posed(DAY, exits=[{"position": 5600}])
    assert [junction.kind for junction in problem.layout.junctions] == [OFF]
    assert "between stations 1500 and 2000" in problem.data.notes[-1]


def test_lanes_that_begin_and_end_become_closures():
    problem, _ = posed(DAY.assign(lanes=np.where(DAY.position_m.between(1000, 3500), 4, 3)))
    assert [(c.lane, c.from_m, c.to_m) for c in problem.first.closures] == [(3, 0, 750), (3, 3750, None)]


def test_the_text_of_a_scenario_says_what_its_tables_do():
    problem, values = posed(DAY, corridor(seed=1, peak=4900, blocked=(13, 50, 85)), keep_incidents=True)
    data = problem.orders(replace(values, blocked=np.array([1.5])), range(1))[1].scenario | {
        "title": 'a "b"\nc'
    }
    text = scenario_text(data, ["a credit\nseed = 5"])
    assert giveway.load(tomllib.loads(text)).model_dump() == giveway.load(data).model_dump()
    assert max(map(len, text.splitlines())) <= 110
    closed = sum(closure["to_s"] - closure["from_s"] for closure in data["closures"])
    assert closed == 1.5 * 300 * (problem.events[0].end - problem.events[0].begin)


def test_scores_of_a_case_worked_by_hand():
    def day(flows, speeds):
        return Day(
            "",
            0,
            *(np.repeat(np.array(values, float)[:, None], 12, axis=1) for values in (flows, speeds, speeds)),
        )

    measured, simulated = day([4000, 4000, 4000], [100, 50, 100]), day([4000, 4300, 4330], [100, 80, 100])
    scores = score([measured], [simulated], np.array([0.0, 1000, 2000]))
    assert geh(np.array([4300, 4330]), np.array(4000)) == pytest.approx([4.66, 5.11], abs=0.01)
    assert scores.speed_rmse_kmh == pytest.approx(30 / np.sqrt(3))
    assert (scores.speed_mape, scores.geh_share) == pytest.approx((0.2, 2 / 3))
    assert scores.travel_time_share == 0  # 81 s for 108 s
    assert (scores.slow_share, scores.measured_slow_share) == pytest.approx((0, 1 / 3))
    assert not any(scores.criteria().values())
    measured.speed_kmh[1], measured.flow_vph[2] = np.nan, np.nan
    scores = score([measured], [simulated], np.array([0.0, 1000, 2000]))
    assert (scores.speed_rmse_kmh, scores.geh_share) == (0, 1)
