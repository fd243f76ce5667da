"""A table's times as seconds of local clock time, since traffic keeps to the clock."""

import re

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.detectors.dates import EXCEL_1970
from giveway.analysis.detectors.time_numbers import read_numbers
from giveway.analysis.detectors.time_text import Times, has_date, is_stamp, read_stamps
from giveway.analysis.detectors.time_zones import local_seconds
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import DAY_S, Corridor

_LOOKED_AT = 50  # distinct cells, to tell what a column holds
_NO_DATE_S = (4 - EXCEL_1970) * DAY_S  # spreadsheets date a bare time of day before 3 January 1900


def read_times(table: Table, column: str, site: Corridor, notes: list[str]) -> tuple[np.ndarray, bool]:
    """The seconds of a column of times, with the site's column of dates, and whether they hold the date."""
    date, time_format, date_format = site.columns.date, site.time_format, None
    cells = table.codes(column)[1][:_LOOKED_AT]
    stamps = [cell for cell in cells if is_stamp(cell)]
    if date and time_format:
        date_format, time_format = _split_format(time_format, table.codes(date)[1][0])
        if stamps:  # a time of day needs no format, and a whole stamp needs all of it
            time_format = site.time_format if has_date(stamps[0]) and "%M" in str(site.time_format) else None
    if stamps or time_format:
        times = read_stamps(table, column, time_format, site.timezone)
    else:
        times = read_numbers(table, column, site)
    if times.dated and times.seconds.max() < _NO_DATE_S:
        times = times._replace(seconds=times.seconds - times.seconds.min() // DAY_S * DAY_S, dated=False)
    if date and not times.dated:
        times = times._replace(seconds=_midnights(table, date, date_format, site) + times.seconds, dated=True)
    return _on_local_clock(times, table, column, site.timezone, notes), times.dated


def _split_format(time_format: str, first_date: str) -> tuple[str | None, str | None]:
    """The parts of a format that are for the column of dates and for the column of times."""
    clock = re.search(r"[ T,]*(%[HI].*)", time_format)
    if not clock or (clock.start() and ":" in first_date):
        return time_format, None
    return time_format[: clock.start()] or None, clock[1]


def _midnights(table: Table, column: str, date_format: str | None, site: Corridor) -> np.ndarray:
    """The midnight that begins each date. A database may write the local one as a time in UTC."""
    dates = read_stamps(table, column, date_format, site.timezone)
    if not dates.dated:
        raise table.error(0, f"{column} holds no date. Mend columns.date or time_format in the site file.")
    seconds = dates.seconds
    if site.timezone and (seconds % DAY_S).any():
        seconds = _on_local_clock(dates, table, column, site.timezone, [])
    return seconds // DAY_S * DAY_S


def _on_local_clock(
    times: Times, table: Table, column: str, timezone: str | None, notes: list[str]
) -> np.ndarray:
    zoned = np.isfinite(times.offset_s)
    if not zoned.any():
        if timezone:
            notes.append("The times name no zone, so they are taken as local, and timezone has no effect.")
        return times.seconds
    offsets = np.unique(times.offset_s[zoned])
    if len(offsets) > 3:
        raise InputError(
            f"{table.name}: {column} seems to hold spans, such as 06:00-06:30. Keep only the start of each."
        )
    if timezone is None:
        if np.ptp(offsets) > 3600:  # summer time explains an hour
            raise InputError(
                f"{table.name}: {column} mixes zones. Give the road's timezone in the site file."
            )
        if not offsets.any():
            notes.append("The times are in UTC. For local hours, give timezone in the site file.")
        return times.seconds
    if not times.dated:
        raise InputError(
            f"{table.name}: {column} has a zone but no date, so its time in {timezone} is unknown. Name a "
            "column of dates as columns.date, or remove timezone from the site file."
        )
    local = times.seconds.copy()
    local[zoned] = local_seconds((times.seconds - times.offset_s)[zoned], timezone)
    if not zoned.all() and (local != times.seconds).any():
        raise table.error(
            int(zoned.argmin()), f"{column} names no zone, though other rows do. Write them all in one way."
        )
    return local
