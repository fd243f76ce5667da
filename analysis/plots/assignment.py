"""Figures of a route-choice game."""

from numbers import Integral
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from giveway._base.errors import InputError
from giveway.analysis.plots.arguments import require_result
from giveway.analysis.plots.style import COLOURS, HATCHES, canvas, literal, series

_UNIT = "(time units of the network)"
_MAX_SERIES = 8


@runtime_checkable
class Played(Protocol):
    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def links(self) -> pd.DataFrame: ...
    @property
    def routes(self) -> pd.DataFrame: ...
    @property
    def history(self) -> pd.DataFrame: ...


def plot_convergence(result: Played, *, ax: Axes | None = None) -> Figure:
    """The Nash gap at the start of an assignment and after each round.

    Parameters
    ----------
    result : Assignment
        What `giveway.assign` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_convergence(giveway.assign("town"))
    """
    require_result("result", result, Played, "assign")
    figure, ax = canvas(ax)
    rounds, gap = result.history["round"], result.history["nash_gap"]
    style: dict[str, Any] = series(0)
    ax.plot(rounds, gap, **style, markersize=4 if len(gap) < 60 else 2, clip_on=False)
    positive = gap[gap > 0]
    if positive.max() > 30 * positive.min():
        # Linear near zero, so that the equilibrium itself can be drawn.
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    summary = result.summary
    outcome = "equilibrium reached" if summary["converged"] else f"not converged ({summary['stopped']})"
    ax.set(
        xlabel="Round",
        ylabel=f"Nash gap: most that one vehicle could save\n{_UNIT}",
        title=f"{summary['method'].replace('-', ' ').capitalize()}: {outcome}",
    )
    return figure


def plot_link_flows(result: Played, *, top: int = 30, ax: Axes | None = None) -> Figure:
    """Vehicles on the `top` busiest links of an assignment, beside those of the system optimum.

    Parameters
    ----------
    result : Assignment
        What `giveway.assign` returns.
    top : int
        How many links to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_link_flows(giveway.assign("town"), top=10)
    """
    require_result("result", result, Played, "assign")
    if not isinstance(top, Integral) or top < 1:
        raise InputError(f"top is {top!r}. Give a whole number of links, at least 1.")
    bars = {"flow": "Each driver for themselves", "optimum_flow": "Lowest total time found"}
    columns = [column for column in bars if column in result.links]
    links = result.links.loc[result.links[columns].max(axis=1).nlargest(top).index]
    figure, ax = canvas(ax, (6.4, max(3.0, 1.6 + 0.24 * len(links))))
    height = 0.8 / len(columns)
    for index, column in enumerate(columns):
        place = np.arange(len(links)) - 0.4 + (index + 0.5) * height
        look: dict[str, Any] = {"color": COLOURS[index], "hatch": HATCHES[index], "edgecolor": "white"}
        ax.barh(place, links[column], height, label=bars[column], linewidth=0, **look)
    ends = zip(links["link"], links["from"], links["to"], strict=True)
    labels = [f"{_short(link)}: {_short(tail)} \u2192 {_short(head)}" for link, tail, head in ends]
    ax.set_yticks(range(len(links)), labels, fontsize="small")
    ax.set_ylim(len(links) - 0.4, -0.6)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    some = "" if len(links) == len(result.links) else f" (busiest {len(links)} of {len(result.links):,})"
    ax.set(xlabel="Flow (vehicles)", ylabel=f"Link{some}")
    if len(columns) > 1:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")
    return figure


def plot_travel_times(result: Played, *, ax: Axes | None = None) -> Figure:
    """Each vehicle's travel time against its departure, by route, for the dynamic game.

    Parameters
    ----------
    result : Assignment
        What `giveway.assign` returns for the dynamic game.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_travel_times(giveway.assign("evening-rush"))
    """
    require_result("result", result, Played, "assign")
    routes = result.routes
    if "departure" not in routes:
        raise InputError('The static game has no departure times. Assign with game="dynamic".')
    figure, ax = canvas(ax, (6.4, 4.8))
    common = routes["route"].value_counts().index
    named = common if len(common) <= _MAX_SERIES else common[: _MAX_SERIES - 1]
    rest = routes[~routes["route"].isin(named)]
    marks = [ax.plot(rest["departure"], rest["time"], ".", color=COLOURS[-1], ms=2)[0]] if len(rest) else []
    labels = ["Other routes"] * len(marks)
    for index, route in enumerate(named):
        rows = routes[routes["route"] == route]
        style: dict[str, Any] = series(index) | {"linestyle": "none"}
        marks += ax.plot(rows["departure"], rows["time"], **style, markersize=4, fillstyle="none")
        labels.append(_short(route, 40))
    ax.set(xlabel=f"Departure {_UNIT}", ylabel=f"Travel time {_UNIT}", ylim=(0, None))
    ax.legend(
        marks, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="small"
    )
    return figure


def _short(name: object, most: int = 18) -> str:
    text = str(name)
    return literal(text if len(text) <= most else f"{text[: most - 1]}\u2026")
