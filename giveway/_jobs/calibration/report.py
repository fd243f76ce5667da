"""The files of a calibration or a validation, and the report among them."""

from collections.abc import Mapping

import pandas as pd

from giveway._base.folder import Folder
from giveway._base.page import REPORT, Section, render
from giveway._base.words import listed
from giveway.analysis.calibration.result import Calibration, Validation, bottleneck_rows, score_rows
from giveway.analysis.calibration.stored import STORED_AS
from giveway.analysis.calibration.trial import ALL_DAYS, PLAIN, Trial
from giveway.analysis.detectors.clock import clock
from giveway.analysis.detectors.day import READING_S

_MOST_DAYS = 6  # in the figures
_MOST_NOTES = 300
_TERMS = {
    "Reading": "Five minutes at one station. Its speed is the mean over the vehicles of all lanes.",
    "RMSE, MAPE": "The root mean square error of the readings' speeds, and their mean error as a share.",
    "GEH": "The difference between a simulated and a counted hourly flow, scaled. Below 5 is a good match.",
    "Capacity": "The flow out of a bottleneck while a queue stands before it and the road after it is clear.",
    PLAIN: "The guess that a day is the mean of the calibration days. It needs no model, and cannot answer "
    "what a change to the road would do.",
}
_HEADINGS = {
    "station": "Station",
    "position_m": "Position (m)",
    "lanes": "Lanes",
    "free_speed_kmh": "Free speed (km/h)",
    "measured_free_speed_kmh": "As measured (km/h)",
    "kind": "Kind",
    "length_m": "Length (m)",
    "flow_vph": "Mean flow (veh/h)",
    "source": "Flow from",
    "speed_rmse_kmh": "Speed RMSE (km/h)",
    "loss": "Loss",
    "as_good": "About as good",
    "file": "File",
}


def write_calibration(result: Calibration, scenarios: Mapping[str, str], folder: Folder) -> None:
    """`scenarios` holds the text of each scenario file, by its name."""
    trial = result._trial
    for name, text in scenarios.items():
        folder.text(name, text)
    folder.json(STORED_AS, trial.basis.as_json())
    intro = (
        "The road was fitted to the days below, and then run again with fresh random numbers for these "
        "scores. Each day has its own demand and its own factor on capacity, so the scores flatter it: "
        "giveway validate tests it on other days. scenario.toml is the same road with the mean demand and "
        "the mean capacity."
    )
    _write(result, "Calibration", intro, _road_sections(result), folder)


def write_validation(result: Validation, folder: Folder) -> None:
    names = listed([day.name for day in result._trial.basis.days])
    intro = (
        f"The road was calibrated to {names}, and is not fitted again here. The runs saw each day's counts, "
        "its first ten minutes and the speeds at the last station. All its other speeds were used only for "
        "scoring."
    )
    if len(result._trial.basis.days) > 1 and result._trial.bottlenecks:
        intro += (
            " Capacity differs between days, so the runs spread it as the calibration days did, about a "
            "middle that follows the day's counts in the hours when the road is usually congested."
        )
    _write(result, "Validation", intro, {}, folder)


def _write(result: Validation, kind: str, intro: str, more: dict[str, Section], folder: Folder) -> None:
    trial = result._trial
    site, stations = trial.basis.site, trial.basis.layout.stations
    folder.csv("comparison.csv", result.comparison)
    overall, plain = trial.scores[ALL_DAYS], trial.scores[PLAIN]
    findings = [
        f"The error in speed is {overall.speed_rmse_kmh:.1f} km/h (RMSE) or {overall.speed_mape:.0%} "
        f"(MAPE), over {len(stations)} stations on "
        f"{(stations.position_m[-1] - stations.position_m[0]) / 1000:.1f} km and {len(trial.measured)} "
        f"day{'s' * (len(trial.measured) > 1)}.",
        *(words for met, words in trial.verdicts() if met),
    ]
    if kind == "Validation" and plain.speed_rmse_kmh >= 0:
        better = "better" if plain.speed_rmse_kmh < overall.speed_rmse_kmh else "worse"
        findings.insert(
            1, f"The plain forecast does {better}, with an RMSE of {plain.speed_rmse_kmh:.1f} km/h."
        )
    sections = _comparison_sections(result, kind, folder) | more | {"data": _data_section(trial)}
    title = f"{kind}: {site.title}" if site.title else f"{kind} of a motorway corridor"
    intros = [intro, *filter(None, [site.credit])]
    page = render(
        title, sections, folder.path, findings=findings, cautions=result.cautions, intro=intros, terms=_TERMS
    )
    folder.text(REPORT, page)


def _table(header: list[str], rows: list[list]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=header)


