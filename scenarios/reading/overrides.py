"""Changing a scenario's keys by their dotted names, as `--set` and sweeps do."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from giveway._base.errors import InputError
from giveway.scenarios.reading.schema import UNUSED_DRIVING, UNUSED_TRAFFIC

Data = dict[str, Any]

LISTS = ("ramps", "closures", "slow_zones", "classes", "detectors", "windows")
_PAIRS = {"road.cells": "road.length_m", "traffic.alpha": "traffic.flow_vph"}
ALTERNATIVE = _PAIRS | {second: first for first, second in _PAIRS.items()}
_MAX_DEPTH = 8


def parse_settings(settings: Iterable[str]) -> Data:
    """Read key=value strings. A value is TOML, or else plain text."""
    parsed = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write key=value, as in --set traffic.alpha=0.3.")
        try:
            parsed[key] = tomllib.loads("value = " + re.sub(r"(?<![\w./\\])\.(?=\d)", "0.", value))["value"]
        except (ValueError, RecursionError):
            parsed[key] = value.strip()
    return parsed


def dotted(key: str) -> str:
    """One spelling for ramps[0].flow_vph, ramps.0.flow_vph and sweep."traffic.alpha"."""
    return re.sub(r"""[\]"'\s]""", "", str(key)).replace("[", ".")


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of built-in types, for values that come from numpy and the like."""
    if depth > _MAX_DEPTH:
        return None
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    return value


def override(data: Data, overrides: Mapping[str, Any], source: object) -> Data:
    """Apply overrides. Each displaces what it contradicts: its alternative key, or a sweep of itself."""
    changes = {dotted(key): plain(value) for key, value in overrides.items()}
    data = {**data, "sweep": dict(data["sweep"])}
    swept = changes["sweep"] if isinstance(changes.get("sweep"), dict) else {}
    for key in [*changes, *map(dotted, swept)]:
        fixed = key.removeprefix("sweep.")
        for axis in list(data["sweep"]):
            if axis != key[len("sweep.") :] and _replaces(data, fixed, changes.get(key), axis, source):
                del data["sweep"][axis]
        if fixed in ALTERNATIVE:
            data["sweep"].pop(ALTERNATIVE[fixed], None)
            data = assign(data, {ALTERNATIVE[fixed]: None}, source)
    for key in _displaced(changes):
        data["sweep"].pop(key, None)
    return assign(data, changes, source)


def _replaces(data: Data, key: str, value: Any, axis: str, source: object) -> bool:
    """Whether setting a key leaves that axis nothing to vary. ramps.flow_vph is that key of every ramp."""
    if key in (axis, _for_all(axis)) or (value == [] and axis.startswith(f"{key}.")):
        return True
    entries = data.get(key.split(".")[0])
    if _for_all(key) == axis and isinstance(entries, list) and len(entries) > 1:
        raise InputError(f"{source}: the sweep of {axis} would undo {key}. Sweep one entry, by its index.")
    return _for_all(key) == axis


def _for_all(key: str) -> str:
    return re.sub(r"\.\d+\.", ".", key)


def _displaced(changes: Mapping[str, Any]) -> list[str]:
    def choice(key: str) -> str:
        return str(changes.get(key)).strip().lower()

    return [
        *(f"traffic.{key}" for key in UNUSED_TRAFFIC.get(choice("road.boundary"), ())),
        *(f"driving.{key}" for key in UNUSED_DRIVING.get(choice("driving.model"), ())),
    ]


def assign(data: Data, changes: Mapping[str, Any], source: object) -> Data:
    """A copy with these keys set, or removed if None. A new boundary or model drops its unused keys."""
    for key, value in [*((key, None) for key in _displaced(changes)), *changes.items()]:
        path = key.split(".", 1 if key.startswith("sweep.") else _MAX_DEPTH)
        if path[0] in LISTS and len(path) > 1:
            data = {path[0]: [], **data}
        try:
            data = _put(data, path, value)
        except LookupError as error:
            raise InputError(f"{source}: cannot set {key}: {error.args[0]}") from None
    return data


def _put(node: Any, path: list[str], value: Any) -> Any:
    head, rest = path[0], path[1:]
    if isinstance(node, list):
        if not re.fullmatch(r"[0-9]{1,9}", head):
            return [_put(item, path, value) for item in node or [{}]]
        index = int(head)
        if index > len(node):
            raise LookupError(f"the list has {len(node)} entries, counted from 0.")
        entry = _put(node[index] if index < len(node) else {}, rest, value) if rest else value
        return [*node[:index], *([] if entry is None else [entry]), *node[index + 1 :]]
    if not isinstance(node, dict):
        raise LookupError(f"{node!r} is a value, and has no key {head}.")
    if value is None and head not in node:
        return node
    entry = _put(node.get(head, {}), rest, value) if rest else value
    return {key: item for key, item in {**node, head: entry}.items() if item is not None}
