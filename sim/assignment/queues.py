"""Point queues: loading vehicles onto their routes, and earliest arrivals behind those already loaded.

Vehicles are numbered by rank: by departure time, with the lower number winning every tie.
"""

from typing import NamedTuple

import numpy as np

from giveway._base.compiled import compiled, inline, inner
from giveway.agents.route import exit_time
from giveway.scenarios.reading.network import Graph, Network, Routes, offsets
from giveway.sim.assignment.heap import Heap, before, new_heap, pop, push
from giveway.sim.assignment.paths import Tree, new_tree, passable, trace


class Queues(NamedTuple):
    """The passages over link l, in order of entry, fill slots first[l] to stop[l] of the last three."""

    free_flow_time: np.ndarray
    headway: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    vehicle: np.ndarray
    entry: np.ndarray
    exit: np.ndarray


def _new_queues(network: Network, room: np.ndarray) -> Queues:
    first = offsets(room)
    passages = np.zeros(first[-1], np.int64), np.full(first[-1], -np.inf), np.full(first[-1], -np.inf)
    return Queues(network.free_flow_time, network.headway, first, first[:-1].copy(), *passages)


def load(
    network: Network, departure: np.ndarray, routes: Routes, horizon: float = np.inf
) -> tuple[np.ndarray, Queues]:
    """Each vehicle's arrival, and every passage that begins before `horizon`.

    A vehicle that would enter one of its links after that gets an infinite arrival.
    """
    queues = _new_queues(network, np.bincount(routes.links, minlength=len(network.links)))
    arrival = np.full(len(departure), np.inf)
    _load(queues, new_heap(len(departure)), departure, routes, routes.first.copy(), horizon, arrival)
    return arrival, queues


@compiled
def _load(
    queues: Queues,
    heap: Heap,
    departure: np.ndarray,
    routes: Routes,
    step: np.ndarray,
    horizon: float,
    arrival: np.ndarray,
) -> None:
    waiting = 0
    while waiting < len(departure) or heap.size[0]:
        # Vehicles still at home stay out of the heap, which keeps it small.
        if waiting < len(departure) and (not heap.size[0] or departure[waiting] < heap.keys[0]):
            time, vehicle = departure[waiting], waiting
            waiting += 1
        else:
            time, vehicle = pop(heap)
        if time >= horizon:
            return
        if step[vehicle] < routes.first[vehicle + 1]:
            link = routes.links[step[vehicle]]
            slot = queues.stop[link]
            queues.vehicle[slot], queues.entry[slot] = vehicle, time
            time = queues.exit[slot] = _exit(queues, link, slot, time)
            queues.stop[link] += 1
            step[vehicle] += 1
        if step[vehicle] < routes.first[vehicle + 1]:
            push(heap, time, vehicle)
        else:
            arrival[vehicle] = time


@inline
def _exit(queues: Queues, link: int, slot: int, entry: float) -> float:
    """The exit of a vehicle that enters behind the passages before `slot`."""
    previous = queues.exit[slot - 1] if slot > queues.first[link] else -np.inf
    return exit_time(entry, queues.free_flow_time[link], previous, queues.headway[link])


@inline
def _place(queues: Queues, link: int, entry: float, rank: int) -> int:
    low, high = queues.first[link], queues.stop[link]
    while low < high:
        middle = (low + high) >> 1
        if before(queues.entry[middle], queues.vehicle[middle], entry, rank):
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _earliest(
    graph: Graph, queues: Queues, tree: Tree, start: int, departure: float, rank: int, destination: int
) -> None:
    """Dijkstra's algorithm through the queues. Of equal ways into a node, the lower link is kept."""
    for node in range(len(tree.time)):
        tree.time[node], tree.marks[node] = np.inf, 0
    tree.time[start] = departure
    tree.heap.size[0] = 0
    push(tree.heap, departure, start)
    while tree.heap.size[0]:
        time, node = pop(tree.heap)
        if node == destination:
            return
        if tree.marks[node] or not passable(graph, node, start):
            continue
        tree.marks[node] = 1
        for slot in range(graph.first_out[node], graph.first_out[node + 1]):
            link = graph.leaving[slot]
            head = graph.head[link]
            place = _place(queues, link, time, rank if time == departure else -1)
            arrival = _exit(queues, link, place, time)
            if not tree.marks[head] and before(arrival, link, tree.time[head], tree.via[head]):
                tree.time[head], tree.via[head] = arrival, link
                push(tree.heap, arrival, head)


@compiled
def earliest_route(
    graph: Graph, queues: Queues, tree: Tree, start: int, departure: float, rank: int, destination: int
) -> tuple[float, np.ndarray]:
    """A bound on the arrival of a vehicle that joins the loaded traffic, and the route that suggests it.

    The newcomer can disturb others at a node only from the earliest time at which it could be there
    itself, so no route beats the bound. Ties after the start are taken to fall its way; if one does not,
    the route arrives later than the bound. The route is valid until the tree is next used.
    """
    _earliest(graph, queues, tree, start, departure, rank, destination)
    arrival = tree.time[destination]
    return arrival, tree.route[trace(graph, tree, start, destination if arrival < np.inf else start) :]


class OrderedAssignment:
    """Gives the vehicles of one origin, in order of rank, routes that reach every node at the earliest."""

    def __init__(self, network: Network, origin: int) -> None:
        self._graph, self._origin, self._tree = network.graph, origin, new_tree(network.graph)
        # One passage a link, entered before all others, stands for the latest exit so far.
        self._queues = _new_queues(network, np.ones(len(network.links), np.int64))
        self._queues.stop[:] += 1

    def add(self, departure: float, destination: int) -> tuple[float, np.ndarray]:
        """The next vehicle's arrival and route."""
        arrival, route = earliest_route(
            self._graph, self._queues, self._tree, self._origin, departure, 0, destination
        )
        self._queues.exit[route] = self._tree.time[self._graph.head[route]]
        return arrival, route.copy()
