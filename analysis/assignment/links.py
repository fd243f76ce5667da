"""A user's network, from a TNTP file, a GMNS network or a table of links."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.assignment import roads, tntp
from giveway.analysis.assignment.cells import numbers_or, remark, take_infinite
from giveway.analysis.assignment.columns import is_gmns, read_link_columns
from giveway.analysis.assignment.gmns import Companions
from giveway.analysis.assignment.names import Names, as_labels, key, some
from giveway.analysis.assignment.roads import UNWEIGHTED, Weights
from giveway.analysis.assignment.units import Units
from giveway.analysis.assignment.zones import with_zones
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.read import Source
from giveway.analysis.tables.table import Table
from giveway.analysis.tables.unread import Read
from giveway.scenarios.reading.network import THEN, Network

MAX_LINKS = 1_000_000
MAX_POWER = 20
_UNSTATED = Units()


def read_network(
    source: Source,
    notes: list[str],
    *,
    dynamic: bool = False,
    period: float | None = None,
    no_through: Iterable[object] = (),
    weights: Weights = UNWEIGHTED,
    units: Units = _UNSTATED,
    encoding: str | None = None,
) -> Network:
    """`period` is the span of time that capacities refer to. What the user should know goes into `notes`."""
    first_through = 0.0
    if tntp.is_tntp(source, encoding):
        table, first_through = tntp.read_links(str(source), encoding, weights, notes)
        read = Read(table, {}, {})
        if dynamic and period is None:
            raise InputError(
                f"{source} does not say what span of time its capacities refer to. Add --period: 60 for "
                "hourly capacities with link times in minutes."
            )
    else:
        read = read_link_columns(source, encoding, notes)
    table, gmns, beside = read.table, is_gmns(read), Companions()
    if gmns and isinstance(source, str | os.PathLike):
        beside = Companions.of(Path(source).expanduser(), encoding, notes)
    _check_shape(read, dynamic, notes)

    barred = beside.barred(table, notes)
    capacity = roads.capacities(read, gmns, barred, notes)
    b = np.where(np.isinf(capacity), 0, numbers_or(table, "b", 0.15))
    closed, closures = _closed(table, capacity, b, gmns, barred)
    notes += closures
    capacity[capacity == 0] = np.inf
    times, in_minutes = roads.free_flow_times(read, closed, units, beside.units, notes)
    hourly = gmns and in_minutes  # as the specification says
    span = 60 if hourly else period
    uses_period = not hourly and bool(np.isnan(numbers_or(table, "headway", np.nan))[capacity < np.inf].any())
    if dynamic and uses_period and period is None:
        notes.append(
            f"{table.name}: capacities are taken per unit of time. If they are hourly, add --period."
        )

    nodes = _nodes(table, notes)
    names = Names(nodes, "node")
    tail, head = names.column(table, "from"), names.column(table, "to")
    back = roads.two_way(table, notes)
    _note_doubles(table, tail, head, back & ~closed, notes)
    row = np.append(np.arange(len(table)), np.flatnonzero(back))
    network = Network(
        nodes=nodes,
        through=nodes >= first_through if first_through else np.ones(len(nodes), bool),
        links=_with_reverses(table, _link_names(table), back),
        tail=np.append(tail, head[back]),
        head=np.append(head, tail[back]),
        closed=closed[row],
        free_flow_time=times[row],
        capacity=capacity[row],
        b=b[row],
        power=numbers_or(table, "power", 4, high=MAX_POWER)[row],
        slope=numbers_or(table, "slope", 0)[row],
        headway=numbers_or(table, "headway", (span or 1) / capacity)[row],
        charge=roads.charges(table, weights, dynamic, notes)[row],
        closures=closures,
        files=beside.files,
        uses_period=uses_period,
    )
    network = _without_through(network, no_through)
    if (listed := beside.nodes()) is not None:
        kinds = (
            table.labels("facility_type", allow_empty=True) if "facility_type" in table else [""] * len(table)
        )
        network = with_zones(
            network, listed, np.array(["connector" in key(kind) for kind in kinds])[row], notes
        )
    return network


def _check_shape(read: Read, dynamic: bool, notes: list[str]) -> None:
    table = read.table
    if not 0 < len(table) <= MAX_LINKS:
        raise InputError(f"{table.name} has {len(table):,} links. Give from 1 to {MAX_LINKS:,}.")
    other, limited = "headway" if dynamic else "slope", any(column in table for column in roads.CAPACITIES)
    if not limited and other not in table:
        advice = "Add --game dynamic to use its headways" if "headway" in table else "Add one of them"
        raise InputError(f"{table.name} has no column named capacity or {other}. {advice}.")
    idle = ["b", "power", "slope"] if dynamic else ["headway"] if limited else ["headway", "b", "power"]
    if unused := [read.called.get(column, column) for column in idle if roads.values(table, column)]:
        game = "dynamic game" if dynamic else "static game" if limited else "static game without capacities"
        notes.append(f"{table.name}: the {game} has no use for {some(unused)}.")


def _closed(
    table: Table, capacity: np.ndarray, b: np.ndarray, gmns: bool, barred: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Which links are closed, and a sentence for each reason."""
    lanes = numbers_or(table, "lanes", 1) if gmns or "lane_capacity" in table else np.ones(len(table))
    reasons = {
        "allowed_uses leaves out cars": barred,
        "the time is infinite": take_infinite(table, "free_flow_time"),
        "lanes is 0": lanes == 0,
        # Capacity has no effect where b is 0, and connectors are often written that way.
        "capacity is 0": (capacity == 0) & (b > 0),
    }
    closed, said = np.zeros(len(table), bool), []
    for reason, rows in reasons.items():
        said += remark(table, rows & ~closed, f"{reason}, so the link is closed")
        closed |= rows
    return closed, said


