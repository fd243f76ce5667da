"""Closures as the engine runs them: cut apart where they overlap, and each with its ways out at each time."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from giveway.scenarios.reading.plan import Closure, Plan


class Phase(NamedTuple):
    """A closed stretch, for as long as the ways out of its lane stay the same."""

    number: int  # of the scenario's closure
    closure: Closure  # its `warning` is no earlier than the lane's closure before it
    ways_out: dict[int, int]  # for each side, -1 or +1, the first cell from which drivers may go that way


def phases(plan: Plan) -> list[Phase]:
    """The phases of every closure. No two of them cover the same cell at the same time."""
    pieces = _cut_apart(_joined(plan.closures))
    found: list[Phase] = []
    for number, piece in pieces:
        near = [other for _, other in pieces if other != piece and is_in_the_way(other, piece)]
        found += _phases_of(number, piece, near, plan.lanes)
    return found


def is_in_the_way(other: Closure, closure: Closure) -> bool:
    """Whether drivers who are warned of `closure` must at some time reckon with `other`."""
    return other.first <= closure.first and closure.warning <= other.end and other.coincides(closure)


def _joined(closures: Sequence[Closure]) -> list[tuple[int, Closure]]:
    """The closures by number, with those that touch and have the same lane and times made into one."""
    joined: list[tuple[int, Closure]] = []
    last_of: dict[tuple[int, float, float], int] = {}
    for number, closure in sorted(enumerate(closures), key=lambda pair: pair[1].first):
        kind = closure.lane, closure.begins, closure.ends
        if kind in last_of and closure.first <= joined[last_of[kind]][1].end:
            first_number, before = joined[last_of[kind]]
            joined[last_of[kind]] = first_number, before._replace(end=max(before.end, closure.end))
        else:
            last_of[kind] = len(joined)
            joined.append((number, closure))
    return joined


def _cut_apart(closures: list[tuple[int, Closure]]) -> list[tuple[int, Closure]]:
    """Where two overlap, the one that began first keeps the cells until it is lifted."""
    in_turn = sorted(closures, key=lambda pair: (pair[1].begins, -pair[1].ends))
    pieces = []
    for turn, (number, closure) in enumerate(in_turn):
        left = [closure]
        for _, earlier in in_turn[:turn]:
            if earlier.lane == closure.lane:
                left = [rest for piece in left for rest in _without(piece, earlier)]
        pieces += [(number, piece) for piece in left]
    return sorted(pieces)


def _without(closure: Closure, earlier: Closure) -> Iterator[Closure]:
    """What is left of a closure outside the cells and times of one that began no later."""
    if not (closure.overlaps(earlier.first, earlier.end) and closure.coincides(earlier)):
        yield closure
        return
    meanwhile = closure._replace(ends=min(closure.ends, earlier.ends))
    if closure.first < earlier.first:
        yield meanwhile._replace(end=earlier.first)
    if earlier.end < closure.end:
        yield meanwhile._replace(first=earlier.end, warning=closure.warning + earlier.end - closure.first)
    if earlier.ends < closure.ends:
        yield closure._replace(begins=earlier.ends)


def _phases_of(number: int, closure: Closure, near: list[Closure], lanes: int) -> list[Phase]:
    changes = {time for other in near for time in (other.begins, other.ends)}
    times = sorted(time for time in changes if closure.begins < time < closure.ends)
    found: list[Phase] = []
    for begins, ends in pairwise([closure.begins, *times, closure.ends]):
        part = closure._replace(begins=begins, ends=ends)
        in_force = [other for other in near if other.coincides(part)]
        part = part._replace(warning=_open_from(part, part.lane, in_force))
        # Nobody is sent into a lane that closes sooner than their own.
        ways = {side: _open_from(part, part.lane + side, in_force) for side in _sides(part, in_force, lanes)}
        if found and (found[-1].closure.warning, found[-1].ways_out) == (part.warning, ways):
            part = part._replace(begins=found.pop().closure.begins)
        found.append(Phase(number, part, ways))
    return found


def _open_from(closure: Closure, lane: int, in_force: list[Closure]) -> int:
    """The first cell past the warning sign from which that lane is open as far as the closure."""
    cell = max(closure.warning, 0)
    for other in in_force:
        if other.lane == lane and other.first < closure.first:
            # Those whom a touching closure caught inside its stretch must still find their way out.
            touches = lane == closure.lane and other.end == closure.first
            cell = max(cell, other.first if touches else other.end)
    return cell


def _sides(closure: Closure, in_force: list[Closure], lanes: int) -> list[int]:
    """The sides that lead soonest to a lane that goes on, for a driver at the closure."""
    alongside = {other.lane for other in in_force if other.first < closure.first <= other.end}
    ending_too = {other.lane for other in in_force if other.first == closure.first}
    distances = {}
    for side in (-1, 1):
        lane = closure.lane + side
        while lane in ending_too and lane not in alongside:
            lane += side
        if 0 <= lane < lanes and lane not in alongside:
            distances[side] = abs(lane - closure.lane)
    nearest = min(distances.values(), default=math.inf)
    return [side for side, distance in distances.items() if distance == nearest]
