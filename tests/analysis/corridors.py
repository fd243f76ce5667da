"""Synthetic detector data from a cell transmission model, which owes nothing to the engine."""

from pathlib import Path

import numpy as np
import pandas as pd

CASES = Path(__file__).parents[1] / "cases" / "detectors"
CELL_M, STEP_S = 250.0, 7.5


def corridor(seed=0, peak=4600, capacity=1500, ramp=600, lanes=3, blocked=None, hours=3, start_s=21600):
    """Twelve stations 500 m apart, an on-ramp at 1,750 m and a narrow place at 4,750 m, as a plain table.

    `blocked` is (cell, first minute, last minute), during which that cell passes half its usual flow.
    """
    rng, cells, steps = np.random.default_rng(seed), 26, int(hours * 3600 / STEP_S)
    most = np.full(cells, 2100.0 * lanes)
    most[19] = capacity * lanes
    density, flows, densities = np.full(cells, 2500 / 110), [], []
    shape = np.interp(np.arange(steps) / steps, [0, 0.3, 0.5, 0.8], [0.55, 1, 1, 0.55])
    for step in range(steps):
        limit = most.copy()
        if blocked and blocked[1] <= step * STEP_S / 60 < blocked[2]:
            limit[blocked[0]] /= 2
        send, room = np.minimum(110 * density, limit), np.minimum(20 * (125 * lanes - density), limit)
        joins = np.zeros(cells)
        joins[7] = rng.poisson(ramp * shape[step] * STEP_S / 3600) * 3600 / STEP_S
        out = np.minimum(send, np.r_[room[1:], np.inf])
        arrive = rng.poisson((peak - ramp) * shape[step] * STEP_S / 3600) * 3600 / STEP_S
        flows.append(out)
        densities.append(density)
        density = density + (np.r_[arrive, out[:-1]] + joins - out) * STEP_S / 3.6 / CELL_M
    flow, density = (
        np.array(values)[:, 2::2].reshape(-1, 40, 12).mean(axis=1) for values in (flows, densities)
    )
    reading, station = np.indices(flow.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "position_m": 500.0 * (station + 1),
            "from_s": start_s + 300 * reading,
            "to_s": start_s + 300 * (reading + 1),
            "flow_vph": 12 * (flow.ravel() / 12).round(),
            "speed_kmh": (flow / density + rng.normal(0, 1, flow.shape)).ravel().round(1),
            "lanes": lanes,
        }
    )
