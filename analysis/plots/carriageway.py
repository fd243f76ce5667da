"""The empty road from above: lanes, ramps, exits, closures, slow zones and sections.

x is in metres. y is the lane, with ramps and exits at -1 where they lie beside the road.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Polygon, Rectangle

from giveway.scenarios.reading.plan import Closure, Plan

Style = dict[str, Any]

_SURFACE: Style = {"facecolor": "#E6E6E6", "edgecolor": "none"}
_DARK = "#555555"
_CLOSED: Style = {"facecolor": _DARK, "edgecolor": "white", "hatch": "xxx", "linewidth": 0}
_AT_TIMES: Style = {"facecolor": "none", "edgecolor": _DARK, "linestyle": (0, (2, 2)), "linewidth": 1}
_SLOW: Style = {"facecolor": "#FAE9B0", "edgecolor": "#D9B648", "hatch": "//", "linewidth": 0}
_APPROACH_DROP, _SECTION_ROOM = 1.2, 1.0  # lanes
_BEND_CELLS = 8  # over which a ramp comes up to the road, and an exit leaves it
_LETTER_PIXELS = 6


class Carriageway:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._ramps = [(ramp.first, ramp.end) for ramp in plan.ramps]
        self._exits = [(way.nose, way.end + _BEND_CELLS // 2) for way in plan.exits]
        self.beside = [*self._ramps, *self._exits]

    def height(self, lane: np.ndarray, cell: np.ndarray) -> np.ndarray:
        """The y of these places. Lanes are numbered as in the tables."""
        y = np.maximum(lane, -1).astype(float)
        for index, ramp in enumerate(self.plan.ramps):
            on = lane == -1 - index
            y[on] -= _APPROACH_DROP * np.clip((ramp.nose - cell[on]) / _BEND_CELLS, 0, 1)
        return y

    def limits(self, first: int, end: int) -> tuple[float, float]:
        """The lowest and highest y that these cells need."""
        sections = [(section.first, section.end) for section in self.plan.sections]
        return (
            -0.6 - (1 + _APPROACH_DROP) * _meets(self.beside, first, end),
            self.plan.lanes - 0.4 + _SECTION_ROOM * _meets(sections, first, end),
        )

    def draw(self, ax: Axes, first: int, end: int) -> list[tuple[Closure, Artist]]:
        """Draw these cells. Returns the marks of timed closures, to be shown while each is in force."""
        plan, metres, timed = self.plan, self.plan.scale.cell_m, []

        def cover(start: int, stop: int, lane: int, style: Style) -> Artist:
            return ax.add_patch(Rectangle((start * metres, lane - 0.5), (stop - start) * metres, 1, **style))

        for lane in range(plan.lanes):
            cover(0, plan.cells, lane, _SURFACE)
        for zone in plan.slow_zones:
            for lane in zone.lanes if zone.first < end and zone.end > first else ():
                cover(zone.first, zone.end, lane, _SLOW)
        for closure in plan.closures:
            if closure.first < end and closure.end > first:
                mark = cover(closure.first, closure.end, closure.lane, _CLOSED)
                if closure.is_timed:
                    cover(closure.first, closure.end, closure.lane, _AT_TIMES | {"zorder": 3})
                    timed.append((closure, mark))
        ax.hlines(np.arange(1, plan.lanes) - 0.5, 0, plan.cells * metres, "white", (0, (5, 4)), lw=1.2)
        self._draw_beside(ax)
        self._draw_sections(ax, first, end)
        ax.set(xlim=(first * metres, end * metres), ylim=self.limits(first, end))
        names = {lane: f"Lane {lane}" for lane in range(plan.lanes)}
        if _meets(self.beside, first, end):
            names[-1] = "Ramp" if _meets(self._ramps, first, end) else ""
        ax.set_yticks(list(names), list(names.values()))
        ax.tick_params(labelsize=8, left=False)
        ax.spines[["top", "right", "left"]].set_visible(False)
        return timed

    def key(self) -> list[Artist]:
        """The legend's entries for what `draw` shows."""
        plan = self.plan
        handles: list[Artist] = [Patch(label="Closed", **_CLOSED)] if plan.closures else []
        if any(closure.is_timed for closure in plan.closures):
            handles.append(Patch(label="Closed at other times", **_AT_TIMES))
        if limits := {zone.limit * plan.scale.kmh for zone in plan.slow_zones}:
            label = f"Slow zone, {min(limits):.0f} km/h" if len(limits) == 1 else "Slow zone"
            handles.append(Patch(label=label, **_SLOW))
        return handles

    def _draw_beside(self, ax: Axes) -> None:
        metres = self.plan.scale.cell_m

        def pave(cells: np.ndarray, y: np.ndarray, nose: int, end: int) -> None:
            x = cells * metres
            ax.add_patch(Polygon(np.c_[[*x, *x[::-1]], [*(y + 0.5), *(y[::-1] - 0.5)]], **_SURFACE))
            ax.hlines(-0.5, nose * metres, end * metres, "white", (0, (2, 2)), lw=1.2)

        for index, ramp in enumerate(self.plan.ramps):
            cells = np.array([ramp.first, max(ramp.first, ramp.nose - _BEND_CELLS), ramp.nose, ramp.end])
            pave(cells, self.height(np.full(4, -1 - index), cells), ramp.nose, ramp.end)
            ax.vlines(ramp.end * metres, -1.5, -0.5, _DARK, lw=2)
            if ramp.meter:
                ax.vlines(ramp.nose * metres, -1.5, -0.5, "black", (0, (1, 0.5)), lw=2)
        for way, (_, gone) in zip(self.plan.exits, self._exits, strict=True):
            pave(np.array([way.nose, way.end, gone]), np.array([-1, -1, -1.8]), way.nose, way.end)
            arrow = {"arrowstyle": "->", "color": _DARK, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", (gone * metres, -1.8), (way.end * metres, -1), arrowprops=arrow)
            ax.text((way.end + gone) / 2 * metres, -1, " Exit", fontsize=8, va="center", clip_on=True)

    def _draw_sections(self, ax: Axes, first: int, end: int) -> None:
        metres, y = self.plan.scale.cell_m, self.plan.lanes - 0.3
        for start, stop, words in self._section_pieces(first, end):
            ax.plot([start * metres, stop * metres], [y, y], "|-", color=_DARK, lw=1, ms=5)
            if len(words) * _LETTER_PIXELS < ax.bbox.width * (stop - start) / (end - first):
                ax.text((start + stop) / 2 * metres, y + 0.1, words, fontsize=8, ha="center", va="bottom")

    def _section_pieces(self, first: int, end: int) -> Iterator[tuple[int, int, str]]:
        """Sections may overlap, so they are cut wherever one begins or ends."""
        sections = self.plan.sections
        cuts = {min(max(cell, first), end) for part in sections for cell in (part.first, part.end)}
        for start, stop in pairwise(sorted(cuts)):
            if here := [part for part in sections if part.first <= start < part.end]:
                words = [f"{part.limit * self.plan.scale.kmh:.0f} km/h" for part in here if part.limit]
                if (capacity := math.prod(part.capacity for part in here)) != 1 or not words:
                    words.append(f"capacity {capacity:.0%}")
                yield start, stop, ", ".join(words)


def _meets(spans: list[tuple[int, int]], first: int, end: int) -> bool:
    return any(start < end and stop > first for start, stop in spans)
