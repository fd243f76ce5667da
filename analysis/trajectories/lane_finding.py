"""From x and y to a lane and a position along the road, by the centre lines of a site."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.trajectories.lanes import OUTSIDE
from giveway.analysis.trajectories.points import Points, join_points
from giveway.analysis.trajectories.samples import Samples
from giveway.scenarios.reading.centre_line import CentreLine
from giveway.scenarios.reading.site_lines import CentreLines

# Why a road user has no sample in any lane
OUTSIDERS = {
    "not_a_motor_vehicle": "pedestrians and cyclists",
    "other_direction": "going another way",
    "outside_lanes": "outside every lane",
}
_TRAVEL, _RAMP = 0, 1  # their places in `CentreLines.by_role`
_OVERHANG_M = 1.0  # how far a lane goes on past the ends of its line
_IN_TRAVEL_LANE_M = 1.5  # this near the travel line, a vehicle is off the ramp even if the lines converge
_ALIGNED = 0.5  # the cosine of 60 degrees
_APPROACH_M = 15.0  # further back from the nose than this, the ramp is measured along its own line
_UPSTREAM_M = 100.0  # the least main road before the nose that holds a merger's followers


class LaneFinder:
    """Puts samples in lanes. It counts the `outsiders`, and adds to `doubts` if the lines seem misplaced."""

    def __init__(self, drawn: CentreLines, nose_m: float, doubts: list[str]) -> None:
        self.roles = [role for role, _ in drawn.by_role()]
        self.lines = [CentreLine(points) for _, points in drawn.by_role()]
        self.width_m, self.nose_m, self.doubts = drawn.width_m, nose_m, doubts
        self.outsiders: Counter[str] = Counter()
        self._extent = ""
        travel, ramp = self.lines[_TRAVEL], self.lines[_RAMP]
        nose_on_ramp, _ = ramp.locate(travel.point_at(np.array([nose_m])))
        approach_end = nose_on_ramp - _APPROACH_M
        self._approach_end = float(approach_end[0])
        self._approach_offset = float(travel.locate(ramp.point_at(approach_end))[0][0]) - self._approach_end

    def samples(self, pieces: Iterable[Points], name: str) -> Iterator[Samples]:
        """The samples of one file. It is read whole, since a vehicle's heading may need its other rows."""
        points = join_points(pieces, name)
        if points is None:
            return
        distances, stations, opposed = self._distances(points)
        line = distances.argmin(axis=1)
        inside = self._in_a_lane(distances) & points.is_motor_vehicle
        position, speed = np.zeros(len(line)), np.zeros(len(line))
        position[inside], direction = self._along_the_road(points.xy[inside], line[inside], stations[inside])
        speed[inside] = np.vecdot(points.velocity[inside], direction)
        self._count_outsiders(points, inside, opposed)
        self._check_centred(distances.min(axis=1)[inside], line[inside], name)
        self._check_upstream(points, inside)
        names = [*self.roles, OUTSIDE]
        used, codes = np.unique(np.where(inside, line, names.index(OUTSIDE)), return_inverse=True)
        lane = codes, [names[index] for index in used]
        speed = np.where(np.isnan(points.speed), speed, points.speed)
        yield Samples(points.replicate, points.time, points.vehicle, lane, position, speed)

    def _distances(self, points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each sample's distance from each line and its station on it, and whether it defies a lane's way.

        The distance is infinite where the sample is far off, past the line's ends or going another way.
        """
        distances = np.full((len(points.xy), len(self.lines)), np.inf)
        stations = np.zeros(distances.shape)
        opposed = np.zeros(len(points.xy), dtype=bool)
        moved = points.displacement()
        moved_m = np.linalg.norm(moved, axis=1)
        has_heading = moved_m > 1.5 * self.width_m  # a shorter move may be a lane change in a queue
        for index, line in enumerate(self.lines):
            rows = np.flatnonzero(line.is_near(points.xy, 1.5 * self.width_m))
            station, distance = line.locate(points.xy[rows])
            forwards = np.vecdot(moved[rows], line.direction_at(station))
            astray = has_heading[rows] & (forwards < _ALIGNED * moved_m[rows])
            usable = ~astray & (station >= -_OVERHANG_M) & (station <= line.length + _OVERHANG_M)
            distances[rows[usable], index] = distance[usable]
            stations[rows, index] = station
            opposed[rows[astray & (distance <= self.width_m / 2)]] = True
        distances[distances[:, _TRAVEL] < min(_IN_TRAVEL_LANE_M, self.width_m / 2), _RAMP] = np.inf
        return distances, stations, opposed

    def _in_a_lane(self, distances: np.ndarray) -> np.ndarray:
        """Whether each sample is within half a lane of a line, or on a narrow strip between two lanes."""
        nearest, next_nearest = np.sort(distances, axis=1)[:, :2].T
        return np.asarray((nearest <= self.width_m / 2) | (nearest + next_nearest <= 1.5 * self.width_m))

    def _along_the_road(
        self, xy: np.ndarray, line: np.ndarray, stations: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The position of each sample, and the direction of the road there.

        Both are those of the travel line, except on the ramp's approach, which may come from any side.
        """
        travel, ramp = self.lines[_TRAVEL], self.lines[_RAMP]
        position = stations[:, _TRAVEL].copy()
        position[line != _TRAVEL] = travel.locate(xy[line != _TRAVEL])[0]
        direction = travel.direction_at(position)
        approaching = (line == _RAMP) & (stations[:, _RAMP] < self._approach_end)
        position[approaching] = stations[approaching, _RAMP] + self._approach_offset
        direction[approaching] = ramp.direction_at(stations[approaching, _RAMP])
        # Without the rounding, the arithmetic above could decide who is ahead of two level vehicles.
        return position.round(6), direction

    def _count_outsiders(self, points: Points, inside: np.ndarray, opposed: np.ndarray) -> None:
        def tracks_with(rows: np.ndarray) -> np.ndarray:
            return np.bincount(points.track, weights=rows) > 0

        remaining = ~tracks_with(inside)
        reasons = {"not_a_motor_vehicle": ~points.is_motor_vehicle, "other_direction": opposed}
        for reason, rows in reasons.items():
            self.outsiders[reason] += int(np.count_nonzero(remaining & tracks_with(rows)))
            remaining &= ~tracks_with(rows)
        self.outsiders["outside_lanes"] += int(remaining.sum())
        (low_x, low_y), (high_x, high_y) = points.xy.min(axis=0), points.xy.max(axis=0)
        self._extent = f"x from {low_x:.0f} to {high_x:.0f} m, and y from {low_y:.0f} to {high_y:.0f} m"

    def _check_centred(self, distance: np.ndarray, line: np.ndarray, name: str) -> None:
        for index in np.unique(line):
            typical = np.median(distance[line == index])
            if typical > self.width_m / 4:
                self.doubts.append(
                    f"In {name}, half the samples of the {self.roles[index]} lane are over {typical:.1f} m "
                    "from its line, so lanes may be misread. Draw each line along the middle of its lane."
                )

    def _check_upstream(self, points: Points, inside: np.ndarray) -> None:
        """Warn if the travel line starts close to the nose although vehicles are seen further back."""
        if self.nose_m >= _UPSTREAM_M:
            return
        just_before = self.lines[_TRAVEL].point_at(np.array([-_APPROACH_M]))
        missed = np.linalg.norm(points.xy - just_before, axis=1) < self.width_m / 2
        if np.isin(points.track[missed & ~inside], points.track[inside]).any():
            self.doubts.append(
                f"The travel line starts only {self.nose_m:.0f} m before the nose, so followers are missed "
                "although they were recorded. Extend the main road's lines upstream."
            )

    def nobody_found(self, name: str) -> InputError:
        """The error for a record with no sample in any lane."""
        if self.outsiders["other_direction"]:
            advice = "Those on the lines go another way. List each line's points in the direction of travel."
        elif self.outsiders["outside_lanes"]:
            advice = f"Its samples have {self._extent}. Give the lines in metres, on the same axes."
        else:
            advice = "It holds only pedestrians and cyclists. Name a file of vehicles."
        return InputError(f"{name} has no vehicle in the lanes of [centre_lines]. {advice}")
