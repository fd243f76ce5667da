"""Users' rules beside a scenario. The scenario only names a rule; its code comes from the user alone."""

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from giveway._base.errors import InputError, suggest
from giveway._base.frozen import MARK, Frozen, as_function, freeze
from giveway.scenarios.reading.keys import Data
from giveway.scenarios.reading.rule_files import run_file
from giveway.scenarios.reading.schema import Scenario
from giveway.scenarios.reading.strategies import BUILT_IN, MAX_PARAMETERS, RESERVED, Number, Strategy

OneSource = str | os.PathLike[str] | ModuleType | Callable[..., Any]
Rules = OneSource | Iterable[OneSource] | Mapping[str, Any] | None
Book = dict[str, Frozen]


def gather(rules: Rules) -> Book:
    """The rules by name, from files, modules, functions, or a dict of names and functions."""
    if rules is None:
        return {}
    many = isinstance(rules, Iterable) and not isinstance(rules, str | bytes)
    sources = rules if many else [rules]
    pairs = rules.items() if isinstance(rules, Mapping) else [p for s in sources for p in _rules_in(s)]  # type: ignore[union-attr]
    book: Book = {}
    for name, function in pairs:
        if not isinstance(name, str) or name.lower() in RESERVED:
            raise InputError(f"A rule cannot be called {name}, which is built in. Rename it.")
        frozen = function if isinstance(function, Frozen) else _freeze(function)
        if book.setdefault(name, frozen) != frozen:
            raise InputError(f"Two rules are called {name}. Rename one.")
    return book


def _freeze(value: Any) -> Frozen:
    if (function := as_function(value)) is None:
        raise InputError(
            f"{value!r:.80} is not a rule. Give a plain function, and set its arguments in the strategy's "
            "parameters."
        )
    return freeze(function)


def _rules_in(source: Any) -> list[tuple[str, Any]]:
    if isinstance(source, str | os.PathLike):
        names = run_file(Path(source).expanduser())
    elif isinstance(source, ModuleType):
        names = vars(source)
    else:
        return [(getattr(source, "__name__", ""), source)]
    found = [(name, value) for name, value in names.items() if as_function(value) and hasattr(value, MARK)]
    if not found:
        raise InputError(f"{source} holds no rule. Write @giveway.rule on the line above each one's def.")
    return found


def name_functions(data: Data, book: Book) -> tuple[Data, Book]:
    """The data with a name in place of each function, and the book with those functions in it."""
    book, taken = dict(book), set(RESERVED)

    def visit(node: Any, change: Callable[[Any], Any]) -> Any:
        if isinstance(node, dict):
            return {key: item if key == "name" else visit(item, change) for key, item in node.items()}
        return [visit(item, change) for item in node] if isinstance(node, list) else change(node)

    def name(value: Any) -> Any:
        if not callable(value):
            return value
        frozen, stem = _freeze(value), re.sub(r"\W", "", value.__name__)
        chosen, number = stem, 1
        # Closures from one factory share a name, and a notebook may have defined a rule anew.
        while chosen.lower() in RESERVED or (chosen in taken and book[chosen] != frozen):
            number += 1
            chosen = f"{stem}_{number}"
        taken.add(chosen)
        book[chosen] = frozen
        return chosen

    holders = {key: data[key] for key in ("strategies", "sweep") if key in data}
    visit(holders, lambda value: taken.add(value) if isinstance(value, str) and value in book else None)
    return data | visit(holders, name), book


def signature(rule: Frozen) -> tuple[int, dict[str, Number]]:
    """How many arguments a rule needs, and those that can be set, with their defaults."""
    arguments = inspect.signature(rule.function).parameters.values()
    defaults = {
        a.name: a.default.item() if getattr(a.default, "shape", 0) == () else a.default for a in arguments
    }
    settable = {name: value for name, value in defaults.items() if type(value) in (bool, int, float)}
    return sum(argument.default is argument.empty for argument in arguments), settable


def _uses(strategy: Strategy) -> list[tuple[str, str]]:
    """Each decision that a user's rule makes, and that rule's name."""
    names = {decision: getattr(strategy, decision) for decision in BUILT_IN}
    return [(decision, name) for decision, name in names.items() if name not in BUILT_IN[decision]]


