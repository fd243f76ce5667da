"""The static game: link times depend on how many vehicles use the link, and every vehicle is a player."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from giveway.agents.route import link_time, link_time_integral
from giveway.scenarios.reading.network import Demand, Network, Routes
from giveway.sim.assignment import static_moves as moves
from giveway.sim.assignment.paths import fastest_routes, new_tree

# On large networks the search for the optimum trails on, gaining far less than the distance to its bound.
# After this many rounds it ends with the first that saves less than this share of the total time.
PATIENT_ROUNDS = 50
SMALLEST_GAIN = 1e-6


class StaticGame:
    """A profile of routes. Vehicles are numbered by origin, then destination, then group."""

    def __init__(self, network: Network, demand: Demand, social: bool = False) -> None:
        self.network = network
        # The planner seeks the least time: to society a toll is no cost.
        self._curves = network.curves if social else network.cost_curves
        self._trees = new_tree(network.graph), new_tree(network.graph)
        links = len(network.links)
        routes = demand.routes or fastest_routes(
            network.graph, link_time(1, *self._curves), demand.origin, demand.destination
        )
        self.flow = routes.flows(demand.vehicles, links)
        costs = np.empty(links), np.empty(links), np.full(links, -1)
        self.traffic = moves.Traffic(self.flow, *costs, self._curves, social)
        moves.price(self.traffic, np.arange(links, dtype=np.int32))
        order = np.lexsort((demand.destination, demand.origin))
        self._store(routes, np.repeat(order.astype(np.int32), demand.vehicles[order]))
        self.vehicles = np.arange(demand.vehicles.sum(), dtype=np.int32)

    def _store(self, routes: Routes, route_of: np.ndarray) -> None:
        """Keep the routes in use, once each, with room for as many again."""
        used = np.flatnonzero(np.bincount(route_of))
        distinct: dict[bytes, int] = {}
        twin = np.array([distinct.setdefault(routes.route(r).tobytes(), r) for r in used.tolist()])
        kept = np.unique(twin)
        origin, destination = self._ends(routes, kept)
        pair = origin * len(self.network.nodes) + destination
        order = np.argsort(pair, kind="stable")
        kept, pair = kept[order], pair[order]
        renumbered = np.empty(used[-1] + 1, np.int32)
        renumbered[kept] = np.arange(len(kept))
        renumbered[used] = renumbered[twin]
        sibling = np.arange(1, len(kept) + 1)
        last = np.append(pair[1:] != pair[:-1], True)
        sibling[last] = np.searchsorted(pair, pair[last])
        first, links = routes.take(kept)
        self._choices = moves.Choices(
            renumbered[route_of],
            np.pad(first, (0, len(kept))),
            np.pad(links, (0, len(links) + len(self.network.nodes))),
            np.pad(sibling, (0, len(kept))),
            np.empty(2 * len(kept)),
            np.array([len(kept)]),
        )

    def _ends(self, routes: Routes, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, last = routes.links[routes.first[chosen]], routes.links[routes.first[chosen + 1] - 1]
        return self.network.tail[first], self.network.head[last]

    @property
    def _routes(self) -> Routes:
        return Routes(self._choices.first, self._choices.links)

    def _visit(self, kernel: Callable[..., int], vehicles: np.ndarray, option: Any) -> np.ndarray:
        tally = np.zeros(3)
        while True:
            self._choices.checked[:] = -1
            done = kernel(
                self.network.graph, self.traffic, self._choices, self._trees, vehicles, tally, option
            )
            vehicles = vehicles[done:]
            if not len(vehicles):
                return tally
            self._store(self._routes, self._choices.route_of)

    def respond(self, vehicles: np.ndarray, rng: np.random.Generator | None = None) -> tuple[int, float]:
        """Give each of these a best response in turn, or with `rng` a better one: (moves, time saved)."""
        if rng is None:
            tally = self._visit(moves.best_responses, vehicles, True)
        else:
            tally = self._visit(moves.better_responses, vehicles, rng)
        return int(tally[moves.MOVES]), float(tally[moves.SAVED])

    def nash_gap(self) -> float:
        return float(self._visit(moves.best_responses, self.vehicles, False)[moves.GAP])

    def route(self, vehicle: int) -> np.ndarray:
        return self._routes.route(self._choices.route_of[vehicle])

    def groups(self) -> Demand:
        """The routes in use, by origin and destination, with the number of vehicles on each."""
        vehicles = np.bincount(self._choices.route_of)
        used = np.flatnonzero(vehicles)
        origin, destination = self._ends(self._routes, used)
        order = np.lexsort((-vehicles[used], destination, origin))
        return Demand(
            origin[order], destination[order], vehicles[used[order]], self._routes.take(used[order])
        )

    def link_times(self) -> np.ndarray:
        return link_time(self.flow, *self.network.curves)

    def total_time(self) -> float:
        return float((self.flow * self.link_times()).sum())

    def beckmann(self) -> float:
        return float(link_time_integral(self.flow, *self._curves).sum())

    def potential(self) -> float:
        """Rosenthal's potential: each link's cost with 1, 2, ... vehicles up to its flow, summed."""
        by_link = zip(self.flow, self._curves.T, strict=True)
        return float(sum(link_time(np.arange(1, flow + 1), *curve).sum() for flow, curve in by_link if flow))


def _settling(game: StaticGame, advance: Callable[[float], None]) -> Callable[[int], None]:
    """Progress from 0 to 1, judged by the moves in a round, which dwindle roughly geometrically."""
    done = 0.0

    def report(moved: int) -> None:
        nonlocal done
        now = max(done, 1 - math.log1p(moved) / math.log1p(len(game.vehicles)))
        advance(now - done)
        done = now

    return report


def play_static(
    game: StaticGame, max_rounds: int, rng: np.random.Generator | None, advance: Callable[[float], None]
) -> list[dict[str, float]]:
    """Play until nobody gains by moving. A round is one sweep, or with `rng` as many random picks.

    Returns the state at the start and after each round.
    """
    history: list[dict[str, float]] = []
    savings = []
    moved, report = 0, _settling(game, advance)
    while True:
        history.append({"moves": moved, "total_time": game.total_time(), "nash_gap": game.nash_gap()})
        if history[-1]["nash_gap"] == 0 or len(history) > max_rounds:
            break
        vehicles = game.vehicles if rng is None else rng.choice(game.vehicles, len(game.vehicles))
        moved, saved = game.respond(vehicles, rng)
        savings.append(saved)
        report(moved)
    # A move lowers the potential by the mover's saving, so the long sum is needed only once.
    potential = game.potential()
    for state, saved in zip(reversed(history), reversed([*savings, 0.0]), strict=True):
        potential += saved
        state["potential"] = potential
    return history


class Optimum(NamedTuple):
    """The best profile found, and a total time that no profile can beat."""

    total_time: float
    lower_bound: float
    flow: np.ndarray


def system_optimum(game: StaticGame, advance: Callable[[float], None]) -> Optimum:
    """From the game's profile, move single vehicles for as long as that lowers the total time.

    With whole vehicles this can stop short of the least total, hence the bound.
    """
    planner = StaticGame(game.network, game.groups(), social=True)
    report = _settling(game, advance)
    for rounds in itertools.count(1):
        moved, saved = planner.respond(planner.vehicles)
        report(moved)
        if not moved or (rounds >= PATIENT_ROUNDS and saved < SMALLEST_GAIN * planner.total_time()):
            break
    # A link's total time is convex in its flow, so it lies above any line through the present point whose
    # slope is between the last vehicle's cost and the next one's. Fastest routes minimise the lines' sum.
    groups, total, flow = planner.groups(), planner.total_time(), planner.flow
    low, high = planner.traffic.cost, planner.traffic.joining
    excess = []
    for share in (0, 0.5, 1):
        price = np.where(flow > 0, low + share * (high - low), high)
        cheapest = fastest_routes(game.network.graph, price, groups.origin, groups.destination)
        excess.append(((flow - cheapest.flows(groups.vehicles, len(flow))) * price).sum())
    return Optimum(total, float(np.clip(total - min(excess), 0, total)), flow)
