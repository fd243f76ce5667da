import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import giveway
from giveway.scenarios.reading.loader import bundled

SHORT = {"time.warmup": 100, "time.steps": 200, "replicates": 3}
SET_SHORT = [f"--set={key}={value}" for key, value in SHORT.items()]


@pytest.mark.parametrize("name", ["lane-dilemma", "ring", "on-ramp", "lane-drop"])
def test_a_run_depends_only_on_its_scenario_seed_and_replicate(name, tmp_path):
    alone = giveway.run(name, SHORT, workers=1).runs
    assert alone["flux"].nunique() == 3
    pd.testing.assert_frame_equal(giveway.run(name, SHORT, workers=2).runs, alone, check_exact=True)
    recorded = giveway.run(name, SHORT, out=tmp_path, trajectories=True).runs
    pd.testing.assert_frame_equal(recorded, alone, check_exact=True)
    for workers in (1, 2):
        grid = {"sweep": {"traffic.cooperators": [0.2, 0.5], "seed": [7, 1]}, "replicates": 4}
        swept = giveway.sweep(name, SHORT | grid, workers=workers)
        inside = swept.sel({"traffic.cooperators": 0.5, "seed": 1}, drop=True).to_dataframe().reset_index()
        # A sweep of a plain road leaves out the measures that rank designs.
        shared = alone[[column for column in alone if column in inside]]
        pd.testing.assert_frame_equal(inside.head(3), shared, check_exact=True, check_dtype=False)
    assert not set(giveway.run(name, SHORT | {"seed": 2}).runs["flux"]) & set(alone["flux"])


def test_a_replicate_meets_the_same_arrivals_at_every_pc():
    runs = giveway.sweep("on-ramp", SHORT | {"sweep.traffic.cooperators": [0, 0.5, 1]})
    assert (runs["generated"].std("traffic.cooperators") == 0).all()
    assert (runs["generated"].std("replicate") > 0).all()


@pytest.mark.parametrize("name", bundled())
def test_every_bundled_scenario_runs_and_its_folder_repeats_it(cli, name):
    short = [] if name == "slow-zone" else SET_SHORT
    first = cli("run", name, *short, "--out", "a", "--json").json
    assert {"flux", "flux_se", "density", "speed_c", "speed_d", "lane_changes_per_step"} <= set(first)
    assert cli("run", "a", "--out", "b", "--json").json == first | {"out": "b"}
    for table in Path("a").glob("*.csv"):
        assert table.read_bytes() == (Path("b") / table.name).read_bytes()
    manifest = json.loads(Path("a/giveway.json").read_text())
    assert (manifest["format"], manifest["seed"], manifest["version"]) == (1, 1, giveway.__version__)


def test_missing_values_are_null(cli):
    found = cli("run", "ring", "--set", "traffic.cooperators=1", "--set", "replicates=1", "--json").json
    assert (found["speed_d"], found["flux_se"], found["out"]) == (None, None, str(Path("results/ring")))


def test_an_empty_road_writes_empty_tables(cli):
    nobody = ["--set", "traffic.flow_vph=0", "--set", "ramps.0.flow_vph=0"]
    assert cli("run", "on-ramp", *nobody, "--trajectories", "--out", "a", "--json").json["flux"] == 0
    assert pd.read_csv("a/merges.csv").empty
    assert pd.read_parquet("a/trajectories").empty


def test_trajectories_come_in_pieces_and_add_up(tmp_path):
    result = giveway.run("ring", {"replicates": 2, "time.steps": 3000}, out=tmp_path, trajectories=True)
    assert len(list((tmp_path / "trajectories").iterdir())) > 2
    moves = pd.read_parquet(tmp_path / "trajectories")
    assert (moves.groupby("vehicle").size() == 3000).all()
    assert (moves.groupby("replicate")["speed"].sum() / 3e6).tolist() == result.runs["flux"].tolist()
    last = moves[(moves["replicate"] == 0) & (moves["time_s"] > 2700)][result.time_space.columns]
    assert sorted(last.itertuples(index=False)) == sorted(result.time_space.itertuples(index=False))


def test_merge_tables_written_in_parts_equal_those_kept_whole(cli, monkeypatch):
    long = {"time.steps": 3000, "replicates": 2, "traffic.flow_vph": 4500}
    whole = giveway.run("on-ramp", long)
    monkeypatch.setattr("giveway.sim.recording.logbook._LARGE_BYTES", 20_000)
    monkeypatch.setattr("giveway.sim.running.simulation._CELLS_PER_CALL", 50_000)
    pd.testing.assert_frame_equal(giveway.run("on-ramp", long).merges, whole.merges)
    settings = [f"--set={key}={value}" for key, value in long.items()]
    assert cli("run", "on-ramp", *settings, "--out", "a", "--json").json["games"] == len(whole.merges)
    for name in ("merges", "mergers"):
        assert Path(f"a/{name}.csv").read_text() == getattr(whole, name).to_csv(
            index=False, lineterminator="\n"
        )


