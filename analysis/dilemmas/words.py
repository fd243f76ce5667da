"""What a table of classes says, in words."""

import pandas as pd

from giveway._base.display import Block, cell, rounded
from giveway.analysis.dilemmas.classes import map_keys, worst_outcomes
from giveway.analysis.dilemmas.payoffs import Payoffs, choose
from giveway.analysis.runs.measures import FINISHERS_ONLY, MORE, measure
from giveway.analysis.runs.table import name_of, strategy_names

_TIMES = ("vehicle_hours", "total_delay_vh", "ramp_delay_vh", "pace_spkm", *FINISHERS_ONLY)
_MANY_TURNED_AWAY = 0.01
_ENOUGH_FOR_A_CHANCE = 30  # replicates


def payoffs_of(classes: pd.DataFrame) -> Payoffs:
    """A table from before there was a choice has the defaults."""
    return choose(**{name: classes[name].iloc[0] for name in ("drivers", "society") if name in classes})


def society_name(payoffs: Payoffs) -> str:
    label = measure(payoffs.society).label
    return label[0].lower() + label[1:]


def aims(payoffs: Payoffs) -> str:
    drivers = "speed" if payoffs.drivers == "speed" else "travel time"
    direction = "higher" if payoffs.direction == MORE else "lower"
    return f"Drivers' payoff is {drivers}; society's is {society_name(payoffs)} ({direction} is better)."


def drivers_gain(row: pd.Series, payoffs: Payoffs) -> str:
    """For a row whose `drivers_faster` is true."""
    where = "when all defect" if row.get("equilibrium") == 0 else "at the equilibrium"
    return (
        f"A dilemma of {society_name(payoffs)} only: drivers on the road are faster {where} "
        f"({row['equilibrium_drivers_kmh']:.1f} km/h) than at the best mix ({row['best_drivers_kmh']:.1f})."
    )


def price_of(row: pd.Series) -> str:
    if not row["price_spkm"] > 0:
        return (
            "The best mix is an equilibrium too, so it needs no handicap." if row["price_spkm"] == 0 else ""
        )
    several = sum(row.filter(regex=r"^price_\d+_spkm$") > 0) > 1
    price, low, high = (rounded(row[f"price{end}_spkm"], 3) for end in ("", "_low", "_high"))
    return (
        f"Its price is {price} s/km (95%: {low} to {high}): that handicap on {row['price_on']}"
        f"{', with less on others,' if several else ''} makes the best mix an equilibrium."
    )


def left_out(runs: pd.DataFrame, payoffs: Payoffs) -> list[str]:
    """What the chosen payoffs miss, where that could decide a class."""
    notes = []
    if payoffs.society in FINISHERS_ONLY:
        notes.append(
            f"{payoffs.society} counts only those who got through, so a mix that holds vehicles back looks "
            "good. total_delay_vh counts everyone."
        )
    if payoffs.society == "breakdown" and runs["replicate"].nunique() < _ENOUGH_FOR_A_CHANCE:
        notes.append(
            f"A few runs that all end alike make a chance look certain. Use {_ENOUGH_FOR_A_CHANCE} "
            "replicates or more to classify by breakdown."
        )
    timed = payoffs.society in _TIMES or payoffs.drivers == "travel-time"
    if (
        timed
        and "turned_away_share" in runs
        and (most := runs["turned_away_share"].max()) > _MANY_TURNED_AWAY
    ):
        notes.append(
            f"Entry by alpha turned away up to {most:.0%} of vehicles, who are in no travel time or delay, "
            "so a mix that lets fewer in looks good. Give traffic.flow_vph, under which they wait outside."
        )
    return notes


def disagreeing(classes: pd.DataFrame) -> pd.DataFrame:
    """A row for each point at which speed and travel time favour different strategies."""
    points = worst_outcomes(classes)
    return points[points.get("disagreement", pd.Series("", points.index)).fillna("") != ""]


def disagreement(classes: pd.DataFrame) -> list[str]:
    """A warning if there are such points, with one of them as an example."""
    points = disagreeing(classes)
    return [] if points.empty else [said_of(classes, points, points["disagreement"].iloc[0])]


def said_of(classes: pd.DataFrame, rows: pd.DataFrame, text: str) -> str:
    """The text, after the place of the first of these rows and a count of the others."""
    place = place_of(classes, rows.iloc[0])
    others = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
    return f"At {place}{others}: {text}" if place else text


def place_of(classes: pd.DataFrame, row: pd.Series) -> str:
    """The keys that tell this row's point from the others."""
    return ", ".join(f"{key} = {cell(row[key])}" for key in map_keys(classes))


def between(row: pd.Series, name: str, form: str) -> str:
    """A value and its interval, as far as they are known."""
    value, low, high = (row[f"{name}{end}"] for end in ("", "_low", "_high"))
    known = "-" if pd.isna(value) else form.format(value)
    return known if pd.isna(low) else f"{known} ({form.format(low)} to {form.format(high)})"


def outcome_table(outcomes: pd.DataFrame) -> Block:
    """The rest points and cycles of one point, each in a column."""
    outcomes = outcomes[outcomes["outcome"] != ""]
    names, rows = strategy_names(outcomes), [row for _, row in outcomes.iterrows()]
    lines = [["class", *outcomes["class"]]]
    for column in outcomes.filter(regex=r"^equilibrium_\d+$"):
        index = int(column.rpartition("_")[2])
        label = f"share of {name_of(names, index)} (best: {rows[0][f'best_{index}']:.2f})"
        lines.append([label, *(between(row, column, "{:.2f}") for row in rows)])
    lines.append(["basin", *(between(row, "basin", "{:.0%}") for row in rows)])
    lines.append(
        ["found in resamples", *(f"{row['found']:.0%}" if row["found"] >= 0 else "-" for row in rows)]
    )
    lines.append(["deficit", *(between(row, "deficit", "{:.1%}") for row in rows)])
    return [
        "",
        *outcomes["outcome"].replace({"cycle": "cycle (mean over time)", "rest-point": "rest point"}),
    ], lines
