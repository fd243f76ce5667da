"""Excel workbooks."""

import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from giveway._base.errors import InputError
from giveway._base.text import check_unzipped, open_bytes
from giveway.analysis.tables.header import HEADER_WITHIN, Wanted
from giveway.analysis.tables.table import SHEET_ROWS, Table

MAX_UNZIPPED = 512 * 2**20


def read_workbook(path: str | os.PathLike[str], wanted: Wanted) -> Table:
    """The one visible sheet that has the wanted columns."""
    import openpyxl

    with open_bytes(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            parts = zipfile.ZipFile(file).infolist()
            size = sum(part.file_size for part in parts)
            check_unzipped(path, size, os.fstat(file.fileno()).st_size, MAX_UNZIPPED)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            return _read(book, str(path), wanted)
        except InputError:
            raise
        except Exception:  # openpyxl has no error class of its own for a damaged file
            raise InputError(
                f"{path} is a zip file, but no readable workbook. Unzip it, or save it as .xlsx or CSV."
            ) from None


def _read(book: Any, name: str, wanted: Wanted) -> Table:
    found, tried = [], []
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs record them wrongly
        for number, cells in enumerate(_rows(sheet, max_row=HEADER_WITHIN), 1):
            if wanted.is_header(cells):
                found.append((sheet, number, cells))
                break
            if number <= 50:
                tried.append((number, cells))
    if not found:
        raise wanted.missing(tried, name)
    if len(found) > 1:
        titles = ", ".join(repr(sheet.title) for sheet, _, _ in found)
        raise InputError(f"{name}: the sheets {titles} each hold such a table. Hide or delete all but one.")
    sheet, above, header = found[0]
    name = f"{name}, sheet {sheet.title!r}"
    places = wanted.places(header, name)
    columns: dict[str, list[str]] = {column: [] for column in places}
    rows = []
    for number, cells in enumerate(_rows(sheet, min_row=above + 1, max_col=len(header)), above + 1):
        if number > SHEET_ROWS:
            raise InputError(f"{name} has over {SHEET_ROWS:,} rows. Save it as CSV.")
        if "".join(cells).strip() and cells != header:
            rows.append(number)
            for column, place in places.items():
                columns[column].append(cells[place])
    arrays = {column: pa.array(cells, pa.string()) for column, cells in columns.items()}
    return Table(name, arrays, np.array(rows, dtype=np.int64), header=header, places=places)


def _rows(sheet: Any, **bounds: int) -> Iterator[list[str]]:
    for row in sheet.iter_rows(values_only=True, **bounds):
        yield [] if row.count(None) == len(row) else [as_text(value) for value in row]


def as_text(value: object) -> str:
    """A typed cell as text that reads back to the same value."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    text = repr(float(value)).removesuffix(".0")
    # A fourth decimal keeps the point from being taken for a thousands separator.
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
