"""A crosswalk study as short tables, site by site."""

from typing import Protocol

import pandas as pd

from giveway._base.display import Block

_MARKS = {"up": "+", "down": "-"}


class Found(Protocol):
    @property
    def synthetic(self) -> bool: ...
    @property
    def ratings(self) -> pd.DataFrame: ...
    @property
    def tests(self) -> pd.DataFrame: ...
    @property
    def dominance(self) -> pd.DataFrame: ...
    @property
    def learning(self) -> pd.DataFrame: ...


def blocks(result: Found) -> list[Block]:
    return [block for site in result.ratings["site"].unique() for block in _site_blocks(result, site)]


def _site_blocks(result: Found, site: str) -> list[Block]:
    ratings, tests, dominance, learning = (
        rows[rows["site"] == site]
        for rows in (result.ratings, result.tests, result.dominance, result.learning)
    )
    marks = {(t.role, t.gesture, t.outcome): _MARKS.get(t.change, " ") for t in tests.itertuples()}
    means = [
        [f"{role}, {gesture}", own["respondents"].iloc[0]]
        + [
            f"{r.mean:.2f} ({_fixed(r.sd, 2)}){marks.get((role, gesture, r.outcome), ' ')}"
            for r in own.itertuples()
        ]
        for (role, gesture), own in ratings.groupby(["role", "gesture"], sort=False)
    ]
    shares = [
        [f"{r.role}, {r.gesture}", *map(_fixed, (r.give_way_dominant, r.contingent, r.go_dominant))]
        for r in dominance.itertuples()
    ]
    learnt = [
        [f"{r.gesture}, {r.scenario}", r.start]
        + [_fixed(p) for p in (r.pedestrian_go, r.driver_go, r.gesture_rate, r.go_without, r.go_with)]
        for r in learning.itertuples()
    ]
    parts: list[Block] = [
        "Synthetic population: generated ratings, not answers from people."
        if result.synthetic
        else f"Site: {site}",
        "Mean rating (SD). + or - marks a change from no gesture with p < 0.05.",
        (["", "n", *(f"{o.replace('_', ' ')} " for o in ratings["outcome"].unique())], means),
        "Dominant strategies, as shares of the respondents",
        (["", "give way", "contingent", "go"], shares),
    ]
    if learnt:
        header = [
            "gesture, who makes it",
            "start",
            "pedestrian goes",
            "driver goes",
            "gesture rate",
            "P(go|none)",
            "P(go|gesture)",
        ]
        parts += ["Chance of going after learning", (header, learnt)]
    return parts


def _fixed(value: float, digits: int = 3) -> str:
    return f"{value:.{digits}f}" if value == value else "-"
