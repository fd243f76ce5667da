"""The plan of the road: a scenario in cells and steps, read by the engine, the recorders and the plots.

A stretch runs from its `first` cell up to, but not including, its `end`. Speeds are cells a step, and are
whole unless `exact`. Steps count from the end of the warm-up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from giveway.scenarios.reading import features
from giveway.scenarios.reading.strategies import USUAL, Strategy
from giveway.scenarios.reading.tables import Tables
from giveway.scenarios.reading.units import Scale

FAR_END_M = 200.0
QUEUED_AFTER_S = 50.0
SPREAD_CUT = 2.0  # wanted speeds lie within this many standard deviations of the limit
_SLOWEST = 1 / 64

Profile = tuple[tuple[float, float], ...]  # (step, value), joined by straight lines


class Meter(NamedTuple):
    """Rates are vehicles a step. Only ALINEA has a `sensor`, which is a cell."""

    rate: float
    sensor: int | None
    interval: float
    target: float
    gain: float
    min_rate: float
    max_rate: float


class Ramp(NamedTuple):
    first: int
    nose: int
    end: int
    limit: float
    accelerate: bool
    prepare: float
    rate: float
    demand: Profile
    meter: Meter | None


class Exit(NamedTuple):
    """`limit` is None for that of lane 0, and `rate` is None if its end lets everyone out."""

    sign: int
    nose: int
    end: int
    limit: float | None
    share: float
    demand: Profile
    rate: float | None


class Closure(NamedTuple):
    """The times are infinite where it has no beginning or is never lifted."""

    lane: int
    first: int
    end: int
    warning: int
    begins: float
    ends: float

    @property
    def is_timed(self) -> bool:
        return math.isfinite(self.begins) or math.isfinite(self.ends)

    def coincides(self, other: "Closure") -> bool:
        return self.begins < other.ends and other.begins < self.ends

    def overlaps(self, first: int, end: int) -> bool:
        return self.first < end and first < self.end


class Zone(NamedTuple):
    first: int
    end: int
    lanes: tuple[int, ...]
    limit: float


class Section(NamedTuple):
    first: int
    end: int
    limit: float | None
    capacity: float


class Initial(NamedTuple):
    first: int
    end: int
    density: float
    speed: float | None


class Sensor(NamedTuple):
    """A detector or a window. Its times stay in seconds, since an interval need not be whole steps."""

    first: int
    end: int
    from_s: float
    to_s: float
    interval_s: float
    is_loop: bool

    @property
    def readings(self) -> int:
        return math.ceil((self.to_s - self.from_s) / self.interval_s - 1e-9)


@dataclass(frozen=True)
class Plan:
    scale: Scale
    exact: bool
    lanes: int
    cells: int
    ring: bool
    ring_vehicles: int  # 0 on an open road
    warmup: int
    steps: int
    duration_s: float
    vmax: int
    lane_limits: tuple[float, ...]
    anticipate_limits: bool
    headway: float | None
    queued_after: float  # 0 if drivers do not remember queueing
    entry: str  # "alpha", "cell", "flowing", or "" on a ring
    rate: float  # alpha, or arrivals a step over all lanes
    demand: Profile
    far_end: Profile
    class_names: tuple[str, ...]
    class_tops: tuple[float, ...]
    strategies: tuple[Strategy, ...]
    shares: tuple[float, ...]
    strategy_tops: tuple[float, ...]
    ramps: tuple[Ramp, ...]
    exits: tuple[Exit, ...]
    closures: tuple[Closure, ...]
    slow_zones: tuple[Zone, ...]
    sections: tuple[Section, ...]
    initial: tuple[Initial, ...]
    sensors: tuple[Sensor, ...]  # the detectors, and then the windows

    @property
    def rows(self) -> int:
        """The lattice has a row for each main lane, then each ramp, then each exit."""
        return self.lanes + len(self.ramps) + len(self.exits)

    def lane_numbers(self) -> list[int]:
        """What the results call each row. Ramp k is lane -1 - k, and the exits follow on from the ramps."""
        return [*range(self.lanes), *range(-1, self.lanes - self.rows - 1, -1)]

    @property
    def far_end_first(self) -> int:
        """The first cell that `far_end` slows. Nobody can jump the whole stretch."""
        return max(0, self.cells - max(self.scale.cells(FAR_END_M), self.vmax))

    @property
    def first_bottleneck(self) -> int | None:
        """The first cell at which a ramp ends, or a closure, slow zone, exit or narrow section begins."""
        narrow = [section for section in self.sections if section.capacity < 1]
        necks = [stretch.first for stretch in (*self.closures, *self.slow_zones, *narrow)]  # type: ignore[attr-defined]
        return min([*necks, *(r.end for r in self.ramps), *(e.nose for e in self.exits)], default=None)


def scale_of(scenario: Tables) -> Scale:
    return Scale(scenario.lattice.cell_m, scenario.lattice.step_s)


def speed_limit(scenario: Tables, kmh: float | None) -> float:
    """A speed as it is in effect, in cells a step. It is no more than vmax."""
    scale, vmax = scale_of(scenario), scenario.driving.vmax
    if kmh is None:
        return vmax
    exact = scenario.lattice.speeds == "exact"
    return min(vmax, max(kmh / scale.kmh, _SLOWEST) if exact else scale.whole_speed(kmh))


def _lane_limits_kmh(scenario: Tables) -> list[float | None]:
    road = scenario.road
    return [*(road.speed_limits_kmh or [])] or [road.speed_limit_kmh] * road.lanes


def top_speed_needed(scenario: Tables) -> int:
    """The vmax that lets every driver go as fast as they want, or 0 where vmax is the road's limit."""
    limits = _lane_limits_kmh(scenario)
    if limits[0] is None:
        return 0
    limits += [part.speed_limit_kmh for part in (*scenario.sections, *scenario.ramps, *scenario.exits)]  # type: ignore[attr-defined]
    spread = max([scenario.driving.speed_spread, *(s.speed_spread or 0 for s in scenario.strategies)])
    return math.ceil(max(filter(None, limits)) * (1 + SPREAD_CUT * spread) / scale_of(scenario).kmh - 1e-9)


