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

BUNDLED = Path(__file__).parents[1] / "sites"
# The size of each unit in seconds, metres or metres a second
UNITS = {
    "time": {"s": 1.0, "ms": 0.001},
    "position": {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "ft/s": 0.3048, "mph": 0.44704},
}


def _as_names(value: object) -> object:
    """Lanes are often numbers, and one lane needs no brackets."""
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in items]


Names = Annotated[list[str], BeforeValidator(_as_names)]
Metres = Annotated[float, Field(ge=-1e9, le=1e9)]


class Ramp(Strict):
    """The acceleration lane runs from the nose to the end."""

    nose_m: Metres
    end_m: Metres
    ttc_cap_s: float = Field(default=20.0, gt=0, le=1e6)

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end_m <= self.nose_m:
            raise ValueError("end_m must be greater than nose_m: positions rise along the road.")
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
    format: int = FORMATS["site"]
    location: str | None = None
    lanes: SiteLanes
    offsets_m: dict[str, Metres] = Field(default_factory=dict)
    columns: Columns = Columns()
    units: Units = Units()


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
    return validate(Site, data, source)
