"""Telling the user what their settings became on the lattice, and which of them do nothing."""

import itertools
import math
import random
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from giveway._base.words import listed
from giveway.scenarios.reading.grid import points
from giveway.scenarios.reading.idle import Slip, slips
from giveway.scenarios.reading.keys import by_index, covers
from giveway.scenarios.reading.plan import plan_of, scale_of, speed_limit
from giveway.scenarios.reading.rules import names_used
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.settings import moved, on_lattice, settings, shown, written
from giveway.scenarios.reading.shares import MIX

_FAR = 0.15  # a value that moves by more than this share gets a warning, and not only a mention
_MOST_POINTS = 300  # of a large sweep, a sample is looked at
_MOST_LINES = 12


def roundings(scenario: Scenario) -> list[str]:
    """A line for each value, swept or not, that is in effect at another value than the one given."""
    lines = [
        f"{key} = {value:g} {words}"
        for key, value, _, words in moved(scenario)
        if not any(_varies(scenario, axis, key) for axis in scenario.sweep)
    ]
    for axis, values in scenario.sweep.items():
        if any(part in axis for part in ("_kmh", "_m", "_s", "density")):
            shifts = (found for point in _along(scenario, axis, values, {}) for found in moved(point))
            swept = (
                f"{key} = {value:g} {words}"
                for key, value, _, words in shifts
                if _varies(scenario, axis, key)
            )
            lines += itertools.islice(swept, _MOST_LINES)
    return list(dict.fromkeys(lines))


def _slips(scenario: Scenario) -> list[Slip]:
    plan = plan_of(scenario)
    found = list(slips(scenario, plan))
    for key, value, became, words in moved(scenario):
        if "_kmh" in key and value > (plan.vmax + (0 if plan.exact else 0.5)) * plan.scale.kmh:
            found.append(Slip(key, f"{words}, the top speed. Raise driving.vmax."))
        elif abs(became - value) > _FAR * abs(value) and (
            "_kmh" in key or key.endswith(("length_m", "density"))
        ):
            fix = ' Set lattice.speeds = "exact" to meet it.' if "_kmh" in key else ""
            found.append(Slip(key, f"{words} in effect.{fix}"))
    # What does nothing needs no other remark, and nor do its parts.
    idle = [slip for slip in found if slip.idle]
    tables = {slip.key for slip in idle}
    return [
        slip
        for slip in found
        if not any(parent in tables for parent in _parents(slip.key)[: -1 if slip.idle else None])
    ]


def _parents(key: str) -> list[str]:
    """ramps, ramps.0 and ramps.0.meter, for the last of these."""
    return list(itertools.accumulate(key.split("."), "{}.{}".format))


def in_effect(scenario: Scenario) -> dict[str, Any]:
    """What decides the runs. Two scenarios for which this is equal differ in nothing that matters."""
    idle = {slip.key for slip in _slips(scenario) if slip.idle}
    values = {}
    for key, value in settings(scenario).items():
        if idle.isdisjoint(_parents(key)):
            found = on_lattice(scenario, key, value)
            values[key] = round(found[0], 6) if found else value
    rules = scenario._rules.keys() & names_used(scenario)
    values |= {f"rule {name}": scenario._rules[name].hash for name in sorted(rules)}
    values.pop("time.duration_s", None)  # time.steps says the same
    return values


def _remarks(scenario: Scenario) -> dict[str, str]:
    named = ((slip, written(scenario, slip.key)) for slip in _slips(scenario) if not slip.quiet)
    return {slip.key: f"{name} {slip.text}" for slip, name in named if name}


def _varies(scenario: Scenario, axis: str, key: str) -> bool:
    """Whether the axis sets that key."""
    named = scenario.model_dump(
        include={"classes": {"__all__": {"name"}}, "strategies": {"__all__": {"name"}}}
    )
    return covers(by_index(named, axis), key)


def _along(scenario: Scenario, axis: str, values: list[Any], fixed: Mapping[str, Any]) -> Iterator[Scenario]:
    others = {key: [fixed.get(key, options[0])] for key, options in scenario.sweep.items()}
    return points(scenario.model_copy(update={"sweep": others | {axis: values}}))


