"""Setting a scenario's keys by their dotted names."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from giveway._base.errors import InputError
from giveway.scenarios.reading.payoffs import PRESETS
from giveway.scenarios.reading.shares import rebalanced
from giveway.scenarios.reading.strategies import USUAL
from giveway.scenarios.reading.tables import ALTERNATIVES, UNUSED_DRIVING, UNUSED_TRAFFIC, Tables

Data = dict[str, Any]

LISTS = tuple(name for name, field in Tables.model_fields.items() if field.default_factory is list)
ALTERNATIVE = {
    f"{table}.{key}": f"{table}.{other}"
    for table, pairs in ALTERNATIVES.items()
    for pair in pairs
    for key, other in (pair, pair[::-1])
}
ONE_PAYOFF = re.compile(r"ramps\.(\d+\.)?game\.[abg]\.\d+")
_MAX_DEPTH = 8


def dotted(key: str) -> str:
    """One spelling for ramps[0].flow_vph, ramps.0.flow_vph and sweep."traffic.alpha"."""
    return re.sub(r"""[\]"'\s]""", "", str(key)).replace("[", ".")


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of built-in types, for values that come from numpy and the like."""
    if depth > _MAX_DEPTH:
        return None
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    return value


def is_index(part: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", part))


def by_index(data: Data, key: str) -> str:
    """classes.truck.share as classes.1.share."""
    table, *rest = key.split(".")
    entries = data.get(table) or _usual(table)
    if table in ("classes", "strategies") and len(rest) > 1 and isinstance(entries, list):
        names = [dotted(entry.get("name", "")) if isinstance(entry, dict) else "" for entry in entries]
        if rest[0] in names and not is_index(rest[0]):
            return ".".join([table, str(names.index(rest[0])), *rest[1:]])
    return key


def covers(key: str, other: str) -> bool:
    """Whether setting `key` also sets `other`. ramps.flow_vph is that key of every ramp."""
    return any(f"{name}.".startswith(f"{key}.") for name in (other, re.sub(r"\.\d+\.", ".", other, count=1)))


def entries_at(node: Any, key: str, found: str = "") -> Iterator[tuple[str, Any]]:
    """What the key names, with its full name: one thing, or one for each entry of a list."""
    head, _, rest = key.partition(".")
    if not key:
        yield found[1:], node
    elif isinstance(node, dict) and head in node:
        yield from entries_at(node[head], rest, f"{found}.{head}")
    for index, entry in enumerate(node if key and isinstance(node, list) else []):
        if not is_index(head) or int(head) == index:
            yield from entries_at(entry, rest if is_index(head) else key, f"{found}.{index}")


def ruled_out(changes: Mapping[str, Any]) -> list[str]:
    """The keys that mean nothing under a new boundary, model or way of entry."""

    def choice(key: str) -> str:
        return str(changes.get(key)).strip().lower()

    return [
        *(f"traffic.{key}" for key in UNUSED_TRAFFIC.get(choice("road.boundary"), ())),
        *(f"driving.{key}" for key in UNUSED_DRIVING.get(choice("driving.model"), ())),
        *(["traffic.entry"] if changes.get("traffic.alpha") is not None else []),
    ]


def assign(data: Data, changes: Mapping[str, Any], source: object) -> Data:
    """A copy with these keys set, or removed if None. Where a share is set, the others make room."""
    done = {}
    # One payoff comes last, as the rest of its list may follow from a preset among these changes.
    ordered = sorted(changes.items(), key=lambda change: bool(ONE_PAYOFF.fullmatch(change[0])))
    shares = {}
    for given, value in [*((key, None) for key in ruled_out(changes)), *ordered]:
        key = by_index(data, given)
        if re.fullmatch(r"(classes|strategies)\.\d{1,9}\.share", key) and value is not None:
            shares[key] = value
            continue
        data, done[key] = put(data, key, value, source), value
    if not shares:
        return data
    before = data
    for key, value in shares.items():
        data = put(data, key, value, source)
    return rebalanced(before, data, done | shares, source)


def put(data: Data, key: str, value: Any, source: object) -> Data:
    """A copy with one key set, and nothing else changed."""
    path = key.split(".", 1 if key.startswith("sweep.") else _MAX_DEPTH)
    if path[0] in LISTS and len(path) > 1 and data.get(path[0], []) == []:
        if value is None:
            return data
        data = data | {path[0]: _usual(path[0])}
    try:
        return _put(data, path, value, "")
    except LookupError as error:
        raise InputError(f"{source}: cannot set {key}: {error.args[0]}") from None


def _usual(table: str) -> list[Data]:
    return [strategy.model_dump(exclude_unset=True) for strategy in USUAL] if table == "strategies" else []


def _put(node: Any, path: list[str], value: Any, table: str) -> Any:
    head, rest = path[0], path[1:]
    if isinstance(node, list):
        if not is_index(head):
            return [_put(item, path, value, table) for item in node or ([] if value is None else [{}])]
        index = int(head)
        if index > len(node):
            raise LookupError(f"the list has {len(node)} entries, counted from 0.")
        if index == len(node) and value is None:
            return node
        entry = _put(node[index] if index < len(node) else {}, rest, value, table) if rest else value
        return [*node[:index], *([] if entry is None else [entry]), *node[index + 1 :]]
    if not isinstance(node, dict):
        raise LookupError(f"{node!r} is a value, and has no key {head}.")
    if value is None and head not in node:
        return node
    absent: Any = [] if rest and is_index(rest[0]) else {}
    if table == "game" and rest:
        absent = list(PRESETS.get(str(node.get("preset", "recommended")).strip().lower(), {}).get(head, ()))
    entry = _put(node.get(head, absent), rest, value, head) if rest else value
    return {key: item for key, item in {**node, head: entry}.items() if item is not None}
