"""One replicate's samples, kept compactly and ordered both by vehicle and by instant."""

from collections.abc import Iterable, Iterator

import numpy as np

from giveway._base.errors import InputError
from giveway.analysis.trajectories.lanes import OFF_SITE, Lanes
from giveway.analysis.trajectories.samples import Samples

MAX_SAMPLES = 50_000_000  # held at once
MAX_REPLICATES = 10_000  # held at once


class Tracks:
    """Rows are sorted by vehicle, then instant. `times[instant]` is in seconds."""

    def __init__(self, source: str, replicate: int, names: list[str], pieces: list[list[np.ndarray]]) -> None:
        """`pieces` hold vehicle, time, lane, position and speed. They are emptied, to spare memory."""
        self.replicate, self.names = replicate, names

        def take() -> np.ndarray:
            return np.concatenate([piece.pop(0) for piece in pieces])

        vehicle, time = take(), take().round(6)
        self.times = np.unique(time)
        instant = np.searchsorted(self.times, time).astype(np.int32)
        del time
        order = np.lexsort((instant, vehicle))
        self.vehicle, self.instant = vehicle[order], instant[order]
        self.lane, self.position, self.speed = (take()[order] for _ in range(3))
        del vehicle, instant, order
        self._drop_repeats(source)
        # For each row but the last, whether the next one is of the same vehicle
        self.continues = self.vehicle[1:] == self.vehicle[:-1]
        self.starts = np.searchsorted(self.vehicle, np.arange(len(names) + 1))
        self.step = float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0
        self._by_instant = np.argsort(self.instant, kind="stable")
        self._instant_starts = np.concatenate([[0], np.bincount(self.instant).cumsum()])
        if np.isnan(self.speed).any():
            self._derive_speeds()

    def _drop_repeats(self, source: str) -> None:
        again = 1 + np.flatnonzero((np.diff(self.vehicle) == 0) & (np.diff(self.instant) == 0))
        clash = again[
            (self.lane[again] != self.lane[again - 1]) | (self.position[again] != self.position[again - 1])
        ]
        if len(clash):
            raise InputError(
                f"{source}: vehicle {self.name(clash[0])} is in two places at "
                f"{self.time(clash[0]):.15g} s. If the file holds several runs, split it, or name the column "
                "that numbers them as columns.replicate in the site file."
            )
        if len(again):
            for column in ("vehicle", "instant", "lane", "position", "speed"):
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

    def beside(self, row: int, lane: int) -> np.ndarray:
        """The rows of the other vehicles in `lane` at the instant of `row`, front first."""
        instant = self.instant[row]
        rows = self._by_instant[self._instant_starts[instant] : self._instant_starts[instant + 1]]
        rows = rows[(self.lane[rows] == lane) & (rows != row)]
        return rows[np.argsort(-self.position[rows], kind="stable")]


def gather(pieces: Iterable[Samples], lanes: Lanes, source: str, in_order: bool) -> Iterator[Tracks]:
    """Keep the samples on the site. If replicates come `in_order`, only one is held at a time."""
    held: dict[int, tuple[dict[str, int], list[list[np.ndarray]]]] = {}
    size = 0

    def release() -> Iterator[Tracks]:
        for replicate in sorted(held):
            vehicles, columns = held.pop(replicate)
            yield Tracks(source, replicate, list(vehicles), columns)

    for piece in pieces:
        lane, offset = lanes.place(piece.lane)
        position = piece.position + offset
        on_site = lane != OFF_SITE
        for replicate in np.unique(piece.replicate[on_site]).tolist():
            if in_order and replicate not in held:
                yield from release()
                size = 0
            vehicles, columns = held.setdefault(replicate, ({}, []))
            keep = on_site & (piece.replicate == replicate)
            present, codes = np.unique(piece.vehicle[0][keep], return_inverse=True)
            numbers = [vehicles.setdefault(piece.vehicle[1][code], len(vehicles)) for code in present]
            vehicle = np.array(numbers, dtype=np.int32)[codes]
            columns.append([vehicle, piece.time[keep], lane[keep], position[keep], piece.speed[keep]])
            size += len(vehicle)
            if size > MAX_SAMPLES or len(held) > MAX_REPLICATES:
                raise InputError(
                    f"{source} has over {MAX_SAMPLES:,} samples or {MAX_REPLICATES:,} replicates on the "
                    "site. Split the record, or list fewer lanes."
                )
    yield from release()
