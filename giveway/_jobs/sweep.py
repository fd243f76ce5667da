"""A sweep, and the folder from which it can resume."""

import os
import shutil
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from giveway._base.atomic import atomic
from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, Folder, earlier_results, make_folder
from giveway._base.versions import FORMATS, VERSION
from giveway._jobs.run import origin
from giveway.analysis.runs.cautions import sweep_cautions
from giveway.analysis.runs.measures import in_order, measure
from giveway.analysis.runs.summary import missing_runs, summarise
from giveway.analysis.runs.table import as_table
from giveway.scenarios.reading.corrections import corrected_in_sweep
from giveway.scenarios.reading.effect import warn_of, warn_of_idle
from giveway.scenarios.reading.loader import SAVED_AS, Source, load, resolved, to_toml
from giveway.scenarios.reading.rules import Rules, changed_rule, require_rules
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.sweeps.batches import run_sweep
from giveway.sim.sweeps.pool import count_workers

_CHUNKS = "chunks"
_FIGURES = ("measures", "delay-contours", "flux-density", "flux", "flux-contours")
_SLICES = [f"{name}-contours-{end}-pc" for name in ("delay", "flux") for end in ("low", "high")]
_FILES = (
    SAVED_AS,
    _CHUNKS,
    "runs.csv",
    "runs.nc",
    "summary.csv",
    *(f"{name}.png" for name in (*_FIGURES, *_SLICES)),
)


def sweep(
    scenario: Source | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
    rules: Rules = None,
) -> xr.Dataset:
    """Run every replicate of every point of a scenario's [sweep].

    It warns of swept values that give the same runs, and of measures that would mislead.

    Parameters
    ----------
    scenario : path, name, dict or Scenario, optional
        A file, a bundled name or a folder of results, as for `giveway.load`.
    overrides : dict, optional
        Dotted keys and their values, as in {"sweep.traffic.alpha": [0.2, 0.8]}.
    out : path, optional
        A folder in which finished runs are saved as they come. The same call resumes there, and one with
        more replicates extends it.
    workers : int, optional
        Threads to use. By default, one for each core.
    scheduler : str or dask.distributed.Client, optional
        A Dask cluster to run on, in place of threads.
    progress : bool
        Whether to show a progress bar.
    rules : path, function, module or a list of them, optional
        The code of the rules that the scenario names, as for `giveway.load`.

    Returns
    -------
    xarray.Dataset
        A variable for each measure, with a dimension for each swept key and for `replicate`.

    Examples
    --------
    >>> import giveway
    >>> runs = giveway.sweep({"replicates": 4, "sweep": {"traffic.alpha": [0.1, 0.8]}})
    >>> runs["flux"].mean("replicate").shape
    (2,)
    """
    loaded, threads = load(scenario, overrides, rules=rules), count_workers(workers)
    require_rules(loaded)
    warn_of_idle(loaded)
    if workers is not None and scheduler is not None:
        raise InputError("workers and scheduler conflict: a cluster has its own workers. Give one of them.")
    folder = None if out is None else _claim(Path(out), loaded)
    try:
        measures, reused = run_sweep(
            loaded, folder.path / _CHUNKS if folder else None, threads, scheduler, progress
        )
    except InputError:
        if folder and not any((folder.path / _CHUNKS).iterdir()) and not (folder.path / "runs.csv").exists():
            _release(folder.path)
        raise
    runs = as_dataset(loaded, measures)
    if folder:
        _save(runs, _describe(folder, loaded))
    cautions = [*sweep_cautions(loaded, runs), *missing_runs(as_table(runs))]
    runs.encoding |= {"reused": reused, "cautions": cautions}
    warn_of(cautions)
    return runs


