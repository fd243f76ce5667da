"""A crosswalk survey: one row for each respondent, site, role and gesture, with four ratings."""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from giveway._base.errors import InputError, suggest
from giveway.analysis.crosswalk.population import HIGHEST, LOWEST, SYNTHETIC_GESTURES
from giveway.analysis.tables.header import Wanted, shown, spelling
from giveway.analysis.tables.read import Source
from giveway.analysis.tables.table import Table
from giveway.analysis.tables.unread import read_with_others

ROLES = ("pedestrian", "driver")
NO_GESTURE = "none"
GESTURES = (NO_GESTURE, "raised hand", "eye contact", "bow")
# The paper's a, b, c and d: (S,S), (S,G), (G,S) and (G,G), pedestrian first.
OUTCOMES = ("both_give_way", "driver_goes", "pedestrian_goes", "both_go")
KEYS = ("respondent", "role", "site", "gesture")
SYNTHETIC_SITE = "synthetic"
UNNAMED_SITE = "survey"

MAX_ROWS = 1_000_000
MAX_SITES = 50
MAX_GESTURES = 12

_ALIASES = {
    "respondent": ["respondent_id", "participant", "id"],
    "site": ["street", "location"],
    **dict(zip(OUTCOMES, (["ss", "a"], ["sg", "b"], ["gs", "c"], ["gg", "d"]), strict=True)),
}
# Columns that would weigh the answers, or part them into groups
_WOULD_MATTER = re.compile(
    r".*weights?|wt|wgt|count|freq(uency)?|n|(site|street|place|cross(ing|walk)|condition|wave|scenario).*|location"
)
_GESTURE_SYNONYMS = {"no gesture": NO_GESTURE, "hand": "raised hand", "eye": "eye contact", "bowing": "bow"}


def gesture_names(others: Sequence[str] = ()) -> dict[str, str]:
    """Every gesture that a survey may use, by its plain spelling: the paper's, then the user's own."""
    names = {spelling(typed): name for typed, name in _GESTURE_SYNONYMS.items()}
    return {spelling(name): name.strip() for name in others} | names | {spelling(g): g for g in GESTURES}


def read_survey(
    source: Source,
    *,
    gestures: Sequence[str] = (),
    skip_incomplete: bool = False,
    encoding: str | None = None,
    notes: list[str] | None = None,
) -> tuple[pd.DataFrame, int]:
    """The rows with all four ratings, and the number without. `gestures` names any of the user's own."""
    required = [column for column in (*KEYS, *OUTCOMES) if column != "site"]
    wanted = Wanted(required, ["site"], _ALIASES)
    table, _, others = read_with_others(
        source, wanted, encoding, lambda name: bool(_WOULD_MATTER.fullmatch(name))
    )
    if notes is not None:
        notes += [
            f"The column {shown(name)} is not read: rows are grouped only by site, and each counts once."
            for name, values in others.items()
            if len(values) > 1
        ]
    if len(table) > MAX_ROWS:
        raise InputError(
            f"{table.name} has {len(table):,} rows; the limit is {MAX_ROWS:,}. Split it by site."
        )
    ratings = np.column_stack(
        [
            table.numbers(outcome, low=LOWEST, high=HIGHEST, whole=True, allow_empty=True)
            for outcome in OUTCOMES
        ]
    )
    empty = np.isnan(ratings)
    partial = empty.any(axis=1) & ~empty.all(axis=1)
    if partial.any() and not skip_incomplete:
        index = int(partial.argmax())
        raise table.error(
            index,
            f"{OUTCOMES[empty[index].argmax()]} is empty. Fill it in, or add --skip-incomplete to leave out "
            "rows that lack a rating.",
        )
    complete = ~empty.any(axis=1)
    if not complete.any():
        raise InputError(
            f"{table.name} has no ratings yet. Give each outcome one, from {LOWEST} to {HIGHEST}."
        )
    survey = _keys(table.where(complete), gestures)
    survey[list(OUTCOMES)] = ratings[complete].astype(np.int8)
    return survey, int((~complete).sum())


