"""Time and peak memory of whole commands. Run: python benchmarks/commands.py [--full DIR]

With --full it also runs the whole dilemma experiment into DIR, and prints its classes.
"""

import argparse
import tempfile
from pathlib import Path

from common import GIVEWAY, measure, print_cost

TRACED = "run on-ramp --trajectories --set time.steps="
COMMANDS = {
    "--help": "--help",
    "a small run": "run ring --set replicates=1",
    "an hour of on-ramp": "run on-ramp",
    "on-ramp with trajectories, 30,000 steps": f"{TRACED}30000",
    "on-ramp with trajectories, 300,000 steps": f"{TRACED}300000",
    "a ring of a million cells": "run ring --set replicates=1 --set road.cells=1000000",
    "study": "study",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", type=Path, metavar="DIR")
    full = parser.parse_args().full
    with tempfile.TemporaryDirectory() as scratch:
        for label, command in COMMANDS.items():
            measure([*GIVEWAY, *command.split()], scratch)  # warms the caches
            print_cost(label, measure([*GIVEWAY, *command.split()], scratch))
    if full:
        print_cost(
            "the full experiment", measure([*GIVEWAY, "sweep", "lane-dilemma", "--out", str(full)], ".")
        )
        print(measure([*GIVEWAY, "dilemmas", str(full)], ".").output)


if __name__ == "__main__":
    main()
