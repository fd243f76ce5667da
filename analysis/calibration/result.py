"""What `calibrate` and `validate` return."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from giveway._base.display import Block, Shown
from giveway.analysis.calibration.trial import ALL_DAYS, Trial
from giveway.scenarios.reading.schema import Scenario

_MOST_NOTES = 5


def _share(value: float) -> str:
    return "-" if value != value else f"{value:.1%}"


def score_rows(trial: Trial) -> tuple[list[str], list[list[str]]]:
    header = ["", "Speed RMSE (km/h)", "MAPE", "GEH < 5", "Time within 15%", "Below 60 km/h", "as measured"]
    rows = []
    for name, scores in trial.scores.items():
        rmse, *shares = asdict(scores).values()
        if name != ALL_DAYS or len(trial.measured) > 1:
            rows.append([name, "-" if rmse != rmse else f"{rmse:.1f}", *map(_share, shares)])
    return header, rows


def bottleneck_rows(table: pd.DataFrame) -> tuple[list[str], list[list[object]]]:
    header = [
        "Bottleneck at (m)",
        "Cause",
        "Lanes",
        "Capacity (veh/h)",
        "as measured",
        "Before breakdown (veh/h)",
        "as measured ",
    ]
    return header, [[f"{row[0]:,.0f}", *row[3:]] for row in table.itertuples(index=False)]


@dataclass(repr=False)
class Validation(Shown):
    """How a calibrated road does on some days.

    Attributes
    ----------
    speed_rmse_kmh, speed_mape, geh_share : float
        The main scores over all the days. Shares run from 0 to 1.
    vehicle_hours_ratio : float
        The vehicle-hours of the runs, over those that measured flow over speed implies.
    scores : DataFrame
        Every score for each day, for all together, and for the plain forecast.
    comparison : DataFrame
        The simulated and measured flow and speed of each day, station and five minutes.
    bottlenecks : DataFrame
        The place of each, and the flow out of its queue, simulated and measured.
    cautions : list of str
        The criteria that are not met, incidents, and what else limits the result.
    """

    _trial: Trial

    def __post_init__(self) -> None:
        trial = self._trial
        overall = trial.scores[ALL_DAYS]
        self.speed_rmse_kmh, self.speed_mape, self.geh_share = (
            overall.speed_rmse_kmh,
            overall.speed_mape,
            overall.geh_share,
        )
        self.scores = pd.DataFrame({name: asdict(scores) for name, scores in trial.scores.items()}).T
        self.vehicle_hours_ratio = trial.vehicle_hours_ratio
        self.comparison = trial.comparison()
        self.bottlenecks = trial.bottleneck_table()
        self.cautions = trial.cautions()

    def _findings(self) -> dict[str, Any]:
        return self._trial.findings() | {"cautions": self.cautions}

    def _blocks(self) -> list[Block]:
        trial = self._trial
        left_out = [f"Station {name} is left out. {why}" for name, why in trial.faulty.items()] + trial.notes
        if len(left_out) > _MOST_NOTES + 1:
            left_out[_MOST_NOTES:] = [f"The report has {len(left_out) - _MOST_NOTES} more such notes."]
        return [
            score_rows(trial),
            *([bottleneck_rows(self.bottlenecks)] if len(self.bottlenecks) else []),
            *("\n".join(lines) for lines in (self.cautions, left_out) if lines),
        ]


@dataclass(repr=False)
class Calibration(Validation):
    """A calibrated road, with the attributes of a validation for the days that it was fitted to, and these.

    Attributes
    ----------
    scenario : Scenario
        The road with the mean demand of those days.
    stations : DataFrame
        Each sound station's position, lanes and free speed.
    ramps : DataFrame
        Each on-ramp and exit, with its mean flow.
    fits : DataFrame
        The driving parameters and loss of each fit that was tried to the end. `as_good` marks the best and
        those that the data cannot tell from it.
    alternatives : list of Scenario
        The fits that are about as good as `scenario`. Ask a question of each to see how firm the answer is.
    """

    scenario: Scenario
    stations: pd.DataFrame
    ramps: pd.DataFrame
    fits: pd.DataFrame
    alternatives: list[Scenario]
    _doubts: list[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        self.cautions += self._doubts

    def _findings(self) -> dict[str, Any]:
        tables = {name: getattr(self, name).to_dict("records") for name in ("stations", "ramps", "fits")}
        factors = dict(
            zip((day.name for day in self._trial.measured), self._trial.basis.factors, strict=True)
        )
        return super()._findings() | tables | {"day_factors": factors}
