"""The text files of the Transportation Networks for Research collection (TNTP), as tables."""

import os
import re
from collections import Counter
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from giveway._base.errors import InputError
from giveway._base.text import MAX_BYTES, read_text, text_pieces
from giveway.analysis.assignment.roads import Weights
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.read import Source, kind_of
from giveway.analysis.tables.table import Table

LINK_FIELDS = ("from", "to", "capacity", "length", "free_flow_time", "b", "power")
_TOLL = 8  # its place in a line, after the speed
MAX_LINES = 5_000_000
_SIGN = re.compile(
    r"<(end[\s_]of|number[\s_]of|total[\s_]od|first[\s_]thr)"
    r"|^[ \t]{0,9}(~[ \t]*(init|tail)|origin[ \t]+\d+[ \t]*$)",
    re.IGNORECASE | re.MULTILINE,
)
_HEADER = re.compile(r"^[ \t]{0,9}~?[ \t,]{0,9}(init|tail|from).*", re.IGNORECASE | re.MULTILINE)
_TAG = re.compile(r"<([^<>]{1,60})>\s*([^\s;]*)")
_ORDER = "Give the network first and the trips second."


def is_tntp(source: Source, encoding: str | None) -> bool:
    if not isinstance(source, str | os.PathLike) or kind_of(source) != "text":
        return False
    with closing(text_pieces(source, encoding, MAX_BYTES)) as pieces:  # type: ignore[type-var]
        start = next(pieces, "")[:10_000]
    return bool(_SIGN.search(start)) or str(source).lower().endswith((".tntp", ".tntp.gz"))


def _split(path: str, encoding: str | None) -> tuple[dict[str, float], list[str], list[int]]:
    """The numbers among the metadata, then the lines of data without their comments, and their numbers."""
    text = read_text(path, encoding).replace('"', "")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has over {MAX_LINES:,} lines, the limit for a TNTP file.")
    if re.search("METADATA> *,", text, re.IGNORECASE):  # saved again by a spreadsheet
        text = text.replace(",", "\t")
    header = _HEADER.search(text[:10_000])
    metadata: dict[str, float] = {"has tolls": not header or "toll" in header[0].lower()}
    lines: list[str] = []
    numbers: list[int] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = re.split("[~#\x1a]", whole, maxsplit=1)[0].strip().strip(";").strip()
        if tag := _TAG.match(line):
            name = " ".join(tag[1].upper().replace("_", " ").replace("THROUGH", "THRU").split())
            if name == "END OF METADATA":
                if name in metadata:
                    raise InputError(f"{path}, line {number}: a second file starts here. Save it apart.")
                metadata[name], lines, numbers = number, [], []  # what came before was a title
            elif re.fullmatch(r"\d{1,20}(\.\d*)?([eE][+-]?\d{1,2})?", tag[2]):
                metadata[name] = float(tag[2])
            elif name == "FIRST THRU NODE":
                raise InputError(
                    f"{path}, line {number}: <{name}> is {shown(tag[2])}. Write a node's number."
                )
        elif line:
            lines.append(line)
            numbers.append(number)
    return metadata, lines, numbers


def read_links(path: str, encoding: str | None, weights: Weights, notes: list[str]) -> tuple[Table, float]:
    """The links, and the lowest node that routes may pass through."""
    metadata, lines, numbers = _split(path, encoding)
    if lines and lines[0].lower().startswith("origin"):
        raise InputError(f"{path} holds trips, not links. {_ORDER}")
    if lines and not re.search(r"\d", lines[0]):  # column names that lack their ~
        lines, numbers = lines[1:], numbers[1:]
    counts = [len(_fields(line)) for line in lines]
    usual = max(Counter(counts).items(), key=lambda item: item[::-1], default=(0, 0))[0]
    places = {name: place for place, name in enumerate(LINK_FIELDS)}
    if usual > _TOLL and metadata["has tolls"]:
        places["toll"] = _TOLL
    columns: dict[str, list[str]] = {name: [] for name in places}
    ragged: list[int] = []
    # A value left out would shift the rest. Only tabs can show where it belongs, if there is one to a value.
    tabbed = all(
        len(_cells(line)) == usual for line, count in zip(lines, counts, strict=True) if count == usual
    )
    for line, number, count in zip(lines, numbers, counts, strict=True):
        fields, needed = _fields(line), len(LINK_FIELDS)
        if count != usual:
            cells = _cells(line)
            placed = (tabbed and len(cells) == usual) or cells[:needed] == fields[:needed]
            fields = cells if placed and count <= usual + needed else []
            ragged += [number] * (len(cells) < usual)
        if len(fields) < needed:
            raise InputError(
                f"{path}, line {number}: found {count} values, not {max(usual, needed)}. Write one "
                f"link a line, starting with {', '.join(LINK_FIELDS)}."
            )
        for name, place in places.items():
            columns[name].append(fields[place] if place < len(fields) else "")
    if ragged:
        notes.append(
            f"{path}, line {ragged[0]}: there are fewer than {usual} values, and the last are taken to be "
            f"the missing ones ({len(ragged):,} such lines in all)."
        )
    if (stated := metadata.get("NUMBER OF LINKS", len(lines))) != len(lines):
        notes.append(f"{path} holds {len(lines):,} links but says {stated:,.0f}. It may be cut short.")
    _note_factors(path, metadata, weights, notes)
    arrays = {name: pa.array(column, pa.string()) for name, column in columns.items()}
    return _numbered(path, arrays, np.array(numbers), "from", "to"), metadata.get("FIRST THRU NODE", 0)


