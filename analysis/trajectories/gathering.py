"""From pieces of samples in any order to the tracks of each replicate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.trajectories.lanes import OFF_SITE, Lanes
from giveway.analysis.trajectories.samples import Samples
from giveway.analysis.trajectories.tracks import Tracks

MAX_SAMPLES = 50_000_000  # held at once
MAX_REPLICATES = 10_000  # held at once
_MAX_VISITS = 2_000_000  # they serve only a warning, so any more are not kept


@dataclass
class _Held:
    vehicles: dict[str, int] = field(default_factory=dict)
    columns: list[list[np.ndarray]] = field(default_factory=list)


def gather(
    pieces: Iterable[Samples], lanes: Lanes, source: str, cell_m: float | None = None, sign: int = 1
) -> Iterator[Tracks]:
    """Keep the samples on the site. giveway's own, which have a `cell_m`, come a replicate at a time.

    `sign` is -1 if positions fall along the road. They are then negated, and speeds lose their sign.
    """
    held: dict[int, _Held] = {}
    visits: list[pd.DataFrame] = []
    size = visited = 0

    def release() -> Iterator[Tracks]:
        elsewhere = dict(list(pd.concat(visits).groupby("replicate"))) if visits else {}
        for replicate in sorted(held):
            part = held.pop(replicate)
            yield Tracks(
                source, replicate, list(part.vehicles), part.columns, elsewhere.get(replicate), cell_m
            )

    for piece in pieces:
        lane, offset = lanes.place(piece.lane)
        position = sign * (piece.position + offset)
        speed = piece.speed if sign > 0 else abs(piece.speed)
        on_site = lane != OFF_SITE
        if not on_site.all() and visited < _MAX_VISITS:
            visits.append(_visits(piece, ~on_site))
            visited += len(visits[-1])
        for replicate in np.unique(piece.replicate[on_site]).tolist():
            if cell_m and replicate not in held:
                yield from release()
                size = 0
            part = held.setdefault(replicate, _Held())
            keep = on_site & (piece.replicate == replicate)
            present, codes = np.unique(piece.vehicle[0][keep], return_inverse=True)
            numbers = [
                part.vehicles.setdefault(piece.vehicle[1][code], len(part.vehicles)) for code in present
            ]
            vehicle = np.array(numbers, dtype=np.int32)[codes]
            part.columns.append([vehicle, piece.time[keep], lane[keep], position[keep], speed[keep]])
            size += len(vehicle)
            if size > MAX_SAMPLES or len(held) > MAX_REPLICATES:
                raise InputError(
                    f"{source} has over {MAX_SAMPLES:,} samples or {MAX_REPLICATES:,} replicates on the "
                    "site. Split the record, or list fewer lanes."
                )
    yield from release()


def _visits(piece: Samples, rows: np.ndarray) -> pd.DataFrame:
    """The first and last time at which each vehicle is on each lane, among these rows."""
    keys = {"replicate": piece.replicate, "vehicle": piece.vehicle[0], "lane": piece.lane[0]}
    times = pd.DataFrame({name: column[rows] for name, column in (keys | {"time": piece.time}).items()})
    visits = times.groupby(list(keys)).time.agg(["min", "max"]).reset_index()
    return visits.assign(
        vehicle=np.array(piece.vehicle[1], dtype=object)[visits.vehicle],
        lane=np.array(piece.lane[1], dtype=object)[visits.lane],
    )
