"""What a release offered must still be there. `interface-*.json` records each release: never edit one.

To record a new release, run `python -m tests.released.test_interface VERSION`.
"""

import dataclasses
import inspect
import json
import sys
import typing
from pathlib import Path

import pytest
import typer

import giveway
from giveway._base.toml import inner_table
from giveway._cli.main import app
from giveway.scenarios.reading.site import Site

HERE = Path(__file__).parent
# Defaults that gave a misleading result. The arguments themselves are still there.
CORRECTED = {"plot_speed_map(replicate = 0)"}


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name}({parameter.kind.description})"
            continue
        yield f"{name}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name} at {place})"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name} = {parameter.default!r})"


def members(name, kind):
    """The public attributes that our own classes define, and the arguments of their methods."""
    for base in [base for base in kind.__mro__ if base.__module__.startswith("giveway")]:
        fields = [field.name for field in dataclasses.fields(base)] if dataclasses.is_dataclass(base) else []
        for member in [*vars(base), *fields]:
            if not member.startswith(("_", "model_")):
                yield f"{name}.{member}"
                if inspect.isfunction(getattr(kind, member, None)):
                    yield from arguments(f"{name}.{member}", getattr(kind, member))


def keys(prefix, table):
    for name, field in table.model_fields.items():
        yield f"{prefix}{name}"
        if inner := inner_table(field.annotation):
            yield from keys(f"{prefix}{name}.", inner)
        else:
            yield from (f"{prefix}{name} = {word}" for word in words(field.annotation))


def words(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [word for part in typing.get_args(annotation) for word in words(part)]


def interface():
    for name in giveway.__all__:
        thing = getattr(giveway, name)
        yield name
        if inspect.isclass(thing):
            yield from members(name, thing)
            if not issubclass(thing, Exception):
                yield from arguments(name, thing.__init__)
            continue
        yield from arguments(name, thing)
        if inspect.isclass(result := inspect.signature(thing).return_annotation):
            yield from members(f"{name}()", result)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"giveway {name}"
        for option in command.params:
            flags = [flag for flag in (*option.opts, *option.secondary_opts) if flag.startswith("-")]
            yield from (f"giveway {name} {flag}" for flag in flags)
    yield from keys("scenario: ", type(giveway.load()))
    yield from keys("site: ", Site)
    yield from (f"bundled: {file.stem}" for file in (HERE.parents[1] / "scenarios").rglob("*.toml"))


@pytest.mark.parametrize("record", sorted(HERE.glob("interface-*.json")), ids=lambda file: file.stem)
def test_nothing_released_has_gone(record):
    released = set(json.loads(record.read_text()))
    assert {"run(overrides at 1)", "run().merges", "giveway run --set", "scenario: road.lanes"} <= released
    assert released - set(interface()) - CORRECTED == set()


if __name__ == "__main__":
    (HERE / f"interface-{sys.argv[1]}.json").write_text(json.dumps(sorted(set(interface())), indent=0) + "\n")
