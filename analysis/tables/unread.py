"""Reading a table together with the columns that were not asked for, so that none is dropped in silence."""

from collections.abc import Callable
from typing import NamedTuple

import pyarrow.compute as pc

from giveway.analysis.tables import numerals
from giveway.analysis.tables.header import Wanted, spelling
from giveway.analysis.tables.read import Source, read_table, recognise
from giveway.analysis.tables.table import Table


class Read(NamedTuple):
    """The wanted columns, what the file calls each, and the distinct values of other columns by name."""

    table: Table
    called: dict[str, str]
    others: dict[str, set[str]]


def read_with_others(
    source: Source, wanted: Wanted, encoding: str | None, of_interest: Callable[[str], bool]
) -> Read:
    """`of_interest` picks other columns by their `spelling`. Their values are in lower case, none empty."""
    header = [name.strip() for name in recognise(source, [wanted], encoding)[1]]
    called = {column: header[at[0]] for column, at in wanted.matches(header).items()}
    spare = {
        f"other {name}": [name]
        for name in header
        if name and name not in called.values() and of_interest(spelling(name)) and header.count(name) == 1
    }
    table = read_table(
        source,
        wanted.required,
        [*wanted.optional, *spare],
        aliases={**wanted.aliases, **spare},
        encoding=encoding,
    )
    others = {}
    for column, (name,) in spare.items():
        values = pc.unique(table.columns.pop(column)).cast("string").drop_null().tolist()
        others[name] = {value.strip().lower() for value in values} - set(numerals.MISSING)
    return Read(table, called, others)
