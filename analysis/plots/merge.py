"""Figures of the merge game: what was played, and the payoffs estimated from it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from giveway._base.errors import InputError
from giveway.agents.merge_game import OUTCOMES
from giveway.analysis.estimation.result import MergeFit
from giveway.analysis.plots.arguments import require_result
from giveway.analysis.plots.style import COLOURS, HATCHES, canvas, literal


def plot_outcomes(table: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """How often each outcome of a merge table occurs at each stage: `outcome`, or else `observed`.

    Parameters
    ----------
    table : data frame
        A merge table, or the result of `giveway.run` or `giveway.extract` that holds one.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_outcomes(giveway.run("on-ramp").merges)
    """
    if not isinstance(table, pd.DataFrame):
        table = getattr(table, "merges", table)
    if not isinstance(table, pd.DataFrame):
        raise InputError("table is no merge table. Give a run that has a ramp, or a data frame of merges.")
    present = [name for name in ("outcome", "observed") if name in table]
    filled = [name for name in present if table[name].isin(OUTCOMES).any()]
    if len(table) and not (present and "stage" in table):
        raise InputError("table needs the columns stage and outcome (or observed) of a merge table.")
    figure, ax = canvas(ax)
    places = np.arange(len(OUTCOMES))
    ax.set_xticks(places, OUTCOMES)
    ax.set(xlabel="Outcome (merger / follower)", ylabel="Games played", xlim=(-0.6, 3.6))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    if not filled:
        ax.text(0.5, 0.5, "No merge game to count", ha="center", transform=ax.transAxes)
        return figure
    for index, stage in enumerate((1, 2)):
        counts = table[filled[0]][table["stage"] == stage].value_counts().reindex(OUTCOMES, fill_value=0)
        label = f"Stage {stage} ({counts.sum():,} games)"
        bars = ax.bar(
            places + 0.4 * index - 0.2,
            counts,
            0.4,
            label=label,
            color=COLOURS[index],
            hatch=HATCHES[index],
            edgecolor="white",
        )
        ax.bar_label(bars, fmt="{:,.0f}", fontsize="small", padding=2)
    if others := int(len(table) - (table[filled[0]].isin(OUTCOMES) & table["stage"].isin((1, 2))).sum()):
        ax.set_xlabel(f"{ax.get_xlabel()}\nNot shown: {others:,} rows with no such outcome or stage")
    ax.margins(y=0.1)
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def plot_estimates(fit: MergeFit, ax: Axes | None = None) -> Figure:
    """Each payoff with its 95% interval, beside the truth if the fit knows it.

    Parameters
    ----------
    fit : MergeFit
        What `giveway.fit` or `giveway.load_fit` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_estimates(giveway.fit(giveway.run("on-ramp")))
    """
    require_result("fit", fit, MergeFit, "fit")
    figure, ax = canvas(ax, (7.2, 5.0))
    table = fit.parameters
    places = np.arange(len(table)) + 0.6 * (table["stage"].to_numpy() - 1)
    ax.axvline(0, color=COLOURS[7], linewidth=0.8)
    ax.errorbar(
        table["estimate"],
        places,
        xerr=table["high"] - table["estimate"],
        fmt="o",
        color=COLOURS[0],
        markersize=4,
        capsize=3,
        label="Estimate and 95% interval",
    )
    if "truth" in table:
        ax.plot(table["truth"], places - 0.3, "v", color=COLOURS[1], markersize=6, label="Truth")
    for place in places[table["estimate"].isna()]:
        where = ax.get_yaxis_transform()
        ax.text(0.99, place, "not identified", transform=where, ha="right", va="center", style="italic")
    labels = [f"{row.player} in {row.outcome}: {row.Index}" for row in table.itertuples()]
    ax.set_yticks(places, map(literal, labels))
    ax.set(ylim=(places[-1] + 0.7, -0.9), xlabel="Payoff per second of its covariate (1/s)")
    for stage in table["stage"].unique():
        middle, where = places[table["stage"] == stage].mean(), ax.get_yaxis_transform()
        ax.text(1.02, middle, f"Stage {stage}", transform=where, rotation=270, va="center")
    ax.grid(axis="y", color="0.92")
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure
