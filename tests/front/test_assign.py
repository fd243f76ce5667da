import json
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import giveway
from giveway._study.assign import section
from giveway.analysis.assignment.files import BUNDLED
from giveway.analysis.plots.assignment import plot_convergence, plot_link_flows, plot_travel_times

SAMPLES = Path(__file__).parent.parent / "samples"
# Braess's network of 1968, with six vehicles from s to t
BRAESS = pd.DataFrame(
    [("s", "a", 0, 10), ("s", "b", 50, 1), ("a", "t", 50, 1), ("a", "b", 10, 1), ("b", "t", 0, 10)],
    columns=["from", "to", "free_flow_time", "slope"],
)
SIX = pd.DataFrame({"origin": ["s"], "destination": ["t"], "trips": [6]})


@pytest.mark.parametrize("method", ["best-response", "better-response"])
def test_braess(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = giveway.assign(BRAESS, SIX, method=method)
    expected = {"total_time": 552, "nash_gap": 0, "beckmann": 386, "optimum_total_time": 498}
    assert {key: result.summary[key] for key in expected} == expected
    assert result.summary["optimum_exact"]
    assert result.routes[["vehicles", "time"]].to_numpy().tolist() == [[2, 92]] * 3
    assert result.links["optimum_flow"].tolist() == [3, 3, 3, 0, 3]
    assert not list(tmp_path.iterdir())


def test_closing_the_shortcut_helps_everyone():
    with pytest.warns(UserWarning, match="closed"):
        result = giveway.assign(BRAESS.assign(capacity=[None, None, None, 0, None]), SIX)
    assert result.summary["total_time"] == 498
    assert result.links["time"].isna().tolist() == [False, False, False, True, False]


@pytest.mark.parametrize("options", [[], ["--game", "dynamic", "--period", "60"]])
def test_zones_are_not_passed_through(cli, options):
    rows = "".join(
        f"{a} {b} 99 1 {time} 0 4 ;\n" for a, b, time in [(1, 2, 1), (2, 3, 1), (1, 4, 5), (4, 3, 5)]
    )
    Path("trips.tntp").write_text("Origin 1\n3 : 1; 2 : 1;")
    for first_through, time in (1, 2), (4, 10):
        Path("net.tntp").write_text(f"<FIRST THRU NODE> {first_through}\n{rows}")
        out = cli("assign", "net.tntp", "trips.tntp", "--json", *options).json["out"]
        assert pd.read_csv(f"{out}/routes.csv", index_col="destination")["time"][3] == time


def test_any_node_can_be_made_a_zone():
    assert giveway.assign(BRAESS, SIX, no_through=["a"]).routes["nodes"].tolist() == ["s > b > t"]


def test_vehicles_keep_their_names_and_order():
    links = pd.DataFrame({"from": ["x"], "to": ["y"], "free_flow_time": [1], "headway": [5]})
    trips = pd.DataFrame({"vehicle": ["van", "bus", "car"], "origin": "x", "destination": "y"})
    result = giveway.assign(links, trips.assign(departure=[2, 0, 2]), game="dynamic")
    assert result.routes[["vehicle", "arrival"]].to_numpy().tolist() == [["van", 6], ["bus", 1], ["car", 11]]
    assert result.links.loc[0, ["flow", "time", "max_time"]].tolist() == [3, pytest.approx(14 / 3), 9]


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_networks_and_their_routes_read_back(cli, name):
    ran = cli("assign", name, "--json", "--out", "first")
    settles = name != "no-equilibrium"
    assert ran.json["converged"] == settles == (ran.json["nash_gap"] == 0) == ("not converged" not in ran.err)
    again = cli("assign", name, "first/routes.csv", "--max-rounds", 0, "--json").json
    assert again["total_time"] == pytest.approx(ran.json["total_time"])
    assert again["nash_gap"] == ran.json["nash_gap"]


@pytest.mark.filterwarnings("ignore:The game has not converged")
@pytest.mark.parametrize("name", ["static", "dynamic"])
def test_routes_stored_by_the_first_release_still_open(name):
    files = SAMPLES / "assign-1-links.csv", SAMPLES / f"assign-1-{name}-routes.csv"
    result = giveway.assign(*files, game=name, max_rounds=0, period=3 if name == "dynamic" else None)
    assert result.routes["time"].tolist() == pytest.approx(pd.read_csv(files[1])["time"].tolist())


def test_a_folder_repeats_its_job_and_is_not_overwritten(cli):
    links = BRAESS.assign(link=["=1+1", "$a$", "_b", "<i>", "5"])
    giveway.assign(links, SIX.assign(trips=9), method="better-response", seed=7, out="first")
    manifest = json.loads(Path("first/giveway.json").read_text())
    copies = [f"first/{manifest[role]['copy']}" for role in ("network", "trips")]
    giveway.assign(*copies, **manifest["options"], out="second")
    for name in "link-flows.csv", "routes.csv", "history.csv", "summary.json":
        assert Path("first", name).read_text() == Path("second", name).read_text()
    assert "\n'=1+1," in Path("first/link-flows.csv").read_text()
    assert "--overwrite" in cli("assign", "town", "--out", "first").err


def test_play_that_is_cut_short_says_so(cli):
    ran = cli("assign", "town", "--max-rounds", 1, "--no-optimum")
    assert "NOT converged (round limit)" in ran.out
    assert "optimum" not in ran.out
    assert "Warning: The game has not converged" in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["twon"], "Did you mean town?"),
        (["town", "absent.csv"], "absent.csv does not exist"),
        ([__file__], "The trips are missing"),
        (["town", "--game", "dinamic"], "Did you mean dynamic?"),
        (["town", "--method", "ordered"], "one origin"),
        (["no-equilibrium", "--method", "ordered"], "one origin"),
        (["town", "--max-rounds", "-1"], "whole number from 0"),
        (["town", "--seed", "-1"], "whole number from 0"),
        (["town", "--period", "60"], "for the dynamic game"),
        (["evening-rush", "--period", "nan"], "a time above 0"),
        (["town", "--no-through", "Nowhere"], "'Nowhere' is not a node"),
        (["evening-rush", "--no-through", "junction"], "row 2: no route leads from Works to Centre"),
    ],
)
def test_bad_options_are_refused_before_any_work(cli, arguments, message):
    ran = cli("assign", *arguments)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
    assert not list(Path().iterdir())


