import json
import random
import re
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import giveway
from giveway._study.merge_fit import section
from giveway.scenarios.reading.payoffs import PRESETS, read_fit
from tests.analysis.merges import TRUTH, merges, misses

SAMPLE = Path(__file__).parent.parent / "samples" / "fit-1.json"


@pytest.fixture
def table(tmp_path):
    merges(700).to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


def test_the_command_saves_a_fit_that_can_be_opened_played_and_repeated(cli, table):
    found = cli("fit", table, "--out", "fit", "--truth", "recommended", "--json").json["parameters"]
    assert list(found) == list(TRUTH)[:12]
    assert all(abs(row["estimate"] - row["truth"]) < 4 * row["se"] for row in found.values())

    direct, loaded = giveway.fit(table, truth="recommended"), giveway.load_fit("fit")
    for name in ("parameters", "covariance", "stages", "outcomes"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(direct, name))
    assert Path("fit/report.txt").read_text() == f"{loaded}\n"
    assert list(pd.read_csv("fit/estimates.csv")["se"]) == pytest.approx(list(direct.parameters["se"]))
    assert r"a1 & merger & merge/yield & tau\_13 & $0." in Path("fit/estimates.tex").read_text()

    estimates = tuple(direct.parameters["estimate"])
    game = {
        "model": "two-gap",
        "equilibrium": "pure",
        "ttc_cap_s": 20,
        "a": estimates[:5],
        "b": estimates[5:],
    }
    assert read_fit("fit") == read_fit("fit/fit.json") == game
    assert tuple(giveway.fit("fit/rows.csv").parameters["estimate"]) == estimates


def test_what_is_not_identified_is_null_with_a_reason_and_cannot_be_played(cli):
    merges(700).assign(tau_25=20).to_csv("flat.csv", index=False)
    a3 = cli("fit", "flat.csv", "--out", "fit", "--json").json["parameters"]["a3"]
    assert (a3["estimate"], a3["se"]) == (None, None)
    assert "tau_25 is constant" in a3["reason"]
    for name in ("report.txt", "estimates.tex", "estimates.csv", "fit.json"):
        text = Path("fit", name).read_text()
        assert "is constant" in text
        assert not re.search(r"\b(nan|inf)\b", text, re.IGNORECASE)
    with pytest.raises(giveway.InputError, match="did not identify a3, a5"):
        read_fit("fit")


def test_a_single_row_gives_reasons_and_no_numbers(cli):
    merges(1).head(1).to_csv("one.csv", index=False)
    done = cli("fit", "one.csv", "--bootstrap", 20)
    assert "too few rows: stage 1 has 1," in done.out
    assert giveway.load_fit("results/fit").parameters["estimate"].isna().all()


