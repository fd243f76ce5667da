"""A sweep's results as one table with a row for each run, whatever form they come in."""

from itertools import takewhile
from numbers import Real
from typing import Any

import pandas as pd

from giveway._base.errors import InputError, suggest
from giveway.analysis.runs.measures import is_measure

PC = "traffic.cooperators"


def as_table(runs: Any) -> pd.DataFrame:
    """From the Dataset that `sweep` returns, or a data frame laid out like runs.csv."""
    if hasattr(runs, "to_dataframe"):
        # Selecting one value of a key leaves it behind as a constant, which belongs with the keys.
        fixed = [name for name, values in runs.coords.items() if values.ndim == 0]
        runs = runs.expand_dims(fixed).transpose(..., "replicate")
        runs = runs.to_dataframe(dim_order=list(runs["flux"].dims)).reset_index()
    if not isinstance(runs, pd.DataFrame) or "replicate" not in runs:
        raise InputError(
            "Give the Dataset that giveway.sweep returns, or a table with the columns of runs.csv."
        )
    if PC not in runs:
        runs = runs.rename(columns={"cooperators": PC, "pc": PC})
    return runs


def is_key(name: str, place: int, replicate_place: int) -> bool:
    """A swept key is named like a scenario key, or stands before `replicate` and is no measure."""
    return (
        "." in name or name in ("seed", "alpha", "beta") or (place < replicate_place and not is_measure(name))
    )


def swept_keys(runs: pd.DataFrame) -> list[str]:
    place = list(runs.columns).index("replicate")
    return [name for index, name in enumerate(runs.columns) if is_key(name, index, place)]


def short(key: str) -> str:
    return key.removeprefix("traffic.")


def find_key(table: pd.DataFrame, name: str) -> str:
    """The column for a swept key, which may be named without `traffic.`."""
    key = next((key for key in table.columns if name in (key, short(key))), None)
    if key is None:
        keys = takewhile(lambda column: column not in ("replicate", "replicates", "class"), table.columns)
        raise InputError(f"The sweep has no key {name}. {suggest(name, map(short, keys))}")
    return key


def select(runs: pd.DataFrame, values: dict[str, Any]) -> pd.DataFrame:
    """The rows at these values of swept keys."""
    for name, value in values.items():
        column = runs[find_key(runs, name)]
        if column.dtype.kind in "if" and isinstance(value, Real):
            chosen = (column - value).abs() < 1e-9
        else:
            chosen = column.astype(str) == str(value)
        if not chosen.any():
            raise InputError(f"The sweep has no {name} = {value}. Choose from {column.unique().tolist()}.")
        runs = runs[chosen]
    return runs
