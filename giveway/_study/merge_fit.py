"""The report's section on recovering the merge game's payoffs."""

from pathlib import Path

import pandas as pd

from giveway._base.page import Section
from giveway._jobs.fit import ROWS_FILE, fit
from giveway.analysis.estimation.report import estimates_shown, stages_shown, unidentified


def section(merges: pd.DataFrame, truth: dict[str, float], folder: Path) -> Section:
    """Fit the simulated mergers, write the results in `folder`, and explain them."""
    result = fit(merges, truth=truth, out=folder)
    first, second = result.stages["rows"]
    known = result.parameters.reindex(columns=["estimate", "se", "low", "high", "truth"]).dropna()
    covered = int(known["truth"].between(known["low"], known["high"]).sum())
    paragraphs = [
        "At the start of the acceleration lane, a merger and the first car behind it on the main road play a "
        "game. The merger merges or waits; the follower yields, by moving to the passing lane, or stays. A "
        "merger that is still on the ramp when that car has passed plays a second game with the next one. "
        f"This run had {first:,} games at stage 1 and {second:,} at stage 2.",
        "Each driver weighs its choices by the seconds left until a collision, or until the lane ends. The "
        "weights are the payoffs: a1 to a5 at stage 1, and b1 to b7 at stage 2. Here they are estimated from "
        "the table of situations and choices alone, as they would be from a filmed ramp. The simulator's own "
        "payoffs are known, so the estimates can be checked.",
        _verdict(known, covered),
        *(f"Not identified: {sentence}" for sentence in unidentified(result)),
        *result.notes,
    ]
    return Section(
        title="Can the drivers' payoffs be recovered from their merges?",
        paragraphs=paragraphs,
        figures=[
            (f"{folder.name}/outcomes.png", "What the merger and the follower chose, at each stage."),
            (f"{folder.name}/estimates.png", "Estimated payoffs, and those that the drivers really had."),
        ],
        tables=[
            (estimates_shown(result), "The estimates. A t beyond 2 or -2 sets a payoff clear of zero."),
            (
                stages_shown(result),
                "Quality of fit. Rho-squared is 0 for guessing and 1 for certain foresight. Against constant "
                "shares, it is 0 for a model that knows only how common each outcome is.",
            ),
        ],
        command=f"giveway fit {folder.name}/{ROWS_FILE}",
        findings={"parameters": result.parameters[["estimate", "se"]].to_dict("index"), "covered": covered},
    )


def _verdict(table: pd.DataFrame, covered: int) -> str:
    if table.empty:
        return "No estimate can be set against a known payoff."
    misses = (table["estimate"] - table["truth"]).abs() / table["se"]
    return (
        f"The true value lies within the 95% interval for {covered} of {len(table)} payoffs; about one in "
        f"twenty should miss by chance. The furthest estimate, {misses.idxmax()}, is {misses.max():.1f} "
        "standard errors from the truth."
    )
