import tomllib
import warnings

import pytest

import giveway
from giveway.scenarios.reading import grid
from giveway.scenarios.reading.loader import to_toml
from giveway.scenarios.reading.overrides import parse_settings
from giveway.scenarios.reading.plan import plan_of

pytestmark = pytest.mark.filterwarnings("error")

THREE = [{"name": "a", "share": 0.2}, {"name": "b", "share": 0.2}, {"name": "c", "share": 0.6}]
MIXED = {"traffic": {"cooperators": 0.5}, "sweep": {"traffic.cooperators": [0, 1]}}
MOTORWAY = {"preset": "motorway", "ramps": [{}]}


def saved(scenario):
    return tomllib.loads(to_toml(scenario))


def shares(scenario):
    return pytest.approx(plan_of(scenario).shares)


@pytest.mark.parametrize("base", [{}, {"ramps": [{}], "strategies": THREE}, MOTORWAY], ids=str)
@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("preset", ["paper", "motorway"]),
        ("lattice.cell_m", [5, 7.5]),
        ("lattice.step_s", [1, 2]),
        ("time.warmup", [5, 9]),
        ("time.warmup_s", [5, 9]),
        ("time.steps", [5, 9]),
        ("time.duration_s", [5, 9]),
        ("road.speed_limit_kmh", [60, 160]),
        ("road.speed_limits_kmh", [[60, 80], [80, 160]]),
        ("driving.free_gap", [3, 4.5]),
        ("driving.headway_s", [1, 2]),
        ("driving.speed_spread", [0, 0.25]),
        ("driving.model", ["nasch", "revised-s-nfs"]),
        ("traffic.alpha", [0.1, 0.2]),
        ("traffic.flow_vph", [100, 200]),
        ("traffic.cooperators", [0.1, 0.9]),
        ("traffic.shares", {"step": 0.5}),
        ("strategies.0.share", [0.1, 0.9]),
        ("strategies.1.lane_change", ["never", "polite"]),
        ("ramps.0.game.a.1", [0.1, 0.9]),
        ("exits.0.share", [0.1, 0.9]),
        ("sections.capacity", [0.5, 0.9]),
        ("initial.0.density_vpkm", [5, 9]),
    ],
    ids=str,
)
def test_a_sweep_varies_its_key_and_is_saved_whole(base, key, values):
    scenario = giveway.load(base | {"sweep": {key: values}})
    again = giveway.load(saved(scenario))
    points = [point.model_dump() for point in grid.points(scenario)]
    assert points[0] != points[1]
    assert [point.model_dump() for point in grid.points(again)] == points
    assert again.model_dump() == scenario.model_dump()
    assert saved(again) == saved(scenario)


@pytest.mark.parametrize(
    "change",
    [
        {"road.speed_limit_kmh": 160},
        {"road.speed_limits_kmh": [60, 160]},
        {"lattice.step_s": 2},
        {"time.steps": 7, "time.warmup": 0},
        {"driving.headway_s": 2},
        {"strategies.2.share": 0.1},
        {"strategies": THREE[::-1]},
        {"traffic.shares": [1, 0, 0]},
    ],
    ids=str,
)
def test_a_key_set_on_a_saved_scenario_does_what_it_would_have_done(change):
    base = MOTORWAY | {"strategies": THREE}
    assert plan_of(giveway.load(saved(giveway.load(base)), change)) == plan_of(giveway.load(base, change))


def test_a_sweep_of_the_scale_has_exact_speeds_throughout_unless_told():
    axis = {"sweep.lattice.step_s": [1, 1.5]}
    assert [p.lattice.speeds for p in grid.points(giveway.load(None, axis))] == ["exact"] * 2
    told = giveway.load(None, axis | {"lattice.speeds": "rounded"})
    assert [p.lattice.speeds for p in grid.points(told)] == ["rounded"] * 2


