"""Classifying a sweep, and writing its maps beside it."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, added_files, read_manifest
from giveway._base.versions import ENGINE, FORMATS, VERSION
from giveway.analysis.dilemmas.classes import TOLERANCE, classify_runs, map_keys, worst_outcomes
from giveway.analysis.dilemmas.payoffs import Payoffs, choose
from giveway.analysis.dilemmas.words import disagreement, left_out
from giveway.analysis.runs.file import open_runs
from giveway.analysis.runs.table import PC, select
from giveway.scenarios.reading.corrections import corrected_in_sweep
from giveway.scenarios.reading.effect import warn_of
from giveway.scenarios.reading.idle import leaving_by_position
from giveway.scenarios.reading.loader import load
from giveway.scenarios.reading.plan import plan_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SETTINGS, _TABLE = "dilemmas.json", "dilemmas.csv"
_OURS = re.compile(r"payoffs[\w.-]*\.png|flux-density-pc[01]\.png")


def classify(
    runs: Any, *, tolerance: float = TOLERANCE, drivers: str = "speed", society: str = "flux"
) -> pd.DataFrame:
    """Find where self-interest leads at each point of a sweep, and whether that is a dilemma.

    By default the dilemma is one of flux. Drivers on the road may be faster for it, since those who are
    turned away are not counted; the column `drivers_faster` says where.

    Parameters
    ----------
    runs : xarray.Dataset, path or pandas.DataFrame
        What `sweep` returns, a sweep's folder, or a table like its runs.csv. It must vary
        traffic.cooperators from 0 to 1, or traffic.shares over every mix.
    tolerance : float
        Differences below this share of society's best payoff do not count.
    drivers : {"speed", "travel-time"}
        What drivers compare. Travel time is per kilometre, and includes the wait outside the road.
    society : str
        Any measure of the runs, such as "total_delay_vh". Put "min:" or "max:" before one that has no
        plain direction, or before a column of your own.

    Returns
    -------
    pandas.DataFrame
        A row for each point: its keys, `class`, `dynamics`, `equilibrium`, `deficit` and `price_spkm` with
        their 95% intervals, and `advice` where more runs are needed. With three or more strategies there is
        a row for each stable rest point or cycle, with its `basin`. `disagreement` says where speed and
        travel time favour different strategies.

    Examples
    --------
    >>> import giveway
    >>> runs = giveway.sweep({"replicates": 10, "sweep": {"traffic.cooperators": [0, 0.5, 1]}})
    >>> giveway.classify(runs)["dynamics"].tolist()
    ['d-dominant']
    """
    _, classes, notes = _classified(runs, tolerance, choose(drivers, society))
    warn_of([*disagreement(classes), *notes])
    return classes


def _classified(
    runs: Any, tolerance: float, payoffs: Payoffs
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The table of runs, the table of classes, and what to beware of."""
    table = open_runs(runs, payoffs.society)
    classes = classify_runs(
        table, tolerance, payoffs, runs if isinstance(runs, str | os.PathLike) else "The sweep"
    )
    return table, classes, [*_notes_on_scenario(runs), *left_out(table, payoffs)]


def _notes_on_scenario(runs: Any) -> list[str]:
    """What in the runs' scenario, if they have come with it, could pass for an effect of the strategies."""
    if isinstance(runs, str | os.PathLike) and (Path(runs).expanduser() / MANIFEST).exists():
        manifest = read_manifest(Path(runs).expanduser())
        saved, engine = manifest.get("resolved"), manifest.get("engine", ENGINE)
    else:
        saved, engine = tomllib.loads(getattr(runs, "attrs", {}).get("scenario", "")), ENGINE
    if not saved or not isinstance(saved, dict):
        return []
    try:
        scenario = load(saved)
    except InputError:  # the runs can be classified without it
        return []
    notes = [f"strategies {slip.text}" for slip in leaving_by_position(plan_of(scenario))]
    if correction := corrected_in_sweep(engine, scenario):
        notes.append(
            f"Since this sweep was run, {correction} has been corrected. Sweep again into a new folder."
        )
    return notes


