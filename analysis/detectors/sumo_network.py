"""The main road through a SUMO network, with the distances along it and its ramps."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import networkx as nx
import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.detectors.readings import OFF, ON
from giveway.analysis.detectors.sumo_xml import elements

Choice = TypeVar("Choice")

_SAME_TURN = math.radians(2)
_SAY_WHERE = "Say where each main edge begins, as [offsets_m] in a site file."


@dataclass
class Edge:
    """A stretch of road between two junctions. `heading` is the angle from its start to its end."""

    priority: float
    lanes: int = 0
    speed: float = 0.0
    heading: float = 0.0


@dataclass
class Network:
    """`links` leads from each edge to those that follow it. A link's `via` are its edges within the junction.

    `lengths_m` has the length of every edge and lane by its name, also of those within junctions.
    """

    edges: dict[str, Edge] = field(default_factory=dict)
    lengths_m: dict[str, float] = field(default_factory=dict)
    links: nx.DiGraph = field(default_factory=nx.DiGraph)


@dataclass
class Ramp:
    """An on-ramp or an exit. `offsets_m` says where each of its edges begins, in the direction of travel."""

    name: str
    kind: int
    position_m: float
    offsets_m: dict[str, float]


def edge_of(lane: str) -> str:
    return lane.rpartition("_")[0]


def read_network(files: Sequence[Path]) -> Network:
    """The network in those of the files that hold one. It is empty if none does."""
    network = Network()
    for file in files:
        edges = elements(file, ["edge"], ["id", "from", "to"], ["priority"])
        if not len(edges):
            continue
        names, priorities = edges.labels("id"), np.nan_to_num(edges.numbers("priority", allow_empty=True))
        network.edges |= {name: Edge(priority) for name, priority in zip(names, priorities, strict=True)}
        network.links.add_nodes_from(names)
        _add_lanes(network, file)
        if not _add_connections(network, file):
            nodes = dict(zip(names, zip(edges.labels("from"), edges.labels("to"), strict=True), strict=True))
            for name, (begin, end) in nodes.items():
                following = [other for other, ends in nodes.items() if ends[0] == end and ends[1] != begin]
                network.links.add_edges_from(((name, other) for other in following), via=[])
    return network


def _add_lanes(network: Network, file: Path) -> None:
    lanes = elements(file, ["lane"], ["id", "length"], ["speed", "shape"])
    speeds, shapes = lanes.numbers("speed", allow_empty=True), lanes.labels("shape", allow_empty=True)
    for name, length, speed, shape in zip(
        lanes.labels("id"), lanes.numbers("length"), speeds, shapes, strict=True
    ):
        network.lengths_m[name] = float(length)
        network.lengths_m.setdefault(edge_of(name), float(length))
        if edge := network.edges.get(edge_of(name)):
            edge.lanes += 1
            edge.speed = float(np.fmax(edge.speed, speed))
            edge.heading = _heading(shape)


def _heading(shape: str) -> float:
    try:
        first, *_, last = ([float(number) for number in point.split(",")] for point in shape.split())
        return math.atan2(last[1] - first[1], last[0] - first[0])
    except (ValueError, IndexError):  # a network need not be drawn
        return 0.0


def _add_connections(network: Network, file: Path) -> bool:
    """Link the edges that the file connects, but for U-turns. False if it has no connections."""
    table = elements(file, ["connection"], ["from", "to"], ["via", "dir"])
    rows = list(
        zip(*(table.labels(name, allow_empty=True) for name in ("from", "to", "via", "dir")), strict=True)
    )
    next_inside: dict[tuple[str, str], str] = {}
    for before, after, via, _ in rows:
        next_inside.setdefault((before, after), edge_of(via))
    for before, after, _, turn in rows:
        if before in network.edges and after in network.edges and turn.lower() != "t":
            inside = [before]
            while (edge := next_inside.get((inside[-1], after))) and edge not in inside:
                inside.append(edge)
            network.links.add_edge(before, after, via=inside[1:])
    return bool(rows)


def main_road(network: Network, loops: Mapping[str, int]) -> list[str]:
    """The edges of the main road, in order. `loops` counts the loops on each edge.

    At each junction the road goes on along the larger branch. Of the roads so found, the main one has loops,
    and is not a ramp of another that has loops.
    """
    links, back = network.links, network.links.reverse(copy=False)
    through = nx.empty_graph(links, nx.DiGraph)
    for edge in links:
        after = _larger_branch(network, links, edge, loops)
        if after and _larger_branch(network, back, after, loops) == edge:
            through.add_edge(edge, after)
    roads = [road for road in nx.weakly_connected_components(through) if road & loops.keys()]
    if not roads:
        raise InputError("None of the loops lies on the network. Give the .net.xml that SUMO ran.")

    def is_ramp(road: set[str]) -> bool:
        others = set().union(*roads) - road
        begins = [edge for edge in road if not through.in_degree(edge)]
        ends = [edge for edge in road if not through.out_degree(edge)]
        return bool(others & {*_neighbours(back, begins), *_neighbours(links, ends)})

    def size(road: set[str]) -> tuple[float, ...]:
        """Between two roads of one priority and several lanes, the number of loops decides."""
        edges = [network.edges[name] for name in road if name in loops]
        return (
            max(edge.priority for edge in edges),
            min(2, max(edge.lanes for edge in edges)),
            sum(loops.get(name, 0) for name in road),
        )

    first, *tied = _best([road for road in roads if not is_ramp(road)] or roads, size)
    if tied:
        one, other = (min(road & loops.keys()) for road in (first, tied[0]))
        raise InputError(
            f"The loops lie on two roads of the same size, with the edges {one} and {other}. {_SAY_WHERE}"
        )
    if not nx.is_directed_acyclic_graph(through.subgraph(first)):
        raise InputError(f"The main road of the network is a circuit. {_SAY_WHERE}")
    return list(nx.topological_sort(through.subgraph(first)))


def _neighbours(links: nx.DiGraph, edges: Iterable[str]) -> set[str]:
    return {other for edge in edges for other in links[edge]}


def _best(choices: list[Choice], score: Callable[[Choice], Any]) -> list[Choice]:
    """The choices that have the highest score."""
    scores = [score(choice) for choice in choices]
    return [choice for choice, own in zip(choices, scores, strict=True) if own == max(scores)]


def _larger_branch(network: Network, links: nx.DiGraph, edge: str, loops: Mapping[str, int]) -> str | None:
    """The edge along which the road goes on: by lanes and priority, then speed limit, then straightness.

    The loops decide only between branches that are alike in all of these.
    """
    names, edges = sorted(links[edge]), network.edges
    widest = _best(names, lambda name: edges[name].lanes)
    foremost = _best(names, lambda name: edges[name].priority)
    names = _best(names, lambda name: ((name in widest) + (name in foremost), edges[name].speed))
    turns = {name: abs(math.remainder(edges[name].heading - edges[edge].heading, math.tau)) for name in names}
    names = [name for name in names if turns[name] <= min(turns.values()) + _SAME_TURN]
    names = _best(names, lambda name: edges[name].lanes)
    if len(names) > 1:
        names = _best(
            names, lambda name: sum(loops.get(on, 0) for on in {name, *nx.descendants(links, name)})
        )
    return max(names, key=lambda name: network.lengths_m.get(name, 0), default=None)


def offsets_along(network: Network, road: Sequence[str]) -> dict[str, float]:
    """Where each edge of a road begins, with those within its junctions, as SUMO's vehicles drive it."""
    edges = list(road[:1])
    for before, after in nx.utils.pairwise(road):
        edges += [*network.links[before][after]["via"], after]
    ends = np.cumsum([network.lengths_m.get(edge, 0.0) for edge in edges])
    return dict(zip(edges, [0.0, *ends[:-1].tolist()], strict=True))


def ramps_of(network: Network, road: Sequence[str]) -> list[Ramp]:
    """The exits and on-ramps of a road. Each reaches as far as no other traffic joins or leaves it."""
    offsets, links, back = offsets_along(network, road), network.links, network.links.reverse(copy=False)
    ramps = []
    for edge in road:
        for name in sorted(set(links[edge]) - set(road)):
            branch = offsets_along(network, [edge, *_unbranched(links, back, name, road)])
            del branch[edge]
            ramps.append(Ramp(name, OFF, offsets[edge] + network.lengths_m.get(edge, 0.0), branch))
        for name in sorted(set(back[edge]) - set(road)):
            branch = offsets_along(network, [*reversed(_unbranched(back, links, name, road)), edge])
            del branch[edge]
            ramps.append(Ramp(name, ON, offsets[edge], branch))
    return ramps


def _unbranched(links: nx.DiGraph, back: nx.DiGraph, first: str, road: Sequence[str]) -> list[str]:
    edges = [first]
    while len(following := list(links[edges[-1]])) == 1:
        if len(back[following[0]]) > 1 or following[0] in (*road, *edges):
            break
        edges += following
    return edges
