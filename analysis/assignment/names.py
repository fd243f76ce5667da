"""The names of nodes, links and zones, matched as people type them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from giveway._base.errors import suggest
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.table import Table


def key(name: object) -> str:
    text = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    # pandas writes a column of node numbers as 7.0 once it has held an empty cell.
    return re.sub(r"^(\d+)\.0$", r"\1", text)


class Names:
    """Finds nodes or links by name, whatever the letter case and spacing."""

    def __init__(self, names: Iterable[object], kind: str) -> None:
        self._names, self._kind = [str(name) for name in names], kind
        self._index = {key(name): index for index, name in enumerate(self._names)}

    def find(self, name: object) -> int:
        """The index, or -1."""
        return self._index.get(key(name), -1)

    def column(self, table: Table, column: str) -> np.ndarray:
        codes, names = table.codes(column)
        found = np.array([self.find(name) for name in names], np.int64)[codes]
        if (found < 0).any():
            row = int(found.argmin())
            raise table.error(row, f"{column} {self.unknown(names[codes[row]])}")
        return found

    def unknown(self, name: object) -> str:
        advice = suggest(str(name)[:80], self._names) if len(self._names) <= 30 else "Check both files."
        return f"{shown(name)} is not a {self._kind} of the network. {advice}"


def as_labels(names: Sequence[str] | np.ndarray) -> np.ndarray:
    """Names for the results: whole numbers if all of them are, or else text."""
    if all(name.isascii() and name.isdigit() and len(name) < 19 and name == str(int(name)) for name in names):
        return np.array([int(name) for name in names], np.int64)
    return np.array(names, dtype=object)


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    listed = [shown(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
