"""Signs that a site file does not fit its trajectories. Each would spoil the table without stopping it."""

from collections.abc import Iterator

import numpy as np

from giveway.analysis.trajectories.lanes import TRAVEL
from giveway.analysis.trajectories.tracks import Tracks
from giveway.scenarios.reading.site import Ramp

_JUMP_M = 20.0  # well beyond tracking noise
_TOP_SPEED_MS = 100.0
_COARSE_STEP_S = 1.5
_UNSEEN_M = 1000.0


def doubts(tracks: Tracks, ramps: list[Ramp]) -> Iterator[tuple[str, str]]:
    """Yield the kind of each doubt, and a message."""
    if not tracks.continues.any():
        yield "single", "No vehicle has two samples. Check the vehicle and time columns."
        return
    if np.mean(np.diff(tracks.instant)[tracks.continues] > 1) > 0.5:
        yield (
            "clock",
            "Vehicles are not sampled at the same instants, so followers are missed. Resample them.",
        )
    elif tracks.step > _COARSE_STEP_S:
        yield (
            "step",
            f"Samples are {tracks.step:g} s apart, which blurs the games. Record every second or more often.",
        )
    joined = tracks.lane[1:][tracks.continues & (tracks.lane[:-1] < TRAVEL) & (tracks.lane[1:] >= TRAVEL)]
    if len(joined) and np.mean(joined != TRAVEL) > 0.5:
        yield (
            "lanes",
            "Most ramp vehicles join another lane than the travel lane. Check the order of [lanes].",
        )
    if max(ramp.end_m for ramp in ramps) > tracks.position.max() + _UNSEEN_M:
        yield "end", f"end_m lies far beyond the last sample, at {tracks.position.max():,.0f} m. Check it."
    moved, rates = np.diff(tracks.position), tracks.rates()
    jumps = np.flatnonzero((abs(moved) > _JUMP_M) & ((rates < 0) | (rates > _TOP_SPEED_MS)))
    if len(jumps):
        row = jumps[0]
        yield (
            "jump",
            f"Positions jump or run backwards {len(jumps):,} times: vehicle {tracks.name(row)} "
            f"goes from {tracks.position[row]:.1f} to {tracks.position[row + 1]:.1f} m at "
            f"{tracks.time(row + 1):.15g} s. Check offsets_m and the units.",
        )
    moving = tracks.continues & (abs(tracks.speed[1:]) > 2)
    if moving.any():
        speeds = tracks.speed[1:][moving]
        ratio = float(np.median(rates[moving] / speeds))
        if np.median(speeds) < 0 or ratio < 0:
            yield "direction", "Positions fall as vehicles drive on. They must rise along the road."
        elif not 0.8 < ratio < 1.25:
            yield "units", f"Positions change at {ratio:.3g} times the recorded speeds. Check the units."
