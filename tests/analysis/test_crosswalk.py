import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from giveway import InputError
from giveway.agents.crosswalk import driver_gains, pedestrian_gains
from giveway.agents.two_by_two import pure_equilibria
from giveway.analysis.crosswalk import survey as crosswalk_survey
from giveway.analysis.crosswalk.population import draw_population
from giveway.analysis.crosswalk.statistics import (
    STRATEGIES,
    describe,
    dominance,
    paired_tests,
    strategy_shares,
)
from giveway.analysis.crosswalk.survey import OUTCOMES, read_survey, synthetic_survey

CLEAN = """respondent,role,site,gesture,both_give_way,driver_goes,pedestrian_goes,both_go
1,pedestrian,Oak Road,none,5,4,3,1
1,pedestrian,Oak Road,raised hand,6,2,7,1
2,pedestrian,Oak Road,none,3,2,6,4
2,pedestrian,Oak Road,raised hand,5,2,7,4
1,driver,Oak Road,none,5,2,6,1
"""
PEOPLE = 200_000


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        (tmp_path / "survey.csv").write_bytes(text.encode(encoding))
        return read_survey(tmp_path / "survey.csv", **options)

    return call


def survey_of(changes):
    """Pedestrians who rate everything 4 with no gesture, and change only the first rating for a bow."""
    rows = [(n, "pedestrian", "none", 4, 4, 4, 4) for n in range(len(changes))]
    rows += [(n, "pedestrian", "bow", 4 + change, 4, 4, 4) for n, change in enumerate(changes)][::-1]
    return read_survey(pd.DataFrame(rows, columns=["respondent", "role", "gesture", *OUTCOMES]))[0]


@pytest.fixture(scope="module")
def population():
    return draw_population(PEOPLE, np.random.default_rng(1))


def test_the_synthetic_populations_dominant_strategies(population):
    # The expected shares come from another 200,000 people, and are rounded.
    tolerance = 4 * np.sqrt(2 * 0.25 / PEOPLE) + 0.0005
    pedestrians, drivers = population
    assert strategy_shares("pedestrian", pedestrians[:, 0]) == pytest.approx(
        (0.381, 0.364, 0.255), abs=tolerance
    )
    assert strategy_shares("pedestrian", pedestrians[:, 1]) == pytest.approx(
        (0.339, 0.309, 0.352), abs=tolerance
    )
    give_way = [strategy_shares("driver", drivers[:, gesture])[0] for gesture in (0, 1)]
    assert give_way == pytest.approx([0.755, 0.810], abs=tolerance)


def test_the_synthetic_populations_means_and_deviations(population):
    means, deviations = np.mean(population, axis=1), np.std(population, axis=1)
    assert (means[..., 2] > means[..., :2].max(axis=-1)).all()
    tolerance = 4 * 1.5 / np.sqrt(PEOPLE) + 0.005
    assert (deviations.min(), deviations.max()) == pytest.approx((1.00, 1.51), abs=tolerance)


def test_how_many_equilibria_synthetic_pairs_have(population):
    pairs = zip(*(side[:50_000, 0].astype(float) for side in population), strict=True)
    counts = [sum(pure_equilibria(pedestrian_gains(p), driver_gains(d))) for p, d in pairs]
    shares = np.bincount(counts)[:3] / len(counts)
    expected, rounding = np.array([0.001, 0.95, 0.05]), [0.0005, 0.005, 0.005]
    assert (abs(shares - expected) < 4 * np.sqrt(expected * (1 - expected) / len(counts)) + rounding).all()


def test_a_bow_moves_synthetic_ratings_as_the_paper_reports():
    tests = paired_tests(synthetic_survey(*draw_population(238, np.random.default_rng(1))))
    signs = tests["change"].map({"up": "+", "down": "-", "not found": "0"}).tolist()
    # The paper finds no change in the third, which the population raises only slightly.
    assert (signs[:2], signs[3:]) == (["+", "-"], ["-", "+", "-", "+", "+"])


def test_means_deviations_and_dominance(read):
    survey, _ = read(CLEAN)
    first = describe(survey).iloc[0]
    assert first.tolist() == ["Oak Road", "pedestrian", "none", "both_give_way", 2, 4, pytest.approx(2**0.5)]
    assert dominance(survey)[list(STRATEGIES)].to_numpy().tolist() == [
        [0.5, 0, 0.5],
        [0, 0.5, 0.5],
        [1, 0, 0],
    ]


def test_a_tie_is_contingent():
    assert strategy_shares("driver", np.array([[5, 5, 6, 1], [1, 5, 2, 2]])) == (0, 1, 0)


def test_the_paired_t_test_matches_respondents_and_not_rows():
    row = paired_tests(survey_of([1, 2, 3])).iloc[0]
    # With two degrees of freedom, p = 1 - t / sqrt(t^2 + 2).
    assert row[["pairs", "difference", "t", "p"]].tolist() == pytest.approx(
        [3, 2, 12**0.5, 1 - (12 / 14) ** 0.5]
    )
    assert row["change"] == "not found"


