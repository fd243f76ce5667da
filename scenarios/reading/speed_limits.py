"""The speed limit along a main lane, and where drivers slow down before a lower one."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from giveway.scenarios.reading.plan import Plan

# The share by which entering at full speed may raise the mean speed over a stretch. Rounded speeds are coarse
# in any case.
_EXACT_TOLERANCE, _ROUNDED_TOLERANCE = 0.02, 0.1


class Stretch(NamedTuple):
    first: int
    end: int
    limit: float


class Drop(NamedTuple):
    """A stretch whose limit is lower than that on the way to it."""

    lane: int
    stretch: Stretch
    speed_before: float
    is_anticipated: bool  # if not, a driver's last move before it can end inside it at the old speed


def stretches(plan: Plan, lane: int) -> list[Stretch]:
    """The whole lane, cut where its limit changes. A section replaces the limit, and a zone lowers it."""
    sections = [section for section in plan.sections if section.limit is not None]
    zones = [zone for zone in plan.slow_zones if lane in zone.lanes]
    ends = [cell for part in (*sections, *zones) for cell in (part.first, part.end)]  # type: ignore[attr-defined]
    borders = np.unique([0, plan.cells, *ends])
    limits = np.full(len(borders) - 1, float(plan.lane_limits[lane]))
    for section in sections:
        limits[slice(*np.searchsorted(borders, (section.first, section.end)))] = section.limit
    for zone in zones:
        inside = limits[slice(*np.searchsorted(borders, (zone.first, zone.end)))]
        np.minimum(inside, zone.limit, out=inside)
    changes = [0, *(np.flatnonzero(np.diff(limits)) + 1), len(limits)]
    return [Stretch(int(borders[a]), int(borders[b]), float(limits[a])) for a, b in pairwise(changes)]


def drops(plan: Plan) -> list[Drop]:
    """Every lower limit on the main lanes."""
    if not (plan.slow_zones or plan.sections):
        return []
    tolerance = _EXACT_TOLERANCE if plan.exact else _ROUNDED_TOLERANCE
    found = []
    for lane in range(plan.lanes):
        along = stretches(plan, lane)
        before = _limit_before_the_road(plan, lane, along)
        for stretch in along:
            if stretch.limit < before:
                matters = _excess_speed(stretch, before) > tolerance
                found.append(Drop(lane, stretch, before, plan.anticipate_limits or matters))
            before = stretch.limit
    return found


def _limit_before_the_road(plan: Plan, lane: int, along: list[Stretch]) -> float:
    if plan.ring:
        return along[-1].limit
    return plan.lane_limits[lane] if plan.entry == "alpha" else along[0].limit


def _excess_speed(stretch: Stretch, speed_before: float) -> float:
    """About the share by which the stretch's mean speed would be too high if nobody slowed down before it."""
    cells_at_old_speed = (math.ceil(speed_before) + 1) / 2
    return cells_at_old_speed / (stretch.end - stretch.first) * (1 - stretch.limit / speed_before)
