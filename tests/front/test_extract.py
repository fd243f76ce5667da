import json
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from giveway import InputError, extract
from tests.analysis.scenes import SITE, platoons, two_games


@pytest.fixture
def arguments(cli):
    two_games().replace({"vehicle": {1: "=cmd()"}}).to_csv("record.csv", index=False)
    Path("site.toml").write_text(tomli_w.dumps(SITE))
    return "extract", "record.csv", "--site", "site.toml"


def test_the_folder_holds_the_tables_and_enough_to_repeat_them(cli, arguments):
    found = cli(*arguments, "--ttc-cap", 15, "--out", "a", "--json").json
    assert (found["mergers"], found["merged"], found["rows"]) == (1, 1, 2)
    assert pd.read_csv("a/merges.csv").merger.tolist() == ["'=cmd()"] * 2
    manifest = json.loads(Path("a/giveway.json").read_text())
    assert manifest["merge table"] == 1 and len(manifest["inputs"][0]["sha256"]) == 64
    again = cli("extract", manifest["inputs"][0]["file"], "--site", "a/site-used.toml", "--out", "b")
    assert "Merged: 1" in again.out
    assert Path("b/merges.csv").read_bytes() == Path("a/merges.csv").read_bytes()


def test_earlier_results_are_kept_unless_overwritten(cli, arguments):
    assert cli(*arguments, "--out", "a").code == 0
    assert cli(*arguments, "--out", "a").code == 2
    assert cli(*arguments, "--out", "a", "--overwrite").code == 0


def test_warnings_and_reasons_are_printed(cli, arguments):
    Path("site.toml").write_text(tomli_w.dumps(SITE | {"nose_m": 1120}))
    done = cli(*arguments)
    assert "joins the main road before the nose" in done.out
    assert "Warning: 1 of 1 merges lie outside" in done.err


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["record.csv"], "need a site"),
        (["absent.csv", "--site", "site.toml"], "absent.csv does not exist"),
        (["."], "no trajectories"),
        (["record.csv", "--site", "sumo-ramp"], "Its lanes are P, R, T"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(cli, arguments, given, message):
    done = cli("extract", *given, "--out", "a")
    assert (done.code, done.out) == (2, "") and message in done.err
    assert not Path("a").exists()


def test_a_script_writes_nothing_unless_asked(cli):
    result = extract(two_games(), SITE)
    assert repr(result).splitlines()[2:] == [
        "Mergers        Stage 1  Stage 2",
        "Game observed        1        1",
    ]
    assert "<table>" in result._repr_html_()
    assert not list(Path().iterdir())


def test_the_proposed_site_can_be_used_as_it_is(cli, arguments):
    platoons([1203] * 6).to_csv("record.csv", index=False)
    first = cli(*arguments, "--out", "a", "--json").json
    again = cli("extract", "record.csv", "--site", "a/site-proposed.toml", "--json").json
    assert (first["forced"], again["forced"], again["stage_1"]["observed"]) == (6, 0, 6)


def test_an_argument_of_the_wrong_kind_is_named():
    with pytest.raises(InputError, match="trajectories must be"):
        extract(None, SITE)
    with pytest.raises(InputError, match="site must be"):
        extract(two_games(), 3)