def test_a_step_of_shares_is_every_mix():
    scenario = giveway.load(MIXED, {"strategies": THREE, "sweep.traffic.shares": {"step": 0.1}})
    mixes = scenario.sweep["traffic.shares"]
    assert "traffic.cooperators" not in scenario.sweep
    assert sorted(mixes) == [[a / 10, b / 10, (10 - a - b) / 10] for a in range(11) for b in range(11 - a)]
    assert giveway.load({"sweep": {"traffic": {"shares": {"step": 1}}}}).sweep["traffic.shares"] == [
        [0, 1],
        [1, 0],
    ]


def test_one_payoff_is_set_and_the_rest_follow_the_preset():
    game = giveway.load("on-ramp", parse_settings(["ramps.0.game.a.1=0.5"])).ramps[0].game
    assert game.a == [0.2, 0.5, 0.1, 0.25, -0.05]
    both = {"sweep": {"ramps.game.a.1": [0.5], "ramps.0.game.preset": ["recommended", "printed"]}}
    points = grid.points(giveway.load("on-ramp", both))
    assert [point.ramps[0].game.a[:2] for point in points] == [[0.2, 0.5], [0.2008, 0.5]]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"classes.0.share": 0.6}, [0.6, 0.1, 0.3]),
        ({"classes.c.share": 0}, [0.5, 0.5, 0]),
        ({"classes.0.share": 0.1, "classes.1.share": 0.4}, [0.1, 0.4, 0.5]),
        ({"classes.3.name": "bus", "classes.bus.share": 0.5}, [0.1, 0.1, 0.3, 0.5]),
    ],
)
@pytest.mark.parametrize("table", ["classes", "strategies"])
def test_the_other_shares_keep_their_proportions(table, change, expected):
    scenario = giveway.load({table: THREE}, {key.replace("classes", table): v for key, v in change.items()})
    found = [kind.share for kind in scenario.classes] or plan_of(scenario).shares
    assert list(found) == pytest.approx(expected)


def test_a_files_cooperators_do_not_hide_shares_that_are_given_later():
    given = giveway.load(MIXED, {"strategies": THREE})
    assert shares(given) == (0.2, 0.2, 0.6)
    assert "traffic.cooperators" in given.sweep
    one = giveway.load(MIXED, {"strategies.D.share": 0.9})
    assert shares(one) == (0.1, 0.9)
    assert "traffic.cooperators" not in one.sweep
    listed = {"strategies": THREE, "traffic": {"shares": [0, 0.75, 0.25]}}
    assert shares(giveway.load(listed, {"traffic.cooperators": 0.2})) == (0.2, 0.6, 0.2)
    assert shares(giveway.load(listed, {"traffic.cooperators": 0.2, "strategies.2.share": 0.7})) == (
        0.2,
        0.1,
        0.7,
    )
    assert shares(giveway.load(MIXED, {"strategies": [{"name": "alone"}]})) == (1,)


def test_a_strategys_key_changes_one_of_the_usual_two():
    strategies = giveway.load(None, {"strategies.1.lane_change": "Polite"}).strategies
    assert [(s.name, s.lane_change) for s in strategies] == [("C", "never"), ("D", "polite")]


def test_none_adds_nothing_and_spares_the_alternative():
    assert giveway.load(None, {"ramps.meter": None}).ramps == []
    assert len(giveway.load("on-ramp", {"ramps.1.meter": None}).ramps) == 1
    assert giveway.load("on-ramp", {"traffic.alpha": None}) == giveway.load("on-ramp")


