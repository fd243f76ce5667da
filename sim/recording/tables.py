"""The engine's logs and readings as tables with units."""

import math
from typing import Any

import numpy as np
import pandas as pd

from giveway.agents.merge_table import merge_table
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.units import CELL_M, KMH, STEP_S, VPH, VPKM
from giveway.sim.engine.lattice import DEFECTOR, FIRST_CLASS, MARGIN, SPEED


def class_names(scenario: Scenario) -> list[str]:
    return [kind.name for kind in scenario.classes] or ["car"]


def _drivers(scenario: Scenario, byte: np.ndarray) -> dict[str, Any]:
    return {
        "speed_ms": (byte & SPEED) * (CELL_M / STEP_S),
        "strategy": pd.Categorical.from_codes((byte & DEFECTOR) // DEFECTOR, ["C", "D"]),
        "vehicle_class": pd.Categorical.from_codes(byte // FIRST_CLASS - 1, class_names(scenario)),
    }


def positions(
    scenario: Scenario, time: Any, row: np.ndarray, cell: np.ndarray, byte: np.ndarray
) -> pd.DataFrame:
    """A row for each vehicle and time. Ramp k, counted from 0, is lane -1 - k."""
    lanes = scenario.road.lanes
    return pd.DataFrame(
        {
            "time_s": time,
            "lane": np.where(row < lanes, row, lanes - 1 - row).astype(np.int8),
            "cell": cell.astype(np.int32),
            "speed": (byte & SPEED).astype(np.int8),
            "position_m": cell * CELL_M,
            **_drivers(scenario, byte),
        }
    )


def trajectories(scenario: Scenario, replicate: int, samples: np.ndarray) -> pd.DataFrame:
    table = positions(scenario, samples["time"], samples["row"], samples["at"] - MARGIN, samples["byte"])
    table.insert(0, "replicate", np.int32(replicate))
    table.insert(2, "vehicle", samples["vehicle"])
    return table


def merges(scenario: Scenario, replicate: int, games: np.ndarray, sightings: np.ndarray) -> pd.DataFrame:
    seen = pd.Series(sightings["observed"], index=2 * sightings["merger"] + sightings["stage"])
    return merge_table(
        merger=games["merger"],
        stage=games["stage"],
        outcome=games["outcome"],
        observed=seen.reindex(2 * games["merger"] + games["stage"], fill_value=-1).to_numpy(),
        situation=games["situation"],
        ttc_cap=np.array([ramp.game.ttc_cap_s for ramp in scenario.ramps])[games["ramp"]],
        replicate=replicate,
        ramp=games["ramp"],
        time_s=games["time"],
        position_m=(games["at"] - MARGIN) * CELL_M,
        follower=games["follower"],
    )


def mergers(scenario: Scenario, replicate: int, log: np.ndarray) -> pd.DataFrame:
    _, nose, end = np.array([ramp._span() for ramp in scenario.ramps], int).reshape(-1, 3)[log["ramp"]].T
    cell = log["at"] - MARGIN
    return pd.DataFrame(
        {
            "merger": log["merger"],
            "replicate": replicate,
            "ramp": log["ramp"],
            "time_s": log["time"],
            "merge_position_m": (cell - nose) * CELL_M,
            "to_end_m": (end - cell) * CELL_M,
            **_drivers(scenario, log["byte"]),
            "ttc_s": log["ttc"],
            "delay_s": log["delay"] * STEP_S,
            "queue_s": log["queued"] * STEP_S,
            "forced": log["forced"].astype(bool),
        }
    )


def readings(scenario: Scenario, replicate: int, readings: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The detector and window tables. Both follow Edie: totals over the area in time and space."""
    lanes = scenario.road.lanes
    rows = [
        (index, first, end, begin, min(begin + interval, stop))
        for index, (first, end, start, stop, interval) in enumerate(
            map(int, s[:5]) for s in plan_of(scenario).sensors
        )
        for begin in range(start, stop, interval)
    ]
    index, first, end, from_s, to_s = np.repeat(np.array(rows, int).reshape(-1, 5), lanes, axis=0).T
    totals = readings[: len(rows)].ravel()
    distance, time, area = totals["distance"], totals["time"], (end - first) * (to_s - from_s)
    when = {"lane": np.tile(np.arange(lanes), len(rows)), "from_s": from_s, "to_s": to_s}
    edie = {
        "flow_vph": distance / area * VPH,
        "density_vpkm": time / area * VPKM,
        "space_mean_speed_kmh": distance / np.where(time > 0, time, math.nan) * KMH,
    }
    loops = len(scenario.detectors)
    detectors = pd.DataFrame(
        {"replicate": replicate, "detector": index, "position_m": first * CELL_M, **when}
        | {"count": distance, "occupancy": time / area, **edie}
        | {"time_mean_speed_kmh": totals["speed_sum"] / np.where(distance > 0, distance, math.nan) * KMH}
    )
    windows = pd.DataFrame(
        {
            "replicate": replicate,
            "window": index - loops,
            "from_m": first * CELL_M,
            "to_m": end * CELL_M,
            **when,
        }
        | {"flux": distance / area, "density": time / area, **edie}
    )
    return detectors[index < loops], windows[index >= loops]