def _claim(path: Path, scenario: Scenario) -> Folder:
    """Make `path` this sweep's folder, unless it belongs to something else."""
    advice = "Choose another folder with --out."
    manifest = earlier_results(path, "sweep")
    if manifest is None:
        if taken := [name for name in _FILES if (path / name).exists()]:
            raise InputError(f"{path} already holds {taken[0]}, which is not this sweep's. {advice}")
        make_folder(path)
    else:
        earlier = _swept_scenario(path, manifest)
        if correction := corrected_in_sweep(manifest.get("engine"), earlier):
            raise InputError(
                f"{path} is from giveway {manifest.get('version')}, with other numbers: {correction} has "
                f"been corrected since. {advice}"
            )
        if difference := _difference(_identity(earlier), _identity(scenario)):
            raise InputError(f"{path} holds a sweep of a different scenario ({difference}). {advice}")
        if change := changed_rule(manifest, scenario):
            raise InputError(f"{path} holds a sweep in which {change}. {advice}")
        if (path / "runs.csv").exists():
            if scenario.replicates < earlier.replicates:
                raise InputError(
                    f"{path} holds {earlier.replicates} replicates, and fewer would lose some. {advice}"
                )
            return Folder(path)  # its record goes on describing runs.csv until that is replaced
    return _describe(Folder(path), scenario)


def _describe(folder: Folder, scenario: Scenario) -> Folder:
    # The manifest keeps its own copy of the scenario, because users edit the file.
    folder.manifest("sweep", origin(scenario) | {"files": _FILES, "resolved": resolved(scenario)})
    folder.text(SAVED_AS, to_toml(scenario))
    return folder


def _swept_scenario(path: Path, manifest: Mapping[str, Any]) -> Scenario:
    if not isinstance(manifest.get("resolved"), dict):
        raise InputError(f"{path / MANIFEST} has lost its scenario. Restore it, or use another folder.")
    return load(manifest["resolved"])


def _release(path: Path) -> None:
    shutil.rmtree(path / _CHUNKS)
    (path / MANIFEST).unlink()
    (path / SAVED_AS).unlink()


def _identity(scenario: Scenario) -> dict[str, Any]:
    """Everything that decides the numbers of a run, and their order."""
    data = {
        key: value
        for key, value in resolved(scenario).items()
        if key not in ("title", "replicates", "evolution")
    }
    return data | {"the order of the swept keys": list(scenario.sweep)}


def _difference(there: Any, here: Any, key: str = "") -> str:
    if isinstance(there, dict) and isinstance(here, dict):
        found = (_difference(there.get(name), here.get(name), f"{key}.{name}") for name in there | here)
        return next(filter(None, found), "")
    return "" if there == here else f"{key[1:]} is {there!s:.80} there and {here!s:.80} here"


def as_dataset(scenario: Scenario, measures: dict[str, np.ndarray]) -> xr.Dataset:
    def labels(values: list[Any]) -> list[Any]:
        return values if all(type(value) in (int, float) for value in values) else list(map(str, values))

    coords = {key: labels(values) for key, values in scenario.sweep.items()}
    coords["replicate"] = list(range(scenario.replicates))
    shape = [len(values) for values in coords.values()]
    variables = {}
    # In a fixed order, since chunks arrive in any
    for name in in_order(measures):
        values = measures[name].reshape(shape)
        whole = measure(name).unit == "count" and not np.isnan(values).any()
        variables[name] = (
            list(coords),
            values.astype(np.int64) if whole else values,
            {"units": measure(name).unit},
        )
    attributes = {"format": FORMATS["results"], "version": VERSION, "scenario": to_toml(scenario)}
    return xr.Dataset(variables, coords, attributes)


def _save(runs: xr.Dataset, folder: Folder) -> None:
    table = as_table(runs)
    keys = [str(key) for key in runs["flux"].dims[:-1]]
    folder.csv("runs.csv", table)
    folder.csv("summary.csv", summarise(table, keys))
    # Built in memory, because HDF5 can crash when the disk fills under it. Beside a Dask client, xarray
    # would ask the cluster for a lock on that memory, and fail.
    dask = sys.modules.get("dask")
    with (
        atomic(folder.path / "runs.nc") as partial,
        dask.config.set(scheduler="sync") if dask else nullcontext(),
    ):
        partial.write_bytes(runs.to_netcdf(engine="h5netcdf"))
    from giveway.analysis.plots.overview import figures_of

    for name, figure in figures_of(table):
        folder.figure(name, figure)
