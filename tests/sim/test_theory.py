"""The engine against the C baseline's results and against traffic theory."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import giveway

BASELINE = pd.read_csv(Path(__file__).parents[2] / "benchmarks" / "open-road.csv")
RING = {"road.lanes": 1, "road.cells": 1000, "road.boundary": "ring"}


def mean_and_error(overrides, replicates):
    runs = giveway.sweep(None, {**overrides, "replicates": replicates}, progress=False)
    return runs.mean(), runs.std(ddof=1) / math.sqrt(replicates)


@pytest.mark.parametrize("row", list(BASELINE.itertuples()), ids=lambda r: f"{r.alpha}-{r.beta}-{r.pc}")
def test_open_road_agrees_with_the_c_baseline(row):
    point = {"traffic.alpha": row.alpha, "traffic.beta": row.beta, "traffic.cooperators": row.pc}
    mean, error = mean_and_error(point, 200)
    for name in ("flux", "density"):
        assert abs(mean[name] - getattr(row, name)) < 4 * math.hypot(error[name], getattr(row, f"{name}_se"))


@pytest.mark.parametrize(
    ("density", "flux"),
    [(0.05, 0.2499), (0.1, 0.4667), (0.15, 0.6644), (0.2, 0.8063), (0.3, 0.7014), (0.5, 0.5004), (0.9, 0.1)],
)
def test_one_lane_ring_has_the_reference_flux(density, flux):
    mean, error = mean_and_error(RING | {"traffic.density": density}, 40)
    # The reference's standard errors are known only to be below 0.002.
    assert abs(mean["flux"] - flux) < 4 * math.hypot(error["flux"], 0.002)


@pytest.mark.parametrize("density", [0, 0.05, 0.1, 0.25, 0.5, 0.9, 1])
@pytest.mark.parametrize("vmax", [1, 5])
def test_deterministic_nasch_is_exact(density, vmax):
    nasch = {"driving.model": "nasch", "driving.brake": 0, "driving.vmax": vmax, "traffic.density": density}
    runs = giveway.sweep(None, RING | nasch | {"replicates": 3}, progress=False)
    np.testing.assert_allclose(runs["flux"], min(vmax * density, 1 - density), atol=1e-12)


@pytest.mark.parametrize(("density", "p"), [(0.2, 0.75), (0.5, 0.5), (0.8, 0.9)])
def test_nasch_ring_with_vmax_1_has_the_exact_flux(density, p):
    nasch = {"driving.model": "nasch", "driving.brake": 1 - p, "driving.vmax": 1, "traffic.density": density}
    # The formula is for an endless road; a ring of L cells is above it by about flux / L.
    mean, error = mean_and_error(RING | nasch | {"road.cells": 20_000}, 20)
    assert abs(mean["flux"] - (1 - math.sqrt(1 - 4 * p * density * (1 - density))) / 2) < 4 * error["flux"]


@pytest.mark.parametrize(("alpha", "beta"), [(0.2, 0.9), (0.9, 0.3), (0.9, 0.9)])
def test_nasch_open_road_with_vmax_1_has_the_exact_flux(alpha, beta):
    p = 0.75
    road = {
        "road.lanes": 1,
        "road.cells": 1000,
        "time.warmup": 40_000,
        "traffic.alpha": alpha,
        "traffic.beta": beta,
    }
    mean, error = mean_and_error(
        road | {"driving.model": "nasch", "driving.brake": 1 - p, "driving.vmax": 1}, 20
    )
    m, c = p * min(alpha, beta), 1 - math.sqrt(1 - p)
    assert abs(mean["flux"] - (m * (p - m) / (p - m * m) if m < c else c / 2)) < 4 * error["flux"]


def test_an_even_start_and_a_jam_give_two_branches():
    flux = giveway.sweep("hysteresis", {"traffic.density": 0.25}, progress=False)["flux"]
    gain = flux.sel({"traffic.start": "even"}) - flux.sel({"traffic.start": "jam"})
    assert gain.mean() > 4 * gain.std(ddof=1) / math.sqrt(gain.size)


def test_the_printed_points_get_their_printed_class():
    printed = {
        (0.1, 1.0): "neutral",
        (0.8, 0.9): "prisoners-dilemma",
        (0.3, 1.0): "prisoners-dilemma",
        (0.8, 0.3): "trivial",
        (1.0, 0.1): "neutral",
    }
    for (alpha, beta), kind in printed.items():
        runs = giveway.sweep("lane-dilemma", {"traffic.alpha": alpha, "traffic.beta": beta}, progress=False)
        found = giveway.classify(runs).iloc[0]
        assert (found["class"], found["dynamics"]) == (kind, "coexistence" if beta <= 0.3 else "d-dominant")


@pytest.mark.parametrize(("alpha", "beta"), [(0.8, 0.9), (0.3, 1.0)])
def test_in_the_dilemma_defectors_alone_are_fastest_and_carry_least(alpha, beta):
    replicates = 250  # 100 give the small step from Pc = 0 to 0.1 only about 4 standard errors
    point = {"traffic.alpha": alpha, "traffic.beta": beta, "replicates": replicates}
    runs = giveway.sweep("lane-dilemma", point, progress=False)
    gain = runs.isel({"traffic.cooperators": slice(1, None)}) - runs.sel({"traffic.cooperators": 0})
    z = gain.mean("replicate") / gain.std("replicate", ddof=1) * math.sqrt(replicates)
    assert (z["speed"] < -4).all()
    assert z["flux"][0] > -4  # Pc = 0.1 ties with 0, in the C baseline too
    assert (z["flux"][2:] > 4).all()


def test_a_road_of_a_million_cells_runs():
    overrides = {"road.cells": 1_000_000, "time.warmup": 0, "time.steps": 20, "traffic.density": 0.1}
    summary = giveway.run("ring", overrides | {"replicates": 1}, progress=False).summary
    assert summary["density"] == 0.1
    assert 0.2 < summary["flux"] < 0.5
