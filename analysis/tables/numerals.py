"""Numbers from text, with either decimal mark and with or without thousands separators."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", ".", "\u2013", "\u2014")
_OTHER = {".": ",", ",": "."}
_EXPONENT = r"([eE][+-]?\d+)?"


def _number(mark: str) -> str:
    return rf"^[+-]?((\d+|[1-9]\d{{0,2}}([{_OTHER[mark]} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+){_EXPONENT}$"


def tidy(cells: pa.Array) -> pa.Array:
    """Trimmed, with full-width and typeset characters made plain, and null where a value is missing."""
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        # Superscripts would turn into digits, and so into another number.
        cells = pc.replace_substring_regex(cells, "[\u00b2\u00b3\u00b9\u2070-\u209f]", "?")
        cells = pc.utf8_normalize(cells, "NFKC")
        cells = pc.replace_substring(pc.replace_substring(cells, "\u2212", "-"), "\u2019", "'")
    cells = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.is_in(pc.ascii_lower(cells), pa.array(MISSING)), None, cells)


def _holds(cells: pa.Array, mark: str) -> bool:
    return bool(pc.any(pc.match_substring(cells, mark)).as_py())


def marks_used(cells: pa.Array) -> list[str]:
    """Which of the point and the comma occur at all."""
    return [mark for mark in _OTHER if _holds(cells, mark)]


def marks_proved(cells: pa.Array) -> set[str]:
    """The decimal marks that some cell can only be read with, as 0,5 or 1,234.5; but not 1,234."""
    for part in (cells[:100], cells):
        fits = {mark: pc.match_substring_regex(part, _number(mark)) for mark in _OTHER}
        proved = {mark for mark in fits if pc.any(pc.and_not(fits[mark], fits[_OTHER[mark]])).as_py()}
        if proved:
            break
    return proved


def parse(cells: pa.Array, mark: str) -> np.ndarray:
    """The nearest floats to tidy cells whose decimal mark is `mark`; NaN for what is not a number."""
    if not _holds(cells, _OTHER[mark]):
        try:
            return floats(cells if mark == "." else pc.replace_substring(cells, ",", "."))
        except pa.ArrowInvalid:
            pass
    cells = pc.if_else(pc.match_substring_regex(cells, _number(mark)), cells, None)
    cells = pc.replace_substring_regex(cells, f"[{_OTHER[mark]} ']", "")
    return floats(pc.replace_substring(cells, ",", "."))


def floats(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)
