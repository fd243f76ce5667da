"""The merge table of a trajectory record, with an account of every merger."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from giveway.agents.merge_situation import UNSETTLED, seen_outcome
from giveway.agents.merge_table import merge_table
from giveway.analysis.trajectories.checks import doubts
from giveway.analysis.trajectories.games import OBSERVED, REASONS, Game, Merger, follow_mergers
from giveway.analysis.trajectories.tracks import Tracks
from giveway.scenarios.reading.site import Ramp

_GAME = ["merger", "stage", "observed", "situation", "ttc_cap", "replicate", "ramp", "time_s", "position_m"]
_MERGER = {
    "merger": object,
    "replicate": int,
    "ramp": int,
    "first_seen_s": float,
    "merged": bool,
    "merge_time_s": float,
    "merge_position_m": float,
    "sampled_on_lane": bool,
    "stage_1": object,
    "stage_2": object,
}


@dataclass(frozen=True, repr=False)
class Extraction:
    """`merges` has a row per game, and `mergers` a row per vehicle that came down a ramp."""

    merges: pd.DataFrame
    mergers: pd.DataFrame
    source_format: str
    warnings: list[str]

    @property
    def summary(self) -> dict[str, Any]:
        """The counts. At stage 1, those observed and those left out add up to all mergers."""
        mergers = self.mergers
        summary: dict[str, Any] = {
            "source_format": self.source_format,
            "mergers": len(mergers),
            "merged": int(mergers.merged.sum()),
            "merged_at_the_nose": int(((mergers.stage_1 == OBSERVED) & ~mergers.sampled_on_lane).sum()),
            "rows": len(self.merges),
        }
        for stage in ("stage_1", "stage_2"):
            counts = mergers[stage].value_counts()
            left_out = {reason: int(counts[reason]) for reason in REASONS if reason in counts}
            summary[stage] = {"observed": int(counts.get(OBSERVED, 0)), "left_out": left_out}
        return {**summary, "warnings": self.warnings}

    def __repr__(self) -> str:
        return "Extraction({mergers} mergers, {merged} merged, {rows} games)".format(**self.summary)


def tabulate(
    replicates: Iterable[Tracks], ramps: list[Ramp], renumber: bool, may_exit: bool
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The games, the mergers and any warnings. `renumber` counts the replicates from 0."""
    games, mergers = [], []
    warnings: dict[str, str] = {}
    for count, tracks in enumerate(replicates):
        replicate = count if renumber else tracks.replicate
        warnings = dict(doubts(tracks, ramps)) | warnings
        for merger in follow_mergers(tracks, ramps, may_exit):
            who = {"merger": tracks.name(merger.row), "replicate": replicate, "ramp": merger.ramp}
            mergers.append(who | _account(tracks, merger))
            cap = ramps[merger.ramp].ttc_cap_s
            games += [who | _game(tracks, game) | {"ttc_cap": cap} for game in merger.games]
    account = pd.DataFrame(mergers, columns=list(_MERGER)).astype(_MERGER)
    played = pd.DataFrame(games, columns=[*_GAME, "follower"])
    _settle_names(account, played)
    played = played.sort_values(["replicate", "time_s"], kind="stable")
    columns = {name: played[name].tolist() for name in played}
    merges = merge_table(**columns, outcome=columns["observed"])
    return merges, account, [*warnings.values(), *_misplaced(account, ramps)]


def _account(tracks: Tracks, merger: Merger) -> dict[str, Any]:
    row = merger.merge_row
    return {
        "first_seen_s": tracks.time(merger.row),
        "merged": merger.merged,
        "merge_time_s": np.nan if row is None else tracks.time(row),
        "merge_position_m": np.nan if row is None else tracks.position[row],
        "sampled_on_lane": merger.sampled_on_lane,
        **{f"stage_{stage}": fate for stage, fate in enumerate(merger.fates, 1)},
    }


def _game(tracks: Tracks, game: Game) -> dict[str, Any]:
    return {
        "stage": game.stage,
        "observed": -1 if game.decision == UNSETTLED else seen_outcome(game.decision, game.yielded),
        "situation": game.situation,
        "time_s": tracks.time(game.row),
        "position_m": tracks.position[game.row],
        "follower": tracks.name(game.follower),
    }


def _settle_names(account: pd.DataFrame, played: pd.DataFrame) -> None:
    """Make mergers' names unique across replicates, and whole numbers where they all are."""
    named = [(account, "merger"), (played, "merger"), (played, "follower")]
    if account.merger.duplicated().any():
        for table, column in named:
            table[column] = [
                f"{run}:{name}" for run, name in zip(table.replicate, table[column], strict=True)
            ]
    elif all(re.fullmatch("0|[1-9][0-9]{0,17}", name) for table, column in named for name in table[column]):
        for table, column in named:
            table[column] = table[column].astype(np.int64)


def _misplaced(account: pd.DataFrame, ramps: list[Ramp]) -> list[str]:
    """A warning if many merges fall outside the acceleration lane."""
    merged = account[account.merged]
    nose, end = np.array([(ramp.nose_m, ramp.end_m) for ramp in ramps])[merged.ramp].T
    # The first sample on the main road comes up to a step's travel after the merge.
    outside = (merged.merge_position_m < nose) | (merged.merge_position_m > end + 50)
    if outside.sum() <= 0.2 * len(merged):
        return []
    return [
        f"{outside.sum():,} of {len(merged):,} merges lie outside the acceleration lane. Check nose_m, end_m "
        "and offsets_m against merge_position_m in the table of mergers."
    ]
