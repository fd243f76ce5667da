"""The study's sections on the motorway preset: changing lanes, and giving way at a ramp."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from scipy import stats

from giveway._base.page import Section
from giveway._study.maps import DILEMMAS, class_legend, map_dilemmas
from giveway.analysis.dilemmas.words import between, price_of
from giveway.analysis.runs.table import PC

MAIN, RAMP, DELAY = "traffic.flow_vph", "ramps.0.flow_vph", "total_delay_vh"
_MIXES = {f"sweep.{PC}": [0, 0.2, 0.5, 0.8, 1]}
COARSE: dict[str, dict[str, Any]] = {
    "motorway-dilemma": {"replicates": 16, f"sweep.{MAIN}": [2400, 3600, 4400], **_MIXES},
    "ramp-courtesy": {
        "replicates": 16,
        f"sweep.{MAIN}": [2400, 3200, 4000],
        f"sweep.{RAMP}": [400, 1200],
        **_MIXES,
    },
}
_LEFT_OUT = (
    "Drivers compare their time per kilometre, and society counts the total delay. Both include ramp "
    "vehicles, the wait outside the road and journeys that are not over, so nobody is left out."
)


def lane_change_section(folder: Path, full: bool, options: dict[str, Any]) -> Section:
    opening = [
        "The question is the same as above, on a road that behaves like a real one. The motorway preset has "
        "real capacity, and a queue discharges less than free traffic carries. One vehicle in ten is a "
        "lorry. A peak of 20 minutes meets either an open road or an on-ramp, and Pc is the share who "
        "keep their lane."
    ]
    title = "Does that dilemma survive on a realistic road?"
    return _section("motorway-dilemma", title, opening, ("keep lane", "change lanes"), folder, full, options)


def courtesy_section(folder: Path, full: bool, options: dict[str, Any]) -> Section:
    opening = [
        "Here followers do not play the merge game. A share Pc always move to the passing lane for a merger, "
        "as soon as that is safe, and the others never do. They are alike in everything else, and all of "
        "them change lanes when they are held up. The road has the motorway preset, and a peak of 20 minutes."
    ]
    title = "Is giving way at a ramp a social dilemma?"
    return _section("ramp-courtesy", title, opening, ("give way", "stay"), folder, full, options)


def _section(
    name: str,
    title: str,
    opening: list[str],
    acts: tuple[str, str],
    folder: Path,
    full: bool,
    options: dict[str, Any],
) -> Section:
    """`acts` is what the cooperators do, and what the others do."""
    payoffs = {"drivers": "travel-time", "society": DELAY}
    runs, classes, command = map_dilemmas(name, {} if full else COARSE[name], folder, options, **payoffs)
    points = classes.join(_contrasts(runs))
    dilemmas, unsure = points[points["class"].isin(DILEMMAS)], (points["class"] == "undetermined").sum()
    verdict = (
        f"{len(dilemmas) or 'None'} of {len(points)} demands {'is' if len(dilemmas) < 2 else 'are'} a dilemma"
    )
    verdict += f", and at {unsure} the runs cannot tell." if unsure else "."
    price = ""
    if len(dilemmas):
        worst = dilemmas.loc[dilemmas["deficit"].idxmax()]
        verdict += (
            f" With {_demand(worst)}, the best mix avoids {between(worst, 'deficit', '{:.0%}')} of the delay "
            "that self-interest brings."
        )
        price = price_of(worst)
    effects = [
        f"{verb} the delay at {count}"
        for verb, count in (
            ("lowers", (points["saved_low"] > 0).sum()),
            ("raises", (points["saved_high"] < 0).sum()),
        )
    ]
    society = (
        f"That all {acts[0]}, and not none, surely {effects[0]} of these demands and {effects[1]}. "
        f"This rests on {runs[DELAY].size:,} runs" + ("." if full else "; giveway study --full makes more.")
    )
    figures = {
        "class-map": "The class at each peak demand of the main road and the ramp.",
        "payoffs": "Travel times and total delay at the demand with the largest deficit, with 95% intervals.",
    }
    return Section(
        title,
        [*opening, _LEFT_OUT, f"{verdict} {price}".strip(), society],
        [(f"{folder.name}/{figure}.png", caption) for figure, caption in figures.items()],
        [
            (
                _table(points, acts),
                "Means and 95% intervals, each by itself, from runs with the same arrivals.",
            ),
            (class_legend(classes, "delay", *acts), "The classes found."),
        ],
        command,
        {
            "runs": runs[DELAY].size,
            "classes": points["class"].value_counts().to_dict(),
            "max_deficit": dilemmas["deficit"].max(),
            "verdict": verdict,
        },
    )


def _demand(point: pd.Series) -> str:
    ramp = f"{point[RAMP]:,.0f} on the ramp" if point[RAMP] else "no ramp traffic"
    return f"{point['flow_vph']:,.0f} veh/h on the main road and {ramp}"


def _contrasts(runs: xr.Dataset) -> pd.DataFrame:
    """For each demand, in the order of the classes: what a defector gains, and what all cooperating saves."""
    half, delay = runs.sel({PC: 0.5}, drop=True), runs[DELAY]
    values = {
        "lead": half["pace_c_spkm"] - half["pace_d_spkm"],
        "delay": delay.sel({PC: 0}, drop=True),
        "saved": delay.sel({PC: 0}, drop=True) - delay.sel({PC: 1}, drop=True),
    }
    columns = {}
    for name, value in values.items():
        table = value.transpose(MAIN, RAMP, "replicate").to_numpy().reshape(-1, runs.sizes["replicate"])
        mean = table.mean(axis=1)
        reach = stats.t.ppf(0.975, table.shape[1] - 1) * stats.sem(table, axis=1)
        columns |= {name: mean, f"{name}_low": mean - reach, f"{name}_high": mean + reach}
    return pd.DataFrame(columns)


def _table(points: pd.DataFrame, acts: tuple[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Main road (veh/h)": f"{point['flow_vph']:,.0f}",
            "Ramp (veh/h)": f"{point[RAMP]:,.0f}",
            f"Gain of those who {acts[1]}, at Pc = 0.5 (s/km)": between(point, "lead", "{:.2f}"),
            f"Delay if all {acts[1]} (veh h)": f"{point['delay']:.1f}",
            f"Saved if all {acts[0]} (veh h)": between(point, "saved", "{:.2f}"),
            "Class": point["class"],
        }
        for _, point in points.iterrows()
    )
