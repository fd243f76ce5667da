"""A user's trips, from a TNTP file or a table, as whole vehicles."""

from typing import NamedTuple

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.assignment import tntp
from giveway.analysis.assignment.cells import MAX_VALUE, numbers_or, refuse, remark
from giveway.analysis.assignment.columns import names_zones, read_trip_columns
from giveway.analysis.assignment.names import Names, as_labels, key
from giveway.analysis.assignment.reach import check_reach, stray_nodes
from giveway.analysis.assignment.roads import UNWEIGHTED, Weights
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.read import Source
from giveway.analysis.tables.table import Table
from giveway.analysis.tables.unread import Read
from giveway.scenarios.reading.network import THEN, Demand, Network, Routes, offsets

MAX_STATIC_VEHICLES = 50_000_000
MAX_DYNAMIC_VEHICLES = 2_000_000


class Trips(NamedTuple):
    """The vehicles, the trips that they stand for, and the trips left out for staying within one zone."""

    demand: Demand
    total: float
    intrazonal: float


def read_trips(
    source: Source,
    network: Network,
    notes: list[str],
    *,
    dynamic: bool = False,
    period: float | None = None,
    weights: Weights = UNWEIGHTED,
    encoding: str | None = None,
) -> Trips:
    """Trips with no departure time are spread over `period`. What the user should know goes into `notes`."""
    if tntp.is_tntp(source, encoding):
        read = Read(tntp.read_trips(str(source), encoding, weights, notes), {}, {})
    else:
        read = read_trip_columns(source, encoding, notes)
    table = read.table
    _check_columns(table, dynamic, period, notes)
    trips = table.numbers("trips", low=0, high=MAX_VALUE) if "trips" in table else np.ones(len(table))
    table, trips = table.where(trips > 0), trips[trips > 0]
    origin, destination = (
        _places(table, end, network, names_zones(read, end), notes) for end in ("origin", "destination")
    )
    travel = origin != destination
    intrazonal = float(trips[~travel].sum())
    if intrazonal:
        notes.append(f"{table.name}: trips from a zone to itself are left out ({intrazonal:,.10g} in all).")
    table, trips, origin, destination = (
        table.where(travel),
        trips[travel],
        origin[travel],
        destination[travel],
    )
    limit = MAX_DYNAMIC_VEHICLES if dynamic else MAX_STATIC_VEHICLES
    if not 0.5 <= trips.sum() <= limit:
        raise InputError(
            f"{table.name} has {trips.sum():,.10g} trips between different nodes. Give from 1 to {limit:,}."
        )
    check_reach(table, network, origin, destination)
    notes += stray_nodes(network, origin, destination)
    routes = _routes(table, network, origin, destination) if "route" in table else None
    vehicles = whole_vehicles(trips, np.lexsort((destination, origin)))
    if (vehicles != trips).any():
        none = f" Of {len(trips):,} entries, {(vehicles == 0).sum():,} get none." * (not vehicles.all())
        notes.append(
            f"{table.name}: {trips.sum():,.10g} trips are rounded to {vehicles.sum():,} vehicles.{none}"
        )
    rows, departure, names = np.flatnonzero(vehicles), None, None
    if dynamic:
        rows = np.repeat(np.arange(len(table)), vehicles)
        start, span = _departures(table, period)
        departure = (
            start[rows] + span[rows] * (np.arange(len(rows)) - offsets(vehicles)[rows]) / vehicles[rows]
        )
        names = as_labels(table.labels("vehicle"))[rows] if "vehicle" in table else np.arange(len(rows)) + 1
        vehicles = np.ones_like(vehicles)
    taken = routes.take(rows) if routes else None
    demand = Demand(
        origin[rows], destination[rows], vehicles[rows], taken, departure, names, "departure" not in table
    )
    return Trips(demand, float(trips.sum()), intrazonal)