def write_dilemmas(
    path: Path,
    tolerance: float = TOLERANCE,
    point: dict[str, Any] | None = None,
    overwrite: bool = False,
    *,
    drivers: str = "speed",
    society: str = "flux",
    out: Path | None = None,
) -> pd.DataFrame:
    """Classify a sweep's folder or table, and write dilemmas.csv and the figures beside it or into `out`.

    `point` chooses where the payoffs are drawn. The other arguments and the result are those of `classify`.
    """
    payoffs, home = choose(drivers, society), home_of(path)
    folder, table = out or home, path / "runs.csv" if path.is_dir() else path
    settings = {
        "table": table.name if folder.resolve() == home.resolve() else os.fspath(table.resolve()),
        "tolerance": tolerance,
        "drivers": payoffs.drivers,
        "society": payoffs.society_as_typed,
    }
    replacing = _holds_others(folder, settings)
    if replacing and not overwrite:
        raise InputError(
            f"{folder} holds a {_TABLE} made with other settings. Choose another folder with --out, or "
            "add --overwrite to replace it."
        )
    runs, classes, notes = _classified(path, tolerance, payoffs)
    warn_of(notes)
    figures = _figures(runs, classes, point, tolerance, payoffs)
    # Figures of the earlier settings would pass for these.
    stale = [file.name for file in folder.iterdir() if _OURS.fullmatch(file.name)] if replacing else []
    with added_files(folder, stale=stale) as files:
        files.csv(_TABLE, classes)
        files.json(_SETTINGS, {"format": FORMATS["results"], "version": VERSION, **settings})
        for name, figure in figures.items():
            files.figure(name, figure)
    return classes


def home_of(path: Path) -> Path:
    return path if path.is_dir() else path.parent


def gravest(classes: pd.DataFrame, point: dict[str, Any] | None = None) -> pd.Series:
    """The row where most is lost, among those that `point` allows."""
    return (
        worst_outcomes(select(classes, point)).sort_values("deficit", ascending=False, kind="stable").iloc[0]
    )


def _figures(
    runs: pd.DataFrame,
    classes: pd.DataFrame,
    point: dict[str, Any] | None,
    tolerance: float,
    payoffs: Payoffs,
) -> dict[str, "Figure"]:
    from giveway.analysis.plots.dilemmas import plot_class_map, plot_deficit_map, plot_payoffs
    from giveway.analysis.plots.means import describe
    from giveway.analysis.plots.sweeps import plot_flux_density

    where = gravest(classes, point)[map_keys(classes)].to_dict()
    suffix = (
        re.sub(r"[^\w.-]", "_", "".join(f"-{key}-{value}" for key, value in where.items())) if point else ""
    )
    figures = {
        f"payoffs{suffix}.png": plot_payoffs(
            runs, where=where, tolerance=tolerance, drivers=payoffs.drivers, society=payoffs.society_as_typed
        )
    }
    # A map has two keys. It shows the slice through that point of any others.
    held = dict(list(where.items())[2:])
    for name, plot in (("class-map.png", plot_class_map), ("deficit-map.png", plot_deficit_map)):
        figures[name] = plot(select(classes, held))
        if held:
            figures[name].axes[0].title.set_text(f"{figures[name].axes[0].get_title()} at {describe(held)}")
    for pc in (0, 1) if {PC, "flux", "density"} <= set(runs) else ():
        figures[f"flux-density-pc{pc}.png"] = plot_flux_density(runs, classes, where={PC: pc})
    return figures


def _holds_others(path: Path, settings: dict[str, Any]) -> bool:
    """Classifying a table again in the same way only brings the results up to date with the sweep."""
    if not (path / _TABLE).exists():
        return False
    try:
        earlier = {"drivers": "speed", "society": "flux"} | json.loads((path / _SETTINGS).read_text("utf-8"))
        return any(earlier[key] != value for key, value in settings.items())
    except (OSError, ValueError, KeyError, TypeError):
        return True
