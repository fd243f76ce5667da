"""Figures of a sweep: flux against density, against a key, and over two keys."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from giveway._base.errors import InputError
from giveway.analysis.dilemmas.classes import class_keys, half_width
from giveway.analysis.plots.style import CLASS_STYLES, SEQUENTIAL, canvas, literal, series, unit
from giveway.analysis.runs.summary import summarise
from giveway.analysis.runs.table import PC, as_table, find_key, select, short, swept_keys

MOST_LINES = 12
_NAMES = {
    "alpha": "alpha (chance of entry)",
    "beta": "beta (chance of a clear exit)",
    "cooperators": "Pc (share of cooperators)",
    "density": "Density (vehicles/cell)",
    "flow_vph": "Demand (veh/h)",
}


def axis_label(key: str) -> str:
    return _NAMES.get(short(key), literal(key))


def describe(values: dict[str, Any]) -> str:
    words = {"cooperators": "Pc = {}", "start": "{} start"}
    shown = {short(key): f"{value:g}" if isinstance(value, float) else value for key, value in values.items()}
    return literal(", ".join(words.get(key, f"{key} = {{}}").format(value) for key, value in shown.items()))


def _points(runs: Any, where: dict[str, Any] | None) -> tuple[pd.DataFrame, list[str]]:
    """The mean of each point, and the keys that vary among them."""
    table = select(as_table(runs), where or {})
    keys = swept_keys(table)
    return summarise(table, keys), [key for key in keys if table[key].nunique() > 1]


def error_bars(points: pd.DataFrame, measure: str, scale: float) -> np.ndarray:
    return np.nan_to_num(half_width(points[f"{measure}_se"], points["replicates"]).to_numpy()) * scale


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
    """Mean flux against mean density, with 95% intervals. `classes` marks points by dilemma class."""
    points, keys = _points(runs, where)
    figure, ax = canvas(ax)
    (density_unit, density), (flux_unit, flux) = unit("density", units), unit("flux", units)

    def draw(rows: pd.DataFrame, label: str, **style: Any) -> None:
        rows = rows.sort_values("density")
        style |= {"xerr": error_bars(rows, "density", density), "yerr": error_bars(rows, "flux", flux)}
        ax.errorbar(rows["density"] * density, rows["flux"] * flux, label=label, lw=1, **style)

    ring = "traffic.density" in keys
    if classes is not None:
        points = points.rename(
            columns={key: short(key) for key in swept_keys(as_table(runs)) if key != "traffic.density"}
        )
        classes = classes.rename(columns={"density": "traffic.density"})
        shared = [key for key in class_keys(classes) if key in points]
        marked = points.merge(
            classes[[*shared, "class"]], how="inner" if shared else "cross", on=shared or None
        )
        for kind, (label, colour, marker, _) in CLASS_STYLES.items():
            if (rows := marked[marked["class"] == kind]).size:
                draw(
                    rows,
                    label,
                    color=colour,
                    marker=marker,
                    linestyle="none",
                    mec="black",
                    mew=0.4,
                    ecolor="grey",
                )
    else:
        lines = _lines(points, [key for key in keys if key != "traffic.density" and (ring or key == PC)])
        if len(lines) > MOST_LINES:
            lines = [("", points)]
        for index, (label, rows) in enumerate(lines):
            joined = ring and len(rows) == rows["traffic.density"].nunique()
            draw(
                rows,
                label,
                markersize=4.5,
                mfc="none",
                **series(index) | ({} if joined else {"linestyle": "none"}),
            )
    ax.set(xlabel=f"Density ({density_unit})", ylabel=f"Flux ({flux_unit})", title=describe(where or {}))
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(frameon=False)
    return figure


def plot_flux_against(
    runs: Any,
    key: str,
    *,
    where: dict[str, Any] | None = None,
    units: str = "physical",
    ax: Axes | None = None,
) -> Figure:
    """Mean flux against one key, with 95% intervals and a line for each value of the others."""
    points, keys = _points(runs, where)
    key = find_key(points, key)
    figure, ax = canvas(ax)
    flux_unit, flux = unit("flux", units)
    for index, (label, rows) in enumerate(_lines(points, [other for other in keys if other != key])):
        rows = (
            rows.sort_values(key)
            if rows[key].dtype.kind in "if"
            else rows.assign(**{key: rows[key].map(literal)})
        )
        ax.errorbar(
            rows[key], rows["flux"] * flux, error_bars(rows, "flux", flux), label=label, **series(index)
        )
    ax.set(xlabel=axis_label(key), ylabel=f"Flux ({flux_unit})", title=describe(where or {}))
    if len(keys) > 1:
        ax.legend(frameon=False, fontsize="small")
    return figure


def plot_flux_contours(
    runs: Any, *, where: dict[str, Any] | None = None, units: str = "physical", ax: Axes | None = None
) -> Figure:
    """Contours of the mean flux over the two keys that `where` leaves varying, such as alpha and beta."""
    points, keys = _points(runs, where)
    if len(keys) != 2 or any(points[key].dtype.kind not in "if" for key in keys):
        raise InputError(
            f'Contours need two numeric keys, not {keys}. Fix others, as in where={{"cooperators": 0}}.'
        )
    figure, ax = canvas(ax, (5.8, 4.6))
    flux_unit, flux = unit("flux", units)
    grid = points.pivot(index=keys[1], columns=keys[0], values="flux") * flux
    # One scale for every slice of the sweep, so that their figures can be compared
    top = max(_points(runs, None)[0]["flux"].max() * flux, 1e-9)
    levels = MaxNLocator(10).tick_values(0, top)
    filled = ax.contourf(grid.columns, grid.index, grid, levels, cmap=SEQUENTIAL)
    lines = ax.contour(
        filled, colors=["white" if level < top / 2 else "black" for level in levels], linewidths=0.5
    )
    ax.clabel(lines, fontsize="x-small")
    figure.colorbar(filled, ax=ax, label=f"Flux ({flux_unit})")
    ax.set(xlabel=axis_label(keys[0]), ylabel=axis_label(keys[1]), title=describe(where or {}))
    return figure
