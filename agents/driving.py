"""The speed rules of Revised S-NFS, of which S-NFS and NaSch are special cases.

Speeds are cells a step, and a gap counts empty cells. The rules have no branches, so the same lines
serve one driver or a vector of them.
"""

from typing import Any

from giveway._base.compiled import inline

Value = Any  # a number, or a vector with one for each driver


def where(condition: Value, if_true: Value, if_false: Value) -> Value:
    """A choice without a branch. The engine supplies the compiled forms, for numbers and for vectors."""
    return if_true if condition else if_false


@inline
def accelerate(speed: Value, gap: Value, leader_speed: Value, free_gap: Value, limit: Value) -> Value:
    """Rule 1: speed up, unless closing in on a leader within the free gap G."""
    return min(where((gap >= free_gap) | (speed <= leader_speed), speed + 1, speed), limit)


@inline
def room_felt(room: Value, leaders: Value, capacity: Value, rounding: int) -> Value:
    """Where capacity is lower, in 256ths, drivers act as if their spacing were that much less."""
    return max((((room + leaders) * capacity + rounding) >> 8) - leaders, 0)


@inline
def gap_kept(leaders: int, capacity: int) -> int:
    """The most room that is always felt as none. It is 0 above a capacity of two thirds, for two leaders."""
    return (leaders << 8) // max(capacity, 1) - leaders


@inline
def start_slowly(wish: Value, room: Value, speed: Value, far_leader_speed: Value) -> Value:
    """Rule 2: react to the room as it was one step ago."""
    return min(wish, max(room - far_leader_speed + speed, 0))


@inline
def look_ahead(wish: Value, room: Value) -> Value:
    """Rule 3: keep within the empty cells up to the leader that the driver watches."""
    return min(wish, room)


@inline
def chance_of_steady(speed: Value, gap: Value, leader_speed: Value, free_gap: Value, chances: Value) -> Value:
    """Which of P1 to P4, the chances of not braking, applies."""
    following = where(speed < leader_speed, chances[1], where(speed == leader_speed, chances[2], chances[3]))
    return where(gap >= free_gap, chances[0], following)


@inline
def brake(wish: Value, brakes: Value, floor: int) -> Value:
    """Rule 4: slow down at random, but not below `floor` (1 in Revised S-NFS, otherwise 0)."""
    return where(brakes & (wish > floor), wish - 1, wish)


@inline
def remember_queue(memory: int, speed: int, wanted: int, needed: int) -> int:
    """It grows below half the wanted speed and fades above it. From `needed` on, P2 is that of a queue."""
    return min(max(memory + (1 if 2 * speed < wanted else -1), 0), 2 * needed)


@inline
def avoid_collision(wish: Value, room: Value, leader_wish: Value) -> Value:
    """Rule 5, against one leader with `room` empty cells before it.

    Applying it to each of the first S - 1 leaders equals using the nearest leader's final speed,
    because rule 3 has already kept the driver behind the rest.
    """
    return min(wish, room + leader_wish)
