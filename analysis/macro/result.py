"""The findings for one merge: both closed forms, and the Monte Carlo of the exact one, side by side."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.display import Block, Shown
from giveway.analysis.macro import words
from giveway.analysis.macro.draws import Draws
from giveway.analysis.macro.formulas import CASES, TREATMENTS, Traffic

MEASURES = [
    "yield_probability",
    "merge_at_once",
    "let_one_pass",
    "let_two_pass",
    *(f"case_{case}" for case in CASES),
    "late_share",
    "short_ttc_share",
    "mean_position_m",
]
_POINTS = 201


@dataclass(frozen=True, repr=False)
class MacroResult(Shown):
    """What `giveway.macro` returns. The manual lists each table's columns."""

    # Every setting, with each lane's flow and rate both filled in
    settings: dict[str, Any]
    summary: pd.DataFrame
    position: pd.DataFrame
    ttc: pd.DataFrame
    late: pd.DataFrame
    # Empty unless a largest share of late merges was given
    design: pd.DataFrame
    lattice: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def yield_probability(self) -> float:
        """Under the chosen treatment."""
        return float(self.summary.loc["yield_probability", self.settings["treatment"]])

    def _blocks(self) -> list[Block]:
        return [*words.blocks(self), *(f"Note: {note}" for note in self.notes)]


def summarise(traffic: Traffic, draws: Draws, length: float, zone: float, ttc_s: float) -> pd.DataFrame:
    """MEASURES by method."""
    columns = {}
    for name, treatment in TREATMENTS.items():
        model = treatment(traffic)
        cases = model.cases(length)
        shares = [model.late_share(length, zone), model.ttc_cdf(length, ttc_s)]
        columns[name] = [cases[0], *model.groups(length), *cases, *shares, model.mean_position(length)]
    merges = draws.merges(length)
    cases = np.bincount(merges.case, minlength=len(CASES)) / draws.count
    late = draws.late_share(np.array([length]), zone)
    chances = np.array(
        [cases[0], *cases.reshape(3, 2).sum(axis=1), *cases, *late, np.mean(merges.ttc < ttc_s)]
    )
    columns["monte_carlo"] = [*chances, merges.position.mean()]
    columns["monte_carlo_se"] = [*draws.share_se(chances), merges.position.std(ddof=1) / np.sqrt(draws.count)]
    return pd.DataFrame(columns, pd.Index(MEASURES, name="measure"), dtype=float)


def distributions(traffic: Traffic, draws: Draws, length: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cumulative distributions of merge position and of time to collision, by method."""
    places = np.linspace(0, length, _POINTS)
    # Far enough to show nineteen mergers in twenty, and the whole of the paper's curve.
    merges = draws.merges(length)
    crossing = length / traffic.ramp_speed
    times = np.linspace(0, max(np.quantile(merges.ttc, 0.95), crossing), _POINTS)
    position, ttc = {"position_m": places}, {"ttc_s": times}
    for name, treatment in TREATMENTS.items():
        position[name] = treatment(traffic).position_cdf(length, places)
        ttc[name] = treatment(traffic).ttc_cdf(length, times)
    position["monte_carlo"] = np.searchsorted(np.sort(merges.position), places, "right") / draws.count
    ttc["monte_carlo"] = np.searchsorted(np.sort(merges.ttc), times, "left") / draws.count
    return pd.DataFrame(position), pd.DataFrame(ttc)
