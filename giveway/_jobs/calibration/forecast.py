"""Validation: the frozen road on days that it has not seen."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway._jobs.calibration.runs import Order
from giveway.analysis.calibration.balance import on_lattice
from giveway.analysis.calibration.capacity import capacity_factors
from giveway.analysis.calibration.demand import blind, find_demand
from giveway.analysis.calibration.road import with_demand
from giveway.analysis.calibration.stored import Basis
from giveway.analysis.detectors.checks import check_direction, check_units, unit_problem
from giveway.analysis.detectors.day import Day, Stations
from giveway.analysis.detectors.faults import drop_bad_counts, drop_bad_speeds, faulty_stations
from giveway.analysis.detectors.readings import OFF, ON, SAME_PLACE_M
from giveway.analysis.detectors.record import Record
from giveway.analysis.detectors.screening import usable_days
from giveway.scenarios.reading.corridor import Corridor
from giveway.scenarios.reading.keys import Data
from giveway.scenarios.reading.loader import SAVED_AS, load
from giveway.scenarios.reading.plan import scale_of
from giveway.scenarios.reading.schema import Scenario


def frozen_road(folder: Path, basis: Basis, overrides: Mapping[str, Any], rules: Any) -> Scenario:
    """The folder's scenario, which the user may have edited as long as the day's demand still fits it."""
    scenario, layout = load(folder / SAVED_AS, overrides, rules=rules), basis.layout
    kinds = [junction.kind for junction in layout.junctions]
    loops = [
        (detector.position_m, detector.interval_s) for detector in scenario.detectors[: len(layout.stations)]
    ]
    wanted = [(position - layout.start_m, 300) for position in layout.stations.position_m]
    same_loops = len(loops) == len(wanted) and np.allclose(loops, wanted, atol=1)
    if (len(scenario.ramps), len(scenario.exits)) != (kinds.count(ON), kinds.count(OFF)) or not same_loops:
        raise InputError(
            f"{folder / SAVED_AS} no longer has the ramps, exits and detectors that were calibrated. Restore "
            "them, or calibrate again."
        )
    return scenario


def new_days(record: Record, basis: Basis, site: Corridor, notes: list[str]) -> list[Day]:
    """The record's days at the calibrated stations. Hidden speeds decide nothing about the counts."""
    stations = basis.layout.stations
    distance = _distances_m(stations, record)
    nearest, found = distance.argmin(axis=1), distance.min(axis=1) < SAME_PLACE_M
    if found.mean() < 0.5:
        here, there = (
            f"{at[0]:,.6g} to {at[-1]:,.6g} m" for at in (record.stations.position_m, stations.position_m)
        )
        raise InputError(
            f"Only {found.sum()} of the {len(stations)} calibrated stations are in these days. Their "
            f"positions run from {here}, and the calibration's from {there}. Check the road, the unit and "
            "the direction."
        )
    absent = np.broadcast_to(~found[:, None], (len(stations), 1))
    days = [day.take(nearest).without(absent, absent) for day in record.days]
    if site.check:
        # The few speeds that the runs see may all be in a queue, so a day is refused only on all its speeds.
        doubtful = [day for day in days if unit_problem(blind(day), stations, basis.free_kmh)]
        check_units(doubtful, stations, basis.free_kmh)
    if unused := [name for at, name in enumerate(record.stations.names) if at not in nearest[found]]:
        notes.append(f"Stations that the calibration did not use are left out: {listed(unused)}.")
    junctions = [junction.position_m for junction in basis.layout.junctions]
    screened = []
    for day in days:
        day = drop_bad_counts(day, stations, notes)
        faults = faulty_stations([day], stations, site.trust, junctions, speeds=False)
        if len(faults) < len(stations):
            notes += [
                f"{day.name}: station {stations.names[at]} is left out. {why}" for at, why in faults.items()
            ]
        bad = np.isin(np.arange(len(stations)), list(faults))[:, None]
        screened.append(day.without(bad, bad))
    screened = usable_days(screened, notes)
    if site.check:
        check_direction([measured(day, basis, []) for day in screened], stations, record.sign < 0)
    return screened


def _distances_m(calibrated: Stations, record: Record) -> np.ndarray:
    """From each calibrated station to each of the record's.

    Calibrations stored by 0.2.0 and earlier measured SUMO's roads without their junctions.
    """
    measures = [record.stations.position_m]
    if record.edges_only_m:
        measures.append(np.array([record.edges_only_m.get(name, np.inf) for name in record.stations.names]))
    distances = [abs(calibrated.position_m[:, None] - positions) for positions in measures]
    return max(distances, key=lambda distance: (distance.min(axis=1) < SAME_PLACE_M).sum())


def measured(day: Day, basis: Basis, notes: list[str]) -> Day:
    """The day as it is scored."""
    return drop_bad_speeds(day, basis.layout.stations, notes)


def orders(road: Scenario, basis: Basis, day: Day) -> list[Order]:
    """One for each replicate. This is the only way from a day to a run, and it sees the day blind."""
    seen = drop_bad_speeds(blind(day), basis.layout.stations, [])
    data: Data = road.model_dump(exclude_unset=True)
    seen = on_lattice(seen, basis.layout.stations, basis.free_kmh, scale_of(road))
    demand = find_demand(basis.layout, seen, basis.free_kmh, np.zeros_like(seen.flow_vph[1:]))
    factors = capacity_factors(basis, seen, road.replicates)
    return [
        Order(with_demand(data, basis.layout, demand, factor), seen, range(replicate, replicate + 1))
        for replicate, factor in enumerate(factors)
    ]


def cautions(days: list[Day], basis: Basis) -> list[str]:
    def same(day: Day, other: Day) -> bool:
        shaped = day.flow_vph.shape == other.flow_vph.shape
        return shaped and bool(np.isclose(day.flow_vph, other.flow_vph).mean() > 0.5)

    repeated = [day.name for day in days if any(same(day, other) for other in basis.days)]
    return [f"The road was calibrated to {listed(repeated)}, so this is no test of it."] if repeated else []
