"""Link times in minutes from lengths and speeds, in whatever units those come."""

from typing import NamedTuple

import numpy as np

from giveway._base.errors import InputError, suggest
from giveway.analysis.tables.header import shown, spelling

_KM = {"m": 0.001, "km": 1.0, "ft": 0.0003048, "mi": 1.609344}
_KMH = {"km/h": 1.0, "mph": _KM["mi"], "m/s": 3.6, "ft/s": 3600 * _KM["ft"]}
_SPELLINGS = {
    "length": {
        "m": "meter meters metre metres",
        "km": "kms kilometer kilometers kilometre kilometres",
        "ft": "foot feet",
        "mi": "mile miles",
    },
    "speed": {
        "km/h": "kph kmph km/hr km/hour kilometers_per_hour kilometres_per_hour",
        "mph": "mi/h mi/hr mile/hour miles/hour miles_per_hour",
        "m/s": "mps meters_per_second metres_per_second",
        "ft/s": "fps feet_per_second",
    },
}
# What an unstated unit is, given the other one
_PARTNER = {
    "m": "km/h",
    "km": "km/h",
    "ft": "mph",
    "mi": "mph",
    "km/h": "km",
    "mph": "mi",
    "m/s": "m",
    "ft/s": "ft",
}
# Lengths in feet or metres that are taken for miles or kilometres make the median link longer than this.
IMPLAUSIBLE_MINUTES = 60


class Units(NamedTuple):
    length: str | None = None
    speed: str | None = None

    def otherwise(self, others: "Units") -> "Units":
        return Units(self.length or others.length, self.speed or others.speed)


def unit_of(quantity: str, text: object, where: str) -> str | None:
    """The usual symbol of a unit of length or speed, or None for no text."""
    if text is None or text == "":
        return None
    for unit, others in _SPELLINGS[quantity].items():
        if spelling(str(text)) in map(spelling, [unit, *others.split()]):
            return unit
    raise InputError(f"{where} is {shown(text)}. {suggest(text, _SPELLINGS[quantity])}")


def minutes(
    length: np.ndarray, speed: np.ndarray, chosen: Units, stated: Units, name: str, notes: list[str]
) -> np.ndarray:
    """The user's `chosen` units come before those `stated` by the files."""
    units = chosen.otherwise(stated)
    long = units.length or _PARTNER[units.speed or "km/h"]
    fast = units.speed or _PARTNER[long]
    times = 60 * length * (_KM[long] / _KMH[fast]) / speed
    read = (
        f"length in {long} and speed in {fast}"
        if any(units)
        else "length in km or miles, and speed in those an hour"
    )
    if not chosen.length and (median := np.median(times)) > IMPLAUSIBLE_MINUTES:
        doubt = (
            f"{name}: with {read}, the median link takes {median:,.0f} minutes. Give the unit of length with "
            "--length-unit: m, km, ft or mi."
        )
        if not stated.length:
            raise InputError(doubt)
        notes.append(doubt)
    elif not all(units):
        notes.append(
            f"{name}: times are in minutes, taking {read}. If not, give --length-unit and --speed-unit."
        )
    return times
