"""Lane labels that are too brief to be true. Video tracking gives them, as does a vehicle on a lane line."""

import numpy as np

from giveway.analysis.trajectories.tracks import SHORTEST_STAY_S, Tracks

# What a change of one lane must explain. A visit takes two changes, so a shorter one does not pay for them.
_CHANGE_COST_S = SHORTEST_STAY_S / 2


def mend_stray_labels(tracks: Tracks) -> int:
    """Correct the lanes of `tracks` in place, and return the number of samples that were changed."""
    mended = _drop_stray_visits(tracks)
    changes_lane = tracks.continues & (tracks.lane[1:] != tracks.lane[:-1])
    for vehicle in np.unique(tracks.vehicle[1:][changes_lane]):
        rows = slice(tracks.starts[vehicle], tracks.starts[vehicle + 1])
        labels = tracks.lane[rows]
        interval = float(np.median(np.diff(tracks.times[tracks.instant[rows]])))
        lanes = _likeliest_lanes(labels, interval)
        mended += int(np.count_nonzero(lanes != labels))
        tracks.lane[rows] = lanes
    return mended


def _likeliest_lanes(labels: np.ndarray, interval: float) -> np.ndarray:
    """The lanes that one vehicle drove in, given a label for each sample and the seconds between samples.

    They minimise the time spent in another lane than the label, plus a cost for each lane crossed. This is
    Viterbi's algorithm, over the stays: the runs of samples with one label.
    """
    starts = np.concatenate([[0], 1 + np.flatnonzero(np.diff(labels))])
    samples = np.diff(starts, append=len(labels))
    seconds = samples * interval
    if seconds.min() >= SHORTEST_STAY_S or seconds.sum() < SHORTEST_STAY_S:
        return labels
    lanes = np.unique(labels)
    change_cost = _CHANGE_COST_S * abs(lanes[:, None] - lanes)
    cost = np.zeros(len(lanes))
    came_from = []
    for label, duration in zip(labels[starts], seconds, strict=True):
        options = cost + change_cost  # a row for each lane now, and a column for each lane before
        came_from.append(options.argmin(axis=1))
        cost = options.min(axis=1) + duration * (lanes != label)
    path = [cost.argmin()]
    for before in reversed(came_from[1:]):
        path.append(before[path[-1]])
    return np.repeat(lanes[path[::-1]], samples)


def _drop_stray_visits(tracks: Tracks) -> int:
    """Drop the brief appearances of vehicles that drive on one unlisted lane both before and afterwards."""
    if tracks.visits.empty or not tracks.continues.any() or not tracks.in_step():
        return 0
    unbroken = tracks.continues & (np.diff(tracks.instant) == 1)
    firsts = np.concatenate([[0], 1 + np.flatnonzero(~unbroken)])
    lasts = np.append(firsts[1:], len(tracks.lane)) - 1
    start_s, end_s = tracks.times[tracks.instant[firsts]], tracks.times[tracks.instant[lasts]]
    brief = end_s - start_s + tracks.step < SHORTEST_STAY_S
    # A vehicle that also stays on the site for longer is no visitor: its track merely has holes.
    brief &= ~np.isin(tracks.vehicle[firsts], tracks.vehicle[firsts[~brief]])
    if not brief.any():
        return 0
    stays = tracks.visits.groupby(["vehicle", "lane"]).agg({"min": "min", "max": "max"})
    stray = np.zeros(len(tracks.lane), dtype=bool)
    for index in np.flatnonzero(brief):
        name = tracks.name(firsts[index])
        if name in stays.index:
            away = stays.loc[[name]]
            around = (away["min"] < start_s[index]) & (away["max"] > end_s[index])
            stray[firsts[index] : lasts[index] + 1] = around.any()
    if not stray.any() or stray.all():
        return 0
    tracks.drop(stray)
    return int(stray.sum())
