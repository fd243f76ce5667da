"""Time the route-choice games on a synthetic 400-node grid, and on TNTP files if given.

    python benchmarks/assignment.py [NET.tntp TRIPS.tntp]

Each case is the whole command in a new process: start-up, reading, play, system optimum, tables and
figures. It is run twice, first with nothing compiled.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SIDE = 20
VEHICLES = 100_000


def grid(rng: np.random.Generator) -> pd.DataFrame:
    """Two-way streets, with times in minutes and hourly capacities that the central flows exceed."""
    node = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    one = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    other = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    links = pd.DataFrame({"from": np.append(one, other), "to": np.append(other, one)})
    return links.assign(
        free_flow_time=rng.uniform(1, 2, len(links)), capacity=rng.uniform(500, 1200, len(links))
    )


def trips(rng: np.random.Generator, vehicles: int, zones: int) -> pd.DataFrame:
    """Single vehicles between random zones. The more zones, the fewer vehicles are alike."""
    nodes = rng.choice(SIDE * SIDE, zones, replace=False)
    origin = rng.integers(zones, size=vehicles)
    destination = (origin + rng.integers(1, zones, size=vehicles)) % zones
    return pd.DataFrame({"origin": nodes[origin], "destination": nodes[destination], "trips": 1})


def measure(name: str, arguments: list[str], folder: Path) -> None:
    command = [sys.executable, "-m", "giveway", "assign", *arguments, "--json"]
    command += ["--out", str(folder / "out"), "--overwrite"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
    seconds = []
    for _ in range(2):
        start = os.times()
        printed = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
        end = os.times()
        cpu = end.children_user + end.children_system - start.children_user - start.children_system
        seconds.append(f"{end.elapsed - start.elapsed:.1f} s ({cpu:.1f} s CPU)")
    found = json.loads(printed)
    print(f"{name}: first run {seconds[0]}, second {seconds[1]}")
    keys = [
        "vehicles",
        "rounds",
        "nash_gap",
        "total_time",
        "beckmann",
        "optimum_total_time",
        "optimum_lower_bound",
    ]
    print("   ", ", ".join(f"{key} {found[key]:.10g}" for key in keys if found[key] is not None), flush=True)


def main(files: list[str]) -> None:
    if len(files) not in (0, 2):
        sys.exit(__doc__)
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if files:
            measure(Path(files[0]).name, files, folder)
        pair = [str(folder / "links.csv"), str(folder / "trips.csv")]
        grid(rng).to_csv(pair[0], index=False)
        everywhere = trips(rng, VEHICLES, SIDE * SIDE)
        centre = SIDE * (SIDE + 1) // 2
        outward = everywhere.assign(origin=centre).replace({"destination": {centre: 0}})
        dynamic = ["--game", "dynamic", "--period", "60"]
        few = trips(rng, 1000, 40).assign(departure=rng.uniform(0, 2, 1000))
        for name, table, options in [
            ("Static, 40 zones", trips(rng, VEHICLES, 40), []),
            ("Static, every node a zone", everywhere, []),
            ("Dynamic, ordered", outward, dynamic),
            ("Dynamic, day to day", few, [*dynamic, "--max-rounds", "10"]),
        ]:
            table.to_csv(pair[1], index=False)
            measure(name, [*pair, *options], folder)


if __name__ == "__main__":
    main(sys.argv[1:])
