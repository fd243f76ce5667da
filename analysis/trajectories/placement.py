"""A site checked against its mergers: who is left out, and where the others really merge."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from giveway.agents.merge_situation import FORCED_WITHIN_M
from giveway.analysis.trajectories.games import OBSERVED, REASONS
from giveway.scenarios.reading.site import Ramp

ENOUGH_MERGES = 5
_STRAYS = 0.02  # the share of merges that a proposal may leave out at either end
_ONE_PLACE_M = 3.0
_OVERRUN_M = 5.0  # about a car's length
_UNUSED_M = 25.0
_PARTIAL = "The record may be filtered to a few edges, or the site may lack lanes."
_ADVICE = {
    "short_of_nose": f"Check nose_m, offsets_m and the units. {_PARTIAL}",
    "past_nose": f"Check nose_m and offsets_m. {_PARTIAL}",
    "merged_early": "Check nose_m and offsets_m.",
    "left_site": _PARTIAL,
    "forced": "Check end_m and the speeds.",
    "no_follower": f"That is right in light traffic. {_PARTIAL.replace('The', 'Otherwise the', 1)}",
    "lost": _PARTIAL,
}
_HEAP = {
    True: "That is the nose: drivers merge at once, or their games begin upstream, where none is seen.",
    False: "If lane labels change at a line on a map, they come late, and some merges are recorded as waits.",
}


def _seen_merging(mergers: pd.DataFrame) -> pd.DataFrame:
    """A track that broke off does not show where its vehicle merged."""
    return mergers[mergers.merge_position_m.notna() & (mergers.stage_1 != "lost")]


def suggestion(lane: dict[str, float]) -> str:
    return "The merges suggest nose_m = {nose_m:.0f} and end_m = {end_m:.0f}.".format(**lane)


def propose(mergers: pd.DataFrame, sign: int) -> dict[str, float] | None:
    """The shortest lane on which nearly all merges are made freely. None if there are too few to tell.

    Positions in `mergers` rise along the road. The proposal is on the record's axis: those times `sign`.
    """
    merged = _seen_merging(mergers)
    if len(merged) < ENOUGH_MERGES:
        return None
    nose = math.floor(merged.merge_position_m.quantile(_STRAYS, "lower"))
    last = max(nose, merged.merge_position_m.quantile(1 - _STRAYS, "higher"))
    return {"nose_m": float(sign * nose), "end_m": sign * (math.floor(last + FORCED_WITHIN_M) + 1.0)}


def left_out(fates: pd.Series) -> Iterator[str]:
    """`fates` are those at stage 1, of the mergers that the record's start and end do not cut off."""
    counts = fates[fates != OBSERVED].value_counts()
    if counts.sum() > 0.2 * len(fates):
        reason = str(counts.index[0])
        yield (
            f"{counts.sum():,} of {len(fates):,} mergers are left out of the first game. For "
            f"{counts.iloc[0]:,} the reason is that {REASONS[reason]}. {_ADVICE[reason]}"
        )


def misplaced(mergers: pd.DataFrame, ramp: Ramp) -> Iterator[str]:
    """Each merge lies between the merger's last sample on the ramp and its first on the main road."""
    merged = _seen_merging(mergers)
    count, left, joined = len(merged), merged.left_ramp_m.to_numpy(), merged.merge_position_m.to_numpy()
    found = []
    early, late = np.sum(joined < ramp.nose_m), np.sum(left > ramp.end_m + _OVERRUN_M)
    if early + late > 0.05 * count:
        found.append(
            f"{early + late:,} of {count:,} merges lie outside the acceleration lane: {early:,} before "
            f"nose_m, which play no game, and {late:,} past end_m."
        )
    if (forced := merged.forced.sum()) > 0.5 * count:
        found.append(
            f"{forced:,} of {count:,} merges are forced: made from a stop, or within {FORCED_WITHIN_M:g} m "
            "of end_m. A forced merger plays no further game, so check that the lane ends there."
        )
    if count >= ENOUGH_MERGES:
        place, heap = _busiest_place(np.minimum(left, joined), joined)
        if heap > 0.5 * count:
            at_nose = abs(place - ramp.nose_m) <= _OVERRUN_M
            found.append(
                f"{heap:,} of {count:,} merges pile up at {ramp.sign * place:,.0f} m. {_HEAP[at_nose]}"
            )
        unused = np.quantile(left, 0.05) - ramp.nose_m
        if count >= 2 * ENOUGH_MERGES and unused > max(_UNUSED_M, 0.2 * (ramp.end_m - ramp.nose_m)):
            found.append(
                f"Hardly any vehicle merges in the first {unused:,.0f} m past nose_m. If the ramp meets the "
                "road later, games are played against vehicles that have passed by then."
            )
    if found and (lane := propose(mergers, ramp.sign)):
        found[-1] += f" {suggestion(lane)}"
    yield from found


def _busiest_place(starts: np.ndarray, ends: np.ndarray) -> tuple[float, int]:
    """The place that the most of these stretches touch, and their number."""
    starts, ends = np.sort(starts), np.sort(ends)
    touching = np.searchsorted(starts, ends + _ONE_PLACE_M, "right") - np.searchsorted(ends, ends, "left")
    return float(ends[touching.argmax()]), int(touching.max())
