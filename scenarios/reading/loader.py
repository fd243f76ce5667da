"""Finding, loading and saving scenarios."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from giveway._base.errors import InputError, suggest
from giveway._base.frozen import Frozen
from giveway._base.toml import read_toml, validate
from giveway._base.versions import FORMATS, check_format
from giveway.scenarios.reading.grid import check_sweep, expand_axes, flatten_axes
from giveway.scenarios.reading.keys import ALTERNATIVE, Data, assign, entries_at, plain, put
from giveway.scenarios.reading.overrides import as_changes, override
from giveway.scenarios.reading.payoffs import read_fit
from giveway.scenarios.reading.presets import PRESETS
from giveway.scenarios.reading.rules import Rules, gather, name_functions, names_used, require_rules
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.surprises import surprises
from giveway.scenarios.reading.tables import ALTERNATIVES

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


def load(
    scenario: Source | None = None, overrides: Mapping[str, Any] | None = None, *, rules: Rules = None
) -> Scenario:
    """Load and check a scenario, and every point of its sweep.

    Parameters
    ----------
    scenario
        A path, a bundled name, a folder of results, a dict shaped like the file, or a loaded scenario.
        None gives the defaults.
    overrides
        Dotted keys and their values, as in `{"traffic.alpha": 0.3}`. None as a value removes the key.
        A dict as a value replaces that whole table, with a warning if other keys go with it.
    rules
        The code of the rules that the scenario names: a Python file, a module, a function, a list of
        those, or a dict of names and functions. No other code is ever run. Only simulating needs them.

    Returns
    -------
    Scenario
        Its tables and keys are attributes, with every default filled in. It carries its rules, and
        any job takes it in place of a name.

    Examples
    --------
    >>> import giveway
    >>> scenario = giveway.load("on-ramp", {"ramps.0.flow_vph": 1500})
    >>> scenario.ramps[0].flow_vph, scenario.road.lanes
    (1500.0, 2)
    """
    changes, handed = as_changes(overrides), gather(rules)
    if isinstance(scenario, Scenario) and not changes and not handed:
        return scenario
    data, folder, source = _read(scenario)
    check_format("scenario", data.get("format", FORMATS["scenario"]), source)
    data = given = _read_fits({**data, "sweep": flatten_axes(data.get("sweep", {}), source)}, folder, source)
    if changes:
        data = _read_fits(override(data, _with_fits(changes), source), Path(), source)
        check_format("scenario", data.get("format", FORMATS["scenario"]), source)
    data, book = name_functions(data, (scenario._rules if isinstance(scenario, Scenario) else {}) | handed)
    data["sweep"] = expand_axes(data, source)
    # Or else the one point at the paper's scale would round its speeds, and the others would not.
    if {"lattice.cell_m", "lattice.step_s"} & set(data["sweep"]) and not any(
        entries_at(data, "lattice.speeds")
    ):
        data = put(data, "lattice.speeds", "exact", source)
    loaded = validate(Scenario, data, source)
    loaded._rules.update(book)
    check_sweep(loaded, source)
    notes = list(surprises(given, changes, loaded)) if changes else []
    if handed:
        require_rules(loaded)
        # A job that shares its rules among several scenarios has gathered them already.
        shared = isinstance(rules, Mapping) and all(isinstance(rule, Frozen) for rule in rules.values())
        if not shared and not handed.keys() & names_used(loaded).keys():
            key = "strategies.1.lane_change, merge or give_way"
            notes.append(f"no strategy uses {', '.join(handed)}. Give a rule's name as {key}.")
    for note in notes:
        warnings.warn(f"{source}: {note}", stacklevel=2)
    return loaded


def _read(scenario: Source | None) -> tuple[Data, Path, str]:
    """The unchecked data, the folder that its paths start from, and its name for messages."""
    if isinstance(scenario, Scenario):
        return scenario.model_dump(exclude_unset=True), Path(), "scenario"
    if scenario is None or isinstance(scenario, Mapping):
        return plain(scenario or {}), Path(), "scenario"
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"scenario is of type {type(scenario).__name__}. Give a path, a bundled name or a dict."
        )
    path = locate(scenario)
    return read_toml(path), path.parent, os.fspath(scenario)


def without_sweep(scenario: Scenario) -> Scenario:
    return scenario.model_copy(update={"sweep": {}})


def _with_fits(overrides: Mapping[str, Any]) -> Data:
    """A fit or preset named in an override displaces the payoffs that the file lists."""
    expanded: Data = {}
    for key, value in overrides.items():
        table, _, last = key.rpartition(".")
        if table.endswith("game") and last == "fit" and not table.startswith("sweep.") and value is not None:
            if not isinstance(value, str | os.PathLike):
                raise InputError(f"{key} must be a path. Save the fit with out=, and give that folder.")
            expanded = dict.fromkeys(f"{table}.{name}" for name in read_fit(value)) | expanded
            value = os.fspath(value)
        if table.endswith("game") and last == "preset":
            expanded = dict.fromkeys(f"{table.removeprefix('sweep.')}.{key}" for key in "abg") | expanded
        expanded[key] = value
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
    data, given = scenario.model_dump(exclude_none=True), scenario.model_dump(exclude_unset=True)
    for key in _left_open(scenario):
        for name, _ in list(entries_at(data, key)):
            if not any(entries_at(given, name)):
                data = put(data, name, None, "scenario")
    return {key: value for key, value in data.items() if value not in ([], {}, "")}


def _left_open(scenario: Scenario) -> list[str]:
    """The defaults that follow from another key, which is swept or may be set later."""
    swept = set(scenario.sweep)
    keys = [ALTERNATIVE[key] for key in swept if key in ALTERNATIVE]
    for table, pairs in ALTERNATIVES.items():
        part = getattr(scenario, table)
        keys += [f"{table}.{first}" for first, second in pairs if getattr(part, second) is not None]
    if scenario.preset == "paper":
        keys.append("lattice.speeds")
    if scenario.lattice.speeds == "exact" or "lattice.speeds" in swept:
        keys.append("driving.vmax")
    if scenario.strategies or any(key.startswith("strategies") for key in swept):
        keys.append("traffic.cooperators")
    if "traffic.flow_vph" in swept or ("traffic.alpha" in swept and scenario.traffic.alpha is None):
        keys.append("traffic.beta")
    if any(key.endswith("game.preset") for key in swept):
        keys += [f"ramps.game.{letter}" for letter in "abg"]
    if "preset" in swept:
        filled = [
            f"{table}.{key}" for preset in PRESETS.values() for table in preset for key in preset[table]
        ]
        keys += [*filled, *(ALTERNATIVE[key] for key in filled if key in ALTERNATIVE)]
        keys += ["traffic.beta", "driving.vmax"]
    return keys


def to_toml(scenario: Scenario) -> str:
    return tomli_w.dumps(resolved(scenario))
