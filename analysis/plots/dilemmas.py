"""Figures of the dilemma: its maps, the payoffs at one point, and evolution towards the equilibrium."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from giveway._base.errors import InputError, suggest
from giveway.analysis.dilemmas import words
from giveway.analysis.dilemmas.classes import TOLERANCE, checked_classes, classify_runs, map_keys
from giveway.analysis.dilemmas.payoffs import Payoffs, choose
from giveway.analysis.dilemmas.points import mix_key, points_of
from giveway.analysis.plots.curves import draw_curves, mark_equilibrium
from giveway.analysis.plots.means import axis_label, describe, footnote, heading, in_units, varying
from giveway.analysis.plots.style import CLASS_STYLES, SEQUENTIAL, canvas, literal, series
from giveway.analysis.runs.file import open_runs
from giveway.analysis.runs.stalls import without_stalled
from giveway.analysis.runs.summary import with_physical
from giveway.analysis.runs.table import PC, SHARES, name_of, pair_of, select, strategy_names

_MOST_LABELS = 21  # along one side of a map
_FASTER = "*"


def _grid(classes: pd.DataFrame, values: pd.Series, ax: Axes | None) -> tuple[Figure, Axes, np.ndarray]:
    """Axes with a tile for each point, and the values laid out on them."""
    keys = map_keys(classes)
    if len(keys) > 2:
        raise InputError(
            f"classes varies {keys}, and a map has two keys. Select the rows for one value of the others."
        )
    figure, ax = canvas(ax, (7.0, 4.8) if len(keys) == 2 else (7.0, 2.6))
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
    """Map the dilemma class of each point, by colour and by letter.

    Parameters
    ----------
    classes : pandas.DataFrame
        What `classify` returns, with at most two keys that vary. Each shows its worst outcome.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import giveway
    >>> runs = giveway.sweep("lane-dilemma", {"replicates": 5, "sweep.traffic.alpha": [0.1, 0.8]})
    >>> figure = giveway.plot_class_map(giveway.classify(runs))
    """
    classes = checked_classes(classes)
    for kind in set(classes["class"]) - set(CLASS_STYLES):
        raise InputError(f"classes holds the class {kind!r}. {suggest(kind, CLASS_STYLES)}")
    faster = classes.get("drivers_faster", pd.Series(False, classes.index)).astype(bool)
    # The half marks a point, and is dropped from its colour.
    figure, ax, grid = _grid(classes, classes["class"].map(list(CLASS_STYLES).index) + faster / 2, ax)
    styles = list(CLASS_STYLES.values())
    colours = ListedColormap([style[1] for style in styles])
    _tiles(ax, np.floor(grid), cmap=colours, vmin=-0.5, vmax=len(styles) - 0.5)
    for y, x in np.argwhere(~np.isnan(grid)):
        letters = styles[int(grid[y, x])][3] + (_FASTER if grid[y, x] % 1 else "")
        ax.text(x, y, letters, ha="center", va="center", fontsize=min(9, 110 / max(grid.shape)))
    present = [style for kind, style in CLASS_STYLES.items() if kind in set(classes["class"])]
    patches = [
        Patch(fc=colour, ec="grey", label=f"{letters}  {label}") for label, colour, _, letters in present
    ]
    ax.legend(handles=patches, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    payoffs = words.payoffs_of(classes)
    ax.set_title(literal(f"Dilemmas of {words.society_name(payoffs)}"))
    marked = [f"{_FASTER} Drivers on the road are faster at the equilibrium than at the best mix."]
    notes = [words.aims(payoffs), *(marked if faster.any() else [])]
    if reversals := len(words.disagreeing(classes)):
        notes.append(f"Speed and travel time favour different strategies at {reversals} of these points.")
    footnote(ax, notes)
    return figure


def plot_deficit_map(classes: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Map how much of society's payoff is lost at the equilibrium. Points without one are blank.

    Parameters
    ----------
    classes : pandas.DataFrame
        What `classify` returns, with at most two keys that vary. Each shows its worst outcome.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import giveway
    >>> runs = giveway.sweep("lane-dilemma", {"replicates": 5, "sweep.traffic.alpha": [0.1, 0.8]})
    >>> figure = giveway.plot_deficit_map(giveway.classify(runs))
    """
    classes = checked_classes(classes)
    figure, ax, grid = _grid(classes, classes["deficit"] * 100, ax)
    doubts = (
        classes.get("advice", pd.Series("", classes.index)).fillna("").ne("") & classes["deficit"].notna()
    )
    doubtful = _grid(classes, doubts, ax)[2] == 1
    top = max(1.0, float(np.nan_to_num(grid).max()))
    figure.colorbar(_tiles(ax, grid, cmap=SEQUENTIAL, vmin=0, vmax=top), ax=ax, label="Deficit (%)")
    for y, x in np.argwhere(~np.isnan(grid)) if max(grid.shape) <= _MOST_LABELS else ():
        colour = "white" if grid[y, x] < top / 2 else "black"
        ax.text(
            x,
            y,
            f"{grid[y, x]:.1f}{'?' * int(doubtful[y, x])}",
            ha="center",
            va="center",
            fontsize="x-small",
            color=colour,
        )
    payoffs = words.payoffs_of(classes)
    name = words.society_name(payoffs)
    title = f"{name.capitalize()} lost at the equilibrium" if payoffs.direction > 0 else f"Avoidable {name}"
    ax.set_title(literal(title))
    marked = ["? Not sure, as beside a jump: see its interval and advice in the table."]
    footnote(ax, [words.aims(payoffs), *(marked if doubts.any() else [])])
    return figure


