"""One replicate of one scenario: start it, advance it and read its measures."""

import math
from collections.abc import Iterator

import numpy as np

from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.units import CELL_M, STEP_S, VPH
from giveway.sim.engine import build, draws
from giveway.sim.engine.lattice import CLASS_BITS, DEFECTOR, FIRST_CLASS, MARGIN, SPEED, WALL
from giveway.sim.engine.state import Extras
from giveway.sim.engine.step import DECIDE, MOVE, advance

IDS_PER_REPLICATE = 10**11
_CELLS_PER_CALL = 20_000_000  # a fraction of a second, so that progress shows and Ctrl-C is heard


class Simulation:
    """`tables` logs games and merges, and `samples` logs trajectories; the caller must empty those logs."""

    def __init__(
        self,
        scenario: Scenario,
        replicate: int = 0,
        *,
        tables: bool = False,
        samples: bool = False,
        tracked: bool = False,
    ) -> None:
        self.scenario = scenario
        self.road = build.build_road(scenario)
        self.extras: Extras | None = None
        self._logged = (tables, samples) if build.needs_extras(scenario) or samples or tracked else None
        self._blank = self.road.cells.copy(), self.road.tally.item()
        self.start(replicate)

    def start(self, replicate: int) -> None:
        """Go back to before the first step, as that replicate. This is quicker than a new simulation."""
        scenario, self.replicate = self.scenario, replicate
        self.road.cells[:], self.road.tally.base[0] = self._blank
        self.road.moves[:] = 0
        self.road.tally["key"] = draws.run_key(scenario.seed, replicate)
        if self._logged:
            self.extras = build.build_extras(scenario, self.road, *self._logged)
            self.extras.counts["next_id"] = replicate * IDS_PER_REPLICATE
        if scenario.road.boundary == "ring":
            self._fill_ring()

    @property
    def step(self) -> int:
        """Steps completed, the warm-up included."""
        return int(self.road.tally["step"])

    @property
    def last_step(self) -> int:
        return self.scenario.time.warmup + self.scenario.time.steps

    @property
    def lattice(self) -> np.ndarray:
        """A live view of the cells: the main lanes and then the ramps."""
        return self.road.cells[:, MARGIN : MARGIN + self.scenario.road.cells]

    def advance(self, steps: int = 1, phases: int = DECIDE | MOVE) -> int:
        """Returns the steps run, which are fewer if a log has filled."""
        return advance(self.road, self.extras, steps, phases)

    def run(self, until: int | None = None) -> Iterator[int]:
        """Advance to that step, or to the end, in short bursts. Yields the steps of each."""
        until = self.last_step if until is None else until
        burst = max(1, _CELLS_PER_CALL // self.road.cells.size)
        while (left := until - self.step) > 0:
            yield self.advance(min(burst, left))

    def measures(self) -> dict[str, float]:
        """Averages over the steps since the warm-up."""
        tally = dict(zip(self.road.tally.dtype.names, self.road.tally.item(), strict=True))
        steps = max(0, tally["step"] - self.scenario.time.warmup)
        lanes = self.lattice[: self.scenario.road.lanes]
        cell_steps = steps * (int(np.count_nonzero(lanes != WALL)) if self.scenario.closures else lanes.size)
        distance, vehicle_steps = tally["speed_c"] + tally["speed_d"], tally["count_c"] + tally["count_d"]
        measures = {
            "flux": _ratio(distance, cell_steps),
            "density": _ratio(vehicle_steps, cell_steps),
            "speed": _ratio(distance, vehicle_steps),
            "speed_c": _ratio(tally["speed_c"], tally["count_c"]),
            "speed_d": _ratio(tally["speed_d"], tally["count_d"]),
            "lane_changes_per_step": _ratio(tally["lane_changes"], steps),
            "vehicle_updates": tally["updates"],
        }
        if self.extras is not None and build.needs_extras(self.scenario):
            measures |= self._journeys(self.extras, steps)
        return measures

    def _journeys(self, extras: Extras, steps: int) -> dict[str, float]:
        counts = dict(zip(extras.counts.dtype.names, extras.counts.item(), strict=True))
        measures = {
            "queue_length_m": _ratio(counts["line_sum"], steps) * CELL_M,
            "max_queue_length_m": counts["line_max"] * CELL_M,
        }
        if self.scenario.road.boundary == "open":
            measures |= {
                "entry_queue": _ratio(counts["queue_sum"], steps),
                "outflow_vph": _ratio(counts["journeys"], steps) * VPH,
                "travel_time_s": _ratio(counts["travel_time"], counts["through"]) * STEP_S,
                "delay_s": _ratio(counts["delay"], counts["journeys"]) * STEP_S,
                "generated": counts["generated"],
                "queued": int(extras.sources["queue"].sum()),
                "on_road": int(np.count_nonzero(self.lattice & CLASS_BITS)),
                "exited": counts["exited"],
            }
        if self.scenario.ramps:
            measures |= {
                "merged": counts["merged"],
                "forced_share": _ratio(counts["forced"], counts["merged"]),
                "merge_delay_s": _ratio(counts["merge_delay"], counts["merged"]) * STEP_S,
            }
        return measures

    def _fill_ring(self) -> None:
        scenario, traffic = self.scenario, self.scenario.traffic
        lanes, cells = scenario.road.lanes, scenario.road.cells
        rng = np.random.default_rng(int(self.road.tally["key"]))
        total = _nearest((traffic.density or 0) * cells * lanes)
        # Exact shares, dealt in a random order that does not depend on them
        byte = np.where(rng.permutation(total) < _nearest(traffic.cooperators * total), 0, DEFECTOR)
        bounds = [_nearest(share * total) for share in np.cumsum([kind.share for kind in scenario.classes])]
        byte += FIRST_CLASS * (1 + np.searchsorted(bounds[:-1], rng.permutation(total), side="right"))
        first = 0
        for lane, drivers in enumerate(np.array_split(byte, lanes)):
            count = len(drivers)
            at = np.arange(count)
            if traffic.start == "random":
                at = np.sort(rng.choice(cells, count, replace=False))
            elif traffic.start == "even" and count:
                at = at * cells // count
                limit = self.road.limits[lane]
                if self.extras is not None:
                    signs = self.extras.signs[lane, MARGIN + at] & SPEED
                    limit = np.minimum(signs, self.extras.class_limits[drivers // FIRST_CLASS])
                drivers = drivers | np.minimum(np.diff(at, append=cells) - 1, limit)
            self.lattice[lane, at] = drivers
            if self.extras is not None:
                _register(self.extras, lane, MARGIN + at, first)
            first += count


def _register(extras: Extras, lane: int, at: np.ndarray, first: int) -> None:
    slots = first + np.arange(len(at))
    extras.slots[lane, at] = slots
    vehicles = extras.vehicles[first : first + len(at)]
    vehicles["id"] = extras.counts["next_id"] + np.arange(len(at))
    vehicles["row"], vehicles["origin"], vehicles["at"], vehicles["yield_to_id"] = lane, lane, at, -1
    for name in ("next_id", "slots", "generated"):
        extras.counts[name] += len(at)


def _nearest(value: float) -> int:
    return math.floor(value + 0.5 + 1e-9)


def _ratio(amount: float, count: float) -> float:
    return amount / count if count else math.nan
