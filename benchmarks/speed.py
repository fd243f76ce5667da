"""giveway's speed as ratios: to plain C, to SUMO, between 1 and 2 workers, and between road lengths.

Needs a C compiler; SUMO is optional. Run on a quiet machine: python benchmarks/speed.py [--avx2]
--avx2 compiles both sides for AVX2, on an x86 processor that has more.
The two sides of a ratio take turns in short rounds, so that a change in the machine's speed hits both.
"""

import itertools
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from common import NO_SUMO, sumo_network

import giveway

AVX2 = "--avx2" in sys.argv
if AVX2:  # before numba is imported, which the first use of a giveway name does
    os.environ.update(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
ROUNDS = 9
KEYS = ("traffic.alpha", "traffic.beta", "traffic.cooperators")
TENTHS = [n / 10 for n in range(11)]
# The values of alpha and beta, and the replicates. Each value of Pc is a round.
CAPACITY = ([0.8], [0.9], 40)
REGIMES = {
    "whole grid": (TENTHS, TENTHS, 2),
    "free flow (0.1, 1.0)": ([0.1], [1.0], 60),
    "capacity (0.8, 0.9)": CAPACITY,
    "jam (0.8, 0.3)": ([0.8], [0.3], 20),
}
# The road of examples/sumo
LIKE_SUMO = {
    "time": {"warmup": 0, "steps": 3600},
    "road": {"length_m": 3750, "speed_limits_kmh": [120, 120]},
    "traffic": {"flow_vph": 3000},
    "ramps": [{"nose_m": 2000, "length_m": 200, "approach_m": 300, "flow_vph": 1000, "speed_limit_kmh": 80}],
}


def corridor(km: int) -> dict[str, Any]:
    """Four lanes, with five ramps and 40 detectors in every 20 km."""
    return {
        "time": {"warmup": 600, "steps": 3600},
        "road": {"lanes": 4, "length_m": 1000 * km, "speed_limit_kmh": 110},
        "traffic": {"flow_vph": 6000},
        "ramps": [{"nose_m": m, "length_m": 250, "flow_vph": 600} for m in range(2000, 1000 * km, 4000)],
        "detectors": [{"position_m": m} for m in range(250, 1000 * km, 500)],
    }


def motorway(km: int) -> dict[str, Any]:
    """The corridor under the preset, full from the start, with an exit after each ramp to keep it flowing."""
    exits = [{"nose_m": m, "share": 0.09} for m in range(3500, 1000 * km, 4000)]
    return corridor(km) | {"preset": "motorway", "exits": exits, "initial": [{"density_vpkm": 15}]}


@giveway.rule
def keep_right(me: Any, room: int = 10) -> int:
    if me.can_change(-1) and me.ahead(-1).gap > room:
        return -1
    return me.greedy()


OWN_RULE = {"strategies": [{"name": "C", "lane_change": "never"}, {"name": "D", "lane_change": keep_right}]}


def ours(scenario: dict[str, Any], workers: int = 1) -> float:
    """Vehicle updates a second through the public `sweep`, with all its overhead."""
    clock = time.process_time if workers == 1 else time.perf_counter  # C counts processor time too
    start = clock()
    runs = giveway.sweep(scenario, workers=workers, progress=False)
    return float(runs["vehicle_updates"].sum()) / (clock() - start)


def ours_with_tables(scenario: dict[str, Any]) -> float:
    start = time.perf_counter()
    result = giveway.run(scenario, workers=1, progress=False)
    return result.runs["vehicle_updates"].sum() / (time.perf_counter() - start)


def reported(command: list[str], pattern: str, folder: Path) -> float:
    """The rate that a program measures for itself, which leaves out its start-up."""
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return float(re.findall(pattern, done.stdout + done.stderr)[0])


def compare(label: str, rounds: list[tuple[Callable[[], float], Callable[[], float]]]) -> None:
    pairs = [(first(), second()) for first, second in rounds]
    a, b = (statistics.harmonic_mean(rates) for rates in zip(*pairs, strict=True))
    ratios = sorted(one / other for one, other in pairs)
    spread = f"rounds {ratios[0]:.2f} to {ratios[-1]:.2f}"
    print(f"  {label:28}{a / 1e6:9.1f}{b / 1e6:9.2f}{a / b:9.2f}   {spread}", flush=True)


def heading(title: str, first: str, second: str) -> None:
    print(f"\n{title:30}{first:>9}{second:>9}{'ratio':>9}")


def against_c(scratch: Path) -> None:
    source = Path(__file__).parent / "baseline.c"
    compiler = [os.environ.get("CC", "cc"), "-O3", "-march=haswell" if AVX2 else "-march=native"]
    subprocess.run([*compiler, source, "-o", scratch / "baseline", "-lm"], check=True)
    heading("One core, against C", "giveway", "C")

    def baseline(replicates: int, *grid: list[float]) -> Callable[[], float]:
        points = [str(value) for point in itertools.product(*grid) for value in point]
        return partial(
            reported, ["./baseline", str(replicates), *points], r"(\S+) vehicle updates/s", scratch
        )

    regimes = [(label, regime, {}) for label, regime in REGIMES.items()]
    for label, (alphas, betas, replicates), more in [
        *regimes,
        ("a user's rule at capacity", CAPACITY, OWN_RULE),
    ]:
        rounds: list[Any] = []
        for pc in TENTHS:
            sweep = dict(zip(KEYS, (alphas, betas, [pc]), strict=True))
            scenario = {"replicates": replicates, "sweep": sweep, **more}
            rounds.append((partial(ours, scenario), baseline(math.ceil(replicates / 4), alphas, betas, [pc])))
        compare(label, rounds)
    at_capacity = baseline(1, *CAPACITY[:2], TENTHS)
    for label, road in {"corridor, 20 km": corridor(20), "the same under the preset": motorway(20)}.items():
        compare(label, [(partial(ours, road | {"replicates": 3}), at_capacity)] * ROUNDS)


def against_sumo(scratch: Path) -> None:
    if not shutil.which("sumo"):
        print(f"\n{NO_SUMO}")
        return
    sumo = partial(reported, ["sumo", "-c", "ramp.sumocfg"], r"UPS: (\S+)", sumo_network(scratch))
    hours = LIKE_SUMO | {"replicates": 50}
    heading("One core, against SUMO", "giveway", "SUMO")
    compare("an hour of on-ramp", [(partial(ours, hours), sumo)] * ROUNDS)
    compare("the same with merge tables", [(partial(ours_with_tables, hours), sumo)] * ROUNDS)
    print("  SUMO's model is much richer: continuous space, routes, junctions and strategic lane changes.")


def scaling() -> None:
    heading("Workers", "2", "1")
    grid = {"replicates": 8, "sweep": dict.fromkeys(KEYS, TENTHS[2::3])}
    compare("part of the grid", [(partial(ours, grid, 2), partial(ours, grid, 1))] * ROUNDS)
    heading("Kilometres", "100", "10")
    long, short = motorway(100), motorway(10) | {"replicates": 10}
    compare("corridor under the preset", [(partial(ours, long), partial(ours, short))] * 5)
    heading("Cells", "50,000", "500")
    roads = {
        "ring, density 0.2": ({"boundary": "ring"}, {"density": 0.2}),
        "ring, density 0.7": ({"boundary": "ring"}, {"density": 0.7}),
        "open road at capacity": ({}, {"alpha": 0.8, "beta": 0.9}),
    }
    for label, (road, traffic) in roads.items():
        long, short = (
            {"road": road | {"cells": cells}, "traffic": traffic, "replicates": 50_000 // cells}
            for cells in (50_000, 500)
        )
        compare(label, [(partial(ours, long), partial(ours, short))] * ROUNDS)


def main() -> None:
    warnings.simplefilter("ignore")  # of rounded limits and growing queues, which are no matter here
    ours({}), ours_with_tables(LIKE_SUMO)  # compile and import before any timing

    start = time.process_time()
    ours(OWN_RULE)
    print(f"A user's rule compiled in {time.process_time() - start:.1f} s")
    print("Millions of vehicle updates a second")
    with tempfile.TemporaryDirectory() as scratch:
        against_c(Path(scratch))
        against_sumo(Path(scratch))
    scaling()


if __name__ == "__main__":
    main()