def _sample(axes: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    rng = random.Random(0)
    chosen: Iterable[Iterable[Any]] = itertools.product(*axes.values())
    if math.prod(map(len, axes.values())) > _MOST_POINTS:
        chosen = (map(rng.choice, axes.values()) for _ in range(_MOST_POINTS))
    return (dict(zip(axes, values, strict=True)) for values in chosen)


def _twins(scenario: Scenario, axis: str) -> Iterator[str]:
    """A line for each set of the axis's values that are the same in effect, whatever the other keys are."""
    groups = [scenario.sweep[axis]]
    for fixed in _sample({key: values for key, values in scenario.sweep.items() if key != axis}):
        alike: dict[tuple[int, str], list[Any]] = {}
        for number, group in enumerate(groups):
            for value, point in zip(group, _along(scenario, axis, group, fixed), strict=True):
                alike.setdefault((number, repr(in_effect(point))), []).append(value)
        if not (groups := [group for group in alike.values() if len(group) > 1]):
            return
    for group in groups:
        first, last = _along(scenario, axis, [group[0], group[-1]], {})
        every = "both" if len(group) == 2 else "all"
        values = f"The sweep's {axis} = {listed([shown(value) for value in group], most=8)}"
        yield f"{values} {every} give the same runs. {why_alike(first, last)}".strip()


def why_alike(one: Scenario, other: Scenario) -> str:
    """Why the first setting in which two scenarios differ makes no difference."""
    there, here = settings(one), settings(other)
    for key in (key for key in here | there if here.get(key) != there.get(key)):
        for scenario in (other, one):
            for slip in _slips(scenario):
                if slip.idle and slip.key in _parents(key):
                    return f"{slip.key} {slip.text}"
        if found := on_lattice(other, key, here.get(key)):
            rounded = found[1] == "km/h" and other.lattice.speeds != "exact"
            capped = found[1] == "km/h" and math.isclose(
                found[0], speed_limit(other, None) * scale_of(other).kmh
            )
            fix = (
                " Raise driving.vmax."
                if capped
                else ' Set lattice.speeds = "exact" to tell them apart.' * rounded
            )
            return f"In effect {key} is {found[0]:g} {found[1]}.{fix}"
    return ""


def idle_settings(scenario: Scenario) -> list[str]:
    """A line for each setting that is overridden, rounded away or without effect.

    In a sweep, those are the settings that are so at every point, and the swept values that are.
    """
    if not scenario.sweep:
        return list(_remarks(scenario).values())
    first, remarks = next(iter(scenario.sweep)), None
    for fixed in _sample(scenario.sweep):
        here = _remarks(next(_along(scenario, first, [fixed[first]], fixed)))
        remarks = here if remarks is None else {key: text for key, text in remarks.items() if key in here}
        if not remarks:
            break
    lines = [
        text
        for key, text in (remarks or {}).items()
        if not any(_varies(scenario, axis, key) or axis.rpartition(".")[0] == key for axis in scenario.sweep)
        if not (key.endswith(".share") and scenario.sweep.keys() & MIX)
    ]
    for axis, values in scenario.sweep.items():
        twins = list(itertools.islice(_twins(scenario, axis), _MOST_LINES))
        bent = (
            f"In the sweep, {name} {slip.text}"
            for point in _along(scenario, axis, values[:: 1 + len(values) // _MOST_POINTS], {})
            for slip in _slips(point)
            if _varies(scenario, axis, slip.key) and not slip.idle and (name := written(point, slip.key))
        )
        lines += twins or itertools.islice(bent, _MOST_LINES)
    return lines


def set_aside(scenario: Scenario, overrides: Iterable[str], job: str) -> list[str]:
    """A warning for a job that runs no sweep, unless the scenario is plainly meant to run without it too."""
    given = [*settings(scenario, written_only=True), *(MIX if scenario.strategies else ())]
    unset = [axis for axis in scenario.sweep if not any(_varies(scenario, axis, key) for key in given)]
    if not unset and not (scenario.sweep and any(str(key).startswith("sweep") for key in overrides)):
        return []
    default = f", and leaves {listed(unset)} at the default" if unset else ""
    return [
        f"{job} sets the [sweep] aside{default}. Use giveway sweep to vary {listed(list(scenario.sweep))}."
    ]


def warn_of(lines: Iterable[str]) -> None:
    """Warn of each, at the line that called the job that calls this."""
    for line in lines:
        warnings.warn(line, stacklevel=3)


def warn_of_idle(scenario: Scenario) -> None:
    for line in idle_settings(scenario):
        warnings.warn(line, stacklevel=3)
