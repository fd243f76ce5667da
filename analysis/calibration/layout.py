"""The road that the stations imply: its lanes, and its ramps and exits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from giveway.analysis.calibration.balance import by_hour, rate_vph, stored, whole_flows
from giveway.analysis.detectors.day import Day, Stations, filled, mean, runs
from giveway.analysis.detectors.queues import queueing
from giveway.analysis.detectors.readings import OFF, ON

LEAD_IN_M = 500.0
RUN_OUT_M = 150.0
_LENGTH_M = {ON: 250.0, OFF: 150.0}
_SHORTEST_M = 60.0
_CLEAR_M = 20.0  # between junctions, and between one and a station
_RAMP_VPH = 1600.0  # a larger flow is shared between two ramps
_MOST_GAPS = 22  # with junctions, which keeps within the engine's 64 rows
_STEP_SHARES = (0.015, 0.04)  # the least step that counts as a ramp, with perfect and with poor detectors


@dataclass(frozen=True)
class Junction:
    """An on-ramp or an exit after station `gap`. `counted_by` names its detector, if it has one."""

    kind: int
    position_m: float
    length_m: float | None = None
    counted_by: str | None = None
    inferred: bool = False
    gap: int = -1


@dataclass(frozen=True)
class Layout:
    """Positions are the stations'. `gains` bring each station's counts into line with its stretch."""

    stations: Stations
    junctions: list[Junction]
    usual_vph: np.ndarray
    gains: np.ndarray
    count_error: float

    @property
    def start_m(self) -> float:
        """Where the scenario's road begins. Stations near 0 keep their own positions."""
        first = float(self.stations.position_m[0])
        return 0.0 if 100 <= first <= 2 * LEAD_IN_M else first - LEAD_IN_M

    @property
    def end_m(self) -> float:
        """Where the scenario's road ends: a little after the last station, or after an exit beyond that."""
        ends = [j.position_m + (j.length_m or 0) for j in self.junctions if self.is_beyond(j)]
        return max([float(self.stations.position_m[-1]), *ends]) + RUN_OUT_M

    def is_beyond(self, junction: Junction) -> bool:
        """Whether a junction lies after the last station."""
        return junction.gap == len(self.stations) - 1

    @property
    def edges_m(self) -> np.ndarray:
        """Each station stands for the road from one of these to the next."""
        at = self.stations.position_m
        return np.r_[self.start_m, (at[1:] + at[:-1]) / 2, self.end_m]

    @property
    def stretches(self) -> list[tuple[int, int]]:
        """The first and last station of each run of stations with no junction between them."""
        cuts = sorted({junction.gap for junction in self.junctions if not self.is_beyond(junction)})
        return list(zip([0, *(gap + 1 for gap in cuts)], [*cuts, len(self.stations) - 1], strict=True))

    def closures(self) -> list[tuple[int, float, float]]:
        """Each missing lane, and from where to where. Beside a junction a lane begins early and ends late."""
        at, lanes = self.stations.position_m, self.stations.lanes
        busy = {junction.gap for junction in self.junctions}

        def within(gap: int, share: float) -> float:
            return float(at[gap] + (share if gap in busy else 0.5) * (at[gap + 1] - at[gap]))

        return [
            (
                lane,
                within(first - 1, 0.9) if first else self.start_m,
                within(end - 1, 0.1) if end < len(at) else self.end_m,
            )
            for lane in range(lanes.max())
            for first, end in runs(lanes <= lane)
        ]


def lay_out(
    stations: Stations,
    days: list[Day],
    free_kmh: np.ndarray,
    known: list[Junction],
    infer: bool,
    notes: list[str],
) -> Layout:
    """With `infer`, each lasting step in the counts that no known junction explains gets one."""
    known = _on_road(known, stations, days, notes)
    usual = mean(np.hstack([day.flow_vph for day in days]), 1)
    steps, level = _hourly_steps(stations, days, usual, known)
    relative = np.sqrt(mean((steps / level) ** 2, 1))
    least = float(np.clip(3 * np.quantile(relative, 0.25), *_STEP_SHARES))
    cuts = _lasting_steps(
        steps, level, least, {junction.gap for junction in known}, np.diff(stations.position_m)
    )
    junctions = []
    for gap, step in cuts.items():
        here = [junction for junction in known if junction.gap == gap]
        wanted = _wanted(gap, step, least * level.mean(), stations, here)
        if wanted and not infer:
            names = stations.names[gap : gap + 2]
            if abs(step.mean()) > 2 * least * level.mean():
                notes.append(
                    f"Counts step by {step.mean():+,.0f} veh/h between stations {names[0]} and {names[1]}, "
                    "which no ramp of the site file explains. List one, or write other_ramps = true."
                )
            wanted = []
        junctions += _placed([*here, *wanted], *stations.position_m[gap : gap + 2])
    layout = Layout(stations, _apart(junctions, stations), usual, np.ones(len(stations)), 0.0)
    plain = [gap for gap in range(len(steps)) if gap not in cuts]
    error = np.median((steps / level)[plain].std(axis=1)) if plain and steps.shape[1] > 1 else least / 3
    return replace(layout, gains=_gains(layout, days, free_kmh), count_error=max(float(error), 0.001))


