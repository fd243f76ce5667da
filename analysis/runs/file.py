"""Reading a sweep's runs.csv, which a spreadsheet may have saved again."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from giveway._base.errors import InputError
from giveway.analysis.runs.table import PC, is_key
from giveway.analysis.tables.header import Wanted
from giveway.analysis.tables.read import MAX_TABLE_BYTES, read_pieces
from giveway.analysis.tables.table import join

_MEASURES = ("flux", "speed_c", "speed_d", "density")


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
        return keys | found


def read_runs(path: Path) -> pd.DataFrame:
    wanted = _WithKeys((PC, "replicate", *_MEASURES[:3]), _MEASURES[3:], {PC: ("cooperators", "pc")})
    table = join(list(read_pieces(path, wanted, None, MAX_TABLE_BYTES)))
    columns = {}
    for key in [name for name in table.columns if name not in (PC, "replicate", *_MEASURES)]:
        try:
            columns[key] = table.numbers(key)
        except InputError:
            columns[key] = table.labels(key)
            if any(label.replace(".", "", 1).isdigit() for label in set(columns[key])):
                raise
    columns |= {PC: table.numbers(PC, low=0, high=1), "replicate": table.numbers("replicate", whole=True)}
    for name in _MEASURES:
        if name in table:
            columns[name] = table.numbers(name, low=0, allow_empty=name.startswith("speed"))
    return pd.DataFrame(columns)
