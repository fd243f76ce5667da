"""The result of running one scenario."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from giveway._base.display import Block, Shown
from giveway._base.words import listed
from giveway.analysis.runs.cautions import TURNED_AWAY, by_kind
from giveway.analysis.runs.measures import LEADING, PACE, SPEED, measure
from giveway.analysis.runs.summary import PHYSICAL
from giveway.scenarios.reading.effect import roundings
from giveway.scenarios.reading.schema import Scenario

_ROAD = ("flux", "density", "speed", "speed_c", "speed_d", "lane_changes_per_step")
_JOURNEYS = (
    *("turned_away_share", "outflow_vph", "took_exit", "pace_spkm", "travel_time_s", "delay_s"),
    *("queue_length_m", "entry_queue", "queued", "merged", "forced_share", "merge_delay_s"),
)


@dataclass(frozen=True, repr=False, eq=False)
class Run(Shown):
    """The results of `giveway.run`. A table is None if the scenario has nothing that would fill it.

    Attributes
    ----------
    scenario : Scenario
        What was run.
    summary : Series
        Each measure's mean over the replicates, and its standard error as `MEASURE_se`.
    runs : DataFrame
        The measures of each replicate.
    time_space : DataFrame
        Every vehicle in the last steps of replicate 0.
    merges, mergers : DataFrame
        A row for each game, and for each merge.
    detectors, windows : DataFrame
        A row for each lane and interval.
    speed_map : DataFrame
        The speed over about 100 m and a minute, in each of the first 100 replicates.
    """

    scenario: Scenario
    summary: pd.Series
    runs: pd.DataFrame
    time_space: pd.DataFrame
    merges: pd.DataFrame | None = None
    mergers: pd.DataFrame | None = None
    detectors: pd.DataFrame | None = None
    windows: pd.DataFrame | None = None
    speed_map: pd.DataFrame | None = None
    _swept: tuple[str, ...] = ()

    @cached_property
    def _cautions(self) -> dict[int, str]:
        return by_kind(self.scenario, self.runs)

    @property
    def cautions(self) -> list[str]:
        """Where these measures would mislead, in plain words."""
        return list(self._cautions.values())

    def _warnings(self) -> list[str]:
        """The paper's plain road is meant to be fed by alpha, so there the summary's note is enough."""
        return [
            text for kind, text in self._cautions.items() if kind != TURNED_AWAY or "delay_s" in self.runs
        ]

    def _blocks(self) -> list[Block]:
        scenario, several = self.scenario, len(self.runs) > 1
        labels = {}
        for name in (*LEADING, *_ROAD, *_JOURNEYS):
            labels[name] = measure(name).heading
            if name in PHYSICAL:
                labels[PHYSICAL[name][0]] = f"  in {measure(PHYSICAL[name][0]).unit}"
        for index, strategy in enumerate(scenario.strategies):
            labels.pop("speed_c", None)
            labels.pop("speed_d", None)
            labels[SPEED.format(index)] = f"Speed of {strategy.name} (cells/step)"
            labels[PACE.format(index)] = f"Travel time of {strategy.name} (s/km)"
        if not several:
            labels["breakdown"] = "5 min of congestion (1 if so)"
        endings = ("", "_se")[: 1 + several]
        rows = [
            (label, *(self.summary[name + ending] for ending in endings))
            for name, label in labels.items()
            if name in self.summary
        ]
        notes = [text for text in self.cautions if text not in self._warnings()]
        if not several:
            notes.append("This is one run. For standard errors, set replicates to 10 or more.")
        if self._swept:
            notes.append(f"The sweep of {listed(self._swept)} was set aside: giveway sweep runs it.")
        if rounded := roundings(scenario):
            notes.append("\n  ".join(["In effect on the lattice:", *rounded]))
        return [(("", "mean", "standard error") if several else ("", "value"), rows), *notes]
