"""What a simulation has logged so far."""

import numpy as np
import pandas as pd

from giveway.sim import tables
from giveway.sim.simulation import Simulation


class Logbook:
    """Empties the engine's logs of games and merges, which it must do whenever the engine pauses."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._parts: dict[str, list[np.ndarray]] = {}
        if simulation.extras is not None and simulation.scenario.ramps:
            logs = simulation.extras.logs
            self._parts = {name: [getattr(logs, name)[:0]] for name in ("games", "sightings", "mergers")}

    def collect(self) -> None:
        extras = self._simulation.extras
        for name, parts in self._parts.items():
            if extras is not None and (count := extras.counts[name]):
                entries = getattr(extras.logs, name)[:count]
                kept = entries[entries["time"] > 0] if name == "games" else entries
                # As bytes, which numpy joins far faster than records
                parts += [kept.view(np.uint8).copy()] if len(kept) else []
                extras.counts[name] = 0

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of merges, mergers, detectors and windows that apply. Unfinished intervals are left out."""
        simulation, found = self._simulation, {}
        scenario, replicate = simulation.scenario, simulation.replicate
        if self._parts:
            games, sightings, mergers = (
                np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
                for parts in self._parts.values()
            )
            found["merges"] = tables.merges(scenario, replicate, games, sightings)
            found["mergers"] = tables.mergers(scenario, replicate, mergers)
        if simulation.extras is not None and (scenario.detectors or scenario.windows):
            readings = tables.readings(scenario, replicate, simulation.extras.readings)
            now = simulation.step - scenario.time.warmup
            for name, table in zip(("detectors", "windows"), readings, strict=True):
                if getattr(scenario, name):
                    found[name] = table[table["to_s"] <= now].reset_index(drop=True)
        return found
