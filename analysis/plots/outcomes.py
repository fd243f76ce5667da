"""Where the replicator dynamics lead: a triangle for three strategies, and bars for more."""

import math
from itertools import permutations, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from giveway.analysis.dilemmas import words
from giveway.analysis.dilemmas.intervals import mean_of
from giveway.analysis.dilemmas.many import flow_lines
from giveway.analysis.dilemmas.points import Point
from giveway.analysis.plots.style import COLOURS, HATCHES, SEQUENTIAL, literal

_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, math.sqrt(3) / 2]])
_ARROW_AFTER = 0.06  # of a side, along each flow line
_UNSURE = "Undetermined: some paths end where the runs cannot tell the strategies apart"


def _shares(rows: pd.DataFrame, point: Point, prefix: str, ending: str = "") -> np.ndarray:
    return rows[[f"{prefix}_{suffix}{ending}" for suffix in point.suffixes]].to_numpy(float)


def draw_triangle(
    ax: Axes, point: Point, outcomes: pd.DataFrame, factor: float, heading: str, aims: str
) -> None:
    """Society's payoff, times `factor`, with the flow lines, each outcome and the best mix."""
    grid, values = Triangulation(*(point.mixes @ _CORNERS).T), mean_of(point.society) * factor
    unknown = np.isnan(values)[grid.triangles].any(axis=1)
    grid.set_mask(unknown)
    if not unknown.all():
        filled = ax.tricontourf(grid, np.nan_to_num(values), 12, cmap=SEQUENTIAL, alpha=0.55)
        ax.figure.colorbar(filled, ax=ax, label=heading, shrink=0.8)
    ax.fill(*_CORNERS.T, fill=False, ec="black", lw=1)
    for line in flow_lines(point):
        path = line @ _CORNERS
        ax.plot(*path.T, color="black", lw=0.6)
        gone = np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()
        if (at := int(np.searchsorted(gone, _ARROW_AFTER))) < len(gone):
            ahead = path[at] + 1e-3 * (path[at + 1] - path[at]) / np.linalg.norm(path[at + 1] - path[at])
            arrow = {"arrowstyle": "-|>", "color": "black", "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", tuple(ahead), tuple(path[at]), arrowprops=arrow)
    marks: list[Line2D] = ax.plot(
        *(_shares(outcomes[:1], point, "best") @ _CORNERS).T,
        "*",
        ms=21,
        mfc="white",
        mec="black",
        label="Best mix",
    )
    for index, ((_, row), mix) in enumerate(
        zip(outcomes.iterrows(), _shares(outcomes, point, "equilibrium"), strict=True)
    ):
        if row["outcome"]:
            marker = "X" if row["outcome"] == "cycle" else "osD^v"[index % 5]
            marks += ax.plot(*(mix @ _CORNERS), marker, ms=9, mfc=COLOURS[1], mec="black", label=_label(row))
    for mark in marks:
        mark.set(clip_on=False, zorder=5)
    marks += _draw_intervals(ax, point, outcomes)
    if (outcomes["outcome"] == "").any():
        marks += ax.plot([], [], " ", label=_UNSURE)
    for name, corner, lift in zip(point.names, _CORNERS, (-20, -20, 13), strict=True):
        ax.annotate(f"All {literal(name)}", corner, (0, lift), textcoords="offset points", ha="center")
    ax.set(aspect="equal", xlim=(-0.12, 1.12), ylim=(-0.2 - 0.06 * len(marks), 0.97))
    ax.set_axis_off()
    ax.legend(
        handles=marks,
        frameon=False,
        loc="lower center",
        fontsize="small",
        title=aims,
        markerscale=0.7,
        title_fontsize="x-small",
    )


def _draw_intervals(ax: Axes, point: Point, outcomes: pd.DataFrame) -> list[Line2D]:
    """Outline the mixes within the intervals of each outcome's shares. Returns the legend's entry."""
    lows, highs = (_shares(outcomes, point, "equilibrium", ending) for ending in ("_low", "_high"))
    outlines: list[Line2D] = []
    for low, high in zip(lows, highs, strict=True):
        if (high - low).max() > 0 and len(corners := _corners_within(low, high) @ _CORNERS):
            angles = np.arctan2(*(corners - corners.mean(axis=0)).T)
            around = corners[angles.argsort()]
            style: dict[str, Any] = {"color": COLOURS[1], "lw": 2.5, "zorder": 4, "clip_on": False}
            outlines += ax.plot(*np.r_[around, around[:1]].T, label="95% intervals of the shares", **style)
    return outlines[:1]


def _corners_within(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The mixes at which two shares are at an end of their intervals, and the third is within its own."""
    corners = []
    for first, second, third in permutations(range(3)):
        for one, other in product((low, high), repeat=2):
            mix = np.zeros(3)
            mix[first], mix[second] = one[first], other[second]
            mix[third] = 1 - mix.sum()
            if low[third] - 1e-9 <= mix[third] <= high[third] + 1e-9:
                corners.append(mix)
    return np.array(corners).reshape(-1, 3)


def _label(row: pd.Series) -> str:
    kind = "Mean of the cycles" if row["outcome"] == "cycle" else "Stable rest point"
    basin, deficit = words.between(row, "basin", "{:.0%}"), words.between(row, "deficit", "{:.1%}")
    return f"{kind}, {row['class']}: basin {basin}, deficit {deficit}"


def draw_bars(ax: Axes, point: Point, outcomes: pd.DataFrame) -> None:
    """The shares in each outcome and in the best mix."""
    found = outcomes[outcomes["outcome"] != ""]
    labels = [
        *(_label(row).replace(": ", "\n").replace("), ", ")\n") for _, row in found.iterrows()),
        "Best mix",
    ]
    shares = np.r_[_shares(found, point, "equilibrium"), _shares(outcomes[:1], point, "best")]
    for index, name in enumerate(point.names):
        look: dict[str, Any] = {
            "fc": COLOURS[index % len(COLOURS)],
            "hatch": HATCHES[index % len(HATCHES)],
            "ec": "white",
        }
        ax.barh(
            range(len(labels)),
            shares[:, index],
            0.6,
            shares[:, :index].sum(axis=1),
            label=literal(name),
            **look,
        )
    if len(found) < len(outcomes):
        ax.figure.suptitle(_UNSURE, fontsize="small")
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set(xlabel="Share of drivers", xlim=(0, 1), ylim=(len(labels) - 0.5, -0.5))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
