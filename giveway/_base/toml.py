"""Reading a TOML file and checking it against a schema, with errors that a person can act on."""

import os
import re
import reprlib
import tomllib
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from giveway._base.errors import InputError, suggest
from giveway._base.text import read_text

MAX_BYTES = 1 << 20
_MOST_ERRORS = 8
# tomllib's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(
    r"""^[ \t\[]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){32}""", re.MULTILINE
)
_HINTS = (
    (r"[\u201c\u201d\u2018\u2019]", 'Use straight quotes: "like this".'),
    (r"=\s*-?\d+,\d+\s*(#|$)", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*-?\.\d", "Put a 0 before the decimal point."),
    (r"=\s*(True|False)\b", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
    (r'"[^"]*\\', "Write a path with / or in single quotes."),
)


class Strict(BaseModel):
    """A table that refuses unknown keys, NaN, and text or true/false in place of a number."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    # Text pasted from a page or typed with a Japanese keyboard brings spaces that TOML does not know.
    text = re.sub("[\u00a0\u3000]", " ", read_text(path, max_bytes=MAX_BYTES))
    try:
        if _LONG_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: tables or lists are nested too deeply. Is this the right file?") from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:120] if found else ""
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Write key = value.")
        if "overwrite" in str(error) or "twice" in str(error):
            hint = "Give each key and table once."
        raise InputError(f"{path}: not valid TOML: {error}\n  {line}\n{hint}") from None


def validate(model: type[Model], data: Mapping[str, Any], source: object) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        errors = invalid.errors(include_url=False)[:_MOST_ERRORS]
        raise InputError("\n".join(f"{source}: {_explain(model, error)}" for error in errors)) from None


def inner_table(annotation: Any) -> type[BaseModel] | None:
    """The table that a field holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(inner_table, typing.get_args(annotation))), None)


def _explain(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    key = ".".join(map(str, error["loc"]))
    value = reprlib.repr(error["input"])
    match error["type"]:
        case "extra_forbidden":
            return f"{key} is not a known key. {_find_key(model, error['loc'])}"
        case "missing":
            return f"{key} is missing. Add it."
        case "literal_error":
            choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
            return f"{key} cannot be {value}. {suggest(error['input'], choices)}"
        case "value_error":
            return f"{key}: {error['ctx']['error']}".removeprefix(": ")
        case "model_type" | "dict_type":
            return f"{key} must be a table, as in [{key}]."
        case "list_type" if isinstance(error["input"], dict):
            return f"{key} is a list of tables. Write [[{key}]], with double brackets."
    need = error["msg"].replace("Input should", "It must").replace("a valid integer", "a whole number")
    return f"{key} is {value}. {need}."


def _find_key(model: type[BaseModel], location: tuple[str | int, ...]) -> str:
    table = model
    for part in location[:-1]:
        if part in table.model_fields:
            table = inner_table(table.model_fields[str(part)].annotation) or table
    key = str(location[-1])
    advice = suggest(key, table.model_fields)
    tables = {f"[{name}]": inner_table(field.annotation) for name, field in model.model_fields.items()}
    homes = [name for name, home in tables.items() if home and key in home.model_fields]
    if key in model.model_fields:
        homes.insert(0, "the top of the file, above every table")
    if "parameters" in table.model_fields and advice.startswith("Choose"):
        advice += f" If it is a rule's argument, write parameters.{key}."
    exact = any(name.startswith(f"{key}_") for name in table.model_fields)
    return f"It belongs in {homes[0]}." if homes and not exact else advice
