"""How long `giveway fit` takes on 50,000 synthetic mergers, once compiled."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import giveway
from giveway.analysis.estimation.synthetic import synthetic_merges
from giveway.scenarios.reading.payoffs import EQUILIBRIA, PRESETS, by_name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mergers", type=int, default=50_000)
    mergers = parser.parse_args().mergers
    for equilibrium in EQUILIBRIA:
        merges = synthetic_merges(mergers, by_name(PRESETS["recommended"]), equilibrium=equilibrium, seed=1)
        giveway.fit(merges.head(10), progress=False)  # imports
        wall, cpu = time.perf_counter(), time.process_time()
        giveway.fit(merges, equilibrium=equilibrium, progress=False)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder) / "merges.csv"
            merges.to_csv(table, index=False)
            command = ["fit", str(table), "--equilibrium", equilibrium, "--out", f"{folder}/fit"]
            started = time.perf_counter()
            subprocess.run([sys.executable, "-m", "giveway", *command], check=True, capture_output=True)
            whole = time.perf_counter() - started
        print(
            f"{mergers:,} mergers, {equilibrium} play: giveway.fit {wall:.1f} s ({cpu:.1f} s of CPU); "
            f"the command, with start-up, reading and figures, {whole:.1f} s"
        )


if __name__ == "__main__":
    main()
