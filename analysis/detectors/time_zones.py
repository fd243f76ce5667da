"""The zone that a time stamp names, and the local clock time that it stands for."""

import re
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

_UNIVERSAL = ("Z", "UT", "UTC", "GMT")
_NAME = r"Z|UTC|(?!OCT|SAT|SEPT)[A-Z]{1,4}T"
_OFFSET = r"(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>00|30|45))?"
# A zone follows the time of day, and only a year or the zone's own name may follow it.
_ZONE = re.compile(
    r"(?P<time>\d:\d\d(?:[.,]\d+)?(?:\s*[AaPp][Mm])?|\d[ T_]\d\d[.h]?\d\d(?:\.?\d\d)?|\d{12})"
    rf"\s*(?P<name>{_NAME})?(?:{_OFFSET})?(?:\s*\[[\w/+-]+\]|\s*\(.+\)| (?:{_NAME}))?(?P<year> \d{{4}})?$"
)
_IN_FORMAT = re.compile(rf"\s*(?:%:?[zZ]|(?<!%)(?:{_NAME})\b|[+-]\d\d(?::?\d\d)?$)")


def split_zone(text: str, timezone: str | None) -> tuple[str, float]:
    """A stamp without its zone, and the seconds by which that is ahead of UTC, or NaN if none is known.

    A name such as CDT is known only if `timezone` uses it. Any other name raises a ValueError.
    """
    found = _ZONE.search(text)
    if not found or not (found["name"] or found["sign"]):
        return text, np.nan
    rest = text[: found.end("time")] + (found["year"] or "")
    if found["sign"]:
        seconds = 3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        return rest, seconds if found["sign"] == "+" else -seconds
    if found["name"] in _UNIVERSAL:
        return rest, 0
    if timezone is None:
        return rest, np.nan
    if found["name"] not in _short_names(timezone):
        raise ValueError(f"{found['name']} is not a time of {timezone}. Mend timezone in the site file.")
    return rest, _short_names(timezone)[found["name"]]


def without_zone(time_format: str) -> str:
    """The format of what `split_zone` leaves of a stamp."""
    return _IN_FORMAT.sub("", time_format)


def local_seconds(utc_s: np.ndarray, timezone: str) -> np.ndarray:
    """Unix times as the seconds since 1970 on the local clock."""
    whole = np.floor(utc_s)
    stamps = pd.to_datetime(whole.astype(np.int64), unit="s", utc=True).tz_convert(timezone)
    return since_1970(stamps.tz_localize(None)) + (utc_s - whole)


def since_1970(stamps: pd.DatetimeIndex) -> np.ndarray:
    """The seconds of stamps that have no zone, and NaN for those that are missing."""
    return (stamps.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


@cache
def _short_names(timezone: str) -> dict[str, float]:
    """The names of a zone's winter and summer times, with their seconds ahead of UTC."""
    names = {}
    for year in range(2000, 2031, 5):
        for month in (1, 7):
            moment = datetime(year, month, 15, tzinfo=ZoneInfo(timezone))
            offset = moment.utcoffset()
            names[str(moment.tzname())] = offset.total_seconds() if offset else 0.0
    return names
