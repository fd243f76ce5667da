"""One scenario, run for each of its replicates."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, Folder, results_folder
from giveway._base.progress import progress_bar
from giveway._base.versions import ENGINE, FORMATS
from giveway._jobs.merge_files import MergeFiles
from giveway.analysis.runs.summary import summarise
from giveway.scenarios.reading.loader import SAVED_AS, Source, load, to_toml, without_sweep
from giveway.scenarios.reading.payoffs import MODELS
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.recording.recorder import record
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps import pool


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """The results of `giveway.run`. A table is None if the scenario has nothing that would fill it."""

    scenario: Scenario
    summary: pd.Series
    runs: pd.DataFrame
    time_space: pd.DataFrame
    merges: pd.DataFrame | None = None
    mergers: pd.DataFrame | None = None
    detectors: pd.DataFrame | None = None
    windows: pd.DataFrame | None = None
    speed_map: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return self.summary.to_string()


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
) -> Run:
    """Run a scenario at its own values, leaving any [sweep] aside. Files are written only to `out`."""
    loaded = without_sweep(load(scenario, overrides))
    if out is not None:
        return run_into(out, loaded, overwrite, trajectories, animate, workers, progress, whole=True)
    if trajectories or animate:
        raise InputError("Trajectories and animations are files. Give a folder for them with out=.")
    return _simulate(loaded, None, MergeFiles(None, whole=True), workers, progress)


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
        if len(games := {(ramp.game.model, ramp.game.equilibrium) for ramp in loaded.ramps}) == 1:
            settings["played"] = list(games.pop())
    with simulation_folder(out, "run", loaded, settings, overwrite) as folder:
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
    return {"scenario": SAVED_AS, "seed": scenario.seed, "replicates": scenario.replicates, "engine": ENGINE}


def true_payoffs(scenario: Scenario) -> dict[str, float]:
    """The payoffs that were played, if every ramp has the same."""
    played = [ramp.game._payoffs(MODELS[ramp.game.model]) for ramp in scenario.ramps]
    return played[0] if all(payoffs == played[0] for payoffs in played) else {}


def _simulate(
    scenario: Scenario, pieces: Path | None, merges: MergeFiles, workers: int | None, progress: bool
) -> Run:
    workers = pool.count_workers(workers)
    # Compile here, where Ctrl-C can interrupt it.
    Simulation(scenario, samples=pieces is not None).advance(0)
    replicates = range(scenario.replicates)
    steps = len(replicates) * (scenario.time.warmup + scenario.time.steps)
    with (
        progress_bar("Simulating", steps, progress) as report,
        pool.threads(workers, report) as (executor, heed),
    ):
        done = pool.as_done(
            executor, lambda r: record(scenario, r, pieces, merges.add, heed), replicates, 4 * workers
        )
        recordings = [recording for _, recording in sorted(done, key=lambda pair: pair[0])]
    runs = (
        pd.DataFrame([recording.measures for recording in recordings]).rename_axis("replicate").reset_index()
    )
    tables = {
        name: pd.concat([r.tables[name] for r in recordings if name in r.tables], ignore_index=True)
        for name in recordings[0].tables
    }
    return Run(scenario, summarise(runs, []).iloc[0].rename(None), runs, **tables, **merges.join())


def findings(result: Run) -> dict[str, Any]:
    counts = {
        "replicates": result.scenario.replicates,
        "vehicle_updates": result.runs["vehicle_updates"].sum(),
    }
    if result.merges is not None:
        counts["games"] = len(result.merges)
    return result.summary.to_dict() | counts


def _save(result: Run, folder: Folder, animate: bool) -> None:
    from giveway.analysis.plots import road

    folder.json("summary.json", findings(result))
    folder.csv("runs.csv", result.runs)
    for name in ("detectors", "windows"):
        if (table := getattr(result, name)) is not None:
            folder.csv(f"{name}.csv", table)
    folder.figure("time-space.png", road.plot_time_space(result.time_space))
    if result.merges is not None:
        from giveway.analysis.plots.merge import plot_outcomes

        folder.figure("outcomes.png", plot_outcomes(result.merges))
    if result.detectors is not None:
        folder.figure("flow-speed.png", road.plot_flow_speed(result.detectors))
    if animate:
        from giveway.analysis.plots.animation import write_animation

        write_animation(result.scenario, result.time_space, folder.path / "road.gif")
