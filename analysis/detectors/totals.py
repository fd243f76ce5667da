"""Rows that sum up other rows, which reports and spreadsheets add to a table."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from giveway._base.words import listed
from giveway.analysis.tables.table import Table

_WORD = r"(?:sub)?totals?|totaal|totale|sum|summe|gesamt|average|avg|mean|all|overall|\u5408\u8a08"
_WITH_WORD = re.compile(rf"\b(?:{_WORD})\b", re.IGNORECASE)
_ONLY_WORD = re.compile(rf"(?:grand |daily |station )?(?:{_WORD})(?: lanes| stations)?:?", re.IGNORECASE)


def without_totals(table: Table, numbers: Sequence[str], station: str | None, notes: list[str]) -> Table:
    """The table without its rows of totals and means, which are noted.

    `numbers` are the columns of time and position, with the time first. No reading has a word in them.
    """
    totals = np.zeros(len(table), bool)
    empty = {column: _where(table, column, lambda cell: not cell) for column in numbers}
    for column in numbers:
        totals |= _where(table, column, _WITH_WORD.search)
    blank = np.all(list(empty.values()), axis=0)
    if station:
        totals |= _where(table, station, _ONLY_WORD.fullmatch)
        totals |= _where(table, station, _WITH_WORD.search) & empty[numbers[0]]
        blank &= _where(table, station, lambda cell: not cell)
    # The word may stand in a column that is not read. Then only the last rows are taken for totals.
    totals |= np.logical_and.accumulate((blank | totals)[::-1])[::-1]
    if not totals.any() or totals.all():
        return table
    rows = listed([str(row) for row in table.rows[totals]], 3)
    notes.append(f"Rows of totals are left out: {table.row_word} {rows}.")
    return table.where(~totals)


def all_lanes(table: Table, lane: str) -> np.ndarray:
    """Which rows say, in place of a lane, that they are for all lanes."""
    return _where(table, lane, _ONLY_WORD.fullmatch)


def _where(table: Table, column: str, test: Callable[[str], object]) -> np.ndarray:
    codes, cells = table.codes(column, allow_empty=True)
    return np.array([bool(test(cell)) for cell in cells], bool)[codes]
