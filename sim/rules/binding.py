"""Joining a scenario's rules to a simulation, and saying why one of them stopped it."""

import ctypes
import pickle
import re
import warnings
from collections.abc import Iterator

import numpy as np

from giveway._base.bytecode import with_inner
from giveway._base.errors import InputError
from giveway._base.frozen import Frozen
from giveway.agents.merge_game import OUTCOMES
from giveway.scenarios.reading.rules import require_rules, signature
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.strategies import BUILT_IN, Number, Strategy
from giveway.sim.engine.state import Extras, Hooks
from giveway.sim.rules import asking, sight
from giveway.sim.rules.compiling import built_in, code_of, entry_point
from giveway.sim.rules.desk import DECISIONS, DESK, EACH, LANE_CHANGE, NOTHING, NUMBER, RAISED, TRUTH
from giveway.sim.rules.names import key_of


def _called(scenario: Scenario) -> Iterator[tuple[int, Strategy, str]]:
    """The number, strategy and name of each rule that the engine has to call out for."""
    for index, strategy in enumerate(scenario.strategies):
        for offset, decision in enumerate(DECISIONS):
            name = getattr(strategy, decision)
            if name not in BUILT_IN[decision] or BUILT_IN[decision][name]:
                yield index * EACH + offset, strategy, name


def bind(scenario: Scenario) -> Hooks:
    """Room for the scenario's rules. `connect` fills it in once the extras are built."""
    if not any(_called(scenario)):
        return Hooks()
    require_rules(scenario)
    return Hooks(data=np.zeros(DESK.itemsize // 8, np.int64))


def connect(scenario: Scenario, extras: Extras) -> None:
    """Compile the rules if need be, and write their addresses. Those hold only in this process."""
    if not len(extras.hook_data):
        return
    desk = extras.hook_data.view(DESK)[0]
    desk["look"], desk["is_open"] = entry_point(sight.look), entry_point(sight.is_open)
    desk["step_s"] = scenario.lattice.step_s
    strategies, classes = [s.name for s in scenario.strategies], [c.name for c in scenario.classes] or ["car"]
    desk["strategy_names"][: len(strategies)] = list(map(key_of, strategies))
    desk["class_names"][: len(classes)] = list(map(key_of, classes))
    for number, strategy, name in _called(scenario):
        rule, defaults = _rule(scenario, name)
        values = {key: strategy.parameters.get(key, default) for key, default in defaults.items()}
        kinds = tuple((key, _kind(defaults[key], value)) for key, value in values.items())
        code = code_of(rule, kinds, on_disk=name not in scenario._rules)
        for text in sorted(code.texts - {*strategies, *classes, *OUTCOMES, ""}):
            known = ", ".join([*strategies, *classes])
            warnings.warn(
                f"The rule {name} looks for {text!r}, but the names here are {known}.", stacklevel=1
            )
        desk["rules"][number] = code.address
        desk["parameters"][number, : len(values)] = list(values.values())
        if number % EACH == LANE_CHANGE:
            extras.settings["lane_hook"] = entry_point(asking.ask_for_lanes)
        else:
            extras.settings["game_hook"] = entry_point(asking.ask_players)


def _rule(scenario: Scenario, name: str) -> tuple[Frozen, dict[str, Number]]:
    if name in scenario._rules:
        return scenario._rules[name], signature(scenario._rules[name])[1]
    return built_in(name), BUILT_IN["lane_change"][name]


def _kind(default: Number, value: Number) -> type:
    """A parameter keeps the type of its default, unless that would cut off a fraction."""
    return float if type(default) is int and value != int(value) else type(default)


def fault(scenario: Scenario, extras: Extras) -> InputError:
    """Why the run has halted."""
    desk = extras.hook_data.view(DESK)[0]
    strategy, name = next((s, name) for number, s, name in _called(scenario) if number == desk["rule"])
    kind, value = desk["kind"], float(desk["answer"])
    raised_at = None
    if kind == RAISED:
        error, raised_at = _exception(int(desk["exception"]))
        what = f"raised {error}."
    else:
        shown = {NUMBER: f"{value:g}", TRUTH: str(bool(value)), NOTHING: "None"}.get(
            kind, "something that is no number"
        )
        is_lane_change = desk["rule"] % EACH == LANE_CHANGE
        wanted = "+1 (away from lane 0), -1 (towards it) or 0" if is_lane_change else "True or False"
        what = f"returned {shown}. Return {wanted}."
    where = _quote(_rule(scenario, name)[0], int(desk["line"]), raised_at)
    when = f"It was deciding for a driver of {strategy.name} in step {desk['step']:,}."
    return InputError(f"The rule {name} {what} {when}{where}")


def _quote(rule: Frozen, line: int, raised_at: tuple[str, int] | None) -> str:
    """The line that the rule had reached. If the error arose in a helper, that line comes first."""
    code = rule.function.__code__
    own_lines = {
        (code.co_filename, number) for inner in with_inner(code) for _, _, number in inner.co_lines()
    }
    where = rule.quote(code.co_filename, line)
    if raised_at is None or raised_at not in rule.lines or raised_at in own_lines:
        return where
    return f"{rule.quote(*raised_at)}\nThe rule came there from{where}"


class _ExceptionInfo(ctypes.Structure):
    """How numba's compiled code holds an exception: its class, arguments and origin, pickled."""

    _fields_ = (("pickled", ctypes.c_void_p), ("length", ctypes.c_int32))


def _exception(address: int) -> tuple[str, tuple[str, int] | None]:
    """The exception in words, and its file and line if it has them."""
    if not address:
        return "an error", None
    info = _ExceptionInfo.from_address(address)
    kind, arguments, origin = pickle.loads(ctypes.string_at(info.pickled, info.length))
    words = ", ".join(argument for argument in arguments or () if isinstance(argument, str))
    if re.fullmatch(r"expected \w+, got None", words):
        words = "None is used as a number"
    text = f"{getattr(kind, '__name__', 'an error')}: {words}".rstrip(": .")
    return text, origin[1:] if origin else None