def with_last_exit(
    layout: Layout, last_exit: Junction, days: list[Day], free_kmh: np.ndarray, notes: list[str]
) -> Layout:
    """The layout with a counted exit that is the next junction after its last station.

    If a queue reaches that station the road must end there, since its speeds are imposed at the far end.
    """
    last_m = float(layout.stations.position_m[-1])
    if any(queueing(day.speed_kmh, free_kmh)[-1].any() for day in days):
        counts = np.concatenate([day.counts[last_exit.counted_by or ""] for day in days])
        notes.append(
            f"The exit at {last_exit.position_m:,.0f} m takes {mean(counts) / layout.usual_vph[-1]:.0%} of "
            "the traffic. It is left out, as a queue covers the last station. Add a station after the exit."
        )
        return layout
    nose = float(round(max(last_exit.position_m, last_m + _CLEAR_M)))
    length = last_exit.length_m or _LENGTH_M[OFF]
    placed = replace(last_exit, position_m=nose, length_m=length, gap=len(layout.stations) - 1)
    return replace(layout, junctions=[*layout.junctions, placed])


def _on_road(known: list[Junction], stations: Stations, days: list[Day], notes: list[str]) -> list[Junction]:
    placed = []
    for junction in known:
        # A station level with an interchange lies after its exit and before its on-ramp.
        gap = (
            int(
                np.searchsorted(stations.position_m, junction.position_m + (1 if junction.kind == ON else -1))
            )
            - 1
        )
        name = junction.counted_by
        if not 0 <= gap < len(stations) - 1:
            what = "on-ramp" if junction.kind == ON else "exit"
            notes.append(
                f"The {what} at {junction.position_m:,.0f} m is beyond the sound stations, and is left out."
            )
            continue
        if name and np.mean(np.concatenate([day.counts[name] for day in days]) > 0) < 0.3:
            notes.append(f"Ramp station {name} counts too seldom. Its flow is found from the main road's.")
            name = None
        placed.append(replace(junction, gap=gap, counted_by=name))
    return placed


def counted_vph(day: Day, junction: Junction) -> np.ndarray | None:
    """A junction's own counts, if it has enough of them that day."""
    counts = day.counts.get(junction.counted_by or "")
    return filled(counts) if counts is not None and np.mean(counts > 0) >= 0.3 else None


def _hourly_steps(
    stations: Stations, days: list[Day], usual: np.ndarray, known: list[Junction]
) -> tuple[np.ndarray, np.ndarray]:
    """The net flow into each gap in each hour that no counted ramp explains, and the road's flow then."""
    steps, levels = [], []
    for day in days:
        flow, growth = whole_flows(day, usual), rate_vph(stored(day, stations))
        net = np.diff(flow, axis=0) + growth
        for junction in known:
            if (counts := counted_vph(day, junction)) is not None:
                net[junction.gap] -= counts if junction.kind == ON else -counts
        # Speeds at a point understate how many vehicles a queue holds, so its growth excuses some of a step.
        net, doubt = by_hour(net), 1.5 * by_hour(growth)
        steps.append(net + np.clip(-net, np.minimum(doubt, 0), np.maximum(doubt, 0)))
        levels.append(by_hour(flow).mean(axis=0))
    level = np.concatenate(levels)
    return np.hstack(steps), np.maximum(level, 0.5 * level.max())