def strategy_shares(scenario: Tables) -> tuple[float, ...]:
    """traffic.shares, or else the strategies' own. traffic.cooperators, if given, is the first's."""
    traffic, given = scenario.traffic, [strategy.share for strategy in scenario.strategies or USUAL]
    if len(given) == 1 and "cooperators" in traffic.model_fields_set and traffic.cooperators < 1:
        raise ValueError("traffic.cooperators needs a second strategy. Add one, or remove the key.")
    if traffic.shares is not None:
        if len(traffic.shares) != len(given):
            raise ValueError(f"traffic.shares has {len(traffic.shares)} values for {len(given)} strategies.")
        given = [*traffic.shares]
    left = max(0.0, 1 - sum(filter(None, given))) / max(1, given.count(None))
    shares = [left if share is None else share for share in given]
    if abs(sum(shares) - 1) > 1e-6:
        key = "strategies" if traffic.shares is None else "traffic.shares"
        raise ValueError(f"{key}: the shares add up to {sum(shares):g}. Make them add up to 1.")
    if "cooperators" not in traffic.model_fields_set:
        return tuple(shares)
    others = shares[1:] if any(shares[1:]) else [1.0] * len(shares[1:])
    return traffic.cooperators, *((1 - traffic.cooperators) * share / sum(others) for share in others)


def whole_counts(shares: Sequence[float], total: int) -> list[int]:
    """`total` vehicles or drivers, divided as nearly by these shares as whole numbers allow."""
    bounds = [_nearest(share * total) for share in accumulate(shares[:-1])]
    return [after - before for before, after in pairwise([0, *bounds, total])]


def _nearest(value: float) -> int:
    return math.floor(value + 0.5 + 1e-9)


