"""A rule that uses each kind of value that goes into a hash. Any change to its code changes that hash."""

import enum
import math
from typing import NamedTuple

import numpy as np

import giveway


class Side(enum.IntEnum):
    IN = -1
    STAY = 0


class Mood(enum.Enum):
    CALM = 1
    KEEN = 2


class Limits(NamedTuple):
    room: int
    factor: float


LIMITS, MOOD, NAME, ON = Limits(10, 1.5), Mood.KEEN, "D", True
TABLE, SIDES, SCALE = np.arange(4), [-1, 1], np.float64(2)


def room(me, side, *, extra=1):
    limits = Limits(LIMITS.room, SCALE)
    return me.ahead(side).gap - limits.room * LIMITS.factor - TABLE[me.lane] - extra


@giveway.rule
def mine(me, eager=0.5):
    best = max([room(me, side) for side in SIDES])
    if ON and Mood.KEEN == MOOD and me.strategy == NAME and me.random() < math.sqrt(eager) and best > 0:
        return Side.IN
    return Side.STAY
