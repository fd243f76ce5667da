"""Samples that give x and y in place of a lane and a position."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.tables.table import Table
from giveway.analysis.trajectories.samples import Coded, Layout

MAX_POINTS = 10_000_000  # in one file
_UNMOTORISED = re.compile(r"pedestrian|person|bicycle|cyclist", re.IGNORECASE)
_HEADING_OVER_S = 2.5  # on either side of a sample


@dataclass
class Points:
    """A row for each road user and instant, in metres and seconds.

    `xy` and `velocity` have a column each for x and y. Speeds and velocities are NaN if not given.
    """

    vehicle: Coded
    replicate: np.ndarray
    time: np.ndarray
    xy: np.ndarray
    velocity: np.ndarray
    speed: np.ndarray
    is_motor_vehicle: np.ndarray

    @cached_property
    def track(self) -> np.ndarray:
        """For each row, a number that stands for its vehicle and replicate."""
        replicate = pd.factorize(self.replicate)[0].astype(np.int64)
        return pd.factorize(replicate * len(self.vehicle[1]) + self.vehicle[0])[0]

    def displacement(self) -> np.ndarray:
        """How far the vehicle moves in x and y in the few seconds around each sample."""
        order = np.lexsort((self.time, self.track))
        track, time, xy = self.track[order], self.time[order], self.xy[order]
        intervals = np.diff(time)[np.diff(track) == 0]
        intervals = intervals[intervals > 0]
        reach = int(np.clip(_HEADING_OVER_S / np.median(intervals), 1, 1000)) if len(intervals) else 1
        rows = np.arange(len(order))
        before = np.maximum(rows - reach, np.searchsorted(track, track, "left"))
        after = np.minimum(rows + reach, np.searchsorted(track, track, "right") - 1)
        moved = np.empty(xy.shape)
        moved[order] = xy[after] - xy[before]
        return moved


def is_unmotorised(kind: str) -> bool:
    """Whether a type of road user, as a file names it, is a pedestrian or a cyclist."""
    return bool(_UNMOTORISED.match(kind))


def read_points(table: Table, layout: Layout, unmotorised: Collection[str]) -> Points:
    """The rows of a table. `unmotorised` names the pedestrians and cyclists, if another file has said so."""
    xy = np.column_stack([layout.numbers(table, "x"), layout.numbers(table, "y")])
    if layout.box:
        xy += np.column_stack([table.numbers(side, low=0, high=1e6) for side in layout.box]) * (
            layout.units["x"] / 2
        )
    codes, names = table.codes(layout.vehicle)
    is_motor_vehicle = np.array([name not in unmotorised for name in names], dtype=bool)[codes]
    if layout.vehicle_type and layout.vehicle_type in table:
        kind, kinds = table.codes(layout.vehicle_type, allow_empty=True)
        is_motor_vehicle &= np.array([not is_unmotorised(name) for name in kinds], dtype=bool)[kind]
    return Points(
        vehicle=(codes, names),
        replicate=layout.replicates(table),
        time=layout.times(table),
        xy=xy,
        velocity=np.column_stack([layout.speeds(table, "vx"), layout.speeds(table, "vy")]),
        speed=abs(layout.speeds(table, "speed")),
        is_motor_vehicle=is_motor_vehicle,
    )


def join_points(pieces: Iterable[Points], name: str) -> Points | None:
    """The pieces of a file as one, in which each vehicle has one code. None if there are no rows."""
    kept, codes, size = [], [], 0
    numbers: dict[str, int] = {}
    for piece in pieces:
        size += len(piece.time)
        if size > MAX_POINTS:
            raise InputError(f"{name} has over {MAX_POINTS:,} rows of x and y. Split it into several files.")
        known = [numbers.setdefault(vehicle, len(numbers)) for vehicle in piece.vehicle[1]]
        codes.append(np.array(known, dtype=np.int64)[piece.vehicle[0]])
        kept.append(piece)
    if not size:
        return None
    columns = [np.concatenate([getattr(piece, field.name) for piece in kept]) for field in fields(Points)[1:]]
    return Points((np.concatenate(codes), list(numbers)), *columns)
