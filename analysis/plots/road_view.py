"""The traffic from above, for animations and the app. Only what moves is drawn anew for a frame."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from giveway.analysis.plots.carriageway import Carriageway, Style
from giveway.analysis.plots.style import COLOURS, literal, new_figure
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.schema import Scenario

_STRIP_CELLS = 150  # a longer road continues on the next line, as text does
_OPEN: Style = {"mfc": "white", "mew": 1.3}
# A marker, and its size relative to a vehicle's, for each strategy
_STRATEGIES: tuple[tuple[Style, float], ...] = (
    ({"marker": "o", "color": COLOURS[0], **_OPEN}, 0.85),
    ({"marker": "D", "color": COLOURS[1], "mew": 0}, 0.9),
    ({"marker": "s", "color": "black", "mew": 0}, 0.85),
    ({"marker": "x", "color": "#8E3A80", "mew": 1.6}, 0.85),
    ({"marker": "^", "color": "#8A6000", **_OPEN}, 0.95),
    ({"marker": "+", "color": "black", "mew": 1.6}, 1.05),
    ({"marker": "o", "color": COLOURS[5], "mew": 0}, 0.95),
    ({"marker": "s", "color": "#555555", **_OPEN}, 0.8),
)
_MERGER: tuple[Style, float] = ({"marker": ">", "color": "#00664A", "mew": 0}, 1.15)
_LONGEST_NAME = 24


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
        self._plan = plan = plan_of(scenario)
        self._road = road = Carriageway(plan)
        length = self._strip_length(cells)
        strips = [
            (first, min(first + length, cells.stop)) for first in range(cells.start, cells.stop, length)
        ]
        names = [_label(own.name) for own in scenario.strategies] or ["Cooperator", "Defector"]
        kinds = [*zip(names, _STRATEGIES, strict=False), *([("Merger", _MERGER)] if plan.ramps else [])]
        key = [
            *(Line2D([], [], ls="", ms=8 * by, label=name, **look) for name, (look, by) in kinds),
            *road.key(),
        ]
        columns = _columns([str(handle.get_label()) for handle in key], width - 100)
        # In pixels: a lane, a vehicle, and the room for each strip's ticks, the legend and the axis label
        lane, size, ticks, bottom = 18, min(11, 0.9 * width / length), 30, 20
        top = 11 + 19 * math.ceil(len(key) / columns)
        heights = [np.ptp(road.limits(*strip)) * lane for strip in strips]
        height = math.ceil(top + sum(heights) + len(strips) * ticks + bottom)
        figure = new_figure((width / 100, height / 100), dpi=100)
        figure.set_layout_engine("none")
        self._marks, self._timed, y = [], [], float(height - top)
        for (first, end), tall in zip(strips, heights, strict=True):
            wide = (width - 80) * (end - first) / length
            ax = figure.add_axes((58 / width, (y - tall) / height, wide / width, tall / height))
            y -= tall + ticks
            self._timed += road.draw(ax, first, end)
            self._marks.append(
                [ax.plot([], [], ls="", ms=0.72 * size * by, **look)[0] for _, (look, by) in kinds]
            )
        ax.set_xlabel("Position (m)", fontsize=9, labelpad=2)
        spacing: Style = {"handletextpad": 0.3, "columnspacing": 1.2, "borderaxespad": 0.2}
        figure.legend(handles=key, loc="upper left", ncols=columns, frameon=False, fontsize=9, **spacing)
        self._clock = figure.text(1 - 22 / width, 1 - 19 / height, "", ha="right", fontsize=9)
        vehicles = (mark for strip in self._marks for mark in strip)
        self._frames = Frames(figure, [*(mark for _, mark in self._timed), *vehicles, self._clock])

    def frame(self, positions: pd.DataFrame, time_s: float, progress: float = 1.0) -> Image.Image:
        """The vehicles of one step of a time_space table, that share of the way through their move."""
        plan, lane = self._plan, positions["lane"].to_numpy(int)
        middle = positions["cell"].to_numpy(float) + 0.5 - (1 - progress) * positions["speed"].to_numpy(float)
        if plan.ring:
            middle %= plan.cells
        x, y = middle * plan.scale.cell_m, self._road.height(lane, middle)
        strategy, on_ramp = positions["strategy"].to_numpy(), (lane < 0) & (lane >= -len(plan.ramps))
        kinds = [*((strategy == own.name) & ~on_ramp for own in plan.strategies), on_ramp]
        for marks in self._marks:
            for mark, shown in zip(marks, kinds, strict=False):
                mark.set_data(x[shown], y[shown])
        for closure, cover in self._timed:
            cover.set_visible(closure.begins < plan.scale.steps(time_s) <= closure.ends)
        self._clock.set_text(clock(time_s, plan.scale.step_s))
        return self._frames.take()

    def _strip_length(self, cells: slice) -> int:
        """Equal strips, or slightly longer ones if that keeps every ramp and exit in one piece."""
        count = cells.stop - cells.start
        equal = math.ceil(count / math.ceil(count / _STRIP_CELLS))
        for length in range(equal, equal * 4 // 3):
            breaks = range(cells.start + length, cells.stop, length)
            if not any(first < at < end + 10 for at in breaks for first, end in self._road.beside):
                return length
        return equal


def clock(time_s: float, step_s: float) -> str:
    return f"{time_s:,.{0 if step_s % 1 == 0 else 1}f} s"


def _label(name: str) -> str:
    """A legend leaves out a label that begins with an underscore, so a zero-width space comes first."""
    return "\u200b" + literal(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")


def _columns(labels: list[str], pixels: int) -> int:
    """The most columns of a legend that fit."""
    for columns in range(len(labels), 1, -1):
        if sum(45 + 7 * max(map(len, part)) for part in np.array_split(labels, columns)) <= pixels:
            return columns
    return 1
