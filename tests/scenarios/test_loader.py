import random
import tomllib

import numpy as np
import pytest

import giveway
from giveway.scenarios.reading import grid
from giveway.scenarios.reading.loader import bundled, to_toml
from giveway.scenarios.reading.overrides import parse_settings


@pytest.mark.parametrize("name", bundled())
def test_a_saved_scenario_has_the_same_points(name):
    scenario = giveway.load(name)
    again = giveway.load(tomllib.loads(to_toml(scenario)))
    assert [p.model_dump() for p in grid.points(again)] == [p.model_dump() for p in grid.points(scenario)]


@pytest.mark.parametrize(
    "sweep",
    [
        {"traffic.flow_vph": [100, 200]},
        {"road.length_m": [750, 1500]},
        {"road.boundary": ["open", "ring"]},
        {"driving.model": ["nasch", "s-nfs", "revised-s-nfs"]},
        {"ramps.0.game.preset": ["printed", "recommended"]},
        {"road.speed_limits_kmh": [[60, 80], [80, 100]], "seed": [1, 2]},
    ],
    ids=str,
)
@pytest.mark.parametrize("ramps", [[], [{"nose_m": 300}]])
def test_sweeping_a_key_that_other_defaults_follow(sweep, ramps):
    scenario = giveway.load({"sweep": sweep, "ramps": [] if "road.boundary" in sweep else ramps})
    points = [point.model_dump() for point in grid.points(scenario)]
    assert points[0] != points[1]
    assert [p.model_dump() for p in grid.points(giveway.load(tomllib.loads(to_toml(scenario))))] == points


def test_defaults():
    s = giveway.load()
    assert (s.road.cells, s.traffic.alpha, s.traffic.beta, s.driving.p4, s.time.warmup) == (
        500,
        0.8,
        0.9,
        0.01,
        3000,
    )
    assert giveway.load({"traffic": {"flow_vph": 1000}}).traffic.beta == 1


def test_a_range_holds_the_decimals_that_a_user_would_type():
    assert giveway.load("lane-dilemma").sweep["traffic.beta"] == [n / 10 for n in range(11)]
    down = {"sweep.road.lanes": {"start": 4, "stop": 1, "step": -2}}
    assert giveway.load(None, down).sweep == {"road.lanes": [4, 2]}


def test_an_override_displaces_what_it_contradicts():
    assert giveway.load("on-ramp", {"traffic.alpha": 0.1, "road.cells": 300}).traffic.flow_vph is None
    assert list(giveway.load("lane-dilemma", {"traffic.beta": 1}).sweep) == [
        "traffic.alpha",
        "traffic.cooperators",
    ]
    assert list(giveway.load("lane-dilemma", {"road.boundary": "ring"}).sweep) == ["traffic.cooperators"]
    assert "traffic.alpha" not in giveway.load("lane-dilemma", {"sweep.traffic.flow_vph": [1, 2]}).sweep
    assert list(giveway.load("ramp-meter", {"ramps.0.meter.control": "fixed"}).sweep) == ["traffic.flow_vph"]


def test_a_swept_preset_is_not_hidden_by_saved_payoffs():
    saved, axis = tomllib.loads(to_toml(giveway.load("on-ramp"))), ["recommended", "printed"]
    swept = giveway.load(saved, {"sweep.ramps.0.game.preset": axis})
    assert [point.ramps[0].game.a[0] for point in grid.points(swept)] == [0.2, 0.2008]
    with pytest.raises(giveway.InputError, match="changes nothing"):
        giveway.load(saved | {"sweep": {"ramps.0.game.preset": axis}})


def test_a_sweep_over_every_ramp_does_not_undo_an_override():
    both = giveway.load("rush-hour", {"sweep.ramps.flow_vph": [100, 200]})
    assert giveway.load(both, {"ramps": []}).sweep == {}
    with pytest.raises(giveway.InputError, match="would undo"):
        giveway.load(both, {"ramps.1.flow_vph": 800})


@pytest.mark.parametrize("key", ["ramps.0.flow_vph", "ramps[0].flow_vph", "ramps.flow_vph"])
def test_ways_to_name_a_ramps_key(key):
    assert giveway.load("on-ramp", {key: np.int64(500)}).ramps[0].flow_vph == 500


