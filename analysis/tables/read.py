"""The one way in for users' tables: delimited text, workbooks, Parquet and data frames."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from giveway._base.errors import InputError
from giveway._base.text import Advance, open_bytes, text_pieces, too_large
from giveway.analysis.tables.delimited import read_delimited
from giveway.analysis.tables.header import Either, Wanted
from giveway.analysis.tables.table import Table, join
from giveway.analysis.tables.workbook import as_text, read_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MAX_TABLE_BYTES = 2**30
MAX_STREAM_BYTES = 2**37
PIECE_ROWS = 2**17


def read_table(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    aliases: Mapping[str, Sequence[str]] | None = None,
    encoding: str | None = None,
) -> Table:
    """Read these columns of a table, which may have no rows. `aliases` maps a column to its other names."""
    pieces, size = [], 0
    for piece in read_pieces(source, Wanted(required, optional, aliases or {}), encoding, MAX_TABLE_BYTES):
        pieces.append(piece)
        size += sum(cells.nbytes for cells in piece.columns.values())
        if size > MAX_TABLE_BYTES:
            raise too_large(piece.name, MAX_TABLE_BYTES)
    table = join(pieces)
    if doubt := table.cut_short():
        warnings.warn(doubt, stacklevel=2)
    return table


def recognise(
    source: Source, choices: Sequence[Wanted], encoding: str | None = None
) -> tuple[int, Sequence[str]]:
    """The place of the first of `choices` whose columns the table has, and the table's whole header."""
    either = Either(choices)
    header = next(read_pieces(source, either, encoding)).header
    return choices.index(either.nearest(header)), header


def read_pieces(
    source: Source,
    wanted: Wanted,
    encoding: str | None = None,
    max_bytes: int = MAX_STREAM_BYTES,
    advance: Advance | None = None,
) -> Iterator[Table]:
    """A table as one or more runs of rows. `advance` is told how many stored bytes have been read."""
    if isinstance(source, pd.DataFrame):
        yield _read_frame(source, wanted)
        return
    kind = kind_of(source)
    if kind == "text":
        yield from read_delimited(text_pieces(source, encoding, max_bytes, advance), str(source), wanted)
        return
    yield from [read_workbook(source, wanted)] if kind == "workbook" else _read_parquet(source, wanted)
    if advance:
        advance(os.path.getsize(os.path.expanduser(source)))


def kind_of(path: str | os.PathLike[str]) -> str:
    """One of workbook, parquet and text, going by the content and not by the name."""
    with open_bytes(path) as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old .xls or a password-protected workbook. Save it as .xlsx or CSV.")
    return {b"PK\x03\x04": "workbook", b"PAR1": "parquet"}.get(start, "text")


def _read_frame(frame: pd.DataFrame, wanted: Wanted) -> Table:
    name = "The data frame"
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    flat = frame.reset_index(levels) if levels else frame
    columns, header = {}, [str(label) for label in flat.columns]
    places = wanted.places(header, name)
    for column, place in places.items():
        cells = flat.iloc[:, place]
        if cells.dtype.kind not in "iuf" and not isinstance(cells.dtype, pd.StringDtype):
            cells = cells.astype(object).map(as_text, na_action="ignore").astype("string")
        columns[column] = _simple(pa.array(cells, from_pandas=True))
    table = Table(name, columns, frame.index.to_numpy(), row_word="index", header=header, places=places)
    return table.where(flat.notna().any(axis=1).to_numpy())


def _simple(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Numbers or text, in one array."""
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    numeric = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    return cells if numeric else cells.cast(pa.string())


@contextmanager
def open_parquet(path: str | os.PathLike[str]) -> Iterator[Any]:
    from pyarrow import parquet

    with open_bytes(path) as file:
        try:
            yield parquet.ParquetFile(file)
        except (pa.ArrowException, OSError, UnicodeError):
            raise InputError(f"{path} is damaged, or not a plain Parquet table. Write it again.") from None


def _read_parquet(path: str | os.PathLike[str], wanted: Wanted) -> Iterator[Table]:
    with open_parquet(path) as file:
        schema = file.schema_arrow
        places = wanted.places(schema.names, str(path))
        names = {column: schema.names[at] for column, at in places.items()}
        batches = file.iter_batches(PIECE_ROWS, columns=list(set(names.values())), use_threads=False)
        row = 1
        for batch in batches if file.metadata.num_rows else [schema.empty_table()]:
            columns = {column: _simple(batch.column(name)) for column, name in names.items()}
            yield Table(
                str(path), columns, np.arange(row, row + len(batch)), header=schema.names, places=places
            )
            row += len(batch)
