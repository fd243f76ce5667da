"""Route choice as a game between single vehicles."""

import os
import shutil
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from giveway import scenarios
from giveway._base.errors import InputError, suggest
from giveway._base.folder import Folder, describe_input, results_folder
from giveway.analysis.assignment.links import MAX_VALUE, read_network
from giveway.analysis.assignment.trips import read_trips
from giveway.analysis.tables.read import Source
from giveway.scenarios.reading.network import Demand
from giveway.sim.assignment.outcome import Assignment, Rules, dynamic_outcome, static_outcome

# Each bundled network, and the game that it was made for.
BUNDLED = {"shortcut": "static", "town": "static", "evening-rush": "dynamic", "no-equilibrium": "dynamic"}
METHODS = ("best-response", "better-response", "ordered")
DEFAULT_ROUNDS = {"static": 10_000, "dynamic": 100}
MAX_ROUNDS = 1_000_000
# Judging one vehicle means loading them all, so the work of a round grows with the square of their number.
MAX_DAY_TO_DAY_VEHICLES = 20_000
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
    encoding: str | None = None,
    progress: bool = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Assignment:
    """Let every vehicle choose its route until none can do better alone.

    Args:
        network: Links, as a TNTP file, a table or a data frame; or the name of a bundled network.
        trips: Trips in the same forms. A bundled network has its own.
        game: "static" (the default) or "dynamic", with departure times and queues.
        method: "best-response", "better-response" or "ordered". The default is "ordered" for a dynamic
            game with one origin and no starting routes, and "best-response" otherwise.
        max_rounds: When to give up. With 0 the starting routes are only measured.
        seed: For better response, the only method that draws random numbers.
        period: For the dynamic game, the span of time that capacities refer to, and over which trips
            without departure times are spread.
        no_through: Nodes at which routes may start or end, but which they may not pass.
        optimum: Whether to compare the static game with the system optimum.
        encoding: The files' text encoding, if it cannot be detected.
        progress: Whether to show progress on standard error.
        out: A folder for tables and figures. Without it nothing is written.
        overwrite: Whether to replace earlier results in that folder.

    Play that ends short of an equilibrium gives a warning, and `summary["converged"]` is then false.
    """
    bundled = trips is None
    network, trips, usual = _sources(network, trips)
    game = _choice("game", game or usual, DEFAULT_ROUNDS)
    max_rounds = _whole("max-rounds", DEFAULT_ROUNDS[game] if max_rounds is None else max_rounds, MAX_ROUNDS)
    seed = _whole("seed", seed, 2**63 - 1)
    _check_period(period, game)
    if bundled and game == usual == "dynamic" and period is None:
        period = 1  # their capacities are per unit of time
    zones = [no_through] if isinstance(no_through, str | Integral) else list(no_through)
    notes: list[str] = []
    reading: dict[str, Any] = {"dynamic": game == "dynamic", "period": period, "encoding": encoding}
    roads = read_network(network, notes, no_through=zones, **reading)
    demand, total, intrazonal = read_trips(trips, roads, notes, **reading)
    rules = Rules(_method(method, game, demand), max_rounds, seed, bool(optimum), progress)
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
    options = {"game": game, "method": rules.method, "max_rounds": max_rounds, "seed": seed, "period": period}
    options |= {"no_through": zones, "optimum": rules.optimum, "encoding": encoding}
    settings: dict[str, Any] = {"options": options}
    with results_folder(out, "assign", settings, overwrite) as folder:
        settings |= {"network": _keep(folder, "network", network), "trips": _keep(folder, "trips", trips)}
        result = play()
        _write(folder, result)
    return result


def _sources(network: Source, trips: Source | None) -> tuple[Source, Source, str]:
    """The two inputs and the default game. A file of the user's comes before a bundled name."""
    named = isinstance(network, str | os.PathLike) and not os.path.isfile(os.path.expanduser(network))
    if named and str(network) in BUNDLED:
        stem = Path(scenarios.__file__).parent / "networks" / str(network)
        return f"{stem}-links.csv", f"{stem}-trips.csv" if trips is None else trips, BUNDLED[str(network)]
    if trips is not None:
        return network, trips, "static"
    if named:
        raise InputError(f"{network} is neither a file nor a bundled network. {suggest(network, BUNDLED)}")
    raise InputError("The trips are missing. Give them after the network.")


def _choice(option: str, value: str, choices: Iterable[str]) -> str:
    if value not in list(choices):
        raise InputError(f"--{option} is {value!r}. {suggest(value, choices)}")
    return value


def _whole(option: str, value: int, high: int) -> int:
    if not isinstance(value, Integral) or not 0 <= value <= high:
        raise InputError(f"--{option} is {value!r}. Give a whole number from 0 to {high:,}.")
    return int(value)


def _check_period(period: float | None, game: str) -> None:
    if period is not None and game == "static":
        raise InputError("--period is for the dynamic game. Add --game dynamic, or leave it out.")
    if period is not None and not (isinstance(period, Real) and 0 < period <= MAX_VALUE):
        raise InputError(f"--period is {period!r}. Give a time above 0 and up to {MAX_VALUE:g}.")


def _method(method: str | None, game: str, demand: Demand) -> str:
    orderly = game == "dynamic" and bool((demand.origin == demand.origin[0]).all())
    usual = "ordered" if orderly and demand.routes is None else "best-response"
    method = _choice("method", method or usual, METHODS)
    if method == "ordered" and not orderly:
        raise InputError(
            "Ordered assignment needs --game dynamic and trips that all have one origin. "
            "Otherwise use --method best-response."
        )
    if game == "dynamic" and method != "ordered" and len(demand.origin) > MAX_DAY_TO_DAY_VEHICLES:
        raise InputError(
            f"Day-to-day play of the dynamic game takes up to {MAX_DAY_TO_DAY_VEHICLES:,} vehicles, not "
            f"{len(demand.origin):,}. Scale trips and capacities down alike, or play the static game."
        )
    return method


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
