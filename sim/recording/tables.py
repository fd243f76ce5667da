"""The engine's logs and readings as tables with units."""

import math
from typing import Any

import numpy as np
import pandas as pd

from giveway.agents.merge_table import merge_table
from giveway.scenarios.reading.plan import Plan
from giveway.sim.engine.lattice import FIRST_CLASS, MARGIN, SPEED
from giveway.sim.engine.state import Road
from giveway.sim.running.simulation import Simulation


def _seconds(plan: Plan, steps: np.ndarray) -> np.ndarray:
    return steps if plan.scale.step_s == 1 else np.round(steps * plan.scale.step_s, 9)


def _drivers(plan: Plan, byte: np.ndarray, strategy: np.ndarray) -> dict[str, Any]:
    return {
        "speed_ms": (byte & SPEED) * plan.scale.ms,
        "strategy": pd.Categorical.from_codes(strategy, [own.name for own in plan.strategies]),
        "vehicle_class": pd.Categorical.from_codes(byte // FIRST_CLASS - 1, plan.class_names),
    }


def positions(
    plan: Plan, time: np.ndarray, row: np.ndarray, cell: np.ndarray, byte: np.ndarray, strategy: np.ndarray
) -> pd.DataFrame:
    """A row for each vehicle and time."""
    return pd.DataFrame(
        {
            "time_s": _seconds(plan, time),
            "lane": np.array(plan.lane_numbers(), np.int8)[row],
            "cell": cell.astype(np.int32),
            "speed": (byte & SPEED).astype(np.int8),
            "position_m": cell * plan.scale.cell_m,
            **_drivers(plan, byte, strategy),
        }
    )


def trajectories(plan: Plan, replicate: int, samples: np.ndarray) -> pd.DataFrame:
    table = positions(
        plan, samples["time"], samples["row"], samples["at"] - MARGIN, samples["byte"], samples["strategy"]
    )
    table.insert(0, "replicate", np.int32(replicate))
    table.insert(2, "vehicle", samples["vehicle"])
    return table


def merges(simulation: Simulation, games: np.ndarray, sightings: np.ndarray) -> pd.DataFrame:
    seen = pd.Series(sightings["observed"], index=2 * sightings["merger"] + sightings["stage"])
    return merge_table(
        merger=games["merger"],
        stage=games["stage"],
        outcome=games["outcome"],
        observed=seen.reindex(2 * games["merger"] + games["stage"], fill_value=-1).to_numpy(),
        situation=games["situation"],
        ttc_cap=np.array([ramp.game.ttc_cap_s for ramp in simulation.scenario.ramps])[games["ramp"]],
        replicate=simulation.replicate,
        ramp=games["ramp"],
        time_s=_seconds(simulation.plan, games["time"]),
        position_m=(games["at"] - MARGIN) * simulation.plan.scale.cell_m,
        follower=games["follower"],
    )


def mergers(plan: Plan, replicate: int, log: np.ndarray) -> pd.DataFrame:
    nose, end = np.array([(ramp.nose, ramp.end) for ramp in plan.ramps])[log["ramp"]].T
    cell, scale = log["at"] - MARGIN, plan.scale
    return pd.DataFrame(
        {
            "merger": log["merger"],
            "replicate": replicate,
            "ramp": log["ramp"],
            "time_s": _seconds(plan, log["time"]),
            "merge_position_m": (cell - nose) * scale.cell_m,
            "to_end_m": (end - cell) * scale.cell_m,
            **_drivers(plan, log["byte"], log["strategy"]),
            "ttc_s": log["ttc"],
            "delay_s": log["delay"] * scale.step_s,
            "queue_s": log["queued"] * scale.step_s,
            "forced": log["forced"].astype(bool),
        }
    )


def readings(plan: Plan, replicate: int, readings: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The detector and window tables. Both follow Edie: totals over the area in time and space."""
    lanes, scale = plan.lanes, plan.scale
    rows = [
        (index, s.first, s.end, s.from_s + k * s.interval_s, min(s.from_s + (k + 1) * s.interval_s, s.to_s))
        for index, s in enumerate(plan.sensors)
        for k in range(s.readings)
    ]
    columns = np.repeat(np.array(rows, float).reshape(-1, 5), lanes, axis=0)
    index, first, end, from_s, to_s = (c.astype(int) if (c % 1 == 0).all() else c for c in columns.T)
    totals = readings[: len(rows)].ravel()
    distance, time, area = totals["distance"], totals["time"], (end - first) * (to_s - from_s) / scale.step_s
    when = {"lane": np.tile(np.arange(lanes), len(rows)), "from_s": from_s, "to_s": to_s}
    edie = {
        "flow_vph": distance / area * scale.vph,
        "density_vpkm": time / area * scale.vpkm,
        "space_mean_speed_kmh": distance / np.where(time > 0, time, math.nan) * scale.kmh,
    }
    loops = sum(sensor.is_loop for sensor in plan.sensors)
    detectors = pd.DataFrame(
        {"replicate": replicate, "detector": index, "position_m": first * scale.cell_m, **when}
        | {"count": distance.astype(np.int64), "occupancy": time / area, **edie}
        | {
            "time_mean_speed_kmh": totals["speed_sum"]
            / np.where(distance > 0, distance, math.nan)
            * scale.kmh
        }
    )
    windows = pd.DataFrame(
        {"replicate": replicate, "window": index - loops}
        | {"from_m": first * scale.cell_m, "to_m": end * scale.cell_m, **when}
        | {"flux": distance / area, "density": time / area, **edie}
    )
    return detectors[index < loops], windows[index >= loops]


def speed_map(plan: Plan, replicate: int, road: Road) -> pd.DataFrame:
    """The mean speed of all main lanes in each block and minute of the survey. NaN where nobody drove."""
    rules, (time, distance) = road.rules, np.moveaxis(road.speed_map, -1, 0)
    places = np.append(np.arange(time.shape[1]) * rules["block"] * rules["map_blocks"], plan.cells)
    minutes = np.append(np.arange(time.shape[0]) * rules["map_minutes"], rules["minutes"])
    metres, seconds = places * plan.scale.cell_m, minutes * plan.duration_s / rules["minutes"]
    minute, block = np.indices(time.shape).reshape(2, -1)
    return pd.DataFrame(
        {"replicate": replicate, "from_m": metres[block], "to_m": metres[block + 1]}
        | {"from_s": seconds[minute], "to_s": seconds[minute + 1]}
        | {"speed_kmh": (distance / np.where(time > 0, time, math.nan)).ravel() * plan.scale.kmh}
    )
