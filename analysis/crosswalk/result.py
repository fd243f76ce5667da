"""The findings of a crosswalk study, and the averaging of its learning runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.display import Block, Shown
from giveway.analysis.crosswalk import words

# Who makes the gesture, and which of (no gesture, the gesture) that leaves open to a pedestrian.
SCENARIOS = {"nobody": [0], "everybody": [1], "choice": [0, 1]}
RUN_KEYS = ["site", "gesture", "scenario", "start"]
MEASURES = ["pedestrian_go", "driver_go", "gesture_rate", "go_without", "go_with"]
_BINS = np.linspace(0, 1, 11)


@dataclass(frozen=True, repr=False)
class CrosswalkResult(Shown):
    """What `giveway.crosswalk` returns. The manual lists each table's columns."""

    synthetic: bool
    survey: pd.DataFrame
    ratings: pd.DataFrame
    tests: pd.DataFrame
    dominance: pd.DataFrame
    learning: pd.DataFrame
    runs: pd.DataFrame
    distribution: pd.DataFrame
    people: pd.DataFrame
    notes: tuple[str, ...]

    def _blocks(self) -> list[Block]:
        return [*words.blocks(self), *(f"Note: {note}" for note in self.notes)]


def measure(pedestrians: pd.DataFrame, drivers: pd.DataFrame) -> dict[str, float]:
    """One run's MEASURES. The chances of going with and without the gesture are pooled over all its uses."""
    go = pedestrians["go"].mean()
    measures = {"pedestrian_go": go, "driver_go": drivers["go"].mean()}
    if "gesture_rate" in pedestrians:
        rate, both = pedestrians["gesture_rate"].mean(), pedestrians["go_and_gesture"].mean()
        ever_without = pedestrians["go_without"].notna().any()
        measures["gesture_rate"] = rate
        measures["go_without"] = (go - both) / (1 - rate) if ever_without else np.nan
        measures["go_with"] = both / rate if rate > 0 else np.nan
    return measures


def histogram(people: pd.DataFrame) -> np.ndarray:
    """The share of people whose final chance of going lies in each tenth."""
    return np.histogram(people["go"].clip(0, 1), _BINS)[0] / len(people)


def distribution(histograms: dict[tuple[str, ...], list[np.ndarray]]) -> pd.DataFrame:
    """Histograms, keyed by RUN_KEYS and role, as their mean over replicates."""
    rows = [
        (*key, round(low, 1), round(high, 1), share)
        for key, replicates in histograms.items()
        for low, high, share in zip(_BINS, _BINS[1:], np.mean(replicates, axis=0), strict=False)
    ]
    return pd.DataFrame(rows, columns=[*RUN_KEYS, "role", "go_from", "go_to", "share"])


def partly_used(runs: pd.DataFrame) -> list[str]:
    """Notes of the means that rest on some replicates only, as nobody took the option in the others."""
    chosen = runs[runs["scenario"] == "choice"]
    return [
        f"{site}, {gesture}, start {start}: {name} is the mean of the {count} of {len(own)} replicates in "
        "which anybody took that option."
        for (site, gesture, start), own in chosen.groupby(["site", "gesture", "start"], sort=False)
        for name in ("go_without", "go_with")
        if 0 < (count := own[name].count()) < len(own)
    ]


def average(runs: pd.DataFrame) -> pd.DataFrame:
    """Each measure's mean over replicates, with the standard error of that mean."""
    named: dict[str, Any] = {"pedestrians": ("pedestrians", "first"), "drivers": ("drivers", "first")}
    for name in MEASURES:
        named |= {name: (name, "mean"), f"{name}_se": (name, "sem")}
    return runs.groupby(RUN_KEYS, sort=False).agg(**named).reset_index()
