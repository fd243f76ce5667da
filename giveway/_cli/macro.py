"""`giveway macro`."""

from typing import Annotated

from typer import Option

from giveway._base.display import as_text
from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Out, Overwrite, finish
from giveway._cli.flags import naming_flags


def macro(
    length_m: Annotated[float | None, Option(help="Length of the acceleration lane.")] = None,
    travel_flow_vph: Annotated[
        float | None, Option(help="Flow in the lane beside the ramp. Default: 1,091, the paper's case A.")
    ] = None,
    passing_flow_vph: Annotated[float | None, Option(help="Flow in the next lane. Default: 1,500.")] = None,
    travel_rate_per_m: Annotated[
        float | None, Option(help="The paper's lambda 2, in place of a flow.")
    ] = None,
    passing_rate_per_m: Annotated[float | None, Option(help="The paper's lambda 3, likewise.")] = None,
    ramp_speed_kmh: Annotated[float, Option(help="Speed on the acceleration lane.")] = 60,
    travel_speed_kmh: Annotated[float, Option(help="Speed in the travel lane.")] = 80,
    passing_speed_kmh: Annotated[float, Option(help="Speed in the passing lane.")] = 100,
    min_spacing_m: Annotated[float, Option(help="Least spacing in the travel lane.")] = 40,
    passing_min_spacing_m: Annotated[float, Option(help="Least spacing in the passing lane.")] = 50,
    treatment: Annotated[
        str, Option(help="The closed form that leads the results: exact or paper.")
    ] = "exact",
    late_s: Annotated[float, Option(help="A merge is late within this time of the lane's end.")] = 3,
    short_ttc_s: Annotated[float, Option(help="Report the share of times to collision below this.")] = 10,
    max_late_share: Annotated[
        float | None,
        Option(help="Find the shortest lane with at most this share of late merges, such as 0.1."),
    ] = None,
    longest_m: Annotated[float, Option(help="The longest lane to try.")] = 1000,
    ramp_flow_vph: Annotated[float, Option(help="Ramp flow, for the lattice simulator only.")] = 300,
    lattice_hours: Annotated[float, Option(help="Hours to simulate at each length; 0 for none.")] = 5,
    preset: Annotated[str, Option(help="The lattice simulator's preset: paper or motorway.")] = "paper",
    draws: Annotated[int, Option(help="Mergers in the Monte Carlo.")] = 200_000,
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 1,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Size an acceleration lane from a merge in closed form."""
    options = {name: value for name, value in locals().items() if name not in ("out", "as_json")}
    from giveway._jobs.macro import job
    from giveway.analysis.macro.words import blocks

    folder = out or new_folder("macro")
    with naming_flags("macro", options):
        result = job.macro(**options, out=folder)
    finish(job.findings(result), as_text(blocks(result)), folder, as_json)
