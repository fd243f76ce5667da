"""Time and peak memory of `giveway extract` and `giveway fit` on an hour of SUMO output.

Needs SUMO (pip install eclipse-sumo) and Linux or macOS. Run: python benchmarks/extract.py
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from common import GIVEWAY, NO_SUMO, measure, print_cost, sumo_network


def main() -> None:
    if not shutil.which("sumo"):
        sys.exit(NO_SUMO)
    with tempfile.TemporaryDirectory() as scratch:
        folder = sumo_network(Path(scratch))
        for file in ("fcd.csv", "fcd.xml.gz"):
            print_cost(f"sumo, {file}", measure(["sumo", "-c", "ramp.sumocfg", "--fcd-output", file], folder))
            options = ["--site", "sumo-ramp", "--out", "merges", "--overwrite", "--json"]
            cost = measure([*GIVEWAY, "extract", file, *options], folder)
            print_cost(f"extract, {file}", cost)
        print_cost("fit", measure([*GIVEWAY, "fit", "merges/merges.csv", "--json"], folder))
        print("{mergers} mergers, {merged} merged, {rows} games".format(**json.loads(cost.output)))


if __name__ == "__main__":
    main()
