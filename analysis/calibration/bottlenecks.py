"""A road's bottlenecks, and the flow that leaves their queues."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from giveway.analysis.calibration.layout import Layout
from giveway.analysis.detectors.day import Day, mean, runs
from giveway.analysis.detectors.queues import LASTING, Event, at_head, near, standing_heads
from giveway.analysis.detectors.readings import ON

_LEAST_READINGS = 5  # with a standing head, over all the days
_LEAST_SHARE = 0.04  # of all readings


@dataclass(frozen=True)
class Bottleneck:
    """It lies after station `gap`."""

    gap: int
    position_m: float
    cause: str

    def active(self, day: Day, free_kmh: np.ndarray) -> np.ndarray:
        """The readings in which a queue stands before it and the road after it is clear."""
        return near(at_head(day.speed_kmh, free_kmh), self.gap)

    def discharges_vph(self, day: Day, free_kmh: np.ndarray, events: Sequence[Event]) -> np.ndarray:
        """The flow after it in those readings, but for the first and last of each spell, which are mixed."""
        spells = runs(self.active(day, free_kmh) & ~during(events, day, self.gap))
        return np.concatenate(
            [[], *(day.flow_vph[self.gap + 1, begin + 1 : end - 1] for begin, end in spells)]
        )

    def discharge_vph(self, days: list[Day], free_kmh: np.ndarray, events: Sequence[Event]) -> float:
        """Its capacity: their mean, outside events."""
        return float(mean(np.concatenate([self.discharges_vph(day, free_kmh, events) for day in days])))

    def before_breakdown_vph(self, days: list[Day], free_kmh: np.ndarray) -> float:
        """The flow after it in the ten minutes before each lasting queue on a clear road."""
        flows = [
            day.flow_vph[self.gap + 1, begin - 2 : begin]
            for day in days
            for active in [self.active(day, free_kmh)]
            for begin, end in runs(active)
            if end - begin >= LASTING
            and begin >= 3
            and (day.speed_kmh[self.gap, begin - 3 : begin] > 0.7 * free_kmh[self.gap]).all()
        ]
        return float(mean(np.concatenate([[], *flows])))


def during(events: Sequence[Event], day: Day, station: int) -> np.ndarray:
    """The day's readings that belong to an event at that station or beside it."""
    marks = np.zeros(len(day.times_s), bool)
    for event in events:
        if event.day == day.name and abs(event.station - station) <= 1:
            marks[event.begin : event.end] = True
    return marks


def find_bottlenecks(
    layout: Layout, days: list[Day], free_kmh: np.ndarray, events: list[Event]
) -> list[Bottleneck]:
    """The places where heads of queues stand, other than in events, in the order of travel."""
    stood = np.zeros(len(layout.stations))
    for head in standing_heads(days, free_kmh):
        stood[head.station] += (~during(events, days[head.day], head.station)[head.begin : head.end]).sum()
    least = max(_LEAST_READINGS, _LEAST_SHARE * sum(len(day.times_s) for day in days))
    found = []
    while stood.any():
        gap = int(stood.argmax())
        around = slice(max(0, gap - 2), gap + 3)
        if stood[around].sum() >= least:
            found.append(_placed(layout, gap))
        stood[around] = 0
    return sorted(found, key=lambda bottleneck: bottleneck.gap)


def _placed(layout: Layout, gap: int) -> Bottleneck:
    """At the lane drop or on-ramp of that gap if there is one, and otherwise in its middle."""
    begin, end = layout.stations.position_m[gap : gap + 2]
    for _, position, _ in layout.closures():
        if begin < position < end:
            return Bottleneck(gap, position, "lane drop")
    for junction in sorted(layout.junctions, key=lambda junction: junction.kind != ON):
        if junction.gap == gap:
            return Bottleneck(gap, junction.position_m, "on-ramp" if junction.kind == ON else "exit")
    return Bottleneck(gap, float(begin + end) / 2, "not seen")
