"""The road as a Mesa model. It steps the same engine as `giveway.run`."""

import itertools
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.agents.drivers import Cooperator, Defector, Driver, Merger
from giveway.scenarios.reading.fields import MAX_REPLICATES
from giveway.scenarios.reading.loader import Source, load
from giveway.scenarios.reading.overrides import as_changes
from giveway.scenarios.reading.rules import Rules
from giveway.sim.engine.lattice import CLASS_BITS, SPEED, WALL
from giveway.sim.mesa_model.batch import Collector, SeedArgument, current_batch
from giveway.sim.mesa_model.fixed import FixedSettings, check_assignment
from giveway.sim.mesa_model.live_road import LiveRoad
from giveway.sim.recording.logbook import Logbook
from giveway.sim.running.simulation import Simulation

MAX_AGENT_CELLS = 2_000_000  # over all lanes; every vehicle is a Python object
_BASES = (Cooperator, Defector, Merger)
_NEXT_ID = "_next_unique_id"


class Highway(mesa.Model):
    """One replicate of a scenario as a Mesa model, with an agent for each vehicle.

    `settings` is the loaded scenario, as Mesa keeps the name `scenario` for itself. It is fixed when the
    model is made. A model can be copied or pickled at any step. In `mesa.batch_run` each iteration is the
    next replicate.

    Parameters
    ----------
    road, overrides
        A scenario and changes to it, as for `giveway.load`. Its sweep and `replicates` are not used.
    replicate
        Which replicate to run, from 0.
    cooperator, defector, merger
        The classes that agents are made from: subclasses of `Cooperator`, `Defector` and `Merger`.
    rng, seed
        A whole number in place of the scenario's seed, or a NumPy generator to draw one from. These are two
        names for one argument.
    rules
        The code of the rules that the scenario names, as for `giveway.load`.

    Examples
    --------
    >>> import giveway
    >>> model = giveway.Highway("ring", {"time.warmup": 10, "time.steps": 20})
    >>> model.run_model()
    >>> model.steps, len(model.agents)
    (30, 200)
    """

    def __init__(
        self,
        road: Source | None = None,
        overrides: Mapping[str, Any] | None = None,
        *,
        replicate: int = 0,
        cooperator: type[Cooperator] = Cooperator,
        defector: type[Defector] = Defector,
        merger: type[Merger] = Merger,
        rng: int | np.random.Generator | np.random.SeedSequence | None = None,
        rules: Rules = None,
        seed: int | np.random.Generator | np.random.SeedSequence | None = None,
    ) -> None:
        if rng is not None and seed is not None:
            raise InputError("rng and seed both give the seed. In batch_run too, give it in one place only.")
        rng = seed if rng is None else rng
        batch = current_batch()
        if batch:
            replicate = batch.replicate(replicate, has_seed=rng is not None)
        if batch and isinstance(overrides, str):
            raise InputError(
                f"overrides is {overrides!r}: batch_run loops over a dict. Put the dict in a list."
            )
        # A copy, so that the caller's own scenario stays free to change
        settings = load(road, _with_seed(as_changes(overrides), rng), rules=rules).model_copy(deep=True)
        _check(settings.road.cells * settings.road.lanes, replicate, cooperator, defector, merger)
        # The agents' own draws get a stream apart from the engine's.
        own = np.random.SeedSequence(settings.seed, spawn_key=(replicate, 0))
        super().__init__(rng=int(own.generate_state(1, np.uint64)[0]))
        self.settings, self.replicate = settings, int(replicate)
        self._classes = cooperator, defector, merger
        self._deciders = _overriding(self._classes, "change_lane")
        self._steppers = _overriding(self._classes, "step")
        self._asks_players = bool(settings.ramps) and any(
            _overriding(self._classes, name) for name in ("merge", "give_way")
        )
        self._simulation = Simulation(settings, self.replicate, tables=True, tracked=True)
        self._road = LiveRoad(self._simulation)
        self._logbook = Logbook(self._simulation)
        self._fixed = FixedSettings(settings)
        self._road.refresh(self._make_driver)
        if batch:
            batch.check_length(settings.time.warmup, settings.time.steps)
            if not hasattr(self, "datacollector"):
                self.datacollector = Collector(self._simulation.measures())

    __signature__ = SeedArgument()

    if not TYPE_CHECKING:  # or type checkers would take any name for an attribute

        def __setattr__(self, name: str, value: Any) -> None:
            if "_fixed" in self.__dict__:
                check_assignment(self, name, value)
            super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        # Mesa 3.3 counts agents outside the model, where a copy would begin again at 1.
        counters = getattr(mesa.Agent, "_ids", None)
        if counters is None:
            return self.__dict__
        following = next(counters[self])
        counters[self] = itertools.count(following)
        return self.__dict__ | {_NEXT_ID: following}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if _NEXT_ID in state:
            mesa.Agent._ids[self] = itertools.count(self.__dict__.pop(_NEXT_ID))

    def step(self) -> None:
        """One step of traffic. `running` turns false once the warm-up and time.steps are done."""
        self._fixed.check()
        road = self._road
        before = road.records() if self._asks_players else None
        road.step(self._deciders)
        road.refresh(self._make_driver)
        if before is not None:
            road.ask_players(before)
        self._logbook.collect()
        for driver in road.drivers.values() if self._steppers else ():
            driver.step()
        if isinstance(collector := getattr(self, "datacollector", None), Collector):
            collector.add(self, self._simulation.measures())
        if self._simulation.step >= self._simulation.last_step:
            self.running = False

    @property
    def warming_up(self) -> bool:
        """Whether the steps so far are all left out of the measures and tables."""
        return self._simulation.step <= self.settings.time.warmup

    @property
    def density(self) -> float:
        """Vehicles per cell of the main lanes, now."""
        return float(np.mean(self._open_cells() & CLASS_BITS != 0))

    @property
    def flux(self) -> float:
        """Vehicles per step and lane, in the last step."""
        return float(np.mean(self._open_cells() & SPEED))

    def measures(self) -> pd.Series:
        """Averages since the warm-up, as in a row of `Run.runs`."""
        return pd.Series(self._simulation.measures())

    @property
    def merges(self) -> pd.DataFrame | None:
        return self._logbook.merge_tables().get("merges")

    @property
    def mergers(self) -> pd.DataFrame | None:
        return self._logbook.merge_tables().get("mergers")

    @property
    def detectors(self) -> pd.DataFrame | None:
        return self._logbook.sensor_tables().get("detectors")

    @property
    def windows(self) -> pd.DataFrame | None:
        return self._logbook.sensor_tables().get("windows")

    def _make_driver(self, vehicle: int, on_ramp: bool, defects: bool) -> Driver:
        return self._classes[2 if on_ramp else defects](self, vehicle)

    def _calls(self, driver: Driver, method: str) -> bool:
        """Whether this method of the driver is ever called. The standard ones are left to the engine."""
        if method == "change_lane":
            return type(driver) in self._deciders
        if method == "step":
            return bool(self._steppers)
        return self._asks_players or not self.settings.ramps

    def _open_cells(self) -> np.ndarray:
        cells = self._simulation.lattice[: self.settings.road.lanes]
        return cells[cells != WALL]


