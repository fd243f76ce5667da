"""Presets: other defaults for a scenario's keys. docs/validation.md has what the motorway gives."""

from typing import Any

# By table. Those of a list apply to each of its entries.
PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "paper": {},
    "motorway": {
        "lattice": {"cell_m": 7.2, "step_s": 1.33, "speeds": "exact"},
        "time": {"warmup_s": 600.0, "duration_s": 3600.0},
        "road": {"speed_limit_kmh": 110.0},
        "traffic": {"flow_vph": 3000.0, "entry": "flowing"},
        "driving": {"headway_s": 1.8, "r": 1.0, "p2": 0.97, "p3": 0.85, "p4": 0.9, "p2_queued": 0.6},
        "ramps": {"speed_limit_kmh": 75.0, "accelerate": True, "prepare_s": 2.0},
    },
}
