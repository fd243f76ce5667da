"""The compiled moves of the static game, one vehicle at a time."""

from typing import NamedTuple

import numpy as np

from giveway._base.compiled import compiled, inline, inner
from giveway.agents.route import link_time, time_to_beat
from giveway.scenarios.reading.network import Graph
from giveway.sim.assignment.paths import Tree, grow, lower, passable, search, trace

_link_time = inline(link_time)
MOVES, SAVED, GAP = range(3)


class Traffic(NamedTuple):
    """By link: the vehicles on it, the cost to each of them, and the cost to one that would join them."""

    flow: np.ndarray
    cost: np.ndarray
    joining: np.ndarray
    priced: np.ndarray  # the flow for which those costs were worked out
    curves: np.ndarray
    # Whether a vehicle also counts the delay it causes to others, which makes total time the potential.
    social: bool


class Choices(NamedTuple):
    """Each vehicle's route. A route is stored once, in a chain with the others of its pair of nodes."""

    route_of: np.ndarray
    first: np.ndarray
    links: np.ndarray
    sibling: np.ndarray  # the next route of the chain, which is a ring
    checked: np.ndarray  # how many moves had been made when the route was last found good
    stored: np.ndarray


@inline
def _cost(traffic: Traffic, link: int, flow: int) -> float:
    c = traffic.curves
    curve = c[0, link], c[1, link], c[2, link], c[3, link], c[4, link]
    time = _link_time(float(flow), *curve)
    if traffic.social and flow > 1:
        return time + (flow - 1) * (time - _link_time(flow - 1.0, *curve))
    return time


@inner
def _reprice(traffic: Traffic, links: np.ndarray) -> None:
    for link in links:
        flow = traffic.flow[link]
        if flow != traffic.priced[link]:
            traffic.cost[link], traffic.joining[link] = (
                _cost(traffic, link, flow),
                _cost(traffic, link, flow + 1),
            )
            traffic.priced[link] = flow


@compiled
def price(traffic: Traffic, links: np.ndarray) -> None:
    _reprice(traffic, links)


@inline
def _span(choices: Choices, route: int) -> slice:
    return slice(choices.first[route], choices.first[route + 1])


@inline
def _total(costs: np.ndarray, route: np.ndarray) -> float:
    total = 0.0
    for link in route:
        total += costs[link]
    return total


@inner
def _swap(traffic: Traffic, route: np.ndarray) -> None:
    """Make `joining` the costs as a vehicle on this route sees them, or undo that."""
    for link in route:
        traffic.cost[link], traffic.joining[link] = traffic.joining[link], traffic.cost[link]


@inline
def _full(graph: Graph, choices: Choices) -> bool:
    stored = choices.stored[0]
    return stored == len(choices.sibling) or choices.first[stored] + len(graph.through) > len(choices.links)


@inline
def _same(route: np.ndarray, other: np.ndarray) -> bool:
    step = 0
    while step < len(route) == len(other) and route[step] == other[step]:
        step += 1
    return step == len(route)


@inner
def _move(traffic: Traffic, choices: Choices, vehicle: int, route: np.ndarray) -> None:
    old = choices.route_of[vehicle]
    left = choices.links[_span(choices, old)]
    for link in left:
        traffic.flow[link] -= 1
    for link in route:
        traffic.flow[link] += 1
    _reprice(traffic, left)
    _reprice(traffic, route)
    new = choices.sibling[old]
    while new != old and not _same(route, choices.links[_span(choices, new)]):
        new = choices.sibling[new]
    if new == old:
        new = choices.stored[0]
        choices.stored[0] += 1
        choices.first[new + 1] = choices.first[new] + len(route)
        for step in range(len(route)):
            choices.links[choices.first[new] + step] = route[step]
        choices.sibling[new], choices.sibling[old] = choices.sibling[old], new
    choices.route_of[vehicle] = new


