"""The motorway preset against the figures of real roads, measured as benchmarks/preset.py does."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import giveway
from giveway._jobs.run import true_payoffs

bench = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "preset.py")))


def test_every_figure_is_within_its_target():
    for name, values in bench.figures(2, 16).items():
        low, high = bench.TARGETS[name]
        assert low <= values.mean() <= high, name


def test_a_queue_costs_capacity_with_lorries_and_more_lanes():
    drops = bench.breakdowns(3, 8, {"classes": bench.LORRIES, "road.speed_limit_kmh": 100})[:, 1]
    assert drops.mean() > 4 * drops.std(ddof=1) / np.sqrt(len(drops))


@pytest.mark.parametrize("limit", [100, 130])
def test_the_entry_delivers_more_than_a_merge_can_carry(limit):
    keys = {"road.speed_limit_kmh": limit}
    assert bench.carried(2, 2, 3200, keys).min() > bench.breakdowns(2, 4, keys)[:, 0].mean()


def test_all_twelve_payoffs_are_recovered():
    ramp = {"nose_m": 500, "length_m": 250, "flow_vph": 700}
    road = {"preset": "motorway", "road": {"length_m": 1000}, "time": {"duration_s": 30 * 3600}}
    result = giveway.run(road | {"ramps": [ramp]}, progress=False)
    found = giveway.fit(result.merges, truth=true_payoffs(result.scenario), starts=1).parameters
    assert len(found) == 12
    assert ((found["estimate"] - found["truth"]).abs() < 4 * found["se"]).all()
    # Intervals so wide as to hold anything would pass the line above.
    assert (found["estimate"].abs() > 4 * found["se"]).all()
