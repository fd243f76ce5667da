"""Episodes on the road, between which drivers copy a faster strategy."""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from giveway._base.progress import progress_bar
from giveway.agents.imitation import chance_of_copying
from giveway.scenarios.reading.loader import load
from giveway.scenarios.reading.plan import Plan, plan_of, whole_counts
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


def first_counts(scenario: Scenario) -> list[int]:
    """The drivers of each strategy before the first episode."""
    # Not `whole_counts`, which rounds a half otherwise and would change released episodes.
    totals = np.rint(np.cumsum(plan_of(scenario).shares) * scenario.evolution.drivers).astype(int)
    return np.diff(totals, prepend=0).tolist()


def with_mix(scenario: Scenario, shares: Sequence[float]) -> Scenario:
    """The scenario of an episode in which the population has these shares."""
    shares = _shares_on_road(plan_of(scenario), shares)
    return load(
        scenario, {"traffic.shares": shares} if len(shares) > 2 else {"traffic.cooperators": shares[0]}
    )


def _shares_on_road(plan: Plan, shares: Sequence[float]) -> list[float]:
    """On a ring, a strategy that is too rare for a whole vehicle gets one, so that it has a payoff."""
    vehicles = whole_counts(shares, plan.ring_vehicles)
    left_out = [index for index, share in enumerate(shares) if share and not vehicles[index]]
    if not left_out or plan.ring_vehicles < np.count_nonzero(shares):
        return list(shares)
    for index in left_out:
        vehicles[vehicles.index(max(vehicles))] -= 1
        vehicles[index] = 1
    return [count / plan.ring_vehicles for count in vehicles]


def run_episodes(
    scenario: Scenario, speeds_of: Callable[[pd.DataFrame], list[float]], workers: int, progress: bool
) -> pd.DataFrame:
    """A row for each episode, with the means over replicates that no other episode shares.

    `speeds_of` gives what each strategy's drivers compare, from an episode's runs.
    """
    settings, replicates = scenario.evolution, scenario.replicates
    rng = np.random.default_rng(scenario.seed)
    counts = first_counts(scenario)
    Simulation(scenario).advance(0)  # compiles here, where Ctrl-C can interrupt it
    rows = []
    bar = progress_bar("Episodes", settings.episodes * replicates, progress)
    with bar as report, pool.threads(workers, report) as (executor, heed):
        for episode in range(settings.episodes):
            shares = [count / settings.drivers for count in counts]
            current = with_mix(scenario, shares)
            parts = np.array_split(episode * replicates + np.arange(replicates), min(workers, replicates))
            futures = [
                executor.submit(run_batch, Batch(episode, current, part.tolist()), heed) for part in parts
            ]
            runs = pd.concat([pd.DataFrame(future.result()) for future in futures], ignore_index=True)
            means = runs.drop(columns=["point", "replicate"]).mean()
            each = {f"share_{index}": share for index, share in enumerate(shares) if len(shares) > 2}
            rows.append({"episode": episode, "cooperators": shares[0], **means} | each)
            counts = imitate(counts, speeds_of(runs), settings.selection, rng)
    return pd.DataFrame(rows)
