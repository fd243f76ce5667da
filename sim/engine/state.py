"""The engine's data. `Road` is all that a plain road needs; `Extras` is None unless a scenario needs more."""

import math
from typing import Any, NamedTuple

import numpy as np

from giveway.agents.merge_situation import SITUATION
from giveway.sim.engine.bundle import Bundle

Record = Any  # one entry of a structured array, whose fields compiled code reads as attributes


def _layout(whole: str, real: str = "", *others: tuple[Any, ...]) -> np.dtype:
    fields = [*((name, np.int64) for name in whole.split()), *((name, np.float64) for name in real.split())]
    return np.dtype([*fields, *others], align=True)


def _each(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


# A speed limit is held in 256ths of a cell a step, and a spacing in 64ths of a cell.
FINE_SPEED, FINE_SPACING = 8, 6
LIMIT = 0xFFF
# Free time is counted in ticks so small that a cell takes a whole number of them at every whole speed.
TICKS = math.lcm(*range(1, 16))
NEVER = 2**31 - 1  # as a step or an index

# Positions are lattice indices, and chances are thresholds for a draw.
_CHANCES = "slow_start far_sight p1 p2 p3 p4 p2_queued"
BY_ALPHA, BY_CELL, FLOWING = 0, 1, 2
RULES = _layout(
    f"lanes end ring warmup steps vmax lookahead free_gap brake_floor entry changes {_CHANCES}"
    " is_plain lane_change alpha beta cooperators block minutes map_minutes map_blocks",
    "metres ms",  # a cell, and a cell a step
)
# `front` is past every vehicle, so that the empty part of a long road costs nothing.
TALLY = _layout(
    "step front updates lane_changes count_c count_d speed_c speed_d held_up crowded changes"
    " offered refused minute minute_began congested_sum congested_max longest_streak free_time",
    "",
    ("key", np.uint64),
)


class Road(Bundle):
    rules: Record
    tally: Record
    cells: np.ndarray  # the lattice
    moves: np.ndarray  # the lane change that each cell's driver is about to make
    limits: np.ndarray  # each row's speed limit
    # Lists of `index << 8 | lane`
    held_up: np.ndarray  # every defector who may want another lane, unless `tally.crowded`
    changes: np.ndarray  # the marks in `moves`
    # The congestion survey. They are empty on a road that has none.
    surplus: np.ndarray
    streaks: np.ndarray
    speed_sums: np.ndarray  # these two only if a map of speeds is wanted
    speed_map: np.ndarray
    # Scratch lists for the row in hand
    line: np.ndarray
    wishes: np.ndarray
    moved: np.ndarray
    gains: np.ndarray  # the free time of each move


# A merger's progress through the game. One that is FORCED takes any gap as a FREE one does, but has yet to
# merge or be passed.
APPROACHING, PLAYING, FREE, FORCED = 0, 1, 2, 3
# Bits of a merger's `seen`: its follower has been in another lane, was so before the merger was forced, or is
# bound for an exit before the ramp
SEEN_YIELDING, SEEN_YIELDING_IN_TIME, SEEN_LEAVING = 1, 2, 4

# Bits of a vehicle's `traits`, above its top speed: a factor on limits in 128ths, a fraction that rounds its
# spacing, whether it has been queueing, and its strategy
EAGERNESS, ROUNDING, QUEUED, STRATEGY = 12, 20, 26, 27

# `free_time` adds up what each move would have taken at the speed that the driver wants. From index `alert`
# on it has a decision or a move to make. `luck` is the key of its own draws. A slot's `id` is -1 once it is
# vacant, so a reference to another vehicle keeps both its slot and its id. Every step reads the first few.
VEHICLE = np.dtype(
    [
        ("free_time", np.int64),
        *_each(np.int32, "at moved alert traits"),
        *_each(np.int64, "id follower_id yield_to_id luck"),
        *_each(np.int32, "start entered queued shifted bound_until follower yield_to"),
        *_each(np.int8, "row origin strategy kind phase stage merges seen"),
        *_each(np.int8, "promised next_exit leaving from_start"),
    ],
    align=True,
)
# Slot 0 stands for every wall, and the next ones for drivers who have not been admitted yet.
SPARE_SLOT, FIRST_SLOT = 1, 17

CLASS = _layout("chance top barred")  # the chances add up, and `barred` has a bit for each lane
BY_GAME, ALWAYS, NEVER_DOES = 0, 1, 2
STRATEGY_RULES = _layout(
    f"chance top changes late merge give_way gap_factor {_CHANCES} count speed",
    "",
    ("eagerness", np.uint8, (256,)),  # equally likely values
)
# A `profile` is a stretch of `Extras.profiles`.
_PROFILE = "profile points"
# Where vehicles arrive: one for each main lane and ramp. The queue is only a count; `head_step` and
# `head_left` replay the arrivals to tell when its head came. `stream` is the row of its draws.
SOURCE = _layout(f"first stream {_PROFILE} queue waited entered head_step head_left", "rate")
# A signal is green from a `credit` of 1. `unused` counts the steps for which a green has waited.
RAMP = _layout(
    "nose end accelerate first_game equilibrium sight joined metered unused sensor updates updated",
    "ttc_cap prepare rate credit interval target gain min_rate max_rate",
    ("payoffs", np.float64, (19,)),
)
EXIT = _layout(f"row sign nose end metered unused {_PROFILE}", "share rate credit")
# A driver may leave downward or upward from those indices on. The wall reaches from `start` up to `walled`.
CLOSURE = _layout("lane warning start end down_from up_from begins ends active walled")
# `current` is the reading under way, or -1. Times are in steps, and need not be whole.
SENSOR = _layout("first end is_loop reading readings current quick", "from_time to_time interval")
READING = _layout("", "distance speed_sum time")
# For each strategy, and for the main road and the ramps: steps, cells, and steps at the wanted speed
ACCOUNT = _layout("time distance left", "free_time")
SETTINGS = _layout(
    "keeps_tables keeps_samples declared alike varied narrowed alerts queued_after stall_interval"
    " far_end profile points lane_hook game_hook",
    "close_ttc",
)
COUNTS = _layout(
    "next_id slots vacancies generated exited took_exit journeys through merged forced close line_sum"
    " line_max longest walls wall_steps promises alerted urgent sensors_due slow_sensors games sightings"
    " mergers samples halted stalled stall_step stall_row stall_at",
    "travel_time delay merge_delay",
)
GAME_LOG = _layout(
    "merger follower stage ramp time at outcome", "", ("situation", np.float64, (len(SITUATION),))
)
SIGHTING_LOG = _layout("merger stage observed")
MERGER_LOG = _layout("merger ramp time at byte strategy forced queued", "ttc delay")
SAMPLE_LOG = _layout("vehicle", "", *_each(np.int32, "time at"), *_each(np.uint8, "row byte strategy"))

# Bits of `Extras.signs`. The lowest hold the cell's speed limit, and the highest the spacing G + 1.
NO_ENTRY, NO_EXIT = 0x1000, 0x2000
SPACING = 16
MEMORY = 4  # numbers that a rule can keep for each driver


class Hooks(NamedTuple):
    """Functions compiled apart from the engine, by address, and the `data` that only they read.

    Each is `int64 f(road, extras, int64, int64)` in C's convention. To stop the run it sets `counts.halted`.
    `lane` is called once a step, when `road.moves` holds the greedy moves, and may change them to others that
    are safe and permitted. `game` gets a merger's slot and the outcome so far, and returns the outcome.
    """

    lane: int = 0
    game: int = 0
    data: np.ndarray = np.zeros(0, np.int64)


class Logs(Bundle):
    games: np.ndarray
    sightings: np.ndarray
    mergers: np.ndarray
    samples: np.ndarray


class Extras(Bundle):
    settings: Record
    counts: Record
    slots: np.ndarray  # for each occupied cell, its vehicle's place in `vehicles`
    vehicles: np.ndarray
    traits: np.ndarray  # the vehicles' own, with the QUEUED bit, packed closely since every step reads them
    queueing: np.ndarray  # each vehicle's memory of it
    stall_looks: np.ndarray  # how often each vehicle has been found standing for no reason
    vacant: np.ndarray
    signs: np.ndarray
    uniform: np.ndarray  # for each row, whether its limit and spacing are the same throughout
    capacity: np.ndarray  # of the main lanes at each index, in 256ths
    classes: np.ndarray
    strategies: np.ndarray
    sources: np.ndarray
    profiles: np.ndarray  # a row of times and a row of values
    ramps: np.ndarray
    exits: np.ndarray  # from upstream
    closures: np.ndarray
    sensors: np.ndarray
    readings: np.ndarray
    accounts: np.ndarray
    travel_times: np.ndarray  # how many took each number of steps; the last is for any more
    logs: Logs
    memory: np.ndarray  # empty unless there are hooks
    hook_data: np.ndarray
    # Lists of slots
    promises: np.ndarray  # followers who may still owe a yield
    alerted: np.ndarray  # those who must leave by an exit, or leave a lane that is barred to them
    urgent: np.ndarray  # the leavers among them who must slow down not to miss it
    # Scratch, with an entry for each of `Road.line`
    line_slots: np.ndarray
    line_traits: np.ndarray
    line_wanted: np.ndarray
    line_limits: np.ndarray
    line_gaps: np.ndarray
    line_capacity: np.ndarray
    # Other scratch
    others: np.ndarray
    travel: np.ndarray
    passing: np.ndarray
