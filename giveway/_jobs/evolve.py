"""Evolution of the strategies' shares, beside the equilibrium that the dilemma map predicts."""

import math
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._jobs.run import simulation_folder
from giveway._jobs.sweep import as_dataset
from giveway.analysis.dilemmas.classes import TOLERANCE, classify_runs, worst_outcomes
from giveway.analysis.dilemmas.payoffs import Payoffs, choose
from giveway.analysis.dilemmas.words import disagreement, left_out
from giveway.analysis.runs.cautions import sweep_cautions
from giveway.analysis.runs.measures import LEADING, SHARE, SPEED
from giveway.analysis.runs.stalls import has_stalled, refuse_stall
from giveway.analysis.runs.summary import with_physical
from giveway.analysis.runs.table import PC, SHARES, as_table
from giveway.scenarios.reading.effect import idle_settings, warn_of
from giveway.scenarios.reading.loader import Source, load, without_sweep
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.rules import Rules, require_rules
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.learning.evolution import first_counts, run_episodes, with_mix
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps.batches import run_sweep
from giveway.sim.sweeps.pool import count_workers

_FEWEST_REPLICATES = 30  # for the prediction
_PLAIN = ("flux", "density", "speed_c", "speed_d")


def evolve(
    scenario: Source | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
    drivers: str = "speed",
    society: str = "flux",
    rules: Rules = None,
) -> pd.DataFrame:
    """Let drivers copy a faster strategy between episodes, as the scenario's [evolution] sets out.

    The shares start from the scenario's. A sweep over all mixes, with 30 replicates or more, first predicts
    where they will end.

    Parameters
    ----------
    scenario : path, name, dict or Scenario, optional
        A file, a bundled name or a folder of results, as for `giveway.load`.
    overrides : dict, optional
        Dotted keys and their values, as in {"traffic.cooperators": 0.9}.
    out : path, optional
        A folder for episodes.csv and its figure.
    overwrite : bool
        Whether to replace earlier results in that folder.
    workers : int, optional
        Threads to use. By default, one for each core.
    progress : bool
        Whether to show a progress bar.
    drivers : {"speed", "travel-time"}
        What drivers compare, as for `classify`.
    society : str
        The measure by which the outcome is judged, as for `classify`.
    rules : path, function, module or a list of them, optional
        The code of the rules that the scenario names, as for `giveway.load`.

    Returns
    -------
    pandas.DataFrame
        A row for each episode: the shares, the payoffs, and the predicted `class`, `dynamics` and
        `equilibrium`.

    Examples
    --------
    >>> import giveway
    >>> episodes = giveway.evolve("evolution")
    >>> bool(episodes["cooperators"].iloc[-1] < 0.1)
    True
    """
    payoffs, workers = choose(drivers, society), count_workers(workers)
    loaded = without_sweep(load(scenario, overrides, rules=rules))
    if len(loaded.strategies) == 1:
        raise InputError("With one strategy there is nobody to copy. Add another to [[strategies]].")
    require_rules(loaded)
    warn_of(_remarks(loaded))
    loaded = _measuring(loaded, payoffs)
    if out is None:
        return _evolve(loaded, payoffs, workers, progress)
    from giveway.analysis.plots.dilemmas import plot_evolution

    settings = {"drivers": payoffs.drivers, "society": payoffs.society_as_typed}
    with simulation_folder(out, "evolve", loaded, settings, overwrite) as folder:
        episodes = _evolve(loaded, payoffs, workers, progress)
        folder.csv("episodes.csv", episodes)
        folder.figure("evolution.png", plot_evolution(episodes))
    return episodes


def _remarks(scenario: Scenario) -> list[str]:
    """The settings that the episodes will not use, and the strategies that have no driver."""
    plan = plan_of(scenario)
    first_episode = with_mix(scenario, plan.shares)
    has_grown = not np.allclose(plan_of(first_episode).shares, plan.shares)
    lines = idle_settings(first_episode if has_grown else scenario)
    for strategy, share, count in zip(plan.strategies, plan.shares, first_counts(scenario), strict=True):
        if share and not count:
            lines.append(
                f"The share of {strategy.name} rounds to none of the {scenario.evolution.drivers:,} "
                "drivers, so it can never spread. Raise evolution.drivers."
            )
    return lines


