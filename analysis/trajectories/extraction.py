"""The merge table of a trajectory record, with an account of every merger."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.display import Block, Shown
from giveway.agents.merge_situation import UNSETTLED, seen_outcome
from giveway.agents.merge_table import merge_table
from giveway.analysis.trajectories import checks, coverage, placement
from giveway.analysis.trajectories.games import OBSERVED, REASONS, Game, Merger, follow_mergers
from giveway.analysis.trajectories.lane_finding import OUTSIDERS
from giveway.analysis.trajectories.stray_labels import mend_stray_labels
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
    "left_ramp_m": float,
    "forced": bool,
}


@dataclass(frozen=True, repr=False)
class Extraction(Shown):
    """What `extract` found.

    Attributes
    ----------
    merges : DataFrame
        A row for each game: the table that `fit` takes.
    mergers : DataFrame
        A row for each vehicle that came down a ramp, with what became of it.
    source_format : str
        SUMO, Vissim, NGSIM, INTERACTION, highD, exiD, giveway or table.
    warnings : list of str
        Signs that the site does not fit the record, or that vehicles are missing.
    proposed : dict or None
        The `nose_m` and `end_m` that the merges suggest. None if they are few, or the road is giveway's own.
    stray_labels : int
        How many samples had a lane label that was too brief to be true, and was corrected.
    in_no_lane : dict
        For a site with centre lines, how many road users were never in any of its lanes, by reason.
    """

    merges: pd.DataFrame
    mergers: pd.DataFrame
    source_format: str
    warnings: list[str]
    proposed: dict[str, float] | None = None
    stray_labels: int = 0
    in_no_lane: dict[str, int] = field(default_factory=dict)

    @property
    def summary(self) -> dict[str, Any]:
        """The counts. At stage 1, those observed and those left out add up to all mergers."""
        mergers = self.mergers
        summary: dict[str, Any] = {
            "source_format": self.source_format,
            "mergers": len(mergers),
            "merged": int(mergers.merged.sum()),
            "forced": int(mergers.forced.sum()),
            "merged_at_the_nose": int(((mergers.stage_1 == OBSERVED) & ~mergers.sampled_on_lane).sum()),
            "rows": len(self.merges),
            "stray_labels": self.stray_labels,
            "in_no_lane": self.in_no_lane,
        }
        for stage in ("stage_1", "stage_2"):
            counts = mergers[stage].value_counts()
            left_out = {reason: int(counts[reason]) for reason in REASONS if reason in counts}
            summary[stage] = {"observed": int(counts.get(OBSERVED, 0)), "left_out": left_out}
        return {**summary, "proposed": self.proposed, "warnings": self.warnings}

    def _blocks(self) -> list[Block]:
        summary = self.summary
        stages = [summary["stage_1"], summary["stage_2"]]
        rows = [["Game observed", *(stage["observed"] for stage in stages)]]
        for reason, words in REASONS.items():
            if any(counts := [stage["left_out"].get(reason) for stage in stages]):
                rows.append([f"Left out: {words}", *counts])
        notes = []
        if prompt := summary["merged_at_the_nose"]:
            notes.append(f"Stage 1 includes {prompt:,} that crossed the nose and merged between two samples.")
        if self.stray_labels:
            notes.append(f"Samples whose stray lane label was corrected: {self.stray_labels:,}.")
        if self.in_no_lane:
            outsiders = [f"{OUTSIDERS[reason]}, {count:,}" for reason, count in self.in_no_lane.items()]
            notes.append(f"Road users who take no part: {'; '.join(outsiders)}.")
        if self.proposed:
            notes.append(placement.suggestion(self.proposed))
        if self.warnings:
            notes.append(f"Warnings: {len(self.warnings)}. Read them before you use the table.")
        return [
            "Vehicles on the ramp: {mergers:,}. Merged: {merged:,}. Forced: {forced:,}.".format(**summary),
            (["Mergers", "Stage 1", "Stage 2"], rows),
            *(["\n".join(notes)] if notes else []),
        ]


def tabulate(replicates: Iterable[Tracks], ramps: list[Ramp], name_files: bool) -> Extraction:
    """The games and mergers of all replicates. The caller fills in `source_format`.

    Positions in `replicates` and `ramps` rise along the road, and those in the tables are as recorded.
    With `name_files`, mergers and warnings say which file they are from. giveway's own road is known, so it
    is not checked.
    """
    games, mergers, fates = [], [], []
    doubts: dict[str, str] = {}
    checked, strays = False, 0
    files = {}
    for tracks in replicates:
        replicate = tracks.replicate
        files[replicate] = tracks.source
        if checked := tracks.cell_m is None:
            strays += mend_stray_labels(tracks)
            tracks.is_cut = coverage.last_instant_is_partial(tracks)
            found = dict([*checks.doubts(tracks, ramps[0]), *coverage.doubts(tracks, ramps[0])])
            if name_files:
                found = {kind: f"{tracks.source}: {doubt}" for kind, doubt in found.items()}
            doubts = found | doubts
            tracks.fill_holes()
        elif tracks.has_holes():
            doubts["holes"] = "Some steps are missing from the trajectories. Was one of their files deleted?"
        for merger in follow_mergers(tracks, ramps):
            who = {"merger": tracks.name(merger.row), "replicate": replicate, "ramp": merger.ramp}
            mergers.append(who | _account(tracks, merger))
            fates += [] if merger.cut_off else merger.fates[:1]
            cap = ramps[merger.ramp].ttc_cap_s
            games += [who | _game(tracks, game) | {"ttc_cap": cap} for game in merger.games]
    account = pd.DataFrame(mergers, columns=list(_MERGER)).astype(_MERGER)
    played = pd.DataFrame(games, columns=[*_GAME, "follower"])
    _settle_names(account, played)
    played = played.sort_values(["replicate", "time_s"], kind="stable")
    columns = {name: played[name].tolist() for name in played}
    merges = merge_table(**columns, outcome=columns["observed"])
    warnings = list(doubts.values())
    proposed = None
    if checked:
        warnings += placement.left_out(pd.Series(fates, dtype=object))
        warnings += placement.misplaced(account, ramps[0])
        proposed = placement.propose(account, ramps[0].sign)
    if ramps[0].sign < 0:
        merges["position_m"] *= -1
        account[["merge_position_m", "left_ramp_m"]] *= -1
    if name_files:
        account["file"] = account.replicate.map(files)
    return Extraction(merges, account, "", warnings, proposed, strays)


def _account(tracks: Tracks, merger: Merger) -> dict[str, Any]:
    row = merger.merge_row
    return {
        "first_seen_s": tracks.time(merger.row),
        "merged": merger.merged,
        "merge_time_s": np.nan if row is None else tracks.time(row),
        "merge_position_m": np.nan if row is None else tracks.position[row],
        "sampled_on_lane": merger.sampled_on_lane,
        **{f"stage_{stage}": fate for stage, fate in enumerate(merger.fates, 1)},
        "left_ramp_m": np.nan if row is None else tracks.position[row - 1],
        "forced": merger.forced,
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
