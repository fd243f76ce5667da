"""The road from above, for animations and the app. Only the vehicles are drawn anew for a frame."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon, Rectangle
from PIL import Image

from giveway.analysis.plots.style import COLOURS
from giveway.scenarios.reading.layout import speed_limit
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.units import CELL_M, KMH

_Style = dict[str, Any]

_STRIP_CELLS = 150  # a longer road continues on the next line, as text does
# A marker, and its size relative to a vehicle's, for each kind of driver
_KINDS: tuple[tuple[_Style, float], ...] = (
    ({"label": "Cooperator", "marker": "o", "color": COLOURS[0], "mfc": "white", "mew": 1.3}, 0.85),
    ({"label": "Defector", "marker": "D", "color": COLOURS[1], "mew": 0}, 0.9),
    ({"label": "Merger", "marker": ">", "color": "#00664A", "mew": 0}, 1.15),
)
_SURFACE: _Style = {"facecolor": "#E6E6E6", "edgecolor": "none"}
_CLOSED: _Style = {"facecolor": "#555555", "edgecolor": "white", "hatch": "xxx", "linewidth": 0}
_SLOW: _Style = {"facecolor": "#FAE9B0", "edgecolor": "#D9B648", "hatch": "//", "linewidth": 0}
_APPROACH_DROP = 1.2  # lanes


class Frames:
    """Pictures of a figure in which only `moving` changes, at a small part of the cost of drawing it all."""

    def __init__(self, figure: Figure, moving: Sequence[Artist]) -> None:
        self._canvas, self._moving = FigureCanvasAgg(figure), moving
        for artist in moving:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def take(self) -> Image.Image:
        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._canvas.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")


class RoadView:
    """A view of the cells in `cells`, `width` pixels wide."""

    def __init__(self, scenario: Scenario, cells: slice, width: int) -> None:
        self._scenario, self._first = scenario, cells.start
        self._spans = np.array([ramp._span() for ramp in scenario.ramps], int).reshape(-1, 3)
        self._length = self._strip_length(cells.stop - cells.start)
        strips = math.ceil((cells.stop - cells.start) / self._length)
        # In pixels: a lane, a vehicle, and the room for each strip's ticks, the legend and the axis label
        lane, size, ticks, top, bottom = 18, min(11, 0.9 * width / self._length), 30, 30, 20
        lows = [self._lowest(self._first + strip * self._length) for strip in range(strips)]
        heights = [(scenario.road.lanes - 0.4 - low) * lane for low in lows]
        height = math.ceil(top + sum(heights) + strips * ticks + bottom)
        figure = Figure(figsize=(width / 100, height / 100), dpi=100)
        self._marks, y = [], float(height - top)
        for strip, (low, tall) in enumerate(zip(lows, heights, strict=True)):
            first = self._first + strip * self._length
            end = min(first + self._length, cells.stop)
            wide = (width - 80) * (end - first) / self._length
            ax = figure.add_axes((58 / width, (y - tall) / height, wide / width, tall / height))
            y -= tall + ticks
            self._draw_road(ax, first, end, low)
            self._marks.append(
                [ax.plot([], [], ls="", ms=0.72 * size * by, **look)[0] for look, by in _KINDS]
            )
        ax.set_xlabel("Position (m)", fontsize=9, labelpad=2)
        self._draw_legend(figure, 11 / size)
        self._clock = figure.text(1 - 22 / width, 1 - 19 / height, "", ha="right", fontsize=9)
        self._frames = Frames(figure, [*(mark for strip in self._marks for mark in strip), self._clock])

    def frame(self, positions: pd.DataFrame, time_s: float, progress: float = 1.0) -> Image.Image:
        """The vehicles of one step of a time_space table, that share of the way through their move."""
        lane, road = positions["lane"].to_numpy(int), self._scenario.road
        cell = positions["cell"].to_numpy(float) - (1 - progress) * positions["speed"].to_numpy(float)
        if road.boundary == "ring":
            cell = (cell + 0.5) % road.cells - 0.5
        on_ramp, y = lane < 0, lane.astype(float)
        y[on_ramp] = self._ramp_centre(-1 - lane[on_ramp], cell[on_ramp] + 0.5)
        kind = np.where(on_ramp, 2, positions["strategy"].to_numpy() == "D")
        for marks in self._marks:
            for index, mark in enumerate(marks):
                mark.set_data((cell[kind == index] + 0.5) * CELL_M, y[kind == index])
        self._clock.set_text(f"{time_s:,.0f} s")
        return self._frames.take()

    def _strip_length(self, cells: int) -> int:
        """Equal strips, or slightly longer ones if that keeps every ramp in one piece."""
        equal = math.ceil(cells / math.ceil(cells / _STRIP_CELLS))
        for length in range(equal, equal * 4 // 3):
            breaks = self._first + np.arange(length, cells, length)[:, None]
            if not np.any((self._spans[:, 0] < breaks) & (breaks < self._spans[:, 2] + 10)):
                return length
        return equal

    def _ramp_centre(self, ramp: np.ndarray | int, cell: np.ndarray) -> np.ndarray:
        first, nose = self._spans[ramp, 0], self._spans[ramp, 1]
        return -1 - _APPROACH_DROP * np.clip((nose - cell) / np.maximum(1, nose - first), 0, 1)

    def _lowest(self, first: int) -> float:
        has_ramp = np.any((self._spans[:, 0] < first + self._length) & (self._spans[:, 2] > first))
        return -0.6 - (1 + _APPROACH_DROP) * has_ramp

    def _draw_road(self, ax: Axes, first: int, end: int, low: float) -> None:
        scenario, lanes, cells = self._scenario, self._scenario.road.lanes, self._scenario.road.cells

        def cover(span: tuple[int, int], lane: int, style: _Style) -> None:
            if span[0] < end and span[1] > first:
                ax.add_patch(Rectangle((span[0] * CELL_M, lane - 0.5), np.ptp(span) * CELL_M, 1, **style))

        for lane in range(lanes):
            cover((0, cells), lane, _SURFACE)
        for zone in scenario.slow_zones:
            for lane in zone.lanes or range(lanes):
                cover(zone._span(cells), lane, _SLOW)
        for closure in scenario.closures:
            cover(closure._span(cells), closure.lane, _CLOSED)
        ax.hlines(np.arange(1, lanes) - 0.5, 0, cells * CELL_M, "white", (0, (5, 4)), lw=1.2)
        for index, (ramp, span) in enumerate(zip(scenario.ramps, self._spans, strict=True)):
            x, y = span * CELL_M, self._ramp_centre(index, span)
            ax.add_patch(Polygon(np.c_[[*x, *x[::-1]], [*(y + 0.5), *(y[::-1] - 0.5)]], **_SURFACE))
            ax.hlines(-0.5, x[1], x[2], "white", (0, (2, 2)), lw=1.2)
            ax.vlines(x[2], -1.5, -0.5, _CLOSED["facecolor"], lw=2)
            if ramp.meter:
                ax.vlines(x[1], -1.5, -0.5, "black", (0, (1, 0.5)), lw=2)
        ax.set(xlim=(first * CELL_M, end * CELL_M), ylim=(low, lanes - 0.4))
        names = {lane: f"Lane {lane}" for lane in range(lanes)} | ({-1: "Ramp"} if low < -1 else {})
        ax.set_yticks(list(names), list(names.values()))
        ax.tick_params(labelsize=8, left=False)
        ax.spines[["top", "right", "left"]].set_visible(False)

    def _draw_legend(self, figure: Figure, markerscale: float) -> None:
        scenario = self._scenario
        handles: list[Artist] = [*self._marks[0][: 3 if scenario.ramps else 2]]
        if scenario.closures:
            handles.append(Patch(label="Closed", **_CLOSED))
        if limits := {speed_limit(scenario, zone.speed_limit_kmh) for zone in scenario.slow_zones}:
            label = f"Slow zone, {min(limits) * KMH:.0f} km/h" if len(limits) == 1 else "Slow zone"
            handles.append(Patch(label=label, **_SLOW))
        figure.legend(
            handles=handles,
            loc="upper left",
            ncols=len(handles),
            frameon=False,
            fontsize=9,
            markerscale=markerscale,
            handletextpad=0.3,
            columnspacing=1.2,
            borderaxespad=0.2,
        )
