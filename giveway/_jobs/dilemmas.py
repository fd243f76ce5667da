"""Classifying a sweep, and writing its maps beside it."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, Folder, make_folder, read_manifest
from giveway._base.versions import FORMATS, VERSION
from giveway.analysis.dilemmas.classes import TOLERANCE, classify_runs
from giveway.analysis.runs.file import read_runs
from giveway.analysis.runs.table import PC, as_table, select
from giveway.scenarios.reading.loader import load

_SETTINGS = "dilemmas.json"


def classify(runs: Any, *, tolerance: float = TOLERANCE) -> pd.DataFrame:
    """The dilemma class and dynamics of each point of a sweep over traffic.cooperators.

    `runs` is what `sweep` returns, a sweep's folder, or a table like its runs.csv. Differences of flux below
    `tolerance`, as a share of the highest, do not count.
    """
    if isinstance(runs, str | os.PathLike):
        return classify_runs(_read(Path(runs)), tolerance, runs)
    return classify_runs(as_table(runs), tolerance, "The sweep")


def _read(path: Path) -> pd.DataFrame:
    if not path.is_dir():
        return read_runs(path)
    manifest = read_manifest(path) if (path / MANIFEST).exists() else {}
    if not (path / "runs.csv").exists():
        raise InputError(f"{path} has no runs.csv. Make or finish a sweep there with giveway sweep.")
    runs = read_runs(path / "runs.csv")
    # A map is read by alpha and beta, so they are named even where the sweep held them fixed.
    traffic = load(manifest["resolved"]).traffic if isinstance(manifest.get("resolved"), dict) else None
    for key in ("beta", "alpha"):
        if traffic and traffic.alpha is not None and not {f"traffic.{key}", "traffic.flow_vph"} & set(runs):
            runs.insert(0, f"traffic.{key}", getattr(traffic, key))
    return runs


def write_dilemmas(
    path: Path, tolerance: float = TOLERANCE, point: dict[str, Any] | None = None, overwrite: bool = False
) -> pd.DataFrame:
    """Write dilemmas.csv and the figures into a sweep's folder. `point` chooses the payoff figure."""
    from giveway.analysis.plots import dilemmas as plots
    from giveway.analysis.plots.sweeps import plot_flux_density

    folder = Folder(path if path.is_dir() else path.parent)
    runs = _read(path)
    settings = {"table": "runs.csv" if path.is_dir() else path.name, "tolerance": tolerance}
    if not overwrite:
        _check_free(folder.path, settings)
    classes = classify_runs(runs, tolerance, path)
    keys = plots.map_keys(classes)
    # The point where most is lost, among those that `point` allows
    worst = select(classes, point or {}).sort_values("deficit", ascending=False).iloc[0]
    where = {key: worst[key] for key in keys}
    name = "".join(f"-{key}-{value}" for key, value in where.items()) if point else ""
    figures = {
        f"payoffs{''.join(c if c.isalnum() or c in '.-' else '_' for c in name)}.png": plots.plot_payoffs(
            runs, where=where
        )
    }
    shown = select(classes, {key: where[key] for key in keys[2:]})
    figures["class-map.png"], figures["deficit-map.png"] = (
        plots.plot_class_map(shown),
        plots.plot_deficit_map(shown),
    )
    for figure in ("class-map.png", "deficit-map.png") if keys[2:] else ():
        axes = figures[figure].axes[0]
        axes.set_title(f"{axes.get_title()} at {plots.describe({key: where[key] for key in keys[2:]})}")
    for pc in (0, 1) if "density" in runs else ():
        figures[f"flux-density-pc{pc}.png"] = plot_flux_density(runs, classes, where={PC: pc})
    make_folder(folder.path)
    folder.json(_SETTINGS, {"format": FORMATS["results"], "version": VERSION, **settings})
    folder.csv("dilemmas.csv", classes)
    for name, drawn in figures.items():
        folder.figure(name, drawn)
    return classes


def _check_free(path: Path, settings: dict[str, Any]) -> None:
    """Classifying a table again in the same way only brings the results up to date with the sweep."""
    if not (path / "dilemmas.csv").exists():
        return
    try:
        earlier = json.loads((path / _SETTINGS).read_text(encoding="utf-8"))
        same = all(earlier[key] == value for key, value in settings.items())
    except (OSError, ValueError, KeyError, TypeError):
        same = False
    if not same:
        raise InputError(
            f"{path} holds a dilemmas.csv made with other settings. Add --overwrite to replace it."
        )
