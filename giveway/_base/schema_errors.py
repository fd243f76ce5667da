"""Plain sentences for what pydantic finds wrong in a table of settings."""

import re
import reprlib
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from giveway._base.errors import suggest

Error = Mapping[str, Any]
Location = tuple[str | int, ...]

# What a value should have been, by pydantic's name for the error
_KINDS = {
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "string_unicode": "text",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
    "date_type": "a date",
    "time_type": "a time of day",
    "datetime_type": "a date and time",
}
_BOUNDS = {
    "greater_than": "greater than",
    "greater_than_equal": "greater than or equal to",
    "less_than": "less than",
    "less_than_equal": "less than or equal to",
}
# What a key measures, by the unit that ends its name
_QUANTITIES = {
    **dict.fromkeys(["m", "km", "ft", "mi"], "length"),
    **dict.fromkeys(["s", "min", "h"], "time"),
    **dict.fromkeys(["kmh", "kph", "mph"], "speed"),
    "vph": "flow",
}
# Where a key takes several kinds of value, pydantic adds the kind that it tried to the key's name.
_KIND_TRIED = re.compile(r"(constrained-)?(int|float|str|bool)|[\w-]*\[.*\]")


def inner_table(annotation: Any) -> type[BaseModel] | None:
    """The table that a field holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(inner_table, typing.get_args(annotation))), None)


def sentences(model: type[BaseModel], errors: Sequence[Error]) -> list[str]:
    """What is wrong and how to mend it, once for each key."""
    by_key: dict[Location, list[Error]] = {}
    for error in errors:
        by_key.setdefault(_location(error), []).append(error)
    found: list[str] = []
    for location, of_key in by_key.items():
        # If the value is of a kind that the key takes, it does not matter that it is not of the others.
        specific = [error for error in of_key if error["type"] not in _KINDS]
        if specific:
            found += dict.fromkeys(_wrong_value(model, location, error) for error in specific)
        else:
            found.append(_wrong_kind(model, location, of_key))
    return found


def _location(error: Error) -> Location:
    parts = error["loc"]
    if error["type"] == "extra_forbidden":  # the last part is the user's own word
        return (*_location({"type": "", "loc": parts[:-1]}), parts[-1])
    return tuple(part for part in parts if not _KIND_TRIED.fullmatch(str(part)))


def _dotted(location: Location) -> str:
    return ".".join(map(str, location))


def _wrong_kind(model: type[BaseModel], location: Location, errors: list[Error]) -> str:
    key, value = _dotted(location), errors[0]["input"]
    kinds = list(dict.fromkeys(_KINDS[error["type"]] for error in errors))
    name = ".".join(part for part in location if isinstance(part, str))
    if errors[0]["loc"][-1:] == ("[key]",):
        return f"{key} is not a known key. A key must be text."
    if kinds == ["a table"]:
        is_entry = bool(location) and isinstance(location[-1], int)
        return f"{key} must be a table, as in {f'[[{name}]]' if is_entry else f'[{name}]'}."
    if errors[0]["type"] == "list_type" and isinstance(value, dict) and _holds_tables(model, location):
        return f"{key} is a list of tables. Write [[{name}]], with double brackets."
    if "a whole number" in kinds and {"a number", "a finite number"} & set(kinds):
        kinds.remove("a whole number")
    return f"{key} is {reprlib.repr(value)}. It must be {' or '.join(kinds)}."


def _wrong_value(model: type[BaseModel], location: Location, error: Error) -> str:
    key, value, details = _dotted(location), reprlib.repr(error["input"]), error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            return f"{key} is not a known key. {_advice_on_key(model, location)}"
        case "invalid_key":
            return f"{key} is not a known key. A key must be text."
        case "missing":
            return f"{key} is missing. Add it."
        case "literal_error":
            choices = re.findall(r"'([^']*)'", details["expected"]) or re.findall(r"\d+", details["expected"])
            return f"{key} cannot be {value}. {suggest(error['input'], choices)}"
        case "value_error" | "assertion_error":
            return f"{key}: {details['error']}".removeprefix(": ")
        case "too_short" | "too_long":
            return _wrong_length(model, location, details)
        case "string_too_short":
            return f"{key} is {value}. Give it at least {_count(details['min_length'], 'character')}."
        case "string_too_long":
            return f"{key} is too long. Give it at most {_count(details['max_length'], 'character')}."
        case kind if kind in _BOUNDS:
            (bound,) = details.values()
            return f"{key} is {value}. It must be {_BOUNDS[kind]} {_number(bound)}."
    return f"{key} cannot be {value}. Check the kind of value that this key takes."


def _wrong_length(model: type[BaseModel], location: Location, details: Mapping[str, Any]) -> str:
    limit = details.get("min_length", details.get("max_length"))
    wanted = "at least" if "min_length" in details else "at most"
    limits = repr(_field(model, location))
    if f"min_length={limit})" in limits and f"max_length={limit})" in limits:
        wanted = "exactly"
    length = details.get("actual_length")
    found = "too many entries" if length is None else _count(length, "entry", "entries")
    return f"{_dotted(location)} has {found}. Give it {wanted} {limit:,}."


def _count(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {one if number == 1 else several or f'{one}s'}"


def _number(bound: Any) -> str:
    is_whole = isinstance(bound, int | float) and bound == int(bound)
    return f"{int(bound):,}" if is_whole else str(bound)


def _tables_on_the_way(model: type[BaseModel], location: Location) -> list[tuple[str, type[BaseModel]]]:
    """The dotted name and the schema of each table from the top down to this location."""
    tables = [("", model)]
    for part in location:
        name, table = tables[-1]
        field = table.model_fields.get(str(part))
        if field and (inner := inner_table(field.annotation)):
            tables.append((f"{name}.{part}".lstrip("."), inner))
    return tables


def _field(model: type[BaseModel], location: Location) -> Any:
    _, table = _tables_on_the_way(model, location[:-1])[-1]
    return table.model_fields.get(str(location[-1]))


def _holds_tables(model: type[BaseModel], location: Location) -> bool:
    field = _field(model, location)
    return field is not None and inner_table(field.annotation) is not None


def _heading(model: type[BaseModel], name: str) -> str:
    """The line that starts this table in a file."""
    is_list = re.search(r"\blist\[", repr(_field(model, tuple(name.split("."))).annotation))
    return f"[[{name}]]" if is_list else f"[{name}]"


def _tables_with(key: str, name: str, table: type[BaseModel]) -> list[str]:
    """The dotted names of the tables just inside this one that have the key."""
    names = []
    for inner_name, field in table.model_fields.items():
        inner = inner_table(field.annotation)
        if inner and key in inner.model_fields:
            names.append(f"{name}.{inner_name}".lstrip("."))
    return names


def _quantity(key: str) -> str | None:
    return _QUANTITIES.get(key.rpartition("_")[2]) if "_" in key else None


def _nearest_key(key: str, known: Sequence[str]) -> str:
    """Offer a near spelling, unless it measures something else, as from_m does for from_s."""
    alike = [name for name in known if not _quantity(key) or _quantity(name) in (None, _quantity(key))]
    advice = suggest(key, alike)
    return f"Choose from {', '.join(known)}." if advice.startswith("Choose") else advice


def _advice_on_key(model: type[BaseModel], location: Location) -> str:
    """The key that was probably meant, or the table in which this one is known."""
    key, tables = str(location[-1]), _tables_on_the_way(model, location[:-1])
    name, table = tables[-1]
    advice = _nearest_key(key, list(table.model_fields))
    if "parameters" in table.model_fields and advice.startswith("Choose"):
        advice += f" If it is a rule's argument, write parameters.{key}."
    if any(known.startswith(f"{key}_") for known in table.model_fields):  # it only lacks its unit
        return advice
    homes = _tables_with(key, name, table)
    above = [outer_name for outer_name, outer in tables[1:-1] if key in outer.model_fields]
    # A key of one ramp or class is about that ramp or class. The same word elsewhere means something else.
    is_in_entry = any(isinstance(part, int) for part in location)
    if not homes and above and isinstance(location[-2], int):
        return f"{advice} If it is not meant for this entry alone, put it in {_heading(model, above[-1])}."
    homes += above
    if not homes and key in model.model_fields:
        if is_in_entry:
            return f"{advice} If it is meant for the whole file, put it at the top, above every table."
        return "It belongs in the top of the file, above every table."
    if not homes and not is_in_entry:
        homes = _tables_with(key, "", model)
    headings = [_heading(model, home) for home in homes]
    if len(headings) == 1:
        return f"It belongs in {headings[0]}."
    return f"{advice} These tables have that key: {', '.join(headings)}." if headings else advice
