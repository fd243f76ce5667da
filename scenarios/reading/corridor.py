"""The site file of a corridor: how to read its detector files, and what is known of its ramps."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from giveway._base.errors import InputError
from giveway._base.toml import Strict, read_toml, validate
from giveway._base.versions import FORMATS, check_format
from giveway.scenarios.reading.fields import MAX_LANES

SiteSource = str | os.PathLike[str] | Mapping[str, Any]
DAY_S = 86_400


def _as_text(value: object) -> object:
    return f"{value:.15g}" if type(value) in (int, float) else value


def _as_list(value: object) -> object:
    return list(value) if isinstance(value, list | tuple) else [value]


def hours_s(hours: str) -> tuple[int, int]:
    """The seconds after midnight at which a span such as 06:00-10:00 begins and ends."""
    found = re.fullmatch(r"\s*(\d\d?)(?::([0-5]\d))?\s*[-\u2013]\s*(\d\d?)(?::([0-5]\d))?\s*", hours)
    parts = [int(part or 0) for part in found.groups()] if found else [0, 0, 0, 0]
    begin, end = 3600 * parts[0] + 60 * parts[1], 3600 * parts[2] + 60 * parts[3]
    if not begin < end <= DAY_S:
        raise ValueError(f"{hours!r} is not a span of one day. Write it as 06:00-10:00.")
    return begin, end


def _check_hours(hours: str) -> str:
    hours_s(hours)
    return hours


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone. Write one such as Europe/London.") from None
    return name


Name = Annotated[str, BeforeValidator(_as_text)]
Names = Annotated[list[Name], BeforeValidator(_as_list)]
Place = Annotated[float, Field(ge=-1e9, le=1e9)]
Lanes = Annotated[int, Field(ge=1, le=MAX_LANES)]


class Columns(Strict):
    """`flow` and `speed` may list a column for each lane, or hold {lane} for the lane's number."""

    position: str | None = None
    station: str | None = None
    date: str | None = None
    time: str | None = None
    end: str | None = None
    lane: str | None = None
    lanes: str | None = None
    flow: Names | None = Field(default=None, min_length=1)
    speed: Names | None = Field(default=None, min_length=1)
    observed: str | None = None


class Units(Strict):
    position: Literal["m", "km", "ft", "mi"] | None = None
    speed: Literal["m/s", "km/h", "ft/s", "mph"] | None = None
    flow: Literal["count", "veh/h", "veh/h/lane"] | None = None
    time: Literal["s", "ms", "min", "h", "d"] | None = None


class Station(Strict):
    """A station over some `lanes`, or the detector of one `lane`."""

    position: Place
    lanes: Lanes | None = None
    lane: Name | None = None


class Junction(Strict):
    """An on-ramp or an exit. `station` names the detector that counts it."""

    position: Place
    length_m: float | None = Field(default=None, ge=30, le=2000)
    station: Name | None = None


class Pems(Strict):
    freeway: Name | None = None
    direction: Literal["N", "S", "E", "W"] | None = None


class Corridor(Strict):
    """Positions are in the files' own unit."""

    format: int = FORMATS["site"]
    title: str = Field(default="", max_length=200)
    credit: str = Field(default="", max_length=1000)
    direction: Literal["increasing", "decreasing"] | None = None
    timezone: Annotated[str, AfterValidator(_check_zone)] | None = None
    time_format: str | None = None
    stamp: Literal["start", "end"] = "start"
    interval_s: float | None = Field(default=None, ge=1, le=3600)
    hours: Annotated[str, AfterValidator(_check_hours)] | None = None
    between: list[Place] | None = Field(default=None, min_length=2, max_length=2)
    lanes: Lanes | None = None
    missing: Annotated[list[float], BeforeValidator(_as_list)] = Field(default_factory=list)
    metadata: Names = Field(default_factory=list)
    ignore: Names = Field(default_factory=list)
    trust: Names = Field(default_factory=list)
    check: bool = True
    keep_incidents: bool = False
    replay_events: bool = True
    other_ramps: bool = False
    columns: Columns = Columns()
    units: Units = Units()
    keep: dict[str, Names] = Field(default_factory=dict)
    stations: dict[str, Station] = Field(default_factory=dict)
    offsets_m: dict[str, Place] = Field(default_factory=dict)
    pems: Pems = Pems()
    ramps: list[Junction] = Field(default_factory=list, max_length=32)
    exits: list[Junction] = Field(default_factory=list, max_length=32)

    @model_validator(mode="after")
    def _check(self) -> Self:
        columns, units = self.columns, self.units
        named = {"position": [columns.position or "position_m"], "flow": columns.flow, "speed": columns.speed}
        for key, plain in (("position", "position_m"), ("flow", "flow_vph"), ("speed", "speed_kmh")):
            if named[key] not in (None, [plain]) and getattr(units, key) is None:
                raise ValueError(f"columns.{key} is given, but not its unit. Add {key} to [units].")
        if columns.flow and columns.speed and len(columns.speed) not in (1, len(columns.flow)):
            raise ValueError("columns.flow and columns.speed list different numbers of lanes. Match them.")
        if set(columns.flow or ()) & set(columns.speed or ()):
            raise ValueError("columns.flow and columns.speed name the same column. Give each its own name.")
        return self


def load_corridor(site: SiteSource | None, hours: str | None = None) -> Corridor:
    """A site from its file or a dictionary. Paths in a file are relative to it."""
    if site is None or isinstance(site, Mapping):
        data, source, folder = dict(site or {}), "The site", Path()
    elif isinstance(site, str | os.PathLike):
        data, source, folder = read_toml(site), str(site), Path(site).expanduser().parent
    else:
        raise InputError(f"site is a {type(site).__name__}. Give the path of a site file, or a dictionary.")
    check_format("site", data.get("format", FORMATS["site"]), source)
    corridor = validate(Corridor, data, source)
    changes: dict[str, Any] = {}
    if corridor.metadata:
        changes["metadata"] = [
            str((folder / Path(name).expanduser()).absolute()) for name in corridor.metadata
        ]
    if hours is not None:
        changes["hours"] = validate(Corridor, {"hours": hours}, "--hours").hours
    return corridor.model_copy(update=changes)
