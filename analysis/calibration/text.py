"""A calibrated scenario as TOML that a person can read: short tables on one line, and series wrapped."""

import textwrap
from collections.abc import Sequence
from typing import Any

import tomli_w

from giveway.scenarios.reading.keys import Data

_WIDTH = 110
_ORDER = ("lattice", "time", "road", "driving", "traffic", "ramps", "exits")
_COMMENTS = {
    "closures": "Where the road has fewer lanes",
    "sections": "Free speeds, and factors on capacity",
    "initial": "The traffic at the start",
    "detectors": "The stations",
}


def scenario_text(data: Data, comments: Sequence[str]) -> str:
    lines = [
        f"# {line}" for comment in comments for line in textwrap.wrap(" ".join(comment.split()), _WIDTH - 2)
    ]
    lines = ["".join(filter(str.isprintable, line)) for line in lines]
    tables = sorted(data, key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER))
    lines += [_entry(name, data[name]) for name in tables if not isinstance(data[name], dict | list)]
    for name in [name for name in _COMMENTS if name in data]:
        lines += ["", f"# {_COMMENTS[name]}", _entry(name, data[name])]
    for name in [name for name in tables if name not in _COMMENTS and isinstance(data[name], dict | list)]:
        for table in data[name] if isinstance(data[name], list) else [data[name]]:
            lines += ["", f"[[{name}]]" if isinstance(data[name], list) else f"[{name}]"]
            lines += [_entry(key, value) for key, value in table.items() if value != []]
    return "\n".join(lines) + "\n"


def _entry(key: str, value: Any) -> str:
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return f"{_key(key)} = {_value(value)}"
    rows = [""]
    for item in (f" {_value(item)}," for item in value):
        if len(rows[-1] + item) > _WIDTH - 2 or ((len(value[0]) > 2 or "from_m" in item) and rows[-1]):
            rows.append("")
        rows[-1] += item
    return "\n ".join([f"{key} = [", *filter(None, rows)]) + "\n]"


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")
