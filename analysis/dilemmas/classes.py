"""The table of dilemma classes: a row for each point of a sweep over the mix of strategies."""

from numbers import Real

import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.dilemmas.payoffs import Payoffs
from giveway.analysis.dilemmas.points import points_of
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
    for where, point in points_of(runs, payoffs, source):
        society = Society(point, tolerance)
        if len(point.names) == 2:
            found = [classify_two(society)]
        else:
            from giveway.analysis.dilemmas.many import classify_many  # it loads the compiler

            found = classify_many(society, source)
        rows += [
            where | row | {"drivers": payoffs.drivers, "society": payoffs.society_as_typed} for row in found
        ]
    classes = pd.DataFrame(rows)
    classes.attrs = dict(runs.attrs)
    return classes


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