@pytest.mark.parametrize(
    ("base", "change", "message"),
    [
        ("on-ramp", {"traffic": {"cooperators": 0.1}}, r"drops traffic.flow_vph = \d+.*traffic.beta = 1"),
        ({"ramps": [{"nose_m": 500}]}, {"ramps": [{"flow_vph": 5}]}, "drops ramps.0.nose_m = 500"),
        ({"ramps": [{"meter": {"rate_vph": 5}}]}, {"ramps.meter": {"control": "alinea"}}, "rate_vph = 5"),
        (None, {"road.lanes": 3, "road": {"cells": 9}}, "drops road.lanes = 3"),
        ({"sweep": {"traffic.alpha": [0.1]}}, {"traffic": {"alpha": 0.3}}, "still varies traffic.alpha"),
        ({"ramps": [{"nose_m": 300}]}, {"ramps.1.flow_vph": 500}, "adds an entry to ramps"),
        ("on-ramp", {"ramps.0.metre": None}, "Did you mean meter"),
        ({"driving": {"p3": 0.5}}, {"preset": "motorway"}, "sets driving.p3 = 0.5"),
    ],
)
def test_an_override_that_does_more_or_less_than_it_seems_warns(base, change, message):
    with pytest.warns(UserWarning, match=message):
        giveway.load(base, change)


@pytest.mark.parametrize(
    "change",
    [{"ramps": []}, {"road": {"length_m": 3000}}, {"traffic": {"alpha": 0.1}}, {"ramps.1.nose_m": 2000}],
    ids=str,
)
def test_an_override_that_loses_nothing_is_quiet(change):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        giveway.load({"ramps": [{}], "road": {"cells": 400}, "traffic": {"beta": 0.9}}, change)
    assert not said


@pytest.mark.parametrize(
    ("base", "change", "message"),
    [
        (None, "traffic.alpha=0.3", "overrides is 'traffic.alpha=0.3'. Give a dict"),
        (None, ["traffic.alpha=0.3"], "Give a dict"),
        (5, None, "scenario is of type int"),
        ("on-ramp", {"ramps.0.game.a.9": 1}, "the list has 5 entries"),
        (None, {"road.speed_limits_kmh.1": 80}, "the list has 0 entries"),
        ({"sweep": {"road.speed_limits_kmh": [[9, 9]]}}, {"road.speed_limits_kmh.1": 80}, "would undo"),
        ({"sweep": {"ramps.0.game.preset": ["printed"]}}, {"ramps.0.game.a.1": 1}, "would fix the payoffs"),
        (None, {"sweep": {"ramps.0.flow_vph": [1], "ramps.flow_vph": [2]}}, "would undo the sweep"),
        (None, {"sweep": {"ramps.0.flow_vph": [1], "ramps[0].flow_vph": [2]}}, "twice"),
        (None, {"sweep.traffic.shares": {"step": 0.3}}, "does not divide 1"),
        (None, {"sweep.traffic.shares": {"step": 0}}, "needs a step"),
        ({"strategies": THREE}, {"sweep.traffic.shares": {"step": 0.001}}, "501,501 mixes"),
        (None, {"strategies.0.share": 0.2, "traffic.shares": [0.5, 0.5]}, "conflict"),
        (None, {"strategies.1.share": 0.2, "traffic.cooperators": 0.5}, "add up to 0.7"),
        (None, {"strategies.1.share": "half"}, "strategies.1.share is 'half'"),
        (None, {"strategies.1.lane_change": "always"}, "cannot be always"),
        (None, {"strategies.1.lane_change": "polite", "strategies.1.politeness": 1}, "parameters.politeness"),
        (None, {"strategies.1.lane_change": "polite", "strategies.1.parameters.polite": 1}, "politeness"),
        (None, {"strategies.1.parameters.politeness": 1}, "no rule of strategies.1 has"),
    ],
)
def test_an_override_that_cannot_take_effect_is_refused(base, change, message):
    with pytest.raises(giveway.InputError, match=message):
        giveway.load(base, change)


def test_a_scenario_shows_itself_briefly():
    scenario = giveway.load(MIXED, {"title": "<b>"})
    assert len(repr(scenario).splitlines()) < 15
    assert "3,750 m" in str(scenario)
    assert "&lt;b&gt;" in scenario._repr_html_()
