"""The dynamic game: vehicles leave at set times, queue at the ends of links, and each picks a route."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from giveway.agents.route import time_to_beat
from giveway.scenarios.reading.network import Demand, Network, Routes
from giveway.sim.assignment.paths import fastest_routes, new_tree
from giveway.sim.assignment.queues import OrderedAssignment, Queues, earliest_route, load

# How many beginnings of routes are tried for one vehicle. It takes many exact ties to need more than a few.
MAX_BRANCHES = 2_000


class Deviation(NamedTuple):
    """A faster route, if one was found, and its saving. `sure` is false if the search was cut short."""

    route: list[int] | None
    saving: float
    sure: bool


class Play(NamedTuple):
    """The state at the start and after each round, and why play stopped."""

    history: list[dict[str, float]]
    stopped: str


class DynamicGame:
    """A profile of routes, loaded. Vehicle i is the user's vehicle `order[i]`, and i is its rank."""

    def __init__(self, network: Network, demand: Demand) -> None:
        assert demand.departure is not None
        self.network = network
        self.order = np.argsort(demand.departure, kind="stable")
        self.origin, self.destination = demand.origin[self.order], demand.destination[self.order]
        self.departure = demand.departure[self.order]
        self._tree = new_tree(network.graph)
        routes = demand.routes or fastest_routes(
            network.graph, network.free_flow_time, demand.origin, demand.destination
        )
        self.adopt(routes.take(self.order))

    def adopt(self, routes: Routes) -> None:
        self.routes = routes
        self.arrival, self.queues = load(self.network, self.departure, routes)

    def total_time(self) -> float:
        return float((self.arrival - self.departure).sum())

    def _try(self, vehicle: int, route: list[int], horizon: float) -> tuple[float, Queues]:
        """Load everyone again, with this vehicle on a route or the beginning of one."""
        arrival, queues = load(self.network, self.departure, self.routes.replace(vehicle, route), horizon)
        return arrival[vehicle], queues

    def deviation(self, vehicle: int, rng: np.random.Generator | None = None) -> Deviation:
        """The vehicle's fastest route, or with `rng` a random one of those faster than its own.

        A change of route can alter others' times and through them one's own, so a route is judged by
        loading everyone again. Branch and bound on the beginnings of routes spares listing them all.
        """
        graph, origin, destination = self.network.graph, self.origin[vehicle], self.destination[vehicle]
        best, arrival = None, self.arrival[vehicle]
        limit = time_to_beat(arrival)
        pending: list[list[int]] = [[]]
        for _ in range(MAX_BRANCHES):
            if not pending:
                break
            begun = pending.pop()
            nodes = [origin, *graph.head[begun]]
            time, queues = self._try(vehicle, begun, limit)
            if time >= limit:
                continue
            if nodes[-1] == destination:
                best, arrival, limit = begun, time, time_to_beat(time)
                if rng is not None:
                    pending.clear()
                continue
            bound, rest = earliest_route(graph, queues, self._tree, nodes[-1], time, vehicle, destination)
            if bound < limit and rng is None and set(nodes).isdisjoint(graph.head[rest]):
                route = begun + rest.tolist()
                if (time := self._try(vehicle, route, limit)[0]) < limit:
                    best, arrival, limit = route, time, time_to_beat(time)
            if bound < limit:
                onward = self._onward(nodes, destination)
                pending += [[*begun, link] for link in (onward if rng is None else rng.permutation(onward))]
        return Deviation(best, float(self.arrival[vehicle] - arrival), not pending)

    def _onward(self, nodes: list[int], destination: int) -> list[int]:
        """The links by which a route that has passed these nodes may go on."""
        graph = self.network.graph
        links = graph.leaving[graph.first_out[nodes[-1]] : graph.first_out[nodes[-1] + 1]]
        return [
            link
            for link, head in zip(links.tolist(), graph.head[links], strict=True)
            if head not in nodes and (graph.through[head] or head == destination)
        ]

    def respond(self, vehicle: int, rng: np.random.Generator | None = None) -> bool:
        """Give the vehicle its best response, or with `rng` a better one. True if it moved."""
        found = self.deviation(vehicle, rng)
        if found.route is None and not found.sure and rng is not None:
            found = self.deviation(vehicle)
        if found.route is not None:
            self.adopt(self.routes.replace(vehicle, found.route))
        return found.route is not None


def assign_in_order(game: DynamicGame, advance: Callable[[float], None]) -> Play:
    """Ordered assignment, for one origin. Its equilibrium is checked by loading it afresh."""
    planner = OrderedAssignment(game.network, game.origin[0])
    earliest, routes = np.empty(len(game.order)), []
    for vehicle in range(len(earliest)):
        earliest[vehicle], route = planner.add(game.departure[vehicle], game.destination[vehicle])
        routes.append(route)
        advance(1)
    game.adopt(Routes.of(routes))
    # No deviation arrives before the planned time, as the vehicle would still be behind all of lower rank.
    gap = float((game.arrival - earliest).max())
    state = {"moves": 0, "total_time": game.total_time(), "nash_gap": gap}
    return Play([state], "equilibrium" if gap == 0 else "unverified")


def play_dynamic(
    game: DynamicGame, max_rounds: int, rng: np.random.Generator | None, advance: Callable[[float], None]
) -> Play:
    """Play day after day. A round is one sweep in order of rank, or with `rng` as many random picks."""
    count = len(game.order)
    history: list[dict[str, float]] = []
    seen: set[bytes] = set()
    moved = 0
    while True:
        gap, sure = 0.0, True
        for vehicle in range(count):
            found = game.deviation(vehicle)
            gap, sure = max(gap, found.saving), sure and found.sure
            advance(0.5 / count)
        history.append({"moves": moved, "total_time": game.total_time(), "nash_gap": gap})
        profile = hashlib.sha256(game.routes.links.tobytes()).digest()
        if gap == 0:
            return Play(history, "equilibrium" if sure else "unverified")
        if rng is None and profile in seen:
            return Play(history, "cycle")
        if len(history) > max_rounds:
            return Play(history, "round limit")
        seen.add(profile)
        moved = 0
        for vehicle in range(count) if rng is None else rng.integers(count, size=count).tolist():
            moved += game.respond(vehicle, rng)
            advance(0.5 / count)
