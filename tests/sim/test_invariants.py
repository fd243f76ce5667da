"""What must hold on any road, with any mix of features."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import giveway
from giveway.scenarios.reading import layout
from giveway.sim.engine.lattice import CLASS_BITS, MARGIN, WALL
from giveway.sim.recording import tables
from giveway.sim.running.simulation import Simulation
from tests.sim.strategies import busy_roads


def on_road(simulation):
    """Each vehicle's row, cell and byte, by identifier."""
    row, cell = np.nonzero(simulation.lattice & CLASS_BITS)
    records = simulation.extras.vehicles[simulation.extras.slots[row, cell + MARGIN]]
    assert (records["row"] == row).all()
    assert (records["at"] == cell + MARGIN).all()
    found = zip(row.tolist(), cell.tolist(), simulation.lattice[row, cell].tolist(), strict=True)
    vehicles = dict(zip(records["id"].tolist(), found, strict=True))
    assert len(vehicles) == len(row)
    return vehicles


def check_move(scenario, before, after):
    lanes, cells = scenario.road.lanes, scenario.road.cells
    (old_row, old_cell, old_byte), (row, cell, byte) = before, after
    speed = byte & 15
    assert cell == ((old_cell + speed) % cells if scenario.road.boundary == "ring" else old_cell + speed)
    assert byte >> 4 == old_byte >> 4
    assert speed <= (old_byte & 15) + 1
    if scenario.classes:
        assert speed * 27 <= scenario.classes[(byte >> 5) - 1].top_speed_kmh
    if row < lanes:
        assert speed <= layout.lane_limits(scenario)[row]
        assert all(
            speed * 27 <= z.speed_limit_kmh
            for z in scenario.slow_zones
            if z.from_m <= old_cell * 7.5 < z.to_m
        )
        assert not any(
            old_cell < end and first <= cell for first, end in layout.plan_of(scenario).closed_spans(row)
        )
    if old_row >= lanes:
        _, nose, end = scenario.ramps[old_row - lanes]._span()
        assert (row == old_row and cell < end) or (row == 0 and nose <= old_cell < end)
    else:
        assert row < lanes
        assert abs(row - old_row) <= bool(byte & 16 or scenario.ramps or scenario.closures)


@settings(max_examples=200)
@given(busy_roads())
def test_nobody_is_lost_teleported_or_overtaken(data):
    scenario = giveway.load(data)
    simulation = Simulation(scenario)
    walls, before, gone = simulation.lattice == WALL, on_road(simulation), set()
    for _ in range(simulation.last_step):
        simulation.advance()
        after = on_road(simulation)
        for vehicle in before.keys() & after.keys():
            check_move(scenario, before[vehicle], after[vehicle])
        for vehicle in before.keys() - after.keys():
            assert scenario.road.boundary == "open"
            assert before[vehicle][1] + scenario.driving.vmax >= scenario.road.cells
            gone.add(vehicle)
        assert not gone & after.keys()
        order = sorted(
            (row, before[v][1], before[v][1] + (byte & 15))
            for v, (row, _, byte) in after.items()
            if v in before
        )
        assert [(row, to) for row, _, to in order] == sorted({(row, to) for row, _, to in order})
        assert ((simulation.lattice == WALL) == walls).all()
        assert np.count_nonzero(simulation.road.cells) == np.count_nonzero(simulation.lattice)
        if scenario.road.boundary == "open":
            counts = simulation.measures()
            assert counts["generated"] == counts["queued"] + len(after) + counts["exited"]
        before = after


@settings(max_examples=100)
@given(busy_roads())
def test_once_demand_stops_every_vehicle_leaves(data):
    if data["road"]["boundary"] == "ring":
        return
    stop = [{"time_s": 100, "factor": 1}, {"time_s": 101, "factor": 0}]
    data["traffic"] |= {"beta": max(0.3, data["traffic"]["beta"]), "demand": stop}
    data["ramps"] = [ramp | {"demand": stop} for ramp in data.get("ramps", [])]
    if "brake" in data["driving"]:
        data["driving"]["brake"] = min(0.7, data["driving"]["brake"])
    simulation = Simulation(giveway.load(data, {"time.steps": 100_000, "detectors": []}))
    for _ in simulation.run():
        pass
    counts = simulation.measures()
    assert counts["exited"] == counts["generated"]


@settings(max_examples=100)
@given(busy_roads())
def test_sensors_agree_with_the_trajectories(data):
    scenario = giveway.load(data)
    simulation = Simulation(scenario, samples=True)
    simulation.advance(simulation.last_step)
    extras, cells = simulation.extras, scenario.road.cells
    moves = tables.trajectories(scenario, 0, extras.logs.samples[: extras.counts["samples"]])
    assert len(moves[moves["lane"] >= 0]) == round(
        simulation.measures()["density"] * 150 * np.sum(simulation.lattice[: scenario.road.lanes] != WALL)
    )
    # A row for each cell that a vehicle entered, with the time that took; or stood in, for a whole step
    steps = moves.loc[moves.index.repeat(moves["speed"].clip(lower=1))]
    steps = steps.assign(
        cell=steps["cell"] - steps.groupby(level=0).cumcount(), time=1 / steps["speed"].clip(lower=1)
    )
    ring = scenario.road.boundary == "ring"
    if ring:
        steps["cell"] %= cells
    detectors, windows = tables.readings(scenario, 0, extras.readings)
    detectors = detectors.assign(from_m=detectors["position_m"], to_m=detectors["position_m"] + 7.5)
    for row in pd.concat([detectors.head(12), detectors.tail(12), windows]).itertuples():
        if not ring and row.to_m / 7.5 > cells - scenario.driving.vmax:
            continue  # a vehicle's move off the road is in no trajectory
        inside = steps["cell"].between(row.from_m / 7.5, row.to_m / 7.5 - 1) & (steps["lane"] == row.lane)
        seen = steps[inside & steps["time_s"].between(row.from_s + 1, row.to_s)]
        area = (row.to_m - row.from_m) / 7.5 * (row.to_s - row.from_s)
        crossings = seen[seen["speed"] > 0]
        assert row.flow_vph == pytest.approx(len(crossings) / area * 3600)
        assert row.density_vpkm == pytest.approx(seen["time"].sum() / area * 1000 / 7.5)
        if not np.isnan(row.count):
            assert row.count == len(crossings)
            assert row.occupancy <= 1 + 1e-12
            assert row.time_mean_speed_kmh == pytest.approx(crossings["speed"].mean() * 27, nan_ok=True)
