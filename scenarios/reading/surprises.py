"""What overrides did beside what their author may have meant."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from giveway._base.errors import suggest
from giveway._base.toml import inner_table
from giveway.scenarios.reading.keys import ALTERNATIVE, LISTS, Data, by_index, entries_at, is_index
from giveway.scenarios.reading.presets import PRESETS
from giveway.scenarios.reading.schema import Scenario

# An override that gives one of these for a new entry plainly means to add it.
_IDENTIFYING = {"name", "nose_m", "from_m", "position_m", "from_s"}
_MOST_NAMED = 8


def surprises(before: Data, changes: Mapping[str, Any], loaded: Scenario) -> Iterator[str]:
    """A sentence for each. `before` is the scenario as it was given."""
    now = loaded.model_dump()
    changes = {by_index(now, key): value for key, value in changes.items() if key.split(".")[0] != "sweep"}
    for place, (key, value) in enumerate(changes.items()):
        if value is None and (advice := _unknown(key)):
            yield f"{key} is not a known key, so None removes nothing. {advice}"
        if not value or not isinstance(value, dict | list):
            continue
        earlier = {
            k: v for k, v in list(changes.items())[:place] if k.startswith(f"{key}.") and v is not None
        }
        old = {k: v for name, table in entries_at(before, key) for k, v in _left_out(table, value, name)}
        dropped = {
            name: was
            for name, was in (old | earlier).items()
            if (name in earlier or name not in changes) and ALTERNATIVE.get(name) not in changes
            if [is_now for _, is_now in entries_at(now, name)] != [was]
        }
        if dropped:
            example = next((name for name, _ in _leaves(value, key)), key)
            yield (
                f"{key} replaces the whole table, and drops {_named(dropped)}. "
                f'To change one key and keep the rest, name it in full, as in "{example}".'
            )
        for axis in [name for name, _ in _leaves(value, key) if name in loaded.sweep]:
            yield f'the sweep still varies {axis}. To hold it, give it as "{axis}".'
    yield from _added_entries(before, changes, now)
    if "preset" in changes and loaded.preset != before.get("preset", "paper"):
        yield from _hidden_preset(before, changes, loaded)


def _named(values: Data) -> str:
    words = [f"{key} = {value!r:.40}" for key, value in list(values.items())[:_MOST_NAMED]]
    return ", ".join(words) + (f" and {len(values) - len(words)} more" if len(values) > len(words) else "")


def _parts(node: Any) -> Data:
    """A table's keys, or the entries of a list of tables."""
    if isinstance(node, list) and all(isinstance(entry, dict) for entry in node):
        return {str(index): entry for index, entry in enumerate(node)}
    return node if isinstance(node, dict) else {}


def _leaves(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    if not _parts(node):
        yield key, node
    for name, part in _parts(node).items():
        yield from _leaves(part, f"{key}.{name}")


def _left_out(old: Any, new: Any, key: str) -> Iterator[tuple[str, Any]]:
    """The keys of a table that its replacement does not give. An entry of another name replaces nothing."""
    given = _parts(new)
    if isinstance(old, dict) and given.get("name", old.get("name")) != old.get("name"):
        return
    for name, part in _parts(old).items():
        if name in given:
            yield from _left_out(part, given[name], f"{key}.{name}")
        elif isinstance(old, dict) and ALTERNATIVE.get(f"{key}.{name}", "").rpartition(".")[2] not in given:
            yield from _leaves(part, f"{key}.{name}")


def _unknown(key: str) -> str:
    table: type[BaseModel] | None = Scenario
    for part in key.split("."):
        if table is None or is_index(part):
            continue
        if part not in table.model_fields:
            return suggest(part, table.model_fields)
        table = inner_table(table.model_fields[part].annotation)
    return ""


def _added_entries(before: Data, changes: Data, now: Data) -> Iterator[str]:
    """ramps.1.flow_vph on a road with one ramp is more often a slip than a second ramp."""
    for table in LISTS:
        had = len(before[table]) if isinstance(before.get(table), list) and table not in changes else 0
        keys = [key for key in changes if key.startswith(f"{table}.{had}.")]
        if had and keys and len(now[table]) > had and not {key.split(".")[2] for key in keys} & _IDENTIFYING:
            yield f"{keys[0]} adds an entry to {table}, at its defaults. The first is {table}.0."


def _hidden_preset(before: Data, changes: Data, loaded: Scenario) -> Iterator[str]:
    kept = {
        name: value
        for table, defaults in (PRESETS[loaded.preset] or PRESETS["motorway"]).items()
        for key, default in defaults.items()
        for name, value in entries_at(before, f"{table}.{key}")
        if table not in ("time", "road") and key != "flow_vph"  # a road's own, whatever the preset
        if name not in changes and (value != default or not PRESETS[loaded.preset])
    }
    if kept:
        yield f"preset changes only defaults, and the scenario sets {_named(kept)}. Remove those for its own."
