"""`giveway sweep`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from giveway._base.folder import RESULTS
from giveway._cli import common


def sweep(
    scenario: common.ScenarioName,
    settings: common.Settings = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="DIR", help="Folder to fill or resume. Default: results/NAME-sweep."
        ),
    ] = None,
    workers: common.Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Run every point of a scenario's [sweep]. The same command resumes it."""
    loaded = common.load_scenario(scenario, settings)
    from giveway._jobs.sweep import sweep as run_sweep

    out = out or RESULTS / f"{Path(scenario).stem}-sweep"
    try:
        runs = run_sweep(loaded, out=out, workers=workers, scheduler=scheduler)
    except (KeyboardInterrupt, OSError):
        print(f"Stopped. The runs saved so far are in {out}; the same command resumes.", file=sys.stderr)
        raise
    findings = {
        "runs": runs["flux"].size,
        "reused": runs.encoding["reused"],
        "vehicle_updates": int(runs["vehicle_updates"].sum()),
    }
    text = "{runs:,} runs, {vehicle_updates:.3g} vehicle updates.".format(**findings)
    if len(loaded.sweep.get("traffic.cooperators", [])) > 2:
        text += f" To classify them: giveway dilemmas {out}"
    common.finish(findings, text, out, as_json)
