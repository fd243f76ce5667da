"""Reading a TOML file and checking it against a schema, with errors that a person can act on."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from giveway._base.errors import InputError
from giveway._base.schema_errors import inner_table as inner_table
from giveway._base.schema_errors import sentences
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

    if not TYPE_CHECKING:  # or type checkers would take any name for an attribute

        def __setattr__(self, name: str, value: Any) -> None:
            if not name.startswith("_"):
                raise InputError(
                    f"{name} cannot be set on settings that are loaded already. Load them again with the "
                    'change, as in giveway.load(scenario, {"time.steps": 600}).'
                )
            super().__setattr__(name, value)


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
        found = sentences(model, invalid.errors(include_url=False)[:_MOST_ERRORS])
        raise InputError("\n".join(f"{source}: {sentence}" for sentence in found)) from None
