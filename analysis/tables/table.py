"""The wanted columns of a user's table, checked as they are taken out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from giveway._base.errors import InputError, suggest
from giveway.analysis.tables import numerals
from giveway.analysis.tables.header import shown, spelling, unguard

SHEET_ROWS = 2**20  # Excel's limit
MAX_WHOLE = 2**53  # beyond this a float cannot tell neighbouring whole numbers apart


@dataclass
class Notation:
    """What a file has shown of its decimal mark. Its pieces share this."""

    proved: set[str] = field(default_factory=set)
    # Semicolons come from countries where 1.234 is a whole number.
    point_by_default: bool = True


@dataclass
class Table:
    """`rows` holds each row's number in its file, or its label in a data frame.

    `header` names all the file's columns, wanted or not. `cut` is the number of a last row that breaks off.
    `places` says where in the header each wanted column stands.
    """

    name: str
    columns: dict[str, pa.Array]
    rows: np.ndarray
    notation: Notation = field(default_factory=Notation)
    row_word: str = "row"
    header: Sequence[str] = ()
    cut: int | None = None
    places: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def own_name(self, column: str) -> str:
        """What the file calls a column, which is the name for messages."""
        return self.header[self.places[column]].strip() if column in self.places else column

    def error(self, index: int, message: str) -> InputError:
        """An error about the row at `index`, counted from 0 in the arrays that this table returns."""
        return InputError(f"{self.name}, {self.row_word} {self.rows[index]}: {message}")

    def where(self, keep: np.ndarray) -> "Table":
        """The rows for which `keep` is true."""
        columns = {column: cells.filter(keep) for column, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def cut_short(self) -> str | None:
        """A warning if this, the file's last piece, looks as if rows were lost after it."""
        if self.cut:
            return f"{self.name} seems to be cut short: it ends in the middle of row {self.cut:,}."
        if self.row_word == "row" and len(self) and self.rows[-1] == SHEET_ROWS:
            return f"{self.name} ends at row {SHEET_ROWS:,}, where a spreadsheet cuts a longer file short."
        return None

    def numbers(
        self,
        column: str,
        *,
        low: float | None = None,
        high: float | None = None,
        whole: bool = False,
        allow_empty: bool = False,
    ) -> np.ndarray:
        """Finite floats from `low` to `high`, with NaN for empty cells if those are allowed.

        Whole numbers come as int64, unless cells may be empty.
        """
        cells = self.columns[column]
        if pa.types.is_string(cells.type):
            cells = numerals.tidy(cells)
            values = numerals.parse(cells, self._decimal_mark(column, cells, whole))
        else:
            values = numerals.floats(cells)
        empty = cells.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
        if not allow_empty:
            self._refuse_empty(column, empty)
        self._refuse(column, ~np.isfinite(values) & ~empty, "a finite number, with no unit")
        if low is not None:
            self._refuse(column, values < low, f"a number of at least {low:,.15g}")
        if high is not None:
            self._refuse(column, values > high, f"a number of at most {high:,.15g}")
        if whole:
            self._refuse(column, (values != np.floor(values)) & ~empty, "a whole number")
            self._refuse(column, abs(values) >= MAX_WHOLE, f"a whole number below {MAX_WHOLE:,}")
        return values.astype(np.int64) if whole and not allow_empty else values

    def labels(
        self, column: str, choices: Iterable[str] | None = None, *, allow_empty: bool = False
    ) -> np.ndarray:
        """Trimmed text, with "" for empty cells if those are allowed. Choices come back as spelt there."""
        codes, names = self.codes(column, choices, allow_empty=allow_empty)
        return np.array(names, dtype=object)[codes]

    def codes(
        self, column: str, choices: Iterable[str] | None = None, *, allow_empty: bool = False
    ) -> tuple[np.ndarray, list[str]]:
        """The labels as indices into a short list, in which a label may stand more than once."""
        encoded = self.columns[column].dictionary_encode(null_encoding="encode")
        codes = encoded.indices.to_numpy()
        distinct = encoded.dictionary
        if pa.types.is_floating(distinct.type):
            names = [
                repr(v).removesuffix(".0") if v is not None and v == v else "" for v in distinct.tolist()
            ]
        else:
            names = [unguard(name.strip()) for name in distinct.cast(pa.string()).fill_null("").tolist()]
        if choices is not None:
            options = list(choices)
            known = dict.fromkeys(numerals.MISSING, "") | {spelling(str(c)): c for c in options}
            for code, name in enumerate(names):
                choice = name if name in options else known.get(spelling(name), known.get(name.lower()))
                if choice is None:
                    advice = suggest(name[:80], map(str, options))
                    message = f"{self.own_name(column)} is {shown(name)}. {advice}"
                    raise self.error(int(np.argmax(codes == code)), message)
                names[code] = choice
        if not allow_empty:
            self._refuse_empty(column, np.array([name == "" for name in names], dtype=bool)[codes])
        return codes, names

    def _refuse_empty(self, column: str, empty: np.ndarray) -> None:
        if empty.any():
            message = f"{self.own_name(column)} is empty. Fill it in, or delete the row."
            if empty.sum() > 1:
                message += f" Do the same for the later rows like it, from {self.rows[empty][1]} on."
            raise self.error(int(empty.argmax()), message)

    def _refuse(self, column: str, bad: np.ndarray, wanted: str) -> None:
        if bad.any():
            index = int(bad.argmax())
            raise self.error(
                index, f"{self.own_name(column)} is {shown(self.columns[column][index])}. Write {wanted}."
            )

    def _decimal_mark(self, column: str, cells: pa.Array, whole: bool) -> str:
        """The column's own evidence counts first, then that of the rest of the table."""
        used = numerals.marks_used(cells)
        if not used:
            return "."
        proved = numerals.marks_proved(cells)
        self.notation.proved |= proved
        if proved:
            # Where cells disagree, those of the other kind are then refused as not numbers.
            return max(proved)
        for other in self.columns.values():
            if pa.types.is_string(other.type):
                self.notation.proved |= numerals.marks_proved(numerals.tidy(other[:1000]))
        if len(self.notation.proved) == 1:
            return max(self.notation.proved)
        if used == ["."] and self.notation.point_by_default:
            return "."
        readings = {mark: numerals.parse(cells, mark) for mark in ".,"}
        if whole and len(fit := [m for m, values in readings.items() if not (values % 1 > 0).any()]) == 1:
            return fit[0]
        differ = abs(readings["."] - readings[","]) > 0
        if not differ.any():
            return "."
        index = int(differ.argmax())
        small, large = sorted((values[index] for values in readings.values()), key=abs)
        raise self.error(
            index,
            f"{self.own_name(column)} is {shown(cells[index])}, which is ambiguous: it could mean {small:g} "
            f"or {large:.0f}. Save the file without thousands separators, or with other than three decimals.",
        )


def join(pieces: list[Table]) -> Table:
    first = pieces[0]
    columns = {name: pa.concat_arrays([piece.columns[name] for piece in pieces]) for name in first.columns}
    rows = np.concatenate([piece.rows for piece in pieces])
    return replace(pieces[-1], columns=columns, rows=rows)
