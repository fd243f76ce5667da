"""A merge in closed form, and the shortest acceleration lane that keeps late merges rare."""

import math
import os
import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import Folder, results_folder
from giveway._base.keywords import check_keywords
from giveway._jobs.macro.lattice import LATTICE_COLUMNS, late_shares
from giveway._jobs.macro.settings import LATTICE_HOURS, PASSING_SPACING_M, RAMP_FLOW_VPH, Settings
from giveway.analysis.macro.design import DESIGN_COLUMNS, closed_form_lengths, design, late_curves
from giveway.analysis.macro.draws import Draws
from giveway.analysis.macro.formulas import TREATMENTS, Traffic
from giveway.analysis.macro.result import MacroResult, distributions, summarise
from giveway.analysis.plots.macro import plot_macro_late, plot_macro_position, plot_macro_ttc


def macro(
    length_m: float | None = None,
    *,
    travel_flow_vph: float | None = None,
    passing_flow_vph: float | None = None,
    travel_rate_per_m: float | None = None,
    passing_rate_per_m: float | None = None,
    ramp_speed_kmh: float = 60,
    travel_speed_kmh: float = 80,
    passing_speed_kmh: float = 100,
    min_spacing_m: float = 40,
    passing_min_spacing_m: float = PASSING_SPACING_M,
    treatment: str = "exact",
    late_s: float = 3,
    short_ttc_s: float = 10,
    max_late_share: float | None = None,
    longest_m: float = 1000,
    ramp_flow_vph: float = RAMP_FLOW_VPH,
    lattice_hours: float = LATTICE_HOURS,
    preset: str = "paper",
    draws: int = 200_000,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> MacroResult:
    """Yielding, merge positions and times to collision on an acceleration lane of `length_m`.

    Parameters
    ----------
    length_m : float, optional
        The length of the lane. Without it, the lane described is the shortest that meets `max_late_share`.
    travel_flow_vph, passing_flow_vph : float, optional
        The flow in the lane beside the ramp, and in the next. The default is the paper's case A.
    travel_rate_per_m, passing_rate_per_m : float, optional
        The paper's lambda 2 and lambda 3, each in place of a flow.
    ramp_speed_kmh, travel_speed_kmh, passing_speed_kmh : float
        The speed in each lane. They must rise in this order.
    min_spacing_m, passing_min_spacing_m : float
        The least spacing in the travel lane, and in the passing lane.
    treatment : {"exact", "paper"}
        The closed form that leads the results. Both are computed.
    late_s : float
        A merge is late within this time of the lane's end.
    short_ttc_s : float
        The share of times to collision below this is reported.
    max_late_share : float, optional
        Find the shortest lane with at most this share of late merges.
    longest_m : float
        The longest lane to try.
    ramp_flow_vph, lattice_hours : float
        With `max_late_share`: the lattice simulator's ramp flow, and its hours at each length (0 for none).
    preset : {"paper", "motorway"}
        The lattice simulator's scale, driving and merging, as in a scenario.
    draws : int
        Mergers in the Monte Carlo.
    seed : int
        For the Monte Carlo and the lattice.
    out : path, optional
        A folder for the results. Without it nothing is written.
    overwrite : bool
        Whether to replace earlier results in that folder.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    MacroResult
        The data frames `summary`, `position`, `ttc`, `late`, `design` and `lattice`. Its `notes` are also
        given as warnings.

    Examples
    --------
    >>> round(giveway.macro(200, treatment="paper").yield_probability, 3)
    0.053
    """
    settings = check_keywords(Settings, locals(), "macro")
    traffic, zone, target = settings.traffic(), settings.late_zone_m, settings.max_late_share
    length = settings.length_m or _shortest(settings, traffic)
    simulate = target is not None and settings.lattice_hours > 0

    with ExitStack() as stack:
        if out is not None:
            folder = stack.enter_context(
                results_folder(out, "macro", {"settings": settings.model_dump()}, overwrite)
            )
        sample = Draws(traffic, settings.draws, np.random.default_rng(settings.seed))
        lattice, doubts = (
            late_shares(settings, progress) if simulate else (pd.DataFrame(columns=LATTICE_COLUMNS), [])
        )
        lengths = pd.DataFrame(columns=DESIGN_COLUMNS)
        if target is not None:
            lengths = design(traffic, sample, lattice, zone, target, settings.longest_m)
        resolved = settings.model_dump() | {"length_m": length, "late_zone_m": zone}
        for lane in ("travel", "passing"):
            resolved[f"{lane}_flow_vph"], resolved[f"{lane}_rate_per_m"] = settings.lane(lane)
        result = MacroResult(
            resolved,
            summarise(traffic, sample, length, zone, settings.short_ttc_s),
            *distributions(traffic, sample, length),
            late_curves(traffic, sample, zone, settings.longest_m),
            lengths,
            lattice,
            (*settings.cautions(length), *doubts),
        )
        if out is not None:
            _write(result, folder)
    for note in result.notes:
        warnings.warn(note, stacklevel=2)
    return result


def _shortest(settings: Settings, traffic: Traffic) -> float:
    assert settings.max_late_share is not None
    model = TREATMENTS[settings.treatment](traffic)
    found = closed_form_lengths(model, settings.late_zone_m, settings.max_late_share, settings.longest_m)
    if math.isnan(found.shortest_m):
        raise InputError(
            f"No lane of up to {settings.longest_m:g} m keeps late merges to a share of "
            f"{settings.max_late_share:g}. Raise --longest-m or --max-late-share, or give --length-m to see "
            "the curves."
        )
    return found.shortest_m


def _write(result: MacroResult, folder: Folder) -> None:
    folder.csv("summary.csv", result.summary.reset_index())
    for name, plot in (("position", plot_macro_position), ("ttc", plot_macro_ttc), ("late", plot_macro_late)):
        folder.csv(f"{name}.csv", getattr(result, name))
        folder.figure(f"{name}.png", plot(result))
    if not result.design.empty:
        folder.csv("design.csv", result.design.reset_index())
    if not result.lattice.empty:
        folder.csv("lattice.csv", result.lattice)


def findings(result: MacroResult) -> dict[str, Any]:
    """What `--json` prints: the chosen treatment's measures first, then every method's."""
    treatment = result.settings["treatment"]
    return {
        "treatment": treatment,
        "length_m": result.settings["length_m"],
        **result.summary[treatment].to_dict(),
        "methods": result.summary.to_dict(),
        "design": None if result.design.empty else result.design.to_dict("index"),
        "settings": result.settings,
        "notes": result.notes,
    }
