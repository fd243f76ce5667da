"""Several designs of a road, run on the same arrivals until their differences are known well enough."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from numbers import Integral, Real
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import Folder, results_folder
from giveway._base.progress import progress_bar
from giveway._base.versions import ENGINE
from giveway.analysis.designs import likeness, tables, words
from giveway.analysis.designs.intervals import FEWEST
from giveway.analysis.designs.result import Designs, conclude
from giveway.analysis.runs.measures import in_order
from giveway.analysis.runs.stalls import refuse_stall
from giveway.scenarios.reading.effect import idle_settings, set_aside, warn_of
from giveway.scenarios.reading.fields import MAX_REPLICATES
from giveway.scenarios.reading.loader import Source, load, to_toml, without_sweep
from giveway.scenarios.reading.rules import Rules, require_rules, rule_record
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.variants import load_designs
from giveway.sim.recording.recorder import record
from giveway.sim.running.simulation import Simulation
from giveway.sim.sweeps import pool

PRECISION, MOST_REPLICATES = 0.05, 200


def designs(
    *scenarios: Source | Sequence[Source],
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    names: Sequence[str] | None = None,
    precision: float | None = None,
    precision_vh: float | None = None,
    max_replicates: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = True,
    rules: Rules = None,
) -> Designs:
    """Run designs of a road on the same arrivals, and say which is better or that the runs cannot tell.

    It begins with 20 runs of each, or the scenarios' `replicates` if that is more, and adds runs until
    every difference in total delay from the first design is as precise as asked.

    Parameters
    ----------
    *scenarios
        The designs, each as for `load`, or a list of them, or a dict of them by name.
        The others are compared with the first.
    variants
        More designs, by name: each is the first scenario with these overrides.
    overrides
        Dotted keys and their values, for every design.
    names
        A name for each of `scenarios`. By default, those of their files.
    precision
        How far an interval may reach, as a share of the larger of the two total delays. Default: 0.05.
    precision_vh
        The same in vehicle-hours, in place of `precision`.
    max_replicates
        The most runs of each design. Default: 200, or the scenarios' `replicates` if that is more.
    out
        A folder for report.html, designs.csv and the other tables. Without it nothing is written.
    overwrite
        Replace earlier results in that folder.
    workers
        Threads to use; by default every core. The results do not depend on it.
    progress
        Show a progress bar.
    rules
        The code of any rules of your own that the scenarios name, as for `load`.

    Returns
    -------
    Designs
        `designs` has a row for each design, `differences` every paired difference with its interval, and
        `findings` the answer in words.

    Examples
    --------
    >>> found = giveway.designs("on-ramp", variants={"shut": {"ramps.0.meter.rate_vph": 10}}, precision=1)
    >>> list(found.designs["verdict"])
    ['base', 'worse']
    """
    sources: list[Any] = [
        each for given in scenarios for each in (given if isinstance(given, list | tuple) else [given])
    ]
    loaded = load_designs(sources, variants, overrides, names, rules)
    likeness.check_periods(loaded)
    first, most = _counts(loaded, max_replicates)
    asked = _precision(precision, precision_vh)
    workers = pool.count_workers(workers)
    ready = _on_one_seed(loaded)
    remarks = list(_remarks(loaded, ready, overrides or ()))
    warn_of(remarks)
    base = next(iter(ready.values()))
    settings = {
        "designs": _files(ready),
        "seed": base.seed,
        "engine": ENGINE,
        "max_replicates": most,
        **asked,
    }
    for scenario in ready.values():
        if code := rule_record(scenario):
            settings["rules"] = settings.get("rules", {}) | code["rules"]
    with nullcontext() if out is None else results_folder(out, "designs", settings, overwrite) as folder:
        ranked_by = likeness.criterion(ready)
        runs, reach, wanted = _run_until_precise(ready, ranked_by, asked, first, most, workers, progress)
        result = conclude(ready, runs, ranked_by, reach, wanted, remarks)
        if folder:
            _save(result, folder, settings)
    warn_of(result.cautions[len(remarks) :])
    return result


def _counts(loaded: Mapping[str, Scenario], most: int | None) -> tuple[int, int]:
    """The replicates to begin with, and the most."""
    first = max(FEWEST, *(scenario.replicates for scenario in loaded.values()))
    if most is None:
        return first, max(first, MOST_REPLICATES)
    if not isinstance(most, Integral) or not 2 <= most <= MAX_REPLICATES:
        raise InputError(f"max_replicates is {most!r}. Give a whole number from 2 to {MAX_REPLICATES:,}.")
    return min(first, int(most)), int(most)


def _precision(share: float | None, hours: float | None) -> dict[str, float]:
    if share is not None and hours is not None:
        raise InputError("precision and precision_vh conflict. Give one of them.")
    name, value = (
        ("precision", PRECISION if share is None else share) if hours is None else ("precision_vh", hours)
    )
    if not isinstance(value, Real) or not 0 < value < math.inf:
        raise InputError(f"{name} is {value!r}. Give a number above 0.")
    if name == "precision" and value > 1:
        raise InputError(f"precision is a share of the total delay. For {value:g}%, write {value / 100:g}.")
    return {name: float(value)}


def _on_one_seed(loaded: Mapping[str, Scenario]) -> dict[str, Scenario]:
    """Arrivals follow from the seed and the replicate's number. A plain road is made to count journeys."""
    seed, ready = next(iter(loaded.values())).seed, {}
    for name, scenario in loaded.items():
        journeys = {"measure.journeys": True} if scenario.traffic.flow_vph is None else {}
        ready[name] = load(without_sweep(scenario), {"seed": seed, **journeys})
        require_rules(ready[name])
    return ready


