"""A sweep's means and intervals, in the units and with the words that its figures use."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from giveway._base.errors import InputError, suggest
from giveway.analysis.dilemmas.intervals import chance_interval, half_width
from giveway.analysis.plots.style import literal, unit
from giveway.analysis.runs.measures import is_measure, measure
from giveway.analysis.runs.summary import physical_factor, with_physical
from giveway.analysis.runs.table import short, swept_keys

_ON_THE_LATTICE = re.compile(r"(flux|density|speed)(_[cd]|_\d+)?")
_NAMES = {
    "alpha": "alpha (chance of entry)",
    "beta": "beta (chance of a clear exit)",
    "cooperators": "Pc (share of cooperators)",
    "density": "Density (vehicles/cell)",
    "flow_vph": "Demand (veh/h)",
}


def axis_label(key: str) -> str:
    return _NAMES.get(short(key), literal(key))


def describe(values: Mapping[str, Any] | None) -> str:
    words = {"cooperators": "Pc = {}", "start": "{} start"}
    shown = {
        short(key): f"{value:g}" if isinstance(value, float) else value
        for key, value in (values or {}).items()
    }
    return literal(", ".join(words.get(key, f"{key} = {{}}").format(value) for key, value in shown.items()))


def heading(name: str, units: str) -> str:
    """A measure's label and unit."""
    known, lattice = measure(name), _ON_THE_LATTICE.fullmatch(name)
    return literal(known._replace(unit=unit(lattice[1], units)[0]).heading if lattice else known.heading)


def footnote(ax: Axes, lines: list[str], below: float = 36) -> None:
    """Small print that many points under the axes."""
    text = literal("\n".join(textwrap.fill(line, 95) for line in lines))
    ax.annotate(text, (0, 0), (0, -below), "axes fraction", "offset points", va="top", fontsize="x-small")


def varying(runs: pd.DataFrame) -> list[str]:
    return [key for key in swept_keys(runs) if runs[key].nunique() > 1]


def in_units(runs: pd.DataFrame, name: str, units: str) -> pd.Series:
    """A measure of each run, converted at that run's own scale."""
    unit("speed", units)
    if not isinstance(name, str) or name not in (runs := with_physical(runs)):
        raise InputError(f"runs has no measure {name}. {suggest(name, filter(is_measure, runs.columns))}")
    lattice = _ON_THE_LATTICE.fullmatch(name)
    return runs[name] * physical_factor(runs, lattice[1]) if lattice and units == "physical" else runs[name]


def means(runs: pd.DataFrame, names: Sequence[str], units: str) -> pd.DataFrame:
    """A row for each point: its keys, each mean, half its 95% interval (`_bar`) and its runs (`_n`)."""
    keys = swept_keys(runs)
    columns: dict[str, pd.Series] = {}
    for name in names:
        groups = in_units(runs, name, units).groupby(
            [runs[key] for key in keys] or np.zeros(len(runs)), sort=False
        )
        columns |= {name: groups.mean(), f"{name}_bar": half_width(groups.sem(), groups.count()).fillna(0)}
        columns[f"{name}_n"] = groups.count()
    return pd.DataFrame(columns).reset_index(drop=not keys)


def bars(points: pd.DataFrame, name: str) -> np.ndarray:
    """Error bars from `means`. A chance is not certain because a few runs all ended alike."""
    if name != "breakdown":
        return points[f"{name}_bar"].to_numpy()
    chance = points[name].to_numpy()
    return np.abs(np.array(chance_interval(chance, points[f"{name}_n"].to_numpy())) - chance)
