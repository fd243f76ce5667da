"""`calibrate` and `validate`."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from giveway._base.errors import InputError
from giveway._base.folder import describe_input, results_folder
from giveway._base.versions import ENGINE
from giveway._jobs.calibration import forecast, out_folder, report
from giveway._jobs.calibration.inputs import Days, as_list, checked_overrides, origin_of
from giveway._jobs.calibration.outcome import conclude
from giveway._jobs.calibration.problem import pose
from giveway._jobs.calibration.runs import check_workers, runner
from giveway._jobs.calibration.search import planned_runs, search
from giveway.analysis.calibration.result import Calibration, Validation
from giveway.analysis.calibration.stored import STORED_AS, read_basis
from giveway.analysis.calibration.trial import Trial
from giveway.analysis.detectors.queues import find_events
from giveway.analysis.detectors.record import read_record
from giveway.scenarios.reading.corridor import SiteSource, load_corridor
from giveway.scenarios.reading.loader import SAVED_AS
from giveway.scenarios.reading.rules import Rules, gather, rule_record

MOST_EFFORT = 100


def calibrate(
    days: Days,
    site: SiteSource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    hours: str | None = None,
    effort: float = 1.0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    encoding: str | None = None,
    rules: Rules = None,
    progress: bool = True,
) -> Calibration:
    """Build a scenario that behaves like a motorway's detectors, and say how far to trust it.

    Parameters
    ----------
    days
        A file or data frame of detector readings, or a list of them: plain tables, giveway's detectors.csv,
        PeMS five-minute files, SUMO's loop output, or tables that `site` describes. PeMS metadata and
        SUMO's additional and network files may stand among them. A day may come in several files, such as
        one for each station, or one of flows and one of speeds.
    site
        A site file, or a dict of its keys: columns, units, direction and known ramps.
    overrides
        Scenario keys to hold at these values, as in `{"traffic.cooperators": 0.3}`.
    hours
        The part of each day to use, as in "06:00-10:00".
    effort
        A factor on the number of runs in the search. At 0, driving stays as in the motorway preset.
    out
        A folder for scenario.toml, comparison.csv and report.html. After an interruption the same call
        resumes from it.
    overwrite
        Replace earlier results in `out`.
    workers
        Threads to use. Default: every core. The result is the same for any number.
    scheduler
        The address of a Dask scheduler, or a Dask client, to run on instead.
    encoding
        The files' text encoding. Default: detect it.
    rules
        The code of the rules that `overrides` name, as for `giveway.load`.
    progress
        Show a progress bar.

    Returns
    -------
    Calibration
        Its `scenario` goes into any other job. It also has `scores`, `comparison`, `bottlenecks`, `ramps`,
        `stations`, `fits`, `alternatives` and `cautions`.

    Examples
    --------
    >>> import giveway
    >>> road = giveway.calibrate(["monday.csv", "tuesday.csv"], out="my-road")  # doctest: +SKIP
    >>> giveway.run(road.scenario)  # doctest: +SKIP
    """
    check_workers(workers, scheduler)
    if isinstance(effort, bool) or not isinstance(effort, int | float) or not 0 <= effort <= MOST_EFFORT:
        raise InputError(f"effort is {effort!r}. Give a number from 0 to {MOST_EFFORT}; 1 is usual.")
    corridor, changes = load_corridor(site, hours), checked_overrides(overrides, fitting=True)
    if out is not None:
        out_folder.check(Path(out), "calibrate", overwrite)
    record = read_record(as_list(days), corridor, encoding, progress=progress)
    problem = pose(record, corridor, changes, gather(rules))
    settings = origin_of(record, changes) | {
        "site": corridor.model_dump(exclude_unset=True),
        "effort": effort,
    }
    settings |= {"engine": ENGINE, "seed": problem.first.seed} | rule_record(problem.first)
    with nullcontext() if out is None else out_folder.resumed(out, settings, overwrite) as folder:
        saved = folder.path / out_folder.RUNS if folder else None
        total = planned_runs(problem, effort)
        with runner("Calibrating", total, saved, problem.rules, workers, scheduler, progress) as run:
            result, texts = conclude(problem, search(problem, run, effort), run)
        if folder:
            report.write_calibration(result, texts, folder)
    return result


def validate(
    calibration: str | os.PathLike[str],
    days: Days,
    site: SiteSource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    hours: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    encoding: str | None = None,
    rules: Rules = None,
    progress: bool = True,
) -> Validation:
    """Run a calibrated road on other days, and score it against speeds that it was not shown.

    The runs see only a day's counts, its first ten minutes, and the speeds at the last station.

    Parameters
    ----------
    calibration
        The folder that `calibrate` wrote.
    days
        Files or data frames of detector readings, as for `calibrate`.
    site
        A site file or a dict of its keys, if these days are laid out differently. Default: the calibration's.
    overrides
        Scenario keys to change, as in `{"replicates": 20}`.
    hours
        The part of each day to use, as in "06:00-10:00". Default: as in the calibration.
    out
        A folder for comparison.csv and report.html.
    overwrite
        Replace earlier results in `out`.
    workers
        Threads to use. Default: every core.
    scheduler
        The address of a Dask scheduler, or a Dask client, to run on instead.
    encoding
        The files' text encoding. Default: detect it.
    rules
        The code of the rules that the scenario names, as for `giveway.load`.
    progress
        Show a progress bar.

    Returns
    -------
    Validation
        It has `speed_rmse_kmh`, `speed_mape`, `geh_share`, `scores`, `comparison`, `bottlenecks` and
        `cautions`.

    Examples
    --------
    >>> import giveway
    >>> giveway.validate("my-road", "wednesday.csv").speed_rmse_kmh  # doctest: +SKIP
    """
    check_workers(workers, scheduler)
    if not isinstance(calibration, str | os.PathLike):
        raise InputError(
            f"calibration is a {type(calibration).__name__}. Calibrate with out=, and give that folder."
        )
    path, changes, book = (
        Path(calibration).expanduser(),
        checked_overrides(overrides, fitting=False),
        gather(rules),
    )
    if out is not None:
        out_folder.check(Path(out), "validate", overwrite)
    basis = read_basis(path)
    road = forecast.frozen_road(path, basis, changes, book)
    corridor = load_corridor(basis.site.model_dump(exclude_unset=True) if site is None else site, hours)
    corridor = corridor.model_copy(update={"hours": corridor.hours or basis.site.hours})
    record = read_record(as_list(days), corridor, encoding, basis.origin_m, progress)
    notes = list(record.notes)
    found = forecast.new_days(record, basis, corridor, notes)
    settings = origin_of(record, changes) | {"engine": ENGINE, "seed": road.seed} | rule_record(road)
    settings["calibration"] = [describe_input(path / name) for name in (SAVED_AS, STORED_AS)]
    with nullcontext() if out is None else results_folder(out, "validate", settings, overwrite) as folder:
        with runner(
            "Validating", len(found) * road.replicates, None, book, workers, scheduler, progress
        ) as run:
            runs = [[made for (made,) in run(forecast.orders(road, basis, day))] for day in found]
        measured = [forecast.measured(day, basis, notes) for day in found]
        events = find_events(measured, basis.layout.stations, basis.free_kmh, basis.days)
        result = Validation(Trial(basis, measured, runs, {}, events, notes))
        result.cautions[:0] = forecast.cautions(measured, basis)
        if folder:
            report.write_validation(result, folder)
    return result