def _places(table: Table, end: str, network: Network, zoned: bool, notes: list[str]) -> np.ndarray:
    """The node at one end of each row. It is named by its zone if the column says so and there are zones."""
    nodes = Names(network.nodes, "node")
    codes, names = table.codes(end)
    by_zone = np.array([network.zones.get(key(name), -1) for name in names], np.int64)[codes]
    by_node = np.array([nodes.find(name) for name in names], np.int64)[codes]
    if not (zoned and network.zones):
        either = (by_zone >= 0) & (by_zone != by_node)
        advice = f"For zones, name the column {end[0]}_zone_id."
        refuse(table, either & (by_node < 0), f"{end} is a zone, not a node. {advice}")
        notes += [
            f"{note} {advice}" for note in remark(table, either, f"{end} is read as a node, not as a zone")
        ]
        return nodes.column(table, end)
    # Where zones bear the numbers of their nodes, a node that lacks its zone_id is still plain to see.
    alike = (by_zone == by_node)[by_zone >= 0].all() and (by_zone >= 0).any()
    unknown = (by_zone < 0) & ((by_node < 0) | (not alike))
    if unknown.any():
        name = shown(names[codes[unknown.argmax()]])
        refuse(
            table, unknown, f"no node with a link has the zone_id {name} in {network.files['node']}. Add it."
        )
    notes += remark(table, by_zone < 0, f"no node has this {end}'s zone_id, so the node of that name is used")
    return np.where(by_zone < 0, by_node, by_zone)


def whole_vehicles(trips: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Bucket rounding: each row passes its remainder on to the next in `order`.

    Any run of rows in that order then gains or loses less than one vehicle, and whole numbers are kept.
    """
    vehicles = np.floor(trips).astype(np.int64)
    carried = np.cumsum((trips - vehicles)[order]).round(6)
    vehicles[order] += np.diff(np.floor(carried + 0.5), prepend=0).astype(np.int64)
    return vehicles


def _check_columns(table: Table, dynamic: bool, period: float | None, notes: list[str]) -> None:
    # Only a list of single vehicles may lack the count. Elsewhere it is more likely misnamed.
    if "trips" not in table and "vehicle" not in table and ("departure" not in table or "until" in table):
        raise InputError(f"{table.name} has no column named trips. Add it, or rename the number of trips.")
    if "trips" not in table and "vehicle" not in table:
        notes.append(f"{table.name} has no column named trips, so each row is taken as one vehicle.")
    if dynamic and "departure" not in table and period is None:
        raise InputError(
            f"{table.name} has no column named departure. Add it, or spread the trips evenly with --period."
        )
    if ("departure" in table or "until" in table) and not dynamic:
        notes.append(f"{table.name}: the static game has no use for departure times. See --game dynamic.")


def _departures(table: Table, period: float | None) -> tuple[np.ndarray, np.ndarray]:
    """When each row's first vehicle leaves, and the span over which its vehicles are spread."""
    if "departure" not in table:
        return np.zeros(len(table)), numbers_or(table, "until", period or 0)
    start = table.numbers("departure", low=-MAX_VALUE, high=MAX_VALUE)
    span = numbers_or(table, "until", start) - start
    refuse(table, span < 0, "until is before departure. Write the time by which all have left.")
    return start, span


def _routes(table: Table, network: Network, origin: np.ndarray, destination: np.ndarray) -> Routes:
    links = Names(network.links, "link")
    routes = []
    for row, text in enumerate(table.labels("route")):
        names = (
            [text]
            if THEN not in text and links.find(text) >= 0
            else text.split(THEN if THEN in text else ">")
        )
        route = [links.find(name) for name in names]
        if -1 in route:
            raise table.error(row, f"in route, {links.unknown(names[route.index(-1)])}")
        nodes = [origin[row], *network.head[route]]
        if (network.tail[route] != nodes[:-1]).any() or nodes[-1] != destination[row]:
            raise table.error(row, "route does not join origin to destination. List its links as in 1 > 4.")
        if (
            len(set(nodes)) < len(nodes)
            or network.closed[route].any()
            or not network.through[nodes[1:-1]].all()
        ):
            raise table.error(row, "route has a loop, uses a closed link or passes a zone. Choose another.")
        routes.append(route)
    return Routes.of(routes)