@compiled
def best_responses(
    graph: Graph,
    traffic: Traffic,
    choices: Choices,
    trees: tuple[Tree, Tree],
    vehicles: np.ndarray,
    tally: np.ndarray,
    move: bool,
) -> int:
    """Move each vehicle in turn to a fastest route, or only measure the largest saving on offer.

    Returns how many were visited, which is not all of them if `choices` ran out of room.
    """
    bounds, tree = trees
    rooted = -1
    for turn in range(len(vehicles)):
        current = choices.route_of[vehicles[turn]]
        if choices.checked[current] == tally[MOVES]:
            continue
        if move and _full(graph, choices):
            return turn
        choices.checked[current] = tally[MOVES]
        own = choices.links[_span(choices, current)]
        origin, destination = graph.tail[own[0]], graph.head[own[-1]]
        if origin != rooted:
            grow(graph, bounds, traffic.cost, origin)
            rooted = origin
        time = _total(traffic.cost, own)
        limit = min(time_to_beat(time), time - tally[GAP])
        if bounds.time[destination] >= limit:
            continue
        _swap(traffic, own)
        route = own
        if search(graph, bounds, tree, traffic.joining, origin, destination, limit):
            route = tree.route[trace(graph, tree, origin, destination) :]
        saving = time - _total(traffic.joining, route)
        _swap(traffic, own)
        if saving > 0 and move:
            _move(traffic, choices, vehicles[turn], route)
            lower(graph, bounds, traffic.cost, origin, own)
            tally[MOVES] += 1
            tally[SAVED] += saving
        else:
            tally[GAP] = max(tally[GAP], saving)
    return len(vehicles)


@compiled
def better_responses(
    graph: Graph,
    traffic: Traffic,
    choices: Choices,
    trees: tuple[Tree, Tree],
    vehicles: np.ndarray,
    tally: np.ndarray,
    rng: np.random.Generator,
) -> int:
    """As `best_responses`, but each vehicle takes a random one of its strictly faster routes."""
    fastest, tree = trees
    for turn in range(len(vehicles)):
        current = choices.route_of[vehicles[turn]]
        if choices.checked[current] == tally[MOVES]:
            continue
        if _full(graph, choices):
            return turn
        choices.checked[current] = tally[MOVES]
        own = choices.links[_span(choices, current)]
        origin, destination = graph.tail[own[0]], graph.head[own[-1]]
        time = _total(traffic.cost, own)
        _swap(traffic, own)
        grow(graph, fastest, traffic.joining, origin)
        route = own
        if fastest.time[destination] < time_to_beat(time):
            found = _wander(graph, trees, traffic.joining, origin, destination, time_to_beat(time), rng)
            taken = tree if found else fastest
            route = taken.route[trace(graph, taken, origin, destination) :]
        saving = time - _total(traffic.joining, route)
        _swap(traffic, own)
        if saving > 0:
            _move(traffic, choices, vehicles[turn], route)
            tally[MOVES] += 1
            tally[SAVED] += saving
    return len(vehicles)


@compiled
def _wander(
    graph: Graph,
    trees: tuple[Tree, Tree],
    times: np.ndarray,
    origin: int,
    destination: int,
    limit: float,
    rng: np.random.Generator,
) -> bool:
    """Walk back from the destination, at random among the links that still allow a time below `limit`.

    Only the last link taken from each node is kept, which erases loops. Rounding can strand the walk and
    loops that take no time can hold it, so it may give up.
    """
    fastest, tree = trees
    node = destination
    for _ in range(10 * len(times)):
        options = 0
        for slot in range(graph.first_in[node], graph.first_in[node + 1]):
            link = graph.entering[slot]
            tail = graph.tail[link]
            if fastest.time[tail] + times[link] < limit and passable(graph, tail, origin):
                options += 1
                if rng.random() * options < 1:
                    tree.via[node] = link
        if not options:
            break
        limit -= times[tree.via[node]]
        node = graph.tail[tree.via[node]]
        if node == origin:
            return True
    return False
