"""The output of SUMO's induction loops."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.detectors import readings
from giveway.analysis.detectors.readings import Readings
from giveway.analysis.detectors.sumo_loops import place_loops
from giveway.analysis.detectors.sumo_xml import elements
from giveway.analysis.detectors.time_text import read_stamps
from giveway.analysis.tables.read import read_table
from giveway.analysis.tables.table import Table
from giveway.scenarios.reading.corridor import Corridor

_ATTRIBUTES = ("id", "begin", "end", "nVehContrib", "speed")


def read_intervals(path: Path, is_xml: bool, encoding: str | None) -> Table:
    """The intervals in a file that loops wrote, as XML or as one of SUMO's tables."""
    if is_xml:
        table = elements(path, ["interval"], _ATTRIBUTES)
    else:
        aliases = {name: [f"interval_{name}"] for name in _ATTRIBUTES}
        table = read_table(path, _ATTRIBUTES, aliases=aliases, encoding=encoding)
    if not len(table):
        raise InputError(f"{path} holds no intervals of induction loops. Give the file that the loops wrote.")
    return table


def read_loops(
    tables: Sequence[Table], site: Corridor, metadata: Sequence[Path], notes: list[str]
) -> list[Readings]:
    """The readings in each table of intervals. Each loop may have a file of its own."""
    written = {name for table in tables for name in table.codes("id")[1]}
    loops = place_loops(Path(tables[0].name), written, site, metadata, notes)
    edges_only_m = dict(zip(loops["station"], loops["edges_only_m"], strict=True))
    last_exit = next(iter(loops.loc[loops["is_last_exit"], "station"]), None)
    return [
        Readings(table.name, _rows(table, loops), edges_only_m=edges_only_m, last_exit=last_exit)
        for table in tables
    ]


def _rows(table: Table, loops: pd.DataFrame) -> pd.DataFrame:
    begin = _seconds(table, "begin")
    duration = _seconds(table, "end") - begin
    keep = pd.Series(table.labels("id")).isin(loops.index).to_numpy() & (duration > 0)
    table, begin, duration = table.where(keep), begin[keep], duration[keep]
    if (long := duration > 3600).any():
        raise table.error(
            int(long.argmax()),
            f'the period lasts {duration[long][0]:g} s. Give the loops period="300" or less.',
        )
    at, speed = loops.loc[table.labels("id")], table.numbers("speed")
    return readings.make_rows(
        **{column: at[column].to_numpy() for column in ("station", "position_m", "kind", "lane")},
        start_s=begin,
        duration_s=duration,
        flow_vph=table.numbers("nVehContrib", low=0) * 3600 / duration,
        speed_kmh=np.where(speed < 0, np.nan, speed * readings.KMH["m/s"]),
    )


def _seconds(table: Table, column: str) -> np.ndarray:
    """SUMO writes seconds, or with -H a time such as 06:05:00."""
    if ":" in table.codes(column)[1][0]:
        return read_stamps(table, column, None, None).seconds
    return table.numbers(column)
