"""A scenario key by key: each value, whether the user wrote it, and what it becomes on the lattice."""

import math
import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from giveway.scenarios.reading.plan import scale_of, speed_limit
from giveway.scenarios.reading.presets import PRESETS
from giveway.scenarios.reading.schema import Scenario

_PROFILES = ("demand", "far_end")
_IN_STEPS = re.compile(r"time\.warmup_s|closures\.\d+\.(from|to)_s")


def settings(scenario: Scenario, written_only: bool = False) -> dict[str, Any]:
    """The values that bear on a run, by dotted key."""

    def walk(key: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict | list) and not key.endswith(_PROFILES):
            for name, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from walk(f"{key}.{name}" if key else str(name), item)
        elif value not in (None, []):
            yield key, value

    aside = {"sweep", "title", "format", "replicates", "evolution"}
    return dict(walk("", scenario.model_dump(exclude=aside, exclude_unset=written_only)))


def on_lattice(scenario: Scenario, key: str, value: Any) -> tuple[float, str, str] | None:
    """A physical value as it is in effect, its unit, and the same in the lattice's terms."""
    scale = scale_of(scenario)
    if not isinstance(value, float) or ".parameters." in key:
        return None
    if "_kmh" in key and value:
        speed = speed_limit(scenario, value)
        return speed * scale.kmh, "km/h", f"{speed:.3g} cells a step"
    if key.endswith("_m") and key != "lattice.cell_m":
        return scale.cells(value) * scale.cell_m, "m", f"{scale.cells(value)} cells"
    if _IN_STEPS.fullmatch(key):
        return scale.steps(value) * scale.step_s, "s", f"{scale.steps(value)} steps"
    if key == "traffic.density":
        room = scenario.road.cells * scenario.road.lanes
        count = math.floor(value * room + 0.5 + 1e-9)
        return count / room, "vehicles a cell", f"{count} vehicles"
    return None


def moved(scenario: Scenario) -> Iterator[tuple[str, float, float, str]]:
    """Each key that is in effect at another value: the value given, that one, and both in words."""
    for key, value in settings(scenario).items():
        if found := on_lattice(scenario, key, value):
            became, unit, count = found
            if not math.isclose(became, value, rel_tol=1e-9 if unit in ("m", "km/h") else 0.01):
                yield key, value, became, f"is {became:g} {unit} ({count})"


def written(scenario: Scenario, key: str) -> str | None:
    """The key and its value, if the user chose it. A saved scenario lists every default as well."""
    *path, last = key.split(".")
    while last.isdigit():
        *path, last = path
    table: Any = scenario
    for part in path:
        table = table[int(part)] if isinstance(table, list) else getattr(table, part)
    value = getattr(table, last)
    if last not in table.model_fields_set or value in (None, []):
        return None
    if (
        "evolution" in scenario.model_fields_set
        and {"lookahead", "model"} <= scenario.driving.model_fields_set
    ):
        default = type(table).model_fields[last].default
        usual = getattr(type(table)(), last) if default is None and path[0] != "initial" else default
        if value in (usual, PRESETS[scenario.preset].get(key.split(".")[0], {}).get(last)):
            return None
    for index in key.rpartition(last)[2].split(".")[1:]:
        value = value[int(index)]
    if isinstance(value, BaseModel) or (isinstance(value, list) and isinstance(value[0], BaseModel)):
        return key
    return f"{key} = {shown(value)}"


def shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
