"""A line of x and y points, and where other points lie along it and beside it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

# The direction at a place is that of the chord from this far behind it to this far ahead. It then turns
# smoothly at a corner, so a vehicle beside the line neither jumps nor stands still there.
_CHORD_M = 10.0
_MARK_EVERY_M = 1.0
_MOST_STEPS = 20
_SETTLED_M = 1e-7


class CentreLine:
    """A station is a distance along the line from its first point. The line runs straight on at both ends.

    Points are given as rows of x and y, in metres.
    """

    def __init__(self, points: ArrayLike) -> None:
        corners = np.asarray(points, dtype=float)
        lengths = np.linalg.norm(np.diff(corners, axis=0), axis=1)
        self._corners = corners[np.append(True, lengths > 0)]
        lengths = lengths[lengths > 0]
        self._stations = np.append(0.0, lengths.cumsum())
        self._headings = np.diff(self._corners, axis=0) / lengths[:, None]
        self.length = float(self._stations[-1])
        self._marks = np.append(np.arange(0, self.length, _MARK_EVERY_M), self.length)
        self._tree = KDTree(self.point_at(self._marks))

    def point_at(self, stations: np.ndarray) -> np.ndarray:
        """The points of the line at these stations."""
        segment = np.searchsorted(self._stations[1:-1], stations)
        beyond_corner = stations - self._stations[segment]
        return np.asarray(self._corners[segment] + beyond_corner[:, None] * self._headings[segment])

    def direction_at(self, stations: np.ndarray) -> np.ndarray:
        """Unit vectors in the direction of travel."""
        chord = self.point_at(stations + _CHORD_M) - self.point_at(stations - _CHORD_M)
        return np.asarray(chord / np.maximum(np.linalg.norm(chord, axis=1, keepdims=True), _SETTLED_M))

    def is_near(self, points: np.ndarray, within_m: float) -> np.ndarray:
        """A quick test, which is true for every point within this distance and for a few just beyond it."""
        distance, _ = self._tree.query(points, distance_upper_bound=within_m + _MARK_EVERY_M)
        return np.asarray(np.isfinite(distance))

    def locate(self, points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The station level with each point, and the point's distance from the line there."""
        points = np.asarray(points, dtype=float).reshape(-1, 2)
        stations = self._marks[self._tree.query(points)[1]]
        moving = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            away = points[moving] - self.point_at(stations[moving])
            ahead = np.vecdot(away, self.direction_at(stations[moving]))
            stations[moving] += ahead
            moving = moving[abs(ahead) > _SETTLED_M]
        return stations, np.linalg.norm(points - self.point_at(stations), axis=1)
