"""Saying in a plain sentence why a rule cannot be compiled, and at which of the user's lines.

numba's report runs to pages, in its own terms. Its innermost reason comes first, and is matched here.
"""

import os
import re
import traceback

from numba.core import ir

from giveway._base.errors import suggest
from giveway._base.frozen import Frozen
from giveway.sim.rules import view
from giveway.sim.rules.arithmetic import ONE_KIND

_GENERAL = "A rule can use numbers, tuples, arrays, math and most of NumPy."
_KEEP = "Keep numbers in me.memory."
_CHANGES_GLOBAL = (
    f"a rule cannot change a tuple, or a list or array that was made outside it. {_KEEP} "
    "For working space, make a new list or array inside the rule."
)
_MEMORY = "me.memory holds four numbers. Read and set them one at a time, as in me.memory[0] = 1."
_NAME = 'a name is not ordinary text. Compare a name with == or !=, as in me.strategy == "D".'
_RECURSION = "a rule cannot use recursion. Write it as a loop."
_NONE = "a value here can be None, where a number is needed. Use a number for none, as in best = 0."
_OPERATORS = {
    **{"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%", "pow": "**"},
    **{"iadd": "+=", "isub": "-=", "imul": "*=", "itruediv": "/=", "neg": "-", "contains": "in"},
    **{"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="},
    **{"getitem": "[ ]", "static_getitem": "[ ]", "setitem": "[ ] =", "bool": "if"},
}
_METHOD = r"BoundFunction\(\(<class '[\w.]*\.Me'>, '(\w+)'\)"
_FUNCTION_AS_VALUE = rf">>> (?:{'|'.join(_OPERATORS)}|int|float)\(.*<(?:built-in )?function (?:\S*\.)?(\w+)"
_NONE_GIVEN = r">>> \w+\((?:.*, )?(?:none\b|OptionalType\()"
_TUPLE = r"(?:Uni)?Tuple\("

# What to look for in numba's reason, and the sentence for it. The first match counts, and \1 is its group.
_SENTENCES = (
    (r"((?:a rule cannot |game\.situation has no ).*)", r"\1"),
    (_METHOD, r"\1 is a method, so it needs brackets, as in me.\1(...)."),
    (_FUNCTION_AS_VALUE, r"\1 is a function, so it needs brackets, as in \1(...)."),
    # Changes that would have to last
    (r"opcode \((?:STORE|DELETE)_GLOBAL\)", f"a rule cannot change a global. {_KEEP}"),
    (rf"setitem\((?:readonly |{_TUPLE})|(?:fill|sort|put)\w*\(readonly ", _CHANGES_GLOBAL),
    (
        r"'NoneType' object has no attribute 'args'",  # from += and the like
        f"this array cannot be changed: it was made outside the rule, or it holds whole numbers. {_KEEP}",
    ),
    (rf"'(?:append|extend|insert|pop|remove|clear|sort|reverse)' of type {_TUPLE}", _CHANGES_GLOBAL),
    (r"Variable '(\w+)' is not defined", rf"\1 is used before it has a value in this function. {_KEEP}"),
    # What a rule sees
    (r"\((?:.*, )?memory\b|(?:type|of|unpack) memory\b", _MEMORY),
    (r"getitem\(situation", 'game.situation needs the name written out, as in game.situation["tau_12"].'),
    (r"\(Neighbour\(|, Neighbour\(", "a neighbour is not a number. Use its gap or its speed."),
    (r"[( ]name[,)]|type name$", _NAME),
    # Indices and types
    (r"setitem\(DictType|>>> _cast\(|iadd\(list", f"{ONE_KIND}."),
    (r"[gs]etitem\(.*\), float\d+", "an index must be a whole number. Use int() or //."),
    (
        r"getitem\(Tuple\(.*\), u?int\d+\)",
        "a list or tuple that is indexed by a variable must hold one kind of value. "
        "Write all of its numbers with a decimal point, or none of them.",
    ),
    (r"Invalid use of getiter|failed to unpack", "this is a single value, so it has no items to go through."),
    (r"wrong tuple length.*expected (\d+), got (\d+)", r"\2 values cannot be given to \1 names."),
    (r"Invalid use of (?:Int)?Enum class", "a rule cannot look up a member of an Enum. Write its name."),
    (r"Invalid use of (?:Literal|u?int|float|bool|Neighbour|name|me |game |situation)", "this is a value, "
     "and not a function. Leave out the brackets after it."),
    (r"Enum<", "a member of a plain Enum is not a number. Use its value, or make the class an IntEnum."),
    (r"Unknown attribute '(\w+)'", r"there is no \1 that a rule can use here. Of an object of your own, "
     "a rule can use only the fields."),
    (r"Cannot unify .* for '([A-Za-z_]\w*)", r"\1 is given values of different kinds. Use two variables."),
    (r"Can't unify return type|Cannot unify", "values of different kinds meet here. Make them all numbers."),
    (r"Cannot infer the type of variable", "nothing says what this list holds. Start it with an item."),
    (r"truth value of an array", "an array is neither true nor false. Use its any() or all()."),
    (r">>> i?(?:and_?|or_?|xor)\(.*float", "&, | and ^ need whole numbers. Did you mean and, or, or **?"),
    (r"^In '<class .*missing", "a rule that makes a NamedTuple must give a value for every field."),
    (r'Cannot bind .*"TypeError: (.*)"', r"the call does not fit the function's arguments: \1."),
    # Python that numba does not compile
    (r"opcode \(IMPORT_NAME\)", "a rule cannot import. Do that above it."),
    (r"opcode \(LOAD_BUILD_CLASS\)", "a rule cannot define a class. Do that above it."),
    (r"re-entrant|recursion", _RECURSION),
    (r"cell variable|op_LOAD_CLOSURE", "an inner function cannot call itself, or use a name that is set "
     "below it. Write recursion as a loop."),
    (r"encountered: null\(\)", "a variable of this inner function may be used before it has a value. "
     "Give it one at the function's start."),
    (r"Cannot capture .* variable '(\w+)'", r"a function that is passed on, as in key=, cannot use \1. "
     "Write a for loop."),
    (r"yield in a closure", "a rule cannot use a generator expression. Write a for loop, or a list in [ ]."),
    (r"exception_match|Exception matching", "a rule cannot catch one kind of error. Test with if beforehand, "
     "or write except Exception."),
    (r"context manager", "a rule cannot use a with statement."),
    (r"f-strings|print\(\) function", "a rule can only print plain values, as in print(me.speed, me.lane)."),
    (r">>> clip\((?:float|u?int|Literal)", "np.clip needs an array. For a number, write "
     "min(max(x, low), high)."),
    (r"Untyped global name '(any|all)'", r"a rule cannot use \1. Write np.array([...]).\1(), or a for loop."),
    (r"Untyped global name '(\w+)'|NumPy function '([\w.]+)'", rf"a rule cannot use \1\2. {_GENERAL}"),
)  # fmt: skip


