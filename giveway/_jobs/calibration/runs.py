"""Running a corridor's days on threads or a cluster, and keeping each run so that a fit can resume."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from giveway._base.atomic import atomic
from giveway._base.errors import InputError
from giveway._base.progress import progress_bar
from giveway._base.versions import ENGINE, VERSION
from giveway.analysis.detectors.day import READING_S, Day, ratio
from giveway.analysis.runs.stalls import refuse_stall
from giveway.scenarios.reading.keys import Data
from giveway.scenarios.reading.loader import load, resolved
from giveway.scenarios.reading.plan import scale_of
from giveway.scenarios.reading.rules import rule_record
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps import pool


@dataclass(frozen=True)
class Order:
    """Some replicates of one day's scenario, whose first detectors are the day's stations."""

    scenario: Data
    day: Day
    replicates: range


class Task(NamedTuple):
    """One run, whose result has this `shape` and is kept in `file`."""

    scenario: Scenario
    replicate: int
    shape: tuple[int, ...]
    order: int = 0
    file: Path | None = None


def read_detectors(task: Task, heed: Callable[[float], None] | None = None) -> np.ndarray:
    """One run's flow, speed and density at each station in each reading."""
    scenario, replicate, shape = task[:3]
    simulation, scale = Simulation(scenario, replicate), scale_of(scenario)
    for _ in simulation.run():
        if heed:
            heed(0)
    refuse_stall(simulation.measures(), "a run of this road", "it cannot be compared with the detectors")
    assert simulation.extras is not None
    readings = simulation.extras.readings[: shape[0] * shape[1]]
    vehicles, speeds, steps = (
        readings[name].sum(axis=1).reshape(shape) for name in ("distance", "speed_sum", "time")
    )
    speed = np.where((vehicles == 0) & (steps > 0), 0, ratio(speeds, vehicles) * scale.kmh)
    return np.array([vehicles * 3600 / READING_S, speed, steps * scale.step_s / READING_S * scale.vpkm])


@dataclass
class Runner:
    """A run depends only on its scenario and replicate, so no result depends on where or when it ran."""

    executor: Executor
    job: Callable[..., np.ndarray]
    in_flight: int
    report: Callable[[float], None]
    saved: Path | None
    rules: Any

    def __call__(self, orders: Sequence[Order]) -> list[list[Day]]:
        """Each order's replicates, as days like the one it was for."""
        results: dict[tuple[int, int], np.ndarray] = {}
        tasks = self._tasks(orders, results)
        for task, arrays in pool.as_done(self.executor, self.job, tasks, self.in_flight):
            results[task.order, task.replicate] = arrays
            if task.file:
                with atomic(task.file) as unfinished, unfinished.open("wb") as stream:
                    np.save(stream, arrays)
            self.report(1)
        return [
            [
                replace(order.day, flow_vph=flow, speed_kmh=speed, density_vpkm=density, counts={})
                for flow, speed, density in (results[index, replicate] for replicate in order.replicates)
            ]
            for index, order in enumerate(orders)
        ]

    def _tasks(self, orders: Sequence[Order], results: dict[tuple[int, int], np.ndarray]) -> Iterator[Task]:
        """The runs that are still to do. Those that were saved go straight into `results`."""
        for index, order in enumerate(orders):
            scenario = load(order.scenario, rules=self.rules)
            identity = [VERSION, ENGINE, resolved(scenario), rule_record(scenario)] if self.saved else []
            name = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:32]
            for replicate in order.replicates:
                file = self.saved / f"{name}-{replicate}.npy" if self.saved else None
                with suppress(OSError, ValueError, EOFError):
                    if file:
                        results[index, replicate] = np.load(file)
                        self.report(1)
                        continue
                yield Task(scenario, replicate, order.day.flow_vph.shape, index, file)


def check_workers(workers: int | None, scheduler: Any) -> None:
    pool.count_workers(workers)
    if workers is not None and scheduler is not None:
        raise InputError("workers and scheduler conflict: a cluster has its own workers. Give one of them.")


@contextmanager
def runner(
    label: str,
    total: int,
    saved: Path | None,
    rules: Any,
    workers: int | None,
    scheduler: Any,
    progress: bool,
) -> Iterator[Runner]:
    """`total` is the number of runs to come, for the progress bar."""
    if saved:
        saved.mkdir(exist_ok=True)
    with ExitStack() as stack:
        if scheduler is None:
            # Compile here, where Ctrl-C can interrupt it.
            Simulation(load({"preset": "motorway", "detectors": [{}]})).advance(0)
        report = stack.enter_context(progress_bar(label, total, progress))
        if scheduler is None:
            count = pool.count_workers(workers)
            executor, heed = stack.enter_context(pool.threads(count, lambda _: None))
            yield Runner(executor, partial(read_detectors, heed=heed), 2 * count, report, saved, rules)
        else:
            executor, count = stack.enter_context(pool.cluster(scheduler))
            yield Runner(executor, read_detectors, max(2 * count, 64), report, saved, rules)
