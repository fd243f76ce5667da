"""Route choice as a game between single vehicles."""

import os
import shutil
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import Folder, describe_input, results_folder
from giveway.analysis.assignment.cells import MAX_VALUE
from giveway.analysis.assignment.files import sources
from giveway.analysis.assignment.links import read_network
from giveway.analysis.assignment.roads import weights_of
from giveway.analysis.assignment.trips import read_trips
from giveway.analysis.assignment.units import Units, unit_of
from giveway.analysis.tables.read import Source
from giveway.sim.assignment.outcome import Assignment, dynamic_outcome, static_outcome
from giveway.sim.assignment.rules import (
    DEFAULT_ROUNDS,
    MAX_ROUNDS,
    Rules,
    choice,
    method_for,
    whole,
    without_effect,
)

MAX_COPIED_BYTES = 10 * 2**20
_UNSETTLED = {
    "round limit": "it was stopped after round {rounds:,}. Raise --max-rounds",
    "cycle": "the sweeps came back to an earlier set of routes, and there may be no equilibrium. Try "
    "--method better-response",
    "unverified": "no faster route was found, but some vehicle has too many tied routes to try them all. "
    "Slightly unequal link times would settle it",
}


def assign(
    network: Source,
    trips: Source | None = None,
    *,
    game: str | None = None,
    method: str | None = None,
    max_rounds: int | None = None,
    seed: int = 1,
    period: float | None = None,
    no_through: Iterable[str | int] = (),
    optimum: bool = True,
    toll_weight: float | None = None,
    length_weight: float | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    encoding: str | None = None,
    progress: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Assignment:
    """Let every vehicle choose its route until none can do better alone.

    Parameters
    ----------
    network : path, data frame or str
        Links as a TNTP file, a table or a GMNS folder; or the name of a bundled network.
    trips : path or data frame, optional
        Trips as a TNTP file or a table. A folder or a bundled network has its own.
    game : {"static", "dynamic"}, optional
        The dynamic game has departure times and queues. The default is static, or a bundled network's own.
    method : {"best-response", "better-response", "ordered"}, optional
        The default is "ordered" for a dynamic game with one origin and no starting routes, and
        "best-response" otherwise.
    max_rounds : int, optional
        When to give up. With 0 the starting routes are only measured.
    seed : int
        For better response, the only method that draws random numbers.
    period : float, optional
        For the dynamic game, the span of time that capacities refer to, and over which trips without
        departure times are spread.
    no_through : iterable of str or int
        Nodes at which routes may start or end, but which they may not pass.
    optimum : bool
        Whether to compare the static game with the system optimum.
    toll_weight, length_weight : float, optional
        For the static game, the time that drivers would give to save a unit of toll, or of length.
    length_unit, speed_unit : str, optional
        For links with a length and a speed but no time: m, km, ft or mi; and km/h, mph, m/s or ft/s.
    encoding : str, optional
        The files' text encoding, if it cannot be detected.
    progress : bool
        Whether to show progress on standard error.
    out : path, optional
        A folder for tables and figures. Without it nothing is written.
    overwrite : bool
        Whether to replace earlier results in that folder.

    Returns
    -------
    Assignment
        The dictionary `summary`, and the data frames `links`, `routes` and `history`. Play that ends short
        of an equilibrium gives a warning, and `summary["converged"]` is then false.

    Examples
    --------
    >>> giveway.assign("shortcut").summary["mean_time"]
    45.0
    """
    notes: list[str] = []
    own_trips = trips is None
    network, trips, usual = sources(network, trips, notes)
    game = choice("game", game or usual or "static", DEFAULT_ROUNDS)
    max_rounds = DEFAULT_ROUNDS[game] if max_rounds is None else max_rounds
    max_rounds = whole("max-rounds", max_rounds, MAX_ROUNDS)
    seed = whole("seed", seed, 2**63 - 1)
    _check_period(period, game)
    weights = weights_of(toll_weight, length_weight, game)
    units = Units(
        unit_of("length", length_unit, "--length-unit"), unit_of("speed", speed_unit, "--speed-unit")
    )
    timed = period is not None
    if own_trips and game == usual == "dynamic" and not timed:
        period = 1  # their capacities are per unit of time
    zones = [no_through] if isinstance(no_through, str | Integral) else list(no_through)
    reading: dict[str, Any] = {"dynamic": game == "dynamic", "period": period, "weights": weights}
    roads = read_network(network, notes, no_through=zones, units=units, encoding=encoding, **reading)
    demand, total, intrazonal = read_trips(trips, roads, notes, encoding=encoding, **reading)
    rules = Rules(method_for(method, game, demand), max_rounds, seed, bool(optimum), progress)
    notes += without_effect(rules, game, demand)
    if timed and not roads.uses_period and not demand.uses_period:
        notes.append("--period has no effect, as the files give every headway and departure time.")
    for note in notes:
        warnings.warn(note, stacklevel=2)

    def play() -> Assignment:
        result = (static_outcome if game == "static" else dynamic_outcome)(roads, demand, rules)
        if not result.summary["converged"]:
            why = _UNSETTLED[result.summary["stopped"]].format(**result.summary)
            notes.append(f"The game has not converged: {why}.")
            warnings.warn(notes[-1], stacklevel=3)
        result.summary.update(trips=total, intrazonal_trips=intrazonal, warnings=notes)
        return result

    if out is None:
        return play()
    chosen = {"game": game, "method": rules.method, "max_rounds": max_rounds, "seed": seed, "period": period}
    chosen |= {"no_through": zones, "optimum": rules.optimum, "encoding": encoding}
    chosen |= {"toll_weight": toll_weight, "length_weight": length_weight}
    settings: dict[str, Any] = {"options": chosen | {"length_unit": units.length, "speed_unit": units.speed}}
    with results_folder(out, "assign", settings, overwrite) as folder:
        inputs: dict[str, Source] = {"network": network, "trips": trips, **roads.files}
        settings |= {role: _keep(folder, role, source) for role, source in inputs.items()}
        result = play()
        _write(folder, result)
    return result


def _check_period(period: float | None, game: str) -> None:
    if period is not None and game == "static":
        raise InputError("--period is for the dynamic game. Add --game dynamic, or leave it out.")
    if period is not None and not (isinstance(period, Real) and 0 < period <= MAX_VALUE):
        raise InputError(f"--period is {period!r}. Give a time above 0 and up to {MAX_VALUE:g}.")


def _keep(folder: Folder, role: str, source: Source) -> dict[str, str]:
    """Record an input for the manifest, with a copy unless it is a large file."""
    if isinstance(source, pd.DataFrame):
        indexed = any(name is not None and name not in source.columns for name in source.index.names)
        folder.csv(f"input-{role}.csv", source.reset_index(drop=not indexed))
        return {"copy": f"input-{role}.csv"}
    path = Path(source).expanduser()
    if path.stat().st_size > MAX_COPIED_BYTES:
        return describe_input(path)
    copy = f"input-{role}{''.join(path.suffixes[-2:] if path.suffix == '.gz' else [path.suffix])}"
    shutil.copyfile(path, folder.path / copy)
    return {**describe_input(path), "copy": copy}


def _write(folder: Folder, result: Assignment) -> None:
    from giveway.analysis.plots import assignment as plots

    folder.json("summary.json", result.summary)
    folder.csv("link-flows.csv", result.links)
    folder.csv("routes.csv", result.routes)
    folder.csv("history.csv", result.history)
    folder.figure("link-flows.png", plots.plot_link_flows(result))
    if result.summary["method"] != "ordered":
        folder.figure("convergence.png", plots.plot_convergence(result))
    if result.summary["game"] == "dynamic":
        folder.figure("travel-times.png", plots.plot_travel_times(result))
