"""Where the trips of each zone start and end, by a GMNS table of nodes."""

from dataclasses import replace
from typing import Any

import numpy as np

from giveway.analysis.assignment.cells import all_among
from giveway.analysis.assignment.names import Names, key, some
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.network import Network

# Where this share of zones hold the node of their own number, that is how the network marks centroids.
_BY_NUMBER = 0.9


def with_zones(network: Network, nodes: Table, connector: np.ndarray, notes: list[str]) -> Network:
    """`connector` says which links are called centroid connectors."""
    names = Names(network.nodes, "node")
    listed = nodes.labels("node_id")
    index = np.array([names.find(name) for name in listed], np.int64)
    if len(absent := np.setdiff1d(np.arange(len(network.nodes)), index)):
        notes.append(f"{nodes.name} lacks nodes that links name: {some(network.nodes[absent])}. Check them.")
    centroid = np.zeros(len(network.nodes), bool)
    members: dict[str, list[int]] = {}
    cells = (_labels(nodes, column) for column in ("zone_id", "node_type", "is_centroid"))
    for name, node, zone, kind, flag in zip(listed, index.tolist(), *cells, strict=True):
        marked = "centroid" in kind or all_among({flag}, 1)
        if node >= 0 and (zone or marked):
            centroid[node] = marked
            members.setdefault(zone or key(name), []).append(node)
    # Programs that cannot leave a cell empty write these for a node in no zone.
    for blank in "0", "-1":
        if len(members.get(blank, ())) > 1 and not centroid[members[blank]].any():
            del members[blank]
    own = {zone: names.find(zone) for zone, held in members.items() if names.find(zone) in held}
    by_number = len(own) >= _BY_NUMBER * len(members)
    on_a_road = np.isin(np.arange(len(centroid)), [network.tail[~connector], network.head[~connector]])
    for zone, held in members.items():
        centres = [node for node in held if centroid[node]] or [node for node in held if not on_a_road[node]]
        centroid[centres] = True
        members[zone] = centres or ([own[zone]] if by_number and zone in own else held)
    network = replace(network, through=network.through & ~centroid)
    single = {zone: held[0] for zone, held in members.items() if len(held) == 1}
    if passed := _passable(network, list(single.values())):
        notes.append(
            f"{nodes.name}: routes may pass through the nodes of zones ({some(network.nodes[passed])}). To "
            "forbid it, give them the node_type centroid."
        )
    spread = {zone: held for zone, held in members.items() if len(held) > 1}
    if spread:
        notes.append(
            f"{nodes.name}: a zone has several nodes and no one centroid ({some(spread)}), so its trips "
            "start and end at whichever is best. To fix the place, give one the node_type centroid."
        )
    return (
        _with_centroids(replace(network, zones=single), spread) if spread else replace(network, zones=single)
    )


def _labels(nodes: Table, column: str) -> list[str]:
    cells = nodes.labels(column, allow_empty=True) if column in nodes else [""] * len(nodes)
    return ["" if key(cell) in ("nan", "null", "na", "none") else key(cell) for cell in cells]


def _passable(network: Network, nodes: list[int]) -> list[int]:
    """Those that lead from one neighbour to another. Where every node is a zone, routes must pass them."""
    graph, found = network.graph, []
    for node in nodes if len(nodes) < len(network.nodes) else []:
        before = set(graph.tail[graph.entering[graph.first_in[node] : graph.first_in[node + 1]]])
        after = set(graph.head[graph.leaving[graph.first_out[node] : graph.first_out[node + 1]]])
        if graph.through[node] and before and after and len(before | after) > 1:
            found.append(node)
    return found


def _with_centroids(network: Network, spread: dict[str, list[int]]) -> Network:
    """Add a node for each of these zones, joined both ways to its nodes by links that take no time."""
    added = {zone: len(network.nodes) + place for place, zone in enumerate(spread)}
    nodes = np.array([*map(str, network.nodes), *(f"zone {zone}" for zone in spread)], object)
    inward = [(added[zone], node) for zone, held in spread.items() for node in held]
    tail, head = np.array([*inward, *(ends[::-1] for ends in inward)]).T
    links = [f"{start} to {end}" for start, end in zip(nodes[tail], nodes[head], strict=True)]
    free = dict.fromkeys(("free_flow_time", "b", "power", "slope", "headway", "charge"), 0.0)
    new = {"tail": tail, "head": head, "closed": False, "capacity": np.inf, **free}
    longer: dict[str, Any] = {
        name: np.append(getattr(network, name), np.broadcast_to(new[name], len(tail))) for name in new
    }
    return replace(
        network,
        nodes=nodes,
        through=np.append(network.through, [False] * len(spread)),
        links=np.array([*map(str, network.links), *links], object),
        zones={**network.zones, **added},
        **longer,
    )
