"""Columns of dates and times that are written as text."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.detectors.clock import CLOCK, clock_seconds
from giveway.analysis.detectors.dates import UnclearOrder, read_dates
from giveway.analysis.detectors.time_zones import since_1970, split_zone, without_zone
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import DAY_S

# Stamps with no colon: 202407181100, 20240718T110000, 2024-07-18 11.00 and 2024-07-18T11.
_NO_COLON = re.compile(
    r"((?:19|20)\d\d[01]\d[0-3]\d[ T_-]?|\d+[./-]\d+[./-]\d+[ T_])([0-2]\d)"
    r"(?:[.h]?(\d\d)(?:\.?(\d\d))?|(?<=[ T]\d\d))"
)
_SPAN = re.compile(r"(.*\d:\d\d)\s*(?:[-\u2013~]|to)\s*\d\d?:\d\d(?::\d\d)?")
_CODES = '%Y is the year, %m the month, %d the day, %H the hour and %M the minute, as in "%d/%m/%Y %H:%M".'
_DATE_IN_FORMAT = re.compile(r"%[dejxcDF]")


class Times(NamedTuple):
    """A column's times as written, in seconds, with a value for each row.

    They count from 1970 if they are `dated`. `offset_s` is how far they are ahead of UTC, or NaN.
    """

    seconds: np.ndarray
    offset_s: np.ndarray
    dated: bool


def is_stamp(text: str) -> bool:
    """Whether a cell holds a time as text, and not a number of seconds."""
    return ":" in text or bool(_NO_COLON.fullmatch(split_zone(text, None)[0]))


def has_date(text: str) -> bool:
    """Whether a stamp holds more than a time of day and a zone."""
    return bool(_date_and_clock(split_zone(text, None)[0])[0])


def read_stamps(table: Table, column: str, time_format: str | None, timezone: str | None) -> Times:
    """Read a column of dates, times of day or both, in `time_format` or else in any usual form."""
    codes, names = table.codes(column)

    def refusal(code: int, reason: str) -> InputError:
        return table.error(int(np.argmax(codes == code)), f"{column} is {shown(names[code])}{reason}")

    texts, offsets = [], []
    for code, name in enumerate(names):
        try:
            text, offset = split_zone(name, timezone)
        except ValueError as error:
            raise refusal(code, f", but {error}") from None
        if span := _SPAN.fullmatch(text):
            raise refusal(code, f", which is a span. Keep only the start of each, as in {span[1]}.")
        texts.append(text)
        offsets.append(offset)
    if time_format and (fault := _fault_in_format(time_format)):
        raise InputError(
            f"{table.name}: time_format {time_format!r} {fault}. Mend it in the site file: {_CODES}"
        )
    try:
        seconds, dated = _in_format(texts, time_format) if time_format else _in_usual_form(texts)
    except UnclearOrder as doubt:
        raise InputError(f"{table.name}: {_ask_for_order(doubt, names[0])}") from None
    if (bad := np.isnan(seconds)).any():
        raise refusal(
            int(bad.argmax()),
            f", which is not a time in the form {time_format or '2024-07-08 06:05'}. Mend it, or give "
            "time_format in the site file.",
        )
    return Times(seconds[codes], np.array(offsets, float)[codes], dated)


def _fault_in_format(time_format: str) -> str | None:
    """Why no time can be read in this format, if that is so."""
    codes = re.findall(r"%[^%]", time_format)
    if twice := [code for code in codes if codes.count(code) > 1]:
        return f"has {twice[0]} twice"
    if not codes and time_format not in ("ISO8601", "mixed"):  # pandas knows these two words
        return "needs % codes"
    try:
        pd.to_datetime(["0"], format=without_zone(time_format), errors="coerce")
    except (ValueError, re.error):
        return "has a % code that is unknown, or that does not go with the others"
    return None


def _in_format(texts: list[str], time_format: str) -> tuple[np.ndarray, bool]:
    # Agencies write the midnight that ends a day as 24:00.
    midnight = re.compile(r"(?<![\d:])24(?=:00)")
    late = np.array([bool(midnight.search(text)) for text in texts])
    texts = [midnight.sub("00", text) for text in texts]
    if time_format.startswith("%H%M"):  # a spreadsheet drops the zeros that begin 0605
        texts = [text.zfill(len(time_format)) for text in texts]
    if time_format == "%H.%M":  # and those that end 6.00 and 6.10
        texts = [f"{float(text):.2f}" if re.fullmatch(r"\d\d?(\.\d)?", text) else text for text in texts]
    stamps = pd.to_datetime(texts, format=without_zone(time_format), errors="coerce")
    seconds = since_1970(stamps.tz_localize(None))
    dated = bool(_DATE_IN_FORMAT.search(time_format)) or "%" not in time_format
    return (seconds if dated else seconds % DAY_S) + DAY_S * late, dated


def _in_usual_form(texts: list[str]) -> tuple[np.ndarray, bool]:
    dates, clocks = zip(*map(_date_and_clock, texts), strict=True)
    if not dates[0]:
        return np.where([date == "" for date in dates], clocks, np.nan), False
    within_a_day = np.array(clocks) <= DAY_S + 3600
    return np.where(within_a_day, read_dates(list(dates)) + clocks, np.nan), True


def _date_and_clock(text: str) -> tuple[str, float]:
    """The text of a stamp's date, which may be empty, and its seconds after midnight."""
    if packed := _NO_COLON.fullmatch(text):
        text = f"{packed[1].rstrip(' T_-')} {packed[2]}:{packed[3] or '00'}:{packed[4] or '00'}"
    clock = CLOCK.search(text)
    if not clock:
        return text, 0.0
    date = re.sub(r"(?<=\d)T$", "", text[: clock.start()]) + text[clock.end() :]
    return date.strip(" ,_-"), clock_seconds(clock)


def _ask_for_order(doubt: UnclearOrder, stamp: str) -> str:
    """The request for a time_format, with one that fits the stamp as an example."""
    first, mark, _, last = re.findall(r"(\d+)(\D+)(\d+)\D+(\d+)", doubt.text)[0]
    year = "%Y" if len(last) == 4 else "%y"
    order = ["%d", "%m", year] if doubt.first[0] == "day" else ["%m", "%d", year]
    example = stamp.replace(doubt.text[doubt.text.index(first) :], mark.join(order))
    if clock := CLOCK.search(example):
        form = "%I:%M" if clock["half"] else "%H:%M"
        example = example.replace(
            clock[0], form + ":%S" * bool(clock["second"]) + " %p" * bool(clock["half"])
        )
    return (
        f"in {shown(stamp)} the {' or the '.join(doubt.first)} could come first. Say which in the site file, "
        f'as in time_format = "{example}".'
    )
