"""The layout of the merge table: one row for each game played."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from giveway.agents.merge_game import OUTCOMES
from giveway.agents.merge_situation import SITUATION

_COVARIATES = 8


def merge_table(
    *,
    merger: ArrayLike,
    stage: ArrayLike,
    outcome: ArrayLike,
    observed: ArrayLike,
    situation: ArrayLike,
    ttc_cap: ArrayLike,
    replicate: ArrayLike,
    ramp: ArrayLike,
    time_s: ArrayLike,
    position_m: ArrayLike,
    follower: ArrayLike,
) -> pd.DataFrame:
    """Each argument has an entry per game; ttc_cap, replicate and ramp may be one value for all.

    `outcome` and `observed` index OUTCOMES, with -1 for unknown. `situation` has a row per game and a column
    per field of SITUATION.
    """
    fields = dict(zip(SITUATION, np.asarray(situation, float).reshape(-1, len(SITUATION)).T, strict=True))
    words = np.array([*OUTCOMES, None], dtype=object)
    follower_speed = np.where(np.asarray(stage) == 1, fields["v2_ms"], fields["v3_ms"])
    return pd.DataFrame(
        {
            "merger": merger,
            "stage": np.asarray(stage, int),
            "outcome": words[np.asarray(outcome, int)],
            "observed": words[np.asarray(observed, int)],
            **{name: fields[name] for name in SITUATION[:_COVARIATES]},
            "ttc_cap": ttc_cap,
            "replicate": replicate,
            "ramp": ramp,
            "time_s": time_s,
            "position_m": position_m,
            "follower": follower,
            "closing": follower_speed > fields["v1_ms"],
            **{name: fields[name] for name in SITUATION[_COVARIATES:]},
        }
    )
