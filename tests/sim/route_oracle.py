"""Slow and obvious route-choice games, which list every route and load everything afresh."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from giveway.analysis.assignment.links import read_network
from giveway.scenarios.reading.network import Demand, Routes


class Case(NamedTuple):
    """Links are (from, to, free-flow time, headway or slope), vehicles (origin, destination, departure)."""

    links: list
    vehicles: list
    zones: tuple = ()

    def routes(self, vehicle):
        origin, destination, _ = self.vehicles[vehicle]
        return all_routes(self.links, self.zones, [origin], destination)

    def build(self, profile=None):
        """The network and demand, for links that mean a headway in one game and a slope in the other."""
        frame = pd.DataFrame(self.links, columns=["from", "to", "free_flow_time", "headway"])
        network = read_network(frame.assign(slope=frame["headway"]), [], no_through=self.zones)
        origin, destination, departure = map(np.array, zip(*self.vehicles, strict=True))
        ends = np.searchsorted(network.nodes, origin), np.searchsorted(network.nodes, destination)
        return network, Demand(
            *ends, np.ones(len(origin), int), profile and Routes.of(profile), departure * 1.0
        )

    def arrivals(self, profile):
        """Point-queue loading. The vehicles are in order of rank."""
        clock = [departure for _, _, departure in self.vehicles]
        ahead, last_exit = [list(route) for route in profile], {}
        while any(ahead):
            _, vehicle = min((clock[v], v) for v in range(len(ahead)) if ahead[v])
            link = ahead[vehicle].pop(0)
            _, _, free, headway = self.links[link]
            clock[vehicle] = max(clock[vehicle] + free, last_exit.get(link, -math.inf) + headway)
            last_exit[link] = clock[vehicle]
        return clock

    def static_times(self, profile):
        flow = Counter(link for route in profile for link in route)
        return [sum(self.links[k][2] + self.links[k][3] * flow[k] for k in route) for route in profile]

    def savings(self, times, profile, vehicle):
        """What the vehicle would save on each of its routes, by `arrivals` or by `static_times`."""
        own = times(profile)[vehicle]
        return {r: own - times(switched(profile, vehicle, r))[vehicle] for r in self.routes(vehicle)}

    def gap(self, times, profile):
        return max(max(self.savings(times, profile, v).values()) for v in range(len(profile)))


def switched(profile, vehicle, route):
    return [*profile[:vehicle], route, *profile[vehicle + 1 :]]


def all_routes(links, zones, passed, destination):
    if passed[-1] == destination:
        return [()]
    if len(passed) > 1 and passed[-1] in zones:
        return []
    return [
        (index, *rest)
        for index, (tail, head, *_) in enumerate(links)
        if tail == passed[-1] and head not in passed
        for rest in all_routes(links, zones, [*passed, head], destination)
    ]


def random_case(rng, one_origin=False, most_vehicles=7):
    """A small network with parallel links, loops and perhaps a zone, and a random profile on it.

    Times are whole, so that ties abound, or whole with zeros among them, or real.
    """
    kind = rng.integers(3)

    def time(high):
        return rng.uniform(0.5, high) if kind == 2 else int(rng.integers(kind, high + 1))

    nodes = int(rng.integers(3, 7))
    ends = [(node, node + 1) for node in range(nodes - 1)]
    ends += rng.integers(nodes, size=(rng.integers(2, 9), 2)).tolist()
    links = [(tail, head, time(4), time(4)) for tail, head in rng.permutation(ends).tolist()]
    zones = tuple(node for node in range(nodes) if rng.random() < 0.15)
    origins = range(1 if one_origin else nodes)
    pairs = [(o, d) for o in origins for d in range(nodes) if o != d and all_routes(links, zones, [o], d)]
    departures = sorted(time(5) for _ in range(rng.integers(2, most_vehicles + 1)))
    case = Case(links, [(*pairs[rng.integers(len(pairs))], departure) for departure in departures], zones)
    options = [case.routes(vehicle) for vehicle in range(len(departures))]
    return case, [routes[rng.integers(len(routes))] for routes in options]


generators = st.integers(0, 2**32).map(np.random.default_rng)


def silent(amount):
    pass
