"""The site file: which lanes of a trajectory record make up one merge, and where they lie."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from giveway._base.errors import InputError, suggest
from giveway._base.toml import Strict, read_toml, validate
from giveway._base.versions import FORMATS, check_format
from giveway.scenarios.reading.centre_line import CentreLine
from giveway.scenarios.reading.site_lines import BESIDE_M, CentreLines, Point

BUNDLED = Path(__file__).parents[1] / "sites"
# The size of each unit in seconds, metres or metres a second
UNITS = {
    "time": {"s": 1.0, "ms": 0.001},
    "position": {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "ft/s": 0.3048, "mph": 0.44704},
}
_ONLY_FOR_NAMED_LANES = {
    "lanes",
    "offsets_m",
    "direction",
    "columns.lane",
    "columns.link",
    "columns.position",
}
_ONLY_FOR_DRAWN_LANES = {"columns.x", "columns.y", "columns.vx", "columns.vy", "columns.vehicle_type"}


def _as_names(value: object) -> object:
    """Lanes are often numbers, and one lane needs no brackets."""
    items = value if isinstance(value, list | tuple) else [value]
    return [_as_name(item) for item in items]


def _as_name(value: object) -> object:
    return str(value) if type(value) is int else value


Names = Annotated[list[str], BeforeValidator(_as_names)]
Metres = Annotated[float, Field(ge=-1e9, le=1e9)]


class Ramp(Strict):
    """The acceleration lane runs from the nose to the end."""

    nose_m: Metres
    end_m: Metres
    ttc_cap_s: float = Field(default=20.0, gt=0, le=1e6)

    @property
    def sign(self) -> int:
        """1 if the recorded positions rise along the road, and -1 if they fall."""
        return 1

    def rising(self) -> Self:
        """The same ramp on an axis that rises along the road: each position times `sign`."""
        return self.model_copy(update={"nose_m": self.sign * self.nose_m, "end_m": self.sign * self.end_m})

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.sign < 0 and self.end_m >= self.nose_m:
            raise ValueError('end_m must be less than nose_m, as direction is "decreasing".')
        if self.sign > 0 and self.end_m <= self.nose_m:
            raise ValueError(
                "end_m must be greater than nose_m. If positions fall along the road, set "
                'direction = "decreasing", or list the points of [centre_lines] in the direction of travel.'
            )
        return self


class SiteLanes(Strict):
    ramp: Names = Field(min_length=1)
    travel: Names = Field(min_length=1)
    passing: Names = Field(default_factory=list)
    other: Names = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        name, count = Counter([*self.ramp, *self.travel, *self.passing, *self.other]).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{name} is listed twice. Give each lane one role.")
        return self


class Columns(Strict):
    time: str | None = None
    vehicle: str | None = None
    link: str | None = None
    lane: str | None = None
    position: str | None = None
    speed: str | None = None
    replicate: str | None = None
    location: str | None = None
    x: str | None = None
    y: str | None = None
    vx: str | None = None
    vy: str | None = None
    vehicle_type: str | None = None


class Units(Strict):
    time: Literal["s", "ms"] | None = None
    frames_per_s: float | None = Field(default=None, ge=1e-3, le=1e6)
    position: Literal["m", "km", "ft", "mi"] | None = None
    speed: Literal["m/s", "km/h", "ft/s", "mph"] | None = None

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.time and self.frames_per_s:
            raise ValueError("time and frames_per_s both set the unit of time. Keep one.")
        return self


class Site(Ramp):
    """The lanes are either named, in `lanes`, or drawn, in `centre_lines`.

    `load_site` turns `nose_xy` and `end_xy` into `nose_m` and `end_m`.
    """

    format: int = FORMATS["site"]
    nose_xy: Point | None = None
    end_xy: Point | None = None
    direction: Literal["increasing", "decreasing"] | None = None
    location: Annotated[str | None, BeforeValidator(_as_name)] = None
    lanes: SiteLanes | None = None
    centre_lines: CentreLines | None = None
    offsets_m: dict[str, Metres] = Field(default_factory=dict)
    columns: Columns = Columns()
    units: Units = Units()

    @property
    def sign(self) -> int:
        return -1 if self.direction == "decreasing" else 1

    @model_validator(mode="after")
    def _lanes_are_named_or_drawn(self) -> Self:
        if not self.lanes and not self.centre_lines:
            raise ValueError("lanes is missing. Name the lanes in [lanes], or draw them in [centre_lines].")
        given = {f"columns.{role}" for role in self.columns.model_dump(exclude_none=True)}
        given |= {key for key in ("lanes", "offsets_m", "direction") if getattr(self, key)}
        if self.centre_lines and (unused := sorted(given & _ONLY_FOR_NAMED_LANES)):
            raise ValueError(
                f"{unused[0]} cannot be used with [centre_lines], which finds lanes and positions from x "
                "and y. Delete one of the two."
            )
        if not self.centre_lines and (unused := sorted(given & _ONLY_FOR_DRAWN_LANES)):
            raise ValueError(f"{unused[0]} needs [centre_lines] in place of [lanes]. Draw the lanes there.")
        if (self.columns.vx is None) != (self.columns.vy is None):
            raise ValueError("columns.vx and columns.vy go together. Name both, or name columns.speed.")
        return self

    @model_validator(mode="after")
    def _lies_on_the_travel_line(self) -> Self:
        if self.centre_lines:
            length = CentreLine(self.centre_lines.travel).length
            if not 0 <= self.nose_m < length:
                raise ValueError(
                    f"the nose is at {self.nose_m:,.1f} m, off the travel line, which runs from 0 to "
                    f"{length:,.1f} m. Measure nose_m from the line's first point, or extend the line."
                )
        return self


class _Landmarks(Strict):
    """The keys of a site that place the nose and the end by x and y."""

    centre_lines: CentreLines
    nose_xy: Point | None = None
    end_xy: Point | None = None


def _with_distances(data: dict[str, Any], source: str) -> dict[str, Any]:
    """The site's keys, with `nose_xy` and `end_xy` replaced by distances along the travel line."""
    places = [place for place in ("nose", "end") if data.get(f"{place}_xy") is not None]
    if not places:
        return data
    marks = validate(_Landmarks, {key: data[key] for key in _Landmarks.model_fields if key in data}, source)
    data = dict(data)
    for place in places:
        if f"{place}_m" in data:
            raise InputError(f"{source}: {place}_m and {place}_xy both place the {place}. Keep one.")
        (station,), (distance,) = CentreLine(marks.centre_lines.travel).locate(data.pop(f"{place}_xy"))
        if distance > BESIDE_M:
            raise InputError(
                f"{source}: {place}_xy is {distance:,.0f} m from the travel line. Give a point on the road."
            )
        data[f"{place}_m"] = round(float(station), 6)
    return data


def bundled_sites() -> list[str]:
    return sorted(file.stem for file in BUNDLED.glob("*.toml"))


def load_site(site: str | os.PathLike[str] | Mapping[str, Any]) -> Site:
    """A site from its file, a bundled name, or a dictionary with the keys of the file."""
    if isinstance(site, Mapping):
        data, source = dict(site), "The site"
    elif not isinstance(site, str | os.PathLike):
        raise InputError(f"site must be a file, a bundled name or a dictionary, not a {type(site).__name__}.")
    else:
        path, source = Path(site).expanduser(), str(site)
        if not path.is_file() and source in bundled_sites():
            path = BUNDLED / f"{source}.toml"
        elif not path.exists() and not path.suffix:
            raise InputError(f"{site} is neither a file nor a bundled site. {suggest(site, bundled_sites())}")
        data = read_toml(path)
    check_format("site", data.get("format", FORMATS["site"]), source)
    return validate(Site, _with_distances(data, source), source)
