from pathlib import Path
from typing import get_args

import pytest

from giveway._base.errors import InputError
from giveway.scenarios.reading.site import UNITS, Units, bundled_sites, load_site

SAMPLE = Path(__file__).parent.parent / "samples" / "site-1.toml"


def test_a_site_of_format_1_still_opens():
    site = load_site(SAMPLE)
    assert (site.lanes.ramp, site.lanes.travel, site.lanes.passing) == (["3"], ["12-1", "13"], ["12-2"])
    assert (site.offsets_m, site.ttc_cap_s, site.units.frames_per_s) == ({"13": 250.5}, 30, 25)


def test_a_site_saved_on_windows_is_the_same(tmp_path):
    (tmp_path / "site.toml").write_text(SAMPLE.read_text(), encoding="utf-16", newline="\r\n")
    assert load_site(tmp_path / "site.toml") == load_site(SAMPLE)


def test_the_bundled_sites_open_by_name():
    lengths = {name: round(load_site(name).end_m - load_site(name).nose_m) for name in bundled_sites()}
    assert lengths == {"ngsim-i-80": 57, "ngsim-us-101": 212, "sumo-ramp": 200}
    with pytest.raises(InputError, match="Did you mean sumo-ramp"):
        load_site("sumo_ramp")


def test_every_unit_that_may_be_written_has_a_size():
    for quantity, sizes in UNITS.items():
        assert set(get_args(get_args(Units.model_fields[quantity].annotation)[0])) == set(sizes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "newer giveway"),
        ("nose_m", "nose", "Did you mean nose_m"),
        ("end_m = 300", "end_m = 100", "end_m must be greater"),
        ("end_m = 300", "end_m = nan", "end_m is nan"),
        ("ramp = [3]", "ramp = [13]", "13 is listed twice"),
        ("ramp = [3]", "ramp = []", "lanes.ramp"),
        ('"mph"', '"kmh"', "Did you mean km/h"),
        ("[units]", '[units]\ntime = "s"', "Keep one"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    (tmp_path / "site.toml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"site.toml: .*{message}"):
        load_site(tmp_path / "site.toml")
