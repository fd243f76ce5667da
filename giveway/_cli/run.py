"""`giveway run`"""

from pathlib import Path
from typing import Annotated

import typer

from giveway._base.folder import new_folder
from giveway._cli import common

_LABELS = {
    "flux": "flux (vehicles/step per lane)",
    "flow_vph": "  in veh/h per lane",
    "density": "density (vehicles/cell)",
    "density_vpkm": "  in veh/km per lane",
    "speed": "speed (cells/step)",
    "speed_kmh": "  in km/h",
    "speed_c": "speed of cooperators (cells/step)",
    "speed_d": "speed of defectors (cells/step)",
    "lane_changes_per_step": "lane changes per step",
    "outflow_vph": "outflow (veh/h)",
    "travel_time_s": "travel time (s)",
    "delay_s": "delay (s)",
    "queue_length_m": "queue on the road (m)",
    "entry_queue": "queue outside the road (vehicles)",
    "merged": "vehicles merged",
    "merge_delay_s": "delay of mergers (s)",
}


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
) -> None:
    """Simulate one scenario and plot it."""
    from giveway.scenarios.reading.effect import roundings
    from giveway.scenarios.reading.loader import without_sweep

    loaded = common.load_scenario(scenario, settings)
    from giveway._jobs import run as job

    out = out or new_folder(Path(scenario).stem)
    result = job.run_into(out, without_sweep(loaded), overwrite, trajectories, animate, workers)
    summary = result.summary
    rows = [(label, summary[key], summary[f"{key}_se"]) for key, label in _LABELS.items() if key in summary]
    parts = [common.table(("", "mean", "standard error"), rows)]
    if loaded.replicates == 1:
        parts.append("Standard errors need more than one run: add --set replicates=10.")
    if rounded := roundings(loaded):
        parts.append("\n  ".join(["In effect on the lattice:", *rounded]))
    common.finish(job.findings(result) | {"in_effect": rounded}, "\n\n".join(parts), out, as_json)
