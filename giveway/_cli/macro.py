"""`giveway macro`."""

from __future__ import annotations

import sys
import textwrap
from typing import TYPE_CHECKING, Annotated

from typer import Option

from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Out, Overwrite, finish, table

if TYPE_CHECKING:
    from giveway.analysis.macro.result import MacroResult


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
    draws: Annotated[int, Option(help="Mergers in the Monte Carlo.")] = 200_000,
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 1,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """A merge in closed form, and the acceleration lane that it needs."""
    options = {name: value for name, value in locals().items() if name not in ("out", "as_json")}
    from giveway._jobs.macro import job

    folder = out or new_folder("macro")
    result = job.macro(**options, out=folder)
    for note in result.notes:
        print(f"Note: {note}", file=sys.stderr)
    finish(job.findings(result), _describe(result), folder, as_json)


def _describe(result: MacroResult) -> str:
    from giveway.analysis.macro.words import design_paragraphs, design_table, summary_table, traffic_sentence

    summary = summary_table(result)
    parts = [textwrap.fill(traffic_sentence(result), 100), table(list(summary), summary.to_numpy())]
    if not result.design.empty:
        lengths = design_table(result)
        question, *remarks = (textwrap.fill(paragraph, 100) for paragraph in design_paragraphs(result))
        parts = [question, table(list(lengths), lengths.to_numpy()), *parts, *remarks]
    return "\n\n".join(parts)
