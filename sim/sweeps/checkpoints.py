"""A sweep's finished runs, in memory and in a folder of chunks from which it can resume."""

import sys
import time
import uuid
import zipfile
from pathlib import Path

import numpy as np

from giveway._base.atomic import PARTIAL, atomic
from giveway._base.versions import FORMATS, check_format

SAVE_EVERY_S = 2.0

# One row a run: "point" and "replicate", and a column for each measure
Chunk = dict[str, np.ndarray]


class Checkpoints:
    def __init__(self, points: int, replicates: int, folder: Path | None) -> None:
        self.done = np.zeros((points, replicates), bool)
        self.measures: dict[str, np.ndarray] = {}
        self.outdated = self.done.copy()  # saved without measures that there are now
        self._saved = self.done.copy()
        self._saved_at = time.monotonic()
        self._folder = folder
        self._files: list[Path] = []  # the chunks that hold nothing but what is in memory
        if folder is not None:
            folder.mkdir(exist_ok=True)
            for file in sorted(folder.glob("chunk-*.npz")):
                self._load(file)
            self._saved = self.done.copy()

    def add(self, chunk: Chunk) -> None:
        self._keep(chunk)
        if time.monotonic() - self._saved_at > SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        """Write the runs that are not yet on disk as one more chunk."""
        self._write(self.done & ~self._saved)

    def compact(self) -> None:
        """Replace the chunks by one, and clear away what a killed process left."""
        self.save()
        if len(self._files) > 1:
            old, self._files = self._files, []
            self._write(self.done)
            for file in old:
                file.unlink(missing_ok=True)
        for file in self._folder.glob(f"{PARTIAL}*") if self._folder else ():
            file.unlink(missing_ok=True)

    def _keep(self, chunk: Chunk) -> None:
        runs = chunk["point"], chunk["replicate"]
        for name in [name for name in chunk if name not in ("point", "replicate")]:
            if name not in self.measures:
                self.measures[name] = np.full(self.done.shape, np.nan)
            self.measures[name][runs] = chunk[name]
        self.done[runs] = True

    def _write(self, which: np.ndarray) -> None:
        if self._folder is not None and which.any():
            point, replicate = np.nonzero(which)
            columns = {name: values[which] for name, values in self.measures.items()}
            file = self._folder / f"chunk-{uuid.uuid4().hex}.npz"
            with atomic(file) as partial:
                np.savez(
                    partial,
                    allow_pickle=False,
                    format=FORMATS["checkpoint"],
                    point=point,
                    replicate=replicate,
                    **columns,
                )
            self._files.append(file)
            self._saved |= which
        self._saved_at = time.monotonic()

    def _load(self, file: Path) -> None:
        try:
            with file.open("rb") as opened, np.load(opened) as stored:
                chunk = dict(stored)
            version = chunk.pop("format").item()
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError):
            print(f"{file} is damaged, so its runs will be repeated.", file=sys.stderr)
            self._files.append(file)
            return
        check_format("checkpoint", version, file)
        wanted = chunk["replicate"] < self.done.shape[1]
        kept = {name: column[wanted] for name, column in chunk.items()}
        # Version 0.1 followed journeys without totalling them. The same runs again give the same numbers.
        if "queue_length_m" in chunk and "vehicle_hours" not in chunk:
            self.outdated[kept["point"], kept["replicate"]] = True
        else:
            self._keep(kept)
        if wanted.all():
            self._files.append(file)
