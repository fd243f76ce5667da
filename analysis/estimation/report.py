"""Fits and comparisons as text and as LaTeX."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from giveway.analysis.estimation.comparison import MergeComparison
    from giveway.analysis.estimation.result import MergeFit

# For each column that is shown: its heading, and the format of its numbers
_INDICES = {
    "rows": ("Rows used", ",.0f"),
    "excluded": ("Rows excluded", ",.0f"),
    "payoffs": ("Parameters", ".0f"),
    "null_log_likelihood": ("Null log-likelihood", ",.2f"),
    "log_likelihood": ("Final log-likelihood", ",.2f"),
    "held_out_log_likelihood": ("Held-out log-likelihood", ",.2f"),
    "rho_squared": ("Rho-squared", ".4f"),
    "adjusted_rho_squared": ("Adjusted rho-squared", ".4f"),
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


def estimates_shown(fit: MergeFit) -> pd.DataFrame:
    shown = _shown(fit.parameters, _ESTIMATES)
    return shown.assign(p=shown["p"].replace("0.0000", "<0.0001")).reset_index(names="Payoff")


def stages_shown(fit: MergeFit) -> pd.DataFrame:
    names = [f"Stage {stage} ({game})" for stage, game in fit.stages["game"].items()]
    return _shown(fit.stages, _INDICES).set_axis(names).T.reset_index(names="")


def by_reason(reasons: Mapping[str, str]) -> list[str]:
    """One sentence for each reason, naming the payoffs that have it."""
    names: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        names.setdefault(reason, []).append(name)
    return [f"{', '.join(payoffs)}: {reason}." for reason, payoffs in names.items() if reason]


def unidentified(fit: MergeFit) -> list[str]:
    return by_reason(fit.parameters["reason"].to_dict())


def fit_text(fit: MergeFit) -> str:
    paper = ", with the paper's unnormalised likelihood" if fit.likelihood == "paper" else ""
    parts = [
        f"The {fit.model} model with {fit.equilibrium} play{paper}, fitted to `{fit.column}`.\n"
        f"Times are capped at {fit.ttc_cap_s:g} s. Payoffs are per second of their covariate.",
        _listed("Not identified", unidentified(fit)),
        _aligned(stages_shown(fit)),
        _aligned(estimates_shown(fit), left=4),
        _aligned(_shown(fit.outcomes.set_index("stage"), _OUTCOMES).reset_index(names="Stage"), left=2),
        _listed("Excluded", _exclusions(fit.excluded)),
        _listed("Notes", fit.notes),
    ]
    return "\n\n".join(filter(None, parts))


def fit_latex(fit: MergeFit) -> str:
    notes = [f"Not identified: {sentence}" for sentence in unidentified(fit)]
    tables = [_tabular(estimates_shown(fit), left=4), _tabular(stages_shown(fit))]
    return "\n\n\\medskip\n".join([*tables, *map(_escaped, notes + fit.notes)]) + "\n"


def comparison_text(comparison: MergeComparison) -> str:
    lead = f"by {comparison.margin:,.1f} in ln L (standard error {comparison.margin_se:,.1f})"
    verdict = f"The {comparison.preferred} model predicts held-out mergers better, {lead}."
    if not comparison.decisive:
        verdict = f"These rows do not decide between the models. The {comparison.preferred} one leads {lead}."
    parts = [
        f"Stage 1 with {comparison.equilibrium} play, fitted to `{comparison.column}`.",
        _aligned(_models_shown(comparison)),
        verdict,
        _listed("Excluded", _exclusions(comparison.excluded)),
        _listed("Notes", comparison.notes),
    ]
    return "\n\n".join(filter(None, parts))


def comparison_latex(comparison: MergeComparison) -> str:
    return _tabular(_models_shown(comparison)) + "\n"


def _models_shown(comparison: MergeComparison) -> pd.DataFrame:
    return _shown(comparison.models, _INDICES).T.reset_index(names="")


def _exclusions(excluded: pd.DataFrame) -> list[str]:
    return [f"{rows:,} at stage {stage}: {reason}." for stage, reason, rows in excluded.to_numpy()]


def _shown(table: pd.DataFrame, layout: dict[str, tuple[str, str]]) -> pd.DataFrame:
    def cell(value: Any, style: str) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return _BLANK if pd.isna(value) else format(value, style)

    present = {column: look for column, look in layout.items() if column in table}
    columns = {title: [cell(v, style) for v in table[c].tolist()] for c, (title, style) in present.items()}
    return pd.DataFrame(columns, index=table.index)


def _cells(table: pd.DataFrame) -> list[list[str]]:
    return [[str(cell) for cell in row] for row in (table.columns, *table.to_numpy())]


def _aligned(table: pd.DataFrame, left: int = 1) -> str:
    """The first `left` columns are words, and the rest are numbers."""
    cells = _cells(table)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    styles = [f"{'<' if place < left else '>'}{width}" for place, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, styles)) for row in cells)


def _listed(title: str, sentences: Iterable[str]) -> str:
    lines = [textwrap.fill(one, 100, initial_indent="  ", subsequent_indent="    ") for one in sentences]
    return "\n".join([f"{title}:", *lines]) if lines else ""


def _tabular(table: pd.DataFrame, left: int = 1) -> str:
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