def check_rules(points: Iterable[Scenario], source: object) -> None:
    """Check a scenario's rules and their parameters. A parameter need only matter at some point."""
    given: dict[int, set[str]] = {}
    known: dict[int, set[str]] = {}
    unknowable, seen = set(), set()
    for point in points:
        for index, strategy in enumerate(point.strategies):
            if (key := (index, strategy.model_dump_json(include={*BUILT_IN, "parameters"}))) in seen:
                continue
            seen.add(key)
            defaults = dict(BUILT_IN["lane_change"].get(strategy.lane_change, {}))
            for decision, name in _uses(strategy):
                if name in point._rules:
                    where = f"{source}: strategies.{index}.{decision}"
                    defaults |= _check_arguments(point._rules[name], decision, where)
                else:
                    unknowable.add(index)
            for name in strategy.parameters.keys() & defaults.keys():
                if isinstance(strategy.parameters[name], bool) != isinstance(defaults[name], bool):
                    kind = "true or false" if isinstance(defaults[name], bool) else "a number"
                    raise InputError(f"{source}: strategies.{index}.parameters.{name} must be {kind}.")
            given.setdefault(index, set()).update(strategy.parameters)
            known.setdefault(index, set()).update(defaults)
    for index in given.keys() - unknowable:
        for name in sorted(given[index] - known[index]):
            advice = suggest(name, sorted(known[index])) if known[index] else "Remove it."
            raise InputError(f"{source}: no rule of strategies.{index} has a parameter {name}. {advice}")


def _check_arguments(rule: Frozen, decision: str, where: str) -> dict[str, Number]:
    (needed, defaults), code = signature(rule), rule.function.__code__
    wanted = ["me"] if decision == "lane_change" else ["me", "game"]
    if needed != len(wanted) or code.co_argcount < needed:
        raise InputError(
            f"{where}: write this rule as def {code.co_name}({', '.join(wanted)}), and give any other "
            f"argument a default.{rule.quote(code.co_filename, code.co_firstlineno)}"
        )
    if len(defaults) > MAX_PARAMETERS:
        raise InputError(f"{where}: {code.co_name} has over {MAX_PARAMETERS} parameters. Fix some of them.")
    return defaults


def names_used(scenario: Scenario) -> dict[str, str]:
    """The users' rules that the scenario or its sweep names, each with a key that names it."""
    used: dict[str, str] = {}

    def visit(node: Any, key: str) -> None:
        decision = next((part for part in key.split(".") if part in BUILT_IN), "")
        if isinstance(node, dict):
            for name, item in node.items():
                visit(item, f"{key}.{name}")
        elif isinstance(node, list):
            for item in node:
                visit(item, key)
        elif decision and isinstance(node, str) and node.strip().lower() not in BUILT_IN[decision]:
            used.setdefault(node.strip(), key)

    for index, strategy in enumerate(scenario.strategies):
        visit(dict(_uses(strategy)), f"strategies.{index}")
    for key, values in scenario.sweep.items():
        visit(values, key)
    return used


def missing_rules(scenario: Scenario) -> list[str]:
    """A sentence for each rule that is named and has not been handed over."""
    lines = []
    for name, key in names_used(scenario).items():
        if name not in scenario._rules:
            choices = [*BUILT_IN.get(key.rpartition(".")[2], RESERVED), *scenario._rules]
            lines.append(f"{key} names the rule {name}, which is not built in. {suggest(name, choices)}")
    return [f"{line} To use your own, give --rules FILE, or rules= in Python." for line in lines]


def require_rules(scenario: Scenario) -> None:
    """For a job to call before it simulates or makes a folder."""
    if missing := missing_rules(scenario):
        raise InputError("\n".join(missing))


def rule_record(scenario: Scenario) -> Data:
    """What a manifest says of the rules: nothing if there are none. It is never run."""
    require_rules(scenario)
    python = "{}.{}".format(*sys.version_info)
    rules = {name: scenario._rules[name] for name in names_used(scenario)}
    record = {name: {"hash": r.hash, "python": python, "source": r.source} for name, r in rules.items()}
    return {"rules": record} if record else {}


def changed_rule(manifest: Mapping[str, Any], scenario: Scenario) -> str:
    """How the scenario's rules differ from those that a manifest records, or nothing if they do not."""
    earlier = manifest.get("rules")
    for name, now in rule_record(scenario).get("rules", {}).items():
        then = earlier.get(name) if isinstance(earlier, dict) else None
        then = then if isinstance(then, dict) else {}
        if then.get("hash") != now["hash"]:
            if then.get("python", now["python"]) != now["python"]:
                return f"the rule {name} was run on Python {then['python']}, and cannot be compared here"
            return f"the rule {name}, or a helper or value that it uses, has changed"
    return ""
