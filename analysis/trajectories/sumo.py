"""SUMO's floating car data (--fcd-output), as XML or as a table."""

import re
from collections.abc import Iterable, Iterator
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from giveway._base.errors import InputError
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories.samples import Layout, Samples

MAX_DEPTH = 16
MAX_TAG = 2**23  # bytes in one tag or comment
_ATTRIBUTES = ("id", "lane", "pos", "speed")
LAYOUT = Layout(
    "timestep_time",
    "vehicle_id",
    "vehicle_lane",
    "vehicle_pos",
    "vehicle_speed",
    optional=["vehicle_speed"],
    aliases={"timestep_time": ["time"], **{f"vehicle_{name}": [name] for name in _ATTRIBUTES}},
    units={"time": 1.0, "position": 1.0, "speed": 1.0},
)


def read_tables(tables: Iterable[Table], layout: Layout) -> Iterator[Samples]:
    for table in tables:
        # Empty time steps and pedestrians have rows too, but no lane.
        codes, lanes = table.codes(layout.lane, allow_empty=True)
        yield layout.samples(table.where(np.array([lane != "" for lane in lanes], dtype=bool)[codes]))


def read_xml(text: Iterable[str], name: str, doubts: list[str]) -> Iterator[Samples]:
    reader = _XmlReader(name, doubts)
    size = 0
    try:
        for piece in text:
            reader.parser.Parse(piece, False)
            size += len(piece)
            if size - reader.last_tag_at > MAX_TAG:
                raise reader.error(f"a tag or comment is over {MAX_TAG:,} bytes long.")
            yield reader.take()
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{name}, line {error.lineno}: the XML is broken or cut short ({expat.ErrorString(error.code)}). "
            "Let SUMO finish, or write the file again."
        ) from None
    yield reader.take()


class _XmlReader:
    def __init__(self, name: str, doubts: list[str]) -> None:
        self.name, self.doubts = name, doubts
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.parser.CommentHandler = self._read_options
        self.depth = self.last_tag_at = 0
        self.time = ""
        self.rows: list[tuple[str, ...]] = []
        self.lines: list[int] = []

    def error(self, message: str) -> InputError:
        advice = "Name a file that SUMO wrote with --fcd-output."
        return InputError(f"{self.name}, line {self.parser.CurrentLineNumber}: {message} {advice}")

    def take(self) -> Samples:
        """The samples parsed since the last call."""
        names = ["timestep_time", *(f"vehicle_{name}" for name in _ATTRIBUTES)]
        columns = {name: pa.array([row[i] for row in self.rows], pa.string()) for i, name in enumerate(names)}
        table = Table(self.name, columns, np.array(self.lines), row_word="line")
        self.rows, self.lines = [], []
        return LAYOUT.samples(table)

    def _read_options(self, comment: str) -> None:
        """SUMO writes its options in a comment at the top."""
        some = r'<(device\.fcd\.(?:explicit|probability(?= value="0)))'
        self.doubts += [
            f"{self.name} was written with --{option}, so followers may be missing. Record every vehicle."
            for option in re.findall(some, comment)
        ]

    def _refuse_doctype(self, *_: object) -> None:
        raise self.error("a DOCTYPE is not accepted, as it can declare entities.")

    def _start(self, tag: str, values: dict[str, str]) -> None:
        self.depth += 1
        self.last_tag_at = self.parser.CurrentByteIndex
        if self.depth == 1 and tag != "fcd-export":
            raise self.error(f"the file holds <{tag[:40]}>, not <fcd-export>.")
        if self.depth > MAX_DEPTH:
            raise self.error(f"elements are nested over {MAX_DEPTH} deep.")
        try:
            if tag == "vehicle":
                self.rows.append(
                    (self.time, values["id"], values["lane"], values["pos"], values.get("speed", ""))
                )
                self.lines.append(self.parser.CurrentLineNumber)
            elif tag == "timestep":
                self.time = values["time"]
        except KeyError as absent:
            raise self.error(f"<{tag}> has no {absent.args[0]} attribute.") from None

    def _end(self, tag: str) -> None:
        self.depth -= 1
