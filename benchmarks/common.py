"""What the benchmarks share: measuring a command, and setting SUMO up."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

GIVEWAY = [sys.executable, "-m", "giveway"]
NO_SUMO = "SUMO is not on the PATH. Install it with: pip install eclipse-sumo"
_RSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def measure(command: list[str], folder: Path | str) -> Cost:
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    peak = usage.ru_maxrss * _RSS_BYTES / 1e6
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak, output)


def print_cost(label: str, cost: Cost) -> None:
    print(f"{label:48}{cost.wall_s:8.2f} s{cost.cpu_s:8.2f} s CPU{cost.peak_mb:7.0f} MB", flush=True)


def sumo_network(scratch: Path) -> Path:
    """A copy of examples/sumo with its network built."""
    folder = Path(shutil.copytree(Path(__file__).parent.parent / "examples" / "sumo", scratch / "sumo"))
    build = "netconvert -n ramp.nod.xml -e ramp.edg.xml -x ramp.con.xml -o ramp.net.xml"
    subprocess.run(build.split(), cwd=folder, check=True, capture_output=True)
    return folder
