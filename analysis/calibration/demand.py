"""What a day asks of the road: its inflow, its ramp flows, its first state and its far end."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from giveway.analysis.calibration import balance
from giveway.analysis.calibration.layout import Junction, Layout, counted_vph
from giveway.analysis.detectors.day import READING_S, Day, filled, mean
from giveway.analysis.detectors.readings import OFF, ON

OPENING = 2  # readings that give the first state
_STORE_VPKM = 15.0  # a lane; how far the vehicles stored on a stretch may be from their estimate
_MOST_SHARE = 0.9
_HELD_SHARE = 0.8  # of its free speed; below it the last station is held up from beyond


@dataclass(frozen=True)
class Demand:
    """Series have a value for each reading. `junctions` are veh/h for an on-ramp and a share for an exit."""

    start_s: float
    inflow_vph: np.ndarray
    junctions: np.ndarray
    junctions_vph: np.ndarray
    density_vpkm: np.ndarray
    speed_kmh: np.ndarray
    far_end_kmh: np.ndarray

    @property
    def duration_s(self) -> int:
        return READING_S * len(self.inflow_vph)


def blind(day: Day) -> Day:
    """The day as validation may see it: its counts, its first ten minutes, and the last station's speeds."""
    hidden = np.ones(day.speed_kmh.shape, bool)
    hidden[:, :OPENING] = hidden[-1] = False
    return day.without(np.zeros_like(hidden), hidden)


def find_demand(layout: Layout, day: Day, free_kmh: np.ndarray, stored: np.ndarray) -> Demand:
    """`stored` estimates the vehicles in each gap between stations. Only its changes matter."""
    stations, growth = layout.stations, balance.rate_vph(stored)
    flow = balance.whole_flows(day, layout.usual_vph) * layout.gains[:, None]
    lane_km = np.diff(stations.position_m) * stations.lanes[:-1] / 1000
    entering, leaving = {}, {}
    for first, last in layout.stretches:
        imbalance = flow[first] - flow[last] - growth[first:last].sum(axis=0)
        spread = layout.count_error * flow[first].mean(), _STORE_VPKM * lane_km[first:last].sum()
        miscount = imbalance - balance.storage_error(imbalance, *spread)
        entering[first], leaving[last] = flow[first] - miscount / 2, flow[last] + miscount / 2
    flows = np.zeros((len(layout.junctions), flow.shape[1]))
    values, owed = flows.copy(), np.zeros(flow.shape[1])
    for _, gap in layout.stretches[:-1]:
        rows = [row for row, junction in enumerate(layout.junctions) if junction.gap == gap]
        passing = _smooth(leaving[gap]) - owed
        # An on-ramp cannot take vehicles away, nor an exit add them. The next junction makes up for it.
        owed = owed + _smooth(entering[gap + 1] - leaving[gap] + growth[gap])
        flows[rows] = _shared_out([layout.junctions[row] for row in rows], day, owed)
        for row in rows:
            on = layout.junctions[row].kind == ON
            values[row] = flows[row] if on else np.minimum(flows[row] / np.maximum(passing, 1), _MOST_SHARE)
            added = flows[row] if on else -flows[row]
            passing, owed = passing + added, owed - added
    for row, junction in enumerate(layout.junctions):
        if layout.is_beyond(junction) and (counts := counted_vph(day, junction)) is not None:
            flows[row], values[row] = counts, np.minimum(counts / np.maximum(flow[-1], 1), _MOST_SHARE)
    opening = day.take(readings=slice(OPENING))
    speed = filled(mean(opening.speed_kmh, 1))
    speed = np.where(np.isfinite(speed), speed, free_kmh)
    density = balance.whole_densities(opening, stations).mean(axis=1)
    if not density.any():
        density = flow[:, 0] / stations.lanes / speed
    last_kmh = filled(day.speed_kmh[-1])
    far_end = np.where(last_kmh < _HELD_SHARE * free_kmh[-1], last_kmh, np.inf)
    return Demand(day.start_s, np.maximum(entering[0], 0), values, flows, density, speed, far_end)


def _smooth(values: np.ndarray) -> np.ndarray:
    """A difference of counts is noisy from one reading to the next. This keeps its total."""
    return gaussian_filter1d(values, 0.8, mode="reflect")


def _shared_out(junctions: list[Junction], day: Day, net_vph: np.ndarray) -> list[np.ndarray]:
    """The flow of each junction of one gap: its own counts, or an equal part of what those leave over."""
    sign = {ON: 1, OFF: -1}
    pairs = [(junction.kind, counted_vph(day, junction)) for junction in junctions]
    left = net_vph - sum(sign[kind] * own for kind, own in pairs if own is not None)
    uncounted = [kind for kind, own in pairs if own is None]
    return [
        np.maximum(sign[kind] * left, 0) / uncounted.count(kind) if own is None else own
        for kind, own in pairs
    ]


def on_clock(values: list[np.ndarray], starts_s: list[float], times_s: np.ndarray) -> np.ndarray:
    """The mean over days of series that begin at these times of day, at `times_s`. NaN where none reaches."""
    aligned = []
    for series, start in zip(values, starts_s, strict=True):
        index = np.round((times_s - start) / READING_S).astype(int)
        inside = (index >= 0) & (index < series.shape[-1])
        aligned.append(np.where(inside, series[..., np.where(inside, index, 0)], np.nan))
    return mean(np.array(aligned), 0)


def mean_demand(demands: list[Demand], free_kmh: float) -> Demand:
    """The mean of the days that share most of the longest one's hours, over those hours."""
    longest = max(demands, key=lambda demand: demand.duration_s)
    times = longest.start_s + READING_S * np.arange(len(longest.inflow_vph))
    starts = [demand.start_s for demand in demands]
    early = [demand for demand in demands if abs(demand.start_s - longest.start_s) <= OPENING * READING_S]
    far_end = on_clock([np.minimum(demand.far_end_kmh, free_kmh) for demand in demands], starts, times)
    series: dict[str, Any] = {
        name: on_clock([getattr(demand, name) for demand in demands], starts, times)
        for name in ("inflow_vph", "junctions", "junctions_vph")
    }
    return replace(
        longest,
        **series,
        density_vpkm=np.mean([demand.density_vpkm for demand in early], axis=0),
        speed_kmh=np.mean([demand.speed_kmh for demand in early], axis=0),
        far_end_kmh=np.where(far_end < _HELD_SHARE * free_kmh, far_end, np.inf),
    )
