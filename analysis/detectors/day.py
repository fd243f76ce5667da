"""A day of five-minute readings at a row of stations."""

from dataclasses import dataclass, field, replace

import numpy as np

from giveway.analysis.detectors.readings import MAIN

READING_S = 300
PER_HOUR = 3600 // READING_S
SLOW_SHARE = 0.7  # of a station's free speed; traffic below it is queueing


@dataclass(frozen=True)
class Stations:
    """In the order of travel. `position_m` rises with the traffic."""

    names: np.ndarray
    position_m: np.ndarray
    lanes: np.ndarray
    kind: np.ndarray

    def __len__(self) -> int:
        return len(self.names)

    def take(self, which: np.ndarray) -> "Stations":
        return Stations(self.names[which], self.position_m[which], self.lanes[which], self.kind[which])

    @property
    def main(self) -> np.ndarray:
        return self.kind == MAIN


@dataclass(frozen=True)
class Day:
    """Arrays have a row for each station and a column for each reading, and NaN where nothing is known.

    Flows and densities are over all lanes. `start_s` is the time of day, and `offset_s` more than that in the
    input. `counts` holds the flows of the ramps and exits that have detectors, by their names.
    """

    name: str
    start_s: float
    flow_vph: np.ndarray
    speed_kmh: np.ndarray
    density_vpkm: np.ndarray
    offset_s: float = 0.0
    counts: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def times_s(self) -> np.ndarray:
        """When each reading begins."""
        return self.start_s + READING_S * np.arange(self.flow_vph.shape[1])

    def take(self, stations: np.ndarray | slice = slice(None), readings: slice = slice(None)) -> "Day":
        return replace(
            self,
            start_s=float(self.times_s[readings][0]),
            flow_vph=self.flow_vph[stations, readings],
            speed_kmh=self.speed_kmh[stations, readings],
            density_vpkm=self.density_vpkm[stations, readings],
            counts={name: flow[readings] for name, flow in self.counts.items()},
        )

    def without(self, flows: np.ndarray, speeds: np.ndarray) -> "Day":
        """The day with these flows and these speeds unknown."""
        return replace(
            self,
            flow_vph=np.where(flows, np.nan, self.flow_vph),
            speed_kmh=np.where(speeds, np.nan, self.speed_kmh),
            density_vpkm=np.where(flows | speeds, np.nan, self.density_vpkm),
        )


def mean(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """The mean of the known values, and NaN without a warning where there are none."""
    known = np.isfinite(values)
    return ratio(np.where(known, values, 0).sum(axis), known.sum(axis))


def ratio(amount: np.ndarray, count: np.ndarray) -> np.ndarray:
    return amount / np.where(count > 0, count, np.nan)


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """That quantile of the known values of each row."""
    rows = (row[np.isfinite(row)] for row in np.atleast_2d(values))
    return np.array([np.quantile(row, share) if len(row) else np.nan for row in rows])


def filled(values: np.ndarray, at: np.ndarray | None = None) -> np.ndarray:
    """A series with straight lines across its gaps. One that is all gaps stays so."""
    at = np.arange(len(values)) if at is None else at
    known = np.isfinite(values)
    return np.interp(at, at[known], values[known]) if known.any() else values


def runs(marks: np.ndarray) -> list[tuple[int, int]]:
    """The first index of each run of true values, and the first past it."""
    edges = np.flatnonzero(np.diff(np.r_[False, marks, False].astype(int)))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def free_speeds(days: list[Day]) -> np.ndarray:
    """Each station's speed out of queues. One that is queueing throughout takes its neighbours'."""
    speeds = np.hstack([day.speed_kmh for day in days])
    top = quantile(speeds, 0.95)
    free = quantile(np.where(speeds > 0.85 * top[:, None], speeds, np.nan), 0.5)
    unsteady = quantile(speeds, 0.25) < 0.8 * top
    free[(top < 0.55 * np.nanmax(top)) & unsteady | (top < 0.4 * np.nanmax(top))] = np.nan
    return filled(free)


def running_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Means over every `width` readings in a row of which at least half are known."""
    windows = np.lib.stride_tricks.sliding_window_view(values, min(width, values.shape[-1]), axis=-1)
    return np.where(np.isfinite(windows).mean(axis=-1) >= 0.5, mean(windows, -1), np.nan)
