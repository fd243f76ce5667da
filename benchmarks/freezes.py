"""Look for a road that freezes, among many more than the tests draw.

Run it from the top of the repository: python -m benchmarks.freezes [ROADS] [FIRST_SEED]
"""

import sys

from giveway._base.progress import progress_bar
from tests.sim.strategies import tangled_road, what_froze


def main(roads: int = 20_000, first_seed: int = 0) -> int:
    frozen = 0
    with progress_bar("Roads", roads, True) as report:
        for seed in range(first_seed, first_seed + roads):
            if fault := what_froze(tangled_road(seed)):
                frozen += 1
                print(f"tangled_road({seed}): {fault}", flush=True)
            report(1)
    print(f"{frozen:,} of {roads:,} roads froze or stalled.")
    return int(frozen > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
