"""Everything that the data give before any run: the road, each day's demand, and first values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from giveway._jobs.calibration.runs import Order
from giveway.analysis.calibration.balance import on_lattice, stored
from giveway.analysis.calibration.bottlenecks import Bottleneck, find_bottlenecks
from giveway.analysis.calibration.demand import Demand, find_demand
from giveway.analysis.calibration.layout import Junction, Layout, lay_out, with_last_exit
from giveway.analysis.calibration.road import Values, bare_road, with_blockage, with_demand
from giveway.analysis.detectors.day import free_speeds
from giveway.analysis.detectors.queues import LASTING, Event
from giveway.analysis.detectors.readings import OFF, ON
from giveway.analysis.detectors.record import Record
from giveway.analysis.detectors.screening import Screened, screen
from giveway.scenarios.reading.corridor import Corridor
from giveway.scenarios.reading.loader import load
from giveway.scenarios.reading.rules import require_rules
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.units import Scale

REPLICATES = 8  # of the scenario, and so of the scores
_BLOCKABLE_M = 150.0  # the shortest gap between stations that has room for a blocked lane


@dataclass
class Problem:
    """`first` is the road before any fit, with the preset's driving and the user's `overrides`.

    `events` are those that the runs of their day replay, as a blocked lane.
    """

    site: Corridor
    origin_m: float
    data: Screened
    layout: Layout
    free_kmh: np.ndarray
    bottlenecks: list[Bottleneck]
    events: list[Event]
    overrides: dict[str, Any]
    rules: Any
    first: Scenario

    def scale(self, values: Values) -> Scale:
        lattice = self.first.lattice
        return Scale(
            values.keys.get("lattice.cell_m", lattice.cell_m),
            values.keys.get("lattice.step_s", lattice.step_s),
        )

    def demands(self, values: Values) -> list[Demand]:
        days = [
            on_lattice(day, self.data.stations, self.free_kmh, self.scale(values)) for day in self.data.days
        ]
        return [find_demand(self.layout, day, self.free_kmh, stored(day, self.data.stations)) for day in days]

    def orders(self, values: Values, replicates: range) -> list[Order]:
        road, orders = bare_road(self.layout, values, self.overrides), []
        for day, demand, factor in zip(self.data.days, self.demands(values), values.factors, strict=True):
            scenario = with_demand(road, self.layout, demand, factor)
            for event, lanes in zip(self.events, values.blocked, strict=True):
                if event.day == day.name:
                    scenario = with_blockage(scenario, self.layout, event, lanes)
            orders.append(Order(scenario, day, replicates))
        return orders


def pose(record: Record, site: Corridor, overrides: Mapping[str, Any], rules: Any) -> Problem:
    data = screen(record, site)
    free = free_speeds(data.days)
    infer = site.other_ramps or not (site.ramps or site.exits)
    known, last_exit = _known_junctions(record, site), None
    if data.stations.names[-1] == record.stations.names[-1] and record.last_exit:
        last_exit = next((junction for junction in known if junction.counted_by == record.last_exit), None)
    known = [junction for junction in known if junction is not last_exit]
    layout = lay_out(data.stations, data.days, free, known, infer, data.notes)
    if last_exit:
        layout = with_last_exit(layout, last_exit, data.days, free, data.notes)
    changes = {"replicates": REPLICATES, **overrides}
    untuned = bare_road(layout, Values({}, free, {}, np.ones(0), np.ones(0)), changes)
    demand = find_demand(layout, data.days[0], free, stored(data.days[0], data.stations))
    first = load(with_demand(untuned, layout, demand), rules=rules)
    require_rules(first)
    lanes, used = data.stations.lanes, {day.name for day in data.days}
    gaps_m = np.diff(data.stations.position_m)
    events = [
        event
        for event in data.events
        if site.replay_events and event.day in used and event.end - event.begin >= LASTING
        if lanes[event.station] == lanes[event.station + 1] > 1 and gaps_m[event.station] >= _BLOCKABLE_M
    ]
    necks = find_bottlenecks(layout, data.days, free, data.events)
    return Problem(site, record.origin_m, data, layout, free, necks, events, changes, rules, first)


def _known_junctions(record: Record, site: Corridor) -> list[Junction]:
    """Those of the site file, and the others that have detectors."""
    ramps = record.ramps
    counted = {
        name: Junction(int(kind), float(position), counted_by=name)
        for name, kind, position in zip(ramps.names, ramps.kind, ramps.position_m, strict=True)
        if name not in site.ignore
    }
    known = []
    for kind, listed in ((ON, site.ramps), (OFF, site.exits)):
        for ramp in listed:
            at = record.place(ramp.position)
            own = [
                n
                for n, j in counted.items()
                if j.kind == kind and (n == ramp.station or abs(j.position_m - at) < 1)
            ]
            known.append(Junction(kind, at, ramp.length_m, counted.pop(own[0]).counted_by if own else None))
    return [*known, *counted.values()]
