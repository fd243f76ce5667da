"""Text tables: finding the header and delimiter, then splitting the rows a piece at a time."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from giveway._base.errors import InputError
from giveway.analysis.tables.header import HEADER_WITHIN, MAX_COLUMNS, Wanted
from giveway.analysis.tables.table import Notation, Table

MAX_LINE = 2**20  # characters
SPACES = " "  # any run of spaces and tabs
_DELIMITERS = ",;\t|"
_HEAD = 2**17  # characters in which the header must begin


class Header(NamedTuple):
    """The data starts after line number `line`."""

    line: int
    delimiter: str
    cells: Sequence[str]


def read_delimited(
    text: Iterator[str], name: str, wanted: Wanted, known: Header | None = None
) -> Iterator[Table]:
    """Yield at least one table. A format that has a header of its own kind, or none, passes `known`."""
    unended: list[str] = []
    pieces = _whole_lines(text, name, unended)
    first = next(pieces, "")
    skip, delimiter, header = known or _find_header(head_lines(first), name, wanted)
    places = wanted.places(header, name)
    notation = Notation(point_by_default=delimiter != ";")
    if delimiter == SPACES:
        first, pieces, delimiter = _tabbed(first), map(_tabbed, pieces), "\t"
    line = skip + 1
    for piece in itertools.chain(["".join(first.split("\n", skip)[skip:])], pieces):
        cut = None
        if regular := _split_regular(piece, delimiter, len(header)):
            columns = {column: regular[place] for column, place in places.items()}
            rows = np.arange(line, line + len(regular[0]))
            blank = _rows_of(regular, [""] * len(header))
            line += len(rows)
        else:
            records, rows, line = _split_any(piece, pieces, delimiter, len(header), name, line)
            columns = {column: _column(records, place) for column, place in places.items()}
            blank = np.zeros(len(rows), dtype=bool)
            if unended and len(rows) > 1 and rows[-1] == line - 1:
                cut = line - 1 if len(records[-1]) < min(map(len, records[:-1])) else None
        # The header comes again in files that were joined end to end.
        filler = blank | _rows_of(
            list(columns.values()), [header[place].strip() for place in places.values()]
        )
        table = Table(name, columns, rows, notation, header=header, cut=cut, places=places)
        yield table.where(~filler) if filler.any() else table


def head_lines(text: str) -> list[str]:
    """The lines among which a header is looked for."""
    return text[: text.find("\n", _HEAD) + 1 or None].split("\n")[:HEADER_WITHIN]


def _whole_lines(text: Iterator[str], name: str, unended: list[str]) -> Iterator[str]:
    """Pieces that end at line ends. Each is held back a turn, so that an `unended` last line can join it."""
    held = rest = ""
    for piece in text:
        lines, end, rest = (rest + piece).rpartition("\n")
        if len(rest) > MAX_LINE:
            raise InputError(f"{name} has a line of over {MAX_LINE:,} characters, so it is not a table.")
        if end and held:
            yield held
        held = lines + end or held
    rest = rest.rstrip("\x1a")  # the end-of-file mark of DOS
    unended += [rest] if rest else []
    yield f"{held}{rest}\n" if rest else held


def _tabbed(piece: str) -> str:
    return "\n".join("\t".join(line.split()) for line in piece.split("\n"))


def _split(line: str, delimiter: str) -> list[str]:
    try:
        line = " ".join(line.split()) if delimiter == SPACES else line
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])[: MAX_COLUMNS + 1]
    except csv.Error:
        return []


def _find_header(head: list[str], name: str, wanted: Wanted) -> Header:
    declared = re.match(r'"?sep=([\t!#-/:-@^|~])', head[0], re.IGNORECASE)
    tried = []
    # Spaces come last, or a title that mentions the columns would pass for the header.
    for delimiters in [declared[1]] if declared else [_DELIMITERS, SPACES]:
        for number, line in enumerate(head, 1):
            present = [d for d in delimiters if d in line] or delimiters[0]
            splits = {d: _split(line, d) for d in present}
            best = max(splits, key=lambda d: (len(wanted.matches(splits[d])), len(splits[d])))
            if wanted.is_header(splits[best]):
                return Header(number, best, splits[best])
            if delimiters != SPACES or len(wanted.matches(splits[best])) > 1:
                tried.append((number, splits[best]))
    raise wanted.missing(tried, name)


def _split_regular(piece: str, delimiter: str, width: int) -> list[pa.Array] | None:
    """The quick way, for a piece with one full row on every line."""
    if '"' in piece and (piece.count('"') % 2 or ' "' in piece):
        return None
    names = [str(place) for place in range(width)]
    data = piece.encode()
    try:
        parsed = arrow_csv.read_csv(
            pa.py_buffer(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [cells.combine_chunks() for cells in parsed.columns] if len(parsed) == piece.count("\n") else None


def _split_any(
    piece: str, later: Iterator[str], delimiter: str, width: int, name: str, line: int
) -> tuple[list[list[str]], np.ndarray, int]:
    """The rows that are not blank, the line on which each starts, and the number of the next line."""
    waiting = deque(piece.split("\n")[:-1])
    start = line
    unclosed = "a quotation mark is never closed, or a cell is too long. Mend the row."

    def lines() -> Iterator[str]:
        while True:
            if not waiting:  # a quoted cell runs on into the next piece
                waiting.extend(next(later, "").split("\n")[:-1])
            if not waiting:
                raise csv.Error
            yield waiting.popleft() + "\n"

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    records, rows = [], []
    while waiting:
        try:
            cells = next(reader)
        except csv.Error:
            raise InputError(f"{name}, row {start}: {unclosed}") from None
        if "".join(cells).strip() and not (cells[0].startswith("#") and len(cells) != width):
            if "".join(cells[width:]).strip():
                raise InputError(
                    f"{name}, row {start}: there are {len(cells)} cells, but {width} columns. "
                    f"Put quotation marks around any cell that holds {delimiter!r}."
                )
            records.append(cells)
            rows.append(start)
        start = line + reader.line_num
    return records, np.array(rows, dtype=np.int64), start


def _column(records: list[list[str]], place: int) -> pa.Array:
    return pa.array([cells[place] if place < len(cells) else "" for cells in records], pa.string())


def _rows_of(columns: list[pa.Array], texts: list[str]) -> np.ndarray:
    """Which rows hold just these texts."""
    same = np.ones(len(columns[0]), dtype=bool)
    for cells, text in zip(columns, texts, strict=True):
        if not same.any():
            break
        same &= pc.equal(pc.utf8_trim(cells, " \t\u00a0\u3000\ufeff"), text).to_numpy(zero_copy_only=False)
    return same