def plan_of(scenario: Tables) -> Plan:
    s, scale, cells = scenario, scale_of(scenario), scenario.road.cells
    traffic, strategies = s.traffic, s.strategies or USUAL
    duration_s = s.time.duration_s or round(s.time.steps * scale.step_s, 9)
    entry = (
        "" if s.road.boundary == "ring" else "alpha" if traffic.flow_vph is None else traffic.entry or "cell"
    )

    def limit(kmh: float | None) -> float:
        return speed_limit(s, kmh)

    def own_limit(kmh: float | None) -> float | None:
        return None if kmh is None else limit(kmh)

    def span(stretch: features.Stretch) -> tuple[int, int]:
        return scale.cells(stretch.from_m), cells if stretch.to_m is None else scale.cells(stretch.to_m)

    def profile(points: list[features.DemandPoint] | None) -> Profile:
        return tuple((point.time_s / scale.step_s, point.factor) for point in points or [])

    def measurable(cell: int) -> int:
        """Vehicles that are placed on cell 0 never drive into it, so there they cannot be measured."""
        return max(cell, 1) if entry == "cell" else cell

    def meter(given: features.Meter | None, end: int) -> Meter | None:
        if given is None or given.control == "none":
            return None
        at = end - 1 if given.detector_m is None else scale.cells(given.detector_m)
        sensor = measurable(at) if given.control == "alinea" else None
        rates = (given.rate_vph, given.gain_vph * 100, given.min_rate_vph, given.max_rate_vph)
        rate, gain, least, most = (value / scale.vph for value in rates)
        return Meter(rate, sensor, given.interval_s / scale.step_s, given.target_occupancy, gain, least, most)

    def ramp(r: features.Ramp) -> Ramp:
        nose = scale.cells(r.nose_m)
        first, end = max(0, nose - scale.cells(r.approach_m)), nose + scale.cells(r.length_m)
        merging = limit(r.speed_limit_kmh), r.accelerate, r.prepare_s / scale.step_s
        return Ramp(
            first, nose, end, *merging, r.flow_vph / scale.vph, profile(r.demand), meter(r.meter, end)
        )

    def exit_(e: features.Exit) -> Exit:
        nose = scale.cells(e.nose_m)
        places = max(0, nose - scale.cells(e.warning_m)), nose, nose + scale.cells(e.length_m)
        rate = None if e.capacity_vph is None else e.capacity_vph / scale.vph
        return Exit(*places, own_limit(e.speed_limit_kmh), e.share, profile(e.demand), rate)

    def closure(c: features.Closure) -> Closure:
        begins = -math.inf if c.from_s is None else scale.steps(c.from_s)
        ends = math.inf if c.to_s is None else scale.steps(c.to_s)
        return Closure(c.lane, *span(c), span(c)[0] - scale.cells(c.warning_m), begins, ends)

    def initial(part: features.Initial) -> Initial:
        speed = None if part.speed_kmh is None else part.speed_kmh / scale.kmh
        return Initial(*span(part), part.density_vpkm / scale.vpkm, speed)

    def loop(detector: features.Detector) -> Sensor:
        at = measurable(scale.cells(detector.position_m))
        return Sensor(at, at + 1, 0, duration_s, detector.interval_s, True)

    def window(w: features.Window) -> Sensor:
        first, end = span(w)
        end = max(end, measurable(first) + 1) if end > first else end
        return Sensor(
            measurable(first), end, w.from_s, w.to_s or duration_s, w.interval_s or duration_s, False
        )

    every_lane = tuple(range(s.road.lanes))
    return Plan(
        scale=scale,
        exact=s.lattice.speeds == "exact",
        lanes=s.road.lanes,
        cells=cells,
        ring=not entry,
        ring_vehicles=_nearest((traffic.density or 0) * cells * s.road.lanes),
        warmup=s.time.warmup,
        steps=s.time.steps,
        duration_s=duration_s,
        vmax=s.driving.vmax,
        lane_limits=tuple(map(limit, _lane_limits_kmh(s))),
        anticipate_limits=s.driving.anticipate_limits,
        headway=None if s.driving.headway_s is None else s.driving.headway_s / scale.step_s,
        queued_after=0
        if s.driving.p2_queued is None
        else (s.driving.queued_after_s or QUEUED_AFTER_S) / scale.step_s,
        entry=entry,
        rate=(traffic.alpha or 0) if traffic.flow_vph is None else traffic.flow_vph / scale.vph,
        demand=profile(traffic.demand),
        far_end=tuple((p.time_s / scale.step_s, p.speed_kmh / scale.kmh) for p in s.road.far_end),
        class_names=tuple(kind.name for kind in s.classes) or ("car",),
        class_tops=tuple(limit(kind.top_speed_kmh) for kind in s.classes) or (limit(None),),
        strategies=tuple(strategies),
        shares=strategy_shares(s),
        strategy_tops=tuple(limit(strategy.top_speed_kmh) for strategy in strategies),
        ramps=tuple(map(ramp, s.ramps)),
        exits=tuple(map(exit_, s.exits)),
        closures=tuple(map(closure, s.closures)),
        slow_zones=tuple(
            Zone(*span(z), tuple(z.lanes or every_lane), limit(z.speed_limit_kmh)) for z in s.slow_zones
        ),
        sections=tuple(Section(*span(x), own_limit(x.speed_limit_kmh), x.capacity) for x in s.sections),
        initial=tuple(map(initial, s.initial)),
        sensors=(*map(loop, s.detectors), *map(window, s.windows)),
    )
