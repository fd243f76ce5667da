import numpy as np
import pandas as pd
import pytest

from giveway import InputError
from giveway.analysis.estimation.sample import read_sample
from giveway.analysis.plots.merge import plot_outcomes
from tests.analysis.merges import merges


def read(table, models=("two-gap",), **options):
    return read_sample(table, models, **options)


def changed(row, column, value):
    table = merges(20).astype({column: object})
    table.loc[row, column] = value
    return table


def test_every_row_is_used_or_accounted_for():
    table = merges(50)
    table.loc[0, "outcome"] = None
    table.loc[[1, 2], "tau2_36"] = np.nan
    table.loc[3, "lane_time"] = np.nan  # which the two-gap model does without
    table = pd.concat([table, table.iloc[[5]], table.iloc[[-1]].assign(stage=3)], ignore_index=True)
    sample = read(table)
    assert sample.excluded.to_numpy().tolist() == [
        [1, "outcome is empty", 1],
        [1, "repeats an earlier row", 1],
        [1, "tau2_36 is empty", 2],
        [3, "a game after stage 2", 1],
    ]
    assert len(sample.rows) == len(table) - 5
    assert len(read(table, ["one-gap"]).rows) == len(table) - 4
    assert len(read(table, ["one-gap", "two-gap"]).rows) == len(table) - 6


def test_which_outcome_column_is_fitted():
    table = merges(20).assign(observed="wait/stay")
    assert read(table).column == "outcome"
    assert set(read(table, column="observed").rows["observed"]) == {"wait/stay"}
    assert read(table.drop(columns="outcome")).column == "observed"
    assert read(table.assign(outcome=None)).column == "observed"


def test_outcomes_that_only_copy_a_camera_count_as_seen():
    table = merges(20)
    assert read(table.assign(observed=table["outcome"])).seen
    assert read(table.rename(columns={"outcome": "observed"})).seen
    assert not read(table.assign(observed="wait/stay")).seen
    assert not read(table).seen


def test_times_above_the_cap_are_capped_and_counted():
    sample = read(changed(2, "tau_13", 95.0))
    assert sample.rows["tau_13"][2] == 20
    assert sample.notes == ["Times above ttc_cap were lowered to 20 s in 1 of the rows."]


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (4, "ttc_cap", 60, "index 4: ttc_cap is 60 here and 20 above"),
        (0, "ttc_cap", 0, "index 0: ttc_cap must be above 0"),
        (4, "merger", 3, "index 4: merger 3 has another, different row"),
        (4, "tau_12", -1, "index 4: tau_12"),
        (4, "stage", 0, "index 4: stage"),
        (4, "outcome", "merge/yeild", "Did you mean merge/yield"),
    ],
)
def test_a_bad_cell_is_named(row, column, value, message):
    with pytest.raises(InputError, match=message):
        read(changed(row, column, value))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="outcome"), "no column named outcome or observed"),
        (lambda table: table.drop(columns="tau_25"), "no column named tau_25"),
        (lambda table: table.head(0), "has no rows"),
        (lambda table: table.assign(outcome=None), "outcome is empty, and no other row"),
        (lambda table: table.assign(ttc_cap=np.nan), "ttc_cap must be above 0"),
    ],
)
def test_an_unusable_table_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        read(spoil(merges(20)))


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    table = merges(20).round(4)
    typed = table.assign(outcome=table["outcome"].str.title().str.replace("/", " / ")).rename(
        columns=str.upper
    )
    typed.to_csv(tmp_path / "m.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    typed.to_excel(tmp_path / "m.xlsx", index=False, startrow=2)
    for name in ("m.csv", "m.xlsx"):
        pd.testing.assert_frame_equal(read(tmp_path / name).rows, read(table).rows)


def test_the_outcome_plot_counts_each_stage():
    table = pd.DataFrame({"stage": [1, 1, 1, 2], "observed": ["merge/stay", "merge/stay", None, "wait/stay"]})
    assert [bar.get_height() for bar in plot_outcomes(table).axes[0].patches] == [0, 2, 0, 0, 0, 0, 0, 1]
    for empty in (table.head(0), pd.DataFrame(), table.assign(observed=None)):
        assert "No merge game" in plot_outcomes(empty).axes[0].texts[0].get_text()
    with pytest.raises(InputError, match="needs the columns"):
        plot_outcomes(table[["stage"]])
