"""The study's sections on the motorway preset: changing lanes, and giving way at a ramp."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from scipy import stats

from giveway._base.folder import Folder, make_folder
from giveway._base.page import Section
from giveway._jobs.dilemmas import classify
from giveway._jobs.sweep import sweep
from giveway._study.maps import DILEMMAS, class_legend, map_command
from giveway.analysis.dilemmas.words import between, price_of
from giveway.analysis.plots.dilemmas import plot_class_map, plot_payoffs
from giveway.analysis.runs.table import PC, as_table

MAIN, RAMP, DELAY = "traffic.flow_vph", "ramps.0.flow_vph", "total_delay_vh"
COARSE: dict[str, dict[str, Any]] = {
    "motorway-dilemma": {
        "replicates": 12,
        f"sweep.{MAIN}": [2400, 3600, 4200],
        f"sweep.{PC}": [0, 0.5, 0.8, 1],
    },
    "ramp-courtesy": {
        "replicates": 24,
        f"sweep.{MAIN}": [2400, 2800, 3200],
        f"sweep.{RAMP}": [400, 1200],
        f"sweep.{PC}": [0, 0.5, 1],
    },
}
_PAYOFFS: dict[str, Any] = {"drivers": "travel-time", "society": DELAY}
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
        "them change lanes when they are held up. The road and the length of the peak are as above.",
        "Giving way here is a change of lane, and never braking to open a gap. Everyone lets in a "
        "merger that has come to a stop.",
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
    overrides = {} if full else COARSE[name]
    # A sweep's own folder can resume, but its figures take longer than the coarse grid's runs.
    runs = sweep(name, overrides, out=folder if full else None, **options)
    classes = classify(runs, **_PAYOFFS)
    points = classes.join(_contrasts(runs))
    dilemmas = points[points["class"].isin(DILEMMAS)].sort_values("deficit")
    shown = (dilemmas if len(dilemmas) else points.sort_values("saved")).iloc[-1]
    _write(folder, runs, classes, shown)
    verdict, price = _verdict(points, dilemmas, acts)
    more = "" if full else "; the full study makes more"
    society = (
        f"If all {acts[0]}, and not none, the delay is lower at {(points['saved_low'] > 0).sum()} of these "
        f"demands and higher at {(points['saved_high'] < 0).sum()}. At the rest its interval includes no "
        f"change. This rests on {runs[DELAY].size:,} runs{more}."
    )
    figures = {
        "class-map": "The class at each peak demand of the main road and the ramp.",
        "payoffs": "Travel times and total delay, with 95% intervals, at the demand where Pc matters most.",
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
        map_command(name, overrides, **_PAYOFFS),
        {
            "runs": runs[DELAY].size,
            "classes": points["class"].value_counts().to_dict(),
            "dilemmas": len(dilemmas),
            "max_deficit": dilemmas["deficit"].max(),
            "verdict": verdict,
        },
    )


def _write(path: Path, runs: xr.Dataset, classes: pd.DataFrame, shown: pd.Series) -> None:
    make_folder(path)
    folder, regions = Folder(path), plot_class_map(classes)
    folder.csv("runs.csv", as_table(runs))
    folder.csv("dilemmas.csv", classes)
    regions.axes[0].set(xlabel="Main-road demand (veh/h)", ylabel="Ramp demand (veh/h)")
    folder.figure("class-map.png", regions)
    curves = plot_payoffs(runs, where={key: shown[key] for key in ("flow_vph", RAMP)}, **_PAYOFFS)
    curves.axes[0].set_title(_demand(shown))
    folder.figure("payoffs.png", curves)


def _verdict(points: pd.DataFrame, dilemmas: pd.DataFrame, acts: tuple[str, str]) -> tuple[str, str]:
    """The finding, and the price of the gravest dilemma if there is one."""
    unsure = (points["class"] == "undetermined").sum()
    count = f"A dilemma at {len(dilemmas) or 'none'} of {len(points)} peak demands"
    count += f", and at {unsure} the runs cannot tell." if unsure else "."
    if dilemmas.empty:
        return f"{count} Those who {acts[1]} gain at most {points['lead_high'].max():.2f} s/km.", ""
    worst = dilemmas.iloc[-1]
    avoided = between(worst, "deficit", "{:.0%}")
    return f"{count} With {_demand(worst)}, the best mix avoids {avoided} of the delay.", price_of(worst)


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
    columns: dict[str, Any] = {}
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
