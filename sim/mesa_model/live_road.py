"""A simulation's vehicles by number: what Mesa agents read, and how their decisions are written back."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from giveway._base.errors import InputError
from giveway.agents.drivers import Driver, Encounter, Neighbour
from giveway.agents.merge_game import OUTCOMES
from giveway.agents.merge_situation import SITUATION
from giveway.sim.engine import custom
from giveway.sim.engine.lane_changes import DOWN, UP
from giveway.sim.engine.lattice import DEFECTOR, FIRST_CLASS, MARGIN, SPEED, WALL
from giveway.sim.engine.step import DECIDE, MOVE
from giveway.sim.running.simulation import Simulation

_MOVES = {-1: DOWN, 0: 0, 1: UP}
_SIDES = {move: side for side, move in _MOVES.items()}
_NOBODY, _NO_LANE = Neighbour(math.inf, 0, None), Neighbour(0, 0, None)


class LiveRoad:
    def __init__(self, simulation: Simulation) -> None:
        assert simulation.extras is not None
        self.simulation, self.road, self.extras = simulation, simulation.road, simulation.extras
        self.lanes = simulation.scenario.road.lanes
        self.drivers: dict[int, Any] = {}
        self._slots: dict[int, int] = {}
        self._seen = np.full(len(self.extras.vehicles), -1)  # each slot's vehicle, at the last `refresh`
        self._seen_on_ramp = np.zeros(len(self._seen), bool)
        self._open_sides: np.ndarray | None = None
        self._ids, self._rows, self._ats = (self.extras.vehicles[name] for name in ("id", "row", "at"))

    def refresh(self, make: Callable[[int, bool, bool], Driver]) -> None:
        """Keep one agent for each vehicle. `make` takes a vehicle, if it is on a ramp, and if it defects."""
        self._open_sides = None
        used = self.extras.counts["slots"]
        ids, on_ramp = self._ids[:used], self._rows[:used] >= self.lanes
        changed = np.flatnonzero((ids != self._seen[:used]) | (on_ramp != self._seen_on_ramp[:used]))
        gone = [vehicle for vehicle in self._seen[changed].tolist() if vehicle >= 0]
        come = dict(sorted((int(ids[slot]), int(slot)) for slot in changed if ids[slot] >= 0))
        self._seen[:used], self._seen_on_ramp[:used] = ids, on_ramp
        for vehicle in gone:
            del self._slots[vehicle]
        self._slots |= come
        for vehicle in gone:
            self.drivers.pop(vehicle).remove()
        for vehicle, slot in come.items():
            self.drivers[vehicle] = make(vehicle, bool(on_ramp[slot]), bool(self._byte(vehicle) & DEFECTOR))

    def holds(self, vehicle: int) -> bool:
        return vehicle in self._slots

    def _place(self, vehicle: int) -> tuple[int, int]:
        if (slot := self._slots.get(vehicle)) is None:
            raise LookupError(f"Vehicle {vehicle} has left the road. Check on_road first.")
        return self._rows.item(slot), self._ats.item(slot)

    def _byte(self, vehicle: int) -> int:
        return self.road.cells.item(self._place(vehicle))

    def traits(self, vehicle: int) -> tuple[str, str]:
        byte, names = self._byte(vehicle), self.simulation.plan.class_names
        return "D" if byte & DEFECTOR else "C", names[byte // FIRST_CLASS - 1]

    def lane(self, vehicle: int) -> int:
        row = self._place(vehicle)[0]
        return row if row < self.lanes else self.lanes - 1 - row

    def cell(self, vehicle: int) -> int:
        return self._place(vehicle)[1] - MARGIN

    def speed(self, vehicle: int) -> int:
        return self._byte(vehicle) & SPEED

    def neighbour(self, vehicle: int, side: int, direction: int) -> Neighbour:
        _check_side(side)
        own, at = self._place(vehicle)
        if own >= self.lanes:
            row = {0: own, 1: 0}.get(side, -1)
        else:
            row = own + int(side) if own + side < self.lanes else -1
        if row < 0:
            return _NO_LANE
        if side and direction < 0 and self.road.cells[row, at]:
            return self._occupant(row, at, -1)
        road = self.simulation.scenario.road
        ring = road.cells if road.boundary == "ring" else 0
        end = int(self.extras.ramps["end"][row - self.lanes]) if row >= self.lanes else MARGIN + road.cells
        reach = ring - 1 if ring else end - at - 1 if direction > 0 else at - MARGIN
        gap = custom.look(self.road.cells[row], at, direction, reach, ring)[0]
        if gap < reach:
            return self._occupant(row, (at + direction * (gap + 1) - MARGIN) % road.cells + MARGIN, gap)
        return Neighbour(reach, 0, None) if row >= self.lanes and direction > 0 else _NOBODY

    def _occupant(self, row: int, at: int, gap: int) -> Neighbour:
        byte = self.road.cells.item(row, at)
        driver = None if byte == WALL else self.drivers.get(self._ids.item(self.extras.slots.item(row, at)))
        return Neighbour(gap, byte & SPEED, driver)

    def can_change(self, vehicle: int, side: int) -> bool:
        _check_side(side)
        if self._open_sides is None:
            self._open_sides = np.zeros(self.road.cells.shape, np.uint8)
            custom.mark_open_sides(self.road, self.extras, self._open_sides)
        return bool(self._open_sides.item(self._place(vehicle)) & _MOVES[side])

    def chosen_side(self, vehicle: int) -> int:
        return _SIDES[self.road.moves.item(self._place(vehicle))]

    def step(self, deciders: tuple[type, ...]) -> None:
        """One step, in which the drivers of these classes choose their own lane changes."""
        if not deciders or self.lanes == 1:
            self.simulation.advance(1)
            return
        # The engine skips lane changes on a road with no defectors.
        self.road.rules["changes"] = True
        self.simulation.advance(1, DECIDE)
        self._open_sides = None
        choices = {}
        for vehicle, driver in self.drivers.items():
            if type(driver) in deciders:
                side = driver.change_lane()
                _check_side(side, f"{type(driver).__name__}.change_lane returned")
                if side != self.chosen_side(vehicle):
                    choices[vehicle] = _MOVES[side] if self.can_change(vehicle, side) else 0
        # Written only now, so that all decide from one snapshot
        for vehicle, move in choices.items():
            self.road.moves[self._place(vehicle)] = move
        self.simulation.advance(1, MOVE)

    def records(self) -> np.ndarray:
        return self.extras.vehicles[: self.extras.counts["slots"]].copy()

    def ask_players(self, before: np.ndarray) -> None:
        """Put each game of the last step to its players. `before` is `records()` from before that step."""
        vehicles, counts = self.extras.vehicles, self.extras.counts
        games = self.extras.logs.games[: counts["games"]]
        # Take back the promises that the drawn outcomes made.
        for follower in games["follower"].tolist():
            slot = self._slots[follower]
            known = slot < len(before) and before["id"][slot] == follower
            promised = before[["yield_to", "yield_to_id"]][slot].item() if known else (0, -1)
            vehicles["yield_to"][slot], vehicles["yield_to_id"][slot] = promised
        for game in games:
            merger, follower = self.drivers[game["merger"]], self.drivers[game["follower"]]
            situation = dict(zip(SITUATION, game["situation"].tolist(), strict=True))
            encounter = Encounter(int(game["stage"]), merger, follower, situation, OUTCOMES[game["outcome"]])
            merges, yields = _ask(merger, "merge", encounter), _ask(follower, "give_way", encounter)
            game["outcome"] = OUTCOMES.index(
                f"{'merge' if merges else 'wait'}/{'yield' if yields else 'stay'}"
            )
            vehicles["merges"][self._slots[merger.vehicle]] = merges
            if yields:
                custom.promise(self.road, self.extras, self._slots[merger.vehicle])


def _check_side(side: object, subject: str = "The side is") -> None:
    if isinstance(side, bool | np.bool_) or side not in (-1, 0, 1):
        raise InputError(f"{subject} {side!r}. Use +1 (away from lane 0), -1 (towards it) or 0.")


def _ask(driver: Driver, decision: str, encounter: Encounter) -> bool:
    answer = getattr(driver, decision)(encounter)
    if not isinstance(answer, bool | np.bool_):
        raise InputError(f"{type(driver).__name__}.{decision} returned {answer!r}. Return True or False.")
    return bool(answer)
