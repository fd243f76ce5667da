"""Overrides, as `--set` gives them: each takes effect, and displaces what it contradicts."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from giveway._base.errors import InputError
from giveway.scenarios.reading.keys import (
    ALTERNATIVE,
    ONE_PAYOFF,
    Data,
    assign,
    by_index,
    covers,
    dotted,
    entries_at,
    plain,
    put,
    ruled_out,
)
from giveway.scenarios.reading.shares import MIX, mix_of

_OWN_SHARE = re.compile(r"strategies\.\d+\.share")


def parse_settings(settings: Iterable[str]) -> Data:
    """Read key=value strings. A value is TOML, or else plain text."""
    parsed: Data = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write key=value, as in --set traffic.alpha=0.3.")
        parsed.pop(key, None)  # the last word goes last, after any other key that covers it
        try:
            parsed[key] = tomllib.loads("value = " + re.sub(r"(?<![\w./\\])\.(?=\d)", "0.", value))["value"]
        except (ValueError, RecursionError):
            parsed[key] = value.strip()
    return parsed


def as_changes(overrides: object) -> Data:
    if overrides is None:
        return {}
    if not hasattr(overrides, "items"):
        raise InputError(f'overrides is {overrides!r:.80}. Give a dict, as in {{"traffic.alpha": 0.3}}.')
    return {dotted(key): plain(value) for key, value in overrides.items()}


def override(data: Data, changes: Mapping[str, Any], source: object) -> Data:
    """Apply changes. Each displaces what it contradicts: its alternative key, or a sweep of itself."""
    data = {**data, "sweep": dict(data["sweep"])}
    swept = changes["sweep"] if isinstance(changes.get("sweep"), dict) else {}
    for key in [*changes, *(f"sweep.{dotted(axis)}" for axis in swept)]:
        fixed, value = by_index(data, key.removeprefix("sweep.")), changes.get(key)
        if key in changes and value is None and fixed in ALTERNATIVE:
            data["sweep"].pop(fixed, None)  # removing one of a pair leaves the other as it is
            continue
        for axis in list(data["sweep"]):
            if f"sweep.{axis}" != key and _replaces(data, fixed, value, by_index(data, axis), source):
                del data["sweep"][axis]
        if fixed == "traffic.cooperators":
            data = _with_own_shares(data, source)
        for other in _contradicted(fixed, value):
            data = put(data, other, None, source)
    for key in ruled_out(changes):
        data["sweep"].pop(key, None)
    return assign(data, changes, source)


def _contradicted(key: str, value: Any) -> list[str]:
    if key == "strategies" and isinstance(value, list):
        has_shares = len(value) == 1 or any(entries_at(value, "share"))
        return list(MIX) if has_shares else []
    return [ALTERNATIVE[key]] if key in ALTERNATIVE else []


def _with_own_shares(data: Data, source: object) -> Data:
    """Keep the proportions of traffic.shares, which is about to go."""
    listed = data.get("strategies") and any(entries_at(data, "traffic.shares"))
    for index, share in enumerate((mix_of(data) or []) if listed else []):
        data = put(data, f"strategies.{index}.share", share, source)
    return data


def _replaces(data: Data, key: str, value: Any, axis: str, source: object) -> bool:
    """Whether setting a key leaves that axis nothing to vary."""
    if key == axis or ALTERNATIVE.get(key) == axis:
        return True
    if any(one in MIX and _OWN_SHARE.fullmatch(other) for one, other in ((key, axis), (axis, key))):
        return True
    if key == "strategies" and isinstance(value, list) and len(value) == 1 and axis in MIX:
        return True
    if covers(key, axis):  # a new table leaves its keys to be swept; a value, or an empty list, does not
        return not (isinstance(value, dict) or (isinstance(value, list) and any(map(_is_table, value))))
    if covers(axis, key):
        if key.count(".") == axis.count(".") + 1 and key.endswith(axis.rpartition(".")[2]):
            entries = data.get(key.split(".")[0])
            if not isinstance(entries, list) or len(entries) <= 1:
                return True
            raise InputError(
                f"{source}: the sweep of {axis} would undo {key}. Sweep one entry, by its index."
            )
        raise InputError(f"{source}: the sweep of {axis} would undo {key}. Change the sweep instead.")
    if ONE_PAYOFF.fullmatch(key) and axis.endswith("game.preset") and not isinstance(value, list | dict):
        raise InputError(
            f"{source}: {key} would fix the payoffs that {axis} varies. Sweep it, with one value."
        )
    return False


def _is_table(value: Any) -> bool:
    return isinstance(value, dict)
