"""The figures of calibration in docs/validation.md.

    python benchmarks/calibration.py FOLDER [fit] [validate] [lanes] [scaling] [bundle]

FOLDER holds 2024-07-08.csv.gz to 2024-07-11.csv.gz from github.com/trafficwaves/ASMx. Results go to
results/i-24. `bundle` copies the fitted road and its speed maps into the project; the other parts are the
default.
"""

import json
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

from common import GIVEWAY, measure, print_cost

import giveway

ROOT = Path(__file__).resolve().parent.parent
OUT = Path("results/i-24").absolute()
SHARES = [0, 0.1, 0.25, 0.5, 0.75, 1]
REPLICATES = 5


def days(folder: Path, *dates: int) -> list[str]:
    return [str(folder / f"2024-07-{date:02d}.csv.gz") for date in dates]


def command(label: str, *words: object) -> None:
    cost = measure([*GIVEWAY, *map(str, words), "--overwrite", "--json"], ".")
    print_cost(label, cost)
    found = json.loads(cost.output)
    rows = {
        "all": found,
        **found["days"],
        **{key: found[key] for key in ("without_events", "plain_forecast")},
    }
    for name, scores in rows.items():
        print(f"  {name:16}", *(f"{key} {scores[key]:.3f}" for key in found["plain_forecast"]))
    print(f"  vehicle_hours_ratio {found['vehicle_hours_ratio']:.2f}")
    print(*found["cautions"], *found["bottlenecks"], *found.get("fits", []), sep="\n", flush=True)


def fit(folder: Path) -> None:
    site = ROOT / "examples" / "i-24-site.toml"
    command("8 and 9 July", "calibrate", *days(folder, 8, 9), "--site", site, "--out", OUT / "road")


def validate(folder: Path) -> None:
    for date in (10, 11):
        command(f"{date} July", "validate", OUT / "road", *days(folder, date), "--out", OUT / f"july-{date}")


def lanes(_: Path) -> None:
    """What lane changing costs, and whether it is a dilemma, in each fit that is about as good."""
    for file in [OUT / "road" / "scenario.toml", *sorted(OUT.glob("road/alternative-*.toml"))]:
        runs = giveway.sweep(file, {"sweep.traffic.cooperators": SHARES, "replicates": REPLICATES})
        (row,) = giveway.classify(runs, drivers="travel-time", society="total_delay_vh").to_dict("records")
        print(f"{file.name}, fitted with Pc = {giveway.load(file).traffic.cooperators}\n{row}")
        for name in ("vehicle_hours", "total_delay_vh", "pace_c_spkm", "pace_d_spkm"):
            means, errors = (
                runs[name].mean("replicate"),
                runs[name].std("replicate", ddof=1) / REPLICATES**0.5,
            )
            print(
                f"  {name:16}",
                *(f"{m:9,.1f} ± {e:.1f}" for m, e in zip(means.values, errors.values, strict=True)),
                flush=True,
            )


def scaling(_: Path) -> None:
    """The cost of ten synthetic days against that of one."""
    table = giveway.run(ROOT / "examples" / "known-road.toml", {"replicates": 10}).detectors
    with tempfile.TemporaryDirectory() as scratch:
        for count in (1, 10):
            table[table["replicate"] < count].to_csv(Path(scratch) / f"{count}.csv", index=False)
            print_cost(f"{count} synthetic days", measure([*GIVEWAY, "calibrate", f"{count}.csv"], scratch))


def bundle(_: Path) -> None:
    shutil.copy(OUT / "road" / "scenario.toml", ROOT / "scenarios" / "i-24.toml")
    shutil.copy(OUT / "road" / "speed-maps.png", ROOT / "docs" / "images" / "i-24.png")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fit, validate, lanes, scaling, bundle)}
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[2:] or list(parts)[:-1]:
        parts[name](Path(sys.argv[1]).absolute())
