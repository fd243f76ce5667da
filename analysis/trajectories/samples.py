"""What every trajectory reader gives: pieces of samples in metres and seconds."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.tables.header import shown, spelling
from giveway.analysis.tables.table import Table

# A column of labels, as an index for each row into a short list of names
Coded = tuple[np.ndarray, list[str]]

# The columns that have a unit, and the quantity that each holds
QUANTITIES = {
    "time": "time",
    **dict.fromkeys(["position", "x", "y"], "position"),
    **dict.fromkeys(["speed", "vx", "vy"], "speed"),
}
_FARTHEST = 1e15  # keeps every difference and product finite
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):(\d\d):(\d\d(?:[.,]\d+)?)")


@dataclass
class Samples:
    """A row for each vehicle and instant. Positions are along the lane, and speeds are NaN if not given."""

    replicate: np.ndarray
    time: np.ndarray
    vehicle: Coded
    lane: Coded
    position: np.ndarray
    speed: np.ndarray


@dataclass(frozen=True)
class Layout:
    """The columns of a format, and the size of their units in seconds and metres.

    A format has either `lane` and `position`, or `x` and `y`. If it has a `box`, x and y are the lowest
    corner of a box around the vehicle, and those two columns give its sides.
    """

    time: str
    vehicle: str
    lane: str = ""
    position: str = ""
    speed: str | None = None
    link: str | None = None
    replicate: str | None = None
    location: str | None = None
    x: str | None = None
    y: str | None = None
    vx: str | None = None
    vy: str | None = None
    vehicle_type: str | None = None
    box: Sequence[str] = ()
    optional: Sequence[str] = ()
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, float] = field(default_factory=dict)

    def required(self) -> list[str]:
        columns = [self.time, self.vehicle, self.link, self.lane, self.position, self.x, self.y, *self.box]
        columns += [self.speed, self.vx, self.vy, self.vehicle_type, self.replicate, self.location]
        return [column for column in columns if column and column not in self.optional]

    def numbers(self, table: Table, role: str, allow_empty: bool = False) -> np.ndarray:
        """The column for one of QUANTITIES, in metres and seconds."""
        values = table.numbers(getattr(self, role), low=-_FARTHEST, high=_FARTHEST, allow_empty=allow_empty)
        return values * self.units.get(role, 1.0)

    def speeds(self, table: Table, role: str) -> np.ndarray:
        """The column for speed, vx or vy, with NaN where a cell is empty or there is no such column."""
        if getattr(self, role) not in table:
            return np.full(len(table), np.nan)
        return self.numbers(table, role, allow_empty=True)

    def replicates(self, table: Table) -> np.ndarray:
        if self.replicate and self.replicate in table:
            return table.numbers(self.replicate, whole=True)
        return np.zeros(len(table), dtype=np.int64)

    def times(self, table: Table) -> np.ndarray:
        on_clock = len(table) and ":" in str(table.columns[self.time][0])
        return _clock(table, self.time) if on_clock else self.numbers(table, "time")

    def samples(self, table: Table) -> Samples:
        replicate, speed = self.replicates(table), self.speeds(table, "speed")
        lane = table.codes(self.lane)
        if self.link and self.link in table:
            lane = _on_links(table.codes(self.link), lane)
        time, vehicle = self.times(table), table.codes(self.vehicle)
        return Samples(replicate, time, vehicle, lane, self.numbers(table, "position"), speed)

    def at_location(self, tables: Iterable[Table], location: str | None) -> Iterator[Table]:
        """The rows of one location, from a file that may hold several."""
        found: dict[str, str] = {}
        for table in tables:
            if not self.location or self.location not in table:
                yield table
                continue
            codes, names = table.codes(self.location)
            found |= {spelling(name): name for name in names}
            if location is None and len(found) > 1:
                break
            here = [location is None or spelling(name) == spelling(location) for name in names]
            yield table.where(np.array(here, dtype=bool)[codes])
        if found and (len(found) > 1 if location is None else spelling(location) not in found):
            asked = "no location" if location is None else f"the location {location}"
            raise InputError(
                f"{table.name} has rows for {', '.join(list(found.values())[:10])}, but the site names "
                f"{asked}. Use a site file with the right location."
            )


def _on_links(link: Coded, lane: Coded) -> Coded:
    """Lanes named as Vissim names them: 12-1 is lane 1 of link 12."""
    width = max(len(lane[1]), 1)
    pairs, codes = np.unique(link[0].astype(np.int64) * width + lane[0], return_inverse=True)
    return codes, [f"{link[1][pair // width]}-{lane[1][pair % width]}" for pair in pairs]


def _clock(table: Table, column: str) -> np.ndarray:
    """Seconds from times written [days:]hours:minutes:seconds, or since 1970 from those with an ISO date."""
    codes, names = table.codes(column)
    if all(re.match(r"\d{4}-\d\d-", name) for name in names):
        stamps = pd.to_datetime(names, format="ISO8601", utc=True, errors="coerce")
        if not stamps.hasnans:
            return np.asarray((stamps - pd.Timestamp(0, tz="UTC")).total_seconds())[codes]
    seconds = np.empty(len(names))
    for code, name in enumerate(names):
        if not (parts := _CLOCK.fullmatch(name)):
            advice = "Write seconds, or hours:minutes:seconds in every row."
            message = f"{table.own_name(column)} is {shown(name)}. {advice}"
            raise table.error(int(np.argmax(codes == code)), message)
        seconds[code] = np.dot([float(p.replace(",", ".")) for p in parts.groups("0")], [86400, 3600, 60, 1])
    return seconds[codes]
