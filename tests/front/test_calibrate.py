"""Calibration and validation from end to end, on synthetic detectors."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway._jobs.calibration import runs
from tests.analysis.corridors import corridor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROOT = Path(__file__).parents[2]
KNOWN = ROOT / "examples" / "known-road.toml"
SHORT = corridor(peak=5400, hours=1).query("position_m >= 3500")
SIMULATED = ["day", "position_m", "from_s", "flow_vph", "speed_kmh"]


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    """The known road's three days, and its calibration to the first two."""
    detectors, out = (
        giveway.run(KNOWN, {"replicates": 3}, progress=False).detectors,
        tmp_path_factory.mktemp("known"),
    )
    days = [detectors[detectors.replicate == day] for day in range(3)]
    return days, giveway.calibrate(days[:2], effort=0, out=out, progress=False), out


def saturated_vph(scenario):
    """What the road lets out from a queue that never ends."""
    flooded = {"traffic.flow_vph": 6000, "traffic.demand": [], "time.warmup_s": 900, "time.duration_s": 1800}
    readings = giveway.run(scenario, flooded | {"replicates": 2, "seed": 7}, progress=False).detectors
    return readings[readings.detector == 11].groupby("lane").flow_vph.mean().sum()


def test_a_known_road_is_recovered_within_three_percent(known):
    _, result, out = known
    truth, found = giveway.load(KNOWN), giveway.load(out)
    assert found.model_dump() == result.scenario.model_dump()
    limits = np.full(12, found.road.speed_limit_kmh)
    for section in [section for section in found.sections if section.speed_limit_kmh]:
        limits[[section.from_m <= loop.position_m < (section.to_m or np.inf) for loop in found.detectors]] = (
            section.speed_limit_kmh
        )
    assert limits == pytest.approx([115] * 10 + [100] * 2, rel=0.03)

    # The ramp's arrivals are random, so the truth is the number that came on those days.
    (ramp,), (way,) = found.ramps, found.exits
    came = giveway.run(KNOWN, progress=False).runs["merged"].mean() / 1.5
    assert ramp.flow_vph == pytest.approx(came, rel=0.03)
    assert way.share == pytest.approx(0.08, abs=3 * np.sqrt(0.08 * 0.92 / 12_000))
    places = [ramp.nose_m, way.nose_m, *result.bottlenecks.position_m]
    assert places == pytest.approx([truth.ramps[0].nose_m, truth.exits[0].nose_m, 4750], rel=0.03)
    assert saturated_vph(found) == pytest.approx(saturated_vph(truth), rel=0.03)


def test_the_files_agree_with_the_scores(known):
    _, result, out = known
    table = pd.read_csv(out / "comparison.csv")
    assert len(table) == 2 * 12 * 18 and not table.duplicated(SIMULATED[:3]).any()
    error = table.speed_kmh - table.measured_speed_kmh
    assert np.sqrt((error**2).mean()) == pytest.approx(result.speed_rmse_kmh, abs=0.01)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 3 and "do not pin down" in page
    assert result.vehicle_hours_ratio > 1.1 and "more vehicles" in page  # detectors miss those who stand
    assert not (out / "unfinished").exists() and not (out / "runs").exists()


def test_validation_ignores_the_speeds_that_it_may_not_see(known):
    days, _, out = known
    day, speed = days[2], "time_mean_speed_kmh"

    def simulated(speeds):
        result = giveway.validate(
            out, day.assign(**{speed: speeds}), overrides={"replicates": 2}, progress=False
        )
        return result.comparison[SIMULATED]

    hidden, last = (day.from_s >= 600) & (day.detector < 11), day.detector == 11
    nonsense = np.random.default_rng(0).choice([np.nan, -1, 0, 8, 400], len(day))
    honest = simulated(day[speed])
    pd.testing.assert_frame_equal(simulated(day[speed].mask(hidden, nonsense)), honest)
    assert not simulated(day[speed].mask(last & day.from_s.between(600, 1500), 30)).equals(honest)


