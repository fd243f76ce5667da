"""A simulation's vehicles by number: what Mesa agents read, and how their decisions are written back."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from giveway._base.errors import InputError
from giveway.agents.drivers import Driver, Encounter, Neighbour
from giveway.agents.merge_game import OUTCOMES
from giveway.agents.merge_situation import SITUATION
from giveway.sim.engine import custom
from giveway.sim.engine.lane_changes import DOWN, UP
from giveway.sim.engine.lattice import DEFECTOR, MARGIN, SPEED
from giveway.sim.engine.state import Extras, Road
from giveway.sim.engine.step import DECIDE, MOVE
from giveway.sim.rules import sight
from giveway.sim.running.simulation import Simulation

_MOVES = {-1: DOWN, 0: 0, 1: UP}
_SIDES = {move: side for side, move in _MOVES.items()}


class LiveRoad:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.lanes = simulation, simulation.plan.lanes
        self.drivers: dict[int, Any] = {}
        self._slots: dict[int, int] = {}
        self._seen = np.full(len(self.extras.vehicles), -1)  # each slot's vehicle, at the last `refresh`
        self._seen_on_ramp = np.zeros(len(self._seen), bool)

    def __getstate__(self) -> dict[str, Any]:
        """A copy of a view would no longer follow the engine."""
        return {name: value for name, value in vars(self).items() if name not in ("_ids", "_rows", "_ats")}

    @property
    def road(self) -> Road:
        return self.simulation.road

    @property
    def extras(self) -> Extras:
        assert self.simulation.extras is not None
        return self.simulation.extras

    @cached_property
    def _ids(self) -> np.ndarray:
        return self.extras.vehicles["id"]

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.extras.vehicles["row"]

    @cached_property
    def _ats(self) -> np.ndarray:
        return self.extras.vehicles["at"]

    def refresh(self, make: Callable[[int, bool, bool], Driver]) -> None:
        """Keep one agent for each vehicle. `make` takes a vehicle, if it is on a ramp, and if it defects."""
        used, rows = self.extras.counts["slots"], self._rows
        # Those who are about to drive in are not on the road yet.
        ids = np.where(self._ats[:used] >= MARGIN, self._ids[:used], -1)
        on_ramp = (rows[:used] >= self.lanes) & (rows[:used] < self.lanes + len(self.extras.ramps))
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

    def _slot(self, vehicle: int) -> int:
        if (slot := self._slots.get(vehicle)) is None:
            raise LookupError(f"Vehicle {vehicle} has left the road. Check on_road first.")
        return slot

    def _place(self, vehicle: int) -> tuple[int, int]:
        slot = self._slot(vehicle)
        return self._rows.item(slot), self._ats.item(slot)

    def _byte(self, vehicle: int) -> int:
        return self.road.cells.item(self._place(vehicle))

    def traits(self, vehicle: int) -> tuple[str, str]:
        record, plan = self.extras.vehicles[self._slot(vehicle)], self.simulation.plan
        return plan.strategies[record["strategy"]].name, plan.class_names[record["kind"]]

    def lane(self, vehicle: int) -> int:
        return sight.lane_of.py_func(self._place(vehicle)[0], self.lanes)  # type: ignore[attr-defined]

    def cell(self, vehicle: int) -> int:
        return self._place(vehicle)[1] - MARGIN

    def speed(self, vehicle: int) -> int:
        return self._byte(vehicle) & SPEED

    def neighbour(self, vehicle: int, side: int, direction: int) -> Neighbour:
        _check_side(side)
        where = (sight.AHEAD if direction > 0 else sight.BEHIND) + int(side)
        gap, rest = divmod(sight.look(self.road, self.extras, self._slot(vehicle), where), 1 << sight.GAP)
        driver = self.drivers.get(self._ids.item(rest >> sight.SLOT))
        return Neighbour(math.inf if gap == sight.FAR else gap, rest & SPEED, driver)

    def can_change(self, vehicle: int, side: int) -> bool:
        _check_side(side)
        return bool(sight.is_open(self.road, self.extras, self._slot(vehicle), int(side)))

    def chosen_side(self, vehicle: int) -> int:
        row, at = self._place(vehicle)
        return _SIDES[self.road.moves.item(row, at)] if row < self.lanes else 0

    def step(self, deciders: tuple[type, ...]) -> None:
        """One step, in which the drivers of these classes choose their own lane changes."""
        if not deciders or self.lanes == 1:
            self.simulation.advance(1)
            return
        self.simulation.advance(1, DECIDE)
        choices = {}
        for vehicle, driver in self.drivers.items():
            if type(driver) in deciders and self._place(vehicle)[0] < self.lanes:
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
