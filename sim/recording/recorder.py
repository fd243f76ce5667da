"""Running one replicate and keeping what happened."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.atomic import atomic
from giveway._base.versions import FORMATS
from giveway.scenarios.reading.plan import Closure, Exit, Plan, Ramp
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.engine.lattice import CLASS_BITS
from giveway.sim.recording import tables
from giveway.sim.recording.logbook import Logbook
from giveway.sim.running.simulation import Simulation

# The time-space picture covers this much, so that it stays legible and small for any road.
PICTURE_STEPS = 300
PICTURE_CELLS = 600

Keep = Callable[[int, dict[str, pd.DataFrame]], None]


@dataclass
class Recording:
    measures: dict[str, float]
    tables: dict[str, pd.DataFrame]


def record(
    scenario: Scenario, replicate: int, pieces: Path | None, keep: Keep, report: Callable[[float], None]
) -> Recording:
    """`pieces` is the folder for trajectories, if they are wanted.

    `keep` is handed the merges and mergers a part at a time, and `report` hears of the steps done.
    """
    simulation = Simulation(scenario, replicate, tables=True, samples=pieces is not None)
    plan, extras = simulation.plan, simulation.extras
    logbook, written = Logbook(simulation), 0

    def empty_logs(last: bool = False) -> None:
        nonlocal written
        logbook.collect()
        if last or logbook.is_large():
            keep(replicate, logbook.merge_tables(take_settled=not last))
        if extras is None:
            return
        samples = extras.logs.samples[: extras.counts["samples"]]
        if pieces and (
            2 * len(samples) > len(extras.logs.samples) or (last and (len(samples) or not written))
        ):
            _write_piece(simulation, samples, pieces / f"{replicate:05}-{written:07}.parquet")
            extras.counts["samples"], written = 0, written + 1

    def run_until(step: int) -> None:
        for steps in simulation.run(step):
            empty_logs()
            report(steps)

    view, frames = picture_cells(plan), []
    shown = min(PICTURE_STEPS, plan.steps) if replicate == 0 else 0
    run_until(simulation.last_step - shown)
    for _ in range(shown):
        run_until(simulation.step + 1)
        frames.append(simulation.frame(view))
    empty_logs(last=True)

    recording = Recording(simulation.measures(), logbook.sensor_tables())
    recording.tables["speed_map"] = tables.speed_map(plan, replicate, simulation.road)
    if frames:
        recording.tables["time_space"] = snapshots(plan, np.array(frames), plan.steps, view.start)
    return recording


def picture_cells(plan: Plan) -> slice:
    """The whole road if it is short; otherwise the part around its first bottleneck."""
    cells = plan.cells
    first = max(0, min((plan.first_bottleneck or 0) - PICTURE_CELLS * 2 // 3, cells - PICTURE_CELLS))
    return slice(first, min(cells, first + PICTURE_CELLS))


def snapshots(plan: Plan, frames: np.ndarray, last_time: int, first_cell: int) -> pd.DataFrame:
    """The vehicles in successive frames, as `Simulation.frame` gives them."""
    frame, row, cell = np.nonzero(frames & CLASS_BITS)
    time = last_time - len(frames) + 1 + frame
    drivers = frames[frame, row, cell].astype(np.uint16)
    return tables.positions(plan, time, row, first_cell + cell, drivers & 0xFF, drivers >> 8)


def _closed_stretch(plan: Plan, closure: Closure) -> dict[str, float]:
    """Where and when it is. A time is left out if the closure has no beginning or no end."""
    times = {"from_s": closure.begins * plan.scale.step_s, "to_s": closure.ends * plan.scale.step_s}
    places = {"from_m": closure.first * plan.scale.cell_m, "to_m": closure.end * plan.scale.cell_m}
    return places | {key: time for key, time in times.items() if math.isfinite(time)}


def _write_piece(simulation: Simulation, samples: np.ndarray, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    plan = simulation.plan

    def lane(part: Ramp | Exit) -> dict[str, float]:
        return {"nose_m": part.nose * plan.scale.cell_m, "end_m": part.end * plan.scale.cell_m}

    ramps = zip(plan.ramps, simulation.scenario.ramps, strict=True)
    site = {
        "format": FORMATS["trajectories"],
        "lanes": plan.lanes,
        "ramps": [lane(ramp) | {"ttc_cap_s": given.game.ttc_cap_s} for ramp, given in ramps],
        "exits": [lane(way) for way in plan.exits],
        "closures": [_closed_stretch(plan, closure) for closure in plan.closures if closure.lane == 0],
        "cell_m": plan.scale.cell_m,
        "step_s": plan.scale.step_s,
    }
    table = pa.Table.from_pandas(
        tables.trajectories(plan, simulation.replicate, samples), preserve_index=False, nthreads=1
    )
    with atomic(path) as partial:
        pq.write_table(
            table.replace_schema_metadata({"giveway": json.dumps(site)}), partial, compression="zstd"
        )
