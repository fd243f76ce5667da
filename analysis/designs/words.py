"""What a comparison of designs found, in plain words."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from giveway._base.display import rounded
from giveway._base.words import listed
from giveway.analysis.designs.intervals import RISK, Interval, chance_interval
from giveway.analysis.designs.likeness import DELAY, TIME
from giveway.analysis.designs.tables import compared, difference, values
from giveway.analysis.runs.measures import measure

NOUNS = {DELAY: "total delay", TIME: "total time spent"}
_SIDE_EFFECTS = {
    "ramp_delay_vh": "delay for ramp vehicles",
    "travel_time_s": "travel time on the main road",
    "congested_length_m": "congested length",
    "forced_share": "forced merges",
    "close_share": "close merges",
}
_LARGE = 0.1
# Congestion is only a slow spot unless the run has this much delay, or the queue is this long.
_COSTLY_VH, _LONG_QUEUE_M = 10, 1000
_OFTEN = 0.1  # the share of a design's congested runs above which slow spots are mentioned


def figures(interval: Interval, sign: str = "") -> list[str]:
    """The value and its ends, to the second digit of the interval's reach."""
    size = interval.reach if interval.reach > 0 else abs(interval.value) / 10
    places = min(max(0, 1 - math.floor(math.log10(size))), 6) if size > 0 else 0
    return ["-" if math.isnan(value) else f"{value:{sign},.{places}f}" for value in interval]


def with_interval(interval: Interval) -> str:
    if not any(interval):
        return "0"
    value, low, high = figures(interval, "+")
    return value if math.isnan(interval.low) else f"{value} ({low} to {high})"


def leaders(runs: pd.DataFrame, ranked_by: str) -> list[str]:
    """The designs that no other clearly beats, with the lowest mean first."""
    names = list(runs.groupby("name", sort=False)[ranked_by].mean().sort_values(kind="stable").index)
    return [a for a in names if all(difference(runs, a, b, ranked_by).sign <= 0 for b in names if b != a)]


def findings(runs: pd.DataFrame, ranked_by: str, unranked: set[str], unfinished: bool) -> list[str]:
    first, *others = runs["name"].unique()
    lines = [_verdict(runs, name, first, ranked_by, name in unranked) for name in others]
    if len(others) > 1 and not unranked:
        best, noun = leaders(runs, ranked_by), NOUNS[ranked_by]
        if len(best) == 1:
            lines.insert(
                0, f"{best[0]} is the best design: it has clearly less {noun} than each of the others."
            )
        else:
            among = "these designs" if len(best) > len(others) else listed(best, len(best))
            lines.insert(0, f"The runs cannot tell which of {among} is best.")
    if ranked_by == TIME:
        lines.append(
            "The designs' speed limits differ, and delay is reckoned from each one's own. So they are ranked "
            "by the total time spent, and not by delay."
        )
    if unfinished and not unranked:
        lines[0] += (
            " This holds for the measured period only, which is too short: a queue is left at its end."
        )
    return [*lines, *_breakdown(runs)]


def _verdict(runs: pd.DataFrame, name: str, first: str, ranked_by: str, unranked: bool) -> str:
    found, noun = difference(runs, name, first, ranked_by), NOUNS[ranked_by]
    if found.low == found.high == 0:
        return f"The runs cannot tell {name} from {first}: their {noun} is the same in every run."
    if not found.sign:
        value, low, high = figures(found, "+")
        text = f"The runs cannot tell {name} from {first}: {noun} differs by {value} vehicle-hours, and the "
        text += f"true difference lies between {low} and {high}."
    else:
        size, *ends = figures(Interval(abs(found.value), *sorted(map(abs, found[1:]))))
        base = values(runs, first, ranked_by).mean()
        share = f" or {abs(found.value) / base:.{int(abs(found.value) < base / 10)}%}" if base > 0 else ""
        amount = f"{size} vehicle-hours{share} {'less' if found.sign < 0 else 'more'} {noun}"
        amount += f" (between {ends[0]} and {ends[1]} vehicle-hours)"
        if unranked:
            return f"{name} has {amount} than {first}, but that does not rank them as designs."
        text = f"{name} is {'better' if found.sign < 0 else 'worse'} than {first}, with {amount}."
    return text if unranked else f"{text} {_side_effects(runs, name, first)}".strip()


def _side_effects(runs: pd.DataFrame, name: str, first: str) -> str:
    """Those that are large, and stay clear when the risk is shared among all that were looked at."""
    looked_at = [key for key in compared(runs) if key in _SIDE_EFFECTS]
    found: dict[int, list[str]] = {-1: [], 1: []}
    for key in looked_at:
        sign, unit = difference(runs, name, first, key, len(looked_at)).sign, measure(key).unit
        means = [runs.loc[runs["name"] == design, key].mean() for design in (first, name)]
        if sign and not math.isclose(*means, rel_tol=_LARGE):
            before, after = (
                f"{m:.0%}" if unit == "1" else f"{m:.2g}" if m < 10 else f"{m:,.0f}" for m in means
            )
            found[sign].append(f"{_SIDE_EFFECTS[key]} from {before} to {after} {unit}".removesuffix(" 1"))
    verbs = {-1: "lowers", 1: "raises"}
    return " ".join(f"It {verbs[sign]} {listed(nouns)}." for sign, nouns in found.items() if nouns)


def _breakdown(runs: pd.DataFrame) -> Iterator[str]:
    if runs["breakdown"].isna().any():
        yield "A breakdown lasts five minutes or more, so it needs a longer run than this."
        return
    congested = runs["breakdown"] == 1
    is_costly = runs[DELAY] >= _COSTLY_VH
    slow_spots = congested & ~is_costly & (runs["max_congested_length_m"] < _LONG_QUEUE_M)
    often_minor = slow_spots.groupby(runs["name"]).sum() > _OFTEN * congested.groupby(runs["name"]).sum()
    if not often_minor.any():
        yield f"The chance that traffic breaks down is {_chances(runs, congested)}."
        return
    yield (
        f"The chance that some place is congested for five minutes is {_chances(runs, congested)}. In "
        f"{slow_spots.sum()} of those {congested.sum()} runs it is only a slow spot, with "
        f"{rounded(runs.loc[slow_spots, DELAY].mean(), 2)} vehicle-hours of delay on average."
    )
    if (jams := congested & ~slow_spots).any():
        yield f"The chance that traffic breaks down is {_chances(runs, jams)}."


def _chances(runs: pd.DataFrame, happened: pd.Series) -> str:
    """Each design's share of the runs in which something happened, with its interval."""
    parts = []
    for name, own in happened.groupby(runs["name"], sort=False):
        chance, low, high = chance_interval(own.to_numpy(float), RISK)
        parts.append(f"{chance:.0%} for {name} ({low:.0%} to {high:.0%})")
    return listed(parts, len(parts))


def heading(name: str) -> str:
    """Travel times are of the main road alone, which matters once a meter holds the others back."""
    on_main = {"travel_time_s": "Travel time, main road (s)", "travel_time_p95_s": "  95th percentile (s)"}
    return on_main.get(name, measure(name).heading)


def for_each(lines: Mapping[str, list[str]]) -> list[str]:
    """Each design's lines under its name. A line that several share is said once."""
    owners = {line: [name for name in lines if line in lines[name]] for own in lines.values() for line in own}
    return [
        f"{'Every design' if len(names) == len(lines) else listed(names)}: {line}"
        for line, names in owners.items()
    ]
