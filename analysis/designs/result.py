"""The result of comparing designs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from giveway._base.display import Block, Shown, rounded
from giveway.analysis.designs import tables, words
from giveway.analysis.designs.intervals import FEWEST, RISK, Interval
from giveway.analysis.designs.likeness import DELAY, obstacles
from giveway.analysis.runs.cautions import ENTRY, SPILLED, UNFINISHED, WARM_UP, by_kind
from giveway.scenarios.reading.schema import Scenario

# The cautions of a run that bear on the measures shown here
_BEARING = (UNFINISHED, ENTRY, SPILLED, WARM_UP)


@dataclass(frozen=True, repr=False, eq=False)
class Designs(Shown):
    """The results of `giveway.designs`.

    Attributes
    ----------
    scenarios : dict
        Each design's scenario, by name.
    designs : DataFrame
        A row for each design: its `verdict` against the first, the `difference` in total delay from the
        first with `low` and `high`, and the mean and standard error of each measure.
    differences : DataFrame
        The paired difference and its interval, for each pair of designs and each measure.
    runs : DataFrame
        A row for each design and replicate.
    ranked_by : str
        `total_delay_vh`, or `vehicle_hours` if the designs' speed limits differ.
    precise : bool
        Whether the differences are as precise as asked.
    findings, cautions : list of str
        What was found and what to beware of, in plain words.
    """

    scenarios: dict[str, Scenario]
    designs: pd.DataFrame
    differences: pd.DataFrame
    runs: pd.DataFrame
    ranked_by: str
    precise: bool
    findings: list[str]
    cautions: list[str]

    @property
    def replicates(self) -> int:
        """The runs of each design."""
        return len(self.runs) // len(self.designs)

    @property
    def precision_vh(self) -> float:
        """The longest reach of an interval for a difference from the first design."""
        first, *others = self.scenarios
        return max(tables.difference(self.runs, name, first, self.ranked_by).reach for name in others)

    @property
    def best(self) -> str | None:
        """The design that clearly beats every other, if there is one."""
        ahead = words.leaders(self.runs, self.ranked_by)
        return ahead[0] if len(ahead) == 1 and tables.UNRANKED not in set(self.designs["verdict"]) else None

    def _means(self) -> tuple[list[str], list[list[object]]]:
        rows = [[words.heading(name), *self.designs[name]] for name in tables.compared(self.runs)]
        return ["Mean", *self.scenarios], rows

    def _changes(self, measures: list[str]) -> tuple[list[str], list[list[object]]]:
        first, *others = self.scenarios
        table = self.differences[self.differences["against"] == first].set_index(["measure", "name"])
        ends = table[["difference", "low", "high"]]
        rows: list[list[object]] = [
            [words.heading(key), *(words.with_interval(Interval(*ends.loc[key, name])) for name in others)]
            for key in measures
        ]
        return [f"Against {first}", *others], rows

    def _basis(self) -> str:
        reach = rounded(self.precision_vh, 2)
        return (
            f"From {self.replicates} runs of each design. Differences in {words.NOUNS[self.ranked_by]} "
            "are known to "
            f"within {reach} vehicle-hours, with {1 - RISK:.0%} confidence for all at once."
        )

    def _blocks(self) -> list[Block]:
        changes = self._changes(list(dict.fromkeys([DELAY, self.ranked_by, "breakdown"])))
        return ["\n".join(self.findings), self._means(), changes, self._basis()]

    def _as_json(self) -> dict[str, Any]:
        names = ("best", "ranked_by", "replicates", "precision_vh", "precise", "findings", "cautions")
        rows = {name: getattr(self, name).to_dict("records") for name in ("designs", "differences")}
        return rows | {name: getattr(self, name) for name in names}


def conclude(
    scenarios: dict[str, Scenario],
    runs: pd.DataFrame,
    ranked_by: str,
    reach: float,
    wanted: float,
    remarks: list[str],
) -> Designs:
    """`remarks` are the cautions that were known before anything ran."""
    unranked, by_design = set(obstacles(scenarios)), dict(list(runs.groupby("name", sort=False)))
    found = {name: by_kind(scenario, by_design[name]) for name, scenario in scenarios.items()}
    unfinished = any(UNFINISHED in kinds for kinds in found.values())
    own = {name: [text for kind, text in kinds.items() if kind in _BEARING] for name, kinds in found.items()}
    return Designs(
        scenarios,
        tables.summary(runs, ranked_by, unranked),
        tables.differences(runs),
        runs,
        ranked_by,
        reach <= wanted,
        words.findings(runs, ranked_by, unranked, unfinished),
        [*remarks, *words.for_each(own), *_doubts(runs, unranked, reach, wanted)],
    )


def _doubts(runs: pd.DataFrame, unranked: set[str], reach: float, wanted: float) -> Iterator[str]:
    first, *others = runs["name"].unique()
    count, arrived = len(runs) // (1 + len(others)), tables.values(runs, first, "generated")
    for name in others:
        if name not in unranked and (tables.values(runs, name, "generated") != arrived).any():
            yield (
                f"{name} has the demand of {first} but not the very same arrivals, because its lanes, ramps "
                "or warm-up differ. The intervals hold, but are wider."
            )
    if reach > wanted:
        more = f"; about {count * (reach / wanted) ** 2:,.0f} would" if wanted else ""
        yield (
            f"{count} runs of each design do not reach the precision of {rounded(wanted, 2)} vehicle-hours"
            f"{more}. Raise --max-replicates, or ask for less with --precision."
        )
    if count < FEWEST:
        yield f"With under {FEWEST} runs, a rare breakdown is easily missed, and the intervals are too short."
