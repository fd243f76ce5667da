"""The built-in lane-change rules that are written as a user would write them. See `rules.rule` for `me`."""

from typing import Any


def prospect(wanted: float, gap: float, leader_speed: float, steps: float) -> float:
    """The mean speed that a driver could keep for that many steps, if its leader kept its own."""
    return min(wanted, (gap + leader_speed * max(steps - 1, 0)) / max(steps, 1))


def own_prospect(me: Any, side: int, horizon_s: float) -> float:
    leader = me.ahead(side)
    return prospect(me.limit, leader.gap, leader.speed, horizon_s / me.step_s)


def lattice_speed(me: Any, kmh: float) -> float:
    return kmh / 3.6 * me.step_s / me.cell_m


def keep_right(me: Any, horizon_s: float, gain_kmh: float) -> int:
    """Return towards lane 0 whenever that costs nothing, and pull out only for a gain."""
    here = own_prospect(me, 0, horizon_s)
    if me.can_change(-1) and own_prospect(me, -1, horizon_s) >= here:
        return -1
    enough = here + lattice_speed(me, gain_kmh)
    if enough < me.limit and me.can_change(1) and own_prospect(me, 1, horizon_s) > enough:
        return 1
    return 0


def followers_loss(me: Any, side: int, horizon_s: float) -> float:
    """What the new follower would lose. It is taken to want this driver's speed, or its own if higher."""
    leader, follower, steps = me.ahead(side), me.behind(side), horizon_s / me.step_s
    wanted = max(me.limit, follower.speed)
    now = prospect(wanted, follower.gap + 1 + leader.gap, leader.speed, steps)
    return max(0.0, now - prospect(wanted, follower.gap, me.speed, steps))


def polite(me: Any, horizon_s: float, gain_kmh: float, politeness: float) -> int:
    """MOBIL's criterion, on prospects: the driver's gain less a part of the new follower's loss."""
    here, best, choice = own_prospect(me, 0, horizon_s), lattice_speed(me, gain_kmh), 0
    if politeness >= 0 and here + best >= me.limit:
        return 0
    for side in (-1, 1):
        if me.can_change(side):
            gain = own_prospect(me, side, horizon_s) - here - politeness * followers_loss(me, side, horizon_s)
            if gain > best:
                best, choice = gain, side
    return choice


BY_NAME = {"keep-right": keep_right, "polite": polite}
