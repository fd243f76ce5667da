"""The built-in lane-change rules that are written as a user would write them. See `rules.rule` for `me`."""

from typing import Any


def prospect(wanted: float, gap: float, leader_speed: float, steps: float) -> float:
    """The cells that a driver could cover in that many steps, if its leader kept its speed."""
    return min(wanted * steps, gap + leader_speed * (steps - 1))


def own_prospect(me: Any, side: int, steps: float) -> float:
    leader = me.ahead(side)
    return prospect(me.limit, leader.gap, leader.speed, steps)


def on_lattice(me: Any, horizon_s: float, gain_kmh: float) -> tuple[float, float]:
    """The horizon in steps, and the cells that the gain in speed comes to over it."""
    steps = max(horizon_s / me.step_s, 1.0)
    return steps, gain_kmh * steps * me.step_s / (3.6 * me.cell_m)


def fits_in(me: Any, side: int) -> bool:
    """With a step's headway for the new follower, which is more than safety asks."""
    if not me.can_change(side):
        return False
    follower = me.behind(side)
    return follower.gap >= follower.speed


def looks_now(me: Any, interval_s: float) -> bool:
    """If everyone decided in every step, whole platoons would hop into the same gap and back."""
    return me.random() * interval_s < me.step_s


def keep_right(me: Any, horizon_s: float, gain_kmh: float, interval_s: float) -> int:
    """Pull out only for a gain, and go back when that costs nothing for twice as far ahead."""
    if not looks_now(me, interval_s):
        return 0
    steps, gain = on_lattice(me, horizon_s, gain_kmh)
    if fits_in(me, -1) and own_prospect(me, -1, 2 * steps) >= own_prospect(me, 0, 2 * steps):
        return -1
    enough = own_prospect(me, 0, steps) + gain
    if enough < me.limit * steps and fits_in(me, 1) and own_prospect(me, 1, steps) > enough:
        return 1
    return 0


def followers_loss(me: Any, side: int, steps: float) -> float:
    """What the new follower would lose. It is taken to want this driver's speed, or its own if higher."""
    leader, follower = me.ahead(side), me.behind(side)
    wanted = max(me.limit, follower.speed)
    now = prospect(wanted, follower.gap + 1 + leader.gap, leader.speed, steps)
    return max(0.0, now - prospect(wanted, follower.gap, me.speed, steps))


def polite(me: Any, horizon_s: float, gain_kmh: float, interval_s: float, politeness: float) -> int:
    """MOBIL's criterion, on prospects: the driver's gain less a part of the new follower's loss."""
    if not looks_now(me, interval_s):
        return 0
    steps, best = on_lattice(me, horizon_s, gain_kmh)
    here, choice = own_prospect(me, 0, steps), 0
    if politeness >= 0 and here + best >= me.limit * steps:
        return 0
    for side in (-1, 1):
        if fits_in(me, side):
            gain = own_prospect(me, side, steps) - here - politeness * followers_loss(me, side, steps)
            if gain > best:
                best, choice = gain, side
    return choice


BY_NAME = {"keep-right": keep_right, "polite": polite}
