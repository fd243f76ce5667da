"""Folders that released versions wrote. They must go on opening, so never edit or remake one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import giveway
from giveway.scenarios.reading.corrections import corrected_in_sweep

SAMPLES = Path(__file__).parent / "samples"


def copy(name):
    return Path(shutil.copytree(SAMPLES / name, name))


def test_a_run_repeats_exactly_from_its_scenario(cli):
    """If this fails on purpose, raise ENGINE and add a sample; the old one must still load."""
    assert cli("run", copy("run-1"), "--out", "again").code == 0
    for name in ("runs", "merges", "mergers", "detectors", "windows"):
        released = pd.read_csv(f"run-1/{name}.csv")
        pd.testing.assert_frame_equal(pd.read_csv(f"again/{name}.csv")[released.columns], released)


def test_a_merge_table_opens_whole(cli):
    stages = giveway.fit(copy("run-1")).stages
    assert stages["rows"].sum() == len(pd.read_csv("run-1/merges.csv"))


def test_a_sweep_is_classified_and_extended_from_its_checkpoint(cli):
    folder = copy("sweep-1")
    stored = xr.load_dataset(folder / "runs.nc")
    assert giveway.classify(folder)["dynamics"].tolist() == giveway.classify(stored)["dynamics"].tolist()
    assert cli("sweep", folder, "--set", "replicates=3", "--out", folder, "--json").json["reused"] == 6
    xr.testing.assert_equal(xr.load_dataset(folder / "runs.nc").isel(replicate=[0, 1]), stored)


def test_a_sweep_without_the_new_measures_has_them_filled_in(cli):
    folder = copy("sweep-1-ramp")
    stored = xr.load_dataset(folder / "runs.nc")
    assert "Sweeping again fills in" in cli("dilemmas", folder, "--society", "total_delay_vh").err
    assert "Repeating 6 runs" in cli("sweep", folder, "--set", "replicates=3", "--out", folder).err
    filled = xr.load_dataset(folder / "runs.nc")
    xr.testing.assert_equal(filled[list(stored)].isel(replicate=[0, 1]), stored)
    assert (filled["total_delay_vh"] > 0).all()
    assert len(list((folder / "chunks").iterdir())) == 1
    assert giveway.sweep(folder, out=folder).encoding["reused"] == 9


@pytest.mark.parametrize(
    ("sample", "key", "command"),
    [
        ("sweep-1", "format", ["dilemmas", "sweep-1"]),
        ("sweep-1", "format", ["sweep", "sweep-1", "--out", "sweep-1"]),
        ("run-1", "merge table", ["fit", "run-1"]),
    ],
)
def test_a_newer_format_is_refused(cli, sample, key, command):
    manifest = copy(sample) / "giveway.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {key: 2}))
    refused = cli(*command)
    assert (refused.code, "newer giveway" in refused.err) == (2, True)


def test_a_sweep_that_no_correction_touched_is_extended(cli):
    folder = copy("sweep-1-motorway")
    stored = xr.load_dataset(folder / "runs.nc")
    assert cli("sweep", folder, "--set", "replicates=3", "--out", folder, "--json").json["reused"] == 6
    xr.testing.assert_equal(xr.load_dataset(folder / "runs.nc").isel(replicate=[0, 1]), stored)
    xr.testing.assert_equal(giveway.sweep(folder, progress=False).isel(replicate=[0, 1]), stored)


def test_a_sweep_that_a_correction_touched_opens_but_is_not_extended(cli):
    folder = copy("sweep-1-motorway")
    manifest = json.loads((folder / "giveway.json").read_text())
    manifest["resolved"]["closures"] = [{"from_m": 1650}]
    (folder / "giveway.json").write_text(json.dumps(manifest))
    classified = cli("dilemmas", folder)
    assert (classified.code, "a closure at the end of an exit has been corrected" in classified.err) == (
        0,
        True,
    )
    refused = cli("sweep", folder, "--out", folder)
    assert (refused.code, "has been corrected since" in refused.err) == (2, True)


def test_lanes_that_end_side_by_side_count_as_corrected():
    def correction(other_from_m):
        closures = [{"lane": 0, "from_m": 1200}, {"lane": 2, "from_m": other_from_m}]
        return corrected_in_sweep(1, giveway.load({"road": {"lanes": 3}, "closures": closures}))

    assert "side by side" in correction(1200)
    assert correction(2400) is None
