"""A road network and the vehicles that cross it, as the route-choice games take them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

# What stands between the links or nodes of a route that is written out.
THEN = " > "


class Graph(NamedTuple):
    """Nodes and links by index. The open links out of node n are leaving[first_out[n]:first_out[n + 1]]."""

    tail: np.ndarray
    head: np.ndarray
    through: np.ndarray  # False where a route may start or end but not pass
    first_out: np.ndarray
    leaving: np.ndarray
    first_in: np.ndarray
    entering: np.ndarray


@dataclass(frozen=True)
class Network:
    """`nodes` and `through` have an entry for each node, the other arrays one for each link."""

    nodes: np.ndarray
    through: np.ndarray
    links: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    closed: np.ndarray
    free_flow_time: np.ndarray
    capacity: np.ndarray  # infinite where there is none
    b: np.ndarray
    power: np.ndarray
    slope: np.ndarray
    headway: np.ndarray
    charge: np.ndarray  # what a driver counts beyond time, in units of time
    closures: Sequence[str] = ()  # why links are closed
    zones: Mapping[str, int] = field(default_factory=dict)  # the node of each
    files: Mapping[str, Path] = field(default_factory=dict)  # read beside the links, by role
    uses_period: bool = False  # whether any headway comes from it

    @cached_property
    def curves(self) -> np.ndarray:
        """A row for each argument of `link_time` after the flow."""
        return np.array([self.free_flow_time, self.capacity, self.b, self.power, self.slope])

    @cached_property
    def cost_curves(self) -> np.ndarray:
        """The curves of time plus charge. They keep their form, with a higher start and a smaller b."""
        start = self.free_flow_time + self.charge
        share = np.divide(self.free_flow_time, start, out=np.ones(len(start)), where=self.charge > 0)
        return np.array([start, self.capacity, self.b * share, self.power, self.slope])

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.tail, self.head, self.through, *self._by(self.tail), *self._by(self.head))

    def _by(self, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        links = np.flatnonzero(~self.closed)
        first = offsets(np.bincount(end[links], minlength=len(self.nodes)))
        return first, links[np.argsort(end[links], kind="stable")]


class Routes(NamedTuple):
    """Routes laid end to end: route r is links[first[r]:first[r + 1]]."""

    first: np.ndarray
    links: np.ndarray

    @staticmethod
    def of(routes: Sequence[Sequence[int] | np.ndarray]) -> Routes:
        return Routes(offsets([len(route) for route in routes]), np.concatenate(routes, dtype=np.int32))

    def route(self, index: int) -> np.ndarray:
        return self.links[self.first[index] : self.first[index + 1]]

    def take(self, chosen: np.ndarray) -> Routes:
        lengths = self.first[chosen + 1] - self.first[chosen]
        first = offsets(lengths)
        shift = np.repeat(self.first[chosen] - first[:-1], lengths)
        return Routes(first, self.links[np.arange(first[-1]) + shift])

    def replace(self, index: int, route: Sequence[int] | np.ndarray) -> Routes:
        start, stop = self.first[index : index + 2]
        first = self.first.copy()
        first[index + 1 :] += len(route) - (stop - start)
        pieces = [self.links[:start], np.asarray(route, dtype=np.int32), self.links[stop:]]
        return Routes(first, np.concatenate(pieces))

    def sums(self, by_link: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_link[self.links], self.first[:-1])

    def flows(self, vehicles: np.ndarray, links: int) -> np.ndarray:
        """How many use each link when each route carries that many vehicles."""
        return np.bincount(self.links, np.repeat(vehicles, np.diff(self.first)), links).astype(np.int64)


@dataclass(frozen=True)
class Demand:
    """Groups of like vehicles. In the dynamic game every group is one vehicle."""

    origin: np.ndarray
    destination: np.ndarray
    vehicles: np.ndarray
    routes: Routes | None = None  # where each group starts, if the user says
    departure: np.ndarray | None = None
    names: np.ndarray | None = None
    uses_period: bool = False  # whether the departures come from it


def offsets(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each of these pieces starts when they are laid end to end, and where the last one stops."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
