"""One quick call of every command. CI repeats this from a wheel, at the newest and the lowest versions."""

import shlex
from pathlib import Path

import pytest
import typer

from giveway._cli.main import app

SAMPLES = Path(__file__).parent / "samples"
BRIEF = "--set time.warmup=20 --set time.steps=30"
# The commands of an entry run in order, in one folder. SAMPLES stands for tests/samples.
QUICK = {
    "merges": [
        "run on-ramp --set time.steps=1200 --trajectories --out run",
        "extract run --out seen",
        "fit run --starts 1",
        "compare seen/merges.csv --folds 2 --starts 1",
    ],
    "animation": [f"run lane-drop {BRIEF} --set time.steps=2 --animate"],
    "sweep": [
        f"sweep lane-dilemma {BRIEF} --set replicates=3 --set traffic.alpha=0.8 --set traffic.beta=0.9 -o a",
        "dilemmas a",
    ],
    "designs": [f"designs interchange --variant ramps.0.length_m=350 {BRIEF} --max-replicates 3"],
    "rules": [f"run ring {BRIEF} --rules rules.py --set strategies.1.lane_change=restless"],
    "evolve": [f"evolve evolution {BRIEF} --set replicates=2 --set evolution.episodes=3"],
    "calibrate": [
        "calibrate SAMPLES/corridor.csv --effort 0.1 --set replicates=2 --set traffic.cooperators=0.3 -o a",
        "validate SAMPLES/calibration-1 SAMPLES/corridor.csv",
    ],
    "macro": ["macro --length-m 200"],
    "crosswalk": ["crosswalk --template blank.xlsx", "crosswalk SAMPLES/crosswalk-survey-1.csv"],
    "assign": ["assign shortcut", "assign evening-rush"],
    "scenarios": ["scenarios", "check on-ramp"],
}
RULES = "import giveway\n@giveway.rule\ndef restless(me):\n    return 1 if me.random() < 0.5 else -1\n"
NOT_QUICK = {"study", "app"}


@pytest.mark.parametrize("name", QUICK)
def test_the_commands_run(name, cli):
    Path("rules.py").write_text(RULES)
    for line in QUICK[name]:
        done = cli(*(word.replace("SAMPLES", str(SAMPLES)) for word in shlex.split(line)))
        assert done.code == 0, f"{line}\n{done.err}"
        assert done.out, line


def test_every_command_is_there():
    called = {line.split()[0] for lines in QUICK.values() for line in lines}
    assert called | NOT_QUICK == set(typer.main.get_command(app).commands)


def test_help_and_mistakes_of_usage(cli):
    for name in typer.main.get_command(app).commands:
        assert f"Usage: giveway {name}" in cli(name, "--help").out
        refused = cli(name, "--colour")
        assert (refused.code, "--colour" in refused.err) == (2, True)
    for line in ("rnu", "fit", "run ring --workers many", "fit a.csv --equilibrium odd"):
        refused = cli(*line.split())
        assert (refused.code, "Error" in refused.err) == (2, True), line
