import inspect
import json
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import giveway
from giveway._cli.crosswalk import crosswalk as command
from giveway._study.crosswalk import section
from giveway.analysis.crosswalk.result import partly_used
from giveway.analysis.crosswalk.survey import KEYS, OUTCOMES
from giveway.analysis.plots import crosswalk as plots

SAMPLE = Path(__file__).parent.parent / "samples" / "crosswalk-survey-1.csv"
QUICK = {"rounds": 10, "replicates": 2}


@pytest.fixture(scope="module")
def survey():
    return pd.read_csv(SAMPLE)


def test_the_report_runs_the_synthetic_example(tmp_path):
    part = section(tmp_path / "crosswalk")
    assert all((tmp_path / name).is_file() for name, _ in part.figures)
    assert "synthetic" in part.paragraphs[0]
    go = [part.findings[scenario]["pedestrian_go"] for scenario in ("nobody", "choice", "everybody")]
    assert go == sorted(go)
    assert part.findings["choice"]["go_with"] > part.findings["choice"]["go_without"]
    assert json.loads((tmp_path / "crosswalk/giveway.json").read_text())["synthetic"] is True
    for table in (tmp_path / "crosswalk").glob("*.csv"):
        assert set(pd.read_csv(table)["site"]) == {"synthetic"}


def test_the_command_and_the_function_have_the_same_defaults():
    ours, theirs = (inspect.signature(f).parameters for f in (command, giveway.crosswalk))
    assert all(ours[name].default == theirs[name].default for name in ours.keys() & theirs.keys())


def test_a_results_folder_repeats_its_study_and_is_not_overwritten(cli):
    options = ["--site", "north", "--gesture", "Bow", "--start", "drivers-go", "--rounds", 10, "--seed", 5]
    first = cli("crosswalk", SAMPLE, *options, "--out", "first", "--json").json
    assert first["synthetic"] is False
    settings = json.loads(Path("first/giveway.json").read_text())["settings"]
    again = giveway.crosswalk("first/survey-used.csv", **settings)
    assert again.learning["pedestrian_go"].tolist() == [row["pedestrian_go"] for row in first["learning"]]
    refused = cli("crosswalk", "--out", "first")
    assert (refused.code, "--overwrite" in refused.err) == (2, True)


def test_a_site_learns_the_same_alone_as_among_others(survey):
    both, alone = (giveway.crosswalk(survey, site=site, **QUICK) for site in (None, "South"))
    assert len(both.learning) == 2 * 2 * 3 * 2
    pd.testing.assert_frame_equal(both.runs.query("site == 'South'").reset_index(drop=True), alone.runs)


def test_each_seed_and_replicate_has_its_own_meetings():
    survey = giveway.crosswalk(**QUICK).survey
    runs = pd.concat(giveway.crosswalk(survey, seed=seed, **QUICK).runs for seed in (1, 2))
    assert runs.query("scenario == 'choice' and start == 'drivers-go'")["pedestrian_go"].nunique() == 4


def test_the_tables_agree_with_each_other():
    result = giveway.crosswalk(people=30, start="drivers-go", rounds=10, replicates=1)
    people = result.people.query("role == 'pedestrian'").groupby("scenario", sort=False)["go"]
    assert people.mean().tolist() == pytest.approx(result.learning["pedestrian_go"].tolist())
    lowest = result.distribution.query("role == 'pedestrian' and go_from == 0")["share"]
    assert lowest.tolist() == pytest.approx([(go < 0.1).mean() for _, go in people])
    # The synthetic survey is the first replicate's population.
    reread = giveway.crosswalk(result.survey, start="drivers-go", rounds=10, replicates=1)
    pd.testing.assert_frame_equal(reread.runs, result.runs)


def test_respondents_who_cannot_be_paired_are_reported(survey):
    result = giveway.crosswalk(survey.drop(index=0), site="North", gestures="bow", **QUICK)
    assert result.notes[0].startswith("North: 3 of 4 pedestrians rated none and bow")
    assert result.learning[["pedestrians", "drivers"]].drop_duplicates().to_numpy().tolist() == [[3, 4]]
    assert result.tests.groupby("role")["pairs"].first().to_dict() == {"driver": 4, "pedestrian": 3}


@pytest.mark.parametrize(("keep", "scenarios"), [("role == 'driver'", []), ("gesture == 'none'", ["nobody"])])
def test_part_of_a_survey_gives_what_it_can(cli, survey, keep, scenarios):
    survey.query(f"site == 'North' and {keep}").to_csv("part.csv", index=False)
    outcome = cli("crosswalk", "part.csv", "--start", "drivers-go")
    assert outcome.code == 0
    assert "Dominant strategies" in outcome.out
    assert ("no learning" in outcome.err) == (not scenarios)
    assert pd.read_csv("results/crosswalk/learning.csv")["scenario"].tolist() == scenarios