def _note_doubles(
    table: Table, tail: np.ndarray, head: np.ndarray, back: np.ndarray, notes: list[str]
) -> None:
    nodes = max(tail.max(), head.max()) + 1
    twice = back & (tail != head) & np.isin(head * nodes + tail, tail * nodes + head)
    notes += remark(
        table, twice, "the link is two-way, and another row gives the way back as well, so it has two"
    )


def _with_reverses(table: Table, links: np.ndarray, back: np.ndarray) -> np.ndarray:
    if not back.any():
        return links
    reverses, given = [f"{name} reverse" for name in links[back]], Names(links, "link")
    if taken := [name for name in reverses if given.find(name) >= 0]:
        raise table.error(
            given.find(taken[0]), f"{shown(taken[0])} names a two-way link's way back. Rename it."
        )
    return np.array([*map(str, links), *reverses], object)


def _without_through(network: Network, zones: Iterable[object]) -> Network:
    names, through = Names(network.nodes, "node"), network.through.copy()
    for name in zones:
        if names.find(name) < 0:
            raise InputError(f"--no-through: {names.unknown(name)}")
        through[names.find(name)] = False
    return replace(network, through=through)


def _nodes(table: Table, notes: list[str]) -> np.ndarray:
    """Every node, in an order that does not depend on that of the rows."""
    spelt: dict[str, str] = {}
    twins = []
    for name in dict.fromkeys([*table.codes("from")[1], *table.codes("to")[1]]):
        if (first := spelt.setdefault(key(name), name)) != name:
            twins.append(f"{shown(first)} and {shown(name)}")
    if twins:
        notes.append(f"{table.name}: {twins[0]} are one node ({len(twins):,} such pairs in all).")
    labels = as_labels([spelt[key] for key in sorted(spelt)])
    return labels if labels.dtype == object else np.sort(labels)


def _link_names(table: Table) -> np.ndarray:
    if "link" not in table:
        return np.arange(1, len(table) + 1)
    names = table.labels("link")
    seen = set()
    for row, name in enumerate(names):
        if key(name) in seen:
            raise table.error(row, f"an earlier link is also named {shown(name)}. Rename one.")
        if THEN in f" {name} ":
            raise table.error(row, f"{THEN!r} stands between the links of a route. Rename {shown(name)}.")
        seen.add(key(name))
    return as_labels(names)
