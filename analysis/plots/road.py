"""Figures of one run: the time-space diagram and the detectors' flow/speed plot."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from giveway._base.errors import InputError
from giveway.analysis.plots.style import SEQUENTIAL, canvas, series, unit

_MOST_PIXELS = 50_000_000


def lane_name(lane: int) -> str:
    return f"Lane {lane}" if lane >= 0 else f"Ramp {-1 - lane}"


def plot_time_space(
    positions: pd.DataFrame, *, lane: int = 0, units: str = "physical", ax: Axes | None = None
) -> Figure:
    """Each vehicle's path, darker where it is slow. Takes a run's time_space, or trajectories."""
    figure, ax = canvas(ax, (7.2, 4.6))
    (time_unit, _), (length_unit, length), (speed_unit, speed) = (
        unit(k, units) for k in ("time", "length", "speed")
    )
    ax.set(
        xlabel=f"Time after the warm-up ({time_unit})",
        ylabel=f"Position ({length_unit})",
        title=lane_name(lane),
    )
    if "replicate" in positions:
        positions = positions[positions["replicate"] == positions["replicate"].min()]
    shown = positions[positions["lane"] == lane]
    if shown.empty:
        ax.text(0.5, 0.5, "No vehicles", ha="center", transform=ax.transAxes)
        return figure
    time, cell = shown["time_s"].to_numpy(int), shown["cell"].to_numpy(int)
    shape = (int(np.ptp(cell)) + 1, int(np.ptp(time)) + 1)
    if shape[0] * shape[1] > _MOST_PIXELS:
        raise InputError("That is too much for one time-space diagram. Select fewer rows by time_s or cell.")
    image = np.full(shape, np.nan, np.float32)
    moved, row, column = shown["speed"].to_numpy(int), cell - cell.min(), time - time.min()
    # Every cell that a vehicle crossed is drawn, so that its path is an unbroken line.
    for back in range(max(1, moved.max())):
        crossed = (back < np.maximum(moved, 1)) & (back <= row)
        image[row[crossed] - back, column[crossed]] = moved[crossed] * speed
    levels = np.arange(max(1, int(positions["speed"].max())) + 1) * speed
    drawn = ax.imshow(
        image,
        origin="lower",
        aspect="auto",
        extent=(time.min() - 0.5, time.max() + 0.5, cell.min() * length, (cell.max() + 1) * length),
        cmap=colormaps[SEQUENTIAL],
        norm=BoundaryNorm([*(levels - speed / 2), levels[-1] + speed / 2], 230),
        interpolation_stage="rgba",
    )
    figure.colorbar(drawn, ax=ax, label=f"Speed ({speed_unit})", ticks=levels).minorticks_off()
    return figure


def plot_flow_speed(detectors: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """A point for each detector, lane and interval."""
    figure, ax = canvas(ax)
    # With many detectors a legend would hide the data, so the lanes are told apart instead.
    by_place = detectors["position_m"].nunique() <= 6
    for index, (key, rows) in enumerate(detectors.groupby("position_m" if by_place else "lane")):
        style = series(index)
        style.update(linestyle="none", markerfacecolor="none")
        label = f"At {key:g} m" if by_place else lane_name(key)
        ax.plot(rows["flow_vph"], rows["space_mean_speed_kmh"], label=label, markersize=5, **style)
    lengths = (detectors["to_s"] - detectors["from_s"]).groupby(detectors["detector"]).max().unique()
    every = " and ".join(f"{s // 60} min" if s % 60 == 0 else f"{s} s" for s in lengths)
    ax.set(
        xlabel="Flow (veh/h per lane)",
        ylabel="Space-mean speed (km/h)",
        title=f"Detector readings over {every}",
    )
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return figure
