"""Finding the wanted columns, however their names are typed and whatever stands above them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from giveway._base.errors import InputError

HEADER_WITHIN = 1000  # rows
MAX_COLUMNS = 16_384
_JOINERS = re.compile(r"[\s_\u200b\ufeff]|(?<=.)[-/\\\u2010-\u2015]|(?<=[^\W\d])\.|(?<=\d)\.0+$")


class MissingColumns(InputError):
    """No row of the table names all the columns that are needed."""


def unguard(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running text as a formula."""
    return text[1:] if re.match(r"'\s*[=+\-@]", text) else text


@lru_cache(maxsize=1024)
def spelling(text: str) -> str:
    """What is left of a name without its case, character width, spaces and joining marks."""
    return _JOINERS.sub("", unicodedata.normalize("NFKC", unguard(text.strip())).casefold())


def shown(text: object) -> str:
    """A cell as a message quotes it."""
    text = str(text)
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


@dataclass(frozen=True)
class Wanted:
    """The columns that a reader asks for. `aliases` gives other names for a column, best first."""

    required: Sequence[str]
    optional: Sequence[str]
    aliases: Mapping[str, Sequence[str]]

    def _names(self, column: str) -> list[str]:
        others = self.aliases.get(column, ())
        return [column, *([others] if isinstance(others, str) else others)]

    def spellings(self, cell: str) -> set[str]:
        """The names that a cell of the header answers to."""
        return {spelling(cell)}

    def matches(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """For each column that `cells` name, where they name it."""
        places: dict[str, list[int]] = {}
        for place, cell in enumerate(cells):
            for name in self.spellings(cell):
                places.setdefault(name, []).append(place)
        found = {}
        for column in (*self.required, *self.optional):
            for name in self._names(column):
                if at := places.get(spelling(name)):
                    found[column] = [place for place in at if cells[place].strip() == name] or at
                    break
        return found

    def is_header(self, cells: Sequence[str]) -> bool:
        found = self.matches(cells)
        return bool(found) and all(column in found for column in self.required)

    def places(self, cells: Sequence[str], source: str) -> dict[str, int]:
        """The one place of each column in a header."""
        if not self.is_header(cells):
            raise self.missing([(1, cells)], source)
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{source} has over {MAX_COLUMNS:,} columns. Delete those that are not needed.")
        found = self.matches(cells)
        for column, at in found.items():
            if len(at) > 1:
                raise InputError(
                    f"{source}: columns {at[0] + 1} and {at[1] + 1} are both named {column}. "
                    "Rename or delete one."
                )
        return {column: at[0] for column, at in found.items()}

    def missing(self, rows: Iterable[tuple[int, Sequence[str]]], source: str) -> InputError:
        """The error for a file with no full header, worded for the row that comes nearest."""
        filled = [(number, [cell.strip() for cell in row if cell.strip()]) for number, row in rows]
        number, cells = max(filled, key=lambda row: (len(self.matches(row[1])), len(row[1])), default=(0, []))
        needed = self.required or self.optional
        if not cells:
            return MissingColumns(f"{source} is empty. It needs the columns {', '.join(needed)}.")
        found = self.matches(cells)
        absent = [column for column in needed if column not in found]
        used = {place for at in found.values() for place in at}
        spare = {spelling(cell[:80]): cell for place, cell in enumerate(cells) if place not in used}
        near = get_close_matches(spelling(absent[0]), spare, n=1, cutoff=0.7)
        hint = f"Is {shown(spare[near[0]])} meant to be {absent[0]}? " if near else ""
        listed = ", ".join(cell[:40] for cell in cells[:40])
        return MissingColumns(
            f"{source} has no column named {', '.join(absent)}. {hint}The nearest to a header is row "
            f"{number}, which holds {listed}. Add or rename what is missing."
        )


class Either(Wanted):
    """Whichever of several sets of columns a header holds. A file with none is refused for the nearest."""

    choices: Sequence[Wanted]

    def __init__(self, choices: Sequence[Wanted]) -> None:
        super().__init__([], [], {})
        object.__setattr__(self, "choices", choices)

    def nearest(self, cells: Sequence[str]) -> Wanted:
        """The first choice that `cells` satisfy, or else that of which they name the most."""
        whole = (choice for choice in self.choices if choice.is_header(cells))
        return next(whole, None) or max(self.choices, key=lambda choice: len(choice.matches(cells)))

    def matches(self, cells: Sequence[str]) -> dict[str, list[int]]:
        return self.nearest(cells).matches(cells)

    def is_header(self, cells: Sequence[str]) -> bool:
        return any(choice.is_header(cells) for choice in self.choices)

    def missing(self, rows: Iterable[tuple[int, Sequence[str]]], source: str) -> InputError:
        rows = list(rows)
        best = max((cells for _, cells in rows), key=lambda cells: len(self.matches(cells)), default=[])
        return self.nearest(best).missing(rows, source)