def test_day_to_day_play_refuses_a_crowd():
    with pytest.raises(giveway.InputError, match="up to 20,000 vehicles"):
        giveway.assign("no-equilibrium", pd.DataFrame({"o": ["A", "B"], "d": "C", "trips": 2e4}), period=1)


def test_plots_draw_the_results_on_the_callers_axes():
    result = giveway.assign("town")
    left, right = Figure().subplots(1, 2)
    assert plot_convergence(result, ax=left) is plot_link_flows(result, top=3, ax=right) is left.figure
    assert left.lines[0].get_ydata().tolist() == result.history["nash_gap"].tolist()
    assert [bar.get_width() for bar in right.patches[:3]] == result.links["flow"].nlargest(3).tolist()
    lines = plot_travel_times(giveway.assign("evening-rush")).axes[0].lines
    assert sum(len(line.get_xdata()) for line in lines) == 820
    with pytest.raises(giveway.InputError, match="no departure times"):
        plot_travel_times(result)


def test_the_reports_section(tmp_path):
    made = section(tmp_path / "routes")
    assert all((tmp_path / file).is_file() for file, _ in made.figures)
    assert made.findings["nash_gap"] == 0
    minutes = made.tables[0][0]["Minutes"].astype(float)
    assert minutes.is_monotonic_decreasing


def test_what_is_assumed_about_counts_and_capacities_is_said():
    links = pd.DataFrame({"from": ["a"], "to": ["b"], "free_flow_time": [1], "capacity": [600]})
    trips = pd.DataFrame({"origin": ["a"], "destination": ["b"], "departure": [0], "cars": [150]})
    with pytest.warns(UserWarning) as given:
        giveway.assign(links, trips, game="dynamic")
    notes = " ".join(str(warning.message) for warning in given)
    assert "each row is taken as one vehicle" in notes
    assert "add --period" in notes
