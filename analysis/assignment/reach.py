"""Checks of the network against its trips: trips that have no route, and nodes that no trip can use."""

import re
from difflib import get_close_matches

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from giveway.analysis.assignment.names import key, some
from giveway.analysis.tables.header import shown
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.network import Network


def _roads(tail: np.ndarray, head: np.ndarray, nodes: int) -> csr_array:
    return csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))


def _lost(network: Network, usable: np.ndarray, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
    count = len(network.nodes)
    # A zone's links leave from a copy of it, which no link enters.
    start = np.arange(count) + count * ~network.through
    roads = _roads(start[network.tail[usable]], network.head[usable], 2 * count)
    order = np.argsort(origin, kind="stable")
    lost = np.zeros(len(origin), bool)
    for rows in np.split(order, np.flatnonzero(np.diff(origin[order])) + 1):
        reached = breadth_first_order(roads, start[origin[rows[0]]], return_predecessors=False)
        lost[rows] = ~np.isin(destination[rows], reached)
    return lost


def check_reach(table: Table, network: Network, origin: np.ndarray, destination: np.ndarray) -> None:
    lost = _lost(network, ~network.closed, origin, destination)
    if not lost.any():
        return
    row = int(lost.argmax())
    zones = "" if network.through.all() else ", and routes cannot pass through zones"
    why = f"Links are one-way{zones}. Add a link"
    if not _lost(network, np.ones_like(network.closed), origin[[row]], destination[[row]])[0]:
        why = f"Every route uses a closed link. {' '.join(network.closures)} Open a link"
    ends = f"from {network.nodes[origin[row]]} to {network.nodes[destination[row]]}"
    raise table.error(row, f"no route leads {ends}. {why}, or remove these trips.")


def stray_nodes(network: Network, origin: np.ndarray, destination: np.ndarray) -> list[str]:
    """A mistyped name makes a node of its own, and takes its link out of the network."""
    count, ends = len(network.nodes), (network.tail, network.head)
    # Closed links and idle zones are no slips, so closed links count as open and zones are not judged.
    judged = np.isin(np.arange(count), [end[~network.closed] for end in ends]) & network.through
    judged[list(network.zones.values())] = False
    judged[origin] = judged[destination] = False
    notes = []
    for (tail, head), sources, fault in [
        (ends, np.unique(origin), "No trip can reach"),
        (ends[::-1], np.unique(destination), "No destination can be reached from"),
    ]:
        roads = _roads(np.append(tail, [count] * len(sources)), np.append(head, sources), count + 1)
        reached = breadth_first_order(roads, count, return_predecessors=False)
        stray = judged & ~np.isin(np.arange(count), reached)
        if stray.any():
            judged &= ~stray
            notes.append(
                f"{fault} the node{'s' * bool(stray.sum() > 1)} {some(network.nodes[stray])}, so no route "
                f"uses the links there. {_meant(network.nodes[stray], network.nodes[~stray])}"
            )
    return notes or _look_alike(network.nodes)


def _meant(stray: np.ndarray, others: np.ndarray) -> str:
    for name in stray[:5] if stray.dtype == object else []:
        if near := get_close_matches(name, others[:10_000].tolist(), n=1, cutoff=0.8):
            return f"Is {shown(name)} meant to be {shown(near[0])}?"
    return "Check the names, and the links' directions."


def _look_alike(nodes: np.ndarray) -> list[str]:
    """A slip that was copied to the link back leaves no dead end."""
    seen: dict[str, str] = {}
    for name in nodes if nodes.dtype == object else []:
        bare = re.sub(r"(?<!\d)[\s.,;:'_-]|[\s.,;:'_-](?!\d)", "", key(name)).lstrip("0")
        if (first := seen.setdefault(bare, name)) != name and not key(name).startswith("-"):
            return [
                f"{shown(first)} and {shown(name)} are different nodes. If they are one, spell them alike."
            ]
    return []
