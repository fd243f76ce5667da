"""The [sweep] table: its axes, and the scenario at each point."""

import itertools
import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from giveway._base.errors import InputError, suggest
from giveway._base.toml import validate
from giveway.scenarios.reading.fields import MAX_POINTS, MAX_RUNS, MAX_SWEPT_KEYS, MAX_VALUES
from giveway.scenarios.reading.keys import ONE_PAYOFF, Data, assign, by_index, covers, dotted
from giveway.scenarios.reading.rules import check_rules
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.shares import simplex
from giveway.scenarios.reading.strategies import USUAL

_RANGE = ("start", "stop", "step")


def flatten_axes(table: Any, source: object, prefix: str = "") -> Data:
    """The axes by dotted key, whether or not the file put the keys in quotes."""
    if not isinstance(table, Mapping):
        raise InputError(f"{source}: sweep must be a table, as in [sweep].")
    axes: Data = {}
    for key, values in table.items():
        name = prefix + dotted(key)
        # traffic.start is a key, so only a number can mark a range.
        if (
            isinstance(values, Mapping)
            and values
            and all(isinstance(v, list | dict) for v in values.values())
        ):
            found = flatten_axes(values, source, f"{name}.")
        else:
            found = {name: values}
        if twice := sorted(axes.keys() & found.keys()):
            raise InputError(f"{source}: sweep has {twice[0]} twice. Keep one.")
        axes |= found
    return axes


def expand_axes(data: Data, source: object) -> dict[str, list[Any]]:
    """The values of each key in the scenario's sweep."""
    axes: dict[str, list[Any]] = {}
    for key, values in flatten_axes(data.get("sweep", {}), source).items():
        where = f'{source}: sweep."{key}"'
        if key.split(".")[0] in ("format", "title", "replicates", "sweep"):
            raise InputError(f"{where} cannot be swept. Set it at the top of the file.")
        for earlier in axes:
            if covers(by_index(data, key), by_index(data, earlier)) and not ONE_PAYOFF.fullmatch(earlier):
                raise InputError(f"{where} would undo the sweep of {earlier}. Keep one of them.")
        if isinstance(values, Mapping) and key == "traffic.shares":
            strategies = data.get("strategies")
            values = simplex(
                values, len(strategies if isinstance(strategies, list) else []) or len(USUAL), where
            )
        elif isinstance(values, Mapping):
            values = _expand_range(values, where)
        axes[key] = values = values if isinstance(values, list) else [values]
        if len(values) > MAX_VALUES:
            raise InputError(f"{where} has over {MAX_VALUES:,} values. List fewer.")
        if None in values or ("." not in key and any(isinstance(value, dict) for value in values)):
            raise InputError(f"{where} holds None or a whole table. Sweep single keys, as in road.lanes.")
        if not values:
            raise InputError(f"{where} is empty. List at least one value.")
        if len({repr(v) if isinstance(v, list | dict) else v for v in values}) < len(values):
            raise InputError(f"{where} lists a value twice. Use replicates to repeat a point.")
        if len(axes) > MAX_SWEPT_KEYS or math.prod(map(len, axes.values())) > MAX_POINTS:
            raise InputError(
                f"{source}: sweep has over {MAX_POINTS:,} points or {MAX_SWEPT_KEYS} keys. Use fewer."
            )
    return axes


def _expand_range(table: Mapping[str, Any], where: str) -> list[Any]:
    for key in table:
        if key not in _RANGE:
            raise InputError(f"{where}: {key} is not part of a range. {suggest(key, _RANGE)}")
    numbers: list[Any] = [table.get(key) for key in _RANGE]
    if not all(type(number) in (int, float) and abs(number) < 2**63 for number in numbers):
        raise InputError(f"{where} needs three numbers, as in {{ start = 0, stop = 1, step = 0.1 }}.")
    # In decimals, so that the third step of 0.1 is the 0.3 that a user would type.
    start, stop, step = (Decimal(repr(number)) for number in numbers)
    if step == 0:
        raise InputError(f"{where} has step 0. Give a step that leads from start to stop.")
    count = math.floor((stop - start) / step + Decimal("1e-9")) + 1
    if count < 1:
        raise InputError(f"{where} is an empty range: step {step} does not lead from {start} to {stop}.")
    if count > MAX_VALUES:
        raise InputError(f"{where} has over {MAX_VALUES:,} values. Use a larger step.")
    kind = int if all(isinstance(number, int) for number in numbers) else float
    return [kind(start + index * step) for index in range(count)]


def points(scenario: Scenario, source: object = "scenario") -> Iterator[Scenario]:
    """The scenario at every point, with the last key varying fastest."""
    base = scenario.model_dump(exclude_unset=True, exclude={"sweep"})
    for values in itertools.product(*scenario.sweep.values()):
        point = dict(zip(scenario.sweep, values, strict=True))
        where = f"{source}, sweep at " + ", ".join(f"{key} = {value}" for key, value in point.items())
        made = validate(Scenario, assign(base, point, where), where)
        made._rules.update(scenario._rules)
        yield made


def count_points(scenario: Scenario) -> int:
    return math.prod(map(len, scenario.sweep.values()))


def check_sweep(scenario: Scenario, source: object) -> None:
    runs = count_points(scenario) * scenario.replicates
    if runs > MAX_RUNS:
        raise InputError(
            f"{source}: sweep has {runs:,} runs, over {MAX_RUNS:,}. Lower replicates, or split it."
        )
    listed = all({"a", "b"} <= ramp.game.model_fields_set for ramp in scenario.ramps)
    if scenario.ramps and listed and any(key.endswith("game.preset") for key in scenario.sweep):
        raise InputError(
            f"{source}: the sweep of game.preset changes nothing while a and b are set. Remove them."
        )
    check_rules(itertools.chain([scenario], points(scenario, source) if scenario.sweep else ()), source)