def explain(error: Exception, rule: Frozen) -> str:
    """The message for a rule that cannot be compiled."""
    report = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    where = rule.quote(*_line_at_fault(error, report, rule))
    return f"The rule {rule.function.__name__} cannot be compiled: {_sentence(report)}{where}"


def _line_at_fault(error: Exception, report: str, rule: Frozen) -> tuple[str, int]:
    """The innermost line of the user's that the report names, or else the one that numba was working on."""
    files = {os.path.abspath(file): file for file, _ in rule.lines}
    for found in re.finditer(r'File "(.+)", line (\d+)|\b(?:at|Raised from) (.+) \((\d+)\)', report):
        file, line = os.path.abspath(found[1] or found[3]), int(found[2] or found[4])
        if file in files and line:
            return files[file], line
    for (file, line), text in rule.lines.items():  # numba gives no line for a with statement
        if "context manager" in report and text.lstrip().startswith("with "):
            return file, line
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        for name in ("constraint", "inst", "stmt", "self"):
            location = getattr(frame.f_locals.get(name), "loc", None)
            if isinstance(location, ir.Loc) and (location.filename, location.line) in rule.lines:
                return location.filename, location.line
    code = rule.function.__code__
    return code.co_filename, code.co_firstlineno


def _innermost_reason(report: str) -> str:
    """Our own refusal if there is one, or else the call that failed, or else numba's first line."""
    for pattern in (r"(?:a rule cannot |game\.situation has no ).*", r">>> .*"):
        if found := re.search(pattern, report):
            return found[0]
    for line in report.splitlines():
        if line.strip() and not line.startswith("Failed in"):
            return line.strip()
    return ""


def _sentence(report: str) -> str:
    if found := re.search(r"Unknown attribute '(\w+)' of type (me|game|Neighbour)\b", report):
        holder = "a neighbour" if found[2] == "Neighbour" else found[2]
        return f"{holder} has no {found[1]}. {suggest(found[1], view.MEMBERS[found[2]])}"
    reason = _innermost_reason(report)
    if reason.startswith(">>> typer(") and (found := re.search(_METHOD, report)):
        return _NONE if re.match(_NONE_GIVEN, reason) else _how_to_call(found[1])
    if "Exception matching" in report:
        reason = "Exception matching"
    for pattern, sentence in _SENTENCES:
        if found := re.search(pattern, reason):
            return found.expand(sentence)
    if re.match(_NONE_GIVEN, reason):
        return _NONE
    if found := re.match(r">>> (\w+)\(", reason):
        operation = _OPERATORS.get(found[1], found[1])
        return f"{operation} cannot be used with values of these kinds. {_GENERAL}"
    return f"compiled code cannot do what this line asks. {_GENERAL}"


def _how_to_call(method: str) -> str:
    if method in ("random", "greedy"):
        return f"me.{method}() takes nothing between its brackets."
    return f"me.{method} takes one side, as a whole number, and {view.BAD_SIDE}."
