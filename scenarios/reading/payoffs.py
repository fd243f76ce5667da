"""Payoffs of the merge game: the presets, and those of a saved fit."""

import json
import os
from pathlib import Path
from typing import Any

from giveway._base.errors import InputError
from giveway._base.versions import check_format

_PRINTED_G = (0.0162, 0.9492, 0.0876, 0.3007, 0.0002, 0.3586, 0.0006)
PRESETS: dict[str, dict[str, tuple[float, ...]]] = {
    # a and b are large enough for a few thousand mergers to reveal them all. g is the paper's.
    "recommended": {
        "a": (0.20, 0.75, 0.10, 0.25, -0.05),
        "b": (0.10, 0.30, 0.15, 0.20, 0.10, 0.15, -0.05),
        "g": _PRINTED_G,
    },
    # Table 11 of Yamashina, Seya and Kita (2019)
    "printed": {
        "a": (0.2008, 0.8415, 0.0003, 0.3432, 0.0006),
        "b": (0.0043, 0.2282, -0.0078, -0.0543, -0.0026, 0.1852, 0.0016),
        "g": _PRINTED_G,
    },
}
NAMES = {
    letter: tuple(f"{letter}{number + 1}" for number in range(len(values)))
    for letter, values in PRESETS["printed"].items()
}
# The payoffs of each model, at stage 1 and at stage 2
MODELS = {"two-gap": ("a", "b"), "one-gap": ("g", "b")}
EQUILIBRIA = ("pure", "mixed")

FIT_FILE = "fit.json"
MAX_FIT_BYTES = 1_000_000


def by_name(payoffs: dict[str, tuple[float, ...]]) -> dict[str, float]:
    """{"a": (0.2, ...)} as {"a1": 0.2, ...}."""
    return {
        name: value
        for letter, values in payoffs.items()
        for name, value in zip(NAMES[letter], values, strict=True)
    }


def read_fit(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys of a scenario's [ramps.game] from a fit.json, or from the folder that holds one."""
    file, saved = open_fit(path)
    estimates = {name: entry["estimate"] for name, entry in saved["parameters"].items()}
    if unknown := [name for name, value in estimates.items() if value is None]:
        raise InputError(
            f"{file}: the data did not identify {', '.join(unknown)}, so this fit cannot be played. "
            "Fit more data, or write the payoffs in the scenario."
        )
    game = {key: saved[key] for key in ("model", "equilibrium", "ttc_cap_s")}
    for letter, names in NAMES.items():
        if names[0] in estimates:
            game[letter] = tuple(float(estimates[name]) for name in names)
    return game


def open_fit(path: str | os.PathLike[str]) -> tuple[Path, dict[str, Any]]:
    """A saved fit's file and its content, with the model and the estimates checked."""
    file = Path(path) / FIT_FILE if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"{file} does not exist. Name a folder written by `giveway fit`, or its {FIT_FILE}.")
    if file.stat().st_size > MAX_FIT_BYTES:
        raise damaged_fit(file)
    try:
        saved = json.loads(file.read_bytes())
        found = saved["format"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged_fit(file) from None
    check_format("fit", found, file)
    try:
        sound = _is_sound(saved)
    except (KeyError, TypeError, AttributeError):
        sound = False
    if not sound:
        raise damaged_fit(file)
    return file, saved


def damaged_fit(file: Path) -> InputError:
    return InputError(f"{file} is damaged or is not a saved fit. Run `giveway fit` again to write it.")


def _is_sound(saved: dict[str, Any]) -> bool:
    first, second = (set(NAMES[letter]) for letter in MODELS[saved["model"]])
    estimates = [entry["estimate"] for entry in saved["parameters"].values()]
    return (
        set(saved["parameters"]) in (first, first | second)
        and saved["equilibrium"] in EQUILIBRIA
        and _is_number(saved["ttc_cap_s"])
        and saved["ttc_cap_s"] > 0
        and all(value is None or _is_number(value) for value in estimates)
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
