"""Evolution of the share of cooperators, beside the equilibrium that the dilemma map predicts."""

import math
import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from giveway._jobs.dilemmas import classify
from giveway._jobs.run import simulation_folder
from giveway._jobs.sweep import sweep
from giveway.analysis.runs.table import PC
from giveway.scenarios.reading.loader import Source, load, without_sweep
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.learning.evolution import run_episodes
from giveway.sim.sweeps.pool import count_workers

_FEWEST_REPLICATES = 30  # for the prediction


def evolve(
    scenario: Source | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run the scenario's [evolution] from its traffic.cooperators. Returns a row for each episode."""
    loaded, workers = without_sweep(load(scenario, overrides)), count_workers(workers)
    if out is None:
        return _evolve(loaded, workers, progress)
    from giveway.analysis.plots.dilemmas import plot_evolution

    with simulation_folder(out, "evolve", loaded, {}, overwrite) as folder:
        episodes = _evolve(loaded, workers, progress)
        folder.csv("episodes.csv", episodes)
        folder.figure("evolution.png", plot_evolution(episodes))
    return episodes


def _evolve(scenario: Scenario, workers: int, progress: bool) -> pd.DataFrame:
    over_pc = {
        "sweep": {PC: {"start": 0, "stop": 1, "step": 0.1}},
        "replicates": max(scenario.replicates, _FEWEST_REPLICATES),
    }
    predicted = classify(sweep(scenario, over_pc, workers=workers, progress=progress)).iloc[0]
    # A bistable game has two equilibria, and the start decides between them.
    equilibrium = math.nan if predicted["dynamics"] == "bistable" else predicted["equilibrium"]
    return run_episodes(scenario, workers, progress).assign(
        dynamics=predicted["dynamics"], equilibrium=equilibrium
    )
