"""The engine's data. `Road` is all that a plain road needs; `Extras` is None unless a scenario needs more."""

from typing import Any, NamedTuple

import numpy as np

from giveway.agents.merge_situation import SITUATION
from giveway.scenarios.reading.fields import MAX_CLASSES

Record = Any  # one entry of a structured array, whose fields compiled code reads as attributes


def _layout(whole: str, real: str = "", *others: tuple[Any, ...]) -> np.dtype:
    fields = [*((name, np.int64) for name in whole.split()), *((name, np.float64) for name in real.split())]
    return np.dtype([*fields, *others], align=True)


# Positions are lattice indices, and chances are thresholds for a draw.
RULES = _layout(
    "lanes end ring warmup vmax lookahead free_gap brake_floor by_flow changes classes"
    " slow_start far_sight p1 p2 p3 p4 lane_change alpha beta cooperators",
    "",
    ("class_chances", np.int64, (MAX_CLASSES,)),
)
# `front` is past every vehicle, so that the empty part of a long road costs nothing.
TALLY = _layout("step front updates lane_changes count_c count_d speed_c speed_d", "", ("key", np.uint64))


class Road(NamedTuple):
    rules: Record
    tally: Record
    cells: np.ndarray  # the lattice
    moves: np.ndarray  # the lane change that each cell's driver is about to make
    limits: np.ndarray  # each row's speed limit
    # Scratch lists for the row in hand
    line: np.ndarray
    wishes: np.ndarray
    moved: np.ndarray


# A merger's progress through the game
APPROACHING, PLAYING, FREE = 0, 1, 2

# `free_time` adds up what each move would have taken at the speed limit. A slot's `id` is -1 once it is
# vacant, so a reference to another vehicle keeps both its slot and its id.
VEHICLE = _layout(
    "id free_time follower_id yield_to_id",
    "",
    *(
        (name, np.int32)
        for name in ("entered", "queued", "at", "moved", "bound_until", "follower", "yield_to")
    ),
    *((name, np.int8) for name in ("row", "origin", "phase", "stage", "merges", "seen_yielding")),
)
# Where vehicles arrive: one for each row. The queue is only a count; `head_step` and `head_left` replay the
# arrivals to tell when its head came.
SOURCE = _layout("first demand_first demand_count queue entered head_step head_left", "rate")
RAMP = _layout(
    "nose end first_game equilibrium metered sensor interval",
    "ttc_cap rate credit target gain min_rate max_rate",
    ("payoffs", np.float64, (19,)),
)
# A driver may leave downward or upward from those indices on.
CLOSURE = _layout("lane warning start down_from up_from")
SENSOR = _layout("first end from_time to_time interval reading")
READING = _layout("distance speed_sum", "time")
COUNTS = _layout(
    "next_id slots vacancies generated exited journeys through merged forced queue_sum line_sum line_max"
    " longest games sightings mergers samples keeps_tables keeps_samples",
    "travel_time delay merge_delay",
)
GAME_LOG = _layout(
    "merger follower stage ramp time at outcome", "", ("situation", np.float64, (len(SITUATION),))
)
SIGHTING_LOG = _layout("merger stage observed")
MERGER_LOG = _layout("merger ramp time at byte forced queued", "ttc delay")
SAMPLE_LOG = _layout(
    "vehicle", "", ("time", np.int32), ("at", np.int32), ("row", np.int8), ("byte", np.uint8)
)

# Bits of `Extras.signs`; the low four hold the cell's speed limit.
NO_ENTRY, NO_EXIT = 0x10, 0x20


class Logs(NamedTuple):
    games: np.ndarray
    sightings: np.ndarray
    mergers: np.ndarray
    samples: np.ndarray


class Extras(NamedTuple):
    counts: Record
    slots: np.ndarray  # for each occupied cell, its vehicle's place in `vehicles`
    vehicles: np.ndarray
    vacant: np.ndarray
    signs: np.ndarray
    class_limits: np.ndarray
    sources: np.ndarray
    demand: np.ndarray  # a row of times and a row of factors
    ramps: np.ndarray
    closures: np.ndarray
    sensors: np.ndarray
    readings: np.ndarray
    logs: Logs
    # Scratch
    line_slots: np.ndarray
    line_limits: np.ndarray
    others: np.ndarray
    travel: np.ndarray
    passing: np.ndarray
