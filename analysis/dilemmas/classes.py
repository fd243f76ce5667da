"""The table of dilemma classes: a row for each point of a sweep over the mix of strategies."""

from numbers import Real
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.dilemmas.leads import reversed_lead
from giveway.analysis.dilemmas.payoffs import Payoffs
from giveway.analysis.dilemmas.points import Point, points_of
from giveway.analysis.dilemmas.society import Society
from giveway.analysis.dilemmas.two import classify_two
from giveway.analysis.runs.summary import with_physical

TOLERANCE = 0.01


def class_keys(classes: pd.DataFrame) -> list[str]:
    """The columns that name the point in a table from `classify_runs`."""
    return list(classes.columns[: list(classes.columns).index("class")])


def classify_runs(runs: pd.DataFrame, tolerance: float, payoffs: Payoffs, source: object) -> pd.DataFrame:
    if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
        raise InputError(f"tolerance is {tolerance}. Give a share of society's payoff, such as 0.01.")
    rows, runs = [], with_physical(runs)
    other_views = points_of(runs, payoffs.with_other_drivers(), source)
    for where, point in points_of(runs, payoffs, source):
        shared = {"drivers": payoffs.drivers, "society": payoffs.society_as_typed, "disagreement": ""}
        if _is_measured(runs, payoffs.with_other_drivers(), point):
            _, other_view = next(other_views)
            shared["disagreement"] = _disagreement(point, other_view, tolerance, source)
        rows += [where | row | shared for row in _classify_point(point, tolerance, source)]
    classes = pd.DataFrame(rows)
    classes.attrs = dict(runs.attrs)
    return classes


def _classify_point(point: Point, tolerance: float, source: object) -> list[dict[str, Any]]:
    society = Society(point, tolerance)
    if len(point.names) == 2:
        return [classify_two(society)]
    from giveway.analysis.dilemmas.many import classify_many  # it loads the compiler

    return classify_many(society, source)


def _is_measured(runs: pd.DataFrame, payoffs: Payoffs, point: Point) -> bool:
    columns = payoffs.of_strategies(point.suffixes)
    return all(name in runs and runs[name].dtype.kind in "biuf" for name in columns)


def _disagreement(point: Point, other_view: Point, tolerance: float, source: object) -> str:
    """What the drivers' other payoff says, if it surely puts another strategy ahead."""
    pair = reversed_lead(point, other_view)
    if pair is None:
        return ""
    ahead, behind = (point.names[index] for index in pair)
    chosen, other = (view.payoffs.drivers.replace("-", " ") for view in (point, other_view))
    classes = dict.fromkeys(row["class"] for row in _classify_point(other_view, tolerance, source))
    advice = "Use --drivers travel-time." if chosen == "speed" else "Travel time counts all of it."
    return (
        f"The drivers' two payoffs disagree. {chosen.capitalize()} favours {ahead}. {other.capitalize()} "
        f"favours {behind}, and gives the class {' or '.join(classes)}. Speed leaves out the time on ramps, "
        f"on exits and outside the road. {advice}"
    )


def checked_classes(classes: object) -> pd.DataFrame:
    """A plot's argument, with one row for each point."""
    if not isinstance(classes, pd.DataFrame) or not {"class", "deficit"} <= set(classes) or classes.empty:
        raise InputError("classes must be the table that giveway.classify returns, or some of its rows.")
    return worst_outcomes(classes)


def worst_outcomes(classes: pd.DataFrame) -> pd.DataFrame:
    """One row for each point, where several strategies have several outcomes: a dilemma before a doubt."""
    if "outcome" not in classes:
        return classes
    gravity = (
        classes["class"].map({"dilemma": 2, "undetermined": 1}).fillna(0) + classes["deficit"].fillna(0) / 2
    )
    ranked = classes.iloc[(-gravity.to_numpy()).argsort(kind="stable")]
    keys = class_keys(classes)
    return (ranked.drop_duplicates(keys) if keys else ranked[:1]).sort_index()


def map_keys(classes: pd.DataFrame) -> list[str]:
    """The keys that vary in a table from `classify_runs`."""
    return [key for key in class_keys(classes) if classes[key].nunique() > 1]