def test_the_validate_command(known, cli):
    days, _, out = known
    days[2].to_csv("new.csv", index=False)
    days[0].to_csv("old.csv", index=False)
    found = cli("validate", out, "new.csv", "old.csv", "--set", "replicates=3", "--json", "--out", "v").json
    assert found["days"]["new"]["geh_share"] > 0.85 and found["incidents"] == {}
    assert "calibrated to old" in found["cautions"][0]
    assert {"comparison.csv", "report.html"} <= set(json.loads(Path("v/giveway.json").read_text())["files"])
    days[2].assign(position_m=days[2].position_m + 250).to_csv("moved.csv", index=False)
    assert "Only 0 of the 12" in cli("validate", out, "moved.csv").err
    assert "holds no calibration.json" in cli("validate", "v", "new.csv").err


def test_a_lane_drop_on_a_day_that_begins_congested():
    road = {
        "preset": "motorway",
        "road": {"lanes": 3, "length_m": 4300},
        "closures": [{"lane": 2, "from_m": 3250}],
    }
    road |= {"detectors": [{"position_m": at} for at in range(500, 4001, 500)], "time": {"warmup_s": 900}}
    demand = [{"time_s": 1200, "factor": 1}, {"time_s": 2400, "factor": 0.6}]
    day = giveway.run(
        road | {"traffic": {"flow_vph": 4400, "demand": demand, "cooperators": 0.3}}, progress=False
    )
    result = giveway.calibrate(day.detectors, effort=0, progress=False)
    (neck,) = result.bottlenecks.itertuples()
    assert (neck.cause, neck.lanes, neck.position_m) == ("lane drop", 2, pytest.approx(3250, abs=10))
    assert neck.capacity_vph == pytest.approx(neck.measured_capacity_vph, rel=0.03)
    opening = result.comparison.query("from_s == 0")
    assert opening.measured_speed_kmh.min() < 60 and opening.speed_kmh.min() < 60
    assert not result.scenario.ramps and not result.scenario.exits


def test_without_congestion_capacity_is_unknown(cli):
    corridor(peak=3000, hours=1).to_csv("quiet.csv", index=False)
    found = cli("calibrate", "quiet.csv", "--json").json
    assert not found["capacity_known"] and found["speed_rmse_kmh"] < 3
    assert "capacity is unknown" in found["cautions"][0]
    for name in ("report.html", "scenario.toml"):
        assert "capacity is unknown" in Path(found["out"], name).read_text(encoding="utf-8")


def test_the_same_fit_after_an_interruption_and_on_any_workers(tmp_path, monkeypatch):
    options = {"overrides": {"replicates": 2, "traffic.cooperators": 0.3}, "effort": 0.5, "progress": False}
    real, calls = runs.read_detectors, []

    def counted(*arguments, **more):
        calls.append(1)
        if len(calls) == 25:
            raise KeyboardInterrupt
        return real(*arguments, **more)

    whole = giveway.calibrate(SHORT, workers=3, **options)
    assert len(whole.fits) == 3 and whole.scenario.traffic.cooperators == 0.3
    with monkeypatch.context() as patch:
        patch.setattr(runs, "read_detectors", counted)
        with pytest.raises(KeyboardInterrupt):
            giveway.calibrate(SHORT, workers=1, out=tmp_path, **options)
        saved = len(list(tmp_path.glob("unfinished/runs/*.npy")))
        before = len(calls)
        resumed = giveway.calibrate(SHORT, workers=1, out=tmp_path, **options)
    assert saved >= 22 and len(calls) - before <= 54 - saved
    pd.testing.assert_frame_equal(resumed.comparison, whole.comparison)
    assert resumed.scenario.model_dump() == whole.scenario.model_dump()


def test_a_cluster_gives_the_same_fit():
    distributed = pytest.importorskip("distributed")
    options = {"overrides": {"replicates": 2}, "effort": 0, "progress": False}
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as client:
        remote = giveway.calibrate(SHORT, scheduler=client, **options)
    pd.testing.assert_frame_equal(remote.comparison, giveway.calibrate(SHORT, **options).comparison)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overrides": {"traffic.flow_vph": 10}}, "comes from the data"),
        ({"overrides": {"driving.p9": 1}}, "driving.p9 is not a known key"),
        ({"hours": "10-6"}, "Write it as 06:00-10:00"),
        ({"effort": -1}, "effort is -1"),
        ({"site": {"timezone": "Mars"}}, "not a time zone"),
        ({"site": {"between": [3400, 4100]}}, "at least 3 sound stations"),
    ],
)
def test_bad_input_leaves_nothing_behind(tmp_path, options, message):
    with pytest.raises(giveway.InputError, match=message):
        giveway.calibrate(SHORT, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
