"""CPU time to read and check 70,000 rows of 30 numbers, against an unchecked pandas read."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from giveway.analysis.tables.read import read_table

STYLES = {
    "plain": {},
    "semicolons, decimal commas, UTF-16": {"sep": ";", "decimal": ",", "encoding": "utf-16"},
}


def main() -> None:
    frame = pd.DataFrame(np.random.default_rng(1).normal(0, 100, (70_000, 30))).add_prefix("x")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "table.csv"
        for name, style in STYLES.items():
            frame.to_csv(path, index=False, **style)
            start = time.process_time()
            table = read_table(path, list(frame))
            values = np.column_stack([table.numbers(column) for column in frame])
            ours = time.process_time() - start
            pd.read_csv(path, **style)
            theirs = time.process_time() - start - ours
            assert np.array_equal(values, frame)
            print(f"{name}: {ours:.2f} s, {ours / theirs:.2f} times pandas")


if __name__ == "__main__":
    main()
