"""The arrays of a plain road, as they are before the first step."""

import math
from typing import Any

import numpy as np

from giveway.scenarios.reading.plan import Plan
from giveway.scenarios.reading.tables import Driving, Tables
from giveway.sim.engine import state
from giveway.sim.engine.draws import chance
from giveway.sim.engine.lattice import MARGIN
from giveway.sim.engine.state import Road

BLOCK_M, MINUTE_S = 100.0, 60.0  # of the congestion survey
_MAP_SIZE = 360  # a speed map with more blocks or minutes than this joins them
_CACHE_LINE = 64
_ENTRIES = {"cell": state.BY_CELL, "flowing": state.FLOWING}


def records(layout: np.dtype, entries: list[dict[str, Any]]) -> np.ndarray:
    array = np.zeros(len(entries), layout)
    for record, entry in zip(array, entries, strict=True):
        for name, value in entry.items():
            record[name] = value
    return array


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, as a vector that straddles two costs double."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def fine(speed: float) -> int:
    return round(speed * (1 << state.FINE_SPEED))


def chances(driving: Driving, own: Any = None) -> dict[str, int]:
    """The thresholds of the speed rules, with a strategy's `own` values where it has any."""

    def value(key: str) -> float:
        given = getattr(own, key, None)
        return (getattr(driving, key) or 0) if given is None else given

    # S-NFS is Revised S-NFS with every gap free, one chance of braking, and braking down to a stop.
    steady = {p: value(p) if driving.brake is None else 1 - driving.brake for p in ("p1", "p2", "p3", "p4")}
    # A strategy with a P2 of its own keeps it in a queue.
    tires = driving.p2_queued is not None and getattr(own, "p2", None) is None
    steady["p2_queued"] = value("p2_queued") if tires else steady["p2"]
    return {
        name: chance(p) for name, p in ({"slow_start": value("q"), "far_sight": value("r")} | steady).items()
    }


def build_road(scenario: Tables, plan: Plan, is_plain: bool, mapped: bool) -> Road:
    """`mapped` keeps a map of speeds. Without it, a plain road is spared the survey of congestion."""
    surveyed = mapped or not is_plain
    driving, block = scenario.driving, max(1, plan.scale.cells(BLOCK_M))
    blocks, minutes = max(1, round(plan.cells / block)), max(1, round(plan.duration_s / MINUTE_S))
    map_blocks, map_minutes = math.ceil(blocks / _MAP_SIZE), math.ceil(minutes / _MAP_SIZE)
    changers = [
        share for s, share in zip(plan.strategies, plan.shares, strict=True) if s.lane_change != "never"
    ]
    rules = {
        **{"lanes": plan.lanes, "end": MARGIN + plan.cells, "ring": plan.cells * plan.ring},
        **{"warmup": plan.warmup, "steps": plan.steps, "metres": plan.scale.cell_m, "ms": plan.scale.ms},
        **{"vmax": plan.vmax, "lookahead": driving.lookahead, "free_gap": driving.free_gap or 0},
        **{"brake_floor": driving.brake is None, "is_plain": is_plain, **chances(driving)},
        **{"changes": plan.lanes > 1 and any(changers), "lane_change": chance(driving.p_lane_change)},
        **{"entry": _ENTRIES.get(plan.entry, state.BY_ALPHA), "cooperators": chance(plan.shares[0])},
        **{"alpha": chance(scenario.traffic.alpha or 0), "beta": chance(scenario.traffic.beta or 0)},
        **{"block": block, "minutes": minutes, "map_blocks": map_blocks, "map_minutes": map_minutes},
    }
    parts = (*plan.ramps, *plan.exits, *plan.closures, *plan.initial)
    front = plan.cells if plan.ring else max([1, *(part.end for part in parts)])  # type: ignore[attr-defined]
    width = MARGIN + (plan.cells // _CACHE_LINE + 3) * _CACHE_LINE
    map_shape = (math.ceil(minutes / map_minutes) * mapped, math.ceil(blocks / map_blocks), 2)
    return Road(
        rules=records(state.RULES, [rules]),
        tally=records(state.TALLY, [{"front": MARGIN + front, "crowded": True}]),
        cells=aligned((plan.rows, width), np.uint8),
        moves=aligned((plan.lanes, width), np.uint8),
        limits=np.array([*map(fine, plan.lane_limits), *[0] * (plan.rows - plan.lanes)], np.int64),
        held_up=np.zeros(width + plan.lanes * width // 8, np.uint32),
        changes=np.zeros(plan.lanes * width, np.uint32),
        surplus=np.zeros(width * surveyed, np.int32),
        speed_sums=np.zeros(width * mapped, np.int64),
        streaks=np.zeros(blocks * surveyed, np.int64),
        speed_map=np.zeros(map_shape, np.int64),
        **{name: aligned((width,), np.uint32) for name in ("line", "wishes", "moved", "gains")},
    )
