"""The payoffs of two strategies, and society's, against Pc."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from giveway.analysis.dilemmas import words
from giveway.analysis.dilemmas.payoffs import Payoffs
from giveway.analysis.plots.means import footnote, heading, means
from giveway.analysis.plots.style import CLASS_STYLES, COLOURS, literal, series
from giveway.analysis.runs.table import PC


def draw_curves(
    ax: Axes, table: pd.DataFrame, suffixes: list[Any], names: list[str], payoffs: Payoffs, units: str
) -> None:
    payoffs.require(suffixes, table, "runs")
    columns = [*payoffs.of_strategies(suffixes), payoffs.society]
    points = means(table, columns, units).sort_values(PC)
    right = ax.twinx()
    right.spines["top"].set_visible(False)
    own = "Speed" if payoffs.drivers == "speed" else "Travel time"
    labels = [
        *(f"{own} of {name}" for name in names),
        f"{words.society_name(payoffs).capitalize()} (right axis)",
    ]
    lines = [
        axes.errorbar(points[PC], points[name], points[f"{name}_bar"], label=literal(label), **series(index))
        for index, (name, label, axes) in enumerate(zip(columns, labels, (ax, ax, right), strict=True))
    ]
    ax.set_xlabel(literal(f"Pc (share of {names[0]})"))
    ax.set_ylabel(heading("speed", units) if payoffs.drivers == "speed" else "Travel time (s/km)")
    right.set_ylabel(heading(payoffs.society, units))
    ax.legend(
        handles=lines,
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14),
        ncols=3,
        fontsize="small",
    )


def mark_equilibrium(ax: Axes, row: pd.Series, payoffs: Payoffs) -> None:
    notes = [f"{CLASS_STYLES[row['class']][0]}."]
    if not np.isnan(row["equilibrium"]):
        ax.axvline(row["equilibrium"], color=COLOURS[-1], ls=":", zorder=0)
        notes[0] += f" The dotted line is the equilibrium, at Pc = {row['equilibrium']:.2g}."
    if row["disagreement"]:
        notes.insert(0, row["disagreement"])
    footnote(ax, notes + ([words.drivers_gain(row, payoffs)] if row["drivers_faster"] else []), 64)
