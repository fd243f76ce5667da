"""The tables and sentences of fits and comparisons, to be shown or written as LaTeX."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import pandas as pd

from giveway._base.display import Block

# For each column that is shown: its heading, and the format of its numbers
_INDICES = {
    "rows": ("Rows used", ",.0f"),
    "excluded": ("Rows excluded", ",.0f"),
    "payoffs": ("Parameters", ".0f"),
    "null_log_likelihood": ("Null log-likelihood", ",.2f"),
    "shares_log_likelihood": ("Constant-shares log-likelihood", ",.2f"),
    "log_likelihood": ("Final log-likelihood", ",.2f"),
    "held_out_log_likelihood": ("Held-out log-likelihood", ",.2f"),
    "rho_squared": ("Rho-squared", ".4f"),
    "adjusted_rho_squared": ("Adjusted rho-squared", ".4f"),
    "rho_squared_against_shares": ("Rho-squared against constant shares", ".4f"),
    "aic": ("AIC", ",.1f"),
    "bic": ("BIC", ",.1f"),
    "converged": ("Converged", ""),
    "iterations": ("Iterations", ".0f"),
}
_ESTIMATES = {
    "player": ("Player", ""),
    "outcome": ("Outcome", ""),
    "covariate": ("Covariate", ""),
    "estimate": ("Estimate", ".4f"),
    "se": ("Std. error", ".4f"),
    "t": ("t", ".2f"),
    "p": ("p", ".4f"),
    "bootstrap_se": ("Bootstrap error", ".4f"),
    "truth": ("Truth", ".4f"),
}
_OUTCOMES = {"outcome": ("Outcome", ""), "counted": ("Counted", ",.0f"), "predicted": ("Predicted", ",.1f")}
_BLANK = "-"


class Fitted(Protocol):
    @property
    def parameters(self) -> pd.DataFrame: ...
    @property
    def stages(self) -> pd.DataFrame: ...


def estimates_shown(fit: Fitted) -> pd.DataFrame:
    shown = _shown(fit.parameters, _ESTIMATES)
    return shown.assign(p=shown["p"].replace("0.0000", "<0.0001")).reset_index(names="Payoff")


def stages_shown(fit: Fitted) -> pd.DataFrame:
    names = [f"Stage {stage} ({game})" for stage, game in fit.stages["game"].items()]
    return _shown(fit.stages, _INDICES).set_axis(names).T.reset_index(names="")


def by_reason(reasons: Mapping[str, str]) -> list[str]:
    """One sentence for each reason, naming the payoffs that have it."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return [f"{', '.join(payoffs)}: {reason}." for reason, payoffs in names.items() if reason]


def unidentified(fit: Fitted) -> list[str]:
    return by_reason(fit.parameters["reason"].to_dict())


def outcomes_shown(outcomes: pd.DataFrame) -> pd.DataFrame:
    return _shown(outcomes.set_index("stage"), _OUTCOMES).reset_index(names="Stage")


def models_shown(models: pd.DataFrame) -> pd.DataFrame:
    return _shown(models, _INDICES).T.reset_index(names="")


def caveats(excluded: pd.DataFrame, notes: Iterable[str]) -> list[Block]:
    reasons = [f"{rows:,} at stage {stage}: {reason}." for stage, reason, rows in excluded.to_numpy()]
    return [*listed("Excluded", reasons), *listed("Notes", notes)]


def fit_latex(fit: Fitted, notes: list[str]) -> str:
    unknown = [f"Not identified: {sentence}" for sentence in unidentified(fit)]
    tables = [tabular(estimates_shown(fit), left=4), tabular(stages_shown(fit))]
    return "\n\n\\medskip\n".join([*tables, *map(_escaped, unknown + notes)]) + "\n"


def _shown(table: pd.DataFrame, layout: dict[str, tuple[str, str]]) -> pd.DataFrame:
    def cell(value: Any, style: str) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return _BLANK if pd.isna(value) else format(value, style)

    present = {column: look for column, look in layout.items() if column in table}
    columns = {title: [cell(v, style) for v in table[c].tolist()] for c, (title, style) in present.items()}
    return pd.DataFrame(columns, index=table.index)


def block(table: pd.DataFrame) -> Block:
    head, *body = _cells(table)
    return head, body


def _cells(table: pd.DataFrame) -> list[list[str]]:
    return [[str(cell) for cell in row] for row in (table.columns, *table.to_numpy())]


def listed(title: str, sentences: Iterable[str]) -> list[Block]:
    lines = [textwrap.fill(one, 100, initial_indent="  ", subsequent_indent="    ") for one in sentences]
    return ["\n".join([f"{title}:", *lines])] if lines else []


def tabular(table: pd.DataFrame, left: int = 1) -> str:
    def number(cell: str) -> str:
        if cell == _BLANK:
            return "--"
        return f"${cell.replace(',', '{,}')}$" if cell.lstrip("<-")[:1].isdigit() else _escaped(cell)

    head, *body = (
        " & ".join([*map(_escaped, row[:left]), *map(number, row[left:])]) + r" \\" for row in _cells(table)
    )
    columns = "l" * left + "r" * (table.shape[1] - left)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}"])


def _escaped(text: str) -> str:
    return "".join(
        rf"\symbol{{{ord(c)}}}" if c in "\\^~" else f"\\{c}" if c in "&%$#_{}" else c for c in text
    )
