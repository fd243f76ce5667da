"""The time-space diagram: the path of every vehicle, lane by lane."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.plots.panels import ACROSS, lane_name, mark_road, panel_grid, table_of
from giveway.analysis.plots.style import SEQUENTIAL, unit
from giveway.scenarios.reading.plan import Plan
from giveway.scenarios.reading.units import PAPER, Scale

_MOST_PIXELS = 50_000_000


class _Unsaid(int):
    """A default that can be told from the same number given on purpose."""


_LANE_UNSAID = _Unsaid(0)


def plot_time_space(
    positions: Any, *, lane: int | None = _LANE_UNSAID, units: str = "physical", ax: Axes | None = None
) -> Figure:
    """Draw each vehicle's path, darker where it is slow.

    Parameters
    ----------
    positions : Run or DataFrame
        A run, whose ramps, exits and closures are then marked; or its `time_space`, or trajectories.
    lane : int or None
        One lane, or None for a panel each. Ramp k is lane -1 - k, and the exits follow. Left out, it is
        every lane of a run and lane 0 of a table.
    units : {"physical", "lattice"}
        Metres, seconds and km/h, or cells and steps.
    ax : Axes, optional
        Where to draw one lane.

    Returns
    -------
    Figure

    Examples
    --------
    >>> figure = giveway.plot_time_space(giveway.run("on-ramp"))
    """
    table, plan = table_of(positions, "positions", "time_space", ("time_s", "lane", "cell", "speed"))
    if "replicate" in table:
        table = table[table["replicate"] == table["replicate"].min()]
    present = sorted(set(table["lane"]))
    lanes = list(range(plan.lanes - plan.rows, plan.lanes)) if plan else present or [0]
    if lane is _LANE_UNSAID and plan and ax is None:
        lane = None
    # A table cannot show that a lane below its highest was empty.
    if lane is not None and lane not in (*lanes, *range(lanes[-1] + 1)) and lane is not _LANE_UNSAID:
        raise InputError(f"lane is {lane!r}. Choose from {listed([*map(str, lanes)], 20)}, or None for all.")
    if lane is None and ax is not None:
        raise InputError("ax holds one lane. Give lane too, or leave ax out.")
    panels = {lane_name(each, plan): [each] for each in (lanes if lane is None else [lane]) if each >= 0}
    if sides := [each for each in (lanes if lane is None else [lane]) if each < 0]:
        panels = {lane_name(sides[0], plan) if len(sides) == 1 else "Ramps and exits": sides} | panels

    scale = plan.scale if plan else _scale_of(table)
    (time_unit, _), (length_unit, _), (speed_unit, _) = (unit(k, units) for k in ("time", "length", "speed"))
    time, length, speed = (scale.step_s, scale.cell_m, scale.kmh) if units == "physical" else (1, 1, 1)
    figure, axes = panel_grid(len(panels), ax)
    table = table.assign(step=np.rint(table["time_s"].to_numpy(float) / scale.step_s).astype(int))
    levels = np.arange(max(1, int(table["speed"].max()) if len(table) else 1) + 1) * speed
    colours = ScalarMappable(BoundaryNorm([*(levels - speed / 2), levels[-1] + speed / 2], 230), SEQUENTIAL)
    for index, (axis, (title, chosen)) in enumerate(zip(axes, panels.items(), strict=True)):
        axis.set(xlabel=f"Time after the warm-up ({time_unit})", title=title)
        axis.set_ylabel("" if index % ACROSS else f"Position ({length_unit})")
        shown = table[table["lane"].isin(chosen)]
        if shown.empty:
            axis.text(0.5, 0.5, "No vehicles", ha="center", transform=axis.transAxes)
        else:
            image, (first, last, low, high) = _paths(shown)
            extent = ((first - 0.5) * time, (last + 0.5) * time, low * length, (high + 1) * length)
            look: Any = {"cmap": colours.cmap, "norm": colours.norm, "interpolation_stage": "rgba"}
            axis.imshow(image * speed, origin="lower", aspect="auto", extent=extent, **look)
        if len(table) and (plan or lane is None):
            axis.set_xlim((table["step"].min() - 0.5) * time, (table["step"].max() + 0.5) * time)
            axis.set_ylim(table["cell"].min() * length, _last_cell(table, plan) * length)
            if plan:
                mark_road(axis, plan, chosen[0], length, time, labelled=axis is axes[-1])
    bar = figure.colorbar(colours, ax=axes, label=f"Speed ({speed_unit})", ticks=levels, format="%.0f")
    bar.minorticks_off()
    if ax is None and len(getattr(positions, "runs", ())) > 1:
        figure.suptitle(f"Replicate 0 of {len(positions.runs)}, which may not be typical", fontsize="medium")
    return figure


def _last_cell(table: pd.DataFrame, plan: Plan | None) -> int:
    """A closure that holds everyone back lies just beyond the last vehicle, and must show."""
    last = int(table["cell"].max()) + 1
    return min(plan.cells, last + max(last // 20, plan.vmax)) if plan and plan.closures else last


def _scale_of(table: pd.DataFrame) -> Scale:
    """Read off the columns that say the same thing in both kinds of unit."""

    def ratio(physical: str, lattice: str) -> float | None:
        if physical not in table or not table[lattice].any():
            return None
        row = table[lattice].to_numpy().argmax()
        return float(table[physical].iloc[row]) / float(table[lattice].iloc[row])

    cell_m, ms = ratio("position_m", "cell") or PAPER.cell_m, ratio("speed_ms", "speed")
    gaps = np.diff(np.unique(table["time_s"]))
    return Scale(cell_m, round(cell_m / ms if ms else float(gaps.min()) if len(gaps) else PAPER.step_s, 9))


def _paths(shown: pd.DataFrame) -> tuple[np.ndarray, tuple[int, int, int, int]]:
    """An image of speeds by cell and step, and its first and last step and cell."""
    step, cell = shown["step"].to_numpy(int), shown["cell"].to_numpy(int)
    shape = (int(np.ptp(cell)) + 1, int(np.ptp(step)) + 1)
    if shape[0] * shape[1] > _MOST_PIXELS:
        raise InputError("That is too much for one time-space diagram. Select fewer rows by time_s or cell.")
    image = np.full(shape, np.nan, np.float32)
    moved, row, column = shown["speed"].to_numpy(int), cell - cell.min(), step - step.min()
    # Every cell that a vehicle crossed is drawn, so that its path is an unbroken line.
    for back in range(max(1, moved.max())):
        crossed = (back < np.maximum(moved, 1)) & (back <= row)
        image[row[crossed] - back, column[crossed]] = moved[crossed]
    return image, (step.min(), step.max(), cell.min(), cell.max())
