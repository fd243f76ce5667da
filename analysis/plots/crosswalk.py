"""Figures of the crosswalk game. Each shows one site: the first, unless another is named."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from giveway._base.errors import InputError, suggest
from giveway.analysis.crosswalk.result import CrosswalkResult
from giveway.analysis.crosswalk.statistics import STRATEGIES
from giveway.analysis.crosswalk.survey import OUTCOMES
from giveway.analysis.plots.arguments import require_result
from giveway.analysis.plots.style import COLOURS, HATCHES, canvas, literal, series

_SCENARIO_LABELS = {"nobody": "Nobody gestures", "everybody": "Everybody does", "choice": "Free choice"}
_STRATEGY_LABELS = ("Giving way dominates", "Contingent", "Going dominates")


def plot_crosswalk_ratings(
    result: CrosswalkResult, role: str = "pedestrian", *, site: str | None = None, ax: Axes | None = None
) -> Figure:
    """One role's mean rating of each outcome under each gesture, with bars of one standard deviation.

    Parameters
    ----------
    result : CrosswalkResult
        What `giveway.crosswalk` returns.
    role : {"pedestrian", "driver"}
        Which side to show.
    site : str, optional
        Which site. The default is the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_crosswalk_ratings(giveway.crosswalk(replicates=2), "driver")
    """
    require_result("result", result, CrosswalkResult, "crosswalk")
    rows = _select(result.ratings, site=site, role=role)
    figure, ax = canvas(ax)
    gestures = rows["gesture"].unique()
    for index, gesture in enumerate(gestures):
        own = rows[rows["gesture"] == gesture]
        places = np.arange(4) + 0.6 * ((index + 0.5) / len(gestures) - 0.5)
        style: dict = series(index) | {"linestyle": "none"}
        ax.errorbar(places, own["mean"], own["sd"], capsize=3, label=_drawable(gesture), **style)
    ax.set_xticks(range(4), [name.replace("_", " ").capitalize() for name in OUTCOMES])
    ax.set(xlabel="Outcome", ylabel="Rating (1 to 7): mean and SD", ylim=(0.5, 7.5))
    _finish(ax, result, rows, f"How {role}s rate the outcomes", min(len(gestures), 4))
    return figure


def plot_crosswalk_dominance(
    result: CrosswalkResult, *, site: str | None = None, ax: Axes | None = None
) -> Figure:
    """The shares of respondents with each dominant strategy, by role and gesture.

    Parameters
    ----------
    result : CrosswalkResult
        What `giveway.crosswalk` returns.
    site : str, optional
        Which site. The default is the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_crosswalk_dominance(giveway.crosswalk(replicates=2))
    """
    require_result("result", result, CrosswalkResult, "crosswalk")
    rows = _select(result.dominance, site=site)
    figure, ax = canvas(ax, (7.2, 2 + 0.4 * len(rows)))
    left = np.zeros(len(rows))
    for index, (column, label) in enumerate(zip(STRATEGIES, _STRATEGY_LABELS, strict=True)):
        ax.barh(np.arange(len(rows)), rows[column], left=left, label=label, **_fill(index))
        left += rows[column].to_numpy()
    names = [f"{row.role.capitalize()}s, {_drawable(row.gesture)}" for row in rows.itertuples()]
    ax.set_yticks(range(len(rows)), names)
    ax.set(xlabel="Share of respondents", xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6))
    _finish(ax, result, rows, "Dominant strategies", 3)
    return figure


def plot_crosswalk_learning(
    result: CrosswalkResult,
    role: str = "pedestrian",
    *,
    site: str | None = None,
    gesture: str | None = None,
    start: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The distribution of one role's final chance of going in each scenario, over all replicates.

    Parameters
    ----------
    result : CrosswalkResult
        What `giveway.crosswalk` returns.
    role : {"pedestrian", "driver"}
        Which side to show.
    site, gesture, start : str, optional
        Which runs to show. Each defaults to the first in the result.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_crosswalk_learning(giveway.crosswalk(replicates=2), "driver")
    """
    require_result("result", result, CrosswalkResult, "crosswalk")
    rows = _select(result.distribution, site=site, gesture=gesture, start=start, role=role)
    first = rows.iloc[0]
    means = _select(result.learning, site=first.site, gesture=first.gesture, start=first.start)
    figure, ax = canvas(ax)
    width = 0.085 / len(means)
    for index, (scenario, mean) in enumerate(zip(means["scenario"], means[f"{role}_go"], strict=True)):
        own = rows[rows["scenario"] == scenario]
        label = f"{_SCENARIO_LABELS[scenario]}\n(mean {mean:.3f})"
        left = own["go_from"] + 0.0075 + index * width
        ax.bar(left, own["share"], width, align="edge", label=label, **_fill(index))
    ax.set(xlabel="Final chance of going, P(go)", ylabel=f"Share of {role}s", xlim=(0, 1))
    ax.set_xticks(np.linspace(0, 1, 11))
    _finish(ax, result, rows, f"{role.capitalize()}s; {_drawable(first.gesture)}; start: {first.start}", 3)
    return figure


