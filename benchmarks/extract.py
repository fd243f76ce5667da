"""Time and peak memory of `giveway extract` and `giveway fit` on an hour of SUMO output.

Needs SUMO (pip install eclipse-sumo) and Linux or macOS. Run: python benchmarks/extract.py
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "examples" / "sumo"
GIVEWAY = [sys.executable, "-m", "giveway"]
RSS_BYTES = 1 if sys.platform == "darwin" else 1024


def measure(label: str, command: list[str], folder: Path) -> str:
    """Run a command, print what it cost, and return its output."""
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_BYTES / 1e6
    print(f"{label:24}{time.perf_counter() - start:8.1f}{cpu:8.1f}{peak:9.0f}", flush=True)
    return output


def main() -> None:
    if not shutil.which("sumo"):
        sys.exit("SUMO is not on the PATH. Install it with: pip install eclipse-sumo")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(EXAMPLE, Path(scratch) / "sumo"))
        build = "netconvert -n ramp.nod.xml -e ramp.edg.xml -x ramp.con.xml -o ramp.net.xml"
        subprocess.run(build.split(), cwd=folder, check=True, capture_output=True)
        print(f"{'':24}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
        for file in ("fcd.csv", "fcd.xml.gz"):
            measure(f"sumo, {file}", ["sumo", "-c", "ramp.sumocfg", "--fcd-output", file], folder)
            options = ["--site", "sumo-ramp", "--out", "merges", "--overwrite", "--json"]
            found = json.loads(measure(f"extract, {file}", [*GIVEWAY, "extract", file, *options], folder))
        measure("fit", [*GIVEWAY, "fit", "merges/merges.csv", "--json"], folder)
        print(f"{found['mergers']} mergers, {found['merged']} merged, {found['rows']} games")


if __name__ == "__main__":
    main()
