"""The findings of a crosswalk study, and the averaging of its learning runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

# Who makes the gesture, and which of (no gesture, the gesture) that leaves open to a pedestrian.
SCENARIOS = {"nobody": [0], "everybody": [1], "choice": [0, 1]}
RUN_KEYS = ["site", "gesture", "scenario", "start"]
MEASURES = ["pedestrian_go", "driver_go", "gesture_rate", "go_without", "go_with"]
_BINS = np.linspace(0, 1, 11)


@dataclass(frozen=True, repr=False)
class CrosswalkResult:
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

    def __repr__(self) -> str:
        source = "a synthetic population" if self.synthetic else "a survey"
        return f"Crosswalk game on {source}\n{self.learning[[*RUN_KEYS, *MEASURES]].round(3).to_string()}"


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


def average(runs: pd.DataFrame) -> pd.DataFrame:
    """Each measure's mean over replicates, with the standard error of that mean."""
    named: dict[str, Any] = {"pedestrians": ("pedestrians", "first"), "drivers": ("drivers", "first")}
    for name in MEASURES:
        named |= {name: (name, "mean"), f"{name}_se": (name, "sem")}
    return runs.groupby(RUN_KEYS, sort=False).agg(**named).reset_index()
