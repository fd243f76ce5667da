"""Reading a function's compiled Python: the names that it uses, what it does, and its text."""

import dis
import inspect
import linecache
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType

# These depend on the layout of the lines, and on whether the text was in a file or a notebook's cell.
_LAYOUT = {"NOP", "PUSH_NULL", "EXTENDED_ARG", "NOT_TAKEN"}


def with_inner(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of every function, lambda and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_inner(constant)


def outside_names(outer: CodeType) -> Iterator[tuple[list[str], int]]:
    """Each use of a name from outside the function, with the attributes that follow it, and its line."""
    for code in with_inner(outer):
        steps = _steps(code)
        for index, step in enumerate(steps):
            if step.opname == "LOAD_GLOBAL" or (
                step.opname == "LOAD_DEREF" and step.argval in outer.co_freevars
            ):
                chain = takewhile(lambda s: s.opname in ("LOAD_ATTR", "LOAD_METHOD"), steps[index + 1 :])
                line = step.positions.lineno if step.positions else None
                yield [step.argval, *(link.argval for link in chain)], line or code.co_firstlineno


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in _LAYOUT]


def listing(code: CodeType) -> str:
    """What the code does, without its name, its docstring or where its lines lie."""
    steps = _steps(code)

    def argument(step: dis.Instruction) -> object:
        if step.opcode in dis.hasjrel:
            return sum(other.offset < step.argval for other in steps)
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if isinstance(value, CodeType):
            return listing(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else value

    body = [(step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), argument(step)) for step in steps]
    return repr((code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], body))


def source_of(code: CodeType) -> str:
    """The text that compiles to this code. The file may have been edited since it was imported."""
    lines = linecache.getlines(code.co_filename)
    try:
        written = compile("".join(lines), code.co_filename, "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        written = compile("", "", "exec")
    for other in with_inner(written):
        if other.co_name == code.co_name and listing(other) == listing(code):
            return "".join(inspect.getblock(lines[other.co_firstlineno - 1 :])).rstrip()
    return f"# The text of {code.co_name} was not to be found."
