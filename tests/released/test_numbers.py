"""A released scenario and seed keep their numbers. `numbers-*.json` records each release: never edit one.

To record a new release, run `python -m tests.released.test_numbers VERSION`.
"""

import hashlib
import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import giveway

HERE = Path(__file__).parent
TABLES = ("runs", "time_space", "merges", "mergers", "detectors", "windows")
SHORT = {"replicates": 2, "time": {"warmup": 150, "steps": 700}}
CLASSES = [{"name": "car", "share": 0.8}, {"name": "lorry", "share": 0.2, "top_speed_kmh": 85}]
PEAK = [{"time_s": 0, "factor": 0.4}, {"time_s": 300, "factor": 1.5}, {"time_s": 600, "factor": 0.2}]
ROADS = {
    "plain": {},
    "light": {"traffic": {"alpha": 0.05, "beta": 1, "cooperators": 0.2}},
    "jam": {"traffic": {"beta": 0.3, "cooperators": 0}, "driving": {"vmax": 9, "lookahead": 4}},
    "four lanes": {"road": {"lanes": 4}, "driving": {"p_lane_change": 0.7}, "traffic": {"beta": 0.7}},
    "nasch ring": {"road": {"boundary": "ring", "cells": 203}, "driving": {"model": "nasch"}},
    "measured ring": {
        "road": {"boundary": "ring", "lanes": 3, "cells": 300},
        "traffic": {"density": 0.3, "start": "even"},
        "driving": {"model": "s-nfs", "lookahead": 3},
        "classes": CLASSES,
        "slow_zones": [{"from_m": 900, "to_m": 1200, "speed_limit_kmh": 50, "lanes": [0, 1]}],
        "detectors": [{"position_m": 0, "interval_s": 90}, {"position_m": 2240}],
        "windows": [{"from_m": 0, "to_m": 600, "from_s": 100, "to_s": 650, "interval_s": 200}],
    },
    "alpha and closures": {
        "road": {"lanes": 3},
        "traffic": {"alpha": 0.15, "demand": PEAK},
        "classes": CLASSES,
        "closures": [{"lane": 1, "from_m": 1200, "to_m": 1500}, {"lane": 0, "from_m": 2600}],
        "detectors": [{"position_m": 3745}],
    },
    "journeys": {"measure": {"journeys": True}, "traffic": {"beta": 0.6}},
    "one lane": {"road": {"lanes": 1}, "traffic": {"flow_vph": 1500}, "ramps": [{"flow_vph": 700}]},
    "everything": {
        "road": {"lanes": 3, "length_m": 5000, "speed_limits_kmh": [80, 100, 130]},
        "traffic": {"flow_vph": 5500, "demand": PEAK, "beta": 0.97},
        "classes": CLASSES,
        "ramps": [
            {"nose_m": 100, "flow_vph": 500, "game": {"model": "one-gap", "preset": "printed"}},
            {"nose_m": 1200, "flow_vph": 1100, "meter": {"control": "alinea", "interval_s": 40}},
            {"nose_m": 2200, "demand": PEAK, "meter": {"rate_vph": 700}, "game": {"equilibrium": "mixed"}},
            {"nose_m": 4850, "length_m": 150, "flow_vph": 300, "speed_limit_kmh": 110},
        ],
        "closures": [{"lane": 2, "from_m": 3300, "to_m": 3700, "warning_m": 400}],
        "slow_zones": [{"from_m": 3200, "to_m": 3700, "speed_limit_kmh": 70}],
        "detectors": [{"position_m": 0}, {"position_m": 1300, "interval_s": 45}, {"position_m": 3500}],
        "windows": [{"from_m": 1000, "to_m": 2500, "interval_s": 250}],
    },
    "motorway": {"preset": "motorway", "traffic": {"flow_vph": 4300}, "driving": {"speed_spread": 0.1}},
    "interchange": {
        "preset": "motorway",
        "road": {"lanes": 3, "length_m": 4500, "speed_limit_kmh": 100},
        "traffic": {"flow_vph": 5600, "demand": PEAK},
        "classes": [CLASSES[0], CLASSES[1] | {"barred_lanes": [2]}],
        "ramps": [{"nose_m": 2000, "length_m": 250, "flow_vph": 1000}],
        "exits": [{"nose_m": 3800, "share": 0.15, "speed_limit_kmh": 80}, {"nose_m": 1200, "demand": PEAK}],
        "detectors": [{"position_m": 2100}],
    },
    "blocked exit": {
        "preset": "motorway",
        "road": {"lanes": 3},
        "traffic": {"flow_vph": 4500},
        "exits": [{"share": 0.3, "capacity_vph": 600}],
    },
    "slow meter": {"preset": "motorway", "ramps": [{"flow_vph": 900, "meter": {"rate_vph": 500}}]},
    "incident": {
        "preset": "motorway",
        "road": {"lanes": 3},
        "traffic": {"flow_vph": 4800},
        "closures": [
            {"lane": 1, "from_m": 2000, "to_m": 2050, "from_s": 100, "to_s": 400},
            {"lane": 2, "from_m": 0, "to_m": 600},
        ],
    },
    "sections": {
        "preset": "motorway",
        "road": {
            "length_m": 4000,
            "far_end": [{"time_s": 0, "speed_kmh": 90}, {"time_s": 500, "speed_kmh": 30}],
        },
        "traffic": {"flow_vph": 3900},
        "sections": [
            {"from_m": 500, "to_m": 1100, "speed_limit_kmh": 104},
            {"from_m": 1100, "to_m": 2400, "speed_limit_kmh": 90},
            {"from_m": 2000, "to_m": 2400, "capacity": 0.85},
        ],
        "initial": [{"to_m": 1500, "density_vpkm": 50, "speed_kmh": 30}],
    },
    "strategies": {
        "preset": "motorway",
        "road": {"lanes": 3},
        "traffic": {"flow_vph": 5000},
        "ramps": [{"nose_m": 1500}],
        "strategies": [
            {"name": "keeper", "lane_change": "keep-right", "give_way": "always"},
            {"name": "polite", "lane_change": "polite", "gap_factor": 0.7, "merge": "never"},
            {"name": "hopper", "p3": 0.95, "top_speed_kmh": 100},
        ],
    },
}


