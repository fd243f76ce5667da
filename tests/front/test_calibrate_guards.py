"""What `calibrate` and `validate` refuse, and what they publish. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway._jobs.calibration import forecast, job, report
from giveway._jobs.calibration.problem import pose
from giveway.analysis.calibration.stored import Basis
from giveway.analysis.detectors.record import read_record
from giveway.scenarios.reading.corridor import load_corridor
from giveway.scenarios.reading.rules import gather
from tests.analysis.corridors import CASES, corridor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WAVES = pd.read_csv(CASES / "waves-mon.csv")
SHORT = corridor(peak=3000, hours=1).query("position_m >= 4000")
QUICK = {"overrides": {"replicates": 1}, "effort": 0, "progress": False}


def days_to_validate(calibrated, new):
    """The days that `validate` takes from `new`, on a road laid out from `calibrated` without a run."""
    site = load_corridor(None)
    problem = pose(read_record([calibrated], site), site, {}, gather(None))
    basis = Basis(site, 0, problem.layout, problem.free_kmh, problem.data.days, np.ones(1), [])
    return forecast.new_days(read_record([new], site), basis, site, [])


@pytest.mark.parametrize("day", [WAVES, corridor(peak=4900)], ids=["waves", "queue"])
def test_validate_accepts_the_calibration_day_and_refuses_it_reversed(day):
    assert len(days_to_validate(day, day)) == 1
    with pytest.raises(giveway.InputError, match="looks reversed"):
        days_to_validate(
            day, day.assign(position_m=day.position_m.min() + day.position_m.max() - day.position_m)
        )


def test_validate_judges_units_on_all_the_speeds():
    day = corridor(peak=4900)
    seen = (day.from_s < 22200) | (day.position_m == 6000)
    for speed in (45, np.nan):
        assert len(days_to_validate(day, day.assign(speed_kmh=day.speed_kmh.mask(seen, speed)))) == 1
    with pytest.raises(giveway.InputError, match="mph read as km/h"):
        days_to_validate(day, day.assign(speed_kmh=day.speed_kmh / 1.609))


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(report, "_comparison_sections", lambda *_: {})


def test_a_stopped_fit_leaves_nothing_in_the_next_ones_results(tmp_path, monkeypatch, no_figures):
    def stop_while_drawing(_result, _kind, folder):
        for name in ("alternative-1.toml", ".partial-0-speed-maps.png"):
            folder.text(name, "of the first road")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(report, "_comparison_sections", stop_while_drawing)
        giveway.calibrate(SHORT.assign(lanes=2), out=tmp_path, **QUICK)
    giveway.calibrate(SHORT, out=tmp_path, **QUICK)
    names = {file.name for file in tmp_path.iterdir()}
    assert names == {"scenario.toml", "calibration.json", "comparison.csv", "report.html", "giveway.json"}
    assert giveway.load(tmp_path).road.lanes == 3


def test_validate_keeps_the_calibrations_hours_with_another_site(tmp_path, no_figures):
    giveway.calibrate(SHORT, hours="06:00-06:40", out=tmp_path, **QUICK)
    result = giveway.validate(tmp_path, SHORT, {"title": "Another site"}, progress=False)
    assert result.comparison.from_s.max() == 6 * 3600 + 35 * 60


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("calibrate", "scenario.toml"),
        ("calibrate", "alternative-2.toml"),
        ("calibrate", "speed-maps.png"),
        ("calibrate", "unfinished/notes.txt"),
        ("validate", "report.html"),
    ],
)
def test_a_folder_with_the_users_own_file_is_refused_before_any_work(tmp_path, monkeypatch, command, name):
    monkeypatch.setattr(job, "read_record", lambda *_, **__: pytest.fail("the work began"))
    own = tmp_path / name
    own.parent.mkdir(exist_ok=True)
    own.write_text("mine")
    arguments = [SHORT] if command == "calibrate" else [CASES.parents[1] / "samples/calibration-1", SHORT]
    with pytest.raises(giveway.InputError, match=f"holds {own.name}"):
        getattr(giveway, command)(*arguments, out=tmp_path)
    assert own.read_text() == "mine"
