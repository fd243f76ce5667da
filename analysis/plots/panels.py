"""What the figures of a run share: finding its table, a grid of panels, and marks for the road's features."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.plots.style import canvas, new_figure
from giveway.scenarios.reading.plan import Plan, plan_of

ACROSS = 4
_MOST_LABELS = 14


def lane_name(lane: int, plan: Plan | None = None) -> str:
    if lane >= 0:
        return f"Lane {lane}"
    side = -1 - lane
    return f"Exit {side - len(plan.ramps)}" if plan and side >= len(plan.ramps) else f"Ramp {side}"


def table_of(
    given: Any, argument: str, name: str, columns: Sequence[str]
) -> tuple[pd.DataFrame, Plan | None]:
    """The table itself, or the one of that name in a run, which also knows its road."""
    is_run = hasattr(given, "scenario") and hasattr(given, name)
    table = getattr(given, name) if is_run else given
    if not isinstance(table, pd.DataFrame):
        found = "a run without that table" if is_run else "None" if given is None else type(given).__name__
        hint = " A run has detectors only if its scenario has [[detectors]]." * (name == "detectors")
        raise InputError(f"{argument} is {found}. Give the result of giveway.run, or its {name}.{hint}")
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{argument} has no column {listed(missing)}. Give a run, or its {name}.")
    return table, plan_of(given.scenario) if is_run else None


def panel_grid(count: int, ax: Axes | None = None, across: int = ACROSS) -> tuple[Figure, list[Axes]]:
    """Panels in rows that share their vertical axis. One panel may be the caller's."""
    if count == 1:
        figure, ax = canvas(ax, (7.2, 4.6))
        return figure, [ax]
    columns, rows = min(count, across), math.ceil(count / across)
    figure = new_figure((2 + 3.3 * columns, 4.4 * rows))
    axes = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, [canvas(axis)[1] for axis in axes[:count]]


def mark_road(
    ax: Axes, plan: Plan, lane: int | None, length: float, time: float, labelled: bool = True
) -> None:
    """Mark what bears on that lane, or with None on any. `length` and `time` are a cell and a step."""
    (start, stop), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    ax.set_autoscale_on(False)
    stretches = [("Ramp", ramp.nose, ramp.end, None) for ramp in plan.ramps]
    stretches += [("Exit", way.nose, way.end, None) for way in plan.exits]
    labels = defaultdict(list)
    for name, first, end, lanes in [
        *stretches,
        *(("Slow", z.first, z.end, z.lanes) for z in plan.slow_zones),
    ]:
        labels[(first + end) / 2 * length].append(name)
        if lane is None or lanes is None or lane in lanes:
            for edge in (first, end):
                halo = [withStroke(linewidth=2, foreground="white")]
                ax.axhline(edge * length, color="black", linewidth=0.6, dashes=(6, 5), path_effects=halo)
    for closure in plan.closures:
        labels[(closure.first + closure.end) / 2 * length].append(f"Lane {closure.lane} closed")
        left, right = max(start, closure.begins * time), min(stop, closure.ends * time)
        if lane in (None, closure.lane) and left < right:
            size = right - left, (closure.end - closure.first) * length
            # Over all lanes the speeds of those that are open must still show.
            hatch = None if lane is None else "//"
            box = Rectangle(
                (left, closure.first * length), *size, fill=False, hatch=hatch, edgecolor="#D55E00"
            )
            ax.add_patch(box)
    seen = {place: ", ".join(names) for place, names in sorted(labels.items()) if bottom <= place <= top}
    if labelled and 0 < len(seen) <= _MOST_LABELS:
        side = ax.secondary_yaxis("right")
        side.set_yticks(*_apart(seen, (top - bottom) / 22), fontsize="small")
        side.spines["right"].set_visible(False)


def _apart(labels: dict[float, str], room: float) -> tuple[list[float], list[str]]:
    """Labels that would overlap become one."""
    places: list[float] = []
    texts: list[str] = []
    for place, text in labels.items():
        if places and place - places[-1] < room:
            texts[-1] += f", {text}"
        else:
            places.append(place)
            texts.append(text)
    return places, texts
