"""The figures that suit a sweep's keys and measures."""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from giveway.analysis.plots import sweeps
from giveway.analysis.plots.means import varying
from giveway.analysis.runs.measures import LEADING
from giveway.analysis.runs.table import PC, SHARES, short


def figures_of(runs: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    """Each with its file's name. The measures that rank designs come first, where the runs have them."""
    keys, leading = varying(runs), [name for name in LEADING if name in runs]
    others = [key for key in keys if key != PC]
    ends = [runs[PC].min(), runs[PC].max()] if PC in keys else []
    along = _along(runs, keys)
    if along and leading:
        yield "measures.png", sweeps.plot_measures(runs, along, leading)
    if len(others) == 2 and all(runs[key].dtype.kind in "if" for key in others):
        slices = {f"-{end}-pc": {short(PC): pc} for end, pc in zip(("low", "high"), ends, strict=False)}
        for name, measure in (("delay", "total_delay_vh"), ("flux", "flux")):
            for suffix, where in (slices or {"": {}}).items() if measure in runs else ():
                yield (
                    f"{name}-contours{suffix}.png",
                    sweeps.plot_flux_contours(runs, measure=measure, where=where),
                )
    elif along:
        yield "flux.png", sweeps.plot_flux_against(runs, along)
    yield "flux-density.png", sweeps.plot_flux_density(runs[runs[PC].isin(ends)] if ends and others else runs)


def _along(runs: pd.DataFrame, keys: list[str]) -> str | None:
    """The key with most values, if the others make few enough lines. Mixes have no order to lie in."""
    key = max((key for key in keys if key != SHARES), key=lambda key: runs[key].nunique(), default=None)
    lines = math.prod(runs[other].nunique() for other in keys if other != key)
    return (key or next(iter(keys), None)) if lines <= sweeps.MOST_LINES else None
