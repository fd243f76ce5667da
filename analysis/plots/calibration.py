"""Measured and simulated traffic side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from giveway.analysis.calibration.scores import TRAVEL_TIME_LIMIT, travel_times_s
from giveway.analysis.detectors.clock import clock
from giveway.analysis.detectors.day import READING_S, Day, Stations, ratio
from giveway.analysis.plots.road import draw_speed_map
from giveway.analysis.plots.style import COLOURS, canvas, literal, new_figure


def _clock_axis(ax: Axes) -> None:
    """The axis is in minutes after midnight."""
    span = np.ptp(ax.get_xlim())
    every = next((minutes for minutes in (15, 30, 60, 120, 240) if span <= 5 * minutes), 360)
    ax.xaxis.set_major_locator(MultipleLocator(every))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: clock(60 * minutes)))
    ax.set_xlabel("Time of day")


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    across = min(count, 2)
    down = -(-count // across)
    figure = new_figure((5.5 * across + (across == 1), 3.6 * down))
    return figure, [canvas(figure.add_subplot(down, across, index + 1))[1] for index in range(count)]


def speed_maps(measured: Sequence[Day], simulated: Sequence[Day], stations: Stations) -> Figure:
    """A row for each day. Traffic moves up the page, and a missing reading is white."""
    at = stations.position_m
    edges = np.r_[at[0], (at[1:] + at[:-1]) / 2, at[-1]]
    top = 10 * np.ceil(max(np.nanquantile(day.speed_kmh, 0.99) for day in measured) / 10)
    figure = new_figure((11, 0.3 + 3.1 * len(measured)))
    axes = figure.subplots(len(measured), 2, sharey=True, squeeze=False)
    for row, days in zip(axes, zip(measured, simulated, strict=True), strict=True):
        for ax, day, kind in zip(row, days, ("measured", "simulated"), strict=True):
            station, reading = np.indices(day.speed_kmh.shape).reshape(2, -1)
            cells = {"from_m": edges[station], "to_m": edges[station + 1], "from_s": day.times_s[reading]}
            cells |= {"to_s": day.times_s[reading] + READING_S, "speed_kmh": day.speed_kmh.ravel()}
            drawn = draw_speed_map(ax, pd.DataFrame(cells), top)
            ax.set(
                title=f"{literal(day.name)}, {kind}",
                ylabel="Position along the traffic (km)" * (kind == "measured"),
            )
            _clock_axis(ax)
    figure.colorbar(drawn, ax=axes, label="Speed (km/h)", aspect=20 * len(measured) ** 0.7)
    return figure


def travel_times(measured: Sequence[Day], simulated: Sequence[Day], stations: Stations) -> Figure:
    figure, axes = _panels(len(measured))
    for ax, *days in zip(axes, measured, simulated, strict=True):
        minutes = (days[0].times_s + READING_S / 2) / 60
        seen, made = (travel_times_s(day.speed_kmh, stations.position_m) / 60 for day in days)
        band = seen * (1 - TRAVEL_TIME_LIMIT), seen * (1 + TRAVEL_TIME_LIMIT)
        ax.fill_between(minutes, *band, color="0.88", label=f"Within {TRAVEL_TIME_LIMIT:.0%}")
        ax.plot(minutes, seen, color="black", label="Measured")
        ax.plot(minutes, made, color=COLOURS[1], linestyle="--", label="Simulated")
        ax.set(title=literal(days[0].name), ylabel="Time to drive the corridor (min)", ylim=(0, None))
        _clock_axis(ax)
    axes[0].legend(frameon=False, loc="lower left")
    return figure


def flux_density(
    measured: Sequence[Day], runs: Sequence[Day], stations: Stations, shown: Sequence[tuple[int, str]]
) -> Figure:
    """At each shown station, with a title. Density is flow over speed for both."""
    figure, axes = _panels(len(shown))
    looks: tuple[dict[str, Any], ...] = (
        {"color": "black", "marker": "o", "mfc": "none"},
        {"color": COLOURS[1], "marker": "x"},
    )
    for ax, (station, title) in zip(axes, shown, strict=True):
        for days, label, look in zip(
            (measured, runs), ("Measured", "Simulated, one run a day"), looks, strict=True
        ):
            flow = np.concatenate([day.flow_vph[station] for day in days]) / stations.lanes[station]
            speed = np.concatenate([day.speed_kmh[station] for day in days])
            ax.plot(ratio(flow, speed), flow, linestyle="", markersize=4, alpha=0.7, label=label, **look)
        ax.set(
            title=literal(title),
            xlabel="Density (veh/km a lane)",
            ylabel="Flow (veh/h a lane)",
            xlim=(0, 1.05 * ax.get_xlim()[1]),
            ylim=(0, 1.05 * ax.get_ylim()[1]),
        )
    axes[0].legend(frameon=False, loc="lower right")
    return figure
