"""Figures of the dilemma: its maps, the payoffs at one point, and evolution towards the equilibrium."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from giveway._base.errors import InputError
from giveway.analysis.dilemmas.classes import class_keys
from giveway.analysis.plots.style import CLASS_STYLES, SEQUENTIAL, canvas, literal, series, unit
from giveway.analysis.plots.sweeps import axis_label, describe, error_bars
from giveway.analysis.runs.summary import summarise
from giveway.analysis.runs.table import PC, as_table, select, swept_keys

_MOST_LABELS = 21  # along one side of a map


def map_keys(classes: pd.DataFrame) -> list[str]:
    """The keys that vary in a table from `classify`."""
    return [key for key in class_keys(classes) if classes[key].nunique() > 1]


def _grid(classes: pd.DataFrame, values: pd.Series, ax: Axes | None) -> tuple[Figure, Axes, np.ndarray]:
    """Axes with a tile for each point, and the values laid out on them."""
    keys = map_keys(classes)
    if len(keys) > 2:
        raise InputError(f"A map has two keys, not {keys}. Select the rows for one value of the others.")
    figure, ax = canvas(ax, (7.0, 4.8) if len(keys) == 2 else (7.0, 2.2))
    places = []
    for axis, key in zip((ax.xaxis, ax.yaxis), [*keys, None, None], strict=False):
        place, ticks = pd.factorize(classes[key], sort=True) if key else (np.zeros(len(classes), int), [])
        every = len(ticks) // _MOST_LABELS + 1
        labels = [f"{tick:g}" if isinstance(tick, float) else literal(tick) for tick in ticks[::every]]
        axis.set_ticks(range(0, len(ticks), every), labels)
        axis.set_label_text(axis_label(key) if key else "")
        places.append(place)
    grid = np.full((places[1].max() + 1, places[0].max() + 1), np.nan)
    grid[places[1], places[0]] = values
    return figure, ax, grid


def _tiles(ax: Axes, grid: np.ndarray, **style: Any) -> Any:
    edges = [np.arange(size + 1) - 0.5 for size in grid.shape[::-1]]
    return ax.pcolormesh(*edges, grid, edgecolors="white", linewidth=0.5, **style)


def plot_class_map(classes: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The dilemma class of each point, by colour and by letter."""
    figure, ax, grid = _grid(classes, classes["class"].map(list(CLASS_STYLES).index), ax)
    styles = list(CLASS_STYLES.values())
    _tiles(ax, grid, cmap=ListedColormap([style[1] for style in styles]), vmin=-0.5, vmax=len(styles) - 0.5)
    for y, x in np.argwhere(~np.isnan(grid)):
        ax.text(
            x, y, styles[int(grid[y, x])][3], ha="center", va="center", fontsize=min(9, 110 / max(grid.shape))
        )
    present = [style for kind, style in CLASS_STYLES.items() if kind in set(classes["class"])]
    patches = [
        Patch(fc=colour, ec="grey", label=f"{letters}  {label}") for label, colour, _, letters in present
    ]
    ax.legend(handles=patches, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    ax.set_title("Dilemma class")
    return figure


def plot_deficit_map(classes: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """The share of the highest flux that is lost at the equilibrium. Points without one are blank."""
    figure, ax, grid = _grid(classes, classes["deficit"] * 100, ax)
    top = max(1.0, float(np.nan_to_num(grid).max()))
    figure.colorbar(_tiles(ax, grid, cmap=SEQUENTIAL, vmin=0, vmax=top), ax=ax, label="Deficit (%)")
    for y, x in np.argwhere(~np.isnan(grid)) if max(grid.shape) <= _MOST_LABELS else ():
        colour = "white" if grid[y, x] < top / 2 else "black"
        ax.text(x, y, f"{grid[y, x]:.1f}", ha="center", va="center", fontsize="x-small", color=colour)
    ax.set_title("Flux lost at the equilibrium")
    return figure


def plot_payoffs(
    runs: Any, *, where: dict[str, Any] | None = None, units: str = "physical", ax: Axes | None = None
) -> Figure:
    """At one point: each strategy's speed and the flux against Pc, with 95% intervals."""
    table = select(as_table(runs), where or {})
    varying = [key for key in swept_keys(table) if table[key].nunique() > 1]
    if varying != [PC]:
        raise InputError(f'Only {PC} may vary, not {varying}. Choose a point, as in where={{"alpha": 0.8}}.')
    points = summarise(table, swept_keys(table)).sort_values(PC)
    figure, ax = canvas(ax)
    (speed_unit, speed), (flux_unit, flux) = unit("speed", units), unit("flux", units)
    right = ax.twinx()
    right.spines["top"].set_visible(False)
    curves = (("speed_c", "Speed of cooperators", ax, speed), ("speed_d", "Speed of defectors", ax, speed))
    lines = []
    for index, (measure, label, axes, scale) in enumerate(
        (*curves, ("flux", "Flux (right axis)", right, flux))
    ):
        bars = error_bars(points, measure, scale)
        lines.append(axes.errorbar(points[PC], points[measure] * scale, bars, label=label, **series(index)))
    ax.set(xlabel=axis_label(PC), ylabel=f"Mean speed ({speed_unit})", title=describe(where or {}))
    right.set_ylabel(f"Flux ({flux_unit})")
    ax.legend(
        handles=lines,
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14),
        ncols=3,
        fontsize="small",
    )
    return figure


def plot_evolution(episodes: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Pc by episode, and the equilibrium that the classification predicts."""
    figure, ax = canvas(ax)
    ax.plot(
        episodes["episode"],
        episodes["cooperators"],
        label="Drivers copy the faster strategy",
        ms=3,
        **series(0),
    )
    if episodes["equilibrium"].notna().all():
        ax.axhline(
            episodes["equilibrium"].iloc[0], color="black", ls="--", lw=1, label="Predicted equilibrium"
        )
    ax.set(xlabel="Episode", ylabel=axis_label(PC), ylim=(-0.03, 1.03))
    ax.legend(frameon=False)
    return figure
