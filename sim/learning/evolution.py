"""Episodes on the road, between which drivers copy a faster strategy."""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from giveway._base.progress import progress_bar
from giveway.agents.imitation import chance_of_copying
from giveway.scenarios.reading.loader import load
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps import pool
from giveway.sim.sweeps.batches import Batch, run_batch


def imitate(
    counts: Sequence[int], speeds: Sequence[float], selection: float, rng: np.random.Generator
) -> list[int]:
    """The drivers of each strategy after each has compared itself with one other, chosen at random."""
    after, undecided, unspent = list(counts), list(counts), [1.0] * len(counts)
    for own, other in permutations(range(len(counts)), 2):
        chance = counts[other] / (sum(counts) - 1) * chance_of_copying(speeds[own], speeds[other], selection)
        # Of those who have not already gone over to another
        moved = int(rng.binomial(undecided[own], min(1, chance / unspent[own]) if chance else 0))
        undecided[own], unspent[own] = undecided[own] - moved, unspent[own] - chance
        after[own], after[other] = after[own] - moved, after[other] + moved
    return after


def run_episodes(
    scenario: Scenario, speeds_of: Callable[[pd.Series], list[float]], workers: int, progress: bool
) -> pd.DataFrame:
    """A row for each episode, with the means over replicates that no other episode shares.

    `speeds_of` gives what each strategy's drivers compare, from those means.
    """
    settings, replicates = scenario.evolution, scenario.replicates
    rng = np.random.default_rng(scenario.seed)
    totals = np.rint(np.cumsum(plan_of(scenario).shares) * settings.drivers).astype(int)
    counts = np.diff(totals, prepend=0).tolist()
    Simulation(scenario).advance(0)  # compiles here, where Ctrl-C can interrupt it
    rows = []
    bar = progress_bar("Episodes", settings.episodes * replicates, progress)
    with bar as report, pool.threads(workers, report) as (executor, heed):
        for episode in range(settings.episodes):
            shares = [count / settings.drivers for count in counts]
            mix = {"traffic.shares": shares} if len(shares) > 2 else {"traffic.cooperators": shares[0]}
            current = load(scenario, mix)
            parts = np.array_split(episode * replicates + np.arange(replicates), min(workers, replicates))
            futures = [
                executor.submit(run_batch, Batch(episode, current, part.tolist()), heed) for part in parts
            ]
            runs = pd.concat(pd.DataFrame(future.result()) for future in futures)
            means = runs.drop(columns=["point", "replicate"]).mean()
            each = {f"share_{index}": share for index, share in enumerate(shares) if len(shares) > 2}
            rows.append({"episode": episode, "cooperators": shares[0], **means} | each)
            counts = imitate(counts, speeds_of(means), settings.selection, rng)
    return pd.DataFrame(rows)
