"""Running every replicate of every point of a sweep."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from giveway.scenarios import grid
from giveway.scenarios.errors import InputError
from giveway.scenarios.progress import progress_bar
from giveway.scenarios.schema import Scenario
from giveway.scenarios.versions import ENGINE
from giveway.sim import pool
from giveway.sim.checkpoints import Checkpoints, Chunk
from giveway.sim.simulation import Simulation

_CELL_STEPS_PER_BATCH = 2e8  # some tenths of a second: long beside its overhead, short to lose


class Batch(NamedTuple):
    point: int
    scenario: Scenario
    replicates: list[int]
    engine: int = ENGINE


def run_batch(batch: Batch, report: pool.Report | None = None) -> Chunk:
    if batch.engine != ENGINE:
        raise InputError("A worker has another version of giveway. Install the same one on every machine.")
    rows = []
    for replicate in batch.replicates:
        simulation = Simulation(batch.scenario, replicate)
        for steps in simulation.run():
            if report:
                report(steps / simulation.last_step)
        rows.append(simulation.measures())
    runs = {"point": np.full(len(rows), batch.point), "replicate": np.array(batch.replicates)}
    return runs | {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def _batches(scenario: Scenario, done: np.ndarray, workers: int) -> Iterator[Batch]:
    fair = int(np.count_nonzero(~done)) // (8 * workers)
    for index, point in enumerate(grid.points(scenario)):
        work = point.road.cells * point.road.lanes * (point.time.warmup + point.time.steps)
        size = max(1, min(int(_CELL_STEPS_PER_BATCH / work), fair, 1000))
        missing = np.flatnonzero(~done[index]).tolist()
        for first in range(0, len(missing), size):
            yield Batch(index, point, missing[first : first + size])


def run_sweep(
    scenario: Scenario, folder: Path | None, workers: int, scheduler: Any, progress: bool
) -> tuple[dict[str, np.ndarray], int]:
    """Each measure by point and replicate, and the number of runs that were already in `folder`."""
    store = Checkpoints(grid.count_points(scenario), scenario.replicates, folder)
    reused = int(store.done.sum())
    if reused and progress:
        print(f"Reusing {reused:,} of {store.done.size:,} runs.", file=sys.stderr)
    try:
        if reused < store.done.size:
            for chunk in _chunks(scenario, store.done.copy(), workers, scheduler, progress):
                store.add(chunk)
    finally:
        store.save()
    store.compact()
    return store.measures, reused


def _chunks(
    scenario: Scenario, done: np.ndarray, workers: int, scheduler: Any, progress: bool
) -> Iterator[Chunk]:
    left = int(np.count_nonzero(~done))
    bar = progress_bar(f"{left:,} runs", left, progress)
    if scheduler is None:
        Simulation(next(grid.points(scenario))).advance(0)  # compiles here, where Ctrl-C can interrupt it
        with bar as report, pool.threads(workers, report) as (executor, heed):
            batches = _batches(scenario, done, workers)
            for _, chunk in pool.as_done(lambda b: executor.submit(run_batch, b, heed), batches, 4 * workers):
                yield chunk
        return
    with pool.cluster(scheduler) as (executor, threads), bar as report:
        if threads == 0:
            print("The scheduler has no workers yet. Waiting for some.", file=sys.stderr)
        # More may join, as when a batch queue starts jobs one by one.
        batches = _batches(scenario, done, max(threads, 4))
        for batch, chunk in pool.as_done(
            lambda b: executor.submit(run_batch, b), batches, max(1000, 4 * threads)
        ):
            report(len(batch.replicates))
            yield chunk
