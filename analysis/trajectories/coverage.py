"""Signs that vehicles are missing: lanes that the site does not list, and records filtered or cut short."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from giveway.analysis.trajectories.lanes import OUTSIDE, TRAVEL
from giveway.analysis.trajectories.tracks import Tracks
from giveway.scenarios.reading.site import Ramp

_FOLLOWERS_M = 25.0  # a view that starts this near the nose hides most followers
_EDGE_M = 20.0  # lanes and cameras do not all end in the same place
_FEW = 0.1


def doubts(tracks: Tracks, ramp: Ramp) -> Iterator[tuple[str, str]]:
    """Yield the kind of each doubt, and a message."""
    beside = (tracks.lane == TRAVEL) & (tracks.position > ramp.nose_m - _FOLLOWERS_M)
    beside &= tracks.position < ramp.end_m
    used: Counter[str] = Counter()
    for lane, before, after in tracks.detours:
        if before is not None and after is not None:
            used[lane] += bool(tracks.position[before] <= min(ramp.end_m, tracks.position[after] + _EDGE_M))
        elif before is not None:
            used[lane] += bool(beside[before] and _reach(tracks, before) < ramp.end_m)
        else:
            used[lane] += bool(beside[after])
    if used[OUTSIDE]:
        yield (
            "unlisted",
            "Vehicles at the merge enter or leave the lanes of [centre_lines], and are missed while outside "
            "them. Draw every lane for the whole length of the merge, and check width_m.",
        )
    elif lanes := [lane[:40] for lane, _ in (+used).most_common(10)]:
        yield (
            "unlisted",
            f"Vehicles at the merge cross or change to unlisted lanes, where they are missed: "
            f"{', '.join(lanes)}. Add those under [lanes], with their offsets_m.",
        )
    firsts = tracks.starts[:-1]
    sudden = firsts[beside[firsts] & (tracks.instant[firsts] > 0)]
    sudden = np.setdiff1d(sudden, [after for _, _, after in tracks.detours if after is not None])
    if len(sudden) > _FEW * np.count_nonzero(tracks.lane[firsts] < TRAVEL):
        yield (
            "filtered",
            f"{len(sudden):,} vehicles are first seen in the travel lane near or past the nose, so mergers "
            "or followers are missed. Record the ramp's approach and the main road upstream too.",
        )
    if tracks.is_cut or _last_track_breaks_off(tracks):
        yield (
            "cut",
            "The record seems to be cut short: vehicles vanish from the middle of the road at its very end.",
        )


def _reach(tracks: Tracks, rows: np.ndarray | int) -> np.ndarray:
    """A little beyond where these vehicles would be in the next sample."""
    return np.asarray(tracks.position[rows] + 1.5 * tracks.speed[rows] * tracks.step)


def _broken_off(tracks: Tracks) -> np.ndarray:
    """The last rows of the tracks that end before the record does, and well short of the road's end."""
    lasts = tracks.starts[1:] - 1
    early = tracks.instant[lasts] < len(tracks.times) - 1
    lasts = lasts[early & (_reach(tracks, lasts) + _EDGE_M < tracks.position.max())]
    return np.setdiff1d(lasts, [before for _, before, _ in tracks.detours if before is not None]).astype(int)


def last_instant_is_partial(tracks: Tracks) -> bool:
    """As in a file in order of time that is cut short: more tracks break off there than anywhere else."""
    counts = np.bincount(tracks.instant[_broken_off(tracks)], minlength=len(tracks.times))
    return len(counts) > 2 and bool(counts[-2] > counts[:-2].max())


def _last_track_breaks_off(tracks: Tracks) -> bool:
    """As in a file in order of vehicle that is cut short."""
    broken = tracks.vehicle[_broken_off(tracks)]
    return tracks.last_read in broken and len(broken) <= max(1, _FEW * len(tracks.names))
