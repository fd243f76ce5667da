"""Columns of times that are written as numbers."""

import numpy as np
import pandas as pd

from giveway.analysis.detectors.dates import EXCEL_1970, EXCEL_DAYS
from giveway.analysis.detectors.time_text import Times
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import DAY_S, Corridor

_SECONDS = {"s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0, "d": float(DAY_S)}
_UNIX_S = (3e8, 7e9)  # 1979 to 2191; no count of seconds within a study is as large
_SHORTEST_DAY_S = 1500  # from the first stamp to the last
_ROUND_S = (300, 60, 30, 20, 10, 1)


def read_numbers(table: Table, column: str, site: Corridor) -> Times:
    """Read a column of Unix times, a spreadsheet's serial dates, times such as 0605, or counts of seconds."""
    values, unit = table.numbers(column), site.units.time
    no_zone = np.full(len(values), np.nan)
    # The plain table's from_s is in seconds. Any other column may show that it is not.
    if unit is None and site.columns.time:
        if _are_days(values, beside_date=bool(site.columns.date)):
            unit = "d"
        elif (seconds := _as_clock_digits(values)) is not None:
            return Times(seconds, no_zone, False)
        elif advice := _advice_on_format(np.unique(values)):
            raise table.error(0, f"{column} is {table.labels(column)[0]}, which {advice}")
    if unit == "d":
        dated = bool(values.min() > EXCEL_DAYS[0])
        return Times(_days_as_seconds(values) - dated * EXCEL_1970 * DAY_S, no_zone, dated)
    seconds = values * _SECONDS[unit or "s"]
    while unit is None and seconds.min() > 1000 * _UNIX_S[0]:  # milliseconds, microseconds or nanoseconds
        seconds = seconds / 1000
    if not site.columns.time or seconds.max() <= _UNIX_S[0]:
        return Times(seconds, no_zone, False)
    if (bad := (seconds <= _UNIX_S[0]) | (seconds > _UNIX_S[1])).any():
        raise table.error(
            int(bad.argmax()),
            f"{column} is {values[bad][0]:.15g}, which is no Unix time and no date such as 202407181100. "
            "Mend it, or give units.time or time_format in the site file.",
        )
    return Times(seconds, np.zeros(len(seconds)), True)


def _advice_on_format(distinct: np.ndarray) -> str | None:
    """What to put in the site file, if these numbers look like times that need a format."""
    if (distinct % 1).any() and 0 <= distinct[0] <= distinct[-1] <= 24 and (distinct % 1 < 0.595).all():
        return (
            'looks like hours and minutes. Give time_format = "%H.%M" in the site file, or units.time = "h" '
            "if 6.5 means half past six."
        )
    if time_format := _format_of_ten_digits(distinct):
        return (
            f'looks like a date and a time. Give time_format = "{time_format}" in the site file, with the '
            'year, month and day in their order, or units.time = "s" if it is Unix time.'
        )
    return None


def _format_of_ten_digits(distinct: np.ndarray) -> str | None:
    """The format of stamps such as 2407180605, which are as large as Unix times."""
    if len(distinct) < 6 or (distinct % 1).any() or not 1e9 <= distinct[0] <= distinct[-1] < 1e10:
        return None
    # A few Unix times can pass for dates by chance, but then they seem to be over an hour apart.
    if np.median(np.diff(distinct)) > 100:
        return None
    texts = [f"{value:.0f}" for value in distinct]
    forms = (f"{date}%H%M" for date in ("%y%m%d", "%d%m%y", "%m%d%y"))
    return next(
        (form for form in forms if not pd.to_datetime(texts, format=form, errors="coerce").hasnans), None
    )


def _are_days(values: np.ndarray, beside_date: bool) -> bool:
    """Whether these are a spreadsheet's dates or times of day. As seconds they would span too little."""
    if not (values % 1).any() or np.ptp(values) >= _SHORTEST_DAY_S:
        return False
    serial = EXCEL_DAYS[0] < values.min() and values.max() < EXCEL_DAYS[1]
    return bool(serial or (values.max() <= 1 and (beside_date or values.min() > 0.1)))


def _days_as_seconds(days: np.ndarray) -> np.ndarray:
    """Days are saved with few decimals, so each becomes the round time that it was before."""
    decimals = next((count for count in range(3, 9) if (abs(days - days.round(count)) < 1e-10).all()), 8)
    seconds, error_s = days * DAY_S, DAY_S * 10.0**-decimals
    for step in _ROUND_S:
        rounded = np.round(seconds / step) * step
        if (abs(rounded - seconds) <= error_s).all():
            break
    return rounded


def _as_clock_digits(values: np.ndarray) -> np.ndarray | None:
    """The seconds of times such as 655, 700 or 65500, 70000, if they jump at each hour as those do."""
    distinct = np.unique(values)
    if (distinct % 1).any() or len(distinct) < 3 or not 0 <= distinct[0] <= distinct[-1] <= 240_000:
        return None
    digits = values * 100 if distinct[-1] <= 2400 else values
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    if minutes.max() >= 60 or seconds.max() >= 60:
        return None
    clock_s = 3600 * hours + 60 * minutes + seconds
    return clock_s if _equal_steps(np.unique(clock_s)) > _equal_steps(distinct) else None


def _equal_steps(times: np.ndarray) -> int:
    """How often the commonest step between these times comes."""
    return int(np.unique(np.diff(times), return_counts=True)[1].max())
