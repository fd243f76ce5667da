"""Gathering the designs to compare: scenario files, and variants of the first that differ in a few keys."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from giveway._base.errors import InputError
from giveway.scenarios.reading.loader import SAVED_AS, Source, load
from giveway.scenarios.reading.overrides import parse_settings
from giveway.scenarios.reading.rules import Rules, gather
from giveway.scenarios.reading.schema import Scenario

MOST_DESIGNS = 12
_EXAMPLE = '--variant "longer lane: ramps.0.length_m=350"'
# Text in quotes, or one character
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)


def parse_variants(texts: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Read "NAME: KEY=VALUE, KEY=VALUE" for each. Without a name, the settings are the name."""
    variants = {}
    for text in texts:
        name, colon, rest = text.partition(":")
        name, rest = (name.strip(), rest) if colon and "=" in rest and name.strip() else (text.strip(), text)
        settings = _split(rest)
        if not settings or not all(re.match(r"[^=]+=", setting) for setting in settings):
            raise InputError(f"--variant {text}: write a name and then key=value, as in {_EXAMPLE}.")
        if name in variants:
            raise InputError(
                f"--variant {name} is given twice. Join its settings with commas, or rename one."
            )
        variants[name] = parse_settings(settings)
    return variants


def _split(text: str) -> list[str]:
    """At the commas and semicolons that are outside lists, tables and quotes."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token in (",", ";") and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts if part.strip()]


def load_designs(
    sources: Sequence[Source],
    variants: Mapping[str, Mapping[str, Any]] | None,
    overrides: Mapping[str, Any] | None,
    names: Sequence[str] | None,
    rules: Rules,
) -> dict[str, Scenario]:
    """Every design by its name, in order. `overrides` apply to all, and a variant's own come after them."""
    variants = {} if variants is None else variants
    if not isinstance(variants, Mapping) or not all(isinstance(v, Mapping) for v in variants.values()):
        raise InputError('variants must map names to overrides, as in {"long": {"ramps.0.length_m": 350}}.')
    if len(sources) == 1 and not variants and isinstance(named := sources[0], Mapping):
        kinds = (str, os.PathLike, Mapping, Scenario)
        if named.keys().isdisjoint(Scenario.model_fields) and all(
            isinstance(v, kinds) for v in named.values()
        ):
            names, sources = list(named), list(named.values())
    count = len(sources) + len(variants)
    if count < 2 or not sources:
        raise InputError(f"Give two or more designs: more scenario files, or a variant such as {_EXAMPLE}.")
    if count > MOST_DESIGNS:
        raise InputError(
            f"That is {count} designs, and the most is {MOST_DESIGNS}. Use giveway sweep for more."
        )
    for source in sources:
        if isinstance(source, Mapping) and any("." in str(key) for key in source):
            raise InputError("A design has dotted keys. Give those as variants= or overrides=.")
    if names is not None and (isinstance(names, str) or len(names) != len(sources)):
        raise InputError(f"names must have one name for each of the {len(sources)} scenarios.")
    book = gather(rules)
    loaded = [load(source, overrides, rules=book) for source in sources]
    for name, changes in variants.items():
        try:
            loaded.append(load(loaded[0], changes))
        except InputError as error:
            raise InputError(f"variant {name}: {str(error).removeprefix('scenario: ')}") from None
    return dict(zip(_distinct([*(names or _names(sources, loaded)), *variants]), loaded, strict=True))


def _names(sources: Sequence[Source], loaded: list[Scenario]) -> list[str]:
    """A file's name, or its path if another file has that name too."""
    paths = [Path(source) if isinstance(source, str | os.PathLike) else None for source in sources]
    paths = [path.absolute().parent if path and path.name == SAVED_AS else path for path in paths]
    stems = [path.name.removesuffix(".toml") if path else "" for path in paths]
    names = []
    for number, (path, stem, scenario) in enumerate(zip(paths, stems, loaded, strict=False), 1):
        if path and stem:
            namesakes = {other for other, its in zip(paths, stems, strict=True) if its == stem}
            names.append(stem if len(namesakes) == 1 else path.as_posix().removesuffix(".toml"))
        else:
            shared = [other.title for other in loaded[: len(sources)]].count(scenario.title) > 1
            names.append(scenario.title if scenario.title and not shared else f"design {number}")
    return names


def _distinct(names: Iterable[object]) -> list[str]:
    found: list[str] = []
    for number, name in enumerate(map(str, names), 1):
        while name in found:
            name = f"{name} ({number})"
        found.append(name)
    return found
