"""Reading a sweep's runs.csv, which a spreadsheet may have saved again."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, read_manifest
from giveway.analysis.runs.measures import MEASURES, PACE, SPEED, in_order, is_measure
from giveway.analysis.runs.stalls import STALL
from giveway.analysis.runs.table import DEMAND, PC, SHARES, as_table, is_demand, is_key, names_in
from giveway.analysis.tables.header import Wanted
from giveway.analysis.tables.read import MAX_TABLE_BYTES, read_pieces
from giveway.analysis.tables.table import Table, join

_INDEXED = [pattern.format(index) for index in range(16) for pattern in (SPEED, PACE)]
_ALIASES = {PC: ("cooperators", "pc"), SHARES: ("shares",)}
_ALWAYS_MEASURED = ("flux", "density")


class _WithKeys(Wanted):
    """Also wants the swept keys, which differ from one sweep to the next."""

    def matches(self, cells: Sequence[str]) -> dict[str, list[int]]:
        found = super().matches(cells)
        if "replicate" not in found:
            return found
        taken = {place for places in found.values() for place in places}
        names = {
            place: cell.strip().lower().replace(" ", "_") for place, cell in enumerate(cells) if cell.strip()
        }
        keys = {
            name: [at]
            for at, name in names.items()
            if at not in taken and is_key(name, at, found["replicate"][0])
        }
        if is_demand(keys | found):
            keys[DEMAND] = found.pop("flow_vph")
        return keys | found


def open_runs(runs: Any, society: str = "flux") -> pd.DataFrame:
    """The table of a Dataset, a data frame, a sweep's folder or its runs.csv. A file may add `society`."""
    if not isinstance(runs, str | os.PathLike):
        return as_table(runs)
    path = Path(runs).expanduser()
    if not path.is_dir():
        return read_runs(path, society)
    saved = read_manifest(path).get("resolved") if (path / MANIFEST).exists() else None
    if not (path / "runs.csv").exists():
        raise InputError(f"{path} has no runs.csv. Make or finish a sweep there with giveway sweep.")
    table = read_runs(path / "runs.csv", society)
    if isinstance(saved, dict) and isinstance(traffic := saved.get("traffic"), dict):
        table.attrs["strategies"] = names_in(saved)
        # A map is read by alpha and beta, so they are named even where the sweep held them fixed.
        for key in ("beta", "alpha") if "alpha" in traffic and DEMAND not in table else ():
            if f"traffic.{key}" not in table and isinstance(traffic.get(key), int | float):
                table.insert(0, f"traffic.{key}", traffic[key])
    return table


def read_runs(path: Path, society: str = "flux") -> pd.DataFrame:
    measures = list(dict.fromkeys([*MEASURES, *_INDEXED, society]))
    wanted = _WithKeys(("replicate",), (PC, SHARES, *measures), _ALIASES)
    table = join(list(read_pieces(path, wanted, None, MAX_TABLE_BYTES)))
    keys = [name for name in table.columns if name not in (PC, SHARES, "replicate", *measures)]
    columns = {key: _values(table, key) for key in keys}
    if SHARES in table:
        columns[SHARES] = table.labels(SHARES)
    if PC in table:
        columns[PC] = table.numbers(PC, low=0, high=1)
    columns["replicate"] = table.numbers("replicate", whole=True)
    for name in in_order(name for name in measures if name in table):
        signed = "delay" in name or name in STALL or not is_measure(name)
        needed = name in (society, *_ALWAYS_MEASURED, *STALL) or name.startswith(("speed_", "pace_"))
        # A slip in a column that no payoff can rest on is no reason to refuse the file.
        with suppress(*(() if needed else (InputError,))):
            columns[name] = table.numbers(
                name, low=None if signed else 0, allow_empty=name not in _ALWAYS_MEASURED
            )
    return pd.DataFrame(columns)


def _values(table: Table, key: str) -> np.ndarray:
    """Numbers, or words if none of them is a number."""
    try:
        return table.numbers(key)
    except InputError:
        labels = table.labels(key)
        if any(label.replace(".", "", 1).isdigit() for label in set(labels)):
            raise
        return labels
