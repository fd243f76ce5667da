"""A run in which a vehicle stands for no reason says so, and nothing uses it as traffic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway._jobs.calibration.runs import Task, read_detectors
from giveway.sim.running.simulation import Simulation

ROAD = {
    "time": {"warmup": 0, "steps": 900},
    "road": {"lanes": 2, "cells": 120},
    "traffic": {"flow_vph": 900},
}
# These drivers brake in every step, so one who has stopped at the incident never starts again.
NEVER_STARTS = ROAD | {
    "driving": {"model": "nasch", "brake": 1},
    "closures": [{"lane": lane, "from_m": 450, "to_m": 480, "from_s": 100, "to_s": 200} for lane in (0, 1)],
}
BLOCKED = [{"lane": lane, "from_m": 450, "to_m": 480, "from_s": 20, "to_s": 5000} for lane in (0, 1)]
EXPLAINED = {
    "every lane closed": {"closures": BLOCKED},
    "the same in a narrow section": {"closures": BLOCKED, "sections": [{"capacity": 0.4}]},
    "the same beside a ramp": {"closures": BLOCKED, "ramps": [{"nose_m": 400, "length_m": 60}]},
    "a slow meter": {"ramps": [{"nose_m": 400, "meter": {"rate_vph": 2}}]},
    "a blocked exit": {"exits": [{"nose_m": 600, "warning_m": 300, "share": 0.5, "capacity_vph": 2}]},
    "a blocked end": {"traffic": {"flow_vph": 900, "beta": 0}},
    "a queue from beyond": {"road": ROAD["road"] | {"far_end": [{"time_s": 0, "speed_kmh": 0.01}]}},
    "a full ring": {"road": {"boundary": "ring"}, "traffic": {"density": 1}, "measure": {"journeys": True}},
}


def finished(scenario):
    simulation = Simulation(giveway.load(scenario))
    list(simulation.run())
    return simulation


@pytest.mark.parametrize("name", EXPLAINED)
def test_a_long_wait_with_a_reason_is_no_stall(name):
    simulation = finished(ROAD | EXPLAINED[name])
    vehicles = simulation.extras.vehicles[: simulation.extras.counts["slots"]]
    assert simulation.step - vehicles["moved"][vehicles["id"] >= 0].min() > 500
    assert "stall_at_m" not in simulation.measures()


def test_a_driver_whom_the_engine_gives_no_way_out_is_found():
    simulation = Simulation(giveway.load(ROAD | {"closures": [{"from_m": 450}]}))
    simulation.extras.closures["up_from"] = simulation.extras.closures["start"]
    list(simulation.run())
    measures = simulation.measures()
    assert (measures["stall_lane"], measures["stall_at_m"]) == (0, 442.5)


def test_a_ring_that_is_too_full_for_its_section_is_found():
    ring = {"road": {"boundary": "ring"}, "traffic": {"density": 0.8}, "sections": [{"capacity": 0.4}]}
    assert "stall_at_m" in finished(ROAD | ring).measures()


def test_a_run_says_where_and_when_and_blames_nothing_else():
    with pytest.warns(
        UserWarning, match="The road stalled in 2 of 2 runs. In replicate 0, a vehicle stood in lane"
    ):
        run = giveway.run(NEVER_STARTS, {"replicates": 2}, progress=False)
    first = run.runs.iloc[0]
    assert first["stall_at_m"] < 450 and 0 <= first["stall_from_s"] < 200
    (caution,) = run.cautions
    assert f"at {first['stall_at_m']:.0f} m from {first['stall_from_s']:.0f} s on" in caution
    assert run.summary["stalled_runs"] == 2 and "stall_at_m" not in run.summary


def test_dilemmas_leave_a_point_with_a_stalled_run_undetermined(cli):
    axes = {"driving.brake": [0.2, 1], "traffic.cooperators": [0, 0.5, 1]}
    with pytest.warns(UserWarning) as caught:
        giveway.sweep(NEVER_STARTS | {"replicates": 3, "sweep": axes}, out="sweep", progress=False)
    assert any("At 3 of 6 points" in str(w.message) and "stalled" in str(w.message) for w in caught)
    assert "The road stalled in 9 of 9 runs" in cli("dilemmas", "sweep", "--society", "total_delay_vh").out
    sound, stalled = pd.read_csv(Path("sweep", "dilemmas.csv")).to_dict("records")
    assert (stalled["class"], stalled["dynamics"]) == ("undetermined", "undetermined")
    assert np.isnan([stalled["deficit"], stalled["best_total_delay_vh"]]).all()
    assert np.isfinite(sound["best_total_delay_vh"]) and "stalled" not in str(sound["advice"])
    for column in ("stall_from_s", "stall_lane"):
        edited = pd.read_csv(Path("sweep", "runs.csv")).drop(columns=column)
        assert "stalled in 9 of 9" in giveway.classify(edited, society="total_delay_vh")["advice"][1]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_designs_calibration_and_evolution_refuse_a_stalled_run():
    sound = NEVER_STARTS | {"driving": {"model": "nasch"}}
    with pytest.raises(giveway.InputError, match=r"of stuck, a vehicle stood in lane \d at \d+ m from"):
        giveway.designs(sound, variants={"stuck": {"driving.brake": 1}}, progress=False)
    with pytest.raises(giveway.InputError, match="cannot be compared with the detectors"):
        read_detectors(Task(giveway.load(NEVER_STARTS | {"detectors": [{}]}), 0, (1, 3)))
    with pytest.raises(giveway.InputError, match="drivers have nothing to compare"):
        giveway.evolve(NEVER_STARTS, progress=False)
