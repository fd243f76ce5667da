"""One replicate of one scenario: start it, advance it and read its measures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from giveway.scenarios.reading.plan import plan_of
from giveway.scenarios.reading.schema import Scenario
from giveway.sim.building.extras import build_extras, needs_extras
from giveway.sim.building.road import build_road
from giveway.sim.engine import draws
from giveway.sim.engine.lattice import CLASS_BITS, DEFECTOR, MARGIN
from giveway.sim.engine.state import Extras
from giveway.sim.engine.step import DECIDE, MOVE, START, advance
from giveway.sim.rules import binding
from giveway.sim.running.measures import measures_of
from giveway.sim.running.start import fill_road

IDS_PER_REPLICATE = 10**11
_CELLS_PER_CALL = 20_000_000  # a fraction of a second, so that progress shows and Ctrl-C is heard
# What a run changes. The first of each pair start from zero, and the second as they were built.
_ROAD_STATE = ("cells", "moves", "surplus", "speed_sums", "streaks", "speed_map"), ("tally",)
_EXTRAS_STATE = (
    ("readings", "accounts", "travel_times"),
    ("counts", "strategies", "sources", "ramps", "exits", "closures"),
)


class Simulation:
    """`tables` logs games and merges and keeps a speed map, and `samples` logs trajectories.

    The caller must empty those logs. `tracked` gives vehicles identities even on a plain road.
    """

    def __init__(
        self,
        scenario: Scenario,
        replicate: int = 0,
        *,
        tables: bool = False,
        samples: bool = False,
        tracked: bool = False,
    ) -> None:
        self.scenario, self.plan = scenario, plan_of(scenario)
        self._has_features = needs_extras(scenario, self.plan)
        self.road = build_road(scenario, self.plan, is_plain=not self._has_features, mapped=tables)
        self.extras: Extras | None = None
        self._zeroed, kept = (self.road.arrays(*names) for names in _ROAD_STATE)
        if self._has_features or samples or tracked:
            self.extras = build_extras(
                scenario, self.plan, self.road, binding.bind(scenario), tables, samples
            )
            binding.connect(scenario, self.extras)
            self._zeroed += self.extras.arrays(*_EXTRAS_STATE[0])
            kept += self.extras.arrays(
                *_EXTRAS_STATE[1], *["signs"] * any(c.is_timed for c in self.plan.closures)
            )
        self._kept = [(array, array.tobytes()) for array in kept]
        self.start(replicate)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self.extras is not None:  # in another process the rules are at other addresses
            binding.connect(self.scenario, self.extras)

    def start(self, replicate: int) -> None:
        """Go back to before the first step, as that replicate. This is quicker than a new simulation."""
        self.replicate, extras = replicate, self.extras
        if extras is not None:
            extras.vehicles["promised"][extras.promises[: extras.counts["promises"]]] = False
        for array in self._zeroed:
            array.view(np.uint8).fill(0)
        for array, blank in self._kept:
            array.reshape(-1).view(np.uint8)[:] = np.frombuffer(blank, np.uint8)
        self.road.tally["key"] = draws.run_key(self.scenario.seed, replicate)
        if self.plan.ring or self.plan.initial:
            fill_road(self.scenario, self.plan, self.road, extras)
        if extras is not None:
            extras.counts["next_id"] = replicate * IDS_PER_REPLICATE
            self.advance(0, START)

    @property
    def step(self) -> int:
        """Steps completed, the warm-up included."""
        return int(self.road.tally["step"])

    @property
    def last_step(self) -> int:
        return self.plan.warmup + self.plan.steps

    @property
    def lattice(self) -> np.ndarray:
        """A live view of the cells: the main lanes, then the ramps, then the exits."""
        return self.road.cells[:, MARGIN : MARGIN + self.plan.cells]

    def frame(self, cells: slice) -> np.ndarray:
        """A copy of those cells of the lattice, with each driver's strategy above its byte."""
        frame = self.lattice[:, cells].astype(np.uint16)
        strategy = (frame & DEFECTOR) // DEFECTOR
        if self.extras is not None and self.scenario.strategies:
            strategy = self.extras.vehicles["strategy"][self.extras.slots[:, MARGIN:][:, cells]]
        return frame | np.where(frame & CLASS_BITS, strategy, 0).astype(np.uint16) << 8

    def advance(self, steps: int = 1, phases: int = DECIDE | MOVE) -> int:
        """Returns the steps run, which are fewer if a log has filled."""
        done = advance(self.road, self.extras, steps, phases)
        if self.extras is not None and self.extras.counts["halted"]:
            raise binding.fault(self.scenario, self.extras)
        return done

    def run(self, until: int | None = None) -> Iterator[int]:
        """Advance to that step, or to the end, in short bursts. Yields the steps of each."""
        until = self.last_step if until is None else until
        burst = max(1, _CELLS_PER_CALL // self.road.cells.size)
        while (left := until - self.step) > 0:
            yield self.advance(min(burst, left))

    def measures(self) -> dict[str, float]:
        """Over the steps since the warm-up."""
        return measures_of(self.plan, self.road, self.extras if self._has_features else None)
