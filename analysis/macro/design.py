"""How long an acceleration lane must be to keep late merges rare.

The share of late merges can rise again as the lane grows, because a longer lane tempts drivers to let a
second vehicle pass. So the shortest lane that meets a target need not be the start of all that do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from giveway.analysis.macro.draws import Draws
from giveway.analysis.macro.formulas import TREATMENTS, Traffic, Treatment

SCAN_STEP_M = 0.1
DESIGN_COLUMNS = ["shortest_m", "always_from_m", "shortest_low_m", "shortest_high_m"]


class Lengths(NamedTuple):
    """NaN where no lane up to the longest one tried will do."""

    shortest_m: float
    always_from_m: float


def lengths_that_meet(
    lengths: np.ndarray,
    shares: np.ndarray,
    target: float,
    between: Callable[[float, float], float] = lambda fails, meets: meets,
) -> Lengths:
    """The first length whose share is at most `target`, and the first from which every share is.

    `between` places the crossing between a length that fails and the next, which meets the target.
    """
    meets = shares <= target
    if not meets.any():
        return Lengths(np.nan, np.nan)

    def crossing(index: int) -> float:
        return float(between(lengths[index - 1], lengths[index]) if index else lengths[0])

    settled = int(np.flatnonzero(~meets).max(initial=-1)) + 1
    return Lengths(crossing(int(meets.argmax())), crossing(settled) if meets[-1] else np.nan)


def scan(zone: float, longest: float) -> np.ndarray:
    """Lengths to try. On a lane shorter than the late zone every merge is late."""
    return np.linspace(zone, longest, int(np.ceil((longest - zone) / SCAN_STEP_M)) + 1)


def closed_form_lengths(model: Treatment, zone: float, target: float, longest: float) -> Lengths:
    lengths = scan(zone, longest)

    def root(fails: float, meets: float) -> float:
        return brentq(lambda length: model.late_share(length, zone) - target, fails, meets, xtol=1e-9)

    return lengths_that_meet(lengths, model.late_share(lengths, zone), target, root)


def simulated_lengths(lengths: np.ndarray, shares: np.ndarray, se: np.ndarray, target: float) -> list[float]:
    """DESIGN_COLUMNS. The last two are the shortest lanes if all shares moved by two standard errors."""
    bounds = [lengths_that_meet(lengths, shares + shift * se, target).shortest_m for shift in (-2, 2)]
    return [*lengths_that_meet(lengths, shares, target), *bounds]


def design(
    traffic: Traffic, draws: Draws, lattice: pd.DataFrame, zone: float, target: float, longest: float
) -> pd.DataFrame:
    """DESIGN_COLUMNS by method. `lattice` holds the simulator's late shares, and may be empty."""
    rows = {
        name: [*closed_form_lengths(treatment(traffic), zone, target, longest), np.nan, np.nan]
        for name, treatment in TREATMENTS.items()
    }
    lengths = scan(zone, longest)
    shares = draws.late_share(lengths, zone)
    rows["monte_carlo"] = simulated_lengths(lengths, shares, draws.share_se(shares), target)
    if lattice["late_share"].notna().any():
        lengths, shares, se = lattice[["length_m", "late_share", "se"]].to_numpy().T
        rows["lattice"] = simulated_lengths(lengths, shares, se, target)
    return pd.DataFrame.from_dict(rows, "index", columns=DESIGN_COLUMNS).rename_axis("method")


def late_curves(traffic: Traffic, draws: Draws, zone: float, longest: float) -> pd.DataFrame:
    """The share of late merges at each whole metre of length, by method."""
    lengths = np.arange(np.ceil(zone), np.floor(longest) + 1)
    closed = {name: treatment(traffic).late_share(lengths, zone) for name, treatment in TREATMENTS.items()}
    return pd.DataFrame({"length_m": lengths, **closed, "monte_carlo": draws.late_share(lengths, zone)})
