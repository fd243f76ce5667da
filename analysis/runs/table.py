"""A sweep's results as one table with a row for each run, whatever form they come in."""

import tomllib
from collections.abc import Mapping
from itertools import takewhile
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.errors import InputError, suggest
from giveway.analysis.runs.measures import is_measure

PC = "traffic.cooperators"
SHARES = "traffic.shares"
DEMAND = "traffic.flow_vph"


def as_table(runs: Any) -> pd.DataFrame:
    """From the Dataset that `sweep` returns, or a data frame laid out like runs.csv."""
    if hasattr(runs, "data_vars") and "replicate" in runs.coords and runs.data_vars:
        names = names_in(tomllib.loads(runs.attrs.get("scenario", "")))
        # Selecting one value of a key leaves it behind as a constant, which belongs with the keys.
        fixed = [name for name, values in runs.coords.items() if values.ndim == 0]
        runs = runs.expand_dims(fixed).transpose(..., "replicate")
        runs = runs.to_dataframe(dim_order=list(next(iter(runs.values())).dims)).reset_index()
        runs.attrs = {"strategies": names}
    if not isinstance(runs, pd.DataFrame) or "replicate" not in runs:
        raise InputError(
            f"runs is a {type(runs).__name__} with no replicates in it. Give the Dataset that giveway.sweep "
            "returns, a sweep's folder, or a table with the columns of runs.csv."
        )
    if PC not in runs:
        runs = runs.rename(columns={"cooperators": PC, "pc": PC})
    if is_demand({name: place for place, name in enumerate(runs.columns)}):
        runs = runs.rename(columns={"flow_vph": DEMAND})
    if SHARES not in runs:
        runs = runs.rename(columns={"shares": SHARES})
    if SHARES in runs and runs[SHARES].dtype == object:
        labels = runs[SHARES].map(lambda mix: mix if isinstance(mix, str) else str(np.asarray(mix).tolist()))
        runs = runs.assign(**{SHARES: labels})
    return runs


def names_in(scenario: Mapping[str, Any]) -> list[str]:
    """The strategies of a saved scenario. It is not loaded, so its rules are not needed."""
    listed = scenario.get("strategies")
    tables = [table for table in listed if isinstance(table, dict)] if isinstance(listed, list) else []
    return [str(table.get("name") or f"strategy {index}") for index, table in enumerate(tables)]


def strategy_names(runs: pd.DataFrame) -> list[str]:
    """Empty for the usual two, and for a table that has come without its scenario."""
    return list(runs.attrs.get("strategies", []))


def is_key(name: str, place: int, replicate_place: int) -> bool:
    """A swept key is named like a scenario key, or stands before `replicate` and is no measure."""
    return (
        "." in name or name in ("seed", "alpha", "beta") or (place < replicate_place and not is_measure(name))
    )


def is_demand(places: Mapping[str, Any]) -> bool:
    """Whether the column flow_vph, which may be a measure or a key's short name, stands among the keys."""
    named = {"flow_vph", "replicate", "flux"} <= places.keys() and DEMAND not in places
    return named and places["flow_vph"] < places["replicate"] < places["flux"]


def swept_keys(runs: pd.DataFrame) -> list[str]:
    place = list(runs.columns).index("replicate")
    return [name for index, name in enumerate(runs.columns) if is_key(name, index, place)]


def short(key: str) -> str:
    return key.removeprefix("traffic.")


def find_key(table: pd.DataFrame, name: str) -> str:
    """The column for a swept key, which may be named without `traffic.`."""
    key = next((key for key in table.columns if name in (key, short(str(key)))), None)
    if key is None:
        keys = takewhile(lambda column: column not in ("replicate", "replicates", "class"), table.columns)
        raise InputError(f"The sweep has no key {name}. {suggest(name, map(short, keys))}")
    return key


def select(runs: pd.DataFrame, where: Mapping[str, Any] | None) -> pd.DataFrame:
    """The rows at these values of swept keys."""
    if not isinstance(where, Mapping | None):
        raise InputError(f'where is {where!r:.60}. Give a dict of swept keys, as in where={{"alpha": 0.8}}.')
    for name, value in (where or {}).items():
        column = runs[find_key(runs, name)]
        if column.dtype.kind in "if" and isinstance(value, Real):
            chosen = (column - value).abs() < 1e-9
        else:
            chosen = column.astype(str) == str(value)
        if not chosen.any():
            raise InputError(f"The sweep has no {name} = {value}. Choose from {column.unique().tolist()}.")
        runs = runs[chosen]
    return runs


def name_of(names: list[str], index: int) -> str:
    return names[index] if index < len(names) else f"strategy {index}"


def pair_of(names: list[str]) -> list[str]:
    """What the first strategy and all the others are called."""
    return [names[0], "the others"] if names and len(names) != 2 else names or ["cooperators", "defectors"]
