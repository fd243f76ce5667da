"""One scenario, run for each of its replicates."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, Folder, results_folder
from giveway._base.progress import progress_bar
from giveway._base.versions import ENGINE, FORMATS
from giveway._jobs.merge_files import MergeFiles
from giveway.analysis.runs.measures import in_order
from giveway.analysis.runs.result import Run as Run
from giveway.analysis.runs.summary import summarise
from giveway.scenarios.reading.effect import idle_settings, set_aside, warn_of
from giveway.scenarios.reading.idle import plays_game
from giveway.scenarios.reading.loader import SAVED_AS, Source, load, to_toml, without_sweep
from giveway.scenarios.reading.payoffs import MODELS
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.rules import Rules, require_rules, rule_record
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.recording.recorder import Recording, record
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps import pool

_MAPS_KEPT = 100  # replicates, so that memory does not grow without end


def run(
    scenario: Source | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    trajectories: bool = False,
    animate: bool = False,
    workers: int | None = None,
    progress: bool = True,
    rules: Rules = None,
) -> Run:
    """Run a scenario at its own values, leaving any [sweep] aside.

    It warns of settings that have no effect, and of measures that would mislead.

    Parameters
    ----------
    scenario
        A path, a bundled name, a folder of results, a dict shaped like the file, or a loaded scenario.
    overrides
        Dotted keys and their values, as in `{"traffic.flow_vph": 3600}`.
    out
        A folder for the tables and figures. Without it nothing is written.
    overwrite
        Replace earlier results in that folder.
    trajectories
        Also write every vehicle's position in every step, as Parquet.
    animate
        Also write a GIF of the road.
    workers
        Threads to use; by default every core. The results do not depend on it.
    progress
        Show a progress bar.
    rules
        The code of any rules of your own that the scenario names, as for `load`.

    Returns
    -------
    Run
        `summary` has the mean of each measure and `runs` a row for each replicate. The other tables are
        `time_space`, `speed_map`, `merges`, `mergers`, `detectors` and `windows`.

    Examples
    --------
    >>> result = giveway.run("on-ramp", {"replicates": 2})
    >>> result.summary["breakdown"] <= 1 and len(result.runs) == 2
    True
    """
    if out is None and (trajectories or animate):
        raise InputError("Trajectories and animations are files. Give a folder for them with out=.")
    loaded = load(scenario, overrides, rules=rules)
    warn_of(remarks(loaded, overrides or ()))
    if out is None:
        result = _simulate(loaded, None, MergeFiles(None, whole=True), workers, progress)
    else:
        result = run_into(out, loaded, overwrite, trajectories, animate, workers, progress, whole=True)
    warn_of(result._warnings())
    return result


def remarks(scenario: Scenario, overrides: Iterable[str]) -> list[str]:
    """What a run of the scenario will not use."""
    return [*set_aside(scenario, overrides, "run"), *idle_settings(without_sweep(scenario))]


def run_into(
    out: str | os.PathLike[str],
    loaded: Scenario,
    overwrite: bool,
    trajectories: bool,
    animate: bool,
    workers: int | None,
    progress: bool = True,
    whole: bool = False,
) -> Run:
    """Unless `whole`, the merge tables go to disk only, so that memory does not grow with the run."""
    settings: dict[str, Any] = {"trajectories": trajectories, "animate": animate}
    if loaded.ramps:
        settings["merge table"] = FORMATS["merge table"]
        if truth := true_payoffs(loaded):
            settings["truth"] = truth
        games = {(ramp.game.model, ramp.game.equilibrium) for ramp in loaded.ramps}
        if len(games) == 1 and all(plays_game(plan_of(loaded))):
            settings["played"] = list(games.pop())
    with simulation_folder(out, "run", without_sweep(loaded), settings, overwrite) as folder:
        pieces = folder.path / "trajectories" if trajectories else None
        if pieces:
            pieces.mkdir()
        result = _simulate(loaded, pieces, MergeFiles(folder, whole), workers, progress)
        _save(result, folder, animate)
    return result


@contextmanager
def simulation_folder(
    out: str | os.PathLike[str], command: str, scenario: Scenario, settings: dict[str, Any], overwrite: bool
) -> Iterator[Folder]:
    """A results folder that also holds the scenario."""
    if (Path(out) / SAVED_AS).exists() and not (Path(out) / MANIFEST).exists():
        raise InputError(
            f"Results in {out} would replace your own {SAVED_AS}. Choose another folder with --out."
        )
    with results_folder(out, command, origin(scenario) | settings, overwrite) as folder:
        folder.text(SAVED_AS, to_toml(scenario))
        yield folder


def origin(scenario: Scenario) -> dict[str, Any]:
    """What a manifest says of a simulation, beside the saved scenario."""
    said = {"scenario": SAVED_AS, "seed": scenario.seed, "replicates": scenario.replicates, "engine": ENGINE}
    return said | rule_record(scenario)


def true_payoffs(scenario: Scenario) -> dict[str, float]:
    """The payoffs that were played, if every ramp has the same and every driver plays by them."""
    if not all(plays_game(plan_of(scenario))):
        return {}
    played = [ramp.game._payoffs(MODELS[ramp.game.model]) for ramp in scenario.ramps]
    return played[0] if all(payoffs == played[0] for payoffs in played) else {}


def _simulate(
    given: Scenario, pieces: Path | None, merges: MergeFiles, workers: int | None, progress: bool
) -> Run:
    scenario = without_sweep(given)
    require_rules(scenario)

    def one(replicate: int) -> Recording:
        recording = record(scenario, replicate, pieces, merges.add, heed)
        if replicate >= _MAPS_KEPT:
            recording.tables.pop("speed_map", None)
        return recording

    workers = pool.count_workers(workers)
    # Compile here, where Ctrl-C can interrupt it.
    Simulation(scenario, samples=pieces is not None).advance(0)
    replicates = range(scenario.replicates)
    steps = len(replicates) * (scenario.time.warmup + scenario.time.steps)
    with (
        progress_bar("Simulating", steps, progress) as report,
        pool.threads(workers, report) as (executor, heed),
    ):
        done = pool.as_done(executor, one, replicates, 4 * workers)
        recordings = [recording for _, recording in sorted(done, key=lambda pair: pair[0])]
    runs = (
        pd.DataFrame([recording.measures for recording in recordings]).rename_axis("replicate").reset_index()
    )
    runs = runs[["replicate", *in_order(runs.columns[1:])]]
    tables = {
        name: pd.concat([r.tables[name] for r in recordings if name in r.tables], ignore_index=True)
        for name in recordings[0].tables
    }
    summary = summarise(runs, []).iloc[0].rename(None)
    return Run(scenario, summary, runs, **tables, **merges.join(), _swept=tuple(given.sweep))


def findings(result: Run) -> dict[str, Any]:
    counts = {
        "replicates": result.scenario.replicates,
        "vehicle_updates": result.runs["vehicle_updates"].sum(),
    }
    if result.merges is not None:
        counts["games"] = len(result.merges)
    return result.summary.to_dict() | counts | {"cautions": result.cautions}


def _save(result: Run, folder: Folder, animate: bool) -> None:
    from giveway.analysis.plots import road
    from giveway.analysis.plots.time_space import plot_time_space

    folder.json("summary.json", findings(result))
    folder.csv("runs.csv", result.runs)
    for name in ("detectors", "windows", "speed_map"):
        if (table := getattr(result, name)) is not None:
            folder.csv(f"{name}.csv", table)
    folder.figure("time-space.png", plot_time_space(result))
    if result.speed_map is not None:
        folder.figure("speed-map.png", road.plot_speed_map(result))
    if result.merges is not None:
        from giveway.analysis.plots.merge import plot_outcomes

        folder.figure("outcomes.png", plot_outcomes(result.merges))
    if result.detectors is not None:
        folder.figure("flow-speed.png", road.plot_flow_speed(result.detectors))
    if animate:
        from giveway.analysis.plots.animation import write_animation

        write_animation(result.scenario, result.time_space, folder.path / "road.gif")
