"""Evolution of the strategies' shares, beside the equilibrium that the dilemma map predicts."""

import math
import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._jobs.run import simulation_folder
from giveway._jobs.sweep import as_dataset
from giveway.analysis.dilemmas.classes import TOLERANCE, classify_runs, worst_outcomes
from giveway.analysis.dilemmas.payoffs import Payoffs, choose
from giveway.analysis.dilemmas.words import left_out
from giveway.analysis.runs.cautions import sweep_cautions
from giveway.analysis.runs.measures import LEADING, SHARE, SPEED
from giveway.analysis.runs.summary import with_physical
from giveway.analysis.runs.table import PC, SHARES, as_table
from giveway.scenarios.reading.effect import warn_of, warn_of_idle
from giveway.scenarios.reading.loader import Source, load, without_sweep
from giveway.scenarios.reading.rules import Rules, require_rules
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.learning.evolution import run_episodes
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
    warn_of_idle(loaded)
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


def _speeds(payoffs: Payoffs, suffixes: list[Any], means: pd.Series) -> list[float]:
    """A travel time is compared as its inverse. Those who never moved have none, and a speed of 0."""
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
    warn_of([*sweep_cautions(swept, runs), *left_out(runs, payoffs)])
    return classify_runs(runs, TOLERANCE, payoffs, "This scenario")
