"""Which station a file is for, when it has no column to say so."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import and_
from pathlib import Path

from giveway._base.errors import InputError
from giveway._base.text import text_pieces
from giveway.analysis.detectors.readings import file_stem
from giveway.analysis.detectors.station_list import StationList
from giveway.analysis.tables.delimited import head_lines
from giveway.analysis.tables.read import MAX_STREAM_BYTES, kind_of

_SMALL = re.compile(r"\d{1,4}")
_COPY_NUMBER = re.compile(r"\(\d+\)$")  # as a browser numbers its downloads
_STATION_LABEL = re.compile(r"\bstation(?:[ _]?(?:id|name|number|no\.?))?[ \t:=#,;\"]+", re.IGNORECASE)
_DATE_OR_TIME = re.compile(
    r"(?:19|20)\d\d([_./-])\d\d?\1\d\d?|\d\d?([_./-])\d\d?\2(?:19|20)\d\d|\d\d?:[\d:]+"
)


class FileStations:
    """Finds the station of each of these files. `found` holds those that have been asked for."""

    def __init__(self, paths: Sequence[Path], stations: StationList, encoding: str | None) -> None:
        self.paths, self.encoding = paths, encoding
        self.names = [*stations.facts.index, *sorted(stations.dropped)]
        self.found: dict[Path, str] = {}

    def station_of(self, path: Path, header: Sequence[str]) -> str | None:
        """The station that a file's name gives, or else the lines above its header, or else its folder."""
        title = _title(path, header, self.encoding)
        labelled = _labelled_in(title, self.names)
        in_title = labelled or list(_names_in(title, self.names))
        if in_name := self._in_file_names[path]:
            # A title that only mentions a small number, or several stations, need not mean the file's own.
            is_plain = labelled or (len(in_title) == 1 and not _SMALL.fullmatch(in_title[0]))
            found = [name for name in in_name if name in in_title] if is_plain else in_name
            if not found:
                raise InputError(
                    f"{path} is named for station {' or '.join(in_name)}, but its title says "
                    f"{' or '.join(in_title)}. Rename the file."
                )
        else:
            clues = [clue for clue in (in_title, self._in_folders[path]) if clue]
            found = min(clues, key=len, default=[])
        if len(found) > 1:
            raise InputError(
                f"{path} could be station {' or '.join(found)}. Name the file for only one of them."
            )
        if not found:
            return None
        self.found[path] = found[0]
        return found[0]

    def note(self) -> str:
        """Which file became which station. Folders are shown only if the names are not enough."""
        same_names = len({path.name for path in self.found}) < len(self.found)
        pairs = [
            f"{Path(*path.parts[-2:]) if same_names else path.name} is station {name}"
            for path, name in self.found.items()
        ]
        return f"These files have no column of stations: {', '.join(pairs)}."

    @cached_property
    def _in_file_names(self) -> dict[Path, list[str]]:
        return self._unshared([self._without_copy_number(file_stem(path)) for path in self.paths])

    @cached_property
    def _in_folders(self) -> dict[Path, list[str]]:
        return self._unshared([self._without_copy_number(path.absolute().parent.name) for path in self.paths])

    def _without_copy_number(self, text: str) -> str:
        is_part_of_name = any(_COPY_NUMBER.search(name) and text.endswith(name) for name in self.names)
        return text if is_part_of_name else _COPY_NUMBER.sub("", text)

    def _unshared(self, texts: list[str]) -> dict[Path, list[str]]:
        """The stations in each path's text, less those in all the texts, as the 5 of a road I-5 is."""
        mentions = [_names_in(text, self.names) for text in texts]
        shared = reduce(and_, mentions) if len(mentions) > 1 else Counter()
        return {path: list(own - shared) for path, own in zip(self.paths, mentions, strict=True)}


def _title(path: Path, header: Sequence[str], encoding: str | None) -> str:
    """The lines above the header of a text file."""
    if kind_of(path) != "text":
        return ""
    lines = head_lines(next(text_pieces(path, encoding, MAX_STREAM_BYTES), ""))
    above = next((at for at, line in enumerate(lines) if all(cell in line for cell in header)), 0)
    return "\n".join(lines[:above])


def _labelled_in(title: str, names: list[str]) -> list[str]:
    """The names that a title plainly calls a station, as in "Station: 4"."""
    starts = {label.end() for label in _STATION_LABEL.finditer(title)}
    return list(dict.fromkeys(name for name, span in _mentions(title, names) if span.start in starts))


def _names_in(text: str, names: list[str]) -> Counter[str]:
    """How often each name stands in a text."""
    return Counter([text] if text in names else [name for name, _ in _mentions(text, names)])


def _mentions(text: str, names: list[str]) -> list[tuple[str, range]]:
    """Where names stand whole in a text: S1 is not in S10 or S1.5, and 12 is not in 2024-03-12."""
    text = _DATE_OR_TIME.sub(lambda date: " " * len(date[0]), text)
    found = []
    for name in names:
        # A file's name cannot hold every mark that a station's can.
        words = r"[\W_]".join(re.escape(word) for word in re.split(r"[ /\\:_-]", name))
        before = r"(?<!\d)(?<!\d\.)" if name[:1].isdigit() else r"(?<![^\W_])"
        after = r"(?!\.?\d)" if name[-1:].isdigit() else r"(?![^\W_])"
        found += [
            (name, range(*at.span())) for at in re.finditer(before + words + after, text, re.IGNORECASE)
        ]
    return [(name, span) for name, span in found if not any(set(span) < set(other) for _, other in found)]
