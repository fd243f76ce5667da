"""A run's merges and mergers, which arrive in pieces from several replicates at once."""

import shutil
from collections import defaultdict

import pandas as pd

from giveway._base.atomic import atomic
from giveway._base.folder import Folder, write_csv
from giveway.agents.merge_game import OUTCOMES


class MergeFiles:
    """Writes the pieces to `folder`, if there is one. Unless `whole`, it keeps only what the figure needs."""

    def __init__(self, folder: Folder | None, whole: bool) -> None:
        self._folder, self._whole = folder, whole
        self._kept: dict[tuple[str, int], list[pd.DataFrame]] = defaultdict(list)

    def add(self, replicate: int, tables: dict[str, pd.DataFrame]) -> None:
        for name, table in tables.items():
            kept = self._kept[name, replicate]
            if self._folder:
                with (self._folder.path / f"{name}-{replicate}").open("ab") as part:
                    write_csv(table, part, header=replicate == 0 and not kept)
            if not self._whole:
                few = {"stage": "int8", "outcome": pd.CategoricalDtype(OUTCOMES)} if name == "merges" else {}
                table = table[list(few)].astype(few)
            kept.append(table)

    def join(self) -> dict[str, pd.DataFrame]:
        """Put the pieces in order, on disk and in memory."""
        joined = {}
        for name in {name for name, _ in self._kept}:
            replicates = sorted(replicate for table, replicate in self._kept if table == name)
            pieces = [piece for replicate in replicates for piece in self._kept.pop((name, replicate))]
            joined[name] = pd.concat(
                [piece for piece in pieces if len(piece)] or pieces[:1], ignore_index=True
            )
            if self._folder:
                with atomic(self._folder.path / f"{name}.csv") as partial, partial.open("wb") as file:
                    for part in (self._folder.path / f"{name}-{replicate}" for replicate in replicates):
                        with part.open("rb") as source:
                            shutil.copyfileobj(source, file)
                        part.unlink()
        return joined
