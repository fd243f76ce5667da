"""The rows of a merge table that can be fitted, and an account of the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.agents.merge_game import OUTCOMES
from giveway.analysis.estimation.likelihood import COVARIATES, GAMES, PLAY, Likelihood
from giveway.analysis.tables.header import MissingColumns, Wanted, shown, spelling
from giveway.analysis.tables.read import Source
from giveway.analysis.tables.table import Table
from giveway.analysis.tables.unread import read_with_others
from giveway.scenarios.reading.payoffs import MODELS

COLUMNS = ("outcome", "observed")
MAX_ROWS = 2_000_000
MAX_CAP_S = 3600.0
MAX_STAGE = 100
# Columns that would weigh the rows, and those that would part them into groups with payoffs of their own
_WEIGHTS = re.compile(r".*weights?|wt|wgt|count|freq(uency)?|n")
_GROUPS = re.compile(r"(ramp|site|location)(id|name)?")
_MANY_LEFT_OUT = 0.1


@dataclass(frozen=True)
class Sample:
    rows: pd.DataFrame  # a merge table of the rows used; its `column` is categorical
    column: str
    seen: bool  # are the outcomes those of a camera, under either name?
    ttc_cap_s: float
    excluded: pd.DataFrame  # stage, reason, rows
    notes: list[str]
    doubts: list[str]  # those of the notes that deserve a warning

    def likelihoods(self, model: str, play: str) -> list[Likelihood]:
        """Stage 2 and then stage 1, as they are fitted."""
        found = []
        for game in (GAMES[letter] for letter in reversed(MODELS[model])):
            rows = self.rows[self.rows["stage"] == game.stage]
            covariates = np.array(rows[list(COVARIATES)], dtype=float, order="C")
            outcomes = rows[self.column].cat.codes.to_numpy(dtype=np.intp)
            found.append(Likelihood(game, PLAY[play], covariates, outcomes))
        return found

    def mergers(self) -> tuple[int, dict[int, np.ndarray]]:
        """How many mergers there are, and for each stage the number of each row's merger."""
        numbers, names = pd.factorize(self.rows["merger"])
        return len(names), {stage: numbers[self.rows["stage"] == stage] for stage in (1, 2)}


def read_sample(
    source: Source, models: Sequence[str], column: str | None = None, encoding: str | None = None
) -> Sample:
    """The rows that all of these models can use. `column` defaults to the first of COLUMNS that is filled."""
    games = [GAMES[letter] for model in models for letter in MODELS[model]]
    needed = [name for name in COVARIATES if any(name in game.covariates for game in games)]
    required = ["merger", "stage", *needed, "ttc_cap", *([column] if column else [])]
    try:
        wanted = Wanted(required, [name for name in COLUMNS if name != column], {})
        table, _, others = read_with_others(source, wanted, encoding, _would_matter)
    except MissingColumns as error:
        raise InputError(f"{error} If it holds trajectories, `giveway extract` makes the table.") from None
    if not len(table):
        raise InputError(f"{table.name} has no rows: no merge game was played. Record more traffic.")
    if len(table) > MAX_ROWS:
        raise InputError(f"{table.name} has {len(table):,} rows. Fit at most {MAX_ROWS:,} at a time.")
    column, outcomes = _outcomes(table, column)
    cap = _cap(table)
    rows = pd.DataFrame(
        {"merger": table.labels("merger"), "stage": table.numbers("stage", low=1, high=MAX_STAGE, whole=True)}
    )
    rows[column] = pd.Categorical.from_codes(pd.Index(OUTCOMES).get_indexer(outcomes), OUTCOMES)
    for name in COVARIATES:
        rows[name] = table.numbers(name, low=0, allow_empty=True) if name in needed else np.nan

    faults = {
        "repeats an earlier row": _repeats(rows, table),
        "a game after stage 2": rows["stage"] > 2,
        f"{column} is empty": rows[column].isna(),
    }
    for name in needed:
        stages = [game.stage for game in games if name in game.covariates]
        faults[f"{name} is empty"] = rows[name].isna() & rows["stage"].isin(stages)
    rows["reason"] = np.select(list(faults.values()), list(faults), "")
    left_out = rows["reason"] != ""
    if left_out.all():
        raise table.error(0, f"{rows['reason'][0]}, and no other row can be used either. Fill in the table.")
    excluded = rows[left_out].groupby(["stage", "reason"]).size().reset_index(name="rows")
    rows = rows[~left_out].drop(columns="reason").assign(ttc_cap=cap).reset_index(drop=True)

    notes, doubts = [], []
    for name, values in others.items():
        if len(values) > 1 and _GROUPS.fullmatch(spelling(name)):
            notes.append(
                f"Rows of {len(values):,} values of {name} are pooled, and share one set of payoffs."
            )
        elif len(values) > 1:
            doubts.append(f"The column {shown(name)} is not read: every row counts once.")
    if (lost := int(excluded["rows"][excluded["reason"].str.endswith("empty")].sum())) > _MANY_LEFT_OUT * len(
        table
    ):
        doubts.append(
            f"{lost:,} of {len(table):,} rows are left out for an empty cell. If it means that there was no "
            "vehicle, write the cap: leaving out the open road biases the estimates."
        )
    if over := int((rows[needed] > cap * (1 + 1e-6)).any(axis=1).sum()):
        notes.append(f"Times above ttc_cap were lowered to {cap:g} s in {over:,} of the rows.")
    rows[needed] = rows[needed].clip(upper=cap)
    seen = "observed" in table and table.columns[column].equals(table.columns["observed"])
    return Sample(rows, column, seen, cap, excluded, notes + doubts, doubts)


def _would_matter(name: str) -> bool:
    return bool(_WEIGHTS.fullmatch(name) or _GROUPS.fullmatch(name))


def _outcomes(table: Table, chosen: str | None) -> tuple[str, np.ndarray]:
    present = [chosen] if chosen else [column for column in COLUMNS if column in table]
    if not present:
        raise InputError(
            f"{table.name} has no column named outcome or observed. Add one that holds {', '.join(OUTCOMES)}."
        )
    for column in present:
        outcomes = table.labels(column, OUTCOMES, allow_empty=True)
        if (outcomes != "").any():
            break
    return column, outcomes


def _cap(table: Table) -> float:
    caps = table.numbers("ttc_cap", high=MAX_CAP_S, allow_empty=True)
    stated = np.flatnonzero(~np.isnan(caps))
    first = int(stated[0]) if len(stated) else 0
    if not caps[first] > 0:
        raise table.error(first, "ttc_cap must be above 0. Write the cap on times in seconds, such as 20.")
    differs = abs(caps - caps[first]) > 1e-6 * caps[first]
    if differs.any():
        index = int(differs.argmax())
        raise table.error(
            index,
            f"ttc_cap is {caps[index]:g} here and {caps[first]:g} above. Payoffs mean different things under "
            "different caps. Make the table again with one cap, or fit its parts separately.",
        )
    return float(caps[first])


def _repeats(rows: pd.DataFrame, table: Table) -> pd.Series:
    """Exact copies of a row. A merger with two different rows for one stage is an error."""
    copies = rows.duplicated()
    clashes = rows.duplicated(["merger", "stage"]) & ~copies
    if clashes.any():
        index = int(clashes.argmax())
        raise table.error(
            index,
            f"merger {rows['merger'][index][:40]} has another, different row for this stage. "
            "Keep one row per game, not per time step; in joined tables, give each merger its own name.",
        )
    return copies
