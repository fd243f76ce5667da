"""Running every replicate of every point of a sweep."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from giveway._base.errors import InputError
from giveway._base.progress import progress_bar
from giveway._base.versions import ENGINE
from giveway.scenarios.reading import grid
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps import pool
from giveway.sim.sweeps.checkpoints import Checkpoints, Chunk

_CELL_STEPS_PER_TASK = 4e8  # about half a second: long beside its overhead, short to lose
_MOST_RUNS_PER_TASK = 1000


class Batch(NamedTuple):
    point: int
    scenario: Scenario
    replicates: list[int]
    engine: int = ENGINE


def run_batch(batch: Batch, report: pool.Report | None = None) -> Chunk:
    if batch.engine != ENGINE:
        raise InputError("A worker has another version of giveway. Install the same one on every machine.")
    rows: list[dict[str, float]] = []
    simulation = Simulation(batch.scenario, batch.replicates[0])
    for replicate in batch.replicates:
        if rows:
            simulation.start(replicate)
        for steps in simulation.run():
            if report:
                report(steps / simulation.last_step)
        rows.append(simulation.measures())
    runs = {"point": np.full(len(rows), batch.point), "replicate": np.array(batch.replicates)}
    names = dict.fromkeys(name for row in rows for name in row)  # a run that stalled has more
    return runs | {name: np.array([row.get(name, math.nan) for row in rows], float) for name in names}


def _run_task(task: list[Batch], report: pool.Report | None = None) -> list[Chunk]:
    return [run_batch(batch, report) for batch in task]


def _tasks(scenario: Scenario, done: np.ndarray, workers: int) -> Iterator[list[Batch]]:
    """The runs still to do, in lots that shrink towards the end so that the workers finish together."""
    left = int(np.count_nonzero(~done))
    task: list[Batch] = []
    filled = 0.0
    for index, point in enumerate(grid.points(scenario)):
        work = point.road.cells * point.road.lanes * (point.time.warmup + point.time.steps)
        missing = np.flatnonzero(~done[index]).tolist()
        while missing:
            size = max(1, min(int(_CELL_STEPS_PER_TASK / work), left // (4 * workers), _MOST_RUNS_PER_TASK))
            taken = missing[: math.ceil((1 - filled) * size)]
            del missing[: len(taken)]
            task.append(Batch(index, point, taken))
            filled, left = filled + len(taken) / size, left - len(taken)
            if filled > 1 - 1e-9 or left == 0:
                yield task
                task, filled = [], 0.0


def run_sweep(
    scenario: Scenario, folder: Path | None, workers: int, scheduler: Any, progress: bool
) -> tuple[dict[str, np.ndarray], int]:
    """Each measure by point and replicate, and the number of runs that were already in `folder`."""
    store = Checkpoints(grid.count_points(scenario), scenario.replicates, folder)
    reused = int(store.done.sum())
    if reused and progress:
        print(f"Reusing {reused:,} of {store.done.size:,} runs.", file=sys.stderr)
    if (outdated := int((store.outdated & ~store.done).sum())) and progress:
        print(
            f"Repeating {outdated:,} runs of an earlier version, to fill in the new measures.",
            file=sys.stderr,
        )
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
            job = partial(_run_task, report=heed)
            for _, chunks in pool.as_done(executor, job, _tasks(scenario, done, workers), 4 * workers):
                yield from chunks
        return
    with pool.cluster(scheduler) as (executor, threads), bar as report:
        if threads == 0:
            print("The scheduler has no workers yet. Waiting for some.", file=sys.stderr)
        # More may join, as when a batch queue starts jobs one by one.
        tasks, in_flight = _tasks(scenario, done, max(threads, 4)), max(1000, 4 * threads)
        for _, chunks in pool.as_done(executor, _run_task, tasks, in_flight):
            report(sum(len(chunk["point"]) for chunk in chunks))
            yield from chunks
