"""Running one replicate and keeping what happened."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.atomic import atomic
from giveway._base.versions import FORMATS
from giveway.scenarios.reading.layout import first_bottleneck
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.units import CELL_M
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
    extras = simulation.extras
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
            _write_piece(scenario, replicate, samples, pieces / f"{replicate:05}-{written:07}.parquet")
            extras.counts["samples"], written = 0, written + 1

    def run_until(step: int) -> None:
        for steps in simulation.run(step):
            empty_logs()
            report(steps)

    view, frames = picture_cells(scenario), []
    shown = min(PICTURE_STEPS, scenario.time.steps) if replicate == 0 else 0
    run_until(simulation.last_step - shown)
    for _ in range(shown):
        run_until(simulation.step + 1)
        frames.append(simulation.lattice[:, view].copy())
    empty_logs(last=True)

    recording = Recording(simulation.measures(), logbook.sensor_tables())
    if frames:
        recording.tables["time_space"] = snapshots(
            scenario, np.array(frames), scenario.time.steps, view.start
        )
    return recording


def picture_cells(scenario: Scenario) -> slice:
    """The whole road if it is short; otherwise the part around its first bottleneck."""
    cells = scenario.road.cells
    first = max(0, min((first_bottleneck(scenario) or 0) - PICTURE_CELLS * 2 // 3, cells - PICTURE_CELLS))
    return slice(first, min(cells, first + PICTURE_CELLS))


def snapshots(scenario: Scenario, frames: np.ndarray, last_time: int, first_cell: int) -> pd.DataFrame:
    """The vehicles in successive copies of the lattice."""
    frame, row, cell = np.nonzero(frames & CLASS_BITS)
    time = last_time - len(frames) + 1 + frame
    return tables.positions(scenario, time, row, first_cell + cell, frames[frame, row, cell])


def _write_piece(scenario: Scenario, replicate: int, samples: np.ndarray, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    ramps = [
        {
            "nose_m": ramp._span()[1] * CELL_M,
            "end_m": ramp._span()[2] * CELL_M,
            "ttc_cap_s": ramp.game.ttc_cap_s,
        }
        for ramp in scenario.ramps
    ]
    site = {"format": FORMATS["trajectories"], "lanes": scenario.road.lanes, "ramps": ramps}
    table = pa.Table.from_pandas(
        tables.trajectories(scenario, replicate, samples), preserve_index=False, nthreads=1
    )
    with atomic(path) as partial:
        pq.write_table(
            table.replace_schema_metadata({"giveway": json.dumps(site)}), partial, compression="zstd"
        )
