"""What is added to a user's function as numba reads it.

Every rule ends up taking only `me` and returning nothing: its other arguments are read from the desk,
and its answer is written there. So is the line that it has reached, since compiled code has no traceback.
"""

import dis
from typing import Any

import numba
from numba.core import ir, ir_utils
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.errors import TypingError
from numba.core.typed_passes import NativeLowering
from numba.core.unsafe.eh import exception_check
from numba.core.untyped_passes import FixupArgs, InlineClosureLikes, MakeFunctionToJitFunction

from giveway._base.bytecode import with_inner
from giveway._base.compiled import inline
from giveway.sim.rules import loops
from giveway.sim.rules.arithmetic import CheckedLower
from giveway.sim.rules.handles import answer, reach_line

NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


@inline
def _require(is_set: bool) -> None:
    if not is_set:
        raise UnboundLocalError("a variable is used before it has been given a value")


class _Writer:
    """Appends statements to a new body for a block."""

    def __init__(self, block: Any) -> None:
        self.scope, self.loc, self.old = block.scope, block.loc, block.body
        self.body = block.body = []

    def set(self, value: Any, target: Any = None) -> Any:
        target = target or self.scope.redefine("$added", self.loc)
        self.body.append(ir.Assign(value, target, self.loc))
        return target

    def call(self, function: Any, *arguments: Any, target: Any = None) -> Any:
        values = [a if isinstance(a, ir.Var) else self.set(ir.Const(a, self.loc)) for a in arguments]
        called = self.set(ir.Global("added", function, self.loc))
        return self.set(ir.Expr.call(called, values, (), self.loc), target)


def _limit_loops(blocks: dict[int, Any]) -> None:
    headers = compute_cfg_from_blocks(blocks).loops()
    if not headers:
        return
    entry = blocks[min(blocks)]
    turns = entry.scope.redefine("turns_taken", entry.loc)
    for label, block in blocks.items():
        writer = _Writer(block)
        writer.body += writer.old[:-1]
        if block is entry:
            writer.set(ir.Const(0, block.loc), turns)
        if label in headers:
            writer.call(loops.count_turn, turns, target=turns)
        writer.body.append(writer.old[-1])


def _let_stops_through(blocks: dict[int, Any]) -> None:
    """Wherever a `try` looks for an error, look first for a loop that was stopped."""
    for block in blocks.values():
        writer = _Writer(block)
        for statement in writer.old:
            value = getattr(statement, "value", None)
            if isinstance(value, ir.Global) and value.value is exception_check:
                writer.call(loops.pass_on_stop)
            writer.body.append(statement)


def _refuse_lasting_changes(function: Any, blocks: dict[int, Any]) -> None:
    """numba would forget a change to an enclosing function's variable, and can set no attribute."""
    outer = function.__code__
    for code in with_inner(outer):
        for step in dis.get_instructions(code):
            if step.opname == "STORE_DEREF" and step.argval in {*outer.co_freevars} & {*code.co_freevars}:
                where = ir.Loc(code.co_filename, step.positions.lineno)  # type: ignore[union-attr]
                raise TypingError(f"a rule cannot change {step.argval}. Keep numbers in me.memory.", where)
    for block in blocks.values():
        for change in block.find_insts(ir.SetAttr):
            raise TypingError(f"a rule cannot set {change.attr}. Keep numbers in me.memory.", change.loc)


def _maybe_unset(blocks: dict[int, Any]) -> set[str]:
    """The variables that some path uses before it sets them."""
    found = compute_use_defs(blocks)
    needed, count = found.usemap, -1
    while count < sum(map(len, needed.values())):
        count = sum(map(len, needed.values()))
        for label, block in blocks.items():
            for later in block.terminator.get_targets():
                needed[label] |= needed[later] - found.defmap[label]
    return needed[min(blocks)]


