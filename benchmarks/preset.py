"""The motorway preset's figures beside those of real roads: python benchmarks/preset.py [--wide]

--wide adds other limits, lorries, the entry, sections and accelerations. docs/validation.md has the methods.
tune_preset.py uses seeds below 1,000, so none of these runs took part in the tuning.
"""

import sys
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import giveway
from giveway.sim.engine.lattice import CLASS_BITS
from giveway.sim.recording.logbook import Logbook
from giveway.sim.recording.tables import trajectories
from giveway.sim.running.simulation import Simulation

SEED = 20_000
NOSE_M, LENGTH_M, RISE_S = 2500.0, 4000.0, 7200.0
LOW, HIGH = 1500, 2700  # veh/h a lane, at the two ends of the rise
LORRIES = [{"name": "car", "share": 0.9}, {"name": "lorry", "share": 0.1, "top_speed_kmh": 85}]
TARGETS = {
    "Flow before breakdown (veh/h a lane)": (1950, 2300),
    "Discharge, lower by (%)": (4, 15),
    "Jam waves, upstream (km/h)": (15, 21),
    "Standing jam (veh/km)": (110, 150),
    "Light traffic less a limit of 60 (km/h)": (-3, 3),
    "Light traffic less a limit of 130 (km/h)": (-3, 3),
    "Merges in the first 15 m, near capacity (%)": (0, 10),
    "Median merge, near capacity (m)": (30, 110),
    "Merges in the first 15 m, in a queue (%)": (0, 10),
    "Median merge, in a queue (m)": (30, 110),
}
Keys = dict[str, Any]


def road(lanes: int, keys: Keys, **logs: bool) -> Simulation:
    usual = {"preset": "motorway", "seed": SEED, "road": {"lanes": lanes, "length_m": LENGTH_M}}
    return Simulation(giveway.load(usual, keys), **logs)


def with_ramp(lanes: int, flow: float, **more: Any) -> Keys:
    """`flow` a lane, of which a ramp brings a sixth."""
    ramp = {"nose_m": NOSE_M, "length_m": 250, "flow_vph": lanes * flow / 6, **more}
    return {"ramps": [ramp], "traffic.flow_vph": lanes * flow * 5 / 6}


def finish(simulation: Simulation, replicate: int) -> Logbook:
    simulation.start(replicate)
    logbook = Logbook(simulation)
    for _ in simulation.run():
        logbook.collect()
    return logbook


def measured(simulation: Simulation, replicates: int, name: str) -> np.ndarray:
    values = []
    for replicate in range(replicates):
        finish(simulation, replicate)
        values.append(simulation.measures()[name])
    return np.array(values)


