"""SUMO's XML files: which kind each is, and its elements as a table."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from giveway._base.errors import InputError
from giveway._base.text import text_pieces
from giveway.analysis.tables.read import MAX_TABLE_BYTES
from giveway.analysis.tables.table import Table

LOOP_TAGS = ("inductionLoop", "e1Detector")
_PLACING_ROOTS = ("additional", "additionals", "detectors", "net")


def xml_tags(head: str) -> list[str]:
    """The names of the elements in the start of a text, outermost first. There are none if it is not XML."""
    text = re.sub(r"<\?.*?\?>|<!--.*?-->", "", head, flags=re.DOTALL)
    return re.findall(r"<(!?[\w-]+)", text) if re.match(r"\s*<!?[\w-]", text) else []


def places_loops(head: str) -> bool:
    """Whether a file that starts so is a network or an additional file. The latter may have any root."""
    tags = xml_tags(head)
    if not tags or tags[1:2] == ["interval"]:
        return False
    return tags[0] in _PLACING_ROOTS or any(tag in LOOP_TAGS for tag in tags)


def elements(path: Path, tags: Sequence[str], required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """A row for each such element that has the required attributes. An absent optional one is empty."""
    parser, rows, lines = expat.ParserCreate(), [], []
    attributes = [*required, *optional]

    def start(tag: str, values: dict[str, str]) -> None:
        if tag in tags and all(name in values for name in required):
            rows.append([values.get(name, "") for name in attributes])
            lines.append(parser.CurrentLineNumber)

    def refuse(*_: object) -> None:
        raise InputError(f"{path}: a DOCTYPE is not accepted, as it can declare entities. Remove it.")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    try:
        for piece in text_pieces(path, None, MAX_TABLE_BYTES):
            parser.Parse(piece, False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the XML is broken or cut short. Let SUMO finish, or write it "
            "again."
        ) from None
    columns = {name: pa.array([row[i] for row in rows], pa.string()) for i, name in enumerate(attributes)}
    return Table(str(path), columns, np.array(lines), row_word="line")