def _unseen(scenario: Scenario, episodes: pd.DataFrame) -> list[str]:
    """A warning for each strategy that had drivers, but none on the road, in over a tenth of episodes."""
    suffixes, lines = _suffixes(scenario), []
    pair = {"c": episodes["cooperators"], "d": 1 - episodes["cooperators"]}
    for strategy, suffix in zip(plan_of(scenario).strategies, suffixes, strict=True):
        share = pair[suffix] if suffix in pair else episodes[SHARE.format(suffix)]
        unseen = (share > 0) & episodes[SPEED.format(suffix)].isna()
        if unseen.mean() > 0.1:
            lines.append(
                f"In {unseen.sum()} of {len(episodes)} episodes no driver of {strategy.name} was on the "
                "road, so its share could not change. Raise replicates, or lengthen the runs."
            )
    return lines


def _suffixes(scenario: Scenario) -> list[Any]:
    return list(range(len(scenario.strategies))) if len(scenario.strategies) > 2 else ["c", "d"]


def _measuring(scenario: Scenario, payoffs: Payoffs) -> Scenario:
    """The scenario, following journeys if the payoffs need that. Others are refused before any long work."""

    def measures(scenario: Scenario) -> pd.DataFrame:
        return pd.DataFrame(columns=list(Simulation(scenario).measures()), dtype=float)

    if not {payoffs.society, *payoffs.of_strategies(_suffixes(scenario))} <= set(
        with_physical(measures(scenario))
    ):
        scenario = load(scenario, {"measure.journeys": True})
        payoffs.require(_suffixes(scenario), with_physical(measures(scenario)), "This scenario")
    return scenario


def _speeds(payoffs: Payoffs, suffixes: list[Any], runs: pd.DataFrame) -> list[float]:
    """A travel time is compared as its inverse. Those who never moved have none, and a speed of 0."""
    for stalled in runs[has_stalled(runs)].to_dict("records"):
        refuse_stall(stalled, "a run of an episode", "drivers have nothing to compare")
    means = runs.mean()
    speeds = [means[SPEED.format(suffix)] for suffix in suffixes]
    if payoffs.drivers == "speed":
        return speeds
    return [
        speed and 1 / pace for speed, pace in zip(speeds, means[payoffs.of_strategies(suffixes)], strict=True)
    ]


def _evolve(scenario: Scenario, payoffs: Payoffs, workers: int, progress: bool) -> pd.DataFrame:
    suffixes = _suffixes(scenario)
    classes = _predict(scenario, payoffs, workers, progress)
    episodes = with_physical(run_episodes(scenario, partial(_speeds, payoffs, suffixes), workers, progress))
    warn_of(_unseen(scenario, episodes))
    shares = [SHARE.format(suffix) for suffix in suffixes if len(suffixes) > 2]
    shown = [
        "episode",
        "cooperators",
        *shares,
        *LEADING,
        *_PLAIN,
        *payoffs.of_strategies(suffixes),
        payoffs.society,
    ]
    predicted = worst_outcomes(classes).iloc[0]
    # Where there are several equilibria, the start decides among them.
    single = predicted["dynamics"] not in ("bistable", "multistable", "cycle")
    equilibria = predicted.filter(regex=r"^equilibrium(_\d+(_low|_high)?)?$")
    episodes = episodes[[name for name in dict.fromkeys(shown) if name in episodes]].assign(
        dynamics=predicted["dynamics"],
        **{str(name): share if single else math.nan for name, share in equilibria.items()},
        **predicted[["class", "drivers_faster"]].to_dict(),
    )
    episodes.attrs = classes.attrs
    return episodes


def _predict(scenario: Scenario, payoffs: Payoffs, workers: int, progress: bool) -> pd.DataFrame:
    count = len(scenario.strategies)
    axis = (
        {PC: {"start": 0, "stop": 1, "step": 0.1}}
        if count < 3
        else {SHARES: {"step": 0.2 if count == 3 else 0.25}}
    )
    swept = load(scenario, {"sweep": axis, "replicates": max(scenario.replicates, _FEWEST_REPLICATES)})
    runs = as_table(as_dataset(swept, run_sweep(swept, None, workers, None, progress)[0]))
    classes = classify_runs(runs, TOLERANCE, payoffs, "This scenario")
    warn_of([*disagreement(classes), *sweep_cautions(swept, runs), *left_out(runs, payoffs)])
    return classes
