"""What the study's dilemma maps share: their commands, and the meaning of the classes."""

import shlex
from typing import Any

import pandas as pd

from giveway.analysis.plots.style import CLASS_STYLES

DILEMMAS = {
    "prisoners-dilemma": "It always pays to {defect}, yet the {aim} is best when nobody does.",
    "quasi-prisoners-dilemma": "It always pays to {defect}, yet the {aim} is best with a mix.",
    "chicken": "The two strategies settle at a mix that is not the best one.",
    "stag-hunt": "Whichever strategy is common pays, and one outcome is worse.",
    "reverse-dilemma": "It always pays to {cooperate}, yet the {aim} is better when some {defect}.",
}
_MEANINGS = DILEMMAS | {
    "no-flow": "Nothing enters, or nothing leaves.",
    "neutral": "The share who {cooperate} makes no difference to the {aim}.",
    "trivial": "Self-interest leads to a {aim} as good as any.",
    "undetermined": "The runs cannot tell: there are too few replicates, or too few values of Pc.",
}


def map_command(scenario: str, overrides: dict[str, Any], **payoffs: str) -> str:
    settings = [f"--set={key}={value}".replace(" ", "") for key, value in overrides.items()]
    commands = (
        ["giveway", "sweep", scenario, *settings, "--out", "map"],
        ["giveway", "dilemmas", "map", *(f"--{key}={value}" for key, value in payoffs.items())],
    )
    return " && ".join(map(shlex.join, commands))


def class_legend(classes: pd.DataFrame, aim: str, cooperate: str, defect: str) -> pd.DataFrame:
    counts, words = classes["class"].value_counts(), {"aim": aim, "cooperate": cooperate, "defect": defect}
    return pd.DataFrame(
        [
            (style[0], _MEANINGS[kind].format(**words), str(counts[kind]))
            for kind, style in CLASS_STYLES.items()
            if kind in counts
        ],
        columns=["Class", "Meaning", "Points"],
    )
