"""A fitted merge game: its tables, and how it is shown and stored."""

import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from giveway._base.display import Block, Shown
from giveway._base.versions import FORMATS, VERSION
from giveway.analysis.estimation import report
from giveway.analysis.estimation.indices import against_shares
from giveway.scenarios.reading.payoffs import damaged_fit, open_fit

_SETTINGS = ("model", "equilibrium", "likelihood", "column", "ttc_cap_s")


@dataclass(frozen=True, eq=False, repr=False)
class MergeFit(Shown):
    """Print it for the estimation report. A payoff that is not identified has a `reason` and no estimate."""

    model: str
    equilibrium: str
    likelihood: str
    column: str
    ttc_cap_s: float
    parameters: pd.DataFrame  # a row per payoff
    covariance: pd.DataFrame  # of the identified payoffs
    stages: pd.DataFrame  # rows, log-likelihoods, fit indices and convergence
    outcomes: pd.DataFrame  # counted and predicted
    excluded: pd.DataFrame  # rows left out, by stage and reason
    notes: list[str]

    def _blocks(self) -> list[Block]:
        paper = ", with the paper's unnormalised likelihood" if self.likelihood == "paper" else ""
        tables = report.stages_shown(self), report.estimates_shown(self), report.outcomes_shown(self.outcomes)
        return [
            f"The {self.model} model with {self.equilibrium} play{paper}, fitted to `{self.column}`.\n"
            f"Times are capped at {self.ttc_cap_s:g} s. Payoffs are per second of their covariate.",
            *report.listed("Not identified", report.unidentified(self)),
            *map(report.block, tables),
            *report.caveats(self.excluded, self.notes),
        ]

    def to_latex(self) -> str:
        """The estimates and fit indices as a LaTeX tabular. It needs the booktabs package."""
        return report.fit_latex(self, self.notes)


def stored(fit: MergeFit) -> dict[str, Any]:
    """The content of fit.json."""
    parameters = fit.parameters.to_dict("index")
    return {
        "format": FORMATS["fit"],
        "version": VERSION,
        **{key: getattr(fit, key) for key in _SETTINGS},
        "parameters": {name: {**row, "reason": row["reason"] or None} for name, row in parameters.items()},
        "stages": fit.stages.to_dict("index"),
        "outcomes": fit.outcomes.to_dict("records"),
        "excluded": fit.excluded.to_dict("records"),
        "notes": fit.notes,
        "covariance": fit.covariance.to_dict("index"),
    }


def restored(path: str | os.PathLike[str]) -> MergeFit:
    file, saved = open_fit(path)
    try:
        parameters = _frame(saved["parameters"]).rename_axis("payoff")
        outcomes = _frame(dict(enumerate(saved["outcomes"])))
        fit = MergeFit(
            **{key: saved[key] for key in _SETTINGS},
            parameters=parameters.assign(
                reason=[row["reason"] or "" for row in saved["parameters"].values()]
            ),
            covariance=_frame(saved["covariance"]).rename_axis(index="payoff", columns="payoff"),
            stages=_stages(saved["stages"], outcomes),
            outcomes=outcomes,
            excluded=pd.DataFrame(saved["excluded"], columns=["stage", "reason", "rows"]),
            notes=list(saved["notes"]),
        )
        repr(fit)  # touches every table, so that damage shows now
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise damaged_fit(file) from None
    return fit


def _stages(saved: dict[str, dict[str, Any]], outcomes: pd.DataFrame) -> pd.DataFrame:
    """The table of stages. A fit saved without the indices against constant shares gets them here."""
    stages = _frame({int(stage): row for stage, row in saved.items()}).rename_axis("stage")
    if "rho_squared_against_shares" in stages:
        return stages
    added = {}
    for stage, log_likelihood in stages["log_likelihood"].items():
        added[stage] = against_shares(log_likelihood, outcomes["counted"][outcomes["stage"] == stage])
    return stages.join(_frame(added))


def _frame(rows: dict[Any, dict[str, Any]]) -> pd.DataFrame:
    """JSON's nulls become NaN, so that a column of them is still numeric."""
    filled = [{key: float("nan") if cell is None else cell for key, cell in r.items()} for r in rows.values()]
    return pd.DataFrame(filled, index=list(rows))
