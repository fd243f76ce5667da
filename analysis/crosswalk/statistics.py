"""What a survey's ratings say by themselves: means, the effect of each gesture, and dominant strategies."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from giveway.agents.crosswalk import driver_gains, pedestrian_gains
from giveway.analysis.crosswalk.survey import NO_GESTURE, OUTCOMES, paired

SIGNIFICANCE = 0.05
STRATEGIES = ("give_way_dominant", "contingent", "go_dominant")

_GROUP = ["site", "role", "gesture"]
_TEST_COLUMNS = ["pairs", "difference", "se", "t", "p", "p_wilcoxon", "change"]


def describe(survey: pd.DataFrame) -> pd.DataFrame:
    """The mean and sample standard deviation of each outcome's rating."""
    rows = [
        (*key, outcome, len(group), group[outcome].mean(), group[outcome].std())
        for key, group in survey.groupby(_GROUP, observed=True)
        for outcome in OUTCOMES
    ]
    return pd.DataFrame(rows, columns=[*_GROUP, "outcome", "respondents", "mean", "sd"])


def paired_tests(survey: pd.DataFrame) -> pd.DataFrame:
    """Each gesture against none, among the respondents who rated both."""
    rows = []
    for (site, role), side in survey.groupby(["site", "role"], observed=True):
        for gesture in side["gesture"].drop_duplicates().sort_values():
            if gesture != NO_GESTURE:
                _, ratings = paired(side, [NO_GESTURE, gesture])
                changes = ratings[:, 1].astype(float) - ratings[:, 0]
                rows += [(site, role, gesture, o, *_test(changes[:, i])) for i, o in enumerate(OUTCOMES)]
    return pd.DataFrame(rows, columns=[*_GROUP, "outcome", *_TEST_COLUMNS])


def _test(changes: np.ndarray) -> tuple[int, float, float, float, float, float, str]:
    pairs = len(changes)
    if pairs < 2:
        return pairs, changes[0] if pairs else np.nan, np.nan, np.nan, np.nan, np.nan, "too few"
    mean, se = changes.mean(), stats.sem(changes)
    rank_p = _signed_rank_p(changes)
    # When everybody changed by the same amount there is no t, and the rank test decides.
    t, p = stats.ttest_1samp(changes, 0) if se > 0 else (np.nan, np.nan)
    significant = (p if se > 0 else rank_p) < SIGNIFICANCE
    return pairs, mean, se, t, p, rank_p, ("up" if mean > 0 else "down") if significant else "not found"


def _signed_rank_p(changes: np.ndarray) -> float:
    """Wilcoxon's two-sided test, without the pairs that did not change."""
    moved = changes[changes != 0]
    if len(moved) > 200:
        return stats.wilcoxon(moved).pvalue
    # Ratings tie so often that scipy would approximate, or try every permutation one by one. Doubled
    # mid-ranks are whole numbers, so the exact distribution of their sum is a short convolution.
    ranks = (2 * stats.rankdata(np.abs(moved))).astype(int)
    chances = np.zeros(ranks.sum() + 1)
    chances[0] = 1
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    smaller = min(ranks[moved > 0].sum(), ranks[moved < 0].sum())
    return min(1.0, 2 * chances[: smaller + 1].sum())


def strategy_shares(role: str, ratings: np.ndarray) -> tuple[float, float, float]:
    """The share of each of STRATEGIES among rows of four ratings. Anybody with a tie is contingent."""
    gains: Any = pedestrian_gains if role == "pedestrian" else driver_gains
    # The uncompiled rule, which numpy applies to everybody at once.
    x, y = getattr(gains, "py_func", gains)(ratings.T)
    give_way, go = (x > 0) & (y > 0), (x < 0) & (y < 0)
    return give_way.mean(), (~give_way & ~go).mean(), go.mean()


def dominance(survey: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (site, role, gesture, len(group), *strategy_shares(role, group[list(OUTCOMES)].to_numpy()))
        for (site, role, gesture), group in survey.groupby(_GROUP, observed=True)
    ]
    return pd.DataFrame(rows, columns=[*_GROUP, "respondents", *STRATEGIES])
