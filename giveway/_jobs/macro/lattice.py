"""The share of late merges on the lattice simulator, for the road and traffic given to the closed form."""

import math
import warnings
from functools import cache

import numpy as np
import pandas as pd

from giveway._base.progress import progress_bar
from giveway._jobs.macro.settings import FEW_LATE_MERGES, Settings
from giveway.scenarios.reading.loader import load
from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.units import Scale

LATTICE_COLUMNS = ["length_m", "mergers", "late_share", "se", "forced_share"]

_SCENARIO = "on-ramp"
_NOSE_M = 1000
_DOWNSTREAM_M = 500
_WARMUP_STEPS = 600
_MOST_LENGTHS = 40
# Successive mergers meet the same traffic, so the error comes from batches and not from the count.
_BATCHES = 20
_SERVED = 0.8
_MANY_WAITING = 0.02


@cache
def _scale(preset: str) -> Scale:
    return plan_of(load(_SCENARIO, {"preset": preset})).scale


def lengths_to_try(zone: float, longest: float, preset: str = "paper") -> np.ndarray:
    """Whole cells, closer together on short lanes, where the share changes fastest."""
    cell = _scale(preset).cell_m
    last = math.floor(longest / cell)
    first = min(math.ceil(zone / cell), last)
    return cell * np.unique(np.geomspace(first, last, _MOST_LENGTHS).round())


def overrides(settings: Settings, length: float) -> dict[str, object]:
    """What turns the bundled on-ramp scenario into this road."""
    scale = _scale(settings.preset)
    # Exact speeds bring their own vmax.
    top = {"driving.vmax": max(5, scale.whole_speed(settings.passing_speed_kmh))}
    return (top if settings.preset == "paper" else {"preset": settings.preset}) | {
        "seed": settings.seed,
        "replicates": 1,
        "time.warmup": _WARMUP_STEPS,
        "time.steps": math.ceil(settings.lattice_hours * 3600 / scale.step_s),
        "road.length_m": _NOSE_M + length + _DOWNSTREAM_M,
        "road.speed_limits_kmh": [settings.travel_speed_kmh, settings.passing_speed_kmh],
        "traffic.flow_vph": settings.lane("travel")[0] + settings.lane("passing")[0],
        "ramps.0.nose_m": _NOSE_M,
        "ramps.0.length_m": length,
        "ramps.0.flow_vph": settings.ramp_flow_vph,
        "ramps.0.speed_limit_kmh": settings.ramp_speed_kmh,
    }


def late_shares(settings: Settings, progress: bool) -> tuple[pd.DataFrame, list[str]]:
    """LATTICE_COLUMNS, and notes."""
    from giveway._jobs.run import run

    lengths = lengths_to_try(settings.late_zone_m, settings.longest_m, settings.preset)
    rows, waiting = [], 0.0
    with progress_bar("Simulating lane lengths", len(lengths), progress) as advance:
        for length in lengths:
            # A run's own warnings name keys and measures that the user of this job never sees.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                result = run(_SCENARIO, overrides(settings, float(length)), progress=False)
            mergers, counts = result.mergers, result.runs.iloc[0]
            assert mergers is not None
            waiting = max(waiting, counts["queued"] / max(counts["generated"], 1))
            late = (mergers["to_end_m"] < settings.late_zone_m).to_numpy()
            rows.append((length, len(late), *share_and_error(late), mergers["forced"].mean()))
            advance(1)
    shares = pd.DataFrame(rows, columns=LATTICE_COLUMNS)
    return shares, _cautions(settings, shares, waiting)


def share_and_error(events: np.ndarray) -> tuple[float, float]:
    """The share of true values in a series, and its standard error by batch means."""
    if len(events) < _BATCHES:
        return np.nan, np.nan
    batches = [batch.mean() for batch in np.array_split(events, _BATCHES)]
    return events.mean(), np.std(batches, ddof=1) / math.sqrt(_BATCHES)


def _cautions(settings: Settings, shares: pd.DataFrame, waiting: float) -> list[str]:
    """Where the lattice's answer is not to the question that was asked, or rests on little."""
    assert settings.max_late_share is not None
    asked = [settings.ramp_speed_kmh, settings.travel_speed_kmh, settings.passing_speed_kmh]
    scale = _scale(settings.preset)
    used = [scale.whole_speed(speed) * scale.kmh for speed in asked]
    notes = []
    if settings.preset == "paper" and not np.allclose(asked, used):
        notes.append("The lattice rounds the three speeds to {:g}, {:g} and {:g} km/h.".format(*used))
    fewest, expected = shares["mergers"].min(), settings.ramp_flow_vph * settings.lattice_hours
    if fewest < _BATCHES or fewest * settings.max_late_share < FEW_LATE_MERGES:
        notes.append(
            f"A lattice run had {fewest:,} mergers, too few to judge this share. Raise --lattice-hours."
        )
    if waiting > _MANY_WAITING:
        notes.append(
            f"The lattice's road does not carry these flows: up to {waiting:.0%} of the vehicles never got "
            "onto it, and its shares leave them out."
        )
    if fewest < _SERVED * expected - 3 * math.sqrt(expected):
        notes.append("At some lengths the lattice's ramp jams and serves far less than its demand.")
    return notes
