"""Fastest routes when each link has a fixed time."""

from typing import NamedTuple

import numpy as np

from giveway._base.compiled import compiled, inline, inner
from giveway.scenarios.reading.network import Graph, Routes
from giveway.sim.assignment.heap import Heap, new_heap, pop, push


class Tree(NamedTuple):
    """Room for a search: the time to each node, the link that reaches it, and one route."""

    time: np.ndarray
    via: np.ndarray
    marks: np.ndarray
    epoch: np.ndarray
    route: np.ndarray
    heap: Heap


def new_tree(graph: Graph) -> Tree:
    nodes = len(graph.through)
    # A search offers each link once, and `lower` adds the links of one route.
    heap = new_heap(len(graph.tail) + nodes + 1)
    via, marks = np.zeros((2, nodes), np.int64)
    return Tree(np.empty(nodes), via, marks, np.zeros(1, np.int64), np.empty(nodes, np.int32), heap)


@inline
def passable(graph: Graph, node: int, origin: int) -> bool:
    return graph.through[node] or node == origin


@inline
def _offer(graph: Graph, tree: Tree, times: np.ndarray, link: int) -> None:
    time, head = tree.time[graph.tail[link]] + times[link], graph.head[link]
    if time < tree.time[head]:
        tree.time[head], tree.via[head] = time, link
        push(tree.heap, time, head)


@inner
def _spread(graph: Graph, tree: Tree, times: np.ndarray, origin: int) -> None:
    while tree.heap.size[0]:
        time, node = pop(tree.heap)
        if time == tree.time[node] and passable(graph, node, origin):
            for slot in range(graph.first_out[node], graph.first_out[node + 1]):
                _offer(graph, tree, times, graph.leaving[slot])


@inner
def grow(graph: Graph, tree: Tree, times: np.ndarray, origin: int) -> None:
    """Dijkstra's algorithm."""
    for node in range(len(tree.time)):
        tree.time[node] = np.inf
    tree.time[origin] = 0.0
    push(tree.heap, 0.0, origin)
    _spread(graph, tree, times, origin)


@inner
def lower(graph: Graph, tree: Tree, times: np.ndarray, origin: int, route: np.ndarray) -> None:
    """Keep the tree's times lower bounds, now that the links of a route from its origin are faster."""
    for link in route:
        _offer(graph, tree, times, link)
    _spread(graph, tree, times, origin)


@inner
def trace(graph: Graph, tree: Tree, origin: int, destination: int) -> int:
    """Write the route that `via` spells at the end of `tree.route`, and return where it starts."""
    start, node = len(tree.route), destination
    while node != origin:
        start -= 1
        tree.route[start] = tree.via[node]
        node = graph.tail[tree.via[node]]
    return start


@inner
def search(
    graph: Graph, bounds: Tree, tree: Tree, times: np.ndarray, origin: int, destination: int, limit: float
) -> bool:
    """A* from the destination back. Leaves the fastest route in `tree` if it takes less than `limit`.

    `bounds` holds lower bounds on the times from the origin. When they are close, few nodes are touched.
    """
    # A node is marked `seen`, then `seen + 1` once settled. Counting on spares us clearing every node.
    tree.epoch[0] += 2
    marks, seen = tree.marks, tree.epoch[0]
    marks[destination], tree.time[destination] = seen, 0.0
    push(tree.heap, 0.0, destination)
    while tree.heap.size[0]:
        _, node = pop(tree.heap)
        if node == origin:
            tree.heap.size[0] = 0
            _turn_round(graph, tree, origin, destination)
            return True
        if marks[node] > seen:
            continue
        marks[node] = seen + 1
        for slot in range(graph.first_in[node], graph.first_in[node + 1]):
            link = graph.entering[slot]
            tail, rest = graph.tail[link], tree.time[node] + times[link]
            improves = marks[tail] < seen or (marks[tail] == seen and rest < tree.time[tail])
            if improves and rest + bounds.time[tail] < limit and passable(graph, tail, origin):
                marks[tail], tree.time[tail], tree.via[tail] = seen, rest, link
                push(tree.heap, rest + bounds.time[tail], tail)
    return False


@inline
def _turn_round(graph: Graph, tree: Tree, origin: int, destination: int) -> None:
    """Turn the links that lead on from each node of a route into those that reach it."""
    node, link = origin, tree.via[origin]
    while node != destination:
        node = graph.head[link]
        link, tree.via[node] = tree.via[node], link


def fastest_routes(graph: Graph, times: np.ndarray, origin: np.ndarray, destination: np.ndarray) -> Routes:
    """One fastest route for each pair of nodes. Every destination must be within reach."""
    order = np.argsort(origin, kind="stable")
    first, tree = np.zeros(len(order) + 1, np.int64), new_tree(graph)
    links = np.empty(0, np.int32)
    # The first pass only measures the routes.
    for _ in range(2):
        _fill(graph, tree, times, origin[order], destination[order], Routes(first, links))
        links = np.resize(links, first[-1])
    return Routes(first, links).take(np.argsort(order))


@compiled
def _fill(
    graph: Graph, tree: Tree, times: np.ndarray, origin: np.ndarray, destination: np.ndarray, routes: Routes
) -> None:
    for pair in range(len(origin)):
        if pair == 0 or origin[pair] != origin[pair - 1]:
            grow(graph, tree, times, origin[pair])
        route = tree.route[trace(graph, tree, origin[pair], destination[pair]) :]
        routes.first[pair + 1] = routes.first[pair] + len(route)
        if len(routes.links):
            for step in range(len(route)):
                routes.links[routes.first[pair] + step] = route[step]
