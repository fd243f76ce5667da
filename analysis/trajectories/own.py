"""The trajectories that `giveway run --trajectories` writes. They carry their own site."""

import json
import math
import os
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from pydantic import BaseModel, Field

from giveway._base.errors import InputError
from giveway._base.text import Advance
from giveway._base.toml import validate
from giveway._base.versions import check_format
from giveway.analysis.tables.header import Wanted
from giveway.analysis.tables.read import kind_of, open_parquet, read_pieces
from giveway.analysis.trajectories.lanes import EXIT, Lanes
from giveway.analysis.trajectories.samples import Layout, Samples
from giveway.scenarios.reading.site import Ramp

LAYOUT = Layout("time_s", "vehicle", "lane", "position_m", "speed_ms", replicate="replicate")
_SLACK = 1e-6  # for the rounding of metres and seconds


class Closure(BaseModel):
    """A closed stretch of the travel lane."""

    from_m: float
    to_m: float
    from_s: float = -math.inf
    to_s: float = math.inf

    def lies_between(self, first_m: float, end_m: float, time_s: float) -> bool:
        """Whether it was in force there in the step that ended at that time."""
        is_in_force = self.from_s + _SLACK < time_s < self.to_s + _SLACK
        return is_in_force and first_m + _SLACK < self.to_m and self.from_m + _SLACK < end_m


class Road(BaseModel):
    lanes: int = Field(ge=1, le=1000)
    ramps: list[Ramp] = Field(max_length=1000)
    exits: list[dict[str, float]] = Field(default_factory=list, max_length=1000)
    closures: list[Closure] = Field(default_factory=list, max_length=1000)
    cell_m: float = Field(default=7.5, gt=0, le=1e6)  # files that do not give it had no other

    def lane_names(self) -> Lanes:
        """Ramps count down from -1, and exits from there on."""
        ramps = len(self.ramps)
        numbers = {str(lane): lane for lane in range(-ramps, self.lanes)}
        return Lanes(numbers | {str(-1 - ramps - index): EXIT for index in range(len(self.exits))}, {})


def find_pieces(source: str | os.PathLike[str]) -> list[Path]:
    """The Parquet files of a result folder, of its trajectories folder, or one of them; else none."""
    path = Path(source).expanduser()
    if not path.is_dir():
        return [path] if _metadata(path) else []
    pieces = pieces_in(path)
    if not pieces:
        raise InputError(
            f"{source} is a folder with no trajectories. Name a file, or a folder that "
            "`giveway run --trajectories` wrote, or one with drone tracks such as 01_tracks.csv."
        )
    return pieces


def pieces_in(folder: Path) -> list[Path]:
    """The Parquet files of a result folder or of its trajectories folder."""
    return sorted(folder.glob("trajectories/[!.]*.parquet")) or sorted(folder.glob("[!.]*.parquet"))


def _metadata(path: Path) -> bytes | None:
    if kind_of(path) != "parquet":
        return None
    with open_parquet(path) as file:
        schema: pa.Schema = file.schema_arrow
        return (schema.metadata or {}).get(b"giveway")


def read_road(pieces: list[Path]) -> Road:
    stored = _metadata(pieces[0])
    try:
        road = json.loads(stored or b"")
        found = road["format"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{pieces[0]} does not describe a giveway road. Name one file, with --site."
        ) from None
    check_format("trajectories", found, pieces[0])
    for piece in pieces[1:]:
        if _metadata(piece) != stored:
            raise InputError(
                f"{piece} is from another road than {pieces[0].name}. Move it out of the folder."
            )
    described = validate(Road, road, str(pieces[0]))
    if not described.ramps:
        raise InputError(f"{pieces[0]} is from a road with no ramp, so it holds no merges. Add [[ramps]].")
    return described


def read_own(pieces: list[Path], advance: Advance | None) -> Iterator[Samples]:
    for piece in pieces:
        yield from map(LAYOUT.samples, read_pieces(piece, Wanted(LAYOUT.required(), [], {}), advance=advance))
