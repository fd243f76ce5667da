"""From a record as it was read to the days and stations that a calibration can rest on."""

from dataclasses import dataclass

import numpy as np

from giveway._base.errors import InputError
from giveway._base.words import listed
from giveway.analysis.detectors.checks import check_direction, check_units
from giveway.analysis.detectors.day import Day, Stations, free_speeds
from giveway.analysis.detectors.faults import drop_bad_counts, drop_bad_speeds, faulty_stations
from giveway.analysis.detectors.queues import Event, find_events
from giveway.analysis.detectors.record import Record, check_names
from giveway.scenarios.reading.corridor import Corridor

LEAST_STATIONS = 3
_CLOSEST_M = 45.0  # a few cells


@dataclass
class Screened:
    """`faulty` gives the reason for leaving out each station, by its name."""

    stations: Stations
    days: list[Day]
    faulty: dict[str, str]
    events: list[Event]
    notes: list[str]


def screen(record: Record, site: Corridor) -> Screened:
    check_names(record, site)
    stations, notes = record.stations, list(record.notes)
    if site.check:
        check_units(record.days, stations)
    days = [drop_bad_speeds(drop_bad_counts(day, stations, notes), stations, notes) for day in record.days]
    faulty = {str(name): "The site file ignores it." for name in stations.names if name in site.ignore}
    last = -np.inf
    for name, position in zip(stations.names, stations.position_m, strict=True):
        if name not in faulty and position - last < _CLOSEST_M:
            faulty[name] = f"It is within {_CLOSEST_M:g} m of the one before."
        elif name not in faulty:
            last = position
    stations, days = _without(faulty, stations, days)
    junctions = [
        *record.ramps.position_m,
        *(record.place(ramp.position) for ramp in (*site.ramps, *site.exits)),
    ]
    found = faulty_stations(days, stations, site.trust, junctions)
    faulty |= {stations.names[at]: reason for at, reason in found.items()}
    stations, days = _without(faulty, stations, days)
    days = usable_days(days, notes)
    if site.check:
        check_direction(days, stations, record.sign < 0)
    events = find_events(days, stations, free_speeds(days))
    ordinary = [day for day in days if not any(event.incident and event.day == day.name for event in events)]
    return Screened(stations, days if site.keep_incidents else ordinary or days, faulty, events, notes)


def usable_days(days: list[Day], notes: list[str]) -> list[Day]:
    kept = []
    for day in days:
        counted = np.isfinite(day.flow_vph)
        if counted.mean() >= 0.3 and counted.any(axis=1).sum() >= LEAST_STATIONS:
            kept.append(day)
        else:
            notes.append(f"{day.name} is left out: only {counted.mean():.0%} of its counts can be used.")
    if not kept:
        raise InputError(f"There is no day to work on. {' '.join(notes[-3:])}")
    return kept


def _without(faulty: dict[str, str], stations: Stations, days: list[Day]) -> tuple[Stations, list[Day]]:
    keep = np.array([name not in faulty for name in stations.names])
    if keep.sum() < LEAST_STATIONS:
        why = listed([f"{name} ({reason})" for name, reason in faulty.items()], 3)
        raise InputError(
            f"A corridor needs at least {LEAST_STATIONS} sound stations, and there are {keep.sum()}."
            f"{f' Left out: {why}.' if faulty else ''} Add stations, or check their positions."
        )
    return stations.take(keep), [day.take(keep) for day in days]