def _remarks(
    loaded: Mapping[str, Scenario], ready: Mapping[str, Scenario], overrides: Iterable[str]
) -> Iterator[str]:
    first = next(iter(loaded))
    yield from words.for_each(
        {
            name: [*set_aside(loaded[name], overrides, "designs"), *idle_settings(ready[name])]
            for name in ready
        }
    )
    for name, scenario in loaded.items():
        if scenario.seed != ready[name].seed:
            yield f"{name} runs on the seed of {first} and not its own, so that both meet the same arrivals."
    yield from likeness.without_difference(ready)
    for name, why in likeness.obstacles(ready).items():
        yield f"{name} cannot be ranked against {first}: {why}."


def _run_until_precise(
    ready: Mapping[str, Scenario],
    ranked_by: str,
    asked: Mapping[str, float],
    count: int,
    most: int,
    workers: int,
    progress: bool,
) -> tuple[pd.DataFrame, float, float]:
    """The runs, the longest reach of an interval, and the reach that was wanted."""
    done: dict[tuple[str, int], dict[str, float]] = {}
    for scenario in ready.values():  # Compile here, where Ctrl-C can interrupt it.
        Simulation(scenario).advance(0)
    while True:
        every = [(name, replicate) for name in ready for replicate in range(count)]
        label = f"Running each design {count} times"
        done |= _simulate(ready, [task for task in every if task not in done], workers, label, progress)
        runs = pd.DataFrame(
            [{"name": name, "replicate": number} | done[name, number] for name, number in every]
        )
        runs = runs[["name", "replicate", *in_order(runs.columns[2:])]]
        reach, wanted, needed = tables.assess(runs, ranked_by, asked, most)
        if needed == count:
            return runs, reach, wanted
        count = needed


def _simulate(
    ready: Mapping[str, Scenario], tasks: list[tuple[str, int]], workers: int, label: str, progress: bool
) -> dict[tuple[str, int], dict[str, float]]:
    def measure(task: tuple[str, int]) -> dict[str, float]:
        simulation = Simulation(ready[task[0]], task[1])
        for steps in simulation.run():
            heed(steps / simulation.last_step)
        measures = simulation.measures()
        refuse_stall(measures, f"replicate {task[1]} of {task[0]}", "the designs cannot be ranked")
        return measures

    with (
        progress_bar(label, len(tasks), progress) as report,
        pool.threads(workers, report) as (threads, heed),
    ):
        return dict(pool.as_done(threads, measure, tasks, 4 * workers))


def _files(ready: Mapping[str, Scenario]) -> dict[str, str]:
    """Where each design's scenario is saved."""
    stems = (re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") for name in ready)
    return {
        name: f"{n}-{stem or 'design'}.toml"
        for n, (name, stem) in enumerate(zip(ready, stems, strict=True), 1)
    }


def _save(result: Designs, folder: Folder, settings: Mapping[str, Any]) -> None:
    from giveway.analysis.designs.report import days, write_report

    for name in ("designs", "differences", "runs"):
        folder.csv(f"{name}.csv", getattr(result, name))
    folder.json("summary.json", result._as_json())
    maps = {}
    for name, scenario in result.scenarios.items():
        folder.text(settings["designs"][name], to_toml(scenario))
        for day in set(days(result)):
            maps[name, day] = record(scenario, day, None, lambda *_: None, lambda _: None).tables["speed_map"]
    options = [
        f"--{key.replace('_', '-')} {settings[key]:g}"
        for key in settings
        if "precision" in key or "max" in key
    ]
    options += ["--rules FILE"] * ("rules" in settings)
    write_report(result, maps, folder, " ".join(["giveway designs", *settings["designs"].values(), *options]))
