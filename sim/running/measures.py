"""A run's measures, from the engine's totals. docs/reference/results.md defines them."""

import math
from typing import Any

import numpy as np

from giveway.scenarios.reading.plan import Plan
from giveway.scenarios.reading.units import PAPER
from giveway.sim.engine.accounts import add_present
from giveway.sim.engine.lattice import CLASS_BITS, MARGIN
from giveway.sim.engine.state import TICKS, Extras, Record, Road

BREAKDOWN_MINUTES = 5
Measures = dict[str, float]


def measures_of(plan: Plan, road: Road, extras: Extras | None) -> Measures:
    """Over the steps since the warm-up. `extras` is None for the measures of a plain road."""
    tally = _fields(road.tally)
    steps = max(0, tally["step"] - plan.warmup)
    measures = _flow(plan, tally, steps, extras)
    if extras is not None:
        measures |= _journeys(plan, road, extras, steps) | _accounts(plan, road, extras, steps)
    elif len(road.surplus):
        time = tally["count_c"] + tally["count_d"]
        measures |= {
            "vehicle_hours": time / plan.scale.vph,
            "total_delay_vh": (time - tally["free_time"] / TICKS) / plan.scale.vph,
        }
    if len(road.surplus):
        measures |= _congestion(plan, tally)
    if extras is not None and extras.counts["stalled"]:
        measures |= _stall(plan, _fields(extras.counts))
    return measures


def _flow(plan: Plan, tally: dict[str, Any], steps: int, extras: Extras | None) -> Measures:
    cell_steps = steps * plan.lanes * plan.cells - (0 if extras is None else int(extras.counts["wall_steps"]))
    speeds, counts = ([tally[f"{name}_c"], tally[f"{name}_d"]] for name in ("speed", "count"))
    declared = extras is not None and extras.settings["declared"]
    if extras is not None and declared:
        speeds, counts = extras.strategies["speed"].tolist(), extras.strategies["count"].tolist()
    measures = {
        "flux": _ratio(sum(speeds), cell_steps),
        "density": _ratio(sum(counts), cell_steps),
        "speed": _ratio(sum(speeds), sum(counts)),
        "speed_c": _ratio(speeds[0], counts[0]),
        "speed_d": _ratio(sum(speeds[1:]), sum(counts[1:])),
        "lane_changes_per_step": _ratio(tally["lane_changes"], steps),
        "vehicle_updates": tally["updates"],
    }
    for index, share in enumerate(plan.shares if declared else ()):
        measures |= {f"share_{index}": share, f"speed_{index}": _ratio(speeds[index], counts[index])}
    if plan.exact or plan.scale != PAPER:
        measures |= {
            "flow_vph": measures["flux"] * plan.scale.vph,
            "density_vpkm": measures["density"] * plan.scale.vpkm,
            "speed_kmh": measures["speed"] * plan.scale.kmh,
        }
    return measures


def _journeys(plan: Plan, road: Road, extras: Extras, steps: int) -> Measures:
    counts, scale = _fields(extras.counts), plan.scale
    measures = {
        "queue_length_m": _ratio(counts["line_sum"], steps) * scale.cell_m,
        "max_queue_length_m": counts["line_max"] * scale.cell_m,
    }
    if not plan.ring:
        occupied = road.cells & CLASS_BITS
        measures |= {
            "entry_queue": _ratio(int(extras.sources["waited"].sum()), steps),
            "outflow_vph": _ratio(counts["journeys"], steps) * scale.vph,
            "travel_time_s": _ratio(counts["travel_time"], counts["through"]) * scale.step_s,
            "delay_s": _ratio(counts["delay"], counts["journeys"]) * scale.step_s,
            "generated": counts["generated"],
            "queued": int(extras.sources["queue"].sum()) + int(np.count_nonzero(occupied[:, :MARGIN])),
            "on_road": int(np.count_nonzero(occupied[:, MARGIN:])),
            "exited": counts["exited"],
            "travel_time_p95_s": _percentile(extras.travel_times, 0.95) * scale.step_s,
        }
    if plan.ramps:
        measures |= {
            "merged": counts["merged"],
            "forced_share": _ratio(counts["forced"], counts["merged"]),
            "merge_delay_s": _ratio(counts["merge_delay"], counts["merged"]) * scale.step_s,
            "close_share": _ratio(counts["close"], counts["merged"]),
        }
    return measures | ({"took_exit": counts["took_exit"]} if plan.exits else {})


def _accounts(plan: Plan, road: Road, extras: Extras, steps: int) -> Measures:
    """The measures that leave nobody out."""
    accounts, scale = extras.accounts.copy(), plan.scale
    if steps:
        add_present(road, extras, accounts)
    time, free_time = accounts["time"], accounts["free_time"]
    waited, on_ramps = int(extras.sources["waited"].sum()), int(extras.sources["waited"][plan.lanes :].sum())
    times, distances = time.sum(axis=1).tolist(), accounts["distance"].sum(axis=1).tolist()

    def pace(who: slice) -> float:
        # The queues serve everyone in turn, whatever their strategy, so each bears them equally.
        steps_a_cell = _ratio(sum(times[who]), sum(distances[who])) + _ratio(waited, sum(distances))
        return steps_a_cell * scale.step_s * scale.vpkm

    measures = {
        # Those present after each step, which leaves out the step in which a vehicle drives off the road.
        "vehicle_hours": (sum(times) - int(accounts["left"].sum()) + waited) / scale.vph,
        "total_delay_vh": (sum(times) - float(free_time.sum()) + waited) / scale.vph,
        "pace_spkm": pace(slice(None)),
        "pace_c_spkm": pace(slice(1)),
        "pace_d_spkm": pace(slice(1, None)),
    }
    if plan.ramps:
        measures["ramp_delay_vh"] = (float((time - free_time)[:, 1].sum()) + on_ramps) / scale.vph
    for index in range(len(times) if extras.settings["declared"] else 0):
        measures[f"pace_{index}_spkm"] = pace(slice(index, index + 1))
    return measures


def _congestion(plan: Plan, tally: dict[str, Any]) -> Measures:
    long_enough = tally["minute"] >= BREAKDOWN_MINUTES
    measures = {
        "congested_length_m": _ratio(tally["congested_sum"], tally["minute_began"]) * plan.scale.cell_m,
        "max_congested_length_m": tally["congested_max"] * plan.scale.cell_m if tally["minute"] else math.nan,
        "breakdown": float(tally["longest_streak"] >= BREAKDOWN_MINUTES) if long_enough else math.nan,
    }
    if plan.entry == "alpha":
        measures["turned_away_share"] = _ratio(tally["refused"], tally["offered"])
    return measures


def _stall(plan: Plan, counts: dict[str, Any]) -> Measures:
    return {
        "stall_from_s": (counts["stall_step"] - plan.warmup) * plan.scale.step_s,
        "stall_at_m": (counts["stall_at"] - MARGIN) * plan.scale.cell_m,
        "stall_lane": plan.lane_numbers()[counts["stall_row"]],
    }


def _percentile(counts: np.ndarray, share: float) -> float:
    """Of whole numbers of steps, each taken as spread over a step. NaN if it lies in the last, open, bin."""
    below = np.cumsum(counts)
    steps = int(np.searchsorted(below, share * below[-1]))
    if not below[-1] or steps == len(counts) - 1:
        return math.nan
    return steps + 0.5 - float((below[steps] - share * below[-1]) / counts[steps])


def _fields(record: Record) -> dict[str, Any]:
    return dict(zip(record.dtype.names, record.item(), strict=True))


def _ratio(amount: float, count: float) -> float:
    return amount / count if count else math.nan