def test_settings_are_toml_or_plain_text():
    typed = ["a=1e3", "b=nasch", 'c="x"', "d=[.5, 1]", "e=true", "f=../fit.1/x"]
    assert list(parse_settings(typed).values()) == [1000, "nasch", "x", [0.5, 1], True, "../fit.1/x"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[traffic]\nalhpa = 1", "traffic.alhpa is not a known key. Did you mean alpha"),
        ("[trafic]", "Did you mean traffic"),
        ("[road]\nalpha = 1", r"belongs in \[traffic\]"),
        ("[road]\nseed = 1", "top of the file"),
        ("[[ramps]]\nlength = 1", "Did you mean length_m"),
        ("[ramps]\nnose_m = 100", r"\[\[ramps\]\]"),
        ('[driving]\nmodel = "nash"', "Did you mean nasch"),
        ("[traffic]\nalpha = 1.5", "traffic.alpha is 1.5.*less than or equal to 1"),
        ("[traffic]\nalpha = nan", "traffic.alpha is nan"),
        ("[traffic]\nalpha = true", "traffic.alpha is True"),
        ("[traffic]\nalpha = 0,5", "(?s)line 2.*decimal point"),
        ("[road]\nboundary = ring", "(?s)line 2.*quotes"),
        ("[road]\ncells = 10.5", "whole number"),
        ("[road]\ncells = 1e12", "road.cells"),
        ("[road]\ncells = 5e6\nlanes = 16", "smaller road"),
        ("[driving]\nvmax = 16", "driving.vmax"),
        ("[traffic]\nalpha = 0.5\nflow_vph = 100", "alpha and flow_vph conflict"),
        ("[road]\ncells = 5\nlength_m = 100", "cells and length_m conflict"),
        ("[road]\nspeed_limits_kmh = [80]", "1 values for 2 lanes"),
        ("[traffic]\ndensity = 0.2", "traffic.density does not apply"),
        ("[driving]\nbrake = 0.2", "brake does not apply"),
        ("[[ramps]]\nnose_m = 3700", "ramps.0.*off the road"),
        ("[[ramps]]\n[[ramps]]\nnose_m = 1100", "ramps.0 and ramps.1 overlap"),
        ('[road]\nboundary = "ring"\n[[ramps]]', "ring"),
        ("[[ramps]]\n[ramps.game]\na = [1]", "ramps.0.game.a"),
        ('[[ramps]]\n[ramps.game]\nfit = "absent"', "ramps.0.game.fit"),
        ("[[closures]]\n[[closures]]\nlane = 1", "no open lane"),
        ("[[closures]]\nlane = 2", "no lane 2"),
        ("[[closures]]\nfrom_m = 900\n[[ramps]]", "closed beside it"),
        ("[[classes]]\nshare = 0.5", "add up to 0.5"),
        ("[[detectors]]\nposition_m = 3750", "off the road"),
        ("[[windows]]\nto_s = 501", "within time.steps"),
        ("[traffic]\ndemand = [{time_s = 0, factor = 2}]", "alpha to 1.6"),
        ('[sweep]\n"traffic.alpha" = []', "is empty"),
        ('[sweep]\n"traffic.alpha" = [0.5, 0.5]', "twice"),
        ('[sweep]\n"traffic.alpha" = {start = 0, stop = 1, step = 0}', "step 0"),
        ('[sweep]\n"traffic.alpha" = {start = 1, stop = 0, step = 0.1}', "empty range"),
        ('[sweep]\n"traffic.alpha" = {start = 0, stop = nan, step = 0.1}', "three numbers"),
        ('[sweep]\n"traffic.alpha" = {start = 0, stop = 1, step = 1e-300}', "larger step"),
        ('[sweep]\n"traffic.alpha" = [0.5, 2]', "sweep at traffic.alpha = 2"),
        ('[sweep]\n"traffic.bta" = [1]', "Did you mean beta"),
        ('[[ramps]]\n[sweep]\n"road.cells" = [500, 100]', "road.cells = 100.*off the road"),
        ('[traffic]\nalpha = 1\n[sweep]\n"traffic.flow_vph" = [1]', "conflict"),
        ("replicates = 100000\n[sweep]\nseed = {start = 1, stop = 100, step = 1}", "10,000,000 runs"),
        ("[[ramps]]\n[sweep]\nramps.game = [{fit = 'a'}, {fit = 'b'}]", "fit cannot be swept"),
        ("[sweep]\nroad = [{lanes = 1}, {lanes = 3}]", "whole table"),
        ("format = 2", "newer giveway"),
        pytest.param("a = " + "[" * 100_000, "nested too deeply", id="deep list"),
        pytest.param("a" + ".a" * 100_000 + " = 1", "nested too deeply", id="deep key"),
    ],
)
def test_bad_input_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(giveway.InputError, match=message) as error:
        giveway.load(tmp_path / "mine.toml")
    assert "mine.toml" in str(error.value)


def test_a_misspelt_name_suggests_the_right_one():
    with pytest.raises(giveway.InputError, match="Did you mean on-ramp"):
        giveway.load("onramp")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = "# 合流部のシナリオです\n" + bundled()["on-ramp"].read_text()
    (tmp_path / "mine.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert giveway.load(tmp_path / "mine.toml") == giveway.load("on-ramp")


@pytest.mark.filterwarnings("ignore")
def test_fuzzed_files_and_overrides_load_or_are_refused():
    rng = random.Random(1)
    values = [
        None,
        -1,
        0,
        0.5,
        3,
        1e308,
        10**30,
        float("inf"),
        "x",
        "",
        True,
        [],
        [1],
        [[1]],
        [{}],
        {},
        {"a": [1]},
    ]
    parts = [
        "sweep",
        "ramps",
        "0",
        "1",
        "game",
        "fit",
        "preset",
        "a",
        "traffic",
        "alpha",
        "demand",
        "road",
        "lanes",
        "cells",
        "meter",
        "closures",
        "format",
        *(
            "strategies",
            "strategies.1",
            "classes.0",
            "share",
            "traffic.shares",
            "name",
            "parameters",
            "lattice",
        ),
        "x",
    ]
    outcomes = set()
    for _ in range(4000):
        keys = [".".join(rng.choices(parts, k=rng.randint(1, 4))) for _ in range(rng.randint(1, 2))]
        base = rng.choice(["on-ramp", None, {rng.choice(parts): rng.choice(values)}])
        try:
            giveway.load(base, {key: rng.choice(values) for key in keys})
            outcomes.add("loaded")
        except giveway.InputError:
            outcomes.add("refused")
    assert outcomes == {"loaded", "refused"}