def _comparison_sections(result: Validation, kind: str, folder: Folder) -> dict[str, Section]:
    from giveway.analysis.plots import calibration as plots

    trial = result._trial
    stations = trial.basis.layout.stations
    worst = sorted(
        range(len(trial.measured)), key=lambda day: -trial.scores[trial.measured[day].name].speed_rmse_kmh
    )
    shown = sorted({*worst[: _MOST_DAYS // 2], *worst[-_MOST_DAYS // 2 :]})
    days = [trial.measured[day] for day in shown], [trial.simulated[day] for day in shown]
    which = " These are the three best days and the three worst." if len(shown) < len(worst) else ""
    places = [
        (
            neck.gap + after,
            f"{side} the bottleneck at {neck.position_m:,.0f} m (station {stations.names[neck.gap + after]})",
        )
        for neck in trial.bottlenecks
        for after, side in enumerate(("Before", "After"))
    ]
    busiest = int((trial.basis.layout.usual_vph / stations.lanes).argmax())
    places = places or [(busiest, f"The busiest station, {stations.names[busiest]}")]
    folder.figure("speed-maps.png", plots.speed_maps(*days, stations))
    folder.figure("travel-time.png", plots.travel_times(*days, stations))
    folder.figure(
        "flux-density.png",
        plots.flux_density(trial.measured, [runs[0] for runs in trial.runs], stations, places),
    )
    scoring = [
        f"Simulated readings are the mean of {len(trial.runs[0])} runs. The criteria for flows and travel "
        "times follow the UK's TAG M3.1, with the time to drive the corridor taken at the speeds of each "
        "reading.",
        *(words for _, words in trial.verdicts()),
    ]
    own = " Here the plain forecast has seen the days that it is scored on." if kind == "Calibration" else ""
    necks = [
        (_table(*bottleneck_rows(result.bottlenecks)), "Flows over all lanes, simulated and as measured.")
    ]
    return {
        "scores": Section(
            "Scores", scoring, tables=[(_table(*score_rows(trial)), f"Over all sound stations.{own}")]
        ),
        "speeds": Section(
            "Speeds and travel times",
            [
                "Traffic moves up each map. Averaging runs smooths away the stop-and-go waves of any one "
                f"of them.{which}"
            ],
            [
                ("speed-maps.png", "Speeds by place and time. White is missing."),
                ("travel-time.png", "From the first station to the last."),
            ],
        ),
        "bottlenecks": Section(
            "Bottlenecks",
            [
                "Each is where the heads of queues stood on the calibration days. Detectors place it only "
                "between two stations. Elsewhere the data show only that capacity is at least what was "
                "counted."
                if trial.bottlenecks
                else "None was seen on the calibration days, so capacity is unknown."
            ],
            [("flux-density.png", "Each mark is a reading.")],
            necks if trial.bottlenecks else [],
        ),
    }


def _road_sections(result: Calibration) -> dict[str, Section]:
    trial = result._trial
    factors = listed(
        [
            f"{factor:.3f} on {day.name}"
            for day, factor in zip(trial.measured, trial.basis.factors, strict=True)
        ],
        30,
    )
    road = [
        "Where a ramp has no detector, its flow is the difference between the stations around it, allowing "
        "for the vehicles stored between them. That is a net flow: it misses an exit and an on-ramp that "
        "cancel, and a station that miscounts can look like a ramp. List the real ones in a site file "
        "before studying one.",
        f"The scenario's road begins at {trial.basis.layout.start_m:,.0f} m in the positions of this report.",
    ]
    fits = [
        f"The days' factors on the bottlenecks' capacity, with the effect of their events, are {factors}.",
        "The loss is the speed RMSE plus penalties for flows, travel times and the amount of congestion. "
        "Each fit below had its capacities fitted afresh. Those that chance cannot tell from the best are "
        "saved beside scenario.toml: ask your question of each, and report the range.",
        *result._doubts,
    ]
    return {
        "road": Section(
            "The road",
            road,
            tables=[
                (table.rename(columns=_HEADINGS), caption)
                for table, caption in (
                    (result.ramps, "Ramps and exits."),
                    (result.stations, "Sound stations."),
                )
                if len(table)
            ],
        ),
        "fits": Section(
            "What the data pin down",
            fits,
            tables=[
                (
                    result.fits.replace({"as_good": {True: "yes", False: "no"}}).rename(columns=_HEADINGS),
                    "The fits that were tried to the end, best first.",
                )
            ],
        ),
    }


def _data_section(trial: Trial) -> Section:
    spans = [
        f"{day.name} ({clock(day.start_s)} to {clock(day.times_s[-1] + READING_S)})" for day in trial.measured
    ]
    rows = [(f"Station {name}", f"Left out. {why}") for name, why in trial.faulty.items()]
    rows += [
        (
            event.day,
            "An incident, it seems. " * event.incident
            + event.text
            + " The day's runs replay it." * (event in trial.replayed),
        )
        for event in trial.events
    ]
    rows += [("Readings", note) for note in trial.notes[:_MOST_NOTES]]
    more = (
        f" {len(trial.notes) - _MOST_NOTES:,} more notes are in the output of --json."
        if len(trial.notes) > _MOST_NOTES
        else ""
    )
    paragraphs = [f"The days are {listed(spans, 40)}.{more}", *([] if rows else ["Nothing was left out."])]
    return Section(
        "The data",
        paragraphs,
        tables=[
            (pd.DataFrame(rows, columns=["What", "Finding"]), "What was left out or looked unusual, and why.")
        ]
        if rows
        else [],
    )
