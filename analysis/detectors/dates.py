"""Dates as they are written in different countries and programs."""

import re

import numpy as np
import pandas as pd

from giveway.analysis.detectors.time_zones import since_1970
from giveway.scenarios.reading.corridor import DAY_S

EXCEL_DAYS = (20_000, 80_000)  # the serial numbers of 1954 to 2119
EXCEL_1970 = 25_569
_WEEKDAY = r"[^\W\d]+\.?"
_NUMBERS = re.compile(
    rf"(?:{_WEEKDAY},? )?(\d{{1,4}})([^\w\s:]|\u5e74) ?(\d\d?)"
    rf"(?:\2|\u6708) ?(\d{{1,4}})[.\u65e5]?(?:,? {_WEEKDAY})?"
)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WITH_MONTH_NAME = re.compile(rf"(?=.*(?:{_MONTHS}))\D*\d+\D+\d+\D*", re.IGNORECASE)
# Which of a date's three numbers are its year, its month and its day.
_ORDERS = {"day": (2, 1, 0), "month": (2, 0, 1), "year": (0, 1, 2)}


class UnclearOrder(ValueError):
    """The dates can be read in several orders. `first` names the parts that could come first."""

    def __init__(self, text: str, first: list[str]) -> None:
        super().__init__(text)
        self.text, self.first = text, first


def read_dates(texts: list[str]) -> np.ndarray:
    """The seconds from 1970 to each date's midnight, and NaN for what is no date.

    The order of day, month and year is the one that fits all the dates.
    """
    distinct = list(dict.fromkeys(texts))
    numeric = [found for text in distinct if (found := _NUMBERS.fullmatch(text))]
    seconds = dict(zip((found.string for found in numeric), _in_best_order(numeric), strict=True))
    for text in distinct:
        if text not in seconds:
            seconds[text] = _other_date(text)
    return np.array([seconds[text] for text in texts])


def _in_best_order(dates: list[re.Match[str]]) -> np.ndarray:
    if not dates:
        return np.zeros(0)
    readings = {first: _in_order(dates, order) for first, order in _ORDERS.items()}
    if dates[0][2] == "." and np.isfinite(readings["day"][0]):  # wherever points are used, the day is first
        return readings["day"]
    most = max(np.isfinite(seconds).sum() for seconds in readings.values())
    fitting = [first for first, seconds in readings.items() if np.isfinite(seconds).sum() == most]
    best = readings[fitting[0]]
    if np.isfinite(best).all() and any((readings[first] != best).any() for first in fitting):
        raise UnclearOrder(dates[0].string, fitting)
    return best


def _in_order(dates: list[re.Match[str]], order: tuple[int, int, int]) -> np.ndarray:
    texts = []
    for date in dates:
        year, month, day = (date.group(1, 3, 4)[place] for place in order)
        texts.append(f"{'20' + year if len(year) == 2 else year}-{month}-{day}")
    return since_1970(pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce"))


def _other_date(text: str) -> float:
    """A spreadsheet's serial number, 20240718, or a date with the month's name."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and EXCEL_DAYS[0] < int(text[:5]) < EXCEL_DAYS[1]:
        return (int(text[:5]) - EXCEL_1970) * DAY_S
    if re.fullmatch(r"\d{8}", text):
        form = "%Y%m%d"
    elif _WITH_MONTH_NAME.fullmatch(text):
        form = "mixed"
    else:
        return np.nan
    return float(since_1970(pd.to_datetime([text], format=form, errors="coerce"))[0])
