"""Synthetic tracks with known merges, laid along roads of any shape and written as drones record them."""

import numpy as np
import pandas as pd

from tests.analysis.scenes import SITE, two_games_at

ACROSS_M = {"R": -3.5, "T": 0.0, "P": 3.5, "O": 7.0}
START_M, STOP_M = 800, 1300  # the stretch that the lines cover
# The nose lies between two samples, so that a millimetre cannot change the sample at which a game is played.
NAMED_SITE = SITE | {"nose_m": 999.9}


def straight(degrees, mirrored=False):
    """A road is a function from distances along and across it to points, given as complex numbers."""
    turn = np.exp(1j * np.radians(degrees))
    return lambda along, across: 700 - 300j + turn * (along + (-1j if mirrored else 1j) * across)


def curve(radius):
    """A bend to the left, or to the right if the radius is negative."""
    return lambda along, across: 5e5 + 4e6j - 1j * (radius - across) * np.exp(1j * along / radius)


ROADS = {
    "towards higher x": straight(0),
    "towards lower x": straight(180),
    "towards lower y, driving on the left": straight(-90, mirrored=True),
    "askew": straight(137),
    "round a left bend": curve(400),
    "round a tight right bend": curve(-120),
}


def line(road, across, start=START_M, stop=STOP_M, every=2):
    points = road(np.arange(start, stop + 1, every), across)
    return np.column_stack([points.real, points.imag]).tolist()


def drawn_site(road, every=2):
    lines = {"ramp": "R", "travel": "T", "passing": "P"}
    nose, end = (road(NAMED_SITE[key], -1.75) for key in ("nose_m", "end_m"))
    return {
        "nose_xy": [float(nose.real), float(nose.imag)],
        "end_xy": [float(end.real), float(end.imag)],
        "centre_lines": {role: line(road, ACROSS_M[lane], every=every) for role, lane in lines.items()},
    }


def on_road(road, tracks=None):
    """The tracks as x, y, vx and vy. A lane change takes a second, and crosses the lane line on time."""
    tracks = two_games_at(0.04) if tracks is None else tracks
    across = tracks.across if "across" in tracks else tracks.lane.map(ACROSS_M)
    across = across.groupby(tracks.vehicle).transform(lambda a: a.rolling(25, 1, center=True).mean())
    along, across = tracks.position_m.to_numpy(), across.to_numpy()
    place = road(along, across)
    heading = road(along + 0.5, across) - road(along - 0.5, across)
    velocity = tracks.speed_ms.to_numpy() * heading / abs(heading)
    return tracks[["time_s", "vehicle"]].assign(
        x=place.real, y=place.imag, vx=velocity.real, vy=velocity.imag
    )


def interaction(points):
    milliseconds = (points.time_s * 1000).round().astype(int)
    first = {"track_id": points.vehicle, "frame_id": milliseconds // 40, "timestamp_ms": milliseconds}
    motion = points[["x", "y", "vx", "vy"]].to_dict("series")
    return pd.DataFrame({**first, "agent_type": "car", **motion, "psi_rad": 0, "length": 4.5, "width": 1.8})


def highd(points, frames_per_s=25):
    """x and y are a corner of the vehicle's box. Every second vehicle is a lorry."""
    length, width = np.where(points.vehicle % 2, 4.5, 16), np.where(points.vehicle % 2, 1.8, 2.5)
    first = {"frame": (points.time_s * frames_per_s).round().astype(int), "id": points.vehicle}
    box = {"x": points.x - length / 2, "y": points.y - width / 2, "width": length, "height": width}
    motion = {"xVelocity": points.vx, "yVelocity": points.vy, "precedingXVelocity": 0}
    return pd.DataFrame({**first, **box, **motion, "laneId": 2})


def exid(points, frames_per_s=25):
    frames = (points.time_s * frames_per_s).round().astype(int)
    first = {"recordingId": 0, "trackId": points.vehicle, "frame": frames}
    centre = {"xCenter": points.x, "yCenter": points.y, "width": 1.8, "length": 4.5}
    motion = {"xVelocity": points.vx, "yVelocity": points.vy}
    return pd.DataFrame({**first, **centre, **motion, "laneletId": "1500;1503"})