def test_earlier_results_are_replaced_only_on_request(cli):
    assert "81 km/h" in cli("run", "on-ramp", *SET_SHORT, "--out", "a").out
    Path("a/notes.txt").write_text("mine")
    before = {file: file.read_bytes() for file in Path("a").iterdir()}
    refused = cli("run", "ring", "--out", "a")
    assert (refused.code, "--overwrite" in refused.err) == (2, True)
    assert cli("run", "ring", "--set", "road.lanes=0", "--out", "a", "--overwrite").code == 2
    assert "results of giveway run" in cli("macro", "--length-m", 200, "--out", "a", "--overwrite").err
    assert {file: file.read_bytes() for file in Path("a").iterdir()} == before
    assert cli("run", "ring", *SET_SHORT, "--out", "a", "--overwrite").code == 0
    assert (Path("a/notes.txt").exists(), Path("a/merges.csv").exists()) == (True, False)


def test_a_users_own_file_is_not_overwritten(cli):
    Path("scenario.toml").write_text("# mine\nseed = 3")
    assert cli("run", "scenario.toml", "--out", ".", "--overwrite").code == 2
    assert cli("sweep", "scenario.toml", "--out", ".").code == 2
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [
        ("scenario.toml", "# mine\nseed = 3")
    ]


def test_a_name_stays_text_in_a_spreadsheet(cli):
    assert cli("run", "on-ramp", *SET_SHORT, "--set", "classes.0.name==1+1", "--out", "a").code == 0
    assert set(pd.read_csv("a/mergers.csv")["vehicle_class"]) == {"'=1+1"}


def test_fitting_another_game_than_was_played_warns(cli):
    cli("run", "on-ramp", "--set", "ramps.0.game.model=one-gap", "--out", "a")
    assert "were played one-gap and pure" in cli("fit", "a").err
    assert "were played" not in cli("fit", "a", "--model", "one-gap").err


def test_results_pass_from_one_job_to_the_next(tmp_path):
    first = giveway.fit(giveway.run("on-ramp"), out=tmp_path)
    again = giveway.fit(
        giveway.run("on-ramp", {"ramps.0.game.fit": tmp_path}), truth=first.parameters["estimate"]
    )
    assert again.parameters["truth"].tolist() == first.parameters["estimate"].tolist()
    with pytest.warns(UserWarning, match="ttc_cap_s is 5, but the fit"):
        giveway.load("on-ramp", {"ramps.0.game.fit": tmp_path, "ramps.0.game.ttc_cap_s": 5})
    with pytest.raises(giveway.InputError, match="out="):
        giveway.load("on-ramp", {"ramps.0.game.fit": first})
    with pytest.raises(giveway.InputError, match="merge table"):
        giveway.plot_outcomes(first)


def test_scenarios_are_listed_copied_and_checked(cli):
    assert {"ring", "on-ramp", "lane-dilemma"} <= set(cli("scenarios", "--json").json["scenarios"])
    assert [cli("scenarios", "on-ramp").code for _ in range(2)] == [0, 2]
    checked = cli("check", "on-ramp.toml", "--set", "seed=5")
    assert tomllib.loads(checked.out)["seed"] == 5
    assert "speed_limit_kmh = 60 is 54 km/h" in checked.out


def test_plots_draw_on_given_axes_in_either_units():
    grid = {"traffic.alpha": [0.1, 0.8], "traffic.beta": [0.3, 1], "traffic.cooperators": [0, 0.5, 1]}
    runs = giveway.sweep(None, SHORT | {"sweep": grid})
    assert isinstance(runs, xr.Dataset)
    classes, point = giveway.classify(runs), {"alpha": 0.8, "beta": 1}
    plots = [
        lambda **k: giveway.plot_flux_density(runs, classes, where={"cooperators": 0}, **k),
        lambda **k: giveway.plot_flux_against(runs, "cooperators", **k),
        lambda **k: giveway.plot_payoffs(runs, where=point, **k),
        lambda **k: giveway.plot_flux_contours(runs.sel({"traffic.cooperators": 1}), **k),
        lambda **k: giveway.plot_time_space(giveway.run(None, SHORT).time_space, **k),
    ]
    for plot in plots:
        for units, words in (("physical", "/h"), ("lattice", "/step")):
            figure = Figure()
            assert plot(ax=figure.add_subplot(), units=units) is figure
            assert any(words in axes.get_ylabel() for axes in figure.axes)
    physical, lattice = (
        giveway.plot_flux_density(runs, units=u).axes[0].lines[0] for u in ("physical", "lattice")
    )
    assert list(physical.get_ydata()) == pytest.approx(list(3600 * lattice.get_ydata()))
