"""The drone data sets INTERACTION, highD and exiD: their columns, and the files that describe a recording."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from giveway._base.errors import InputError
from giveway.analysis.tables.header import spelling
from giveway.analysis.tables.read import read_table
from giveway.analysis.trajectories.points import is_unmotorised
from giveway.analysis.trajectories.samples import Layout
from giveway.scenarios.reading.site import Units

INTERACTION, HIGHD, EXID = "INTERACTION", "highD", "exiD"
USUAL_FRAMES_PER_S = 25.0  # of highD and exiD
_METRES = dict.fromkeys(["x", "y", "vx", "vy"], 1.0)
_FRAMES = {"time": 1 / USUAL_FRAMES_PER_S, **_METRES}
LAYOUTS = {
    INTERACTION: Layout(
        "timestamp_ms",
        "track_id",
        x="x",
        y="y",
        vx="vx",
        vy="vy",
        vehicle_type="agent_type",
        replicate="case_id",
        optional=["vx", "vy", "agent_type", "case_id"],
        units={"time": 0.001, **_METRES},
    ),
    HIGHD: Layout(
        "frame", "id", x="x", y="y", vx="xVelocity", vy="yVelocity", box=("width", "height"), units=_FRAMES
    ),
    EXID: Layout(
        "frame",
        "trackId",
        x="xCenter",
        y="yCenter",
        vx="xVelocity",
        vy="yVelocity",
        replicate="recordingId",
        optional=["xVelocity", "yVelocity", "recordingId"],
        units=_FRAMES,
    ),
}
_OWN_COLUMN = {INTERACTION: "timestamp_ms", HIGHD: "width", EXID: "xCenter"}
TRACK_FILES = ("[!.]*_tracks.csv*", "vehicle_tracks_*.csv*")
_TRACKS = re.compile(r"(.*_)tracks(\..+)")


@dataclass(frozen=True)
class Recording:
    """What the files beside `01_tracks.csv` say of it: `01_recordingMeta.csv` and `01_tracksMeta.csv`."""

    frames_per_s: float | None = None
    location: str | None = None
    unmotorised: frozenset[str] = field(default_factory=frozenset)


def is_remapped(kind: str, layout: Layout) -> bool:
    """Whether a site's [columns] has replaced the column by which one of these data sets is known."""
    return kind in _OWN_COLUMN and spelling(_OWN_COLUMN[kind]) not in map(spelling, layout.required())


def meta_files(tracks: Path) -> dict[str, Path]:
    """Those of a recording's `recordingMeta` and `tracksMeta` files that lie beside its tracks."""
    found = {}
    if parts := _TRACKS.fullmatch(tracks.name):
        for kind in ("recordingMeta", "tracksMeta"):
            for suffix in (".csv", parts[2]):
                if (file := tracks.with_name(f"{parts[1]}{kind}{suffix}")).is_file():
                    found[kind] = file
    return found


def describe_recording(tracks: Path, encoding: str | None) -> Recording:
    """Read the files beside `tracks`. What they do not give is left empty."""
    files = meta_files(tracks)
    frames_per_s, location, unmotorised = None, None, []
    if file := files.get("recordingMeta"):
        table = read_table(file, ["frameRate"], ["locationId"], encoding=encoding)
        if len(table) != 1:
            raise InputError(f"{file} has {len(table):,} rows. It needs one, which describes {tracks.name}.")
        frames_per_s = float(table.numbers("frameRate", low=1e-3, high=1e6)[0])
        location = str(table.labels("locationId")[0]) if "locationId" in table else None
    if file := files.get("tracksMeta"):
        table = read_table(file, ["trackId"], ["class"], aliases={"trackId": ["id"]}, encoding=encoding)
        if "class" in table:
            kinds = zip(table.labels("trackId"), table.labels("class", allow_empty=True), strict=True)
            unmotorised = [name for name, kind in kinds if is_unmotorised(kind)]
    return Recording(frames_per_s, location, frozenset(unmotorised))


def at_frame_rate(
    layout: Layout, recording: Recording, units: Units, has_velocity: bool, name: str, doubts: list[str]
) -> Layout:
    """The layout with the length of a frame: by the site, or else by the recording, or else the usual."""
    stated = recording.frames_per_s
    if units.time or units.frames_per_s:
        if stated and stated != units.frames_per_s:
            doubts.append(f"{name} has a frameRate of {stated:g}, but its frames are read by [units].")
        return layout
    if stated:
        return replace(layout, units={**layout.units, "time": 1 / stated})
    if not has_velocity:  # with velocities, a wrong rate shows as positions that disagree with them
        doubts.append(f"{name} is read at {USUAL_FRAMES_PER_S:g} frames a second. Set units.frames_per_s.")
    return layout
