"""Figures of the speeds on a road: the speed map and the detectors' flow/speed plot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.plots.panels import lane_name, mark_road, panel_grid, table_of
from giveway.analysis.plots.style import SEQUENTIAL, canvas, series
from giveway.scenarios.reading.plan import Plan


def draw_speed_map(ax: Axes, table: pd.DataFrame, top_kmh: float) -> ScalarMappable:
    """One replicate's speeds against minutes and kilometres. Where nobody drove is white."""
    grid = table.pivot_table("speed_kmh", "from_m", "from_s", dropna=False)
    minutes = np.append(grid.columns, table["to_s"].max()) / 60
    kilometres = np.append(grid.index, table["to_m"].max()) / 1000
    ax.set(xlabel="Time after the warm-up (min)", ylabel="Position (km)")
    return ax.pcolormesh(
        minutes, kilometres, grid.to_numpy(), cmap=colormaps[SEQUENTIAL], vmin=0, vmax=top_kmh
    )


def speed_maps(maps: Sequence[tuple[str, pd.DataFrame, Plan | None]], ax: Axes | None = None) -> Figure:
    """A titled panel for each table, on one scale of speed."""
    top = max(np.nan_to_num(table["speed_kmh"].max(), nan=1) for _, table, _ in maps)
    figure, axes = panel_grid(len(maps), ax, across=3)
    for index, (axis, (title, table, plan)) in enumerate(zip(axes, maps, strict=True)):
        drawn = draw_speed_map(axis, table, 10 * math.ceil(top / 10) or 10)
        axis.set_title(title)
        if index % 3:
            axis.set_ylabel("")
        if plan:
            mark_road(axis, plan, None, plan.scale.cell_m / 1000, plan.scale.step_s / 60)
    figure.colorbar(drawn, ax=axes, label="Speed over all lanes (km/h)")
    return figure


def plot_speed_map(speed_map: Any, *, replicate: int | None = None, ax: Axes | None = None) -> Figure:
    """Draw the speed along the whole road through the whole run, darker where it is slow.

    Parameters
    ----------
    speed_map : Run or DataFrame
        A run, whose ramps, exits and closures are then marked, or its `speed_map`.
    replicate : int, optional
        The replicate to show. By default, a typical one: the median by total delay, or for a table by speed.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> figure = giveway.plot_speed_map(giveway.run("rush-hour"))
    """
    table, plan = table_of(
        speed_map, "speed_map", "speed_map", ("from_m", "to_m", "from_s", "to_s", "speed_kmh")
    )
    if table.empty:
        raise InputError("speed_map has no rows. Give a run, or its speed_map.")
    if "replicate" not in table:
        return speed_maps([("", table, plan)], ax)
    kept = sorted(set(table["replicate"]))
    title = f"Replicate {replicate}"
    if replicate is None:
        replicate, title = _typical(table, getattr(speed_map, "runs", None))
    if replicate not in kept:
        raise InputError(f"replicate is {replicate!r}. Choose from {listed([*map(str, kept)])}.")
    return speed_maps([(title, table[table["replicate"] == replicate], plan)], ax)


def _typical(maps: pd.DataFrame, runs: pd.DataFrame | None) -> tuple[int, str]:
    """The median of the replicates that have a map, and its title. Of two in the middle it is the worse."""
    if runs is not None and "total_delay_vh" in runs:
        by, badness = "total delay", runs.set_index("replicate")["total_delay_vh"][maps["replicate"].unique()]
    else:
        by, badness = "speed", -maps.groupby("replicate")["speed_kmh"].mean()
    replicate = int(badness.sort_values(kind="stable").index[len(badness) // 2])
    among = f", the median of {len(badness)} by {by}" if len(badness) > 1 else ""
    return replicate, f"Replicate {replicate}{among}"


def plot_flow_speed(detectors: Any, *, ax: Axes | None = None) -> Figure:
    """Draw speed against flow, with a point for each detector, lane and interval.

    Parameters
    ----------
    detectors : Run or DataFrame
        A run of a scenario with [[detectors]], or its `detectors`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> figure = giveway.plot_flow_speed(giveway.run("slow-zone"))
    """
    columns = ("detector", "position_m", "lane", "from_s", "to_s", "flow_vph", "space_mean_speed_kmh")
    table, _ = table_of(detectors, "detectors", "detectors", columns)
    if table.empty:
        raise InputError("detectors has no rows. Give a run of a scenario with [[detectors]].")
    figure, ax = canvas(ax)
    # With many detectors a legend would hide the data, so the lanes are told apart instead.
    by_place = table["position_m"].nunique() <= 6
    for index, (key, rows) in enumerate(table.groupby("position_m" if by_place else "lane")):
        style = series(index)
        style.update(linestyle="none", markerfacecolor="none")
        label = f"At {key:g} m" if by_place else lane_name(key)
        ax.plot(rows["flow_vph"], rows["space_mean_speed_kmh"], label=label, markersize=5, **style)
    lengths = (table["to_s"] - table["from_s"]).groupby(table["detector"]).max().round(6).unique()
    every = listed([f"{s / 60:g} min" if s % 60 == 0 else f"{s:g} s" for s in lengths])
    ax.set(
        xlabel="Flow (veh/h per lane)",
        ylabel="Space-mean speed (km/h)",
        title=f"Detector readings over {every}",
    )
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return figure
