"""Every measure of a run: its place in the tables, its name for people, its unit and which way is better."""

import re
from collections.abc import Iterable
from typing import NamedTuple

MORE, LESS = 1, -1


class Measure(NamedTuple):
    label: str
    unit: str  # "count" for a whole number and "1" for a share
    better: int = 0  # MORE, LESS, or 0 if neither is plainly better

    @property
    def heading(self) -> str:
        """The label with its unit, as for an axis."""
        return self.label if self.unit in ("count", "1") else f"{self.label} ({self.unit})"


# The measures that rank designs come first, because they leave nobody out.
MEASURES = {
    "vehicle_hours": Measure("Time spent by everyone", "veh h", LESS),
    "total_delay_vh": Measure("Total delay", "veh h", LESS),
    "congested_length_m": Measure("Congested length", "m", LESS),
    "max_congested_length_m": Measure("Greatest congested length", "m", LESS),
    "breakdown": Measure("Chance of 5 min of congestion", "1", LESS),
    "flux": Measure("Flux", "vehicles/step per lane", MORE),
    "density": Measure("Density", "vehicles/cell"),
    "speed": Measure("Mean speed", "cells/step", MORE),
    "speed_c": Measure("Speed of cooperators", "cells/step", MORE),
    "speed_d": Measure("Speed of defectors", "cells/step", MORE),
    "lane_changes_per_step": Measure("Lane changes", "1/step", LESS),
    "vehicle_updates": Measure("Vehicle updates", "count"),
    "queue_length_m": Measure("Standing queue", "m", LESS),
    "max_queue_length_m": Measure("Longest standing queue", "m", LESS),
    "entry_queue": Measure("Waiting outside", "vehicles", LESS),
    "outflow_vph": Measure("Outflow", "veh/h", MORE),
    "travel_time_s": Measure("Travel time of those who finished", "s", LESS),
    "delay_s": Measure("Delay of those who left", "s", LESS),
    "generated": Measure("Vehicles that arrived", "count"),
    "queued": Measure("Still waiting at the end", "count", LESS),
    "on_road": Measure("On the road at the end", "count"),
    "exited": Measure("Vehicles that left", "count", MORE),
    "merged": Measure("Merges", "count", MORE),
    "forced_share": Measure("Share of merges that were forced", "1", LESS),
    "merge_delay_s": Measure("Delay of those who merged", "s", LESS),
    "close_share": Measure("Share of merges that were close", "1", LESS),
    "ramp_delay_vh": Measure("Delay of ramp vehicles", "veh h", LESS),
    "travel_time_p95_s": Measure("95th percentile of travel time", "s", LESS),
    "took_exit": Measure("Vehicles that took an exit", "count"),
    "turned_away_share": Measure("Share turned away at the entry", "1", LESS),
    "pace_spkm": Measure("Travel time of everyone", "s/km", LESS),
    "pace_c_spkm": Measure("Travel time of cooperators", "s/km", LESS),
    "pace_d_spkm": Measure("Travel time of defectors", "s/km", LESS),
    "stall_from_s": Measure("Start of a stall", "s"),
    "stall_at_m": Measure("Place of a stall", "m"),
    "stall_lane": Measure("Lane of a stall", "count"),
    "flow_vph": Measure("Flow", "veh/h per lane", MORE),
    "density_vpkm": Measure("Density", "veh/km per lane"),
    "speed_kmh": Measure("Mean speed", "km/h", MORE),
}
LEADING = ("vehicle_hours", "total_delay_vh", "congested_length_m", "breakdown")
FINISHERS_ONLY = ("delay_s", "travel_time_s", "travel_time_p95_s", "merge_delay_s")
# Each strategy has these, with its index in place of the braces.
SHARE, SPEED, PACE = "share_{}", "speed_{}", "pace_{}_spkm"
_BY_STRATEGY = {
    SHARE: Measure("Share of strategy {}", "1"),
    SPEED: Measure("Speed of strategy {}", "cells/step", MORE),
    PACE: Measure("Travel time of strategy {}", "s/km", LESS),
}
_PLACES = {name: place for place, name in enumerate(MEASURES)}


def _find(name: str) -> tuple[tuple[int, int], Measure] | None:
    if name in MEASURES:
        return (0, _PLACES[name]), MEASURES[name]
    for place, (pattern, kind) in enumerate(_BY_STRATEGY.items()):
        if match := re.fullmatch(pattern.format(r"(\d+)"), str(name)):
            return (1 + int(match[1]), place), kind._replace(label=kind.label.format(match[1]))
    return None


def is_measure(name: str) -> bool:
    return _find(name) is not None


def measure(name: str) -> Measure:
    """What is known of a column. One that a user has added is its own label, and has no unit."""
    found = _find(name)
    return found[1] if found else Measure(name, "1")


def in_order(names: Iterable[str]) -> list[str]:
    """Measures in the order of the tables. Any other names follow, as they came."""
    return sorted(names, key=lambda name: found[0] if (found := _find(name)) else (len(MEASURES), 0))
