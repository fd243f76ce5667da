"""Presets: other defaults for a scenario's keys. docs/validation.md has what the motorway gives."""

from typing import Any

# By table. Those of a list apply to each of its entries.
PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "paper": {},
    "motorway": {
        "lattice": {"cell_m": 7.5, "step_s": 1.37, "speeds": "exact"},
        "time": {"warmup_s": 600.0, "duration_s": 3600.0},
        "road": {"speed_limit_kmh": 110.0},
        "traffic": {"flow_vph": 3000.0, "entry": "flowing"},
        "driving": {"free_gap": 5, "p2": 0.88, "p3": 0.64, "p4": 0.23},
        "ramps": {"accelerate": True, "prepare_s": 2.0},
    },
}
