"""Finding, loading and saving scenarios."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from giveway._base.errors import InputError, suggest
from giveway._base.toml import read_toml, validate
from giveway._base.versions import FORMATS, check_format
from giveway.scenarios.reading.grid import check_sweep, expand_axes, flatten_axes
from giveway.scenarios.reading.overrides import ALTERNATIVE, Data, assign, dotted, override, plain
from giveway.scenarios.reading.payoffs import read_fit
from giveway.scenarios.reading.schema import Scenario

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
SAVED_AS = "scenario.toml"


def bundled() -> dict[str, Path]:
    return {file.stem: file for file in sorted(Path(__file__).parents[1].glob("*.toml"))}


def locate(name: str | os.PathLike[str]) -> Path:
    """A file, a bundled name, or a folder of results."""
    path = Path(name).expanduser()
    for candidate in (path, bundled().get(str(name)), path / SAVED_AS):
        if candidate is not None and os.path.exists(candidate) and not os.path.isdir(candidate):
            return candidate
    choices = [*bundled(), *(file.name for file in Path().glob("*.toml"))]
    raise InputError(f"{name} is neither a scenario file nor a bundled scenario. {suggest(name, choices)}")


def load(scenario: Source | None = None, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load and check a scenario, and every point of its sweep.

    `scenario` is a path, a bundled name, a folder of results, a dict shaped like the file, or a loaded
    scenario; None gives the defaults. `overrides` maps dotted keys to values, as in {"traffic.alpha": 0.3}.
    """
    source, folder = "scenario", Path()
    if isinstance(scenario, Scenario):
        if not overrides:
            return scenario
        data = scenario.model_dump(exclude_unset=True)
    elif scenario is None or isinstance(scenario, Mapping):
        data = plain(scenario or {})
    else:
        path = locate(scenario)
        source, folder, data = os.fspath(scenario), path.parent, read_toml(path)
    check_format("scenario", data.get("format", FORMATS["scenario"]), source)
    data = _read_fits({**data, "sweep": flatten_axes(data.get("sweep", {}), source)}, folder, source)
    if overrides:
        data = override(data, _with_fits(overrides), source)
        data = _read_fits(data, Path(), source)
        check_format("scenario", data.get("format", FORMATS["scenario"]), source)
    data["sweep"] = expand_axes(data.get("sweep", {}), source)
    loaded = validate(Scenario, data, source)
    check_sweep(loaded, source)
    return loaded


def without_sweep(scenario: Scenario) -> Scenario:
    return scenario.model_copy(update={"sweep": {}})


def _with_fits(overrides: Mapping[str, Any]) -> Data:
    """A fit or preset named in an override displaces the payoffs that the file lists."""
    expanded: Data = {}
    for key, value in overrides.items():
        table, _, last = dotted(key).rpartition(".")
        if table.endswith("game") and last == "fit" and not table.startswith("sweep.") and value is not None:
            if not isinstance(value, str | os.PathLike):
                raise InputError(f"{key} must be a path. Save the fit with out=, and give that folder.")
            expanded = dict.fromkeys(f"{table}.{name}" for name in read_fit(value)) | expanded
            value = os.fspath(value)
        if table.endswith("game") and last == "preset":
            expanded = dict.fromkeys(f"{table.removeprefix('sweep.')}.{key}" for key in "abg") | expanded
        expanded[dotted(key)] = value
    return expanded


def _read_fits(data: Data, folder: Path, source: str) -> Data:
    """Replace each game.fit by the values in it, so that a saved scenario stands alone."""
    ramps = data.get("ramps")
    for index, ramp in enumerate(ramps if isinstance(ramps, list) else []):
        game = ramp.get("game") if isinstance(ramp, dict) else None
        if isinstance(game, dict) and isinstance(game.get("fit"), str):
            try:
                fitted = plain(read_fit(folder / game["fit"]))
            except InputError as error:
                raise InputError(f"{source}: ramps.{index}.game.fit: {error}") from None
            merged = {**fitted, **game}
            for key in [key for key in ("model", "equilibrium", "ttc_cap_s") if merged[key] != fitted[key]]:
                note = (
                    f"{source}: ramps.{index}.game.{key} is {merged[key]}, but the fit is for {fitted[key]}."
                )
                warnings.warn(f"{note} Its payoffs do not carry over.", stacklevel=3)
            del merged["fit"]
            data = assign(data, {f"ramps.{index}.game": merged}, source)
    return data


def resolved(scenario: Scenario) -> Data:
    """Every value in effect, as data that loads back to the same runs even if a default changes."""
    data = scenario.model_dump(exclude_none=True)
    implied = [ALTERNATIVE[key] for key in scenario.sweep if key in ALTERNATIVE]
    if scenario.road.length_m is not None:
        implied.append("road.cells")
    # These defaults follow from another key, so they must stay open where that key is swept.
    if "traffic.flow_vph" in scenario.sweep and "beta" not in scenario.traffic.model_fields_set:
        implied.append("traffic.beta")
    if any(key.endswith("game.preset") for key in scenario.sweep):
        for index, ramp in enumerate(scenario.ramps):
            implied += [f"ramps.{index}.game.{key}" for key in set("abg") - ramp.game.model_fields_set]
    data = assign(data, dict.fromkeys(implied), "scenario")
    return {key: value for key, value in data.items() if value not in ([], {}, "")}


def to_toml(scenario: Scenario) -> str:
    return tomli_w.dumps(resolved(scenario))
