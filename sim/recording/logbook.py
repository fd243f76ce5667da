"""What a simulation has logged so far."""

import numpy as np
import pandas as pd

from giveway.sim.engine.state import FORCED, PLAYING
from giveway.sim.recording import tables
from giveway.sim.running.simulation import Simulation

_LARGE_BYTES = 2_000_000


class Logbook:
    """Empties the engine's logs of games and merges, which it must do whenever the engine pauses."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._parts: dict[str, list[np.ndarray]] = {}
        if simulation.extras is not None and simulation.scenario.ramps:
            logs = simulation.extras.logs
            self._parts = {
                name: [getattr(logs, name)[:0].copy()] for name in ("games", "sightings", "mergers")
            }

    def collect(self) -> None:
        extras = self._simulation.extras
        for name, parts in self._parts.items():
            if extras is not None and (count := extras.counts[name]):
                entries = getattr(extras.logs, name)[:count]
                kept = entries[entries["time"] > 0] if name == "games" else entries
                # As bytes, which numpy joins far faster than records
                parts += [kept.view(np.uint8).copy()] if len(kept) else []
                extras.counts[name] = 0

    def is_large(self) -> bool:
        return sum(part.nbytes for parts in self._parts.values() for part in parts) > _LARGE_BYTES

    def merge_tables(self, take_settled: bool = False) -> dict[str, pd.DataFrame]:
        """The merges and mergers, if there is a ramp. `take_settled` removes the rows that are final."""
        if not self._parts:
            return {}
        simulation, plan = self._simulation, self._simulation.plan
        games, sightings, mergers = (
            np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
            for parts in self._parts.values()
        )
        if take_settled:
            # The rows stay in order of time, so all wait for the oldest game that is still being watched.
            is_open = np.isin(games["merger"], self._mergers_being_watched())
            recent = games["time"] >= games["time"][is_open].min(initial=np.iinfo(np.int64).max)
            needed = sightings[np.isin(sightings["merger"], games["merger"][recent])]
            self._parts = {"games": [games[recent]], "sightings": [needed], "mergers": [mergers[:0].copy()]}
            games = games[~recent]
        return {
            "merges": tables.merges(simulation, games, sightings),
            "mergers": tables.mergers(plan, simulation.replicate, mergers),
        }

    def _mergers_being_watched(self) -> np.ndarray:
        extras = self._simulation.extras
        assert extras is not None
        vehicles = extras.vehicles[: extras.counts["slots"]]
        return vehicles["id"][np.isin(vehicles["phase"], (PLAYING, FORCED))]

    def sensor_tables(self) -> dict[str, pd.DataFrame]:
        """The detectors and windows, if there are any. Unfinished intervals are left out."""
        simulation, scenario = self._simulation, self._simulation.scenario
        if simulation.extras is None or not (scenario.detectors or scenario.windows):
            return {}
        readings = tables.readings(simulation.plan, simulation.replicate, simulation.extras.readings)
        now = (simulation.step - simulation.plan.warmup) * simulation.plan.scale.step_s + 1e-6
        return {
            name: table[table["to_s"] <= now].reset_index(drop=True)
            for name, table in zip(("detectors", "windows"), readings, strict=True)
            if getattr(scenario, name)
        }