def _with_seed(changes: dict[str, Any], rng: Any) -> dict[str, Any]:
    """The overrides, with the seed that `rng` gives if there is one."""
    if rng is None:
        return changes
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        rng = int(np.random.default_rng(rng).integers(2**63))
    if changes.get("seed") not in (None, rng):
        warnings.warn(f"rng replaces the seed {changes['seed']} in overrides. Give only one.", stacklevel=3)
    return changes | {"seed": rng}


def _overriding(classes: tuple[type, ...], method: str) -> tuple[type, ...]:
    return tuple(
        own
        for own, base in zip(classes, _BASES, strict=True)
        if hasattr(base, method) and getattr(own, method) is not getattr(base, method)
    )


def _check(cells: int, replicate: object, *classes: object) -> None:
    if cells > MAX_AGENT_CELLS:
        raise InputError(
            f"road.cells times road.lanes is above {MAX_AGENT_CELLS:,}, too many for an agent a vehicle. "
            "Use a smaller road, or run it without Mesa."
        )
    if not isinstance(replicate, int | np.integer) or not 0 <= replicate < MAX_REPLICATES:
        raise InputError(f"replicate is {replicate!r}. Give a whole number from 0 to {MAX_REPLICATES - 1:,}.")
    for own, base in zip(classes, _BASES, strict=True):
        if not (isinstance(own, type) and issubclass(own, base)):
            name = base.__name__
            raise InputError(f"{name.lower()} is {own!r}. Give a subclass of giveway.{name}.")