def plot_crosswalk_choice(
    result: CrosswalkResult,
    *,
    site: str | None = None,
    gesture: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Pedestrians' chance of going with and without the gesture, when each is free to choose.

    Parameters
    ----------
    result : CrosswalkResult
        What `giveway.crosswalk` returns.
    site, gesture : str, optional
        Which runs to show. Each defaults to the first in the result.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> figure = giveway.plot_crosswalk_choice(giveway.crosswalk(replicates=2))
    """
    require_result("result", result, CrosswalkResult, "crosswalk")
    rows = _select(result.learning, site=site, gesture=gesture, scenario="choice")
    name = _drawable(rows["gesture"].iloc[0])
    figure, ax = canvas(ax)
    for index, (column, label) in enumerate(
        {"go_without": "No gesture", "go_with": name.capitalize()}.items()
    ):
        places = np.arange(len(rows)) + 0.36 * index - 0.18
        bars = ax.bar(places, rows[column], 0.34, yerr=rows[f"{column}_se"], label=label, **_fill(index))
        ax.bar_label(bars, fmt="%.2f", padding=3)
        for place in places[rows[column].isna()]:
            ax.text(place, 0.02, "never used", ha="center")
    ax.set_xticks(range(len(rows)), [f"{r.start}\n{r.gesture_rate:.0%} gesture" for r in rows.itertuples()])
    ax.set(xlabel="Start", ylabel="Pedestrians' P(go): mean and SE", ylim=(0, 1.08))
    ax.set_xlim(-0.6, len(rows) - 0.4)
    _finish(ax, result, rows, "Going by gesture, with a free choice", 2)
    return figure


def _select(rows: pd.DataFrame, **wanted: str | None) -> pd.DataFrame:
    """The rows with each wanted value, or with the column's first value where None is wanted."""
    if rows.empty:
        raise InputError("There is nothing to plot: nobody learnt. The result's notes say why.")
    for column, value in wanted.items():
        choices = list(rows[column].unique())
        if value is not None and not (isinstance(value, str) and value in choices):
            raise InputError(f"The result has no {column} {value!r} to plot. {suggest(value, choices)}")
        rows = rows[rows[column] == (choices[0] if value is None else value)]
    return rows


def _fill(index: int) -> dict:
    return {"color": COLOURS[index], "hatch": HATCHES[index], "edgecolor": "white", "linewidth": 0}


def _drawable(name: str) -> str:
    """A user's label, cut short, with ? for each letter that the font in use cannot draw."""
    font = get_font(findfont(FontProperties()))
    return literal("".join(letter if font.get_char_index(ord(letter)) else "?" for letter in name[:30]))


def _finish(ax: Axes, result: CrosswalkResult, rows: pd.DataFrame, title: str, columns: int) -> None:
    where = "Synthetic population" if result.synthetic else _drawable(rows["site"].iloc[0])
    ax.set_title(f"{title}\n{where}", fontsize="medium")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.24), ncols=columns, frameon=False)