@pytest.mark.parametrize("changes", [[1, 1, -1, 2, 0, 3, -2, 1, 2], [-1, -1, -3, 0, -1, 1], [1, -1]])
def test_the_signed_rank_test_is_exact_with_ties(changes):
    moved = np.array([change for change in changes if change])
    ranks = stats.rankdata(abs(moved))
    extreme = [
        abs(ranks @ signs) >= abs(ranks @ np.sign(moved)) for signs in product((-1, 1), repeat=len(moved))
    ]
    assert paired_tests(survey_of(changes))["p_wilcoxon"][0] == pytest.approx(np.mean(extreme))


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [([0] * 9, "not found"), ([1] * 3, "not found"), ([-1] * 9, "down"), ([2], "too few")],
)
def test_changes_with_no_spread_get_no_t(changes, verdict):
    row = paired_tests(survey_of(changes)).iloc[0]
    assert np.isnan(row["t"])
    assert row["change"] == verdict


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace(",", ";").replace("\n", "\r\n"), "utf-16"),
        ("Crossing survey\n\n" + CLEAN + ",,,,,,,\n", "utf-8-sig"),
        (
            CLEAN.replace("raised hand", " Raised_Hand")
            .replace("none", "None")
            .replace("1,driver", "1,DRIVER"),
            "utf-8",
        ),
        (CLEAN.replace("none", "no gesture"), "utf-8"),
        (CLEAN.replace("driver,Oak Road", "driver,oak  road"), "utf-8"),
        (CLEAN.replace(",".join(OUTCOMES), "a,b,c,d").replace("respondent", "ID"), "utf-8"),
        (CLEAN.replace(",".join(OUTCOMES), "SS,SG,GS,GG").replace(",6,", ",6.0,"), "utf-8"),
    ],
)
def test_a_survey_as_people_save_it(read, text, encoding):
    pd.testing.assert_frame_equal(read(text, encoding)[0], read(CLEAN)[0])


def test_workbooks_and_data_frames(read, tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN))
    frame.to_excel(tmp_path / "survey.xlsx", index=False)
    for source in (frame, tmp_path / "survey.xlsx"):
        pd.testing.assert_frame_equal(read_survey(source)[0], read(CLEAN)[0])


def test_one_site_needs_no_name(read):
    for text in (CLEAN.replace("Oak Road", ""), CLEAN.replace("Oak Road,", "").replace("site,", "")):
        assert set(read(text)[0]["site"]) == {"survey"}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,driver,Oak Road,none,5,2,8,1", "row 7: pedestrian_goes is '8'.*at most 7"),
        ("2,driver,Oak Road,none,0,2,6,1", "row 7: both_give_way is '0'.*at least 1"),
        ("2,driver,Oak Road,none,5,2.5,6,1", "row 7: driver_goes .*whole"),
        ("2,driver,Oak Road,none,5,2,6,good", "row 7: both_go is 'good'"),
        ("2,driver,Oak Road,none,5,,6,1", "row 7: driver_goes is empty.*--skip-incomplete"),
        ("2,drivr,Oak Road,none,5,2,6,1", "row 7: role .*Did you mean driver"),
        ("2,driver,Oak Road,bwo,5,2,6,1", "row 7: gesture .*Did you mean bow.*--gesture"),
        ("2,driver,Oak Road,,5,2,6,1", "row 7: gesture is empty. Write none"),
        ("2,driver,,none,5,2,6,1", "row 7: site is empty"),
        (",driver,Oak Road,none,5,2,6,1", "row 7: respondent is empty"),
        ("2,pedestrian,Oak Road,none,5,2,6,1", "row 7: respondent '2' has already .* in row 4"),
    ],
)
def test_a_bad_row_is_named(read, row, message):
    with pytest.raises(InputError, match=f"survey.csv, {message}"):
        read(f"{CLEAN}{row}\n")


def test_a_missing_column_is_named(read):
    with pytest.raises(InputError, match="no column named both_go"):
        read(CLEAN.replace("both_go", "crash"))


def test_rows_without_ratings_are_counted(read):
    assert read(CLEAN + "2,driver,Oak Road,none,,,,\n")[1] == 1
    survey, skipped = read(CLEAN + "2,driver,Oak Road,none,5,,6,1\n", skip_incomplete=True)
    assert (len(survey), skipped) == (5, 1)


def test_a_gesture_of_ones_own(read):
    survey, _ = read(CLEAN.replace("raised hand", "Wave"), gestures=["wave"])
    assert list(survey["gesture"].cat.categories) == ["none", "wave"]


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="51 sites"):
        read(CLEAN + "".join(f"1,driver,s{n},none,5,2,6,1\n" for n in range(50)))
    monkeypatch.setattr(crosswalk_survey, "MAX_ROWS", 4)
    with pytest.raises(InputError, match="5 rows"):
        read(CLEAN)


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text(',;"\n 089.-e=abnoe\x00é', max_size=6))
def test_a_damaged_survey_is_read_or_refused(tmp_path_factory, at, cut, text):
    file = tmp_path_factory.getbasetemp() / "damaged.csv"
    file.write_text(CLEAN[:at] + text + CLEAN[at + cut :], encoding="utf-8")
    try:
        survey, _ = read_survey(file)
    except InputError as error:
        assert "damaged.csv" in str(error)
    else:
        assert survey[list(OUTCOMES)].isin(range(1, 8)).all(axis=None)
        assert dominance(survey)["respondents"].sum() == len(survey)
        assert (paired_tests(survey)["pairs"] <= 2).all()
