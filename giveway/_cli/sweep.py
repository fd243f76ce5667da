"""`giveway sweep`"""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from giveway._base.display import Block, as_text, cell, rounded
from giveway._base.folder import RESULTS
from giveway._cli import common

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 24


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
    rules: common.Rules = None,
) -> None:
    """Run every point of a scenario's [sweep]. The same command resumes it."""
    loaded = common.load_scenario(scenario, settings, rules)
    from giveway._jobs.sweep import sweep as run_sweep
    from giveway.scenarios.reading.effect import roundings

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
        "in_effect": (rounded := roundings(loaded)),
        "cautions": runs.encoding["cautions"],
    }
    blocks = _leading(runs)
    if rounded:
        blocks.append("\n  ".join(["In effect on the lattice:", *rounded]))
    text = "{runs:,} runs, {vehicle_updates:,.0f} vehicle updates.".format(**findings)
    if any(len(loaded.sweep.get(key, [])) > 2 for key in ("traffic.cooperators", "traffic.shares")):
        text += f" To classify them: giveway dilemmas {out}"
    common.finish(findings, as_text([*blocks, text]), out, as_json)


def _leading(runs: "xr.Dataset") -> list[Block]:
    """The measures that rank designs, if the runs have them and the points are few."""
    from giveway.analysis.runs.measures import LEADING
    from giveway.analysis.runs.summary import summarise
    from giveway.analysis.runs.table import as_table, short, swept_keys

    table, names = as_table(runs), [name for name in LEADING if name in runs]
    keys = swept_keys(table)
    if not names or len(points := summarise(table, keys)) > _MOST_ROWS:
        return []
    errors = runs.sizes["replicate"] > 1
    rows = [
        [
            *(point[key] for key in keys),
            *(_with_error(point[name], point[f"{name}_se"]) for name in names),
        ]
        for point in points.to_dict("records")
    ]
    return [([*map(short, keys), *names], rows), *(["Standard errors are in brackets."] if errors else [])]


def _with_error(mean: float, error: float) -> str:
    return cell(mean) if math.isnan(error) else f"{cell(mean)} ({rounded(error, 2)})"