def _keys(table: Table, own_gestures: Sequence[str]) -> pd.DataFrame:
    named = "site" in table and table.labels("site", allow_empty=True).any()
    sites = _as_first_typed(table, "site") if named else [UNNAMED_SITE] * len(table)
    keys = _categories(
        _as_first_typed(table, "respondent"),
        table.labels("role", ROLES),
        sites,
        _gestures(table, own_gestures),
    )
    if (count := keys["site"].nunique()) > MAX_SITES:
        raise InputError(f"{table.name} has {count:,} sites; the limit is {MAX_SITES}. Split the file.")
    again = keys.duplicated().to_numpy()
    if again.any():
        index = int(again.argmax())
        row = keys.iloc[index]
        earlier = table.rows[int((keys == row).all(axis=1).to_numpy().argmax())]
        raise table.error(
            index,
            f"respondent {shown(row.respondent)} has already rated {shown(row.gesture)} as a {row.role} "
            f"at this site, in {table.row_word} {earlier}. Delete one row, or rename one respondent.",
        )
    return keys


def plain_name(name: str) -> str:
    """A site or respondent without its case and spaces. Other marks count: 1-12 is not 11-2."""
    return "".join(name.casefold().split())


def _as_first_typed(table: Table, column: str) -> np.ndarray:
    """Labels, each spelt as it first appears."""
    codes, names = table.codes(column)
    first: dict[str, str] = {}
    return np.array([first.setdefault(plain_name(n), n) for n in names], object)[codes]


def _gestures(table: Table, own: Sequence[str]) -> np.ndarray:
    known = gesture_names(own)
    codes, typed = table.codes("gesture", allow_empty=True)
    for code, name in enumerate(typed):
        if spelling(name) not in known:
            advice = suggest(name[:80], dict.fromkeys(known.values()))
            raise table.error(
                int(np.argmax(codes == code)),
                f"gesture is {shown(name)}. {advice} Name any other gesture with --gesture."
                if name
                else f"gesture is empty. Write {NO_GESTURE} for no gesture.",
            )
    return np.array([known[spelling(name)] for name in typed], object)[codes]


def _categories(*columns: Sequence[object] | np.ndarray) -> pd.DataFrame:
    """The KEYS columns, ordered so that every table and figure lists its groups alike."""
    keys = pd.DataFrame(dict(zip(KEYS, columns, strict=True)))
    used = list(keys["gesture"].unique())
    orders = {
        "role": ROLES,
        "site": keys["site"].unique(),
        "gesture": [g for g in GESTURES if g in used] + sorted(g for g in used if g not in GESTURES),
    }
    return keys.assign(**{column: pd.Categorical(keys[column], order) for column, order in orders.items()})


def synthetic_survey(pedestrians: np.ndarray, drivers: np.ndarray) -> pd.DataFrame:
    """A drawn population as the survey that it would have filled in."""
    names = np.arange(1, len(pedestrians) + 1).astype(str)
    rows = pd.MultiIndex.from_product([ROLES, names, [SYNTHETIC_SITE], SYNTHETIC_GESTURES])
    survey = _categories(*(rows.get_level_values(level) for level in (1, 0, 2, 3)))
    survey[list(OUTCOMES)] = np.concatenate([pedestrians, drivers]).reshape(-1, 4)
    return survey


def template() -> pd.DataFrame:
    """Rows for two respondents, with the ratings left to fill in."""
    rows = product([1, 2], ROLES, ["Main street"], GESTURES)
    return pd.DataFrame(list(rows), columns=list(KEYS)).reindex(columns=[*KEYS, *OUTCOMES])


def paired(side: pd.DataFrame, gestures: Sequence[str]) -> tuple[pd.Index, np.ndarray]:
    """Who on one side rated all these gestures, and their ratings by person, gesture and outcome."""
    parts = [side[side["gesture"] == gesture].set_index("respondent")[list(OUTCOMES)] for gesture in gestures]
    joined = pd.concat(parts, axis=1, join="inner")
    return joined.index, joined.to_numpy().reshape(len(joined), len(gestures), 4)
