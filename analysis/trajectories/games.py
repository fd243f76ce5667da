"""Following each merger through its games, as a camera would."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from giveway._base.compiled import compiled
from giveway.agents.merge_situation import MERGED, SITUATION, UNSETTLED, WAITED, describe, is_forced, watch
from giveway.analysis.trajectories.lanes import EXIT, OFF_SITE, PASSING, TRAVEL
from giveway.analysis.trajectories.tracks import SHORTEST_STAY_S, Tracks
from giveway.scenarios.reading.site import Ramp

OBSERVED = "observed"
# What became of a merger at a stage, if its game was not seen through
REASONS = {
    "short_of_nose": "its track ends before the nose",
    "past_nose": "it is already past the nose when first seen",
    "merged_early": "it joins the main road before the nose",
    "left_site": "it leaves the site without merging",
    "forced": "it has stopped, or is at the end of the lane",
    "no_follower": "no vehicle follows it in the travel lane",
    "lane_closed": "the travel lane is closed between its follower and the end of the ramp",
    "follower_left": "its follower takes an exit without having passed it",
    "unsettled": "the record ends before the game is settled",
    "lost": "its track or the follower's breaks off during the game",
}
_LATE_START_M = 15.0  # a track that starts this near the nose, as when a camera's view does, still plays


@dataclass
class Game:
    """`decision` is UNSETTLED if the end was not seen. Vehicles are given by their rows."""

    stage: int
    row: int
    follower: int
    situation: np.ndarray
    decision: int = UNSETTLED
    yielded: bool = False


@dataclass
class Merger:
    """`fates` holds OBSERVED or one of REASONS for each stage that it came to.

    It is `cut_off` if the start or end of the record is what kept its first game from being seen.
    """

    row: int
    ramp: int
    merge_row: int | None
    merged: bool
    sampled_on_lane: bool
    forced: bool = False
    cut_off: bool = False
    fates: list[str] = field(default_factory=list)
    games: list[Game] = field(default_factory=list)


def follow_mergers(tracks: Tracks, ramps: list[Ramp]) -> Iterator[Merger]:
    """Every vehicle that is first seen on a ramp, by time of appearance.

    giveway's own ramps lead nowhere else, so one that vanishes there has merged and left the road in a step.
    """
    firsts = tracks.starts[:-1][tracks.lane[tracks.starts[:-1]] < TRAVEL]
    for first in sorted(firsts.tolist(), key=lambda row: (tracks.instant[row], tracks.name(row))):
        number = -1 - int(tracks.lane[first])
        ramp = ramps[number]
        track = slice(first, tracks.last_row(first) + 1)
        merge_row = _first(tracks.lane[track] >= TRAVEL, first)
        nose_row = _first(tracks.position[track] >= ramp.nose_m, first)
        on_lane = nose_row is not None and (merge_row is None or nose_row < merge_row)
        at_end = tracks.at_record_end(track.stop - 1)
        merged = merge_row is not None or not (tracks.cell_m is None or at_end)
        merger = Merger(first, number, merge_row, merged, on_lane)
        merger.forced = merged and _forced(tracks, ramp, (merge_row or track.stop) - 1)
        if nose_row is None:
            merger.fates.append("short_of_nose" if merge_row is None else "merged_early")
        elif reason := _why_no_game(tracks, ramp, merger, nose_row):
            merger.fates.append(reason)
        else:
            _play(tracks, ramp, merger, 1, nose_row)
        edges = {"short_of_nose": at_end, "unsettled": True, "past_nose": tracks.instant[first] == 0}
        merger.cut_off = bool(edges.get(merger.fates[0]))
        yield merger


def _first(flags: np.ndarray, start: int) -> int | None:
    return start + int(flags.argmax()) if flags.any() else None


def _why_no_game(tracks: Tracks, ramp: Ramp, merger: Merger, nose_row: int) -> str | None:
    if merger.merge_row is not None and merger.merge_row < nose_row:
        return "merged_early"
    if nose_row == merger.row:
        beyond = tracks.position[nose_row] - ramp.nose_m
        just_arrived = beyond < tracks.speed[nose_row] * tracks.step - 1e-6
        if not just_arrived and (tracks.instant[nose_row] == 0 or beyond > _LATE_START_M):
            return "past_nose"
    elif tracks.is_hole(nose_row - 1, nose_row):
        return "lost"
    # On an auxiliary lane some drivers are bound for the next exit, and never mean to merge.
    if not merger.merged and not tracks.at_record_end(tracks.last_row(nose_row)):
        return "left_site"
    return None


def _forced(tracks: Tracks, ramp: Ramp, row: int) -> bool:
    return bool(is_forced(tracks.speed[row], float(tracks.ahead_of(ramp.end_m, row))))


@compiled
def _situation(
    stage: int, to_end: float, speed: float, travel: np.ndarray, passing: np.ndarray, cap: float
) -> np.ndarray:
    situation = np.empty(len(SITUATION))
    describe(stage, to_end, speed, travel, passing, cap, situation)
    return situation


def _play(tracks: Tracks, ramp: Ramp, merger: Merger, stage: int, row: int) -> None:
    here = tracks.position[row]
    travel = tracks.beside(row, TRAVEL)
    followers = travel[tracks.position[travel] <= here][:3]
    if (forced := _forced(tracks, ramp, row)) or not len(followers):
        merger.fates.append("forced" if forced else "no_follower")
        return
    behind = float(tracks.position[followers[0]])
    if any(closure.lies_between(behind, ramp.end_m, tracks.time(row)) for closure in tracks.closures):
        merger.fates.append("lane_closed")
        return
    lanes = [
        np.column_stack([tracks.ahead_of(here, rows), tracks.speed[rows]])
        for rows in (followers, tracks.beside(row, PASSING))
    ]
    to_end = float(tracks.ahead_of(ramp.end_m, row))
    situation = _situation(stage, to_end, tracks.speed[row], lanes[0], lanes[1], ramp.ttc_cap_s)
    game = Game(stage, row, int(followers[0]), situation)
    fate, settled = _observe(tracks, ramp, game)
    merger.games.append(game)
    merger.fates.append(fate)
    follower_is_gone = game.decision == WAITED or fate == "follower_left"
    if stage == 1 and follower_is_gone and tracks.lane[settled] < TRAVEL:
        # A merger that was forced at any time plays no more, even if it is moving again.
        if any(_forced(tracks, ramp, since) for since in range(row + 1, settled)):
            merger.fates.append("forced")
        else:
            _play(tracks, ramp, merger, 2, settled)


def _observe(tracks: Tracks, ramp: Ramp, game: Game) -> tuple[str, int]:
    """Watch until the merger merges or is passed. Returns the game's fate, and the merger's row by then."""
    # One that crossed the nose and merged within a step has decided already. It is watched for one more
    # sample, to give its follower the same time to yield as that of any other prompt merger.
    decided = tracks.lane[game.row] >= TRAVEL
    was_forced = yielded_in_time = False
    other, other_end = game.follower, tracks.last_row(game.follower)
    row = game.row
    for row in range(game.row + 1, tracks.last_row(game.row) + 1):
        while other < other_end and tracks.instant[other + 1] <= tracks.instant[row]:
            other += 1
        if tracks.is_hole(row - 1, row) or tracks.is_hole(other, row):
            return "lost", row
        on_main_road = bool(tracks.lane[row] >= TRAVEL)
        if tracks.instant[other] == tracks.instant[row]:
            ahead, lane = _has_passed(tracks, other, row), int(tracks.lane[other])
            game.yielded |= PASSING <= lane < EXIT
        elif other < other_end:
            continue
        elif tracks.at_record_end(other):
            return "unsettled", row
        else:
            ahead, lane = _left_by_passing(tracks, other, row), OFF_SITE
            # Only on giveway's own road is it certain that a vehicle whose track has ended is gone.
            if not ahead and not tracks.cell_m:
                return "lost", row
            if not ahead and not on_main_road:
                return "follower_left", row
        seen = watch(on_main_road, ahead, lane == TRAVEL)
        game.decision = MERGED if decided else seen
        yielded_in_time |= game.yielded and not was_forced
        was_forced |= _forced(tracks, ramp, row)
        if game.decision == WAITED:
            game.yielded = yielded_in_time
        if game.decision != UNSETTLED:
            return OBSERVED, row
    return "unsettled" if tracks.at_record_end(row) else "lost", row


def _has_passed(tracks: Tracks, follower: int, row: int) -> bool:
    """Whether the follower is ahead of the merger, and not merely by a moment's noise in their positions."""
    if tracks.position[follower] <= tracks.position[row]:
        return False
    if tracks.cell_m:
        return True
    for later in range(row + 1, tracks.last_row(row) + 1):
        if tracks.time(later) - tracks.time(row) >= SHORTEST_STAY_S:
            break
        other = tracks.row_at(follower, later)
        if other is not None and tracks.position[other] <= tracks.position[later]:
            return False
    return True


def _left_by_passing(tracks: Tracks, last_seen: int, row: int) -> bool:
    """Whether a follower whose track has ended would by now be ahead of the merger."""
    if tracks.lane[last_seen] == EXIT:
        return False
    # On giveway's own road a vehicle may gain a cell per step.
    gain_m = tracks.cell_m or 0.0
    reach = tracks.speed[last_seen] * (tracks.time(row) - tracks.time(last_seen)) + gain_m
    return bool(tracks.position[last_seen] + reach > tracks.position[row])