def _fields(line: str) -> list[str]:
    return line.replace(";", " ").split()


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("\t")]


def read_trips(path: str, encoding: str | None, weights: Weights, notes: list[str]) -> Table:
    metadata, lines, numbers = _split(path, encoding)
    if "NUMBER OF LINKS" in metadata and not any(":" in line for line in lines):
        raise InputError(f"{path} holds links, not trips. {_ORDER}")
    # There can be millions of entries. Each becomes a word, `destination:trips` or `origin:node`.
    text = pc.replace_substring_regex(pa.array(lines, pa.string()), r"[\s\pZ]*:[\s\pZ]*", ":")
    text = pc.replace_substring_regex(text, r"(?i)origin[\s\pZ:]*", "origin:")
    by_line = pc.utf8_split_whitespace(pc.replace_substring(text, ";", " "))
    words = pc.utf8_rtrim(pc.list_flatten(by_line), ",")
    filled = pc.not_equal(words, "")
    rows = np.array(numbers, int)[pc.list_parent_indices(by_line).filter(filled).to_numpy()]
    words = words.filter(filled)
    parts = pc.extract_regex(words, r"^(?P<key>[^:]+):(?P<value>[^:]+)$")
    key, value = parts.field("key"), parts.field("value")
    heads = pc.equal(key, "origin").fill_null(False).to_numpy(zero_copy_only=False)
    latest = np.maximum.accumulate(np.where(heads, np.arange(len(heads)), -1))
    if (bad := parts.is_null().to_numpy(zero_copy_only=False) | (latest < 0)).any():
        raise InputError(
            f"{path}, line {rows[bad.argmax()]}: cannot read {shown(words[int(bad.argmax())])}. Write a line "
            "such as 'Origin 1', then its trips as in '2 : 100.0; 3 : 50.0;'."
        )
    origins = _numbered(path, {"origin": value.filter(heads)}, rows[heads], "origin").columns["origin"]
    cells = {
        "origin": origins.take(np.cumsum(heads)[~heads] - 1),
        "destination": key.filter(~heads),
        "trips": value.filter(~heads),
    }
    table = _numbered(path, cells, rows[~heads], "destination")
    total = table.numbers("trips", high=1e15, low=0).sum()
    # Totals are often those from before the entries were rounded.
    if abs((stated := metadata.get("TOTAL OD FLOW", total)) - total) > 1e-3 * total:
        notes.append(f"{path} holds {total:,.10g} trips but says {stated:,.10g}. It may be cut short.")
    _note_factors(path, metadata, weights, notes)
    return table


def _numbered(path: str, cells: dict[str, pa.Array], lines: np.ndarray, *nodes: str) -> Table:
    """A table in which these columns are node numbers, so that 1, 01 and 1.0 are one node."""
    table = Table(path, cells, lines, row_word="line")
    for column in nodes:
        table.columns[column] = pa.array(table.numbers(column, low=0, whole=True))
    return table


def _note_factors(path: str, metadata: dict[str, float], weights: Weights, notes: list[str]) -> None:
    factors = zip(weights._asdict().items(), ("TOLL FACTOR", "DISTANCE FACTOR"), strict=True)
    flags = [
        f"--{name}-weight {metadata[tag]:g}"
        for (name, given), tag in factors
        if given is None and metadata.get(tag)
    ]
    if flags:
        notes.append(
            f"{path} gives weight to tolls or distance, but drivers count time alone unless you add "
            f"{' '.join(flags)}."
        )