def digest(column):
    """Ten significant digits, since the last bits of exp() differ between C libraries."""
    text = ",".join(f"{value:.10g}" if isinstance(value, float) else str(value) for value in column.tolist())
    return hashlib.sha256(text.replace("None", "nan").encode()).hexdigest()[:10]


def numbers(road, folder):
    result = giveway.run(SHORT | road, progress=False)
    tables = {name: getattr(result, name) for name in TABLES if getattr(result, name) is not None}
    tables["sweep"] = giveway.sweep(SHORT | road, progress=False).to_dataframe()
    if "classes" in road:
        giveway.run(SHORT | road, out=folder, trajectories=True, progress=False)
        tables["trajectories"] = pd.read_parquet(folder / "trajectories")
    return {f"{name}.{key}": digest(table[key]) for name, table in tables.items() for key in table}


# On these roads the column said "wait" of mergers who were never passed.
CORRECTED = {road: ["merges.observed"] for road in ("everything", "interchange", "slow meter", "strategies")}
RELEASED = {
    f"{record.stem}-{name}": road
    for record in sorted(HERE.glob("numbers-*.json"))
    for name, road in json.loads(record.read_text()).items()
}


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_column_is_unchanged(name, tmp_path):
    released = RELEASED[name]
    found = numbers(released["scenario"], tmp_path / "run")
    changed = [column for column, value in released["columns"].items() if found.get(column) != value]
    assert changed == CORRECTED.get(name.rpartition("-")[2], [])


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        record = {
            name: {"scenario": road, "columns": numbers(road, Path(scratch, name))}
            for name, road in ROADS.items()
        }
    (HERE / f"numbers-{sys.argv[1]}.json").write_text(json.dumps(record, indent=1) + "\n")
