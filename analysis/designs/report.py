"""The page that says which design is better."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from giveway._base.folder import Folder
from giveway._base.page import REPORT, Section, render
from giveway.analysis.designs.intervals import RISK
from giveway.analysis.designs.likeness import differing_settings
from giveway.analysis.designs.result import Designs
from giveway.analysis.designs.tables import compared, difference, values
from giveway.analysis.designs.words import NOUNS
from giveway.analysis.plots.road import speed_maps
from giveway.analysis.plots.style import COLOURS, canvas, literal
from giveway.scenarios.reading.effect import roundings
from giveway.scenarios.reading.plan import plan_of

# Each day's file, its name, and the share of runs that go better
_DAYS = (("speed-typical.png", "A typical day", 0.5), ("speed-bad.png", "A bad day, one in ten", 0.9))
_TERMS = {
    "Total delay": "The time that everyone spends beyond driving the same distance at free speed, including "
    "the wait on ramps and outside the road.",
    "Congested": "Slower than 60% of the free speed, over about 100 m and a minute.",
    "Slow spot": "Some place stays congested for five minutes on end, but total delay is under 10 "
    "vehicle-hours, and less than 1 km is ever congested.",
    "Breakdown": "Five minutes of congestion that is more than a slow spot.",
}


def days(result: Designs) -> list[int]:
    """The replicates to draw. They are chosen on all designs together, so as to flatter none."""
    order = result.runs.groupby("replicate")[result.ranked_by].sum().sort_values(kind="stable").index
    return [int(order[int(share * len(order))]) for *_, share in _DAYS]


def write_report(
    result: Designs, maps: Mapping[tuple[str, int], pd.DataFrame], folder: Folder, command: str
) -> None:
    """`maps` has each design's speed map for each of `days`."""
    first, noun = next(iter(result.scenarios)), NOUNS[result.ranked_by]
    folder.figure("differences.png", _plot_differences(result))
    pictures = []
    for (file, day, _), replicate in zip(_DAYS, days(result), strict=True):
        panels = [(_short(name), maps[name, replicate], plan_of(s)) for name, s in result.scenarios.items()]
        folder.figure(file, speed_maps(panels))
        pictures.append((file, f"{day} (replicate {replicate})."))

    def frame(header: list[str], rows: list[list[object]]) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=header)

    rounded = dict.fromkeys(line for scenario in result.scenarios.values() for line in roundings(scenario))
    settings = differing_settings(result.scenarios)
    sections = {
        "measures": Section(
            "How the designs compare",
            [result._basis()],
            [("differences.png", f"Each dot is one run's {noun}, less that of {first} on the same day.")],
            [
                (frame(*result._means()), "Means over the runs. Travel times count those who finished."),
                (
                    frame(*result._changes(compared(result.runs))),
                    f"Differences from {first}, with intervals. Below zero is better. Each row has its own "
                    f"{RISK:.0%} risk, so in a long table one may be clear by chance.",
                ),
            ],
        ),
        "speed": Section(
            "Where and when traffic slows",
            ["Traffic moves up each map, and time runs to the right. Dark is slow."],
            pictures,
        ),
        "method": Section(
            "What was compared",
            [
                "Each run is one simulated day. Every design is given the same days, and is compared with "
                "the others day by day. The intervals cover chance, and not the error of the model: "
                "calibrate it to the road before relying on the size of a difference.",
                *([f"In effect on the lattice: {'; '.join(rounded)}."] if rounded else []),
            ],
            tables=[(settings, "The settings that differ.")] if len(settings) else [],
            command=command,
        ),
    }
    top = {"findings": result.findings, "cautions": result.cautions}
    folder.text(REPORT, render("Which design is better?", sections, folder.path, terms=_TERMS, **top))


def _short(name: str) -> str:
    return literal(name if len(name) <= 32 else f"{name[:14]}…{name[-17:]}")


def _plot_differences(result: Designs) -> Figure:
    (first, *others), runs, key = result.scenarios, result.runs, result.ranked_by
    figure, ax = canvas(None, (7.2, 1.7 + 0.6 * len(others)))
    spread = np.random.default_rng(0).uniform(-0.25, 0.25, result.replicates)
    for row, name in enumerate(others):
        changes = values(runs, name, key) - values(runs, first, key)
        value, low, high = difference(runs, name, first, key)
        labels = ("One run", "Mean and its interval") if row == 0 else (None, None)
        ax.plot(changes, row + spread, ".", color=COLOURS[5], markersize=4, label=labels[0])
        reach = [[value - low], [high - value]]
        ax.errorbar(value, row, xerr=reach, fmt="o", color="black", capsize=6, label=labels[1])
    ax.axvline(0, color="grey", linewidth=0.8)
    ax.set_yticks(range(len(others)), map(_short, others))
    ax.set_ylim(len(others) - 0.5, -0.5)
    ax.set_xlabel(f"Difference in {NOUNS[key]} from {_short(first)} (veh h); left is better")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure
