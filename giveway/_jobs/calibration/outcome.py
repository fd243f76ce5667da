"""From the fits to the result: fresh runs for the scores, the scenario files, and the tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from giveway._base.words import listed
from giveway._jobs.calibration.problem import Problem
from giveway._jobs.calibration.runs import Runner
from giveway._jobs.calibration.search import PC, RANGES, Fit, free_keys
from giveway.analysis.calibration.bottlenecks import during
from giveway.analysis.calibration.demand import mean_demand
from giveway.analysis.calibration.result import Calibration
from giveway.analysis.calibration.road import Values, bare_road, with_demand
from giveway.analysis.calibration.stored import Basis
from giveway.analysis.calibration.text import scenario_text
from giveway.analysis.calibration.trial import Trial, averaged
from giveway.analysis.detectors.clock import clock
from giveway.analysis.detectors.day import free_speeds, mean
from giveway.analysis.detectors.readings import ON
from giveway.scenarios.reading.keys import Data
from giveway.scenarios.reading.loader import SAVED_AS, load, resolved
from giveway.scenarios.reading.plan import scale_of

_REAL_WAVES = (0.8, 1.2)  # as a share of the preset's speed, which is that of real ones


def conclude(problem: Problem, fits: list[Fit], run: Runner) -> tuple[Calibration, dict[str, str]]:
    """The result, and the text of each scenario file by its name."""
    data, best = problem.data, fits[0].values
    fresh = range(problem.first.replicates)
    runs = run(problem.orders(best, fresh))
    unaided = None
    if problem.events:
        eventful = {event.day for event in problem.events}
        orders = [
            o
            for o in problem.orders(replace(best, blocked=0 * best.blocked), fresh)
            if o.day.name in eventful
        ]
        again = dict(zip((order.day.name for order in orders), run(orders), strict=True))
        unaided = [averaged(again.get(day.name, own)) for day, own in zip(data.days, runs, strict=True)]
    factors = _whole_day_factors(problem, best)
    basis = Basis(
        problem.site,
        problem.origin_m,
        problem.layout,
        problem.free_kmh,
        data.days,
        factors / factors.mean(),
        problem.bottlenecks,
    )
    trial = Trial(basis, data.days, runs, data.faulty, data.events, data.notes, problem.events, unaided)

    files = [
        SAVED_AS,
        *(f"alternative-{number}.toml" if fit.as_good else "" for number, fit in enumerate(fits[1:], 1)),
    ]
    tables = {file: _mean_day(problem, fit.values) for file, fit in zip(files, fits, strict=True) if file}
    scenario, *alternatives = (load(table, rules=problem.rules) for table in tables.values())
    rows = [
        fit.values.keys
        | {"speed_rmse_kmh": fit.speed_rmse_kmh, "loss": fit.loss, "as_good": fit.as_good, "file": file}
        for fit, file in zip(fits, files, strict=True)
    ]
    result = Calibration(
        trial,
        scenario,
        _stations(trial),
        _ramps(problem, best),
        pd.DataFrame(rows),
        alternatives,
        _doubts(problem, fits),
    )
    return result, {file: scenario_text(table, _comments(problem, file)) for file, table in tables.items()}


def _whole_day_factors(problem: Problem, values: Values) -> np.ndarray:
    """Each day's factor, lowered by the steady loss that would store as many vehicles as its events do."""
    factors = values.factors.copy()
    for index, day in enumerate(problem.data.days):
        left = np.arange(len(day.times_s), 0, -1) - 0.5  # a loss counts for as long as the day has to run
        for neck in problem.bottlenecks:
            marks = during(problem.events, day, neck.gap)
            usual = neck.discharge_vph(problem.data.days, problem.free_kmh, problem.data.events)
            lost = np.nan_to_num(1 - mean(day.flow_vph[neck.gap + 1, marks]) / usual)
            factors[index] *= 1 - max(0, lost) * left[marks].sum() / left.sum() / len(problem.bottlenecks)
    return factors


def _mean_day(problem: Problem, values: Values) -> Data:
    """With the lattice and the driving written out, so that a later preset does not change it."""
    demand = mean_demand(problem.demands(values), problem.free_kmh[-1])
    road = bare_road(problem.layout, values, problem.overrides)
    data = with_demand(
        road, problem.layout, demand, float(_whole_day_factors(problem, values).mean()), every=2
    )
    in_effect = resolved(load(data, rules=problem.rules))
    title = problem.site.title or "A calibrated motorway corridor"
    written = {
        table: in_effect[table] for table in ("lattice", "driving", "strategies") if table in in_effect
    }
    return {"format": data["format"], "title": title} | data | written


def _comments(problem: Problem, file: str) -> list[str]:
    days = problem.data.days
    longest = max(days, key=lambda day: len(day.times_s))
    return [
        *filter(None, [problem.site.credit]),
        f"Made by giveway calibrate from {listed([day.name for day in days])}, with their mean demand. "
        f"Time 0 is {clock(longest.start_s)}, and the first station is at "
        f"{problem.data.stations.position_m[0] - problem.layout.start_m:,.0f} m.",
        *["Ramps and exits that no site file listed are steps in the counts, and need not be real ones."]
        * any(junction.inferred for junction in problem.layout.junctions),
        *["The data showed no bottleneck, so capacity is unknown."] * (not problem.bottlenecks),
        *[f"This fit is about as good as {SAVED_AS}."] * (file != SAVED_AS),
    ]


def _stations(trial: Trial) -> pd.DataFrame:
    stations = trial.basis.layout.stations
    columns = {"station": stations.names, "position_m": stations.position_m, "lanes": stations.lanes}
    simulated = free_speeds([run for runs in trial.runs for run in runs])
    return pd.DataFrame(
        columns | {"free_speed_kmh": simulated, "measured_free_speed_kmh": trial.basis.free_kmh}
    )


def _ramps(problem: Problem, values: Values) -> pd.DataFrame:
    flows = np.hstack([demand.junctions_vph for demand in problem.demands(values)]).mean(axis=1)
    rows = [
        (
            *("on-ramp" if junction.kind == ON else "exit", junction.position_m, junction.length_m, flow),
            f"station {junction.counted_by}"
            if junction.counted_by
            else "a step in the counts"
            if junction.inferred
            else "the main road's counts",
        )
        for junction, flow in zip(problem.layout.junctions, flows, strict=True)
    ]
    return pd.DataFrame(rows, columns=["kind", "position_m", "length_m", "flow_vph", "source"])


def _doubts(problem: Problem, fits: list[Fit]) -> list[str]:
    """What the data leave open, and where the fit has left what is known of motorways."""
    keys = [key for key in free_keys(problem) if key in RANGES]
    good = {key: [fit.values.keys[key] for fit in fits if fit.as_good] for key in keys}
    loose = [
        f"{'Pc' if key == PC else key} ({min(found):.2g} to {max(found):.2g} fit about as well)"
        for key, found in good.items()
        if np.ptp(found) > 0.15 * np.ptp(RANGES[key])
    ]
    unsearched = ["Pc" if key == PC else key for key in keys if len(fits) == 1]
    doubts = [
        "The data do not pin down "
        f"{listed([*loose, *unsearched, 'the merge game', 'the other driving parameters'], 10)}."
    ]
    scale = problem.scale(fits[0].values)
    waves = scale.kmh / scale_of(problem.first).kmh
    if not _REAL_WAVES[0] <= waves <= _REAL_WAVES[1]:
        doubts.append(
            f"To match the queues' speeds, a standing jam holds {scale.vpkm:.0f} veh/km a lane, and its "
            f"waves run about {waves:.1f} times as fast as the motorway preset's. Do not study single waves "
            "with it."
        )
    return doubts