def _guard_variables(blocks: dict[int, Any]) -> None:
    """numba would take a variable that has not been set for 0."""
    entry = blocks[min(blocks)]
    flags = {name: entry.scope.redefine("is_set", entry.loc) for name in sorted(_maybe_unset(blocks))}
    for block in blocks.values() if flags else ():
        writer = _Writer(block)
        for flag in flags.values() if block is entry else ():
            writer.set(ir.Const(False, block.loc), flag)
        for statement in writer.old:
            writer.loc, used = statement.loc, [variable.name for variable in statement.list_vars()]
            target = statement.target.name if isinstance(statement, ir.Assign) else None
            if target:
                used.remove(target)
            for name in flags.keys() & used:
                if name.startswith("$"):  # a value that numba has mislaid
                    raise TypingError("a rule cannot use := here. Assign on a line of its own.", writer.loc)
                writer.call(_require, flags[name])
            writer.body.append(statement)
            if target in flags:
                writer.set(ir.Const(True, writer.loc), flags[target])


def _connect(blocks: dict[int, Any], first: str, readers: dict[str, tuple[Any, ...]]) -> None:
    me, file = None, blocks[min(blocks)].loc.filename
    for label in sorted(blocks):
        writer, line = _Writer(blocks[label]), None
        me = me or writer.set(ir.Arg(first, 0, writer.loc))
        for statement in writer.old:
            writer.loc, value = statement.loc, getattr(statement, "value", None)
            if isinstance(value, ir.Arg) and value.name in readers:
                reader, *arguments = readers[value.name]
                writer.call(reader, me, *arguments, target=statement.target)
                continue
            if statement.loc.line != line and statement.loc.filename == file:
                line = statement.loc.line
                writer.call(reach_line, me, line)
            if isinstance(statement, ir.Return):
                nothing = writer.call(answer, me, value)
                statement = ir.Return(writer.set(ir.Expr.cast(nothing, writer.loc)), writer.loc)
            writer.body.append(statement)


class _Pass(FunctionPass):
    def __init__(self) -> None:
        FunctionPass.__init__(self)


@register_pass(mutates_CFG=False, analysis_only=True)
class _RefuseSelfCalls(_Pass):
    """numba copies an inner function into its caller. With one that is given itself, it never ends."""

    _name = "giveway_self_calls"

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                if call.func.name in [argument.name for argument in call.args]:
                    raise TypingError("a rule cannot use recursion. Write it as a loop.", call.loc)
        return False


@register_pass(mutates_CFG=False, analysis_only=False)
class _Rewrite(_Pass):
    """Runs once inner functions, lambdas and comprehensions have been copied in, so it covers those too."""

    _name = "giveway_rule"

    def run_pass(self, state: Any) -> bool:
        code, function = state.func_ir, state.func_id.func
        _refuse_lasting_changes(function, code.blocks)
        _guard_variables(code.blocks)
        _limit_loops(code.blocks)
        _let_stops_through(code.blocks)
        if (readers := getattr(function, "readers", None)) is not None:
            _connect(code.blocks, code.arg_names[0], readers)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _CheckInnerFunctions(_Pass):
    """An inner function that is passed on, as in `key=lambda`, is compiled apart. It needs the checks too."""

    _name = "giveway_inner_functions"

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                function = statement.value.value if isinstance(statement.value, ir.Global) else None
                if isinstance(function, Dispatcher) and function._compiler.pipeline_class is not _Pipeline:
                    statement.value.value = checked(function.py_func)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _CheckedLowering(NativeLowering):
    _name = "giveway_lowering"
    lowering_class = CheckedLower


class _Pipeline(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_RefuseSelfCalls, FixupArgs)
        passes.add_pass_after(_Rewrite, InlineClosureLikes)
        passes.add_pass_after(_CheckInnerFunctions, MakeFunctionToJitFunction)
        for index, (step, description) in enumerate(passes.passes):
            if step is NativeLowering:
                passes.passes[index] = (_CheckedLowering, description)
        passes.finalize()
        return [passes]


def checked(function: Any) -> Any:
    """A rule or helper, ready to compile. A rule has `readers`: for each argument, the call that gives it."""
    # All spelt out, or a rule would take on the options of the loop that calls it
    checks = {"boundscheck": True, "error_model": "python", "_nrt": True}
    return numba.njit(forceinline=True, pipeline_class=_Pipeline, **checks, **NO_WRAPPERS)(function)
