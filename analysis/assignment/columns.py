"""The columns of a table of links or trips: their usual names, and those that matter but go unread."""

import re
from difflib import get_close_matches

from giveway.analysis.assignment.cells import all_among
from giveway.analysis.assignment.names import some
from giveway.analysis.assignment.units import Units
from giveway.analysis.tables.header import Wanted, spelling
from giveway.analysis.tables.read import Source
from giveway.analysis.tables.unread import Read, read_with_others


def _delay(name: str) -> tuple[str, ...]:
    """The spellings of a delay function's parameter. A final 1 is the first period of the day."""
    return tuple(f"{function}_{name}{period}" for period in ("", "1") for function in ("bpr", "vdf"))


_LENGTHS = {"vdf_length_mi": "mi", **{f"length_{unit}": unit for unit in ("m", "km", "ft", "mi")}}
_SPEEDS = {"vdf_free_speed_mph": "mph"} | {
    f"{name}_{ending}": unit
    for name in ("free_speed", "speed")
    for ending, unit in [("kmh", "km/h"), ("kph", "km/h"), ("mph", "mph")]
}
_LINKS = {
    "from": ("from_node", "from_node_id", "init_node", "tail", "source", "a_node"),
    "to": ("to_node", "to_node_id", "term_node", "head", "target", "b_node"),
    "free_flow_time": ("fft", "fftt", "t0", "free_flow", "time", *_delay("fftt"), "free_flow_travel_time"),
    "link": ("link_id", "id"),
    "capacity": ("cap",),
    "link_capacity": (*_delay("cap"), *_delay("capacity"), "total_capacity"),
    "lane_capacity": ("capacity_per_lane",),
    "lanes": ("number_of_lanes", "num_lanes", "n_lanes"),
    "b": ("alpha", *_delay("alpha"), "alpha1", "bpr_b"),
    "power": ("beta", *_delay("beta"), "beta1", "bpr_power"),
    "slope": (),
    "headway": (),
    # A column that names its unit needs no guess, so it comes first.
    "(length)": (*_LENGTHS, "length", "distance"),
    "(speed)": (*_SPEEDS, "free_speed", "free_flow_speed", "speed_limit", "speed"),
    "toll": _delay("toll"),
    "directed": (),
    "dir_flag": (),
    "allowed_uses": ("allowed_use",),
    "facility_type": ("link_type_name", "link_type"),
}
_RENAMED = {"(length)": "length", "(speed)": "free_speed"}
_ZONES = {
    "origin": (
        "o_zone_id",
        "o_zone",
        "from_zone_id",
        "from_zone",
        "origin_zone_id",
        "origin_zone",
        "orig_taz",
    ),
    "destination": (
        *("d_zone_id", "d_zone", "to_zone_id", "to_zone"),
        *("destination_zone_id", "destination_zone", "dest_taz"),
    ),
}
_TRIPS = {
    "origin": ("from", "o", *_ZONES["origin"], "source", "o_node_id", "from_node_id", "orig"),
    "destination": ("to", "d", "dest", *_ZONES["destination"], "target", "d_node_id", "to_node_id"),
    "trips": ("vehicles", "demand", "flow", "volume", "count", "n_trips", "num_trips", "total"),
    "departure": ("departure_time", "depart"),
    "until": (),
    "vehicle": ("vehicle_id", "agent_id"),
    "route": (),
}
_MATTERS = re.compile(
    r"toll|cost|fare|price|charge|^lanes|lanes$|cap|time|delay|penalt|vdf|bpr|alpha|beta|period|^tod|hour|peak"
    r"|^dir|direction|oneway|twoway|revers|allow|access|mode(?!l)|pce|pcu|preload|background|closed|^open|banned"
    r"|status|active|enabled|restrict|factor|headway|slope"
)
_SAYS_NOTHING_AT_ONE = re.compile(
    r"lanes|dir|oneway|pl?f|phf|pce|pcu|factor|open|active|enabled|occupancy|weight"
)
# In a table of trips: labels, and the results in a routes.csv
_DESCRIBES = re.compile(
    r"time|arrival|nodes|cost|distance|length|geometry|name|notes?|comments?|remarks?|description|no|index|row"
    r"|unnamed.*|.*(?<!zone)(?<!node)(?<!period)(?<!type)id"
)


def _wanted(aliases: dict[str, tuple[str, ...]]) -> Wanted:
    return Wanted(list(aliases)[:2], list(aliases)[2:], aliases)


def read_link_columns(source: Source, encoding: str | None, notes: list[str]) -> Read:
    def matters(name: str) -> bool:
        return bool(_MATTERS.search(name) or get_close_matches(name, known, cutoff=0.8))

    curve = ("free_flow_time", "capacity", "b", "power", "slope", "headway", "lanes", "directed", "toll")
    known = [spelling(name) for column in curve for name in (column, *_LINKS[column]) if len(name) > 1]
    read = read_with_others(source, _wanted(_LINKS), encoding, matters)
    for column, name in _RENAMED.items():
        if column in read.table:
            read.table.columns[name], read.called[name] = (
                read.table.columns.pop(column),
                read.called.pop(column),
            )
    unread = [name for name, values in read.others.items() if not _idle(name, values)]
    notes += _unread(read, unread, "Routes are chosen as if it were not there")
    return read


def read_trip_columns(source: Source, encoding: str | None, notes: list[str]) -> Read:
    """Any other column may be more trips, or may part them into periods or classes."""
    read = read_with_others(source, _wanted(_TRIPS), encoding, lambda name: not _DESCRIBES.fullmatch(name))
    unread = [
        name
        for name, values in read.others.items()
        if not _idle(name, values) and (len(values) > 1 or re.fullmatch(r"[\d.,]+", min(values)))
    ]
    notes += _unread(read, unread, "All rows are played together, and every vehicle counts as one car")
    return read


def _idle(name: str, values: set[str]) -> bool:
    return all_among(values, 1 if _SAYS_NOTHING_AT_ONE.search(spelling(name)) else 0)


def _unread(read: Read, names: list[str], effect: str) -> list[str]:
    if not names:
        return []
    what = f"the columns {some(names, 12)} are" if len(names) > 1 else f"the column {some(names)} is"
    effect = effect.replace(" it ", " they ") if len(names) > 1 else effect
    return [f"{read.table.name}: {what} not read. {effect}."]


def is_gmns(read: Read) -> bool:
    return [spelling(read.called.get(end, "")) for end in ("from", "to")] == ["fromnodeid", "tonodeid"]


def names_zones(read: Read, end: str) -> bool:
    return spelling(read.called.get(end, "")) in map(spelling, _ZONES[end])


def units_in_names(read: Read) -> Units:
    units = {spelling(name): unit for name, unit in (_LENGTHS | _SPEEDS).items()}
    return Units(*(units.get(spelling(read.called.get(column, ""))) for column in _RENAMED.values()))
