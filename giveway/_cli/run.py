"""`giveway run`"""

from pathlib import Path
from typing import Annotated

import typer

from giveway._base.folder import new_folder
from giveway._cli import common


def run(
    scenario: common.ScenarioName,
    settings: common.Settings = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    trajectories: Annotated[
        bool, typer.Option("--trajectories", help="Write every vehicle's position in every step, as Parquet.")
    ] = False,
    animate: Annotated[bool, typer.Option("--animate", help="Write a GIF of the road.")] = False,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
    rules: common.Rules = None,
) -> None:
    """Simulate one scenario and plot it."""
    from giveway.scenarios.reading.effect import roundings, warn_of

    loaded = common.load_scenario(scenario, settings, rules)
    from giveway._jobs import run as job

    warn_of(job.remarks(loaded, settings or ()))
    out = out or new_folder(Path(scenario).stem)
    result = job.run_into(out, loaded, overwrite, trajectories, animate, workers)
    warn_of(result._warnings())
    common.finish(
        job.findings(result) | {"in_effect": roundings(result.scenario)}, repr(result), out, as_json
    )
