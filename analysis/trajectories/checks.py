"""Signs that positions, times or speeds are misread. Each would spoil the table without stopping it."""

from collections.abc import Iterator

import numpy as np

from giveway.analysis.trajectories.lanes import TRAVEL
from giveway.analysis.trajectories.tracks import Tracks
from giveway.scenarios.reading.site import Ramp

_JUMP_M = 20.0  # well beyond tracking noise
_TOP_SPEED_MS = 100.0
_CRAWL_MS, _RACE_MS = 2.0, 50.0
_COARSE_STEP_S = 1.5
_UNSEEN_M = 1000.0


def doubts(tracks: Tracks, ramp: Ramp) -> Iterator[tuple[str, str]]:
    """Yield the kind of each doubt, and a message."""
    if not tracks.continues.any():
        yield "single", "No vehicle has two samples. Check the vehicle and time columns."
        return
    if not tracks.in_step():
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
    if ramp.end_m > tracks.position.max() + _UNSEEN_M:
        last = ramp.sign * tracks.position.max()
        yield "end", f"end_m lies far beyond the last sample, at {last:,.0f} m. Check it."
    yield from _motion(tracks, ramp.sign)


def _motion(tracks: Tracks, sign: int) -> Iterator[tuple[str, str]]:
    moved, rates = np.diff(tracks.position), tracks.rates()
    # A wrong offset shows where a vehicle changes link: it covers more or less than its speeds allow.
    elapsed = np.diff(tracks.times[tracks.instant])
    expected = (tracks.speed[1:] + tracks.speed[:-1]) / 2 * elapsed
    slips = tracks.continues & (elapsed <= _COARSE_STEP_S) & (abs(moved - expected) > _JUMP_M)
    moving = tracks.continues & (abs(tracks.speed[1:]) > _CRAWL_MS)
    speeds = tracks.speed[1:][moving]
    ratio = float(np.median(rates[moving] / speeds)) if len(speeds) else 1.0
    in_accord = 0.92 < ratio < 1.09
    leaps = (abs(moved) > _JUMP_M) & ((rates < 0) | (rates > _TOP_SPEED_MS))
    if len(jumps := np.flatnonzero(leaps | (slips & in_accord))):
        row = jumps[0]
        before, after = sign * tracks.position[row : row + 2]
        yield (
            "jump",
            f"Positions jump or run backwards {len(jumps):,} times: vehicle {tracks.name(row)} "
            f"goes from {before:.1f} to {after:.1f} m at "
            f"{tracks.time(row + 1):.15g} s. Check offsets_m and the units.",
        )
    if not len(speeds):
        yield "units", f"No vehicle is faster than {_CRAWL_MS:g} m/s. Check the speeds and the units."
    elif np.median(speeds) < 0 or ratio < 0:
        if sign > 0:
            advice = 'They must rise along the road, unless the site has direction = "decreasing".'
            yield "direction", f"Positions fall as vehicles drive on. {advice}"
        else:
            yield "direction", 'Positions rise as vehicles drive on. Delete direction = "decreasing".'
    elif not in_accord:
        yield "units", f"Positions change at {ratio:.3g} times the recorded speeds. Check the units."
    elif np.median(speeds) > _RACE_MS:
        yield "units", f"Half the speeds are over {np.median(speeds):.0f} m/s. Check the units."
