"""Numbers from the columns of links and trips, and their limits."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from giveway.analysis.tables.table import Table

# With this and the limits on powers and vehicles, no sum of link times can overflow.
MAX_VALUE = 1e12


def refuse(table: Table, bad: np.ndarray, message: str) -> None:
    if bad.any():
        raise table.error(int(bad.argmax()), message)


def remark(table: Table, rows: np.ndarray, message: str) -> list[str]:
    """A note that names the first of these rows and counts them, if there are any."""
    return [f"{table.error(int(rows.argmax()), message)} ({rows.sum():,} in all)."] if rows.any() else []


def numbers_or(table: Table, column: str, default: float | np.ndarray, high: float = MAX_VALUE) -> np.ndarray:
    """A column of numbers from 0 up, which may be absent or have empty cells."""
    if column not in table:
        return np.zeros(len(table)) + default
    values = table.numbers(column, low=0, high=high, allow_empty=True)
    return np.where(np.isnan(values), default, values)


def take_infinite(table: Table, column: str) -> np.ndarray:
    """Empty the cells that say infinity, and return which they were."""
    if column not in table:
        return np.zeros(len(table), bool)
    cells = table.columns[column]
    found = pc.match_substring_regex(cells.cast(pa.string()), r"(?i)^\s*\+?inf(inity)?\s*$").fill_null(False)
    table.columns[column] = pc.if_else(found, None, cells)
    return found.to_numpy(zero_copy_only=False)


def all_among(values: set[str], *numbers: int) -> bool:
    """Whether each of these cells is one of those numbers, or the yes or no that stands for it."""
    words = {"false": "0", "no": "0", "true": "1", "yes": "1"}
    try:
        return all(float(words.get(value, value).replace(",", ".")) in numbers for value in values)
    except ValueError:
        return False