def loops(simulation: Simulation) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each detector, reading by reading: the vehicles counted and the steps that they spent on it."""
    assert simulation.extras is not None
    ends = np.cumsum([sensor.readings for sensor in simulation.plan.sensors])
    parts = np.split(simulation.extras.readings, ends)[:-1]
    return [(part["distance"].sum(axis=1), part["time"].sum(axis=1)) for part in parts]


def breakdowns(lanes: int, replicates: int, keys: Keys) -> np.ndarray:
    """For each replicate: the flow before breakdown, and the drop after it. NaN if that is not in the run."""
    step_s = keys.get("lattice.step_s") or giveway.load({"preset": "motorway"}).lattice.step_s
    reading_s, demand = (
        round(100 * step_s),
        [{"time_s": 0, "factor": LOW / HIGH}, {"time_s": RISE_S, "factor": 1}],
    )
    detectors = [{"position_m": at, "interval_s": reading_s} for at in (NOSE_M - 500, NOSE_M + 1250)]
    rise = {"traffic.demand": demand, "time.duration_s": RISE_S, "detectors": detectors}
    simulation = road(lanes, with_ramp(lanes, HIGH, demand=demand) | rise | keys)
    whole, rows = int(RISE_S // reading_s), np.full((replicates, 2), np.nan)
    for replicate in range(replicates):
        finish(simulation, replicate)
        (passed, time), (count, _) = loops(simulation)
        slow = (passed < 0.6 * simulation.plan.lane_limits[0] * time)[:whole]
        began = next(iter(np.flatnonzero(slow[:-2] & slow[1:-1] & slow[2:])), 0)
        if began >= 7:
            flow = count[:whole] * 3600 / reading_s / lanes
            before = flow[began - 7 : began - 1].mean()
            rows[replicate] = before, 100 * (1 - flow[began + 2 :].mean() / before)
    return rows


def waves(lanes: int, replicates: int, keys: Keys) -> np.ndarray:
    """The speed at which the pattern of density in a queue best recurs, 40 steps later."""
    simulation, found = road(lanes, with_ramp(lanes, HIGH) | keys), []
    scale, later, most = simulation.plan.scale, 40, 100
    for replicate in range(replicates):
        simulation.start(replicate)
        simulation.advance(scale.steps(1200))
        frames = []
        for _ in range(40):
            simulation.advance(later)
            held = simulation.lattice[:lanes, scale.cells(200) : scale.cells(NOSE_M - 300)] & CLASS_BITS > 0
            frames.append(np.convolve(held.sum(axis=0), np.ones(8), "valid"))
        # Only changes count, so that what stays in its place does not pass for a wave at rest.
        changes = np.diff(frames, axis=0)
        match = sum(np.correlate(then, now[:-most]) for then, now in pairwise(changes))
        found.append(np.argmax(match) / later * scale.kmh)
    return np.array(found)


def standing_jam(lanes: int, replicates: int, keys: Keys) -> np.ndarray:
    """The density of 500 m of the queue behind a blocked end."""
    simulation = road(
        lanes, {"traffic.beta": 0, "traffic.flow_vph": 1500 * lanes, "time.duration_s": 300} | keys
    )
    scale, found = simulation.plan.scale, []
    for replicate in range(replicates):
        finish(simulation, replicate)
        found.append(np.mean(simulation.lattice[:, -scale.cells(600) : -scale.cells(100)] & CLASS_BITS > 0))
    return np.array(found) * scale.vpkm


def light_traffic(lanes: int, replicates: int, limit: float) -> np.ndarray:
    """The mean speed less the limit, at 600 veh/h a lane."""
    simulation = road(lanes, {"traffic.flow_vph": 600 * lanes, "road.speed_limit_kmh": limit})
    return measured(simulation, replicates, "speed_kmh") - limit


def merge_places(lanes: int, replicates: int, flow: float, keys: Keys) -> np.ndarray:
    """For each replicate on a 211 m lane: the percentage of merges in its first 15 m, and their median."""
    simulation, rows = road(lanes, with_ramp(lanes, flow, length_m=211) | keys, tables=True), []
    for replicate in range(replicates):
        places = finish(simulation, replicate).merge_tables()["mergers"]["merge_position_m"]
        rows.append([100 * (places <= 15).mean(), places.median()])
    return np.array(rows)


def figures(lanes: int, replicates: int) -> dict[str, np.ndarray]:
    """Each row of TARGETS, by replicate. The steadier ones take an eighth of the replicates."""
    few = max(2, replicates // 8)
    values = [
        *breakdowns(lanes, replicates, {}).T,
        waves(lanes, few, {}),
        standing_jam(lanes, few, {}),
        *(light_traffic(lanes, few, limit) for limit in (60, 130)),
        *(column for flow in (1900, 2400) for column in merge_places(lanes, few, flow, {}).T),
    ]
    return dict(zip(TARGETS, values, strict=True))


def carried(lanes: int, replicates: int, flow: float, keys: Keys) -> np.ndarray:
    """The flow a lane near the end of a road with no ramp, when `flow` a lane arrives."""
    loop = {
        "detectors": [{"position_m": LENGTH_M - 200, "interval_s": 3600}],
        "traffic.flow_vph": lanes * flow,
    }
    simulation, flows = road(lanes, loop | keys), []
    for replicate in range(replicates):
        finish(simulation, replicate)
        flows.append(loops(simulation)[0][0][0] / lanes)
    return np.array(flows)


def round_a_ring(replicates: int, density_vpkm: float) -> np.ndarray:
    """The flow a lane on a road that has no entry to limit it."""
    cell_m = giveway.load({"preset": "motorway"}).lattice.cell_m
    simulation = road(2, {"road.boundary": "ring", "traffic.density": density_vpkm * cell_m / 1000})
    return measured(simulation, replicates, "flow_vph")


def accelerations() -> pd.Series:
    """In m/s², from step to step, of everyone on a ramp's road as it breaks down."""
    simulation = road(2, with_ramp(2, 2400) | {"time.duration_s": 900}, samples=True)
    finish(simulation, 0)
    assert simulation.extras is not None
    samples = simulation.extras.logs.samples[: simulation.extras.counts["samples"]]
    speeds = trajectories(simulation.plan, 0, samples).groupby("vehicle")["speed_ms"]
    return speeds.diff().dropna() / simulation.plan.scale.step_s


def shown(values: np.ndarray, target: tuple[float, float] = (-np.inf, np.inf)) -> str:
    """The mean and its standard error."""
    known = values[~np.isnan(values)]
    mean, error, digits = known.mean(), pd.Series(known).sem(), int(abs(known.mean()) < 100)
    lost = f" ({len(values) - len(known)} runs lost)" if len(known) < len(values) else ""
    return (
        f"{mean:.{digits}f} ± {error:.{digits}f}{lost}{'' if target[0] <= mean <= target[1] else ' MISSED'}"
    )


def print_wide() -> None:
    cases = {f"{limit} km/h": {"road.speed_limit_kmh": limit} for limit in (100, 130)}
    cases["10% lorries"] = {"classes": LORRIES}
    for name, keys in cases.items():
        for lanes in (2, 3, 4):
            flow, drop = map(shown, breakdowns(lanes, 20, keys).T, TARGETS.values())
            print(f"{name}, {lanes} lanes: {flow} veh/h a lane before breakdown, then {drop}% less")
    for flow in (2200, 2400, 2600, 3200):
        print(f"No ramp, {flow} veh/h a lane arrive: {shown(carried(2, 5, flow, {}))} get through")
    for density in (20, 22, 24, 28):
        print(f"A ring at {density} veh/km carries {shown(round_a_ring(5, density))} veh/h a lane")
    for factor in (0.7, 0.8, 0.9, 0.95, 1.0):
        short = carried(
            2, 5, 3200, {"sections": [{"from_m": NOSE_M, "to_m": NOSE_M + 500, "capacity": factor}]}
        )
        flow, drop = map(shown, breakdowns(2, 10, {"sections": [{"capacity": factor}]}).T)
        print(f"Capacity {factor}: 500 m of it carry {shown(short)}; a ramp in it {flow}, then {drop}% less")
    change = accelerations()
    print(f"Accelerations: up to {change.max():.1f} m/s², and down to {change.min():.1f}")
    print(
        f"{(change != 0).mean():.0%} of steps change speed; {(change < -9).mean():.1%} brake at over 9 m/s²"
    )


def main() -> None:
    table = {"Target": {name: "{} to {}".format(*target) for name, target in TARGETS.items()}}
    for lanes in (2, 3, 4):
        found = figures(lanes, 40)
        table[f"{lanes} lanes"] = {name: shown(found[name], target) for name, target in TARGETS.items()}
    print(pd.DataFrame(table).to_string())
    if "--wide" in sys.argv:
        print_wide()


if __name__ == "__main__":
    main()