def _lasting_steps(
    steps: np.ndarray, level: np.ndarray, least: float, kept: set[int], gaps_m: np.ndarray
) -> dict[int, np.ndarray]:
    """Join the stations whose counts agree best, until every step that is left is a real one."""
    totals = np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)])
    cuts = list(range(len(steps)))
    while True:
        between = np.diff([part.mean(axis=0) for part in np.split(totals, np.array(cuts, int) + 1)], axis=0)
        sizes = [
            math.inf if gap in kept else np.sqrt(((step / level) ** 2).mean()) * min(1, gaps_m[gap] / 150)
            for gap, step in zip(cuts, between, strict=True)
        ]
        if not cuts or min(sizes) == math.inf or (min(sizes) >= least and len(cuts) <= _MOST_GAPS):
            return dict(zip(cuts, between, strict=True))
        del cuts[int(np.argmin(sizes))]


def _wanted(
    gap: int, step: np.ndarray, least_vph: float, stations: Stations, here: list[Junction]
) -> list[Junction]:
    """The junctions that a gap needs, beyond those it has, for these hourly steps."""
    begin, end = stations.position_m[gap : gap + 2]
    flows = {OFF: np.maximum(-step, 0), ON: np.maximum(step, 0)}
    larger = max(flows, key=lambda kind: flows[kind].mean())
    kinds = [
        kind for kind, flow in flows.items() if flow.mean() > 0.4 * least_vph or (kind == larger and not here)
    ]
    if end - begin < 2 * (_SHORTEST_M + 2 * _CLEAR_M):
        kinds = [kind for kind in kinds if kind == larger and not here]
    elif flows[ON].max() > _RAMP_VPH:
        kinds.append(ON)
    taken = {junction.kind for junction in here if not junction.counted_by}
    return [Junction(kind, math.nan, inferred=True, gap=gap) for kind in kinds if kind not in taken]


def _placed(junctions: list[Junction], begin: float, end: float) -> list[Junction]:
    """Give each a length, and those with no position an even share of the gap, exits first."""
    room = (end - begin - _CLEAR_M) / max(1, len(junctions))
    placed = []
    for slot, junction in enumerate(sorted(junctions, key=lambda junction: junction.kind == ON)):
        length = junction.length_m or max(_SHORTEST_M, min(_LENGTH_M[junction.kind], room - _CLEAR_M))
        if junction.inferred:
            nose = begin + _CLEAR_M / 2 + (slot + 0.5) * room - length / 2
        else:  # it must lie between the two stations whose counts it sets apart
            nose = max(begin + _CLEAR_M, min(junction.position_m, end - _CLEAR_M - length))
        placed.append(replace(junction, position_m=float(nose), length_m=float(length)))
    return placed


def _apart(junctions: list[Junction], stations: Stations) -> list[Junction]:
    """In order along the road, each moved on if the one before is in its way."""
    ordered: list[Junction] = []
    free_from = -math.inf
    for junction in sorted(
        junctions, key=lambda junction: (junction.gap, junction.position_m, junction.kind == ON)
    ):
        nose = max(junction.position_m, free_from)
        room = stations.position_m[junction.gap + 1] - nose - _CLEAR_M
        length = max(_SHORTEST_M / 2, min(junction.length_m or 0, room))
        ordered.append(replace(junction, position_m=float(round(nose)), length_m=float(round(length))))
        free_from = nose + length + _CLEAR_M
    return ordered


def _gains(layout: Layout, days: list[Day], free_kmh: np.ndarray) -> np.ndarray:
    """From readings on a clear road, where few vehicles are stored between stations."""
    flow = np.hstack([day.flow_vph for day in days])
    growth = np.hstack([rate_vph(stored(day, layout.stations)) for day in days])
    slow = np.hstack([queueing(day.speed_kmh, 1.2 * free_kmh) for day in days])
    slow = slow | np.roll(slow, 1, axis=1) | np.roll(slow, -1, axis=1)
    gains = np.ones(len(flow))
    for first, last in layout.stretches:
        for gap in range(first, last):
            known = np.isfinite(flow[gap] + flow[gap + 1])
            clear = known & ~slow[gap] & ~slow[gap + 1]
            use = clear if clear.sum() >= 6 else known
            passed = (flow[gap + 1] + growth[gap])[use].sum()
            gains[gap + 1] = gains[gap] * (flow[gap, use].sum() / passed if passed > 0 else 1)
        gains[first : last + 1] *= np.mean(1 / gains[first : last + 1])
    return gains