def test_compare(cli, table):
    found = cli("compare", table, "--folds", 3, "--json").json
    assert found["preferred"] == "two-gap"
    assert list(pd.read_csv("results/compare/comparison.csv")["model"]) == list(found["models"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "twogap"], "Did you mean two-gap"),
        (["--equilibrium", "mixed", "--likelihood", "paper"], "for pure play"),
        (["--column", "observed"], "no column named observed"),
        (["--column", "observd"], "Did you mean observed"),
        (["--truth", "print"], "Did you mean printed"),
        (["--bootstrap", "3"], "at least 20"),
        (["--starts", "0"], "--starts is 0"),
        (["--seed", "-1"], "seed is -1"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(cli, table, options, message):
    done = cli("fit", table, *options)
    assert done.code == 2
    assert message in done.err
    assert not Path("results").exists()


def test_a_runs_folder_gives_its_truth_and_keeps_its_table(cli, table):
    Path("run").mkdir()
    table.rename("run/merges.csv")
    manifest = {"format": 1, "merge table": 1, "truth": {"a1": 0.2}, "files": ["merges.csv"]}
    Path("run/giveway.json").write_text(json.dumps(manifest))
    assert giveway.fit("run", starts=1).parameters["truth"].dropna().to_dict() == {"a1": 0.2}
    assert "would replace" in cli("fit", "run", "--out", "run", "--overwrite").err
    assert Path("run/merges.csv").exists()
    Path("run/giveway.json").write_text(json.dumps(manifest | {"merge table": 2}))
    assert "newer giveway" in cli("fit", "run/merges.csv").err
    assert "holds no merges.csv" in cli("fit", ".").err


@pytest.mark.parametrize(
    ("model", "equilibrium"), [("two-gap", "pure"), ("two-gap", "mixed"), ("one-gap", "pure")]
)
def test_the_simulators_payoffs_are_recovered(model, equilibrium):
    game = {"ramps.0.game.model": model, "ramps.0.game.equilibrium": equilibrium}
    played = giveway.run("on-ramp", {"time.steps": 76_000, **game}).merges
    fit = giveway.fit(played, model=model, equilibrium=equilibrium, starts=1)
    assert fit.stages["rows"][1] >= 20_000
    assert (misses(fit).abs() < 4).all()


def test_a_scenario_plays_a_saved_fit():
    game = giveway.load("on-ramp", {"ramps.0.game.fit": str(SAMPLE)}).ramps[0].game
    assert [*game.a, *game.b] == list(giveway.load_fit(SAMPLE).parameters["estimate"])


def test_the_first_format_still_opens():
    fit = giveway.load_fit(SAMPLE)
    assert fit.stages["rows"][1] == 700
    assert (misses(fit).abs() < 4).all()


def test_a_newer_missing_or_foreign_fit_is_refused(tmp_path):
    file = tmp_path / "fit.json"
    for reader in (read_fit, giveway.load_fit):
        with pytest.raises(giveway.InputError, match="does not exist"):
            reader(tmp_path / "nothing")
        for text, message in [('{"format": 2}', "newer giveway"), ("[" * 10**5, "damaged"), ("", "damaged")]:
            file.write_text(text)
            with pytest.raises(giveway.InputError, match=message):
                reader(file)


def test_a_damaged_fit_opens_or_is_refused_cleanly(tmp_path):
    rng, file, refused = random.Random(1), tmp_path / "fit.json", 0
    for _ in range(150):
        saved = holder = json.loads(SAMPLE.read_text())
        key = rng.choice(list(holder))
        while isinstance(holder[key], dict) and rng.random() < 0.7:
            holder = holder[key]
            key = rng.choice(list(holder))
        holder[key] = rng.choice([None, "x", [], {}, [1], -1, True, float("nan"), 10**400])
        file.write_text(json.dumps(saved))
        for reader in (read_fit, giveway.load_fit):
            try:
                reader(file)
            except giveway.InputError:
                refused += 1
    assert refused > 50


def test_the_reports_section(tmp_path):
    part = section(merges(700), TRUTH, tmp_path / "fit")
    assert all((tmp_path / name).is_file() for name, _ in part.figures)
    assert "of 12 payoffs" in part.paragraphs[2]
    assert (tmp_path / part.command.split()[-1]).is_file()


@pytest.mark.parametrize(
    ("change", "options", "warning"),
    [
        (lambda rows: rows.assign(weight=rows["stage"]), {}, "'weight' is not read"),
        (
            lambda rows: rows.assign(tau_12=rows["tau_12"].mask(rows.index < 150)),
            {},
            "left out for an empty cell",
        ),
        (lambda rows: rows, {"truth": {"a1": 0.2, "g1": 0.1}}, "has no g1"),
    ],
)
def test_what_a_fit_does_not_use_is_warned_of(change, options, warning):
    with pytest.warns(UserWarning, match=warning):
        giveway.fit(change(merges(300)), starts=1, **options)


@pytest.mark.parametrize("job", [giveway.fit, giveway.compare])
def test_reports_say_who_is_pooled_or_left_out_and_how_the_run_was_played(job):
    rows = merges(300)
    run = SimpleNamespace(
        merges=rows.assign(ramp=rows.index % 2, observed=rows["outcome"]),
        mergers=pd.DataFrame({"merger": [*rows["merger"].unique(), *range(1000, 1100)]}),
        scenario=giveway.load("on-ramp", {"ramps.0.game.equilibrium": "mixed"}),
    )
    with pytest.warns(UserWarning, match="add --equilibrium mixed"):
        result = job(run, starts=1, column="outcome")
    for note in "2 values of ramp are pooled", "100 of the 400 mergers", "seen, not chosen":
        assert note in result._repr_html_()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_payoffs_move_merges_and_hardly_the_outflow():
    def runs(factor, **demand):
        game = {f"ramps.0.game.{key}": [factor * p for p in PRESETS["recommended"][key]] for key in "ab"}
        return giveway.run("on-ramp", {**game, **demand, "replicates": 4, "time.steps": 1800}, progress=False)

    late, early = (runs(factor).mergers[["merge_position_m", "delay_s"]].mean() for factor in (-50, 1))
    assert (late > 2 * early).all()
    saturated = {"traffic.flow_vph": 5000, "ramps.0.flow_vph": 1500}
    low, high = (runs(factor, **saturated).runs["outflow_vph"] for factor in (-50, 50))
    assert abs(high.mean() - low.mean()) + 4 * (high - low).sem() < 0.04 * low.mean()
