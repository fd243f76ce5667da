"""The site file's [centre_lines]: the lanes of a merge as lines of x and y points."""

import math
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from giveway._base.toml import Strict
from giveway.scenarios.reading.centre_line import CentreLine

_FARTHEST_M = 1e9
_LENGTHS_M = (1.0, 100_000.0)
BESIDE_M = 30.0  # no lane of one carriageway is further from another


def _as_list(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _as_point(value: Any) -> list[float]:
    value = _as_list(value)
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    if not is_pair or not all(isinstance(n, Real) and type(n) is not bool for n in value):
        raise ValueError(f"{str(value)[:40]} is not a point. Write x and y in metres, as in [12.5, 40].")
    if not all(abs(number) <= _FARTHEST_M for number in value):
        raise ValueError(f"{str(value)[:40]} is out of range. Write x and y in metres.")
    return [float(number) for number in value]


def _as_line(value: Any) -> list[list[float]]:
    value = _as_list(value)
    if not isinstance(value, list | tuple) or len(value) < 2 or isinstance(value[0], Real):
        raise ValueError("a line needs two points or more, as in [[0, 3.5], [400, 3.5]].")
    points = [_as_point(point) for point in value]
    length = sum(math.dist(*ends) for ends in pairwise(points))
    if not _LENGTHS_M[0] <= length <= _LENGTHS_M[1]:
        raise ValueError(f"the line is {length:,.3f} m long. Write x and y in metres, for 1 m to 100 km.")
    steps = np.diff(points, axis=0)
    steps = steps[steps.any(axis=1)]
    if (np.vecdot(steps[:-1], steps[1:]) < 0).any():
        raise ValueError("the line turns back on itself. List its points in the order of travel.")
    return points


def _as_lines(value: Any) -> Any:
    """One line needs no outer brackets."""
    value = _as_list(value)
    try:
        return [value] if isinstance(value[0][0], Real) else list(value)
    except (TypeError, LookupError):
        return value


Point = Annotated[list[float], BeforeValidator(_as_point)]
Line = Annotated[list[list[float]], BeforeValidator(_as_line)]


class CentreLines(Strict):
    """Each line follows the middle of a lane, in the direction of travel."""

    ramp: Line
    travel: Line
    passing: Line | None = None
    other: Annotated[list[Line], BeforeValidator(_as_lines)] = Field(default_factory=list, max_length=20)
    width_m: float = Field(default=4.0, ge=1, le=20)

    def by_role(self) -> list[tuple[str, list[list[float]]]]:
        """Each line that is given, after the name of its role. The travel lane comes first."""
        lines = [("travel", self.travel), ("ramp", self.ramp)]
        if self.passing:
            lines.append(("passing", self.passing))
        return lines + [("other", line) for line in self.other]

    @model_validator(mode="after")
    def _run_beside_the_travel_lane(self) -> Self:
        travel = CentreLine(self.travel)
        for role, points in self.by_role()[1:]:
            line = CentreLine(points)
            stations = np.linspace(0, line.length, 500)
            level, apart = travel.locate(line.point_at(stations))
            beside = (apart < BESIDE_M) & (level >= 0) & (level <= travel.length)
            if not beside.any():
                raise ValueError(f"the {role} line never comes near the travel line. Check their points.")
            if apart[beside].max() < self.width_m / 4:
                raise ValueError(f"the {role} line lies on the travel line. Follow the middle of each lane.")
            # A loop ramp may run against the road at first, so only its nearer half is judged.
            nearest = beside & (apart <= np.median(apart[beside]))
            agreement = np.vecdot(line.direction_at(stations[nearest]), travel.direction_at(level[nearest]))
            if agreement.mean() < 0:
                raise ValueError(
                    f"the {role} line runs against the travel line. List the points of every line in the "
                    "direction of travel."
                )
        return self
