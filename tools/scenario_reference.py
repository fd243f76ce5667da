"""Write the table of keys in docs/reference/scenario.md from the schema. A test checks that it is current."""

import json
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from giveway._base.toml import inner_table
from giveway.scenarios.reading.schema import Scenario

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "scenario.md"
HEADING = "## Keys\n"
_BOUNDS = {"ge": "from", "gt": "above", "le": "to", "lt": "below"}
_KINDS = {"string": "text", "boolean": "true or false", "object": "table"}


def _values(schema: dict[str, Any]) -> str:
    while options := [option for option in schema.pop("anyOf", []) if option.get("type") != "null"]:
        schema |= options[-1]
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if schema["type"] == "array":
        return f"list, each {_values(schema['items'])}"
    names = {"minimum": "ge", "exclusiveMinimum": "gt", "maximum": "le", "exclusiveMaximum": "lt"}
    limits = {names.get(key, key): value for key, value in schema.items()}
    bounds = [f"{word} {_number(limits[key])}" for key, word in _BOUNDS.items() if key in limits]
    return _KINDS.get(schema["type"]) or " ".join(["whole"] * (schema["type"] == "integer") + bounds)


def _number(value: float) -> str:
    return "2^63" if value == 2**63 else f"{value:,.10g}"


def _tables(model: type[BaseModel], path: str, title: str) -> Iterator[str]:
    properties = model.model_json_schema()["properties"]
    lines, inner = [f"### {title}", "", "| Key | Default | Values | Meaning |", "|---|---|---|---|"], []
    for name, field in model.model_fields.items():
        table = inner_table(field.annotation)
        if name == "demand":
            lines.append(f"| `demand` | | list of `{{ time_s = ..., factor = ... }}` | {field.description} |")
        elif name == "far_end":
            lines.append(
                f"| `far_end` | | list of `{{ time_s = ..., speed_kmh = ... }}` | {field.description} |"
            )
        elif table:
            many = typing.get_origin(field.annotation) is list
            inner += _tables(table, f"{path}{name}.", f"`[[{path}{name}]]`" if many else f"`[{path}{name}]`")
        else:
            default = properties[name].get("default")
            shown = "" if default in (None, "") else f"`{json.dumps(default).removesuffix('.0')}`"
            lines.append(f"| `{name}` | {shown} | {_values(properties[name])} | {field.description} |")
    yield "\n".join(lines)
    yield from inner


def page() -> str:
    introduction = PAGE.read_text(encoding="utf-8").partition(HEADING)[0]
    return introduction + HEADING + "\n" + "\n\n".join(_tables(Scenario, "", "Top of the file")) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