def plot_payoffs(
    runs: Any,
    *,
    where: dict[str, Any] | None = None,
    drivers: str = "speed",
    society: str = "flux",
    tolerance: float = TOLERANCE,
    units: str = "physical",
    ax: Axes | None = None,
) -> Figure:
    """Plot the payoffs at one point of a sweep, and where they lead.

    Two strategies get their payoffs and society's against Pc, with 95% intervals. Three get the triangle of
    mixes with its flow lines, and more get the shares in each outcome.

    Parameters
    ----------
    runs : xarray.Dataset, path or pandas.DataFrame
        What `sweep` returns, a sweep's folder, or a table like its runs.csv.
    where : dict, optional
        The point, as in {"alpha": 0.8}. Only the mix of strategies may be left to vary.
    drivers, society, tolerance
        As for `classify`.
    units : {"physical", "lattice"}
        Hours and kilometres, or steps and cells.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import giveway
    >>> runs = giveway.sweep({"replicates": 10, "sweep": {"traffic.cooperators": [0, 0.5, 1]}})
    >>> giveway.plot_payoffs(runs).savefig("payoffs.png")
    """
    payoffs = choose(drivers, society)
    table = with_physical(without_stalled(select(open_runs(runs, payoffs.society), where)))
    if (keys := varying(table)) != [key := mix_key(table, "runs")]:
        raise InputError(f'Only {key} may vary, not {keys}. Choose a point, as in where={{"alpha": 0.8}}.')
    if key == PC:
        figure, ax = canvas(ax, (6.6, 4.8))
        draw_curves(ax, table, ["c", "d"], pair_of(strategy_names(table)), payoffs, units)
        # Part of the range of Pc can be drawn, though it has no class.
        with suppress(InputError):
            mark_equilibrium(ax, classify_runs(table, tolerance, payoffs, "runs").iloc[0], payoffs)
    else:
        figure, ax = _plot_mixes(table, classify_runs(table, tolerance, payoffs, "runs"), payoffs, units, ax)
    ax.set_title(describe(where))
    return figure


def _plot_mixes(
    table: pd.DataFrame, classes: pd.DataFrame, payoffs: Payoffs, units: str, ax: Axes | None
) -> tuple[Figure, Axes]:
    from giveway.analysis.plots import outcomes

    ((_, point),) = points_of(table, payoffs, "runs")
    figure, ax = canvas(ax, (6.6, 5.8 if len(point.names) == 3 else 4.8))
    if len(point.names) == 2:
        pc = table[SHARES].map(dict(zip(point.labels, point.mixes[:, 0], strict=True)))
        draw_curves(
            ax,
            table.assign(**{SHARES: pc}).rename(columns={SHARES: PC}),
            point.suffixes,
            point.names,
            payoffs,
            units,
        )
        mark_equilibrium(ax, classes.iloc[0], payoffs)
    elif len(point.names) == 3:
        factor = (in_units(table, payoffs.society, units) / table[payoffs.society]).mean()
        label = heading(payoffs.society, units)
        outcomes.draw_triangle(
            ax, point, classes, np.nan_to_num(factor, nan=1), label, literal(words.aims(payoffs))
        )
    else:
        outcomes.draw_bars(ax, point, classes)
        footnote(ax, [words.aims(payoffs)])
    return figure, ax


def plot_evolution(episodes: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Plot the share of each strategy by episode, and the equilibrium that the classification predicts.

    Parameters
    ----------
    episodes : pandas.DataFrame
        What `evolve` returns, or its episodes.csv.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import giveway
    >>> giveway.plot_evolution(giveway.evolve("evolution")).savefig("evolution.png")
    """
    if (
        not isinstance(episodes, pd.DataFrame)
        or not {"episode", "cooperators"} <= set(episodes)
        or episodes.empty
    ):
        raise InputError("episodes must be the table that giveway.evolve returns.")
    figure, ax = canvas(ax)
    names, count = strategy_names(episodes), episodes.filter(regex=r"^share_\d+$").shape[1]
    curves = [(f"share_{index}", f"equilibrium_{index}", name_of(names, index)) for index in range(count)]
    for index, (share, equilibrium, label) in enumerate(
        curves or [("cooperators", "equilibrium", "Drivers copy the faster strategy")]
    ):
        ax.plot(episodes["episode"], episodes[share], label=literal(label), ms=3, **series(index))
        if equilibrium in episodes and episodes[equilibrium].notna().all():
            label = "" if index < count - 1 else "Predicted equilibrium"
            colour = series(index)["color"] if curves else "black"
            ax.axhline(episodes[equilibrium].iloc[0], color=colour, ls=":", lw=1.2, label=label)
    ylabel = "Share of drivers" if curves else literal(f"Pc (share of {pair_of(names)[0]})")
    ax.set(xlabel="Episode", ylabel=ylabel, ylim=(-0.03, 1.03))
    ax.legend(frameon=False)
    return figure
