"""One replicate's samples, kept compactly and ordered both by vehicle and by instant."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.trajectories.lanes import TRAVEL
from giveway.analysis.trajectories.own import Closure

MAX_GAP_S = 2.0  # a longer hole in a track could hide a game's outcome
# No real visit to a lane, and no real pass, is over within a second. The margin allows for rounded times.
SHORTEST_STAY_S = 0.995
_COLUMNS = ("vehicle", "instant", "lane", "position", "speed")


class Detour(NamedTuple):
    """A stay on a lane that the site does not list, with the vehicle's rows before and after it, if any."""

    lane: str
    before: int | None
    after: int | None


class Tracks:
    """Rows are sorted by vehicle, then instant. `times[instant]` is in seconds."""

    def __init__(
        self,
        source: str,
        replicate: int,
        names: list[str],
        pieces: list[list[np.ndarray]],
        visits: pd.DataFrame | None,
        cell_m: float | None,
    ) -> None:
        """`pieces` hold vehicle, time, lane, position and speed. They are emptied, to spare memory.

        `visits` are those to unlisted lanes. Only giveway's own trajectories have a `cell_m`.
        """
        self.source, self.replicate, self.names, self.cell_m = source, replicate, names, cell_m
        self.visits = pd.DataFrame() if visits is None else visits
        self.closures: list[Closure] = []  # known only on giveway's own road
        self.is_cut = False  # whether the last instant lacks some of its vehicles

        def take() -> np.ndarray:
            return np.concatenate([piece.pop(0) for piece in pieces])

        vehicle, time = take(), take() if cell_m else take().round(6)
        self.last_read = int(vehicle[-1])
        self.times = np.unique(time)
        self.step = float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0
        instant = np.searchsorted(self.times, time).astype(np.int32)
        del time
        order = np.lexsort((instant, vehicle))
        self.vehicle, self.instant = vehicle[order], instant[order]
        self.lane, self.position, self.speed = (take()[order] for _ in range(3))
        del vehicle, instant, order
        self._drop_repeats()
        self._index()
        if np.isnan(self.speed).any():
            self._derive_speeds()
        self.detours = self._find_detours()

    def _index(self) -> None:
        # For each row but the last, whether the next one is of the same vehicle
        self.continues = self.vehicle[1:] == self.vehicle[:-1]
        self.starts = np.searchsorted(self.vehicle, np.arange(len(self.names) + 1))
        self._by_instant = np.argsort(self.instant, kind="stable")
        self._instant_starts = np.concatenate([[0], np.bincount(self.instant).cumsum()])

    def drop(self, rows: np.ndarray) -> None:
        """Remove the rows that are marked true, and forget the vehicles that have no others."""
        for column in _COLUMNS:
            setattr(self, column, getattr(self, column)[~rows])
        kept, numbers = np.unique(self.vehicle, return_inverse=True)
        self.vehicle, self.names = numbers.astype(np.int32), [self.names[number] for number in kept]
        self.last_read = int(np.searchsorted(kept, self.last_read)) if self.last_read in kept else -1
        self._index()
        self.detours = self._find_detours()

    def _find_detours(self) -> list[Detour]:
        visits = self.visits
        if visits.empty:
            return []
        numbers = pd.Index(self.names).get_indexer(pd.Index(visits.vehicle))
        visits, numbers = visits[numbers >= 0], numbers[numbers >= 0]
        width = np.int64(len(self.times) + 1)
        keys = self.vehicle * width + self.instant
        detours = []
        for time in (visits["min"], visits["max"]):
            rows = np.searchsorted(keys, numbers * width + np.searchsorted(self.times, time))
            detours += [
                Detour(
                    lane, row - 1 if row > self.starts[n] else None, row if row < self.starts[n + 1] else None
                )
                for lane, n, row in zip(visits.lane, numbers, rows.tolist(), strict=True)
            ]
        return list(dict.fromkeys(detours))

    def fill_holes(self) -> None:
        """Bridge short holes within a main-road lane, in which a vehicle would be missed as a follower."""
        missing = np.diff(self.instant) - 1
        rows = np.flatnonzero(self.continues & (missing > 0))
        short = self.times[self.instant[rows + 1]] - self.times[self.instant[rows]] <= MAX_GAP_S + 1e-6
        rows = rows[short & (self.lane[rows] == self.lane[rows + 1]) & (self.lane[rows] >= TRAVEL)]
        if not len(rows) or not self.in_step() or missing[rows].sum() > len(self.lane):
            return
        rows = np.repeat(rows, missing[rows])
        instant = self.instant[rows] + 1 + np.arange(len(rows)) - np.searchsorted(rows, rows)
        start, end = self.times[self.instant[rows]], self.times[self.instant[rows + 1]]
        part = (self.times[instant] - start) / (end - start)
        between = [
            known[rows] + part * (known[rows + 1] - known[rows]) for known in (self.position, self.speed)
        ]
        for column, added in zip(
            _COLUMNS, (self.vehicle[rows], instant, self.lane[rows], *between), strict=True
        ):
            setattr(self, column, np.insert(getattr(self, column), rows + 1, added))
        self.detours = []  # their rows have moved
        self._index()

    def _drop_repeats(self) -> None:
        again = 1 + np.flatnonzero((np.diff(self.vehicle) == 0) & (np.diff(self.instant) == 0))
        clash = again[
            (self.lane[again] != self.lane[again - 1]) | (self.position[again] != self.position[again - 1])
        ]
        if len(clash):
            raise InputError(
                f"{self.source}: vehicle {self.name(clash[0])} is in two places at "
                f"{self.time(clash[0]):.15g} s. If the file holds several runs, split it, or name the column "
                "that numbers them as columns.replicate in the site file."
            )
        if len(again):
            for column in _COLUMNS:
                setattr(self, column, np.delete(getattr(self, column), again))

    def _derive_speeds(self) -> None:
        """The speed over the step just ended; in a vehicle's first sample, over the step to come."""
        rate = self.rates()
        derived = np.concatenate([[np.nan], rate])
        derived = np.where(np.isnan(derived), np.concatenate([rate, [np.nan]]), derived)
        self.speed = np.where(np.isnan(self.speed), derived, self.speed)

    def rates(self) -> np.ndarray:
        """Metres a second from each row to the next; NaN where that is another vehicle."""
        elapsed = np.diff(self.times[self.instant])
        elapsed[~self.continues] = np.nan
        return np.diff(self.position) / elapsed

    def name(self, row: int) -> str:
        return self.names[self.vehicle[row]]

    def time(self, row: int) -> float:
        return float(self.times[self.instant[row]])

    def last_row(self, row: int) -> int:
        """The end of the track to which `row` belongs."""
        return int(self.starts[self.vehicle[row] + 1]) - 1

    def row_at(self, other: int, row: int) -> int | None:
        """The row that the vehicle of `other` has at the instant of `row`, if it is seen then."""
        first, end = self.starts[self.vehicle[other] : self.vehicle[other] + 2]
        found = int(first + np.searchsorted(self.instant[first:end], self.instant[row]))
        return found if found < end and self.instant[found] == self.instant[row] else None

    def beside(self, row: int, lane: int) -> np.ndarray:
        """The rows of the other vehicles in `lane` at the instant of `row`, front first."""
        instant = self.instant[row]
        rows = self._by_instant[self._instant_starts[instant] : self._instant_starts[instant + 1]]
        rows = rows[(self.lane[rows] == lane) & (rows != row)]
        return rows[np.argsort(-self.position[rows], kind="stable")]

    def in_step(self) -> bool:
        """Whether vehicles are sampled at the same instants."""
        return bool(np.mean(np.diff(self.instant)[self.continues] > 1) <= 0.5)

    def has_holes(self) -> bool:
        return bool((np.diff(self.times[self.instant])[self.continues] > 1.5 * self.step).any())

    def is_hole(self, before: int, after: int) -> bool:
        """Whether too long passes between two rows to tell what happened."""
        return self.time(after) - self.time(before) > max(MAX_GAP_S + 1e-6, 1.5 * self.step)

    def at_record_end(self, row: int) -> bool:
        return bool(self.instant[row] >= len(self.times) - 1 - self.is_cut)

    def ahead_of(self, place: float, rows: np.ndarray | int) -> np.ndarray:
        """How far `place` is ahead of these rows. On a lattice it is whole cells, with no rounding error."""
        distance = place - self.position[rows]
        return np.asarray(np.round(distance / self.cell_m) * self.cell_m if self.cell_m else distance)
