"""`giveway dilemmas`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from giveway._base.display import Block, as_text
from giveway._cli import common

if TYPE_CHECKING:
    import pandas as pd

Drivers = Annotated[
    str,
    typer.Option(
        metavar="PAYOFF", help="What drivers compare: speed, or travel-time, which includes the wait outside."
    ),
]
Society = Annotated[
    str,
    typer.Option(
        metavar="MEASURE",
        help="Society's payoff: any measure, as in total_delay_vh, or min:NAME or max:NAME.",
    ),
]
_MOST_ADVICE = 5
_COUNT_EVERYONE = (
    " Those turned away or waiting outside are not counted. To count everyone, sweep with traffic.flow_vph, "
    "and add --drivers travel-time --society total_delay_vh."
)


def dilemmas(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A sweep's folder.")],
    drivers: Drivers = "speed",
    society: Society = "flux",
    tolerance: Annotated[
        float, typer.Option(help="Differences below this share of society's best payoff do not count.")
    ] = 0.01,
    point: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Where to plot the payoffs, as in alpha=0.8. Repeatable. Default: the worst deficit.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="DIR", help="Folder for the results. Default: the sweep's."),
    ] = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Find the dilemmas in a sweep over strategies, and map them."""
    from giveway._jobs.dilemmas import gravest, home_of, write_dilemmas
    from giveway.analysis.dilemmas.classes import worst_outcomes
    from giveway.analysis.dilemmas.words import aims, disagreement, payoffs_of
    from giveway.analysis.runs.table import short
    from giveway.scenarios.reading.overrides import parse_settings

    where = {short(key.strip()): value for key, value in parse_settings(point or []).items()}
    classes = write_dilemmas(folder, tolerance, where, overwrite, drivers=drivers, society=society, out=out)
    points, shown = worst_outcomes(classes), gravest(classes, where)
    counts = points["class"].value_counts().to_dict()
    blocks: list[Block] = [aims(payoffs_of(classes)), (("class", "points"), list(counts.items()))]
    findings = {
        "points": len(points),
        "classes": counts,
        "max_deficit": classes["deficit"].max(),
        "drivers": shown["drivers"],
        "society": shown["society"],
        "drivers_faster": int(points["drivers_faster"].sum()),
        "disagreement": disagreement(classes),
        "point": shown.to_dict(),
    }
    text = as_text([*disagreement(classes), *blocks, *_about(classes, shown), *_advice(classes)])
    common.finish(findings, text, out or home_of(folder), as_json)


def _about(classes: "pd.DataFrame", row: "pd.Series") -> list[Block]:
    """One point in full."""
    from giveway.analysis.dilemmas import words
    from giveway.analysis.dilemmas.classes import map_keys, worst_outcomes
    from giveway.analysis.dilemmas.drivers import is_dilemma
    from giveway.analysis.runs.table import select

    blocks: list[Block] = []
    at = f" at {place}" if (place := words.place_of(classes, row)) else ""
    outcomes = select(classes, row[map_keys(classes)].to_dict())
    if "outcome" in outcomes and (outcomes["outcome"] != "").any():
        blocks += [f"Where drivers end up{at}, with 95% intervals:", words.outcome_table(outcomes)]
    if is_dilemma(row["class"]):
        loss = words.between(row, "deficit", "{:.1%}")
        blocks.append(f"The deficit{at} is {loss}. {words.price_of(row)}")
    if (faster := worst_outcomes(classes).query("drivers_faster")).size:
        example = row if row["drivers_faster"] else faster.iloc[0]
        blocks.append(
            words.drivers_gain(example, words.payoffs_of(classes))
            + (
                f" That is at {words.place_of(classes, example)}; it holds at {len(faster)} in all."
                if place
                else ""
            )
            + (_COUNT_EVERYONE if (row["drivers"], row["society"]) == ("speed", "flux") else "")
        )
    return blocks


def _advice(classes: "pd.DataFrame") -> list[str]:
    from giveway.analysis.dilemmas import words

    lines = []
    for advice, rows in classes[classes["advice"] != ""].groupby("advice", sort=False):
        lines.append(words.said_of(classes, rows, str(advice)))
    more = ["The rest of the advice is in dilemmas.csv."] if len(lines) > _MOST_ADVICE else []
    return ["\n".join(lines[:_MOST_ADVICE] + more)] if lines else []
