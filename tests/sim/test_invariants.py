"""What must hold on any road, with any mix of features."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import giveway
from giveway.sim.engine.lattice import CLASS_BITS, MARGIN, WALL
from giveway.sim.recording import tables
from giveway.sim.running.simulation import Simulation
from tests.sim.strategies import busy_roads, tangled_roads, what_froze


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


def are_closed(plan, lanes, cell):
    """Whether a driver could have crossed these lanes there."""
    return set(lanes) <= {closure.lane for closure in plan.closures if closure.overlaps(cell, cell + 1)}


def check_move(plan, before, after):
    (old_row, old_cell, old_byte), (row, cell, byte) = before, after
    speed, lanes, first_exit = byte & 15, plan.lanes, plan.lanes + len(plan.ramps)
    assert cell == ((old_cell + speed) % plan.cells if plan.ring else old_cell + speed)
    assert byte >> 4 == old_byte >> 4
    assert speed <= (old_byte & 15) + 1
    assert speed <= math.ceil(plan.class_tops[(byte >> 5) - 1])
    if row < lanes:
        for closure in plan.closures:
            assert (
                closure.is_timed
                or closure.lane != row
                or not (old_cell < closure.end and closure.first <= cell)
            )
    if row >= first_exit:
        way = plan.exits[row - first_exit]
        assert old_row == row or are_closed(plan, range(old_row), old_cell)
        assert way.nose <= old_cell <= cell < way.end
    elif old_row >= lanes:
        ramp = plan.ramps[old_row - lanes]
        merged = row < lanes and are_closed(plan, range(row), old_cell) and ramp.nose <= old_cell < ramp.end
        assert (row == old_row and cell < ramp.end) or merged
    else:
        assert row < lanes
        barred = plan.entry == "flowing" or plan.ring
        assert row == old_row or byte & 16 or plan.ramps or plan.closures or plan.exits or barred
        assert abs(row - old_row) <= 1 or (
            plan.exits and are_closed(plan, range(min(row, old_row) + 1, max(row, old_row)), old_cell)
        )


def check_limit(scenario, plan, row, old_cell, speed):
    limits = [s.limit for s in plan.sections if s.limit and s.first <= old_cell < s.end] or [
        plan.lane_limits[row]
    ]
    limits += [z.limit for z in plan.slow_zones if z.first <= old_cell < z.end and row in z.lanes]
    spread = max([scenario.driving.speed_spread, *(own.speed_spread or 0 for own in plan.strategies)])
    assert speed <= math.ceil(min(limits) * (1 + 2.05 * spread))


def meant_exits(simulation):
    """The row by which each driver who has decided to leave will do so."""
    vehicles = simulation.extras.vehicles[: simulation.extras.counts["slots"]]
    leavers = vehicles[(vehicles["id"] >= 0) & (vehicles["leaving"] != 0)]
    return dict(
        zip(leavers["id"].tolist(), simulation.extras.exits["row"][leavers["next_exit"]], strict=True)
    )


@settings(max_examples=200)
@given(busy_roads() | tangled_roads())
def test_nobody_is_lost_teleported_or_overtaken(data):
    scenario = giveway.load(data)
    simulation = Simulation(scenario)
    plan, before, gone, meant = simulation.plan, on_road(simulation), set(), {}
    ends = dict(enumerate((way.end for way in plan.exits), plan.lanes + len(plan.ramps)))
    for _ in range(simulation.last_step):
        simulation.advance()
        after = on_road(simulation)
        for vehicle in before.keys() & after.keys():
            check_move(plan, before[vehicle], after[vehicle])
            if after[vehicle][0] < plan.lanes:
                check_limit(scenario, plan, after[vehicle][0], before[vehicle][1], after[vehicle][2] & 15)
        for vehicle in before.keys() - after.keys():
            assert not plan.ring
            row, cell, _ = before[vehicle]
            # One step can hold the move into the exit's lane and the move off its end, and for a new driver
            # the decision too.
            is_beside = row < plan.lanes and are_closed(plan, range(row), cell)
            possible = [plan.cells] + [end for end in ends.values() if cell < end] * is_beside
            assert cell + plan.vmax >= (ends[meant[vehicle]] if vehicle in meant else min(possible))
            assert vehicle not in meant or is_beside or row == meant[vehicle]
            gone.add(vehicle)
        meant = meant_exits(simulation)
        for vehicle, (row, cell, _) in after.items():
            assert cell < ends[meant[vehicle]] if vehicle in meant else row not in ends
        assert not gone & after.keys()
        order = sorted(
            (row, before[v][1], before[v][1] + (byte & 15))
            for v, (row, _, byte) in after.items()
            if v in before
        )
        assert [(row, to) for row, _, to in order] == sorted({(row, to) for row, _, to in order})
        check_walls(simulation, before, after)
        outside = np.count_nonzero(simulation.road.cells[:, :MARGIN]) if plan.entry == "flowing" else 0
        assert np.count_nonzero(simulation.road.cells) == np.count_nonzero(simulation.lattice) + outside
        if not plan.ring:
            counts = simulation.measures()
            assert counts["generated"] == counts["queued"] + len(after) + counts["exited"]
        before = after


def check_walls(simulation, before, after):
    """Only what is closed now is walled, and nobody has driven into a closure that was in force."""
    closed = np.zeros(simulation.lattice.shape, bool)
    for closure in simulation.plan.closures:
        stretch = closure.lane, slice(closure.first, closure.end)
        closed[stretch] |= closure.begins <= simulation.step < closure.ends
        assert closure.is_timed or (simulation.lattice[stretch] == WALL).all()
        if closure.begins <= simulation.step - 1 < closure.ends:
            for vehicle, (row, cell, _) in after.items():
                if row == closure.lane and vehicle in before and before[vehicle][1] < closure.first <= cell:
                    # Only one who was caught inside a closure that overlaps this one drives on through both.
                    start = before[vehicle][1]
                    assert any(
                        other.lane == row and other.overlaps(start, start + 1) and other.coincides(closure)
                        for other in simulation.plan.closures
                    )
    assert not (simulation.lattice[~closed] == WALL).any()


@settings(max_examples=120)
@given(busy_roads())
def test_once_demand_stops_every_vehicle_leaves(data):
    if data["road"]["boundary"] == "ring":
        return
    stop = [{"time_s": 100, "factor": 1}, {"time_s": 101, "factor": 0}]
    data["traffic"] |= {"beta": max(0.3, data["traffic"]["beta"]), "demand": stop}
    data["ramps"] = [ramp | {"demand": stop} for ramp in data.get("ramps", [])]
    if "brake" in data["driving"]:
        data["driving"]["brake"] = min(0.7, data["driving"]["brake"])
    assert what_froze(data) == ""


@settings(max_examples=400)
@given(tangled_roads())
def test_no_road_freezes_where_its_features_touch_and_overlap(data):
    assert what_froze(data) == ""


def traced(data):
    simulation = Simulation(giveway.load(data), samples=True)
    simulation.advance(simulation.last_step)
    extras = simulation.extras
    return simulation, tables.trajectories(
        simulation.plan, 0, extras.logs.samples[: extras.counts["samples"]]
    )


@settings(max_examples=80)
@given(busy_roads())
def test_sensors_and_totals_agree_with_the_trajectories(data):
    simulation, moves = traced(data)
    plan, scale, measures = simulation.plan, simulation.plan.scale, simulation.measures()
    open_cells = 150 * plan.lanes * plan.cells - simulation.extras.counts["wall_steps"]
    assert len(moves[moves["lane"] >= 0]) == round(measures["density"] * open_cells)
    if plan.entry != "flowing":  # there, those who are about to drive in count too
        waited = measures.get("entry_queue", 0) * 150
        assert measures["vehicle_hours"] * 3600 == pytest.approx((len(moves) + waited) * scale.step_s)
    # A row for each cell that a vehicle entered, or stood in, with when it began and finished
    steps = moves.loc[moves.index.repeat(moves["speed"].clip(lower=1))]
    back, lasts = steps.groupby(level=0).cumcount(), scale.step_s / steps["speed"].clip(lower=1)
    steps = steps.assign(cell=steps["cell"] - back, to_s=steps["time_s"] - back * lasts, lasts=lasts)
    if plan.ring:
        steps["cell"] %= plan.cells
    detectors, windows = tables.readings(plan, 0, simulation.extras.readings)
    detectors = detectors.assign(from_m=detectors["position_m"], to_m=detectors["position_m"] + scale.cell_m)
    for row in pd.concat([detectors.head(12), detectors.tail(12), windows.head(12)]).itertuples():
        first, end, is_loop = scale.cells(row.from_m), scale.cells(row.to_m), not np.isnan(row.count)
        if not plan.ring and end > plan.cells - plan.vmax:
            continue  # a vehicle's move off the road is in no trajectory
        seen = steps[steps["cell"].between(first, end - 1) & (steps["lane"] == row.lane)]
        moving, began = seen["speed"] > 0, seen["to_s"] - seen["lasts"]
        share = ((seen["to_s"].clip(upper=row.to_s) - began.clip(lower=row.from_s)) / seen["lasts"]).clip(
            lower=0
        )
        if is_loop:
            arrives = seen["to_s"].between(row.from_s + 1e-6, row.to_s + 1e-6)
            if (
                (seen["to_s"] - row.to_s).abs().lt(1e-6) | (seen["to_s"] - row.from_s).abs().lt(1e-6)
            ).any() and scale.step_s != 1:
                continue  # rounding decides on which side of the boundary that vehicle falls
            share = share.where(~moving, arrives.astype(float))
            assert row.count == share[moving].sum()
            speeds = seen["speed"][moving & arrives]
            assert row.time_mean_speed_kmh == pytest.approx(speeds.mean() * scale.kmh, nan_ok=True)
            assert row.occupancy <= 1 + 1e-12 or scale.step_s != 1
        area = (end - first) * (row.to_s - row.from_s)
        assert row.flow_vph == pytest.approx(share[moving].sum() / area * 3600, abs=1e-4)
        assert row.density_vpkm == pytest.approx((share * seen["lasts"]).sum() / area * scale.vpkm, abs=1e-4)


@settings(max_examples=30)
@given(busy_roads())
def test_a_restart_and_a_copy_repeat_a_run(data):
    scenario = giveway.load(data)
    fresh, reused = Simulation(scenario, 1), Simulation(scenario, 0)
    reused.advance(97)
    reused.start(1)
    reused.advance(60)
    copied = pickle.loads(pickle.dumps(reused))
    for simulation in (fresh, reused, copied):
        simulation.advance(simulation.last_step - simulation.step)
    for simulation in (reused, copied):
        assert simulation.measures() == pytest.approx(fresh.measures(), nan_ok=True, rel=0, abs=0)
        assert (simulation.extras.readings == fresh.extras.readings).all()
