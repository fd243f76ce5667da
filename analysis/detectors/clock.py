"""Time stamps as seconds of local clock time, since traffic keeps to the clock."""

import re

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import DAY_S, Corridor

_SECONDS = {"s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}
_UNIX_FROM_S = 3e8  # 1979; no count of seconds within a study is as large
_OFFSET = re.compile(r"(?<=\d)\s*(Z|UTC|[+-]\d\d:?\d\d|(?<=:\d\d)[+-]\d\d)$")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?$", re.IGNORECASE)
_EPOCH = pd.Timestamp(0)


def read_times(table: Table, column: str, site: Corridor, date: str | None = None) -> tuple[np.ndarray, bool]:
    """The seconds of a column of numbers or time stamps, and whether they hold the date."""
    codes, names = table.codes(column)
    if not any(":" in name for name in names[:50]) and (date or not site.time_format):
        seconds = table.numbers(column) * _SECONDS[site.units.time or "s"]
        if site.units.time is None and seconds.min() > 1000 * _UNIX_FROM_S:
            seconds = seconds / 1000
        if site.columns.time and seconds.min() > _UNIX_FROM_S:
            local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(site.timezone or "UTC")
            return _since_1970(local.tz_localize(None)), True
    elif all(clocks := [_CLOCK.match(name) for name in names]):
        seconds = np.array([_clock_s(clock) for clock in clocks if clock])[codes]
    else:
        return _stamps(table, column, site, codes, names), True
    if date is None:
        return seconds, False
    return _stamps(table, date, site, *table.codes(date)) // DAY_S * DAY_S + seconds, True


def _clock_s(clock: re.Match[str]) -> float:
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    return 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)


def _since_1970(stamps: pd.DatetimeIndex) -> np.ndarray:
    return ((stamps - _EPOCH) / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan)


def _stamps(table: Table, column: str, site: Corridor, codes: np.ndarray, names: list[str]) -> np.ndarray:
    if site.timezone and not site.time_format and all(_OFFSET.search(name) for name in names):
        stamps = pd.to_datetime(names, format="ISO8601", utc=True, errors="coerce")
        seconds = _since_1970(stamps.tz_convert(site.timezone).tz_localize(None))
    else:
        seconds = _as_written([_OFFSET.sub("", name) if ":" in name else name for name in names], table, site)
    if (bad := np.isnan(seconds[codes])).any():
        index = int(bad.argmax())
        raise table.error(
            index,
            f"{column} is {shown(names[codes[index]])}, which is not a time in the form "
            f"{site.time_format or '2024-07-08 06:05'}. Mend it, or give time_format in the site file.",
        )
    return seconds[codes]


def _as_written(names: list[str], table: Table, site: Corridor) -> np.ndarray:
    # Agencies write the midnight that ends a day as 24:00.
    late = np.array([bool(re.search(r"[ T]24:00", name)) for name in names])
    names = [re.sub(r"(?<=[ T])24:00", "00:00", name) for name in names]

    def parse(texts: list[str], form: str) -> np.ndarray:
        try:
            return _since_1970(pd.to_datetime(texts, format=form, errors="coerce")) + DAY_S * late
        except ValueError as error:
            raise InputError(f"time_format {form!r} cannot be used ({error}). Try %d/%m/%Y %H:%M.") from None

    if site.time_format:
        return parse(names, site.time_format.removesuffix("%z").strip())
    if not re.match(r"\d\d?[./-]\d\d?[./-]\d{4}", names[0]):
        return parse(names, "mixed" if re.match(r"\d{4}[./]|.*[A-Za-z]{2}", names[0]) else "ISO8601")
    day_first, month_first = (
        parse([re.sub(r"^(\d\d?)[./-](\d\d?)[./-](\d{4})", order, name) for name in names], "mixed")
        for order in (r"\3-\2-\1", r"\3-\1-\2")
    )
    parts = np.array([found.groups() for name in names if (found := re.match(r"(\d+)\D(\d+)", name))], int)
    if "." in names[0][:3] or parts[:, 0].max() > 12 or (parts[:, 0] == parts[:, 1]).all():
        return day_first
    if parts[:, 1].max() > 12:
        return month_first
    raise InputError(
        f"{table.name}: in {shown(names[0])} the day or the month could come first. Say which in the site "
        'file, as in time_format = "%d/%m/%Y %H:%M".'
    )


def clock(seconds: float) -> str:
    """A time of day as 06:05."""
    minutes = round((seconds if seconds >= 0 else seconds % DAY_S) / 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}"
