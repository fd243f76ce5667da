"""Figures of a sweep: flux against density, and any measure against a key or over two."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from giveway._base.errors import InputError
from giveway.analysis.dilemmas.classes import checked_classes, class_keys
from giveway.analysis.plots.means import axis_label, bars, describe, heading, means, varying
from giveway.analysis.plots.style import CLASS_STYLES, SEQUENTIAL, canvas, literal, new_figure, series
from giveway.analysis.runs.file import open_runs
from giveway.analysis.runs.table import PC, find_key, select, short, swept_keys

MOST_LINES = 12
_DENSITY = "traffic.density"


def _lines(points: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    if not keys:
        return [("", points)]
    return [
        (describe(dict(zip(keys, at, strict=True))), rows) for at, rows in points.groupby(keys, sort=False)
    ]


def plot_flux_density(
    runs: Any,
    classes: pd.DataFrame | None = None,
    *,
    where: dict[str, Any] | None = None,
    units: str = "physical",
    ax: Axes | None = None,
) -> Figure:
    """Plot mean flux against mean density, with 95% intervals.

    Parameters
    ----------
    runs : xarray.Dataset, path or pandas.DataFrame
        What `sweep` returns, a sweep's folder, or a table like its runs.csv.
    classes : pandas.DataFrame, optional
        What `classify` returns, to mark each point by its dilemma class.
    where : dict, optional
        Values of swept keys to keep, as in {"cooperators": 0}.
    units : {"physical", "lattice"}
        Hours and kilometres, or steps and cells.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import giveway
    >>> giveway.plot_flux_density(giveway.sweep("ring")).savefig("ring.png")
    """
    table = select(open_runs(runs), where)
    points, keys = means(table, ["density", "flux"], units), varying(table)
    figure, ax = canvas(ax)

    def draw(rows: pd.DataFrame, label: str, **style: Any) -> None:
        rows = rows.sort_values("density")
        ax.errorbar(
            rows["density"], rows["flux"], rows["flux_bar"], rows["density_bar"], label=label, lw=1, **style
        )

    if classes is not None:
        classes = checked_classes(classes)
        shared = {short(key): key for key in swept_keys(table) if short(key) in class_keys(classes)}
        named = classes[[*shared, "class"]].rename(columns=shared)
        marked = points.merge(named, how="inner" if shared else "cross", on=list(shared.values()) or None)
        for kind, (label, colour, marker, _) in CLASS_STYLES.items():
            if (rows := marked[marked["class"] == kind]).size:
                draw(rows, label, color=colour, marker=marker, ls="none", mec="black", mew=0.4, ecolor="grey")
    else:
        ring = _DENSITY in keys
        lines = _lines(points, [key for key in keys if key != _DENSITY and (ring or key == PC)])
        for index, (label, rows) in enumerate(lines if len(lines) <= MOST_LINES else [("", points)]):
            joined = ring and len(rows) == rows[_DENSITY].nunique()
            draw(rows, label, ms=4.5, mfc="none", **series(index) | ({} if joined else {"linestyle": "none"}))
    ax.set(xlabel=heading("density", units), ylabel=heading("flux", units), title=describe(where))
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(frameon=False)
    return figure


def plot_flux_against(
    runs: Any,
    key: str,
    *,
    measure: str = "flux",
    where: dict[str, Any] | None = None,
    units: str = "physical",
    ax: Axes | None = None,
) -> Figure:
    """Plot the mean flux or another measure against a swept key, with 95% intervals.

    Parameters
    ----------
    runs : xarray.Dataset, path or pandas.DataFrame
        What `sweep` returns, a sweep's folder, or a table like its runs.csv.
    key : str
        The swept key along the bottom. Each value of the others gets a line.
    measure : str
        The column to plot, such as "total_delay_vh".
    where : dict, optional
        Values of swept keys to keep, as in {"cooperators": 0}.
    units : {"physical", "lattice"}
        Hours and kilometres, or steps and cells.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import giveway
    >>> runs = giveway.sweep("on-ramp", {"sweep.traffic.flow_vph": [2000, 4000]})
    >>> figure = giveway.plot_flux_against(runs, "flow_vph", measure="total_delay_vh")
    """
    table = select(open_runs(runs), where)
    if not isinstance(key, str):
        raise InputError(f"key is {key!r:.60}. Give one swept key: {', '.join(varying(table))}.")
    points = means(table, [measure], units)
    key = find_key(points[swept_keys(table)], key)
    figure, ax = canvas(ax)
    others = [other for other in varying(table) if other != key]
    for index, (label, rows) in enumerate(_lines(points, others)):
        rows = (
            rows.sort_values(key)
            if rows[key].dtype.kind in "if"
            else rows.assign(**{key: rows[key].map(literal)})
        )
        ax.errorbar(rows[key], rows[measure], bars(rows, measure), label=label, **series(index))
    ax.set(xlabel=axis_label(key), ylabel=heading(measure, units), title=describe(where))
    if measure == "breakdown":
        ax.set_ylim(-0.03, 1.03)
    if others:
        ax.legend(frameon=False, fontsize="small")
    return figure


def plot_measures(runs: pd.DataFrame, key: str, names: Sequence[str]) -> Figure:
    """Up to four measures against one key, in a panel each, with one legend."""
    figure = new_figure((9.0, 6.6 if len(names) > 2 else 3.6))
    for place, name in enumerate(names):
        ax = figure.add_subplot((len(names) + 1) // 2, 2, place + 1)
        plot_flux_against(runs, key, measure=name, ax=ax)
        if legend := ax.get_legend():
            legend.remove()
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if len(handles) > 1:
        columns = max(1, min(4, 110 // (8 + max(map(len, labels)))))
        figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize="small"
        )
    figure.suptitle("Means, with 95% intervals", fontsize="medium")
    return figure


def plot_flux_contours(
    runs: Any,
    *,
    measure: str = "flux",
    where: dict[str, Any] | None = None,
    units: str = "physical",
    ax: Axes | None = None,
) -> Figure:
    """Plot contours of the mean flux or another measure over two swept keys, such as alpha and beta.

    Parameters
    ----------
    runs : xarray.Dataset, path or pandas.DataFrame
        What `sweep` returns, a sweep's folder, or a table like its runs.csv.
    measure : str
        The column to plot, such as "total_delay_vh".
    where : dict, optional
        Values of swept keys to keep. Two numeric keys must be left to vary.
    units : {"physical", "lattice"}
        Hours and kilometres, or steps and cells.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import giveway
    >>> runs = giveway.sweep({"sweep": {"traffic.alpha": [0.1, 0.5, 1], "traffic.beta": [0.2, 0.6, 1]}})
    >>> figure = giveway.plot_flux_contours(runs)
    """
    whole = open_runs(runs)
    table = select(whole, where)
    points, keys = means(table, [measure], units), varying(table)
    if len(keys) != 2 or any(points[key].dtype.kind not in "if" for key in keys):
        raise InputError(
            f'Contours need two numeric keys, not {keys}. Fix others, as in where={{"cooperators": 0}}.'
        )
    figure, ax = canvas(ax, (5.8, 4.6))
    grid = points.pivot(index=keys[1], columns=keys[0], values=measure)
    # One scale for every slice of the sweep, so that their figures can be compared
    everywhere = means(whole, [measure], units)[measure].fillna(0)
    bottom, top = min(everywhere.min(), 0), max(everywhere.max(), 1e-9)
    levels = MaxNLocator(10).tick_values(bottom, top)
    filled = ax.contourf(grid.columns, grid.index, grid, levels, cmap=SEQUENTIAL)
    colours = ["white" if level < (bottom + top) / 2 else "black" for level in levels]
    ax.clabel(ax.contour(filled, colors=colours, linewidths=0.5), fontsize="x-small")
    figure.colorbar(filled, ax=ax, label=heading(measure, units))
    ax.set(xlabel=axis_label(keys[0]), ylabel=axis_label(keys[1]), title=describe(where))
    return figure