def test_names_from_the_survey_stay_text(survey, tmp_path, recwarn):
    odd = survey.query("gesture == 'none'").replace({"North": "=1+1 $\\x$/../up", "South": "三条通"})
    giveway.crosswalk(odd, start="drivers-go", out=tmp_path / "out", **QUICK)
    assert pd.read_csv(tmp_path / "out/ratings.csv")["site"][0].startswith("'=1+1")
    assert len(list((tmp_path / "out").glob("*.png"))) == 6
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


@pytest.mark.parametrize(
    ("name", "load", "save"), [("t.csv", "read_csv", "to_csv"), ("t.xlsx", "read_excel", "to_excel")]
)
def test_a_filled_template_is_a_survey(cli, name, load, save):
    assert cli("crosswalk", "--template", name).code == 0
    assert "no ratings yet" in cli("crosswalk", name).err
    filled = getattr(pd, load)(name).assign(**dict(zip(OUTCOMES, (5, 2, 6, 1), strict=True)))
    getattr(filled, save)(name, index=False)
    assert "already exists" in cli("crosswalk", "--template", name).err
    assert len(giveway.crosswalk(name, **QUICK).survey) == 16


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rounds", 0], "--rounds is 0"),
        (["--seed", -1], "seed is -1"),
        (["--start", "driver-go"], "Did you mean drivers-go"),
        (["--people", 10**9], "people is"),
        (["--people", 250_000, "--rounds", 10**6], "meetings; the limit"),
        (["--gesture", "eye contact"], "synthetic population has no ratings for 'eye contact'"),
        ([SAMPLE, "--gesture", "bwo"], "Did you mean bow"),
        ([SAMPLE, "--site", "Nort"], "Did you mean North"),
        ([SAMPLE, "--people", 10], "--people sizes the synthetic"),
        (["absent.csv"], "absent.csv"),
        (["--template", "survey.doc"], ".csv or .xlsx"),
        ([SAMPLE, "--template", "new.csv"], "Leave out the survey"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, arguments, message):
    outcome = cli("crosswalk", *arguments)
    assert (outcome.code, outcome.out, list(Path().iterdir())) == (2, "", [])
    assert message in outcome.err


def test_plots_draw_on_the_callers_axes_and_say_that_they_are_synthetic():
    result = giveway.crosswalk(people=20, **QUICK)
    for name in ("ratings", "dominance", "learning", "choice"):
        ax = Figure().add_subplot()
        assert getattr(plots, f"plot_crosswalk_{name}")(result, ax=ax) is ax.figure
        assert "Synthetic" in ax.get_title()
    with pytest.raises(giveway.InputError, match="Did you mean driver"):
        plots.plot_crosswalk_learning(result, "drivers")


@pytest.mark.parametrize(
    ("change", "options", "note"),
    [
        (lambda rows: rows.assign(Weight=range(len(rows))), {}, "'Weight' is not read"),
        (lambda rows: rows.replace("bow", "wave"), {"gestures": "wave"}, "are left out. To study them"),
        (lambda rows: rows, {"gestures": "none", "split_ties": True}, "--split-ties has no effect"),
        (lambda rows: None, {"skip_incomplete": True}, "no effect without a survey"),
    ],
)
def test_what_goes_unused_is_warned_of_and_shown(survey, change, options, note):
    rows = pd.concat([survey, survey[survey["gesture"] == "bow"].assign(gesture="eye contact")])
    with pytest.warns(UserWarning, match=note):
        result = giveway.crosswalk(change(rows.drop_duplicates(list(KEYS))), **options, **QUICK)
    assert note in repr(result)
    assert "<table>" in result._repr_html_()


def test_a_mean_over_some_replicates_only_is_noted():
    key = {"site": "North", "gesture": "bow", "scenario": "choice", "start": "drivers-go"}
    (note,) = partly_used(pd.DataFrame(key | {"go_without": 0.5, "go_with": [0.9, None, None]}))
    assert "go_with is the mean of the 1 of 3 replicates" in note


def test_the_template_says_that_it_ignores_the_studys_options(cli):
    assert cli("crosswalk", "--template", "plain.csv").err == ""
    assert (
        "--site, --gesture."
        in cli("crosswalk", "--template", "new.csv", "--site", "A", "--gesture", "nod").err
    )
