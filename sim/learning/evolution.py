"""Episodes on the road, between which drivers copy the faster strategy."""

import numpy as np
import pandas as pd

from giveway._base.progress import progress_bar
from giveway.agents.imitation import chance_of_copying
from giveway.scenarios.reading.loader import load
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps import pool
from giveway.sim.sweeps.batches import Batch, run_batch

_MEASURES = ["flux", "density", "speed_c", "speed_d"]


def imitate(
    cooperators: int, drivers: int, speed_c: float, speed_d: float, selection: float, rng: np.random.Generator
) -> int:
    """The number of cooperators after each driver has compared itself with one other, chosen at random."""
    defectors = drivers - cooperators
    lost = rng.binomial(
        cooperators, defectors / (drivers - 1) * chance_of_copying(speed_c, speed_d, selection)
    )
    won = rng.binomial(
        defectors, cooperators / (drivers - 1) * chance_of_copying(speed_d, speed_c, selection)
    )
    return int(cooperators - lost + won)


def run_episodes(scenario: Scenario, workers: int, progress: bool) -> pd.DataFrame:
    """A row for each episode, with the means over replicates that no other episode shares."""
    settings, replicates = scenario.evolution, scenario.replicates
    rng = np.random.default_rng(scenario.seed)
    cooperators = round(scenario.traffic.cooperators * settings.drivers)
    Simulation(scenario).advance(0)  # compiles here, where Ctrl-C can interrupt it
    rows = []
    bar = progress_bar("Episodes", settings.episodes * replicates, progress)
    with bar as report, pool.threads(workers, report) as (executor, heed):
        for episode in range(settings.episodes):
            share = cooperators / settings.drivers
            current = load(scenario, {"traffic.cooperators": share})
            parts = np.array_split(episode * replicates + np.arange(replicates), min(workers, replicates))
            futures = [
                executor.submit(run_batch, Batch(episode, current, part.tolist()), heed) for part in parts
            ]
            means = pd.concat(pd.DataFrame(future.result()) for future in futures)[_MEASURES].mean()
            rows.append({"episode": episode, "cooperators": share, **means})
            speeds = means["speed_c"], means["speed_d"]
            cooperators = imitate(cooperators, settings.drivers, *speeds, settings.selection, rng)
    return pd.DataFrame(rows)
