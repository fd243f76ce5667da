"""Figures of the closed-form merge model. Lines are closed forms; markers are simulations."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from giveway.analysis.macro.formulas import TREATMENTS
from giveway.analysis.macro.result import MacroResult
from giveway.analysis.macro.words import METHODS
from giveway.analysis.plots.arguments import require_result
from giveway.analysis.plots.style import COLOURS, DASHES, MARKERS, canvas


def plot_macro_position(result: MacroResult, *, ax: Axes | None = None) -> Figure:
    """The share that has merged by each point of the lane. It starts at the share that merges at once.

    Parameters
    ----------
    result : MacroResult
        What `giveway.macro` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_macro_position(giveway.macro(200))
    """
    require_result("result", result, MacroResult, "macro")
    figure, ax = canvas(ax)
    length = result.settings["length_m"]
    _curves(ax, result.position)
    late = f"Late: last {result.settings['late_s']:g} s"
    ax.axvspan(max(length - result.settings["late_zone_m"], 0), length, color="0.9", label=late, zorder=0)
    ax.set(
        xlabel="Distance from the nose (m)", ylabel="Share merged by here", xlim=(0, length), ylim=(0, 1.02)
    )
    ax.set_title(f"Where vehicles merge on a {length:.0f} m lane")
    ax.legend(frameon=False)
    return figure


def plot_macro_ttc(result: MacroResult, *, ax: Axes | None = None) -> Figure:
    """The distribution of the time to collision with the follower, just after merging.

    Parameters
    ----------
    result : MacroResult
        What `giveway.macro` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_macro_ttc(giveway.macro(200))
    """
    require_result("result", result, MacroResult, "macro")
    figure, ax = canvas(ax)
    _curves(ax, result.ttc)
    ax.set(
        xlabel="Time to collision just after merging (s)", ylabel="Share below this time", ylim=(-0.02, 1.02)
    )
    ax.set_xlim(left=0)
    ax.set_title(f"Time to collision on a {result.settings['length_m']:.0f} m lane")
    ax.legend(frameon=False)
    return figure


def plot_macro_late(result: MacroResult, *, ax: Axes | None = None) -> Figure:
    """The share of late merges against the length of the lane, with the target if there is one.

    Parameters
    ----------
    result : MacroResult
        What `giveway.macro` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_macro_late(giveway.macro(200))
    """
    require_result("result", result, MacroResult, "macro")
    figure, ax = canvas(ax)
    _curves(ax, result.late)
    if not result.lattice.empty:
        runs = result.lattice
        style: dict = {"color": COLOURS[2], "marker": MARKERS[2], "markersize": 4, "linestyle": "none"}
        label = f"{METHODS['lattice']} (± 2 SE)"
        ax.errorbar(runs["length_m"], runs["late_share"], 2 * runs["se"], label=label, **style)
    target = result.settings["max_late_share"]
    if target is not None:
        ax.axhline(target, color="0.3", linestyle=":", label=f"Target, {100 * target:g}%")
    ax.set(xlabel="Length of the acceleration lane (m)", xlim=(0, None), ylim=(0, None))
    ax.set(ylabel=f"Merges in the last {result.settings['late_zone_m']:.0f} m", title="Late merges")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False)
    return figure


def _curves(ax: Axes, table: pd.DataFrame) -> None:
    x = table.iloc[:, 0]
    for index, name in enumerate(TREATMENTS):
        ax.plot(x, table[name], color=COLOURS[index], linestyle=DASHES[index], label=METHODS[name])
    every = max(1, len(table) // 25)
    style: dict = {"color": "black", "markerfacecolor": "none", "markersize": 5}
    ax.plot(x[::every], table["monte_carlo"][::every], MARKERS[0], label=METHODS["monte_carlo"], **style)
